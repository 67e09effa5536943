"""Earthquake sources, and the ruptures that each gives.

Positions are in km east, north and down, in the source's own `Frame`. Angles are in degrees.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely

from netres.core import limits
from netres.core.arrays import Index, Matrix, Vector
from netres.core.errors import InputError, suggest
from netres.hazard.sites import numbered
from netres.hazard.sources.checks import MAGNITUDE_RANGE, check_depths, check_lon_lat, check_range
from netres.hazard.sources.floating import Sheet, Step
from netres.hazard.sources.frames import Frame, Reach, from_corners
from netres.hazard.sources.ruptures import Ruptures
from netres.hazard.sources.scaling import RELATIONS, rupture_area_km2
from netres.hazard.sources.surfaces import Surfaces, down_dip, heading_of, quads_between, rectangles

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

    def size_km(self, magnitude: Any, rake: float, full_width_km: float) -> tuple[Any, Any]:
        """A rupture's length and down-dip width. One that would be too wide is made longer instead."""
        area = rupture_area_km2(self.scaling, magnitude, rake)
        width = np.minimum(np.sqrt(area / self.aspect_ratio) if self.aspect_ratio else np.inf, full_width_km)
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
    quads: Matrix  # as in Surfaces
    rake: float
    floating: bool

    def ruptures(self, reach: Reach, step: Step) -> Iterator[Ruptures]:
        sheet, reach = Sheet(self.quads), reach.seen_in(self.frame)
        for magnitude, rate in zip(self.magnitudes, self.rates, strict=True):
            surfaces, share = sheet.whole(1), np.ones(1)
            if self.floating:
                length, width = self.size_km(magnitude, self.rake, sheet.width_km)
                # One that would be too long keeps its area, as far as the fault's width allows.
                surfaces, share = sheet.floated(length, width * max(length / sheet.length_km, 1), step, reach)
            yield Ruptures.of(
                self.frame, surfaces, self.name, magnitude=magnitude, rate=rate * share, rake=self.rake
            )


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

    def ruptures(self, reach: Reach, step: Step) -> Iterator[Ruptures]:
        """One rupture for every epicentre, magnitude, plane and depth."""
        frame = Frame.around(*self.outline.T)
        points = grid_inside(frame, self.outline, self.holes, self.name)
        epicentres, shares = gathered(
            points, np.full(len(points), 1 / len(points)), reach.seen_in(frame), step.km
        )
        cases = len(shares) * len(self.rates) * len(self.planes) * len(self.depths)
        limits.enforce(cases, limits.RUPTURES, f"ruptures of '{self.name}'", "Raise `float_step_km`.")
        place, size = np.indices((len(shares), len(self.rates))).reshape(2, -1)
        for plane in self.planes:
            strike = (
                _GOLDEN_ANGLE * np.arange(len(place))
                if np.isnan(plane.strike)
                else np.full(len(place), plane.strike)
            )
            for depth in self.depths:
                hypocentre = np.column_stack([epicentres[place], np.full(len(place), depth.depth_km)])
                quads = self._rectangles(hypocentre, self.magnitudes[size], strike, plane)
                yield Ruptures.of(
                    frame,
                    Surfaces.in_turn(quads, np.ones_like(place)),
                    self.name,
                    magnitude=self.magnitudes[size],
                    rate=self.rates[size] * shares[place] * plane.probability * depth.probability,
                    rake=plane.rake,
                    hypocentre=hypocentre,
                )

    def _rectangles(self, hypocentre: Matrix, magnitude: Vector, strike: Vector, plane: NodalPlane) -> Matrix:
        """Surfaces centred on the hypocentres, then slid along their dip to lie between the depth limits."""
        heading, sin_dip = heading_of(strike), np.sin(np.radians(plane.dip))
        slope = down_dip(heading, plane.dip)
        length, width = self.size_km(magnitude[:, None], plane.rake, (self.bottom_km - self.top_km) / sin_dip)
        height, depth = width * sin_dip, hypocentre[:, 2:]
        top = np.clip(depth - height / 2, self.top_km, np.maximum(self.top_km, self.bottom_km - height))
        return rectangles(hypocentre + (top - depth) * slope, length * heading, height * slope)


def grid_inside(frame: Frame, outline: Matrix, holes: tuple[Matrix, ...], name: str) -> Matrix:
    """The points of a fine, regular grid that are in a polygon of longitudes and latitudes."""
    polygon = shapely.Polygon(frame.placed(outline), [frame.placed(ring) for ring in holes])
    west, south, east, north = polygon.bounds
    fractions = (np.arange(_GRID_POINTS_PER_SIDE) + 0.5) / _GRID_POINTS_PER_SIDE
    x, y = np.meshgrid(fractions * (east - west) + west, fractions * (north - south) + south)
    inside = shapely.contains_xy(polygon, x, y)
    if not inside.any():
        raise InputError(f"Source '{name}': its polygon encloses no area. Redraw it.")
    return np.column_stack([x[inside], y[inside]])


def cells_by_distance(points: Matrix, distance_km: Vector, step_km: float) -> Index:
    """A number for each point's cell.

    Cells are `step_km` wide near the sites, and double as the distance does.
    """
    doublings = np.ceil(np.log2(np.maximum(distance_km / (_DISTANCE_PER_CELL_WIDTH * step_km), 1)))
    cell_km = step_km * 2**doublings
    return numbered(cell_km, *np.floor(points / cell_km[:, None]).T)


def centroids(points: Matrix, weights: Vector, cell: Index) -> tuple[Matrix, Vector]:
    """The middle and the total weight of each cell that has any."""
    total = np.bincount(cell, weights)
    sums = np.column_stack([np.bincount(cell, weights * axis) for axis in points.T])
    return sums[total > 0] / total[total > 0, None], total[total > 0]


def gathered(points: Matrix, weights: Vector, reach: Reach, step_km: float) -> tuple[Matrix, Vector]:
    """Fewer points that stand for these, and the weight of each."""
    return centroids(points, weights, cells_by_distance(points, reach.distance_km(points), step_km))


def dipping_surface(
    line: Matrix, line_depth_km: float, dip: float, top_km: float, bottom_km: float, where: str
) -> tuple[Frame, Matrix]:
    """The surface through a lon/lat line, which dips to the right of the line's overall direction."""
    check_depths(dip, top_km, bottom_km, where)
    check_lon_lat(line, where)
    frame, edge = from_corners(np.column_stack([line, np.full(len(line), line_depth_km)]))
    return frame, swept_down(edge, dip, top_km, bottom_km, where)


def swept_down(line: Matrix, dip: float, top_km: float, bottom_km: float, where: str) -> Matrix:
    """The same quads, from a line that is already in a frame."""
    heading = (line[-1] - line[0]) * [1, 1, 0]
    if np.linalg.norm(heading) < 1e-6:
        raise InputError(f"{where}: the line ends where it starts, so it has no direction. Redraw it.")
    slope = down_dip(heading / np.linalg.norm(heading), dip)
    top = line + (top_km - line[:, 2:]) * slope
    return quads_between(top, top + (bottom_km - top_km) * slope)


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
