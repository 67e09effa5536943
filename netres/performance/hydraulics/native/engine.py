"""The native engine, as Python sees it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from netres.damage.states import DamageSet, undamaged
from netres.network.epanet.hydraulic_model import Period
from netres.performance.engine import Engine, Outcome
from netres.performance.hydraulics.damage_rules import Rules
from netres.performance.hydraulics.native import build, workspace
from netres.performance.hydraulics.native.driver import Block, new_block, solve_block
from netres.performance.hydraulics.native.layout import Model, Solution

_FINE = 0.01  # times the usual tolerances, for the undamaged solution, which every state starts from


@dataclass(frozen=True)
class NativeEngine(Engine):
    model: Model
    start: Solution  # the undamaged solution
    fallback: Engine | None

    def solve(self, damage: DamageSet, service_only: bool = False) -> Outcome:
        block, _ = self.run(damage)
        outcome = Outcome(block.served, block.steps >= 0, block.negative, np.zeros(len(damage), dtype=bool))
        if self.fallback is not None and len(failed := np.flatnonzero(~outcome.solved)):
            second = self.fallback.solve(damage.take(failed))
            outcome.served[failed], outcome.solved[failed] = second.served, second.solved
            outcome.negative[failed], outcome.second_try[failed] = second.negative, True
        return outcome

    def run(self, damage: DamageSet, anchor: bool = False, looseness: float = 1.0) -> tuple[Block, Solution]:
        """The results, and the last state's whole solution."""
        block = new_block(self.model, damage)
        cuts = block.most_cuts
        solution, start = workspace.with_room(self.start, cuts), workspace.with_room(self.start, cuts)
        solve_block(
            self.model, solution, workspace.workspace(self.model, cuts), start, block, anchor, looseness
        )
        return block, solution


def native_engine(
    period: Period, rules: Rules, facilities: pd.DataFrame, fallback: Engine | None
) -> NativeEngine:
    model = build.build_model(period, rules, facilities)
    cold = NativeEngine(model._replace(removes_negative=False), workspace.cold_start(model), fallback)
    block, solution = cold.run(undamaged(), looseness=_FINE)
    return replace(cold, model=model, start=solution if block.steps[0] >= 0 else cold.start)
