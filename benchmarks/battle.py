"""Scenario 1 of the Battle of Post-Disaster Response and Restoration, under the Battle's rules.

netres's crews plan on the native engine. EPANET then replays their work, and the six measures come from that.
"""

from dataclasses import replace
from typing import Any, get_args

import numpy as np

from benchmarks.common import DATA, show
from netres.recovery.settings import Order
from netres.recovery.timeline.job import new_job, no_crews
from netres.recovery.timeline.layout import NOW, WANTED
from tests.recovery.battle import battle

TEAM = {  # the sums of team_trace.txt, as the data's README gives them
    "hospitals and fires under half, min": 675,
    "last at or under 95 %, min": 3195,
    "share not served, min": 255.5,
    "a node under half, mean min": 182.7,
    "nodes so for 8 h": 103,
    "water lost, m³": 77_277,
}


class Scorer:
    def __init__(self, follower: Any) -> None:
        self.follower, customers = follower, len(follower.customers.nodes)
        self.under_half, self.run, self.longest = np.zeros((3, customers))
        self.key_minutes = self.last_low = self.not_served = 0.0

    def __call__(self, job: Any, span_s: float) -> None:
        seen, events, minutes, now = job.seen, job.events, span_s / 60, job.ledger.clock[NOW]
        operation = self.follower.fallback.operation
        use = (operation.base_demand_m3_s @ operation.multipliers(int(now)))[self.follower.customers.nodes]
        low, share = seen.lack > use / 2, seen.lack.sum() / seen.totals[WANTED]
        fires_low = np.sum(events.burning & (seen.fire_flow < events.fire_m3_s / 2))
        self.key_minutes += minutes * (low[self.follower.plan.critical.to_numpy()].sum() + fires_low)
        self.last_low = now / 60 + minutes if share >= 0.05 else self.last_low
        self.not_served += minutes * share
        self.under_half += minutes * low
        self.run = (self.run + minutes) * low
        self.longest = np.maximum(self.longest, self.run)

    def measures(self, lost_m3: float) -> dict[str, float]:
        found = (
            self.key_minutes,
            self.last_low,
            self.not_served,
            self.under_half.mean(),
            np.sum(self.longest >= 480),
        )
        return dict(zip(TEAM, (*found, lost_m3), strict=True))


def play(order: str) -> dict[str, float]:
    follower, job_of = battle(DATA, 168, order=order)
    follower.engine.play(planned := job_of(follower))
    events, scorer = job_of(follower).events, Scorer(follower)
    events.shut_s[:], events.mended_s[:] = planned.events.shut_s, planned.events.mended_s
    replay = new_job(no_crews(planned.crews.customers), planned.damage, events, planned.horizon)
    replace(follower.fallback, step_s=900).play(replay, scorer)
    own = 60 * np.sum(planned.ledger.lost[:168] / planned.ledger.wanted[:168])
    return scorer.measures(replay.ledger.leaked[0]) | {
        "native: not served": own,
        "done, h": planned.events.mended_s.max() / 3600,
    }


if __name__ == "__main__":
    show(
        "The Battle's six measures; less is better",
        {"the team": TEAM} | {order: play(order) for order in get_args(Order)},
    )
