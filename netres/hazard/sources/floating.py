"""The places that a rupture can take on a fault that is larger than it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netres.core import limits
from netres.core.arrays import Matrix, Vector, offsets, spans
from netres.hazard.sources.frames import Reach
from netres.hazard.sources.surfaces import Surfaces, fault_role, top_lengths

USUAL_STEP_KM = 5.0
# Near the sites a step is halved until it is no more than this share of its distance, or this short.
_STEP_PER_DISTANCE, _FINEST_STEP_KM = 0.3, 0.7


@dataclass(frozen=True)
class Step:
    """How far apart a rupture's places are."""

    km: float = USUAL_STEP_KM
    finer_near_sites: bool = True


@dataclass(frozen=True)
class Sheet:
    """A fault's surface: a row of quads, each from its top to its bottom."""

    quads: Matrix

    @cached_property
    def along(self) -> Vector:
        """The distance along strike of each corner of the top edge."""
        return np.concatenate([[0], np.cumsum(top_lengths(self.quads))])

    @property
    def length_km(self) -> float:
        return float(self.along[-1])

    @cached_property
    def width_km(self) -> float:
        return float(np.linalg.norm(self.quads[:, 3] - self.quads[:, 0], axis=1).mean())

    @property
    def top_km(self) -> float:
        return float(self.quads[:, :, 2].min())

    def whole(self, count: int) -> Surfaces:
        """The whole surface, so many times."""
        once = Surfaces.in_turn(self.quads, np.array([len(self.quads)]), fault_role(self.top_km))
        return once.take(np.zeros(count, dtype=int))

    def _points(self, along_km: Vector, down_km: Vector) -> Matrix:
        top, bottom = (
            np.stack([np.interp(along_km, self.along, axis) for axis in edge.T], axis=-1)
            for edge in (np.vstack([self.quads[:, a], self.quads[-1, b]]) for a, b in ((0, 1), (3, 2)))
        )
        return top + (bottom - top) * (down_km / self.width_km)[..., None]

    def _patches(self, start: Vector, down: Vector, length: float, width: float) -> Surfaces:
        last_quad = len(self.quads) - 1
        first = np.clip(np.searchsorted(self.along, start, side="right") - 1, 0, last_quad)
        counts = np.clip(np.searchsorted(self.along, start + length) - 1, first, last_quad) - first + 1
        limits.enforce(counts.sum(), limits.RUPTURES, "pieces of floating ruptures", "Raise `float_step_km`.")
        quad, start, down = spans(first, counts), np.repeat(start, counts), np.repeat(down, counts)
        a, b = np.maximum(start, self.along[quad]), np.minimum(start + length, self.along[quad + 1])
        corners = self._points(np.column_stack([a, b, b, a]), down[:, None] + [0, 0, width, width])
        return Surfaces.in_turn(corners, counts, fault_role(self.top_km))

    def floated(
        self, length: float, width: float, step: Step, reach: Reach, down_km: float | None = None
    ) -> tuple[Surfaces, Vector]:
        """A rupture of this size in all its places, and the share of its rate that each stands for.

        With `down_km`, its top stays that far down the dip.
        """
        length, width = min(length, self.length_km), min(width, self.width_km)
        room = np.array([self.length_km - length, self.width_km - width if down_km is None else 0.0])
        counts = np.maximum(np.ceil(room / step.km), 1).astype(int)
        limits.enforce(counts.prod(), limits.RUPTURES, "floating ruptures", "Raise `float_step_km`.")
        size = np.tile(room / counts, (counts.prod(), 1))
        place = (np.indices(tuple(counts)).reshape(2, -1).T + 0.5) * size + [0.0, down_km or 0.0]
        share = np.full(len(place), 1 / len(place))
        while (
            step.finer_near_sites and (split := size > self._longest_steps(place, length, width, reach)).any()
        ):
            for axis in (0, 1):
                parts = 1 + split[:, axis]
                half = np.arange(parts.sum()) - np.repeat(offsets(parts)[:-1], parts)
                place, size, share, split = (
                    np.repeat(x, parts, axis=0) for x in (place, size, share / parts, split)
                )
                size[:, axis] /= 1 + split[:, axis]
                place[:, axis] += split[:, axis] * (half - 0.5) * size[:, axis]
        return self._patches(place[:, 0], place[:, 1], length, width), share

    def _longest_steps(self, place: Matrix, length: float, width: float, reach: Reach) -> Matrix:
        """Along strike and down dip. A move along strike matters only to sites that are near an end."""
        along, down = np.meshgrid(np.linspace(0, length, int(length // 3) + 2), [0, width / 2, width])
        points = self._points(place[:, 0, None, None] + along, place[:, 1, None, None] + down)
        distance = np.hypot(reach.distance_km(points), points[..., 2]).min(axis=1)
        nearest = np.column_stack([distance[:, [0, -1]].min(axis=1), distance.min(axis=1)])
        return np.maximum(_STEP_PER_DISTANCE * nearest, _FINEST_STEP_KM)
