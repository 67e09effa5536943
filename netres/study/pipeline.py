"""The main job: maps, damage, service and schemes. It gives values, from which results/ makes tables."""

from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from netres.core import notes
from netres.core.runner import Runner
from netres.damage.sampling import sample_states
from netres.damage.survey import Subset, Survey, check_sample, choose_subset, survey_baseline
from netres.performance.audit import Audit, audit
from netres.performance.metrics import DU
from netres.performance.service import Service
from netres.retrofit.comparison import Comparison, compare
from netres.retrofit.planning import plan_retrofit
from netres.retrofit.problem import DesignStates, RetrofitProblem, design_states
from netres.retrofit.settings import NET_BENEFIT
from netres.risk.assessment import Assessment, Assessor, StateSet, make_assessor
from netres.risk.estimates import sampling_of
from netres.risk.losses import system_loss
from netres.risk.precision import states_needed, warn_of_unresolved
from netres.study.business import Decision, decide
from netres.study.choosing import prepare
from netres.study.inputs import Inputs, search_performance
from netres.study.recovery import Following, RecoveryRun

_PILOT_STATES = 1000
_NOTABLE_SHORTFALL = 0.001  # of demand, with no damage
# For the optimiser: pipes × maps, with the fewest and the most maps; and likewise for states.
_SEARCH_SIZES = ((1e5, (200, 400)), (1e6, (2000, 20_000)))


@dataclass(frozen=True)
class Simulation:
    """The network as it is today, on both sets of states."""

    inputs: Inputs
    assessor: Assessor
    survey: Survey
    subset: Subset
    design: StateSet
    check: StateSet


@dataclass(frozen=True)
class Run:
    """All that `netres run` works out."""

    simulation: Simulation
    sound_facilities: Assessment | None  # the check set if no tank or pump could fail
    sound_guesses: Assessment | None  # and if no pipe with a guessed material or diameter could
    comparison: Comparison | None
    decision: Decision | None
    audit: Audit | None
    recovery: RecoveryRun | None

    @property
    def services(self) -> list[Service]:
        """Of every set of states that a reported figure rests on."""
        today = [
            self.simulation.design.today,
            self.simulation.check.today,
            self.sound_facilities,
            self.sound_guesses,
        ]
        schemes = self.comparison.assessments if self.comparison else []
        return [found.service for found in (*today, *schemes) if found and found.service]


def run_study(inputs: Inputs, runner: Runner) -> Run:
    simulation = simulate(inputs, runner)
    following = Following(inputs, simulation.survey, simulation.check, runner) if inputs.follower else None
    comparison, decision = _compare_schemes(simulation, following) if inputs.retrofit else (None, None)
    schemes = [result.scheme for result in comparison.schemes] if comparison else []
    recovery = following.finish(schemes) if following else None
    sound = _with_sound_facilities(simulation), _with_sound_guesses(simulation)
    run = Run(simulation, *sound, comparison, decision, _audit(simulation), recovery)
    _warn_of_unsolved(run.services)
    return run


def simulate(inputs: Inputs, runner: Runner) -> Simulation:
    study, hazard = inputs.study, inputs.hazard
    assessor = make_assessor(inputs.performance, inputs.assets, runner)
    if (short := assessor.undamaged.get(DU, 0.0)) > _NOTABLE_SHORTFALL:
        notes.warn(
            f"With no damage, {short:.1%} of demand is already not met. "
            "Expected values count only what earthquakes add."
        )
    survey = survey_baseline(hazard, inputs.damage, study.need("hazard"), study.seed, runner)
    subset = choose_subset(survey, study.need("hazard"), hazard.catalogue.annual)
    design = _design_set(inputs, assessor, subset)
    check = _check_set(inputs, assessor, survey, "check", _check_states(inputs, assessor, survey))
    sampled_maps = len(survey.rate) if hazard.catalogue.sampled else None
    warn_of_unresolved(check, system_loss(check, inputs.main_metric), study.precision, sampled_maps)
    return Simulation(inputs, assessor, survey, subset, design, check)


def _design_set(inputs: Inputs, assessor: Assessor, subset: Subset) -> StateSet:
    each, hazard = inputs.samples_per_map, inputs.hazard
    maps, rate = np.repeat(subset.maps, each), np.repeat(subset.rate / each, each)
    sample = sample_states(hazard, inputs.damage, maps, rate, inputs.study.seed, "design", assessor.runner)
    today = assessor.assess(sample.today, "Service, design set")
    return StateSet("design", sample, sampling_of(hazard.catalogue, sample.today, rate), today)


def _check_set(inputs: Inputs, assessor: Assessor, survey: Survey, name: str, count: int) -> StateSet:
    """An importance sample of damaged states, and one state for all the outcomes with no damage."""
    hazard, seed = inputs.hazard, inputs.study.seed
    maps, rate = check_sample(survey, count - 1, seed, name)
    sample = sample_states(hazard, inputs.damage, maps, rate, seed, name, assessor.runner, given_any=True)
    today = assessor.assess(sample.today, f"Service, {name} set")
    return StateSet(name, sample, sampling_of(hazard.catalogue, sample.today, rate, survey.order), today)


def _check_states(inputs: Inputs, assessor: Assessor, survey: Survey) -> int:
    """A pilot sample decides how many. It is then thrown away, so that the choice cannot bias the result."""
    fewest, most = inputs.check_states
    if fewest == most:
        return fewest
    pilot = _check_set(inputs, assessor, survey, "pilot", _PILOT_STATES)
    return int(np.clip(states_needed(pilot, inputs.main_metric, inputs.study.precision), fewest, most))


def _with_sound_facilities(simulation: Simulation) -> Assessment | None:
    if simulation.inputs.damage.fragility is None:
        return None
    damage = simulation.check.sample.today
    return simulation.assessor.assess(damage.with_sound_facilities(), "Service with sound facilities")


def _with_sound_guesses(simulation: Simulation) -> Assessment | None:
    guessed, damage = simulation.inputs.network.guessed, simulation.check.sample.today
    if guessed.all() or not guessed.any():
        return None
    return simulation.assessor.assess(
        damage.where(~guessed[damage.pipe]), "Service without the guessed pipes' damage"
    )


def _compare_schemes(simulation: Simulation, following: Following | None) -> tuple[Comparison, Decision]:
    inputs, check, assessor = simulation.inputs, simulation.check, simulation.assessor
    prepared = prepare(inputs, retrofit_problem(simulation, following))
    judge = following.judge if following and prepared.retrofit.settings.by_worth else None
    comparison = compare(plan_retrofit(prepared.retrofit, prepared.problem), check, assessor, judge)
    return comparison, decide(inputs, comparison, check, prepared.problem, following)


def retrofit_problem(simulation: Simulation, following: Following | None = None) -> RetrofitProblem:
    inputs, retrofit = simulation.inputs, simulation.inputs.retrofit
    assert retrofit
    return RetrofitProblem(
        settings=retrofit.settings,
        network=inputs.network,
        candidates=retrofit.candidates,
        budgets=retrofit.budgets,
        objective=retrofit.objective,
        assessor=simulation.assessor,
        design=design_states(simulation.design.sample, inputs.hazard, inputs.damage),
        today=simulation.design.today,
        hazard=inputs.hazard,
        damage=inputs.damage,
        draw_states=cache(partial(_search_states, simulation)),
        quick_performance=cache(partial(search_performance, inputs)),
        seed=inputs.study.seed,
        in_time=(lambda: following.in_time) if following else None,
        in_money=inputs.economics if retrofit.settings.objective == NET_BENEFIT else None,
    )


def _search_states(simulation: Simulation) -> DesignStates:
    hazard, model, seed = simulation.inputs.hazard, simulation.inputs.damage, simulation.inputs.study.seed
    count, states = (int(np.clip(work / len(model.pipe_keys), *limits)) for work, limits in _SEARCH_SIZES)
    (maps, rate), each = check_sample(simulation.survey, count, seed, "search"), states // count
    order = np.repeat(np.argsort(maps, kind="stable"), each)
    sample = sample_states(
        hazard, model, maps[order], rate[order] / each, seed, "search", simulation.assessor.runner
    )
    return design_states(sample, hazard, model)


def _audit(simulation: Simulation) -> Audit | None:
    inputs, check = simulation.inputs, simulation.check
    if inputs.performance is None or check.today.service is None:
        return None
    count, runner = inputs.study.performance.audit_states, simulation.assessor.runner
    return audit(
        inputs.performance, check.sample.today, check.today.service, count, inputs.study.seed, runner
    )


def _warn_of_unsolved(services: list[Service]) -> None:
    if unsolved := sum(int(np.sum(~service.solved)) for service in services):
        notes.warn(
            f"{unsolved:,} of {sum(len(service.solved) for service in services):,} states did not converge. "
            "Each lies between what connectivity allows and total loss; "
            "figures take the middle, and their intervals span both ends."
        )
