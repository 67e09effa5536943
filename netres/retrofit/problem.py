"""Everything that scores and the optimiser may see. The check set is not part of it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netres.core.arrays import Index, Matrix, Vector
from netres.damage.leaks import LeakSizes
from netres.damage.states import Sample
from netres.network.model import Network
from netres.retrofit.budget import Market
from netres.retrofit.objective import Objective
from netres.risk.assessment import Assessment, Assessor


@dataclass(frozen=True)
class Problem:
    network: Network
    market: Market
    objective: Objective
    assessor: Assessor
    design: Sample
    base: Assessment  # of the design set with no retrofit
    row_of_state: Index  # each design state's row among the design maps
    means: list[Matrix]  # causes × design maps × pipes: today, then in any new material
    leaks: LeakSizes
    larger_design: Callable[[int], Sample]  # about this many states on the design maps
    seed: int

    @property
    def map_rate(self) -> Vector:
        return np.bincount(self.row_of_state, self.design.today.rate)

    @property
    def repairs_avoided(self) -> Vector:
        """By replacing each pipe, summed over the design maps by rate."""
        today, *renewed = (np.einsum("m,cmp->p", self.map_rate, mean) for mean in self.means)
        return today - sum(renewed)
