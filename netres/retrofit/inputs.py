"""The [retrofit] table, checked against the network before any long work."""

from dataclasses import dataclass

import numpy as np

from netres.core import notes
from netres.core.errors import InputError
from netres.hazard.maps import Catalogue
from netres.network.model import Network
from netres.performance.service import Performance
from netres.retrofit.candidates import WITHIN, Candidates, list_candidates, named_pipes
from netres.retrofit.measures import Scheme
from netres.retrofit.objective import Objective, choose_objective
from netres.retrofit.rankings import RANKINGS
from netres.retrofit.rankings.base import Ranking
from netres.retrofit.settings import RetrofitSettings
from netres.risk.costs import Costs


@dataclass(frozen=True)
class RetrofitInputs:
    settings: RetrofitSettings
    rankings: list[Ranking]
    candidates: Candidates
    objective: Objective
    own: list[Scheme]

    @property
    def budgets(self) -> list[float]:
        """Those of the frontier: multiples of the budget, between the forced projects and everything."""
        price, budget = self.candidates.price, self.candidates.budget
        least, most = price[self.candidates.forced].sum(), price[~self.candidates.barred].sum()
        further = {float(min(m * budget, most)) for m in self.settings.frontier if m * budget >= least}
        return sorted({budget} | further)

    @property
    def needed(self) -> list[Ranking]:
        """The rankings and their ingredients, each after all that it uses."""
        return list(dict.fromkeys(r for own in self.rankings for r in own.with_ingredients(self.settings)))


def load_retrofit(
    settings: RetrofitSettings,
    network: Network,
    performance: Performance | None,
    catalogue: Catalogue,
    costs: Costs,
    seed: int,
) -> RetrofitInputs:
    rankings = _rankings(settings, network)
    candidates = list_candidates(settings, network, costs.replacement, seed)
    own = [_own_scheme(name, settings, network, candidates) for name in settings.own]
    if settings.new_material is None:
        notes.assume(
            "A replaced pipe cannot be damaged. Set `new_material` to give it a repair rate of its own."
        )
    for ranking in rankings:
        ranking.check(network, settings)
    return RetrofitInputs(
        settings, rankings, candidates, choose_objective(settings, performance, catalogue), own
    )


def _rankings(settings: RetrofitSettings, network: Network) -> list[Ranking]:
    """A default ranking that the network cannot support is left out."""
    found = []
    for name in dict.fromkeys(settings.schemes):
        if network.graph or not any(r.needs_graph for r in RANKINGS[name].with_ingredients(settings)):
            found.append(RANKINGS[name])
        elif settings.given("schemes"):
            raise InputError(
                f"retrofit.schemes: '{name}' needs pipes with end nodes or lines. Add them, or drop it."
            )
    return found


def _own_scheme(name: str, settings: RetrofitSettings, network: Network, candidates: Candidates) -> Scheme:
    pipes = named_pipes(settings.own[name], network, f"retrofit.own.{name}")
    scheme = Scheme(name, tuple(candidates.measures[k] for k in np.flatnonzero(pipes[candidates.pipe])))
    if (spent := candidates.price_of(scheme) / candidates.budget) > WITHIN:
        notes.warn(f"Your scheme '{name}' takes {spent:.0%} of the budget. It is compared as it stands.")
    return scheme
