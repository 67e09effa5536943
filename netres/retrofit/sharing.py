"""Sharing a scheme's simulated benefit among its projects, by their gains."""

from dataclasses import replace

import numpy as np

from netres.core import streams
from netres.core.arrays import Mask, Vector
from netres.performance.metrics import OUTAGE_DAYS
from netres.retrofit.appraisal import Appraisal
from netres.retrofit.choices import NONE, as_choices
from netres.retrofit.gains.choosing import outage_valuer
from netres.retrofit.measures import Project, Replacement
from netres.retrofit.objective import Objective
from netres.retrofit.optimiser.learning import round_trials
from netres.retrofit.problem import RetrofitProblem
from netres.risk.estimates import Estimate, Z

_PASSES = 2  # with each of the two backgrounds
_TRIALS = (4, 100)  # on a project in a pass


def apportion(
    problem: RetrofitProblem,
    projects: list[Project],
    chosen: int,
    options: list[Replacement],
    whole: Appraisal,
) -> list[Appraisal]:
    """The first `chosen` are the scheme. Each of those gains the mean of what it would as the first to be
    built and as the last. A later one gains what it would add to the scheme, at the same benefit per gain.
    """
    choices, site, option = as_choices(projects, options)
    in_scheme, rng = np.arange(len(projects)) < chosen, streams.generator(problem.seed, "shares")
    scaled = 0 < len(choices.facilities) < len(choices)
    valuer = outage_valuer(replace(problem, objective=Objective(OUTAGE_DAYS)), choices, scaled)
    count = round_trials(len(problem.pipe_order), problem.settings.effort) / _PASSES / len(projects)
    days, variance, repairs = np.zeros((3, len(projects)))
    for built, part in ((in_scheme & False, in_scheme / 2), (in_scheme, 1 - in_scheme / 2)):
        held, trials = np.full(len(choices), NONE), np.zeros(len(choices), dtype=np.int64)
        held[site[built]] = option[built]
        trials[site] = (part > 0) * np.where(
            choices.pipes.count[site] > 0, int(np.clip(count, *_TRIALS)), in_scheme
        )
        gains, money = valuer.gauge(held, rng).days_and_repairs(held, choices.pipes, trials, rng)
        for _ in range(_PASSES - 1):
            gains = (
                valuer.gauge(held, rng)
                .days_and_repairs(held, choices.pipes, trials, rng)[0]
                .after(gains, 1.0)
            )
        days, repairs = days + part * gains.value[site, option], repairs + part * money[site, option]
        variance += (part * gains.error[site, option]) ** 2
    outages = _shares(np.maximum(days, 0), variance, in_scheme, whole.outage_days)
    saved = _shares(repairs, 0 * variance, in_scheme, whole.repairs)
    return [
        Appraisal(whole.economics, project.cost, outage, repair, whole.economics.routine(project.measures))
        for project, outage, repair in zip(projects, outages, saved, strict=True)
    ]


def _shares(gain: Vector, variance: Vector, in_scheme: Mask, simulated: Estimate) -> list[Estimate]:
    """The errors of a share and of the scheme's benefit are combined as if independent."""
    if (total := gain @ in_scheme) <= 0:
        gain, variance, total = 1.0 * in_scheme, 0 * variance, in_scheme.sum()
    share = gain / total
    others = variance @ in_scheme - variance * in_scheme
    spread = (1 - share * in_scheme) ** 2 * variance + share**2 * np.maximum(others, 0)
    value, margin = share * simulated.value, Z * np.sqrt(spread) / total * simulated.value
    below, above = (np.hypot(share * (side - simulated.value), margin) for side in simulated[1:])
    low = np.where((share >= 0) & (simulated.low >= 0), np.maximum(value - below, 0), value - below)
    return [Estimate(*row) for row in np.column_stack([value, low, value + above]).tolist()]
