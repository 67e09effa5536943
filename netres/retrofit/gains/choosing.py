"""The way of measuring gains that an objective needs."""

from dataclasses import replace

from netres.performance.metrics import OUTAGE_DAYS
from netres.performance.probing.choosing import choose_prober
from netres.retrofit.choices import Choices
from netres.retrofit.gains.base import Valuer
from netres.retrofit.gains.facilities import value_facilities
from netres.retrofit.gains.first_moment import RepairValuer, ServiceValuer
from netres.retrofit.gains.outage import OutageValuer
from netres.retrofit.problem import RetrofitProblem


def outage_valuer(problem: RetrofitProblem, choices: Choices, scaled: bool) -> OutageValuer:
    """The sketch is `scaled` to histories where outage from pipes is to be set against anything else."""
    assert problem.in_time
    design, in_time = problem.search_states, problem.in_time()
    valuer = OutageValuer(problem, choices, in_time, value_facilities(problem, design, choices, in_time))
    return valuer.scaled_to_histories() if scaled and choices.first_facility else valuer


def choose_valuer(problem: RetrofitProblem, choices: Choices) -> Valuer:
    objective = problem.objective
    if objective.metric == OUTAGE_DAYS:
        has_failures = problem.damage.fragility is not None and objective.tail_rate is not None
        scaled = bool(problem.in_money or choices.facilities or has_failures)
        return replace(outage_valuer(problem, choices, scaled), economics=problem.in_money)
    if problem.search_performance is None:
        return RepairValuer(problem, choices)
    prober = choose_prober(problem.search_performance, objective.metric)
    return ServiceValuer(problem, choices, prober)
