"""Earthquake sources, and the ruptures that each gives."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
import shapely
from scipy.spatial import KDTree

from netres.core.arrays import Matrix, Vector
from netres.core.errors import InputError, suggest
from netres.hazard.distances import Frame, Rupture, from_corners
from netres.hazard.sites import numbered
from netres.io.geodata import space_km

# log10(area in km²) = a + b·M, for strike-slip, reverse and normal faulting.
_SCALING = {
    "WC1994": ((-3.42, 0.90), (-3.99, 0.98), (-2.87, 0.82)),
    "Leonard2014_Interplate": ((-3.99, 1.0), (-4.0, 1.0), (-4.0, 1.0)),
    "Leonard2014_SCR": ((-4.18, 1.0), (-4.19, 1.0), (-4.19, 1.0)),
    "PeerMSR": ((-4.0, 1.0),) * 3,
    "PointMSR": ((-4.0, 0.0),) * 3,
}


@dataclass(frozen=True)
class Source:
    name: str
    magnitudes: Vector
    rates: Vector
    region: str
    scaling: str | None  # None for the relation that the fault file uses
    aspect_ratio: float | None  # None for ruptures of full width

    def area_km2(self, magnitude: float, rake: float) -> float:
        if self.scaling is None:
            return 10 ** (magnitude - 4.2 if magnitude >= 6.9 else (magnitude - 4.07) / 0.98)
        a, b = _SCALING[self.scaling][0 if abs(rake) <= 45 or abs(rake) >= 135 else 1 if rake > 0 else 2]
        return 10 ** (a + b * magnitude)

    def size_km(self, magnitude: float, rake: float, full_width_km: float) -> tuple[float, float]:
        area = self.area_km2(magnitude, rake)
        width = min(np.sqrt(area / self.aspect_ratio), full_width_km) if self.aspect_ratio else full_width_km
        return area / width, width

    def check(self, where: str) -> None:
        if self.scaling is not None and self.scaling not in _SCALING:
            raise InputError(
                f"{where}: scaling relation '{self.scaling}' is not supported. {suggest('', _SCALING)}"
            )
        if self.magnitudes.ndim != 1 or self.magnitudes.shape != self.rates.shape or not len(self.rates):
            raise InputError(
                f"{where}: it needs lists of magnitudes and annual rates of one length. Correct them."
            )
        check_range(self.magnitudes, 2, 10, "a magnitude", where)
        check_range(self.rates, 0, 1000, "an annual rate", where)
        check_range(
            1 if self.aspect_ratio is None else self.aspect_ratio, 0.01, 100, "the aspect ratio", where
        )


@dataclass(frozen=True)
class Fault(Source):
    frame: Frame
    quads: Matrix
    rake: float
    floating: bool

    def ruptures(self, sites_km: Matrix, step_km: float) -> Iterator[Rupture]:
        along = np.concatenate([[0], np.cumsum(np.linalg.norm(self.quads[:, 1] - self.quads[:, 0], axis=1))])
        full_width = float(np.linalg.norm(self.quads[0, 3] - self.quads[0, 0]))
        for magnitude, rate in zip(self.magnitudes, self.rates, strict=True):
            surfaces = [self.quads]
            if self.floating:
                length, width = self.size_km(magnitude, self.rake, full_width)
                if length > along[-1]:
                    length, width = along[-1], min(full_width, length * width / along[-1])
                starts = product(
                    _positions(along[-1] - length, step_km), _positions(full_width - width, step_km)
                )
                surfaces = [
                    self._patch(along, s, s + length, t / full_width, (t + width) / full_width)
                    for s, t in starts
                ]
            for quads in surfaces:
                yield Rupture(
                    self.name, magnitude, rate / len(surfaces), self.rake, self.frame, quads, centre(quads)
                )

    def _patch(self, along: Vector, start: float, stop: float, upper: float, lower: float) -> Matrix:
        cuts = np.concatenate([[start], along[(along > start) & (along < stop)], [stop]])
        edge = np.vstack([self.quads[:, 0], self.quads[-1, 1]])
        top = np.column_stack([np.interp(cuts, along, edge[:, axis]) for axis in range(3)])
        down = self.quads[0, 3] - self.quads[0, 0]
        return _between(top + upper * down, (lower - upper) * down)


@dataclass(frozen=True)
class Area(Source):
    """Background seismicity, spread evenly over a polygon."""

    outline: Matrix  # lon, lat
    holes: tuple[Matrix, ...]
    top_km: float
    bottom_km: float
    planes: tuple[tuple[float, float, float, float], ...]  # probability, strike (NaN for any), dip, rake
    depths: tuple[tuple[float, float], ...]  # probability, depth

    def ruptures(self, sites_km: Matrix, step_km: float) -> Iterator[Rupture]:
        frame = Frame.around(*self.outline.T)
        points, shares = self._epicentres(frame, frame.project(sites_km), step_km)
        cases = product(zip(points, shares, strict=True), zip(self.magnitudes, self.rates, strict=True))
        for number, ((point, share), (magnitude, rate)) in enumerate(cases):
            for (p_plane, strike, dip, rake), (p_depth, depth) in product(self.planes, self.depths):
                # Steps of the golden angle spread an unknown strike evenly.
                angle = np.radians(137.508 * number if np.isnan(strike) else strike)
                heading = np.array([np.sin(angle), np.cos(angle), 0.0])
                slope = _down_dip(heading, dip)
                length, width = self.size_km(
                    magnitude, rake, (self.bottom_km - self.top_km) / np.sin(np.radians(dip))
                )
                height = width * np.sin(np.radians(dip))
                top = np.clip(depth - height / 2, self.top_km, max(self.top_km, self.bottom_km - height))
                hypocentre = np.array([*point, depth])
                edge = hypocentre + (top - depth) * slope + np.outer([-0.5, 0.5], length * heading)
                weight = rate * share * p_plane * p_depth
                yield Rupture(
                    self.name, magnitude, weight, rake, frame, _between(edge, height * slope), hypocentre
                )

    def _epicentres(self, frame: Frame, sites: Matrix, step_km: float) -> tuple[Matrix, Vector]:
        """Points that stand for the polygon, further apart the further they are from every site."""
        rings = [frame.project(space_km(*ring.T)) for ring in (self.outline, *self.holes)]
        polygon = shapely.Polygon(rings[0], rings[1:])
        west, south, east, north = polygon.bounds
        axes = [
            (np.arange(300) + 0.5) / 300 * (high - low) + low for low, high in ((west, east), (south, north))
        ]
        x, y = (values.ravel() for values in np.meshgrid(*axes))
        points = np.column_stack([x, y])[shapely.contains_xy(polygon, x, y)]
        if not len(points):
            raise InputError(f"Source '{self.name}': its polygon encloses no area. Redraw it.")
        distance = KDTree(sites).query(points)[0]
        size = step_km * 2 ** np.ceil(np.log2(np.maximum(distance / (4 * step_km), 1)))
        cell = numbered(size, *np.floor(points / size[:, None]).T)
        count = np.bincount(cell)
        return np.column_stack([np.bincount(cell, axis) / count for axis in points.T]), count / len(points)


def _positions(room_km: float, step_km: float) -> Vector:
    """The middles of equal stretches of the room that a rupture has to move in."""
    count = max(1, int(np.ceil(room_km / step_km)))
    return (np.arange(count) + 0.5) * room_km / count


def _down_dip(heading: Vector, dip: float) -> Vector:
    """The step down a plane, for 1 km of depth, that dips to the right of a unit heading."""
    return np.array([heading[1], -heading[0], 0.0]) / np.tan(np.radians(dip)) + [0.0, 0.0, 1.0]


def _between(top_edge: Matrix, down: Vector) -> Matrix:
    return np.array([[a, b, b + down, a + down] for a, b in pairwise(top_edge)])


def centre(quads: Matrix) -> Vector:
    length = np.linalg.norm(quads[:, 1] - quads[:, 0], axis=1) + 1e-12
    return length @ quads.mean(axis=1) / length.sum()


def check_range(values: Vector | float, low: float, high: float, what: str, where: str) -> None:
    if len(wrong := [value for value in np.ravel(values) if not low <= value <= high]):
        raise InputError(f"{where}: {what} is {wrong[0]:g}, outside {low:g} to {high:g}. Correct it.")


def check_lon_lat(points: Matrix, where: str) -> Matrix:
    if np.abs(points[..., 0]).max() <= 90 < np.abs(points[..., 1]).max() <= 180:
        raise InputError(f"{where}: lon and lat look swapped. Give each point as longitude, then latitude.")
    check_range(points[..., 0], -180, 360, "a longitude", where)
    check_range(points[..., 1], -90, 90, "a latitude", where)
    return points


def check_depths(dip: Vector | float, top_km: float, bottom_km: float, where: str) -> None:
    check_range(dip, 1, 90, "the dip", where)
    check_range(top_km, -5, 700, "the top depth in km", where)
    check_range(bottom_km, top_km + 0.01, 700, "the bottom depth in km", where)


def dipping_surface(
    line: Matrix, line_depth_km: float, dip: float, top_km: float, bottom_km: float, where: str
) -> tuple[Frame, Matrix]:
    """The surface through a lon/lat line, which dips to the right of the line's overall direction."""
    check_depths(dip, top_km, bottom_km, where)
    frame, edge = from_corners(
        np.column_stack([check_lon_lat(line, where), np.full(len(line), line_depth_km)])
    )
    heading = edge[-1] - edge[0]
    if np.linalg.norm(heading) < 1e-6:
        raise InputError(f"{where}: the line ends where it starts, so it has no direction. Redraw it.")
    slope = _down_dip(heading / np.linalg.norm(heading), dip)
    return frame, _between(edge + (top_km - line_depth_km) * slope, (bottom_km - top_km) * slope)


def gutenberg_richter(a: float, b: float, low: float, high: float, where: str) -> tuple[Vector, Vector]:
    """Magnitudes and rates, in bins of about 0.1, for log10 N(≥ M) = a − b·M between two magnitudes."""
    check_range(low, 2, 10, "the least magnitude", where)
    check_range(high, low + 0.001, 10, "the greatest magnitude", where)
    check_range(a, -10, 12, "the a-value", where)
    check_range(b, 0.01, 3, "the b-value", where)
    edges = np.linspace(low, high, max(1, round((high - low) / 0.1)) + 1)
    return (edges[1:] + edges[:-1]) / 2, -np.diff(10 ** (a - b * edges))
