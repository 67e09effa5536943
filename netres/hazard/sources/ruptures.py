"""Ruptures held as arrays, and what a ground-motion model is told of them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any

import numpy as np

from netres.core.arrays import Arrays, Index, Matrix, Vector, blocks, offsets
from netres.hazard.gmm.base import Context
from netres.hazard.sites import Soil
from netres.hazard.sources.frames import Frame
from netres.hazard.sources.surfaces import Surfaces

FOOT_WALL, HANGING_WALL = -1, 1
_PER_RUPTURE = (
    "source",
    "magnitude",
    "rate",
    "rake",
    "dip",
    "ztor_km",
    "width_km",
    "hypocentre",
    "side",
    "length_km",
)
_BATCH = 100_000


@dataclass(frozen=True)
class Ruptures:
    """Earthquakes, each on a surface or else about a point, with a strike that is not known."""

    frame: Frame
    surfaces: Surfaces
    names: Vector  # of the sources
    source: Index
    magnitude: Vector
    rate: Vector  # per year; for a scenario, the weight of the alternative
    rake: Vector
    dip: Vector
    ztor_km: Vector
    width_km: Vector
    hypocentre: Matrix  # east, north, depth
    # For those about a point: the wall that every site is taken to stand on, and the length. Else 0.
    side: Index
    length_km: Vector

    @classmethod
    def of(cls, frame: Frame, surfaces: Surfaces, name: str, **columns: Any) -> "Ruptures":
        """From one source. A column may be one value, and those that the surfaces show may be left out."""
        if "width_km" not in columns:
            columns = (
                dict(zip(("dip", "ztor_km", "width_km", "hypocentre"), surfaces.shapes(), strict=True))
                | columns
            )
        count, columns = len(surfaces.counts), {"source": 0, "side": np.int8(0), "length_km": 0.0} | columns
        full = {
            key: np.full((count, 3) if key == "hypocentre" else count, value)
            for key, value in columns.items()
        }
        return cls(frame, surfaces, np.array([name]), **full)

    @classmethod
    def joined(cls, parts: Sequence["Ruptures"]) -> "Ruptures":
        """In the frame of the first."""
        parts = [part.seen_in(parts[0].frame) for part in parts]
        columns = {key: np.concatenate([getattr(part, key) for part in parts]) for key in _PER_RUPTURE}
        names, number = np.unique(np.concatenate([part.names for part in parts]), return_inverse=True)
        first = offsets(np.array([len(part.names) for part in parts]))[:-1]
        columns["source"] = number[columns["source"] + np.repeat(first, [len(part) for part in parts])]
        return cls(parts[0].frame, Surfaces.joined([part.surfaces for part in parts]), names, **columns)

    def __len__(self) -> int:
        return len(self.rate)

    def take(self, rows: Index) -> "Ruptures":
        columns = {key: getattr(self, key)[rows] for key in _PER_RUPTURE}
        return replace(self, surfaces=self.surfaces.take(rows), **columns)

    def compact(self) -> "Ruptures":
        return replace(self, surfaces=self.surfaces.compact())

    def in_blocks(self, size: int) -> Iterator["Ruptures"]:
        return map(self.take, blocks(np.arange(len(self)), max(size, 1)))

    def seen_in(self, frame: Frame) -> "Ruptures":
        if frame is self.frame:
            return self
        surfaces = self.surfaces.compact()
        surfaces = replace(surfaces, quads=frame.from_other(self.frame, surfaces.quads))
        return replace(
            self, frame=frame, surfaces=surfaces, hypocentre=frame.from_other(self.frame, self.hypocentre)
        )

    def distances_km(self, points_km: Matrix) -> tuple[Matrix, Matrix, Matrix, Matrix]:
        """Rjb, Rrup, Rx and epicentral distance to points on the sphere, each as ruptures × points.

        Rrup is the distance to the rupture, and Rjb (Joyner–Boore) to the ground directly above it.
        Rx is measured across strike from the top edge, and is positive over the hanging wall.
        """
        flat = self.frame.project(points_km)
        found = self.surfaces.distances_km(flat)
        repi = np.hypot(flat[:, 0] - self.hypocentre[:, :1], flat[:, 1] - self.hypocentre[:, 1:2])
        if len(rows := np.flatnonzero(self.side)):
            columns = (self.side, self.length_km, self.width_km, self.dip, self.ztor_km)
            found[:, rows] = _about_a_point(repi[rows], *(column[rows, None] for column in columns))
        return found[0], found[1], found[2], repi

    def context(self, points_km: Matrix, soil: Soil) -> Context:
        rjb, rrup, rx, repi = self.distances_km(points_km)
        columns = (self.magnitude, self.rake, self.dip, self.ztor_km, self.hypocentre[:, 2], self.width_km)
        magnitude, rake, dip, ztor_km, depth_km, width_km = (column[:, None] for column in columns)
        # Rjb has a part across strike and a part along it.
        across = np.maximum(np.maximum(-rx, rx - width_km * np.cos(np.radians(dip))), 0)
        ry0 = np.where(self.side[:, None], np.nan, np.sqrt(np.maximum(rjb**2 - across**2, 0)))
        lon, lat = self.frame.lon_lat(self.hypocentre[:, None, :2])
        return Context(
            *(magnitude, rake, dip, ztor_km, depth_km, rjb, rrup, rx, repi, soil.vs30),
            z1_m=soil.z1_m,
            z2p5_km=soil.z2p5_km,
            width_km=width_km,
            ry0_km=ry0,
            hypocentre_lon=lon,
            hypocentre_lat=lat,
            sites_km=points_km,
        )

    def arrays(self) -> Arrays:
        own = {key: getattr(self, key) for key in (*_PER_RUPTURE, "names")}
        return own | {"axes": self.frame.axes} | vars(self.surfaces)

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Ruptures":
        surfaces = Surfaces(*(arrays[field.name] for field in fields(Surfaces)))
        return cls(Frame(arrays["axes"]), surfaces, arrays["names"], *(arrays[key] for key in _PER_RUPTURE))


def batched(parts: Iterable[Ruptures]) -> Iterator[Ruptures]:
    """Small sets joined into ones that are worth a pass of their own."""
    waiting: list[Ruptures] = []
    count = 0
    for part in filter(len, parts):
        waiting.append(part)
        if (count := count + len(part)) >= _BATCH:
            yield Ruptures.joined(waiting)
            waiting, count = [], 0
    if waiting:
        yield Ruptures.joined(waiting)


@cache
def _mean_distance_to_a_line() -> tuple[Vector, Vector]:
    """Distances from the middle of a line of length 2, and how much nearer the line is on average."""
    distance, angle = (
        np.append(0, np.geomspace(0.01, 1000, 200))[:, None],
        (np.arange(180) + 0.5) * np.pi / 360,
    )
    to_line = np.hypot(np.maximum(distance * np.cos(angle) - 1, 0), distance * np.sin(angle))
    return distance[:, 0], distance[:, 0] - to_line.mean(axis=1)


def _about_a_point(
    repi: Matrix, side: Matrix, length: Matrix, width: Matrix, dip: Matrix, top: Matrix
) -> tuple[Matrix, Matrix, Matrix]:
    """Rjb, Rrup and Rx as the USGS approximates them for gridded sources (nshmp-haz, PointSourceFinite)."""
    half = np.maximum(length / 2, 1e-9)
    rjb = np.maximum(repi - half * np.interp(repi / half, *_mean_distance_to_a_line()), 0)
    cos, sin = np.maximum(np.cos(np.radians(dip)), 1e-9), np.sin(np.radians(dip))
    bottom = top + width * sin
    edge = bottom * sin / cos  # past this Rjb, the bottom edge is the nearest part
    at_zero = np.minimum(np.hypot(width * cos, top), bottom * cos)
    over = np.where(rjb > edge, np.hypot(rjb, bottom), at_zero + (bottom / cos - at_zero) * rjb / edge)
    hanging = side == HANGING_WALL
    return rjb, np.where(hanging, over, np.hypot(rjb, top)), np.where(hanging, rjb + width * cos, -rjb - 1e-9)
