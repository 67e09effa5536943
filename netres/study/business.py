"""The business case of a study: each scheme's and project's benefit, and whether the decision survives."""

from dataclasses import dataclass, replace

import numpy as np

from netres.core import notes
from netres.core.arrays import Vector
from netres.damage.sampling import sample_states
from netres.performance.metrics import OUTAGE_DAYS, REPAIR_COST
from netres.retrofit.appraisal import Advice, Appraisal, added, advise, appraise, scaled
from netres.retrofit.comparison import Comparison
from netres.retrofit.economics import Economics
from netres.retrofit.measures import NO_RETROFIT, Project, Scheme
from netres.retrofit.problem import RetrofitProblem
from netres.retrofit.projects.portfolio import Portfolio
from netres.retrofit.sharing import apportion
from netres.risk.assessment import Assessor, StateSet
from netres.risk.estimates import Estimate
from netres.risk.outage import Followed
from netres.risk.thinning import Thinned
from netres.study.inputs import Inputs, study_damage
from netres.study.recovery import Following, RecoveryRun, histories_wanted

_OTHER_RATES = ("hazus", "eidinger-1995")
_OTHER_SEWER_RATES = ("ala-2001", "bes-2018")
_VALUE_FACTORS = (0.5, 2.0)
_DISCOUNT_RATES = (0.031, 0.07, 0.1)  # the first was FEMA's in 2023 and 2024
_FEWER_HISTORIES, _FEWEST_HISTORIES = 3, 60  # a case takes this many times fewer, down to that
_MOST_NEXT = 200  # projects beyond the budget that are listed


@dataclass(frozen=True)
class Case:
    """The chosen scheme under one other assumption."""

    factor: str
    choice: str
    economics: Economics
    of_outage: float = 1.0  # how many times as much is avoided
    of_repairs: float = 1.0

    def of(self, found: Appraisal) -> Appraisal:
        days, repairs = scaled(found.outage_days, self.of_outage), scaled(found.repairs, self.of_repairs)
        return replace(found, economics=self.economics, outage_days=days, repairs=repairs)


@dataclass(frozen=True)
class Decision:
    advice: Advice
    programme: Portfolio  # of the best scheme
    schemes: dict[str, Appraisal]  # these three are empty without [economics]
    projects: list[Appraisal]  # for the first of the programme's projects
    cases: list[Case]

    @property
    def listed(self) -> list[Project]:
        return self.programme.projects[: self.programme.chosen + _MOST_NEXT]


def yearly_loss(economics: Economics, check: StateSet, run: RecoveryRun) -> tuple[Estimate, Estimate]:
    """Of service and repairs together, and of repairs alone."""
    days = run.states.sampling.total(run.states.today.metrics[OUTAGE_DAYS], run.states.largest(OUTAGE_DAYS))
    repairs = check.sampling.total(check.today.metrics[REPAIR_COST])
    return added(scaled(days, economics.per_outage_day), repairs), repairs


def decide(
    inputs: Inputs,
    comparison: Comparison,
    check: StateSet,
    problem: RetrofitProblem,
    following: Following | None,
) -> Decision:
    economics, appraisals = inputs.economics, {}
    if economics and following:
        followed = following.judge
        appraisals = {
            r.scheme.name: appraise(
                economics, r.scheme, check, r.assessment, followed.states, followed.assess(r.scheme)
            )
            for r in (comparison.today, *comparison.schemes)
        }
    advice = advise(comparison, appraisals, inputs.hazard.catalogue.annual)
    scheme = advice.best.scheme
    decision = Decision(advice, comparison.plan.programme(scheme), appraisals, [], [])
    if not (inputs.retrofit and economics and following and scheme.measures):
        return decision
    options, chosen = inputs.retrofit.offers.options, decision.programme.chosen
    projects = apportion(problem, decision.listed, chosen, options, appraisals[scheme.name])
    cases = _cases(inputs, scheme, check, problem.assessor, following)
    return replace(decision, projects=projects, cases=cases)


def _cases(
    inputs: Inputs, scheme: Scheme, check: StateSet, assessor: Assessor, following: Following
) -> list[Case]:
    """Other repair rates are simulated on fewer states, as ratios to the study's own on those
    states.
    """
    economics = inputs.economics
    assert economics
    fewer = following.thin(max(histories_wanted(inputs) // _FEWER_HISTORIES, _FEWEST_HISTORIES))

    def avoided(states: Thinned, before: Followed, after: Followed) -> Vector:
        days = before.assessment.metrics[OUTAGE_DAYS] - after.assessment.metrics[OUTAGE_DAYS]
        assert REPAIR_COST.of_damage
        today, left = (
            REPAIR_COST.of_damage(s.damage(states.sample), assessor.assets) for s in (NO_RETROFIT, scheme)
        )
        return np.array([days.middle, today - left]) @ states.sample.today.rate

    def by_crews(crews: float) -> Vector:
        return avoided(following.thinned, following.of(NO_RETROFIT, crews), following.of(scheme, crews))

    def on(states: Thinned) -> Vector:
        today = following.follow(NO_RETROFIT, states, "Other repair rates")
        return avoided(states, today, following.follow(scheme, states, "Other repair rates", today=today))

    def case(factor: str, choice: str, found: Vector, usual: Vector) -> Case:
        return Case(
            factor, choice, economics, *np.divide(found, usual, out=np.ones(2), where=usual > 0).tolist()
        )

    cases = [
        case("crews", f"× {factor:g}", by_crews(factor), by_crews(1.0)) for factor in following.crew_factors
    ]
    if names := _other_rates(inputs):
        usual = on(fewer)
        cases += [
            case("repair rate", n, on(_under_rate(inputs, n, check, fewer, assessor)), usual) for n in names
        ]
    for factor in _VALUE_FACTORS:
        value = factor * economics.value_per_person_day
        cases.append(
            Case("value of a person-day", f"{value:,.4g}", replace(economics, value_per_person_day=value))
        )
    for rate in _DISCOUNT_RATES if economics.annual else ():
        if rate != economics.settings.discount_rate:
            other = replace(economics, settings=economics.settings.model_copy(update={"discount_rate": rate}))
            cases.append(Case("discount rate", f"{100 * rate:g} %", other))
    return cases


def _other_rates(inputs: Inputs) -> list[str]:
    given, graph = inputs.study.need("economics").other_repair_rates, inputs.network.graph
    usual = _OTHER_SEWER_RATES if graph and graph.drains else _OTHER_RATES
    return [name for name in (usual if given is None else given) if name != inputs.study.damage.repair_rate]


def _under_rate(inputs: Inputs, name: str, check: StateSet, states: Thinned, assessor: Assessor) -> Thinned:
    """The same maps and random draws, with another repair-rate function."""
    settings, spared = (
        inputs.study.damage.model_copy(update={"repair_rate": name}),
        check.sampling.spared_rate,
    )
    with notes.about(f"For the case with {name}"):
        model = study_damage(inputs.study, settings, inputs.network, inputs.hazard)
    maps, rate = check.sample.today.map[:-1], check.sampling.rate[:-1] + spared
    sample = sample_states(
        inputs.hazard, model, maps, rate, inputs.study.seed, check.name, assessor.runner, True
    )
    change = np.divide(
        sample.today.rate, check.sampling.rate, out=np.ones(len(maps) + 1), where=check.sampling.rate > 0
    )
    return replace(
        states, sample=sample.take(states.rows).with_rate(states.sampling.rate * change[states.rows])
    )
