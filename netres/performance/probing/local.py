"""Variations on a large network, each solved in its own district.

The answer stands if the heads on the district's border move so little that the outside is as if linear.
Otherwise the variation goes to a larger district, and in the end to the whole network.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from netres.core.arrays import Index, Mask, Vector, offsets
from netres.damage.states import DamageSet
from netres.performance.probing.district import District, Source, make_district
from netres.performance.probing.districts import Divider
from netres.performance.probing.outside import Outside, factorise, linearised, nominal_conductance
from netres.performance.probing.variations import Prober, Variations, joined
from netres.performance.probing.whole import NativeProber

LARGE_PIPES = 8000  # a smaller network is solved whole
_SIZES = (500, 3000)  # nodes in a district, at each level
_FEWEST_DISTRICTS = 6
_TOGETHER = 96  # variations in a district, for each state
# A head on the border may move by this share of what those outside have to spare, within some limits.
_OF_SPARE, _MOST_M = 0.5, 15.0
_LEAST_M, _ROUGH_LEAST_M = 0.5, 3.0


@dataclass(frozen=True)
class Level:
    of_pipe: Index
    districts: list[District]


@dataclass(frozen=True)
class LocalProber(Prober):
    whole: NativeProber
    nominal: Vector
    levels: list[Level] = field(compare=False)  # they follow from the rest

    @property
    def together(self) -> int:
        return _TOGETHER * len(self.levels[0].districts)

    def district(self, pipe: Index) -> Index:
        return self.levels[0].of_pipe[pipe]

    def values(self, variations: Variations) -> tuple[Vector, Vector]:
        if not len(variations):
            return self.whole.values(variations)
        return joined([self._of_state(own) for own in variations.by_state()])

    def _of_state(self, own: Variations) -> tuple[Vector, Vector]:
        solved = self.whole.solve(own.states, np.zeros(1, dtype=np.int64), own.time_s)
        value, found = self.whole.summed(solved.block), np.full(len(own), np.nan)
        if np.isnan(value).any():
            return value, found
        outside = linearised(self.whole.model, solved, self.whole.summing.parts, self.nominal)
        # Each variation goes by one of the pipes that it changes.
        row = np.append(np.repeat(np.arange(len(own)), own.dropped_count), own.added.state)
        pipe = np.zeros(len(own), dtype=np.int64)
        pipe[row] = np.append(own.states.pipe[own.dropped], own.added.pipe)
        for level in self.levels:
            rows = np.flatnonzero(np.isnan(found))
            rows = rows[np.argsort(level.of_pipe[pipe[rows]], kind="stable")]
            numbers, first = np.unique(level.of_pipe[pipe[rows]], return_index=True)
            for number, some in zip(numbers, np.split(rows, first[1:]), strict=False):
                found[some] = value + self._change(level.districts[number], outside, own.take(some))
        if len(rows := np.flatnonzero(np.isnan(found))):
            found[rows] = self.whole.values(own.take(rows))[1]
        return value, found

    def _change(self, district: District, outside: Outside, own: Variations) -> Vector:
        """In the metric. It is NaN where the district is too small to tell."""
        found, (fits, inside) = np.full(len(own), np.nan), _inside(district, own)
        if not fits.any():
            return found
        prober, border, factors = district.within(outside), district.border, outside.factors
        block = prober.solve(inside.in_full(), np.zeros(1, dtype=np.int64), own.time_s).block
        values = district.part * prober.summing(block.served) if district.part else np.zeros(len(block.steps))
        fall_m, least_m = (
            block.heads[0] - block.heads[1:],
            _ROUGH_LEAST_M if prober.looseness > 1 else _LEAST_M,
        )
        calm = (np.abs(fall_m) <= np.clip(_OF_SPARE * border.spare_m(factors), least_m, _MOST_M)).all(axis=1)
        change = values[1:] - values[0] + np.einsum("vb,b->v", fall_m, border.passed(factors, factors.lost))
        found[fits] = np.where(calm & (block.steps[1:] >= 0) & (block.steps[0] >= 0), change, np.nan)
        return found


def _inside(district: District, own: Variations) -> tuple[Mask, Variations]:
    """Which variations change only the district's pipes; and those, as its model numbers things."""

    def has(damage: DamageSet) -> Mask:
        return np.append(district.pipes, -1)[np.searchsorted(district.pipes, damage.pipe)] == damage.pipe

    def renumbered(damage: DamageSet) -> DamageSet:
        return replace(damage, pipe=np.searchsorted(district.pipes, damage.pipe).astype(np.int32))

    kept, dropping = has(own.states), np.repeat(np.arange(len(own)), own.dropped_count)
    fits = own.added.per_state(~has(own.added)) + np.bincount(dropping, ~kept[own.dropped], len(own)) == 0
    own, state = own.take(np.flatnonzero(fits)), renumbered(own.states.where(kept))
    state = replace(state, failed=state.failed[:, district.facilities]) if state.failed.shape[1] else state
    return fits, replace(own, states=state, added=renumbered(own.added), dropped=offsets(kept)[own.dropped])


def localised(whole: NativeProber, source: Source) -> Prober:
    """Removing nodes at negative pressure can change a whole network at once, so that stays whole."""
    model = whole.model
    if len(model.link_of_pipe) < LARGE_PIPES or model.removes_negative or not whole.summing.metric.counts:
        return whole
    nominal, nodes, levels = nominal_conductance(model), len(model.elevation), []
    divider, unused = Divider(model, nominal), np.zeros((2, nodes))
    factors = factorise(model, nominal, 1.0 * ~np.isnan(model.source_head), *unused)
    for size in (size for size in _SIZES if size * _FEWEST_DISTRICTS <= nodes):
        of_node, kept = divider.divide(size)
        districts = [make_district(source, whole, own, factors) for own in kept]
        levels.append(Level(of_node[model.node1[model.link_of_pipe]], districts))
    return LocalProber(whole, nominal, levels) if levels else whole
