"""Rupture surfaces, and the distances from them to sites."""

from dataclasses import dataclass

import numpy as np

from netres.core.arrays import Matrix, Vector
from netres.core.jit import inner, kernel
from netres.io.geodata import EARTH_KM, middle, space_km

Point = tuple[float, float, float]

_SLIVER = 1e-9  # a triangle counts as a line when the squared sine of its first angle is less
_VERTICAL_KM = 1e-6  # a quad counts as vertical when its bottom is offset from its top by less


@dataclass(frozen=True)
class Frame:
    """An azimuthal equidistant map centred on a source, in km east and north."""

    axes: Matrix  # east, north and up

    @classmethod
    def around(cls, lon: Vector, lat: Vector) -> "Frame":
        centre = np.array(middle(np.ravel(lon), np.ravel(lat)))
        up = space_km(*centre) / EARTH_KM
        lon_radians = np.radians(centre[0])
        east = np.array([-np.sin(lon_radians), np.cos(lon_radians), 0.0])
        return cls(np.array([east, np.cross(up, east), up]))

    def project(self, points_km: Matrix) -> Matrix:
        """East and north of points in space, as `space_km` gives them. The last axis goes from 3 to 2."""
        flat = _project(np.ascontiguousarray(points_km).reshape(-1, 3), self.axes)
        return flat.reshape(*points_km.shape[:-1], 2)


@kernel
def _project(points: Matrix, axes: Matrix) -> Matrix:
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


@dataclass(frozen=True)
class Rupture:
    """One earthquake, on a surface made of quadrilaterals (quads)."""

    source: str
    magnitude: float
    rate: float  # per year; for a scenario, the weight of this alternative
    rake: float
    frame: Frame
    quads: Matrix  # quads × 4 × (east, north, depth): the top edge's two ends, then round the bottom
    hypocentre: Vector  # east, north, depth

    @property
    def dip(self) -> float:
        """The mean dip in degrees, weighted by area. A point source counts as vertical."""
        normal = np.cross(self.quads[:, 2] - self.quads[:, 0], self.quads[:, 3] - self.quads[:, 1])
        plan_area = np.abs(normal[:, 2]).sum()
        upright_area = np.hypot(normal[:, 0], normal[:, 1]).sum()
        if plan_area + upright_area > 0:
            return float(np.degrees(np.arctan2(upright_area, plan_area)))
        return 90.0

    def distances_km(self, points_km: Matrix) -> tuple[Vector, Vector, Vector, Vector]:
        """Rjb, Rrup, Rx and epicentral distance to points on the sphere.

        Rrup is the distance to the rupture, and Rjb (Joyner–Boore) to the ground directly above it.
        Rx is measured across strike from the top edge, and is positive over the hanging wall.
        """
        flat = self.frame.project(points_km)
        rjb, rrup, rx = _distances(np.ascontiguousarray(self.quads), flat)
        return rjb, rrup, rx, np.hypot(*(flat - self.hypocentre[:2]).T)


def from_corners(corners: Matrix) -> tuple[Frame, Matrix]:
    """A frame and quads from corners given as (lon, lat, depth)."""
    frame = Frame.around(corners[..., 0], corners[..., 1])
    flat = frame.project(space_km(corners[..., 0], corners[..., 1]))
    return frame, np.concatenate([flat, corners[..., 2:]], axis=-1)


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


@kernel
def _distances(quads: Matrix, sites: Matrix) -> Matrix:
    """Rjb, Rrup and Rx, as 3 × sites. Rx is measured from the nearest piece of the top edge."""
    out = np.empty((3, len(sites)))
    for site in range(len(sites)):
        p = (sites[site, 0], sites[site, 1], 0.0)
        rjb = rrup = nearest_top = np.inf
        rx = 0.0
        for k in range(len(quads)):
            quad = quads[k]
            a, b, c, d = _at(quad, 0), _at(quad, 1), _at(quad, 2), _at(quad, 3)
            fa, fb, fc, fd = _flat(a), _flat(b), _flat(c), _flat(d)
            rrup = min(rrup, _to_triangle(p, a, b, c), _to_triangle(p, a, c, d))
            rjb = min(rjb, _to_triangle(p, fa, fb, fc), _to_triangle(p, fa, fc, fd))
            top = _to_edge(p, fa, fb)
            dip_side = -1.0 if _across(d, a, b) < -_VERTICAL_KM else 1.0
            if top < nearest_top:
                nearest_top, rx = top, dip_side * _across(p, a, b)
        out[0, site], out[1, site], out[2, site] = np.sqrt(rjb), np.sqrt(rrup), rx
    return out
