"""The native engine of histories, as Python sees it."""

from dataclasses import dataclass, replace

import numpy as np

from netres.core.arrays import Index, Vector
from netres.network.epanet.hydraulic_model import Period
from netres.network.epanet.operation import Operation
from netres.performance.hydraulics.cuts import Cuts
from netres.performance.hydraulics.damage_rules import Rules
from netres.performance.hydraulics.native.layout import Model, Solution
from netres.performance.hydraulics.native.workspace import cold_start, with_room, workspace
from netres.recovery.engines.base import Customers, HistoryEngine, Parts
from netres.recovery.engines.native.build import build_plant, volume_at
from netres.recovery.engines.native.driver import follow
from netres.recovery.engines.native.layout import TIME, Plant, Running
from netres.recovery.timeline.job import fixed_horizon, undamaged_job
from netres.recovery.timeline.layout import HOUR_S, Job


@dataclass(frozen=True)
class NativeHistories(HistoryEngine):
    plant: Plant
    tanks: Index
    # The undamaged network as the earthquake strikes:
    model: Model
    solution: Solution
    volume: Vector
    time_s: float

    def play(self, job: Job) -> Running:
        cuts = len(job.damage.pipe) + int(job.damage.severs.sum())
        model = self.model._replace(
            **{n: getattr(self.model, n).copy() for n in ("demand", "is_open", "setting", "pump")}
        )
        running = Running(
            model=model,
            solution=with_room(self.solution, cuts),
            work=workspace(model, cuts, self.tanks),
            last=with_room(self.solution, cuts),
            volume=self.volume.copy(),
            use=np.zeros(len(model.demand)),
            multiplier=np.zeros(len(self.plant.patterns.start) - 1),
            tallies=np.array([self.time_s, 0, 0, 0, 0, 0], dtype=float),
            cuts=Cuts(
                np.zeros(2, np.int64),
                np.zeros(cuts, np.int32),
                np.zeros(cuts),
                np.zeros(cuts),
                np.zeros(cuts, bool),
            ),
            entry_of_cut=np.zeros(cuts, np.int64),
            shut=np.zeros(max(self.plant.segment_of_node.max(), self.plant.segment_of_link.max()) + 1, bool),
            winner=np.zeros(len(model.kind) * bool(len(self.plant.logic.actions)), np.int64),
        )
        follow(self.plant, running, self.solution, job)
        return running


def native_histories(
    period: Period, operation: Operation, rules: Rules, customers: Customers, parts: Parts
) -> NativeHistories:
    """`period` is the model's first. It is run undamaged from then until the hour of the earthquake."""
    model, plant = build_plant(period, operation, rules, customers, parts)
    tanks = model.node_place[np.array([tank.node for tank in operation.tanks], dtype=int)]
    volume = np.array(
        [volume_at(tank, period.source_head_m[tank.node]) for tank in operation.tanks], dtype=float
    )
    cold = cold_start(model)
    model.source_head[tanks] = np.nan
    engine = NativeHistories(plant, tanks, model, cold, volume, 0.0)
    if before_s := round(rules.hour * HOUR_S):
        then = engine.play(undamaged_job(customers.nodes, fixed_horizon(before_s)))
        return NativeHistories(plant, tanks, then.model, then.solution, then.volume, then.tallies[TIME])
    return replace(engine, solution=engine.play(undamaged_job(customers.nodes, fixed_horizon(1))).solution)
