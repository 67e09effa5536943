"""Everything that a ranking may see. The check set is not part of it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netres.core import streams
from netres.core.arrays import Index, Mask, Matrix, Vector, blocks, offsets
from netres.damage.sampling import BREAK_SHARE, DamageModel
from netres.damage.states import Sample
from netres.hazard.maps import Hazard
from netres.network.model import Network
from netres.performance.connectivity import ConnectivityEngine
from netres.performance.metrics import DU, Metric
from netres.performance.service import Performance
from netres.recovery.guess import Alone
from netres.recovery.outages import Outlook
from netres.recovery.sketch.outline import Sketcher
from netres.retrofit.candidates import Candidates
from netres.retrofit.economics import Economics
from netres.retrofit.objective import Objective
from netres.retrofit.projects.portfolio import Portfolio
from netres.retrofit.settings import RetrofitSettings
from netres.risk.assessment import Assessment, Assessor

_MAPS_AT_ONCE = 32
_TINY = 1e-300


def breaks_and_leaks(mean: Matrix) -> Matrix:
    """From repairs by cause, along the first axis."""
    breaks = np.einsum("c,c...->...", BREAK_SHARE[: len(mean)], mean)
    return np.array([breaks, np.maximum(mean.sum(axis=0) - breaks, 0)])


@dataclass(frozen=True)
class DesignStates:
    """States on a few maps, with every pipe's mean repairs on each of those maps."""

    sample: Sample
    row_of_state: Index  # its map's place among them
    means: list[Matrix]  # causes × maps × pipes: today, then in each new material

    @cached_property
    def map_rate(self) -> Vector:
        return np.bincount(self.row_of_state, self.sample.today.rate)

    @cached_property
    def repairs(self) -> Vector:
        """On each map, today."""
        return self.means[0].sum(axis=(0, 2), dtype=float)

    @cached_property
    def usual_counts(self) -> Matrix:
        """2 × pipes: each one's mean breaks and leaks, on the kind of map that damages it."""
        square = sum(
            rate * breaks_and_leaks(self.means[0][:, k]) ** 2 for k, rate in enumerate(self.map_rate)
        )
        return square / (self.expected(self.map_rate)[0] + _TINY)

    def expected(self, map_rate: Vector) -> list[Matrix]:
        """2 × pipes: breaks and leaks today, then with each option. One that has no material has none."""
        found = [breaks_and_leaks(np.einsum("m,cmp->cp", map_rate, mean)) for mean in self.means]
        return found if len(found) > 1 else [found[0], 0 * found[0]]

    def avoided_on(self, map_rate: Vector) -> Matrix:
        """Pipes × options: the repairs that are avoided."""
        today, *after = (counts.sum(axis=0) for counts in self.expected(map_rate))
        return (today - np.array(after)).T

    def avoided_in(self, state_rate: Vector) -> Matrix:
        return self.avoided_on(np.bincount(self.row_of_state, state_rate))

    @property
    def repairs_avoided(self) -> Vector:
        """By the first option on each pipe, summed over the maps by rate."""
        return self.avoided_on(self.map_rate)[:, 0]

    def some_states(self, count: float, rng: np.random.Generator) -> tuple[Index, Vector]:
        """About this many, with at least one from each map; and the rates that they then take."""
        own = np.bincount(self.row_of_state)
        taken = np.clip(np.ceil(own * count / own.sum() - 1e-9), 1, own)
        order = np.lexsort((rng.random(own.sum()), self.row_of_state))
        rows = order[np.arange(own.sum()) - np.repeat(offsets(own)[:-1], own) < np.repeat(taken, own)]
        return rows, (self.map_rate / taken)[self.row_of_state[rows]]


def design_states(sample: Sample, hazard: Hazard, model: DamageModel) -> DesignStates:
    maps, row = np.unique(sample.today.map, return_inverse=True)
    parts = [
        [mean.astype(np.float32) for mean in model.means(hazard.maps(ids))]
        for ids in blocks(maps, _MAPS_AT_ONCE)
    ]
    return DesignStates(sample, row, [np.concatenate(case, axis=1) for case in zip(*parts, strict=True)])


@dataclass(frozen=True)
class InTime:
    """Service through time: by histories, and by sketches of them."""

    outlook: Outlook
    sketcher: Sketcher
    strong_maps: Mask  # of the baseline: those on which the power fails
    alone: Alone


@dataclass(frozen=True)
class RetrofitProblem:
    settings: RetrofitSettings
    network: Network
    candidates: Candidates
    budgets: list[float]  # those of the frontier, with the study's own among them
    objective: Objective
    assessor: Assessor
    design: DesignStates
    today: Assessment  # of the design set with no retrofit
    hazard: Hazard
    damage: DamageModel
    # The design maps leave out frequent earthquakes, which can hold a third of the expected loss. So the
    # optimiser has states from the whole baseline, drawn independently of the check set.
    draw_states: Callable[[], DesignStates]
    # The quickest engine for the study's method, or None if the objective needs no engine.
    quick_performance: Callable[[], Performance | None]
    seed: int
    in_time: Callable[[], InTime] | None = None  # with [recovery]
    in_money: Economics | None = None  # where the objective is the net benefit
    portfolio: Portfolio | None = None  # where the optimiser has chosen among options and facilities

    @property
    def score_metric(self) -> Metric:
        """What scores measure disruption by: the objective, unless that ignores a service that is known."""
        metric = self.objective.metric
        return DU if (metric.of_damage or metric.from_histories) and self.assessor.performance else metric

    @cached_property
    def pipe_order(self) -> Index:
        """The pipes in an order that their ids decide. Random draws go through them in it, not by row."""
        return np.argsort(streams.text_keys(self.network.pipes.index))

    @property
    def search_states(self) -> DesignStates:
        return self.draw_states()

    @property
    def search_performance(self) -> Performance | None:
        return self.quick_performance()

    @property
    def _by_connectivity(self) -> ConnectivityEngine | None:
        engine = self.assessor.performance.engine if self.assessor.performance else None
        return engine if isinstance(engine, ConnectivityEngine) else None

    @property
    def leaks_matter(self) -> bool:
        """Whether a leak alone can take service from anyone."""
        return self._by_connectivity is None or self._by_connectivity.leaks_sever

    @cached_property
    def leak_scale(self) -> Matrix:
        """Today and with each option, for each pipe: a factor on the harm of a leak, from its mean size."""
        area_m2 = np.array([case.leaks.mean_area_m2 for case in self.damage.cases])
        if self._by_connectivity or len(area_m2) == 1:
            return np.ones((max(len(area_m2), 2), area_m2.shape[1]))
        return area_m2 / area_m2[0]
