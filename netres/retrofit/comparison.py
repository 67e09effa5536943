"""Comparing schemes on the check set, which none of them has seen."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

from netres.performance.metrics import Metric
from netres.retrofit.measures import NO_RETROFIT, WITHIN, Measure, Scheme
from netres.retrofit.objective import Objective
from netres.retrofit.planning import Plan
from netres.retrofit.rankings import optimised
from netres.risk.assessment import Assessment, Assessor, StateSet
from netres.risk.estimates import Bounded, Estimate


@dataclass(frozen=True)
class Effect:
    """An expected value under a scheme, above that of the undamaged network, and the share removed."""

    left: Estimate
    reduction: Estimate


@dataclass(frozen=True)
class SchemeResult:
    scheme: Scheme
    budget: float  # that it was chosen for, or its own price if the user chose it
    assessment: Assessment
    risk_terms: Bounded  # per state; their rate-weighted sum is the objective
    risk: Effect
    by_metric: dict[Metric, Effect]


@dataclass(frozen=True)
class Difference:
    """The first scheme's risk less the second's, paired state by state."""

    scheme: str
    other: str
    estimate: Estimate

    @property
    def real(self) -> bool:
        return self.estimate.low > 0 or self.estimate.high < 0


@dataclass(frozen=True)
class Comparison:
    plan: Plan
    today: SchemeResult
    schemes: list[SchemeResult]  # each ranking at the study's budget, then the user's own
    frontier: list[SchemeResult]  # each ranking at every budget from 0, and the user's own
    differences: list[Difference]
    assessments: list[Assessment]  # one for each distinct set of measures

    @property
    def best_first(self) -> list[SchemeResult]:
        return sorted(self.schemes, key=lambda result: result.risk.left.value)

    @property
    def affordable(self) -> list[SchemeResult]:
        """Best first."""
        inputs = self.plan.inputs
        return [r for r in self.best_first if inputs.candidates.price_of(r.scheme) <= inputs.ceiling * WITHIN]

    @property
    def best(self) -> SchemeResult:
        """The optimised scheme, unless another within the budget is really better. Without it, the best.

        If none is within the budget, it is no retrofit.
        """
        best = (self.affordable or [self.today])[0]
        pair = {best.scheme.name, optimised.RANKING.name}
        if any(found.real for found in self.differences if {found.scheme, found.other} == pair):
            return best
        useful = [result for result in self.affordable if result.risk.reduction.value > 0]
        return next((result for result in useful if result.scheme.name == optimised.RANKING.name), best)


@dataclass(frozen=True)
class Judge:
    """The states on which the objective is measured, and how a scheme fares on them."""

    states: StateSet
    assess: Callable[[Scheme], Assessment]


def compare(plan: Plan, check: StateSet, assessor: Assessor, of_histories: Judge | None = None) -> Comparison:
    """`of_histories` is for an objective that needs them."""
    inputs, candidates = plan.inputs, plan.inputs.candidates
    assessed: dict[tuple[Measure, ...], Assessment] = {}

    def at_first(scheme: Scheme) -> Assessment:
        if scheme.measures and scheme.measures not in assessed:
            assessed[scheme.measures] = assessor.assess(scheme.damage(check.sample), "Comparing schemes")
        return assessed.get(scheme.measures, check.today)

    judge = of_histories or Judge(check, at_first)

    def result(scheme: Scheme, budget: float) -> SchemeResult:
        return _result(scheme, budget, at_first(scheme), check, judge, inputs.objective)

    nothing = [result(Scheme(ranking.name), 0.0) for ranking in inputs.rankings]
    ranked = [result(scheme, budget) for budget in inputs.budgets for scheme in plan.schemes_at(budget)]
    own = [result(scheme, candidates.price_of(scheme)) for scheme in inputs.own]
    schemes = [found for found in ranked if found.budget == candidates.budget] + own
    differences = [
        Difference(
            a.scheme.name, b.scheme.name, judge.states.sampling.difference(a.risk_terms - b.risk_terms)
        )
        for a, b in combinations(schemes, 2)
    ]
    today = result(NO_RETROFIT, 0.0)
    return Comparison(plan, today, schemes, nothing + ranked + own, differences, list(assessed.values()))


def _result(
    scheme: Scheme, budget: float, found: Assessment, check: StateSet, judge: Judge, objective: Objective
) -> SchemeResult:
    before, after = (
        objective.terms(case.added(objective.metric), judge.states.sampling.rate)
        for case in (judge.states.today, judge.assess(scheme))
    )

    def effect(states: StateSet, metric: Metric, before: Bounded, after: Bounded) -> Effect:
        reduction = states.sampling.reduction(before, after)
        if not scheme.measures:  # it removes nothing, and that is certain
            reduction = Estimate(*[reduction.value] * 3)
        return Effect(states.sampling.total(after, states.largest(metric)), reduction)

    by_metric = {m: effect(check, m, check.today.added(m), found.added(m)) for m in found.metrics}
    return SchemeResult(
        scheme, budget, found, after, effect(judge.states, objective.metric, before, after), by_metric
    )
