"""A network, set up once so that many schemes can be chosen for it and judged on the same check states."""

from dataclasses import replace
from functools import cached_property
from typing import Any

from benchmarks.common import DATA
from netres.core.runner import Runner
from netres.performance.metrics import DU, OUTAGE_DAYS
from netres.retrofit.measures import NO_RETROFIT, Scheme, scheme_of
from netres.retrofit.objective import Objective
from netres.retrofit.problem import RetrofitProblem
from netres.retrofit.rankings import RANKINGS, optimised
from netres.risk.estimates import Bounded
from netres.study.choosing import prepare
from netres.study.inputs import load_inputs
from netres.study.pipeline import retrofit_problem, simulate
from netres.study.recovery import Following
from netres.study.settings import read_study
from tests.builders import FAULTS, ROOT, SAN_JOSE

PLACED = {"centre": SAN_JOSE, "default_material": "CI"}
EXAMPLE = {"file": "wntr:Net6", "attributes": ROOT / "networks" / "net6" / "pipes.csv", **PLACED}
NETWORKS = {
    "example": EXAMPLE,
    "ky4": {"file": "wntr:ky4", **PLACED},
    "ky10": {"file": DATA / "epanet" / "ky10.inp", **PLACED},
    "ctown": {"file": DATA / "epanet" / "ctown.inp", **PLACED},
    "alameda": {"file": DATA / "epanet" / "alameda_pyrecodes.inp", **PLACED},
    "modena": {"file": DATA / "epanet" / "modena_MOD_nulpadded.inp", **PLACED},
    "Net3": {"file": "wntr:Net3", **PLACED},
}
FAILING_GROUND = {"liquefaction": {"file": ROOT / "networks" / "net6" / "liquefaction.geojson"}}
EXAMPLE_CREWS = [[0, 5], [72, 15]]


class Planning:
    def __init__(
        self, name: str, ground: bool, histories: int, seed: int = 1, workers: int | None = None
    ) -> None:
        study: dict[str, Any] = {
            "seed": seed,
            "network": NETWORKS[name],
            "hazard": {"file": FAULTS, "float_step_km": 3, **(FAILING_GROUND if ground else {})},
            "damage": {"check_states": 4000},
            "recovery": {"histories": histories, **({"crews": EXAMPLE_CREWS} if name == "example" else {})},
            "retrofit": {"objective": "outage_days", "budget_fraction": 1, "schemes": ["optimised"]},
        }
        self.inputs, runner = load_inputs(read_study(study)), Runner(workers)
        self.simulation = simulate(self.inputs, runner)
        self.following = Following(self.inputs, self.simulation.survey, self.simulation.check, runner)
        self.following.outlook = self.following.outlook.native_only()
        self.sampling, self._ranked = self.following.thinned.sampling, {}

    @cached_property
    def _problem(self) -> RetrofitProblem:
        return retrofit_problem(self.simulation, self.following)

    def problem(self, fraction: float, **settings: Any) -> RetrofitProblem:
        """At this share of the replacement value."""
        whole = self._problem
        candidates = replace(whole.candidates, budget=fraction * whole.candidates.budget)
        changed = whole.settings.model_copy(update=settings)
        return replace(whole, candidates=candidates, budgets=[candidates.budget], settings=changed)

    def portfolio(self, fraction: float, **settings: Any) -> Any:
        return prepare(self.inputs, self.problem(fraction, **settings)).problem.portfolio

    def optimised(self, fraction: float, **settings: Any) -> Scheme:
        portfolio = self.portfolio(fraction, **settings)
        return scheme_of("optimised", portfolio.bought(portfolio.budget))

    def for_first_moment(self, fraction: float) -> Scheme:
        problem = replace(self.problem(fraction), objective=Objective(DU))
        candidates, order = problem.candidates, optimised.RANKING.rank(problem).order
        return candidates.scheme("first moment", candidates.buy(order, candidates.budget, nested=True))

    def ranked(self, name: str, fraction: float) -> Scheme:
        problem = self.problem(fraction)
        for ranking in RANKINGS[name].with_ingredients(problem.settings):
            used = [self._ranked[other.name].score for other in ranking.uses(problem.settings)]
            self._ranked[ranking.name] = self._ranked.get(ranking.name) or ranking.rank(problem, *used)
        candidates = problem.candidates
        return candidates.scheme(name, candidates.buy(self._ranked[name].order, candidates.budget))

    @cached_property
    def _today(self) -> Any:
        return self.following.follow(NO_RETROFIT, self.following.thinned, "")

    def days(self, scheme: Scheme = NO_RETROFIT) -> Bounded:
        """In each followed state."""
        found = self.following.follow(scheme, self.following.thinned, "", today=self._today)
        return found.assessment.metrics[OUTAGE_DAYS]

    def left(self, days: Bounded) -> float:
        return float(self.sampling.rate @ days.middle / (self.sampling.rate @ self.days().middle))
