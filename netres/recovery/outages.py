"""Histories of many states, measured against the undamaged network and kept as a few numbers each."""

from dataclasses import dataclass, replace

import numpy as np

from netres.core.arrays import Arrays, Index, Mask, Matrix, Vector, blocks
from netres.core.runner import Runner
from netres.damage.states import DamageSet, undamaged
from netres.performance.metrics import Metric
from netres.recovery.histories import Follower
from netres.recovery.measures import FULL_SERVICE, Measures, as_curve, curve_hours, days_to, shares
from netres.recovery.settings import Goal
from netres.recovery.timeline.layout import DAY_S, HOUR_S

_BLOCK_PIPES, _BLOCK_STATES = 8000, (2, 64)  # pipes × states in a block, and the fewest and most states
_DECIMALS = 9
_USUAL_SWING = 0.1  # of the undamaged network's worst hour, by which its shortfall may shift in time


@dataclass(frozen=True)
class Outages:
    """Each value has a low and a high, which differ where a period was not solved."""

    metrics: list[Metric]
    low: Matrix  # states × metrics, then the days to each goal's level
    high: Matrix
    status: Vector
    second_try: Mask
    node_days: Vector  # per customer, summed over the states by rate; as is the curve
    curve: Vector

    def except_at(self, rows: Index, other: "Outages | None") -> "Outages":
        """With those states' values in place of its own. The sums are then not known."""
        found = {name: getattr(self, name).copy() for name in ("low", "high", "status", "second_try")}
        for name, values in found.items() if other else ():
            values[rows] = getattr(other, name)
        return Outages(self.metrics, **found, node_days=np.nan * self.node_days, curve=np.nan * self.curve)


@dataclass(frozen=True)
class Outlook:
    """A way of following states, and what is measured of them."""

    follower: Follower
    measures: Measures
    goals: tuple[tuple[float, float], ...]  # a share of service, and days

    @property
    def hours(self) -> Vector:
        return curve_hours(self.follower.horizon.end_s / HOUR_S)

    def with_standby_power(self, facilities: Index, crews: float = 1.0) -> "Outlook":
        """`crews` is a factor on their number."""
        plan = self.follower.plan.with_crews(crews).with_standby_power(facilities)
        return replace(self, follower=replace(self.follower, plan=plan))

    def native_only(self) -> "Outlook":
        """For a search, which cannot wait for EPANET to try a history again."""
        return replace(self, follower=replace(self.follower, fallback=None))

    def __call__(self, block: tuple[DamageSet, Mask]) -> Arrays:
        (damage, strong), follower, hours = block, self.follower, self.hours
        node_days, curve, rows = np.zeros(len(follower.customers.use)), np.zeros(len(hours)), []
        for row in range(len(damage)):
            history = follower.follow(damage.take(np.array([row])), bool(strong[row]))
            own = np.maximum(history.node_lost - history.node_usual, 0) / (follower.customers.use * DAY_S)
            swing = _USUAL_SWING * shares(history.usual, history.wanted).max(initial=0)
            added, doubt_days = history.lost - history.usual, history.doubt.sum() / follower.daily_volume
            bounds = [
                self._values(added + part * history.doubt, history.wanted, swing, own + part * doubt_days)
                for part in (0, 1)
            ]
            rows.append((*bounds, history.status, history.second_try))
            node_days += damage.rate[row] * (own + doubt_days / 2)
            curve += damage.rate[row] * as_curve(shares(added + history.doubt / 2, history.wanted), hours)
        found = dict(
            zip(("low", "high", "status", "second_try"), map(np.array, zip(*rows, strict=True)), strict=True)
        )
        return found | {"node_days": node_days, "curve": curve}

    def _values(self, added: Vector, wanted: Vector, swing: float, node_days: Vector) -> Vector:
        share = shares(added, wanted)
        share[share <= min(swing, 10 * (1 - FULL_SERVICE))] = 0
        values = self.measures.values(max(added.sum(), 0) / self.follower.daily_volume, share, node_days)
        return np.round([*values, *(days_to(service, share) for service, _ in self.goals)], _DECIMALS)

    def outages(self, damage: DamageSet, strong: Mask, runner: Runner, label: str = "") -> Outages:
        """`strong` says in which states the shaking cuts the power and starts the fires."""
        size = int(np.clip(_BLOCK_PIPES // len(self.follower.plan.pipes.tie), *_BLOCK_STATES))
        items = [(damage.take(rows), strong[rows]) for rows in blocks(np.arange(len(damage)), size)]
        return Outages(self.measures.metrics, **runner.gather(self, items, label, add=["node_days", "curve"]))

    def of_failures(self, out: list[Index], runner: Runner, strong: bool = False) -> Vector:
        """The outage days with each of these sets of facilities failed, and nothing else."""
        failed = np.zeros((len(out), len(self.follower.plan.restoration_s)), dtype=bool)
        for row, facilities in enumerate(out):
            failed[row, facilities] = True
        states = replace(undamaged().take(np.zeros(len(out), dtype=int)), failed=failed)
        return self.outages(states, np.full(len(out), strong), runner, "Tanks and pumps, one by one").low[
            :, 0
        ]


def goals_of(goals: list[Goal]) -> tuple[tuple[float, float], ...]:
    return tuple((goal.percent / 100, goal.days) for goal in goals)
