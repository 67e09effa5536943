"""The surfaces of many ruptures, which may share quads."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from netres.core.arrays import Index, Matrix, Vector, offsets, spans
from netres.hazard.sources.distances import OUTCROPS, TOP, to_surfaces

_ROUNDING_KM = 0.01
_OUTCROP_KM = 2.5  # a fault whose top is no deeper can break the ground. This is netres's own choice.


def fault_role(top_km: Vector | float, outcrop_km: float = _OUTCROP_KM) -> Index:
    """The role of quads that span a fault from top to bottom, by the depth of that fault's top."""
    return np.where(np.less_equal(top_km, outcrop_km), TOP | OUTCROPS, TOP)


@dataclass(frozen=True)
class Surfaces:
    quads: Matrix  # quads × 4 × (east, north, depth): the top edge's two ends, then round the bottom
    roles: Index  # per quad
    start: Index  # of each surface's members
    members: Index  # rows of `quads`

    @classmethod
    def in_turn(cls, quads: Matrix, counts: Index, roles: Index | int = TOP) -> "Surfaces":
        """Each surface has the next so many quads."""
        roles = np.full(len(quads), roles, dtype=np.uint8)
        return cls(np.ascontiguousarray(quads, dtype=float), roles, offsets(counts), np.arange(len(quads)))

    @classmethod
    def joined(cls, parts: Sequence["Surfaces"]) -> "Surfaces":
        first = offsets(np.array([len(part.quads) for part in parts]))
        return cls(
            np.concatenate([part.quads for part in parts]),
            np.concatenate([part.roles for part in parts]),
            offsets(np.concatenate([part.counts for part in parts])),
            np.concatenate([part.members + shift for part, shift in zip(parts, first, strict=False)]),
        )

    @property
    def counts(self) -> Index:
        return np.diff(self.start)

    def take(self, rows: Index) -> "Surfaces":
        counts = self.start[rows + 1] - self.start[rows]
        return replace(self, start=offsets(counts), members=self.members[spans(self.start[rows], counts)])

    def compact(self) -> "Surfaces":
        """Without the quads that no surface has."""
        used = np.bincount(self.members, minlength=len(self.quads)) > 0
        return Surfaces(self.quads[used], self.roles[used], self.start, (np.cumsum(used) - 1)[self.members])

    def distances_km(self, sites: Matrix) -> Matrix:
        """Rjb, Rrup and Rx, as 3 × surfaces × sites."""
        return to_surfaces(self.quads, self.roles, self.start, self.members, np.ascontiguousarray(sites))

    def of_each_quad(self) -> "Surfaces":
        return Surfaces.in_turn(self.quads, np.ones(len(self.quads), dtype=int), self.roles)

    def near(self, radius_km: float) -> "Surfaces":
        """With only the quads that can be the nearest, in any sense, to a site this close to the origin."""
        rjb, rrup, _ = self.of_each_quad().distances_km(np.zeros((1, 2)))[:, :, 0]
        is_top = (self.roles & TOP > 0)[self.members]
        to_top = np.where(is_top, rrup[self.members], np.inf)
        bound = np.maximum(self.least(rrup[self.members]), self.least(to_top)) + 2 * radius_km + _ROUNDING_KM
        kept = rjb[self.members] <= np.repeat(bound, self.counts)
        return replace(self, start=offsets(kept)[self.start], members=self.members[kept])

    def least(self, of_members: Vector) -> Vector:
        """For each surface."""
        found = np.minimum.reduceat(np.append(of_members, np.inf), self.start[:-1])
        return np.where(self.counts > 0, found, np.inf)

    def shapes(self) -> tuple[Vector, Vector, Vector, Matrix]:
        """The dip, top depth, width and middle of surfaces whose quads span them from top to bottom.

        The dip is a mean by area, and the others by length. A point counts as vertical.
        """
        q = self.quads
        normal = np.cross(q[:, 2] - q[:, 0], q[:, 3] - q[:, 1])
        length = top_lengths(q) + 1e-12  # a point has none
        width = np.linalg.norm(q[:, 3] - q[:, 0] + q[:, 2] - q[:, 1], axis=1) / 2
        areas = np.abs(normal[:, 2]), np.hypot(normal[:, 0], normal[:, 1])
        columns = np.column_stack([*areas, length, length * width, length[:, None] * q.mean(axis=1)])
        sums = np.add.reduceat(columns[self.members], self.start[:-1])
        dip = np.where(sums[:, 0] + sums[:, 1] > 0, np.degrees(np.arctan2(sums[:, 1], sums[:, 0])), 90.0)
        top_km = self.least(q[:, :, 2].min(axis=1)[self.members])
        return dip, top_km, sums[:, 3] / sums[:, 2], sums[:, 4:] / sums[:, 2:3]


def top_lengths(quads: Matrix) -> Vector:
    return np.linalg.norm(quads[:, 1] - quads[:, 0], axis=1)


def down_dip(heading: Matrix, dip: Vector | float) -> Matrix:
    """The step down a plane, for 1 km of depth, that dips to the right of a unit heading."""
    east, north = np.broadcast_arrays(heading[..., 1], -heading[..., 0], dip)[:2] / np.tan(np.radians(dip))
    return np.stack([east, north, np.ones_like(east)], axis=-1)


def heading_of(strike: Vector | float) -> Matrix:
    angle = np.radians(strike)
    return np.stack([np.sin(angle), np.cos(angle), np.zeros_like(angle)], axis=-1)


def quads_between(top_edge: Matrix, bottom_edge: Matrix) -> Matrix:
    """From two lines with equally many points."""
    edges = zip(pairwise(top_edge), pairwise(bottom_edge), strict=True)
    return np.array([[a, b, c, d] for (a, b), (d, c) in edges])


def rectangles(middle_of_top: Matrix, along: Matrix, down: Matrix) -> Matrix:
    """`along` is each one's top edge, and `down` its side."""
    first, second = middle_of_top - along / 2, middle_of_top + along / 2
    return np.stack([first, second, second + down, first + down], axis=-2)
