"""From rankings to schemes."""

from dataclasses import dataclass

from netres.retrofit.inputs import RetrofitInputs
from netres.retrofit.measures import Scheme
from netres.retrofit.problem import RetrofitProblem
from netres.retrofit.rankings.base import Ranked, Ranking


@dataclass(frozen=True)
class Plan:
    inputs: RetrofitInputs
    ranked: dict[Ranking, Ranked]  # the study's rankings, then those that were only their ingredients

    def schemes_at(self, budget: float) -> list[Scheme]:
        """What each of the study's rankings buys."""
        candidates = self.inputs.candidates
        return [
            candidates.scheme(
                ranking.name, candidates.buy(self.ranked[ranking].order, budget, ranking.nested)
            )
            for ranking in self.inputs.rankings
        ]


def plan_retrofit(inputs: RetrofitInputs, problem: RetrofitProblem) -> Plan:
    ranked: dict[Ranking, Ranked] = {}
    for ranking in inputs.needed:
        ranked[ranking] = ranking.rank(
            problem, *(ranked[used].score for used in ranking.uses(inputs.settings))
        )
    return Plan(inputs, {ranking: ranked[ranking] for ranking in (*inputs.rankings, *ranked)})
