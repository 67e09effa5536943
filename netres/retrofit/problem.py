"""Everything that a ranking may see. The check set is not part of it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netres.core import streams
from netres.core.arrays import Index, Mask, Matrix, Vector, blocks
from netres.damage.leaks import LeakSizes
from netres.damage.sampling import DamageModel
from netres.damage.states import Sample
from netres.hazard.maps import Hazard
from netres.network.model import Network
from netres.performance.metrics import DU, Metric
from netres.performance.service import Performance
from netres.retrofit.candidates import Candidates
from netres.retrofit.objective import Objective
from netres.retrofit.projects.portfolio import Portfolio
from netres.retrofit.settings import RetrofitSettings
from netres.risk.assessment import Assessment, Assessor

_MAPS_AT_ONCE = 32


@dataclass(frozen=True)
class DesignStates:
    """States on a few maps, with every pipe's mean repairs on each of those maps."""

    sample: Sample
    row_of_state: Index  # its map's place among them
    means: list[Matrix]  # causes × maps × pipes: today, then in each new material

    @property
    def repairs_avoided(self) -> Vector:
        """By replacing each pipe, summed over the maps by rate."""
        return self.avoided_in(self.sample.today.rate)

    def avoided_in(self, state_rate: Vector) -> Vector:
        rate = np.bincount(self.row_of_state, state_rate)
        today, *renewed = (np.einsum("m,cmp->p", rate, mean) for mean in self.means[:2])
        return today - sum(renewed)


def design_states(sample: Sample, hazard: Hazard, model: DamageModel) -> DesignStates:
    maps, row = np.unique(sample.today.map, return_inverse=True)
    parts = [
        [mean.astype(np.float32) for mean in model.means(hazard.maps(ids))]
        for ids in blocks(maps, _MAPS_AT_ONCE)
    ]
    return DesignStates(sample, row, [np.concatenate(case, axis=1) for case in zip(*parts, strict=True)])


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
    # The design maps leave out frequent earthquakes, which can hold a third of the expected loss. So the
    # optimiser draws about this many states from the whole baseline, independently of the check set.
    fresh_states: Callable[[int], DesignStates]
    # The quickest engine for the study's method, or None if the objective needs no engine.
    search_performance: Callable[[], Performance | None]
    leaks: LeakSizes
    from_end: Mask  # per pipe: whether positions along it are drawn from its end
    seed: int
    portfolio: Portfolio | None = None  # where the objective is chosen by the worth of projects

    @property
    def score_metric(self) -> Metric:
        """What scores measure disruption by: the objective, unless that ignores a service that is known."""
        metric = self.objective.metric
        return DU if (metric.of_damage or metric.from_histories) and self.assessor.performance else metric

    @cached_property
    def pipe_order(self) -> Index:
        """The pipes in an order that their ids decide. Random draws go through them in it, not by row."""
        return np.argsort(streams.text_keys(self.network.pipes.index))

    def per_pipe_draws(self, rng: np.random.Generator) -> Vector:
        """A uniform number for each pipe."""
        return rng.random(len(self.pipe_order))[np.argsort(self.pipe_order)]
