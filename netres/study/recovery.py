"""Recovery in a study: which states are followed, and under which schemes and crews."""

from dataclasses import dataclass, replace

import numpy as np

from netres.core import notes
from netres.core.runner import Runner
from netres.damage.survey import Survey
from netres.hazard.kinds.base import sample_factor
from netres.performance.metrics import DU, OUTAGE_DAYS
from netres.recovery.audit import HistoryAudit, audit_histories
from netres.recovery.choosing import note_endings, note_shortfall
from netres.recovery.guess import guess_outage_days
from netres.recovery.measures import Measures
from netres.recovery.outages import Outlook, goals_of
from netres.retrofit.measures import NO_RETROFIT, Scheme
from netres.risk.assessment import StateSet
from netres.risk.losses import system_loss
from netres.risk.outage import Followed, follow
from netres.risk.precision import warn_of_unresolved
from netres.risk.thinning import Thinned, thin
from netres.study.inputs import Inputs

CREW_FACTORS = (0.5, 2.0)
_FEWEST_HISTORIES, _PIPE_HISTORIES = 300, 1e6  # a small network gets more, in about the same time
_CONNECTIVITY_FACTOR, _EPANET_HISTORIES = 20, 100


@dataclass(frozen=True)
class RecoveryRun:
    outlook: Outlook
    thinned: Thinned
    schemes: dict[str, Followed]  # by name, from no retrofit
    crews: dict[float, Followed]  # with no retrofit, by the factor on the number of crews
    audit: HistoryAudit | None

    @property
    def today(self) -> Followed:
        return self.schemes[NO_RETROFIT.name]

    @property
    def states(self) -> StateSet:
        return StateSet("check", self.thinned.sample, self.thinned.sampling, self.today.assessment)

    @property
    def followed(self) -> list[Followed]:
        return list({id(found): found for found in (*self.schemes.values(), *self.crews.values())}.values())


def histories_wanted(inputs: Inputs) -> int:
    assert inputs.follower
    count = (
        _PIPE_HISTORIES
        / len(inputs.network.pipes)
        * (_CONNECTIVITY_FACTOR if inputs.follower.engine.steady else 1)
    )
    count = _EPANET_HISTORIES if inputs.method.engine == "epanet" else max(count, _FEWEST_HISTORIES)
    return int(
        inputs.study.need("recovery").histories
        or max(round(count * sample_factor(inputs.study.precision)), 20)
    )


def run_recovery(
    inputs: Inputs, survey: Survey, check: StateSet, schemes: list[Scheme], runner: Runner
) -> RecoveryRun:
    assert inputs.follower
    settings, seed = inputs.study.need("recovery"), inputs.study.seed
    note_shortfall(follower := inputs.follower.until_recovered(settings.longest_days))
    outlook = Outlook(
        follower, Measures(settings.population, follower.plan.critical), goals_of(settings.goals)
    )
    thinned = _thin(inputs, outlook, survey, check)

    by_measures = {
        NO_RETROFIT.measures: follow(outlook, thinned, thinned.sample.today, runner, "Recovery", True)
    }
    for scheme in schemes:
        if scheme.measures not in by_measures:
            damage = scheme.damage(thinned.sample)
            by_measures[scheme.measures] = follow(
                outlook, thinned, damage, runner, "Recovery of schemes", True
            )
    crews = {}
    for factor in CREW_FACTORS:
        plan = follower.plan.with_crews(factor)
        if (plan.crews.number != follower.plan.crews.number).any():
            other = replace(outlook, follower=replace(follower, plan=plan))
            crews[factor] = follow(
                other, thinned, thinned.sample.today, runner, "Recovery with other crews", False
            )
    audit = audit_histories(
        follower, thinned.sample.today, thinned.strong, settings.audit_histories, seed, runner
    )
    named = {scheme.name: by_measures[scheme.measures] for scheme in (NO_RETROFIT, *schemes)}
    run = RecoveryRun(outlook, thinned, named, crews, audit)
    _warn(run, inputs)
    return run


def _thin(inputs: Inputs, outlook: Outlook, survey: Survey, check: StateSet) -> Thinned:
    settings, plan = inputs.study.need("recovery"), outlook.follower.plan
    damaged = check.sample.today.take(np.arange(len(check.sampling.spared_rate)))
    strong = np.median(survey.key_pgv[damaged.map], axis=1) >= settings.strong_pgv_cm_s
    if not (len(plan.fires) or plan.unpowered_s.any()):
        strong[:] = False
    elif not settings.given("strong_pgv_cm_s"):
        notes.assume(
            f"The power fails and the fires start where the network's median PGV reaches "
            f"{settings.strong_pgv_cm_s:g} cm/s. Set `recovery.strong_pgv_cm_s`."
        )
    first_loss = np.maximum(check.today.added(DU).middle[: len(damaged)], 0)
    guess = guess_outage_days(outlook.follower, damaged, first_loss, strong)
    return thin(check, guess, strong, histories_wanted(inputs), inputs.study.seed)


def _warn(run: RecoveryRun, inputs: Inputs) -> None:
    every = [found.outages for found in run.followed]
    note_endings(
        np.concatenate([found.status for found in every]), inputs.study.need("recovery").longest_days
    )
    if unsolved := sum(int(np.sum(found.low[:, 0] < found.high[:, 0])) for found in every):
        notes.warn(
            f"{unsolved:,} of {sum(len(found.low) for found in every):,} histories have periods that did not "
            "converge. Figures take the middle of their bounds, and intervals span both ends."
        )
    thinned = len(run.thinned.rows) < inputs.check_states[0]
    key = "recovery.histories" if thinned else "damage.check_states"
    warn_of_unresolved(run.states, system_loss(run.states, OUTAGE_DAYS), inputs.study.precision, None, key)
