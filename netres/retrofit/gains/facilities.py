"""Gains from work on tanks and pump stations. Their harm rests on controls and daily peaks, so their trials
are whole histories. Those have the other failures of a state, but not its damage to pipes.
"""

from dataclasses import dataclass, replace

import numpy as np

from netres.core.arrays import Arrays, Index, Mask, Matrix, Vector, blocks, stratified
from netres.damage.states import DamageSet, undamaged
from netres.recovery.outages import Outlook
from netres.retrofit.choices import NONE, Choices
from netres.retrofit.gains.base import Gains, known_gains
from netres.retrofit.measures import Project, StandbyPower
from netres.retrofit.problem import DesignStates, InTime, RetrofitProblem

_ROUND_WORK, _MOST_STATES = 4e4, 24  # pipes × histories in a round, and the most states in one
_ALONE_WEIGHT = 0.5  # in each round, of the harm in a network that is otherwise sound, against 1 for a trial
_BLOCK_PIPES = 8000
_MAPS_AT_ONCE = 32
_TINY = 1e-300

Outcome = tuple[Mask, bool, Index]  # the facilities that fail, whether the power does, and those with standby


@dataclass(frozen=True)
class _Histories:
    outlook: Outlook

    def __call__(self, outcomes: list[Outcome]) -> Arrays:
        days = []
        for failed, strong, powered in outcomes:
            state = replace(undamaged(), failed=failed[None])
            days.append(self.outlook.with_standby_power(powered)((state, np.array([strong])))["low"][0, 0])
        return {"days": np.array(days)}


def _days(problem: RetrofitProblem, outlook: Outlook, outcomes: list[Outcome]) -> Vector:
    """Each distinct outcome is followed once."""
    keys = [
        (failed.tobytes(), strong, np.unique(powered).tobytes() * strong)
        for failed, strong, powered in outcomes
    ]
    distinct, size = dict(zip(keys, outcomes, strict=True)), max(_BLOCK_PIPES // len(problem.pipe_order), 1)
    listed = list(distinct.values())
    items = [listed[first : first + size] for first in range(0, len(listed), size)]
    days = problem.assessor.runner.gather(_Histories(outlook), items, "Tanks and pumps")
    found = dict(zip(distinct, days["days"] if days else (), strict=True))
    return np.array([found[key] for key in keys])


def _is_standby(project: Project) -> bool:
    return isinstance(project.option, StandbyPower)


@dataclass(frozen=True)
class FacilityValuer:
    problem: RetrofitProblem
    choices: Choices
    in_time: InTime
    avoided: Matrix  # maps × projects: the chance of the failure, or loss of power, that each prevents
    repairs: Matrix  # maps × projects: the cost of restoring what it saves
    alone: Vector  # per project: the outage days of that event in a network that is otherwise sound

    def repairs_avoided(self, map_rate: Vector) -> Vector:
        return np.einsum("m,mp->p", map_rate, self.repairs)

    def days_in(self, states: DamageSet, strong: Mask, held: Index) -> Vector:
        """Roughly, the outage that facilities add to each state."""
        alone, standby = self.in_time.alone, np.array([_is_standby(p) for p in self.choices.facilities], bool)
        saved = self.alone @ (standby & (held[self.choices.first_facility :] != NONE))
        of_failures = np.einsum("sf,f->s", states.failed, alone.of_failure[: states.failed.shape[1]])
        return of_failures + strong * max(alone.of_strong_shaking - saved, 0.0)

    def measure(
        self,
        held: Index,
        states: DamageSet,
        map_row: Index,
        strong: Mask,
        beyond: Vector,
        trials: Vector,
        rng: np.random.Generator,
    ) -> Gains:
        """`beyond` is how far each state's pipes take it past the objective's threshold, which may be inf."""
        projects = len(self.alone)
        exposed = states.rate[:, None] * self.avoided[map_row]
        rate = exposed.sum(axis=0)
        others = self.days_in(states, strong, held)[:, None]
        usual = _past(beyond[:, None], others + self.alone) - _past(beyond[:, None], others)
        harm = [np.sum(exposed * usual, axis=0) / (rate + _TINY)]
        weight = [np.full(projects, _ALONE_WEIGHT)]
        if len(tried := np.flatnonzero(trials * rate)):
            work = (
                _ROUND_WORK * self.problem.settings.effort / len(self.problem.pipe_order) / (1 + len(tried))
            )
            relative = exposed[:, tried] / rate[tried]
            chance = relative.mean(axis=1)
            rows = stratified(chance, int(min(work, _MOST_STATES) + rng.random()), rng)
            for row, days in zip(rows, self._try(held, states, strong, rows, tried), strict=True):
                harm.append(np.bincount(tried, np.diff(_past(beyond[row], days))[:, 0], projects))
                weight.append(np.bincount(tried, relative[row] / chance[row], projects))
        found = known_gains(np.zeros((projects, len(self.choices.options))))
        found.avoided[:, 0, 0], found.weight[:, 0, 0] = rate, np.sum(weight, axis=0)
        found.harm[:, 0, 0], found.square[:, 0, 0] = (
            np.sum(np.power(harm, n) * weight, axis=0) for n in (1, 2)
        )
        return found

    def _try(self, held: Index, states: DamageSet, strong: Mask, rows: Index, tried: Index) -> Matrix:
        """Rows × tried × 2: the outage days with each project's event prevented, and with it happening.

        Standby power at one station may be useless without it at another. So until some is bought, every
        second state has it everywhere else.
        """
        projects, powered = self.choices.facilities, self.choices.powered(held)
        everywhere = self.choices.powered(np.zeros_like(held))
        count, outcomes = len(self.in_time.alone.of_failure), []
        for turn, row in enumerate(rows):
            failed = states.failed[row] if states.failed.shape[1] else np.zeros(count, dtype=bool)
            others = everywhere if turn % 2 and not len(powered) else powered
            for project in (projects[k] for k in tried):
                own, cut = np.isin(np.arange(count), project.rows), bool(strong[row])
                if _is_standby(project):
                    outcomes += [(failed, cut, f(others, project.rows)) for f in (np.union1d, np.setdiff1d)]
                else:
                    outcomes += [(failed & ~own, cut, powered), (failed | own, cut, powered)]
        return _days(self.problem, self.in_time.outlook, outcomes).reshape(len(rows), len(tried), 2)


def _past(beyond: Vector, days: Vector) -> Vector:
    """The part of these further days that counts towards the objective."""
    return np.maximum(days + np.minimum(beyond, 0), 0)


def value_facilities(
    problem: RetrofitProblem, design: DesignStates, choices: Choices, in_time: InTime
) -> FacilityValuer:
    projects, model, maps = choices.facilities, problem.damage, np.unique(design.sample.today.map)
    avoided, repairs = np.zeros((2, len(maps), len(projects)))
    alone, standby = (
        np.zeros(len(projects)),
        [k for k, project in enumerate(projects) if _is_standby(project)],
    )
    if len(standby) < len(projects):
        assert model.fragility and model.strengthened and problem.assessor.assets.facility_cost is not None
        shaking = map(problem.hazard.maps, blocks(maps, _MAPS_AT_ONCE))
        saved = np.vstack(
            [np.maximum(model.fragility.chance(m) - model.strengthened.chance(m), 0) for m in shaking]
        )
        for k in np.setdiff1d(np.arange(len(projects)), standby):
            rows = projects[k].rows
            avoided[:, k], alone[k] = saved[:, rows].mean(axis=1), in_time.alone.of_failure[rows].sum()
            repairs[:, k] = saved[:, rows] @ problem.assessor.assets.facility_cost[rows]
    if standby:
        avoided[:, standby] = in_time.strong_maps[maps, None]
        alone[standby] = _standby_days(problem, in_time, [projects[k].rows for k in standby])
    return FacilityValuer(problem, choices, in_time, avoided, repairs, alone)


def _standby_days(problem: RetrofitProblem, in_time: InTime, stations: list[Index]) -> Vector:
    """The mean of what each saves as the first station to have standby power, and as the last."""
    sound, every = np.zeros(len(in_time.alone.of_failure), dtype=bool), np.concatenate(stations)
    powered = [every, *stations, *(np.setdiff1d(every, rows) for rows in stations)]
    days = _days(problem, in_time.outlook, [(sound, True, rows) for rows in powered])
    as_first, as_last = (
        in_time.alone.of_strong_shaking - days[1 : 1 + len(stations)],
        days[1 + len(stations) :] - days[0],
    )
    return np.maximum(as_first + as_last, 0) / 2
