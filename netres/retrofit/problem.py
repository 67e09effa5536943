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
class Pool:
    """States on a few maps, with every pipe's mean repairs on each of those maps."""

    sample: Sample
    row_of_state: Index
    means: list[Matrix]  # causes × maps × pipes: today, then in any new material

    @property
    def repairs_avoided(self) -> Vector:
        """By replacing each pipe, summed over the maps by rate."""
        rate = np.bincount(self.row_of_state, self.sample.today.rate)
        today, *renewed = (np.einsum("m,cmp->p", rate, mean) for mean in self.means)
        return today - sum(renewed)


@dataclass(frozen=True)
class Problem:
    network: Network
    market: Market
    objective: Objective
    assessor: Assessor
    design: Pool
    base: Assessment  # of the design set with no retrofit
    # The design maps leave out frequent earthquakes, which can hold a third of the expected loss. So the
    # optimiser draws about this many states from the whole baseline, independently of the check set.
    fresh_states: Callable[[int], Pool]
    leaks: LeakSizes
    seed: int
