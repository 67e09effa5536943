"""Earthquake sources, and the ruptures that each gives.

Positions are in km east, north and down, in the source's own `Frame`. Angles are in degrees.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from netres.core.arrays import Matrix, Vector
from netres.core.errors import InputError, suggest
from netres.hazard.sites import numbered
from netres.hazard.sources.checks import MAGNITUDE_RANGE, check_depths, check_lon_lat, check_range
from netres.hazard.sources.ruptures import Frame, Rupture, from_corners
from netres.hazard.sources.scaling import RELATIONS, rupture_area_km2
from netres.io.geodata import space_km

# How finely sources are divided. These are netres's own choices.
_MAGNITUDE_BIN = 0.1
_GRID_POINTS_PER_SIDE = 300  # over a polygon's bounding box
_DISTANCE_PER_CELL_WIDTH = 4  # a far cell of a polygon is a quarter to a half of its distance wide
_GOLDEN_ANGLE = 137.508  # steps of it spread an unknown strike evenly


@dataclass(frozen=True)
class Source:
    """What faults and areas share: how often each magnitude occurs, and how large its rupture is."""

    name: str
    magnitudes: Vector
    rates: Vector  # per year, for each magnitude
    region: str  # the tectonic region, or "" if none is given
    scaling: str | None  # a key of RELATIONS, or None for the relation that the fault file uses
    aspect_ratio: float | None  # length over width, or None for ruptures of full width

    def size_km(self, magnitude: float, rake: float, full_width_km: float) -> tuple[float, float]:
        """A rupture's length and down-dip width. One that would be too wide is made longer instead."""
        area = rupture_area_km2(self.scaling, magnitude, rake)
        width = min(np.sqrt(area / self.aspect_ratio), full_width_km) if self.aspect_ratio else full_width_km
        return area / width, width

    def check(self, where: str) -> None:
        if self.scaling is not None and self.scaling not in RELATIONS:
            raise InputError(
                f"{where}: scaling relation '{self.scaling}' is not supported. {suggest('', RELATIONS)}"
            )
        if self.magnitudes.ndim != 1 or self.magnitudes.shape != self.rates.shape or not len(self.rates):
            raise InputError(
                f"{where}: it needs lists of magnitudes and annual rates of one length. Correct them."
            )
        check_range(self.magnitudes, *MAGNITUDE_RANGE, "a magnitude", where)
        check_range(self.rates, 0, 1000, "an annual rate", where)
        if self.aspect_ratio is not None:
            check_range(self.aspect_ratio, 0.01, 100, "the aspect ratio", where)


@dataclass(frozen=True)
class Fault(Source):
    """A known surface. An earthquake ruptures all of it or, if `floating`, a patch anywhere on it."""

    frame: Frame
    quads: Matrix  # as in Rupture
    rake: float
    floating: bool

    def ruptures(self, sites_km: Matrix, step_km: float) -> Iterator[Rupture]:
        """Each magnitude's rate is shared equally among its positions, which are up to `step_km` apart."""
        for magnitude, rate in zip(self.magnitudes, self.rates, strict=True):
            surfaces = self._floating_surfaces(magnitude, step_km) if self.floating else [self.quads]
            for quads in surfaces:
                yield Rupture(
                    source=self.name,
                    magnitude=magnitude,
                    rate=rate / len(surfaces),
                    rake=self.rake,
                    frame=self.frame,
                    quads=quads,
                    hypocentre=centre(quads),
                )

    def _floating_surfaces(self, magnitude: float, step_km: float) -> list[Matrix]:
        along = np.concatenate([[0], np.cumsum(_top_lengths(self.quads))])
        full_length = along[-1]
        full_width = float(np.linalg.norm(self.quads[0, 3] - self.quads[0, 0]))
        length, width = self.size_km(magnitude, self.rake, full_width)
        if length > full_length:  # keep the area, as far as the fault's width allows
            width = min(full_width, length * width / full_length)
            length = full_length
        return [
            self._patch(along, start, start + length, down / full_width, (down + width) / full_width)
            for start in _positions(full_length - length, step_km)
            for down in _positions(full_width - width, step_km)
        ]

    def _patch(self, along: Vector, start: float, stop: float, upper: float, lower: float) -> Matrix:
        """The quads from `start` to `stop` km along strike, between two fractions of the full width.

        `along` is the distance along strike of each corner of the top edge.
        """
        cuts = np.concatenate([[start], along[(along > start) & (along < stop)], [stop]])
        edge = np.vstack([self.quads[:, 0], self.quads[-1, 1]])
        top = np.column_stack([np.interp(cuts, along, edge[:, axis]) for axis in range(3)])
        down = self.quads[0, 3] - self.quads[0, 0]
        return _quads_below(top + upper * down, (lower - upper) * down)


class NodalPlane(NamedTuple):
    probability: float
    strike: float  # NaN for any
    dip: float
    rake: float


class HypocentreDepth(NamedTuple):
    probability: float
    depth_km: float


@dataclass(frozen=True)
class Area(Source):
    """Background seismicity, spread evenly over a polygon."""

    outline: Matrix  # lon, lat
    holes: tuple[Matrix, ...]
    top_km: float
    bottom_km: float
    planes: tuple[NodalPlane, ...]
    depths: tuple[HypocentreDepth, ...]

    def ruptures(self, sites_km: Matrix, step_km: float) -> Iterator[Rupture]:
        """One rupture for every epicentre, magnitude, plane and depth."""
        frame = Frame.around(*self.outline.T)
        points, shares = self._epicentres(frame, frame.project(sites_km), step_km)
        cases = product(zip(points, shares, strict=True), zip(self.magnitudes, self.rates, strict=True))
        for number, ((epicentre, share), (magnitude, rate)) in enumerate(cases):
            for plane, depth in product(self.planes, self.depths):
                strike = _GOLDEN_ANGLE * number if np.isnan(plane.strike) else plane.strike
                hypocentre = np.array([*epicentre, depth.depth_km])
                yield Rupture(
                    source=self.name,
                    magnitude=magnitude,
                    rate=rate * share * plane.probability * depth.probability,
                    rake=plane.rake,
                    frame=frame,
                    quads=self._rectangle(hypocentre, magnitude, strike, plane.dip, plane.rake),
                    hypocentre=hypocentre,
                )

    def _rectangle(
        self, hypocentre: Vector, magnitude: float, strike: float, dip: float, rake: float
    ) -> Matrix:
        """A surface centred on the hypocentre, then slid along its dip to lie between the depth limits."""
        heading = np.array([np.sin(np.radians(strike)), np.cos(np.radians(strike)), 0.0])
        slope = _down_dip(heading, dip)
        sin_dip = np.sin(np.radians(dip))
        length, width = self.size_km(magnitude, rake, (self.bottom_km - self.top_km) / sin_dip)
        height = width * sin_dip
        depth = hypocentre[2]
        top = np.clip(depth - height / 2, self.top_km, max(self.top_km, self.bottom_km - height))
        top_edge = hypocentre + (top - depth) * slope + np.outer([-0.5, 0.5], length * heading)
        return _quads_below(top_edge, height * slope)

    def _epicentres(self, frame: Frame, sites: Matrix, step_km: float) -> tuple[Matrix, Vector]:
        """Points that stand for the polygon, and the share of its area that each stands for.

        They are `step_km` apart near the sites, and that spacing doubles as the distance does.
        """
        points = self._grid_inside(frame)
        distance = KDTree(sites).query(points)[0]
        doublings = np.ceil(np.log2(np.maximum(distance / (_DISTANCE_PER_CELL_WIDTH * step_km), 1)))
        cell_km = step_km * 2**doublings
        cell = numbered(cell_km, *np.floor(points / cell_km[:, None]).T)
        count = np.bincount(cell)
        centroids = np.column_stack([np.bincount(cell, axis) / count for axis in points.T])
        return centroids, count / len(points)

    def _grid_inside(self, frame: Frame) -> Matrix:
        """The points of a fine, regular grid that are in the polygon."""
        rings = [frame.project(space_km(*ring.T)) for ring in (self.outline, *self.holes)]
        polygon = shapely.Polygon(rings[0], rings[1:])
        west, south, east, north = polygon.bounds
        fractions = (np.arange(_GRID_POINTS_PER_SIDE) + 0.5) / _GRID_POINTS_PER_SIDE
        x, y = np.meshgrid(fractions * (east - west) + west, fractions * (north - south) + south)
        inside = shapely.contains_xy(polygon, x, y)
        if not inside.any():
            raise InputError(f"Source '{self.name}': its polygon encloses no area. Redraw it.")
        return np.column_stack([x[inside], y[inside]])


def _positions(room_km: float, step_km: float) -> Vector:
    """The middles of equal stretches of the room that a rupture has to move in."""
    count = max(1, int(np.ceil(room_km / step_km)))
    return (np.arange(count) + 0.5) * room_km / count


def _down_dip(heading: Vector, dip: float) -> Vector:
    """The step down a plane, for 1 km of depth, that dips to the right of a unit heading."""
    return np.array([heading[1], -heading[0], 0.0]) / np.tan(np.radians(dip)) + [0.0, 0.0, 1.0]


def _quads_below(top_edge: Matrix, down: Vector) -> Matrix:
    """The surface that the top edge sweeps when it is moved by `down`."""
    return np.array([[a, b, b + down, a + down] for a, b in pairwise(top_edge)])


def _top_lengths(quads: Matrix) -> Vector:
    return np.linalg.norm(quads[:, 1] - quads[:, 0], axis=1)


def centre(quads: Matrix) -> Vector:
    """The middle of a surface, with each quad weighted by its length."""
    length = _top_lengths(quads) + 1e-12  # a point source has no length
    return length @ quads.mean(axis=1) / length.sum()


def dipping_surface(
    line: Matrix, line_depth_km: float, dip: float, top_km: float, bottom_km: float, where: str
) -> tuple[Frame, Matrix]:
    """The surface through a lon/lat line, which dips to the right of the line's overall direction."""
    check_depths(dip, top_km, bottom_km, where)
    check_lon_lat(line, where)
    frame, edge = from_corners(np.column_stack([line, np.full(len(line), line_depth_km)]))
    heading = edge[-1] - edge[0]
    if np.linalg.norm(heading) < 1e-6:
        raise InputError(f"{where}: the line ends where it starts, so it has no direction. Redraw it.")
    slope = _down_dip(heading / np.linalg.norm(heading), dip)
    return frame, _quads_below(edge + (top_km - line_depth_km) * slope, (bottom_km - top_km) * slope)


def gutenberg_richter(a: float, b: float, low: float, high: float, where: str) -> tuple[Vector, Vector]:
    """Binned magnitudes and annual rates from the Gutenberg–Richter law, log10 N(≥ M) = a − b·M.

    The law is cut off at the magnitudes `low` and `high`.
    """
    check_range(low, *MAGNITUDE_RANGE, "the least magnitude", where)
    check_range(high, low + 0.001, MAGNITUDE_RANGE[1], "the greatest magnitude", where)
    check_range(a, -10, 12, "the a-value", where)
    check_range(b, 0.01, 3, "the b-value", where)
    bins = max(1, round((high - low) / _MAGNITUDE_BIN))
    edges = np.linspace(low, high, bins + 1)
    return (edges[1:] + edges[:-1]) / 2, -np.diff(10 ** (a - b * edges))
