"""Distances from sites to surfaces that are made of quadrilaterals (quads)."""

import numpy as np

from netres.core.arrays import Index, Matrix
from netres.core.jit import inner, kernel
from netres.io.geodata import EARTH_KM

Point = tuple[float, float, float]

# A quad's role is a sum of these.
TOP = 1  # its first edge is part of the rupture's top
OUTCROPS = 2  # its fault reaches the ground
CORNERS_ONLY = 4  # Rrup is measured to its corners, as OpenQuake measures it to the points of a mesh
UNDER_TRACE = 8  # its top edge lies directly under its fault's trace, and not down the dip from it

_SLIVER = 1e-9  # a triangle counts as a line when the squared sine of its first angle is less
_VERTICAL_KM = 1e-6  # a quad counts as vertical when its bottom is offset from its top by less


@kernel
def project(points: Matrix, axes: Matrix) -> Matrix:
    flat = np.empty((len(points), 2))
    for i in range(len(points)):
        point = _at(points, i)
        east = _dot(point, _at(axes, 0))
        north = _dot(point, _at(axes, 1))
        up = _dot(point, _at(axes, 2))
        across = max(np.sqrt(east * east + north * north), 1e-12)
        stretch = EARTH_KM * np.arctan2(across, up) / across
        flat[i, 0], flat[i, 1] = east * stretch, north * stretch
    return flat


@inner
def _at(points: Matrix, i: int) -> Point:
    return points[i, 0], points[i, 1], points[i, 2]


@inner
def _minus(a: Point, b: Point) -> Point:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inner
def _dot(a: Point, b: Point) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inner
def _flat(a: Point) -> Point:
    return a[0], a[1], 0.0


@inner
def _to_edge(p: Point, a: Point, b: Point) -> float:
    """The squared distance from p to the segment ab."""
    edge, to = _minus(b, a), _minus(p, a)
    t = min(max(_dot(to, edge) / max(_dot(edge, edge), 1e-18), 0.0), 1.0)
    return max(_dot(to, to) - t * (2 * _dot(to, edge) - t * _dot(edge, edge)), 0.0)


@inner
def _to_triangle(p: Point, a: Point, b: Point, c: Point) -> float:
    """The squared distance from p to the triangle abc."""
    u, v, to = _minus(b, a), _minus(c, a), _minus(p, a)
    uu, uv, vv, tu, tv = _dot(u, u), _dot(u, v), _dot(v, v), _dot(to, u), _dot(to, v)
    area = uu * vv - uv * uv
    # The foot of the perpendicular from p is at a + (s·u + t·v) / area.
    s, t = vv * tu - uv * tv, uu * tv - uv * tu
    if area > _SLIVER * uu * vv and s >= 0 and t >= 0 and s + t <= area:
        return max(_dot(to, to) - (s * tu + t * tv) / area, 0.0)
    return min(_to_edge(p, a, b), _to_edge(p, b, c), _to_edge(p, c, a))


@inner
def _across(p: Point, a: Point, b: Point) -> float:
    """The distance of p to the right of the line from a to b."""
    east, north = b[0] - a[0], b[1] - a[1]
    return ((p[0] - a[0]) * north - (p[1] - a[1]) * east) / max(np.sqrt(east * east + north * north), 1e-12)


@inner
def _to_quad(p: Point, quad: Matrix, role: int) -> tuple[float, float, float, float]:
    """The squares of Rjb and Rrup; that of Rrup again, if the quad is at the top; and Rx."""
    a, b, c, d = _at(quad, 0), _at(quad, 1), _at(quad, 2), _at(quad, 3)
    fa, fb, fc, fd = _flat(a), _flat(b), _flat(c), _flat(d)
    if role & CORNERS_ONLY:
        rrup = min(_to_edge(p, a, a), _to_edge(p, b, b), _to_edge(p, c, c), _to_edge(p, d, d))
    else:
        rrup = min(_to_triangle(p, a, b, c), _to_triangle(p, a, c, d))
    rjb = min(_to_triangle(p, fa, fb, fc), _to_triangle(p, fa, fc, fd))
    dip_side = -1.0 if _across(d, a, b) < -_VERTICAL_KM else 1.0
    return rjb, rrup, rrup if role & TOP else np.inf, dip_side * _across(p, a, b)


@kernel
def to_surfaces(quads: Matrix, roles: Index, start: Index, members: Index, sites: Matrix) -> Matrix:
    """Rjb, Rrup and Rx, as 3 × surfaces × sites. Rx is measured from the top edge of the nearest quad.

    Surface s has the quads members[start[s]:start[s + 1]]. A circle round each quad shows which need
    no closer look.
    """
    out = np.empty((3, len(start) - 1, len(sites)))
    most = np.diff(start).max() if len(start) > 1 else 0
    circle, least = np.empty((most, 3)), np.empty(most)
    for surface in range(len(start) - 1):
        own = members[start[surface] : start[surface + 1]]
        for k in range(len(own)):
            quad = quads[own[k]]
            x, y, radius = (quad[0, 0] + quad[2, 0]) / 2, (quad[0, 1] + quad[2, 1]) / 2, 0.0
            for corner in range(4):
                radius = max(radius, (quad[corner, 0] - x) ** 2 + (quad[corner, 1] - y) ** 2)
            circle[k, 0], circle[k, 1], circle[k, 2] = x, y, np.sqrt(radius)
        for site in range(len(sites)):
            p, first = (sites[site, 0], sites[site, 1], 0.0), 0
            for k in range(len(own)):
                least[k] = np.sqrt((p[0] - circle[k, 0]) ** 2 + (p[1] - circle[k, 1]) ** 2) - circle[k, 2]
                first = k if least[k] < least[first] else first
            rjb, rrup, top, rx = np.inf, np.inf, np.inf, 0.0
            if len(own):
                rjb, rrup, top, rx = _to_quad(p, quads[own[first]], roles[own[first]])
            for k in range(len(own)):
                bound = max(rrup, top) if roles[own[k]] & TOP else rrup
                if k != first and max(least[k], 0.0) ** 2 <= bound:
                    found = _to_quad(p, quads[own[k]], roles[own[k]])
                    rjb, rrup = min(rjb, found[0]), min(rrup, found[1])
                    if found[2] < top:
                        top, rx = found[2], found[3]
            out[0, surface, site], out[1, surface, site], out[2, surface, site] = (
                np.sqrt(rjb),
                np.sqrt(rrup),
                rx,
            )
    return out
