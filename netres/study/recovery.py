"""Recovery in a study: which states are followed, and under which schemes and crews."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netres.core import notes
from netres.core.arrays import Mask
from netres.core.runner import Runner
from netres.damage.states import differs
from netres.damage.survey import Survey
from netres.hazard.kinds.base import sample_factor
from netres.performance.metrics import DU, OUTAGE_DAYS
from netres.recovery.audit import HistoryAudit, audit_histories
from netres.recovery.choosing import note_endings, note_shortfall
from netres.recovery.guess import Alone, guess_outage_days
from netres.recovery.measures import Measures
from netres.recovery.outages import Outlook, goals_of
from netres.recovery.sketch.outline import make_sketcher
from netres.recovery.sketch.supply import supply_prober
from netres.retrofit.comparison import Judge
from netres.retrofit.measures import NO_RETROFIT, Measure, Scheme
from netres.retrofit.problem import InTime
from netres.risk.assessment import StateSet
from netres.risk.losses import system_loss
from netres.risk.outage import Followed, follow
from netres.risk.precision import warn_of_unresolved
from netres.risk.thinning import Thinned, thin
from netres.study.inputs import Inputs

CREW_FACTORS = (0.5, 2.0)
_FEWEST_HISTORIES, _PIPE_HISTORIES = 300, 1e6  # a small network gets more, in about the same time
_CITY_HISTORIES, _CITY_PIPE_HISTORIES = 40, 2e6  # and a large one fewer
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
    fewest = np.clip(_CITY_PIPE_HISTORIES / len(inputs.network.pipes), _CITY_HISTORIES, _FEWEST_HISTORIES)
    count = _EPANET_HISTORIES if inputs.method.engine == "epanet" else max(count, fewest)
    return int(
        inputs.study.need("recovery").histories
        or max(round(count * sample_factor(inputs.study.precision)), 20)
    )


class Following:
    """Follows the same thinned states under any scheme, once for each."""

    def __init__(self, inputs: Inputs, survey: Survey, check: StateSet, runner: Runner) -> None:
        assert inputs.follower
        settings = inputs.study.need("recovery")
        note_shortfall(follower := inputs.follower.until_recovered(settings.longest_days))
        self.outlook = Outlook(
            follower, Measures(settings.population, follower.plan.critical), goals_of(settings.goals)
        )
        self.strong_maps, self._inputs, self._check, self._runner = (
            _strong_maps(inputs, survey),
            inputs,
            check,
            runner,
        )
        damaged = check.sample.today.take(np.arange(len(check.sampling.spared_rate)))
        self._strong = self.strong_maps[damaged.map]
        first_loss = np.maximum(check.today.added(DU).middle[: len(damaged)], 0)
        self._alone = self._facilities_alone()
        self._guess = guess_outage_days(follower, damaged, first_loss, self._strong, self._alone)
        self.thinned = self.thin(histories_wanted(inputs))
        self._known: dict[tuple[tuple[Measure, ...], float], Followed] = {}

    @cached_property
    def in_time(self) -> InTime:
        inputs = self._inputs
        assert inputs.performance
        prober = supply_prober(inputs.study.performance, inputs.network, inputs.performance)
        leak_area_m2 = inputs.damage.today.leaks.mean_area_m2
        sketcher = make_sketcher(self.outlook.follower, inputs.network, prober, leak_area_m2)
        return InTime(self.outlook.native_only(), sketcher, self.strong_maps, self._alone)

    def _facilities_alone(self) -> Alone:
        fragility, outlook = self._inputs.damage.fragility, self.outlook
        of_failure = np.zeros(len(outlook.follower.plan.restoration_s))
        if fragility:
            stations = [
                np.flatnonzero(fragility.plant == plant) for plant in range(len(fragility.plant_keys))
            ]
            of_failure = (outlook.of_failures(stations, self._runner) / np.bincount(fragility.plant))[
                fragility.plant
            ]
        nothing = [np.empty(0, dtype=int)]
        return Alone(
            of_failure,
            outlook.of_failures(nothing, self._runner, True).item() if self.strong_maps.any() else 0.0,
        )

    def thin(self, count: int) -> Thinned:
        return thin(self._check, self._guess, self._strong, count, self._inputs.study.seed)

    def follow(
        self,
        scheme: Scheme,
        states: Thinned,
        label: str,
        crews: float = 1.0,
        today: Followed | None = None,
        courses: bool = False,
    ) -> Followed:
        """`today` is the same with no retrofit. States that the scheme does not change are taken from it."""
        outlook, damage = self.outlook.with_standby_power(scheme.powered, crews), scheme.damage(states.sample)
        changed = differs(damage, states.sample.today) | (states.strong & bool(len(scheme.powered)))
        return follow(
            outlook, states, damage, self._runner, label, courses, (today.outages, changed) if today else None
        )

    def of(self, scheme: Scheme, crews: float = 1.0) -> Followed:
        if (scheme.measures, crews) not in self._known:
            today = self.of(NO_RETROFIT, crews) if scheme.measures else None
            label = (
                "Recovery with other crews" if crews != 1 else "Recovery of schemes" if today else "Recovery"
            )
            self._known[scheme.measures, crews] = self.follow(
                scheme, self.thinned, label, crews, today, crews == 1
            )
        return self._known[scheme.measures, crews]

    @property
    def judge(self) -> Judge:
        states = StateSet(
            "check", self.thinned.sample, self.thinned.sampling, self.of(NO_RETROFIT).assessment
        )
        return Judge(states, lambda scheme: self.of(scheme).assessment)

    @property
    def crew_factors(self) -> list[float]:
        """Those that change the number of crews."""
        plan = self.outlook.follower.plan
        return [f for f in CREW_FACTORS if (plan.with_crews(f).crews.number != plan.crews.number).any()]

    def finish(self, schemes: list[Scheme]) -> RecoveryRun:
        study, states = self._inputs.study, self.thinned
        named = {scheme.name: self.of(scheme) for scheme in (NO_RETROFIT, *schemes)}
        crews = {f: self.of(NO_RETROFIT, f) for f in self.crew_factors}
        count = study.need("recovery").audit_histories
        audit = audit_histories(
            self.outlook.follower, states.sample.today, states.strong, count, study.seed, self._runner
        )
        run = RecoveryRun(self.outlook, states, named, crews, audit)
        _warn(run, self._inputs)
        return run


def _strong_maps(inputs: Inputs, survey: Survey) -> Mask:
    """Those on which the power fails and the fires start."""
    assert inputs.follower
    settings, plan = inputs.study.need("recovery"), inputs.follower.plan
    if not (len(plan.fires) or plan.unpowered_s.any()):
        return np.zeros(len(survey.rate), dtype=bool)
    if not settings.given("strong_pgv_cm_s"):
        notes.assume(
            f"The power fails and the fires start where the network's median PGV reaches "
            f"{settings.strong_pgv_cm_s:g} cm/s. Set `recovery.strong_pgv_cm_s`."
        )
    return np.median(survey.key_pgv, axis=1) >= settings.strong_pgv_cm_s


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
