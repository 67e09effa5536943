"""The [retrofit] table, checked against the network before any long work."""

from dataclasses import dataclass

import numpy as np

from netres.core import notes
from netres.core.errors import InputError
from netres.hazard.maps import Catalogue
from netres.network.model import Network
from netres.performance.service import Performance
from netres.retrofit.candidates import Candidates, list_candidates, named_pipes
from netres.retrofit.measures import WITHIN, Scheme
from netres.retrofit.objective import Objective, choose_objective
from netres.retrofit.projects.offers import Offers
from netres.retrofit.projects.portfolio import Portfolio
from netres.retrofit.projects.runs import fixed_costs
from netres.retrofit.rankings import RANKINGS, optimised
from netres.retrofit.rankings.base import Ranking
from netres.retrofit.settings import NET_BENEFIT, RetrofitSettings


@dataclass(frozen=True)
class RetrofitInputs:
    settings: RetrofitSettings
    rankings: list[Ranking]
    candidates: Candidates
    objective: Objective
    own: list[Scheme]
    offers: Offers
    ceiling: float  # the user's budget; the candidates' may be less, if less is worth spending
    portfolio: Portfolio | None = None  # once the optimiser has chosen one

    @property
    def budgets(self) -> list[float]:
        """Those of the frontier: multiples of the budget, between the forced projects and everything."""
        price, budget = self.candidates.price, self.candidates.budget
        least, most = price[self.candidates.forced].sum(), price[~self.candidates.barred].sum()
        if self.portfolio:
            projects = self.portfolio.projects
            least = max(least, sum(project.cost for project in projects if project.forced))
            most = max(most, sum(project.cost for project in projects))
        further = {float(min(m * budget, most)) for m in self.settings.further_budgets if m * budget >= least}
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
    offers: Offers,
    seed: int,
    valued: bool,
) -> RetrofitInputs:
    """`valued` says that the study has [economics]."""
    rankings = _rankings(settings, network)
    by_value = (
        valued or settings.by_worth or bool(settings.projects or settings.options or settings.yearly_budget)
    )
    if settings.by_worth and optimised.RANKING not in rankings:
        if settings.objective == NET_BENEFIT:
            raise InputError(
                "retrofit.schemes: only 'optimised' finds how much is worth spending, as 'net_benefit' "
                "asks. Add it."
            )
        if offers.facilities or len(offers.options) > 1:
            notes.warn(
                "Without 'optimised' among `schemes`, only the first option on pipes is considered, and no "
                "facility."
            )
    if settings.projects and network.graph is None:
        raise InputError(
            "retrofit.projects: runs of pipe need end nodes or lines. Add them, or remove this key."
        )
    candidates = list_candidates(settings, network, offers, seed, by_value)
    own = [_own_scheme(name, settings, network, candidates, offers) for name in settings.own]
    if offers.materials == [None]:
        notes.assume(
            "A replaced pipe cannot be damaged. Set `new_material` to give it a repair rate of its own."
        )
    for ranking in rankings:
        ranking.check(network, settings)
    return RetrofitInputs(
        settings,
        rankings,
        candidates,
        choose_objective(settings, performance, catalogue),
        own,
        offers,
        candidates.budget,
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


def _own_scheme(
    name: str, settings: RetrofitSettings, network: Network, candidates: Candidates, offers: Offers
) -> Scheme:
    pipes = named_pipes(settings.own[name], network, f"retrofit.own.{name}")
    fixed = fixed_costs(network, pipes & ~offers.in_plan, settings.projects)
    measures = (candidates.measures[k] for k in np.flatnonzero(pipes[candidates.pipe]))
    scheme = Scheme(name, tuple(m._replace(cost=m.cost + float(fixed[m.asset.row])) for m in measures))
    if (spent := candidates.price_of(scheme) / candidates.budget) > WITHIN:
        notes.warn(f"Your scheme '{name}' takes {spent:.0%} of the budget. It is compared as it stands.")
    return scheme
