"""From rankings to schemes."""

from dataclasses import dataclass

import numpy as np

from netres.retrofit.inputs import RetrofitInputs
from netres.retrofit.measures import Project, Scheme, scheme_of
from netres.retrofit.problem import RetrofitProblem
from netres.retrofit.projects.portfolio import Portfolio
from netres.retrofit.rankings.base import Ranked, Ranking


@dataclass(frozen=True)
class Plan:
    inputs: RetrofitInputs
    ranked: dict[Ranking, Ranked]  # the study's rankings, then those that were only their ingredients

    def schemes_at(self, budget: float) -> list[Scheme]:
        """What each of the study's rankings buys."""
        return [self._scheme(ranking, budget) for ranking in self.inputs.rankings]

    def _scheme(self, ranking: Ranking, budget: float) -> Scheme:
        candidates, ranked = self.inputs.candidates, self.ranked[ranking]
        if ranked.portfolio:
            return scheme_of(ranking.name, ranked.portfolio.bought(budget))
        return candidates.scheme(ranking.name, candidates.buy(ranked.order, budget, ranking.nested))

    def programme(self, scheme: Scheme) -> Portfolio:
        """The scheme's own projects in order, then those that come next. The user's own has no next."""
        candidates = self.inputs.candidates
        ranking = next((known for known in self.inputs.rankings if known.name == scheme.name), None)
        if ranking is None:
            return Portfolio(
                [Project((m,)) for m in scheme.measures], len(scheme.measures), candidates.budget
            )
        if portfolio := self.ranked[ranking].portfolio:
            return portfolio
        order = self.ranked[ranking].order
        bought, order = (
            candidates.buy(order, candidates.budget, ranking.nested),
            order[~candidates.barred[order]],
        )
        order = order[np.lexsort((~candidates.forced[order], ~bought[order]))]
        return Portfolio(candidates.projects(order), int(bought[order].sum()), candidates.budget)


def plan_retrofit(inputs: RetrofitInputs, problem: RetrofitProblem) -> Plan:
    ranked: dict[Ranking, Ranked] = {}
    for ranking in inputs.needed:
        ranked[ranking] = ranking.rank(
            problem, *(ranked[used].score for used in ranking.uses(inputs.settings))
        )
    return Plan(inputs, {ranking: ranked[ranking] for ranking in (*inputs.rankings, *ranked)})
