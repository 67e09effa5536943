"""An estimate of the outage and repairs that each measure avoids, cheap enough to make for every one.

It ranks projects, and shares a scheme's simulated benefit among them. It is never itself reported as a
benefit.

A repair does harm in three ways: by itself, as if it were the only one; by adding to the share of demand that
is short while crews are busy; and by keeping them busy for longer. The last two multiply, so each is given
half of their product, which is scaled to match some histories. The worst breaks, and each failed or unpowered
facility, are followed through time alone.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from netres.core.arrays import Mask, Matrix, Vector, blocks
from netres.core.runner import Runner
from netres.damage.sampling import BREAK_SHARE, DamageModel
from netres.damage.states import DamageSet, given_damage
from netres.hazard.maps import Hazard
from netres.recovery import guess
from netres.recovery.outages import Outlook
from netres.retrofit.measures import AssetKind, Project, Replacement, StandbyPower
from netres.retrofit.problem import DesignStates, RetrofitProblem

_SINGLE_BREAKS = 300  # the most pipes whose break is followed through time
_FEWEST_HISTORIES, _PIPE_HISTORIES = 60, 1e5  # for the scale: more in a small network
_LEAST_SCALE = 0.01  # so that a leak is never worth nothing at all
_MAPS_AT_ONCE = 32


@dataclass(frozen=True)
class Exposure:
    """What some maps do to each asset, as it is and under each option."""

    rate: Vector
    means: list[Matrix]  # causes × maps × pipes, as in DesignStates
    failures_avoided: Matrix  # maps × facilities, by strengthening
    strong: Mask  # per map: whether the power fails


def exposure(
    states: DesignStates, hazard: Hazard, model: DamageModel, strong_maps: Mask, rate: Vector
) -> Exposure:
    """`rate` is for each state, and `strong_maps` for each of the baseline's maps."""
    maps = np.unique(states.sample.today.map)
    avoided = np.zeros((len(maps), 0))
    if model.fragility and model.strengthened:
        shaking = [hazard.maps(ids) for ids in blocks(maps, _MAPS_AT_ONCE)]
        avoided = np.vstack(
            [np.maximum(model.fragility.chance(m) - model.strengthened.chance(m), 0) for m in shaking]
        )
    return Exposure(np.bincount(states.row_of_state, rate), states.means, avoided, strong_maps[maps])


@dataclass(frozen=True)
class Worth:
    """The first three are 2 × pipes: for a break, and for a leak."""

    own_days: Matrix
    share: Matrix
    crew_days: Matrix
    scale: float
    repair_cost: Vector  # per pipe
    facility_days: dict[Project, float]  # what its failure, or its loss of power, costs
    facility_cost: Vector

    def _counts(self, mean: Matrix) -> Matrix:
        """2 × maps × pipes: breaks, and leaks."""
        breaks = np.tensordot(BREAK_SHARE[: len(mean)], mean, 1)
        return np.array([breaks, mean.sum(axis=0) - breaks])

    def _days(self, mean: Matrix, today: Matrix) -> Matrix:
        """Maps × pipes. A second break in a pipe takes as long as the first, but loses no more water."""
        counts, now = self._counts(mean), self._counts(today)
        busy, short = (
            np.einsum("kmp,kp->m", now, self.crew_days),
            np.einsum("kmp,kp->m", -np.expm1(-now), self.share),
        )
        product = np.einsum("kmp,kp,m->mp", -np.expm1(-counts), self.share, busy / np.maximum(short, 1))
        product += np.einsum("kmp,kp,m->mp", counts, self.crew_days, np.minimum(short, 1))
        return np.einsum("kmp,kp->mp", counts, self.own_days) + self.scale * product / 2

    def of_today(self, exposed: Exposure) -> Vector:
        """Each map's outage days from its pipes."""
        return self._days(exposed.means[0], exposed.means[0]).sum(axis=1)

    def of_pipes(self, exposed: Exposure, material: int) -> tuple[Matrix, Matrix]:
        """Maps × pipes: the outage days and the cost of repairs that this option avoids."""
        today = exposed.means[0]
        new = exposed.means[1 + material] if len(exposed.means) > 1 else 0 * today
        return self._days(today, today) - self._days(new, today), (today - new).sum(axis=0) * self.repair_cost

    def of_projects(self, exposed: Exposure, projects: list[Project]) -> tuple[Matrix, Matrix]:
        """The same, as maps × projects."""
        days, money = np.zeros((2, len(exposed.rate), len(projects)))
        for option in {p.option for p in projects if isinstance(p.option, Replacement)}:
            own = [(row, k) for k, p in enumerate(projects) if p.option == option for row in p.rows.tolist()]
            member = csr_array(
                (np.ones(len(own)), tuple(np.array(own).T)), (len(self.repair_cost), len(projects))
            )
            of_days, of_money = self.of_pipes(exposed, option.material)
            days, money = days + of_days @ member, money + of_money @ member
        for k, project in enumerate(projects):
            if isinstance(project.option, StandbyPower):
                days[:, k] = exposed.strong * self.facility_days[project]
            elif project.kind == AssetKind.FACILITY:
                avoided = exposed.failures_avoided[:, project.rows]
                days[:, k] = avoided.mean(axis=1) * self.facility_days[project]
                money[:, k] = avoided @ self.facility_cost[project.rows]
        return days, money


def estimate_worth(
    problem: RetrofitProblem,
    outlook: Outlook,
    states: DesignStates,
    exposed: Exposure,
    first_loss: Vector,
    facilities: list[Project],
) -> Worth:
    """`first_loss` is the share of demand that a break in each pipe loses at once."""
    pipes, assets, runner = np.arange(len(first_loss)), problem.assessor.assets, problem.assessor.runner
    leak_m2 = (problem.leaks.chance * problem.leaks.area_m2).sum(axis=1)
    terms = [
        guess.terms(outlook.follower, given_damage(1, 0 * pipes, pipes, leak_m2, np.full(len(pipes), broken)))
        for broken in (True, False)
    ]
    as_break = np.array([np.ones(len(pipes)), leak_m2 / (2 * problem.leaks.bore_m2)])
    as_break[1] = outlook.follower.plan.leaks_sever if outlook.follower.engine.steady else as_break[1]
    own_days, share, crew_days = np.array(terms).transpose(1, 0, 2)
    share = share + guess.OF_FIRST_LOSS * np.maximum(first_loss, 0) * as_break
    followed = np.lexsort(
        (problem.candidates.tie_break[problem.candidates.project], -own_days[0] - share[0] * crew_days[0])
    )
    followed = np.sort(followed[:_SINGLE_BREAKS])
    singles = given_damage(
        len(followed),
        pipes[: len(followed)],
        followed,
        np.zeros(len(followed)),
        np.ones(len(followed), dtype=bool),
    )
    own_days[0, followed] = _outage_days(outlook, singles, runner)

    damage = states.sample.today
    count = int(np.clip(_PIPE_HISTORIES / len(pipes), _FEWEST_HISTORIES, len(damage)))
    rows = np.unique(np.linspace(0, len(damage) - 1, count).astype(int))
    some = replace(damage.take(rows), failed=damage.failed[rows, :0])
    own, short, busy = (
        some.per_state(term[1 - some.broken, some.pipe]) for term in (own_days, share, crew_days)
    )
    beyond_own, product = (
        some.rate @ (_outage_days(outlook, some, runner) - own),
        some.rate @ (np.minimum(short, 1) * busy),
    )
    return Worth(
        own_days=own_days,
        share=share,
        crew_days=crew_days,
        scale=max(float(beyond_own / product), _LEAST_SCALE) if product > 0 else _LEAST_SCALE,
        repair_cost=assets.repair_cost,
        facility_days=_facility_days(outlook, facilities, runner),
        facility_cost=np.empty(0) if assets.facility_cost is None else assets.facility_cost,
    )


def _outage_days(outlook: Outlook, damage: DamageSet, runner: Runner) -> Vector:
    return outlook.outages(damage, np.zeros(len(damage), dtype=bool), runner, "Worth of pipes").low[:, 0]


def _facility_days(outlook: Outlook, projects: list[Project], runner: Runner) -> dict[Project, float]:
    """Standby power is worth the mean of what it saves as the first station to have it, and as the last."""
    standby = [p for p in projects if isinstance(p.option, StandbyPower)]
    others = [p for p in projects if p not in standby]
    found = (
        dict(zip(others, outlook.of_failures([p.rows for p in others], runner), strict=True))
        if others
        else {}
    )
    if standby:
        plan = outlook.follower.plan
        cut = replace(
            outlook, follower=replace(outlook.follower, plan=replace(plan, restoration_s=plan.unpowered_s))
        )
        every = np.flatnonzero(plan.unpowered_s)
        days = cut.of_failures(
            [every, *(np.setdiff1d(every, p.rows) for p in standby), *(p.rows for p in standby)], runner
        )
        as_first, as_last = days[0] - days[1 : 1 + len(standby)], days[1 + len(standby) :]
        found |= dict(zip(standby, np.maximum(as_first + as_last, 0) / 2, strict=True))
    return found
