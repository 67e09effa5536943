"""Histories in EPANET's own loop of time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netres.network.epanet.hydraulic_model import HydraulicModel
from netres.network.epanet.operation import Operation
from netres.performance.hydraulics.damage_rules import Rules
from netres.recovery.engines.base import Customers, HistoryEngine, Parts
from netres.recovery.engines.epanet_model import EditedModel
from netres.recovery.timeline.layout import DOUBT, HOUR_S, NOW, SKIPPED, STORED, WANTED, Job
from netres.recovery.timeline.loop import FROM_PYTHON


@dataclass(frozen=True)
class EpanetHistories(HistoryEngine):
    model: HydraulicModel
    operation: Operation
    rules: Rules
    customers: Customers
    parts: Parts
    step_s: int = 300
    accuracy: float = 1e-5
    # EPANET's steps can collapse to a second at an empty tank. Past this many trials, and so many more for
    # each
    # hour, the rest of the history is left unsolved.
    trials: tuple[int, int] = (20_000, 600)

    def play(self, job: Job, watch: Callable[[Job, float], None] | None = None) -> None:
        """`watch` is shown each step, with its length."""
        edited = EditedModel(self.model, self.operation, self.rules, self.customers, self.parts, job)
        edited.accuracy = self.accuracy
        while (left_s := round(self.rules.hour * HOUR_S) - edited.time_s) > 0:
            edited.solve()
            edited.advance(min(left_s, self.step_s))
        edited.empty_wrecked_tanks()
        edited.trials = 0
        job.seen.totals[STORED], steps, clock = edited.stored_m3(), 0, job.ledger.clock
        given_up = False
        while span_s := FROM_PYTHON.begin(job):
            if job.events.changed[0] or not steps:
                edited.apply_events()
            steps += 1
            given_up |= (
                edited.trials > self.trials[0] + self.trials[1] * (clock[NOW] - clock[SKIPPED]) / HOUR_S
            )
            self._observe(job, edited, not given_up and edited.solve())
            span_s = FROM_PYTHON.respond(job, span_s if given_up else min(span_s, float(self.step_s)))
            if span_s and not given_up:
                span_s = float(edited.advance(round(span_s)))
                job.seen.totals[STORED] = edited.stored_m3()
            if watch:
                watch(job, span_s)
            FROM_PYTHON.end(job, span_s)
        edited.project.close()

    def _observe(self, job: Job, edited: EditedModel, solved: bool) -> None:
        seen, nodes, live = job.seen, self.customers.nodes, edited.live
        use = np.maximum(edited.use_m3_s()[nodes], 0)
        share = edited.shares() * live if solved else live
        seen.lack[:] = use * (1 - share[nodes])
        seen.totals[WANTED], seen.totals[DOUBT] = use.sum(), 0.0 if solved else use @ live[nodes]
        seen.outflow[:] = edited.outflows_m3_s() if solved else 0.0
        seen.fire_flow[:] = solved * job.events.burning * job.events.fire_m3_s * share[job.events.fire_node]
