"""Where damaged pipes are cut, as both engines see it."""

from typing import NamedTuple

import numpy as np

from netres.core.arrays import Index, Mask, Vector, offsets
from netres.damage.states import SHUT, DamageSet
from netres.io.units import GRAVITY
from netres.performance.hydraulics.damage_rules import DISCHARGE_COEFFICIENT

SHORTEST_PIECE = 1e-5  # of a pipe's length, so that every piece has some resistance


class Cuts(NamedTuple):
    """Points at which water leaves a pipe, in order of state, pipe and position.

    A leak is one cut. A broken pipe has two more: the open end at its first break, and that at its last.
    The pipe between those is dry, so other damage there does not count.
    """

    start: Index  # of each state's cuts
    pipe: Index
    position: Vector
    orifice: Vector  # flow in m³/s at 1 m of pressure
    dry_after: Mask  # true at a pipe's first break


def orifice_of(area_m2: Vector) -> Vector:
    return DISCHARGE_COEFFICIENT * np.sqrt(2 * GRAVITY) * area_m2


def cuts_of(damage: DamageSet, bore_m2: Vector) -> Cuts:
    """`bore_m2` is for each pipe."""
    first, broken = damage.first_on_pipe, damage.broken
    breaks, bounds = offsets(broken), np.append(np.flatnonzero(first), len(first))
    run = np.cumsum(first) - 1
    none_before, none_after = breaks[:-1] == breaks[bounds[run]], breaks[1:] == breaks[bounds[run + 1]]
    count = np.where(broken, none_before.astype(int) + none_after, none_before | none_after)
    entry, before = np.repeat(np.arange(len(count)), count), offsets(count)
    dry_after = np.zeros(len(entry), dtype=bool)
    dry_after[before[:-1][broken & none_before]] = True
    open_end_m2 = bore_m2[damage.pipe] * (damage.leak_area_m2 != SHUT)
    return Cuts(
        start=before[damage.start],
        pipe=damage.pipe[entry].astype(np.int32),
        position=damage.position[entry].astype(float),
        orifice=orifice_of(np.where(broken, open_end_m2, damage.leak_area_m2))[entry],
        dry_after=dry_after,
    )
