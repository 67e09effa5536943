"""Solving a block of damage states: the one kernel that Python calls."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from netres.core.arrays import Index, Mask, Matrix
from netres.core.jit import inline, inner, source_stamp
from netres.damage.states import DamageSet
from netres.io.units import FOOT_M
from netres.performance.hydraulics.cuts import Cuts, cuts_of
from netres.performance.hydraulics.damage_rules import NEGATIVE_M
from netres.performance.hydraulics.native.compiling import entry_kernel, merged
from netres.performance.hydraulics.native.layout import PIPE, Model, Solution, Work
from netres.performance.hydraulics.native.newton import MASS_TOLERANCE, converge
from netres.performance.hydraulics.native.reach import find_live
from netres.performance.hydraulics.native.state import copy_solution, load_state, reset_links

_CONTROL_TOLERANCE_M = 0.0005 * FOOT_M  # EPANET's
_MOST_CONTROL_ROUNDS = 30
_NO_FLOW = 0.1 * MASS_TOLERANCE  # as a share of the total demand


class Block(NamedTuple):
    cuts: Cuts
    watched: Index  # nodes
    failed: Mask
    heads: Matrix  # out: states × watched
    served: Matrix  # out: states × customers
    steps: Index  # out: -1 for a state that did not converge
    negative: Index  # out: junctions with negative pressure

    @property
    def most_cuts(self) -> int:
        return int(np.diff(self.cuts.start).max(initial=0))

    def rows(self, first: int, last: int) -> "Block":
        """A view of some of its states."""
        cuts = self.cuts._replace(start=self.cuts.start[first : last + 1])
        return Block(cuts, self.watched, *(values[first:last] for values in self[2:]))


def new_block(model: Model, damage: DamageSet, watched: Index | None = None) -> Block:
    watched, states = np.array([] if watched is None else watched, dtype=np.int64), len(damage)
    return Block(
        cuts_of(damage, model.bore[model.link_of_pipe]),
        watched,
        np.ascontiguousarray(damage.failed),
        np.empty((states, len(watched))),
        np.empty((states, len(model.customers)), dtype=np.float32),
        *np.empty((2, states), dtype=np.int64),
    )


@inner
def apply_controls(model: Model, solution: Solution, work: Work) -> bool:
    """Act on the controls that pressures set off, and say whether anything changed."""
    changed = False
    for place in range(len(model.controls)):
        row = model.controls[place]
        link, node, opens, setting = int(row[0]), int(row[1]), row[4] > 0, row[5]
        if (
            work.failed[link]
            or work.removed[node]
            or row[2] * (solution.head[node] - row[3]) < -_CONTROL_TOLERANCE_M
        ):
            continue
        same_setting = model.kind[link] == PIPE or setting == work.setting[link]
        same_setting |= np.isnan(setting) and np.isnan(work.setting[link])
        changed |= opens != work.is_open[link] or not same_setting
        work.is_open[link], work.setting[link] = opens, setting
    return changed


@inline
def _is_negative(model: Model, solution: Solution, node: int) -> bool:
    low = solution.head[node] - model.elevation[node] < NEGATIVE_M
    return low & solution.live[node] & np.isnan(model.source_head[node])


@merged
def _most_negative(model: Model, solution: Solution) -> int:
    """The junction with the most negative pressure, or -1 if none is negative."""
    worst, lowest = -1, NEGATIVE_M
    for node in range(len(model.elevation)):
        pressure = solution.head[node] - model.elevation[node]
        if pressure < lowest and _is_negative(model, solution, node):
            worst, lowest = node, pressure
    return worst


@inner
def _carries_flow(model: Model, solution: Solution, work: Work, node: int) -> bool:
    for arc in range(model.arc_start[node], model.arc_start[node + 1]):
        link = model.arc_link[arc] // 2
        if model.arc_link[arc] % 2 and solution.cut_of_link[link] >= 0:
            link = len(model.node1) + solution.cut_of_link[link]
            while work.node2[link] != node:
                link += 1
        if abs(solution.flow[link]) > _NO_FLOW * model.total_demand:
            return True
    return False


@inner
def _remove_negative(model: Model, solution: Solution, work: Work) -> bool:
    """Remove junctions, most negative first, up to the first whose loss changes the flows."""
    any_removed = False
    while True:
        worst = _most_negative(model, solution)
        if worst < 0:
            return any_removed
        any_removed = work.removed[worst] = True
        solution.live[worst] = False
        if _carries_flow(model, solution, work, worst):
            return True


@inline
def _settle(model: Model, solution: Solution, work: Work, looseness: float) -> int:
    """Solve, act on controls and negative pressures, and solve again until nothing changes."""
    total = rounds = 0
    while rounds < _MOST_CONTROL_ROUNDS:
        find_live(model, solution, work)
        steps = converge(model, solution, work, looseness)
        if steps < 0:
            return -1
        total += steps
        if apply_controls(model, solution, work):
            rounds += 1
        elif model.removes_negative and _remove_negative(model, solution, work):
            rounds = 0
            reset_links(model, work)  # each solve is a new period, as it is for EPANET
        else:
            return total
    return -1


@inner
def _record(model: Model, solution: Solution, block: Block, state: int) -> None:
    served = block.served[state]
    for place in range(len(model.customers)):
        node = model.customers[place]
        served[place] = solution.live[node] * (1.0 if model.demand_driven else solution.share[node])
    negative = 0
    for node in range(len(model.elevation)):
        negative += _is_negative(model, solution, node)
    block.negative[state] = negative
    for place in range(len(block.watched)):
        block.heads[state, place] = solution.head[block.watched[place]]


def _entry_point(sources: str) -> Callable[..., None]:
    @entry_kernel
    def solve_block(
        model: Model,
        solution: Solution,
        work: Work,
        start: Solution,
        block: Block,
        anchor: bool,
        looseness: float,
    ) -> None:
        """Solve each state from `start`.

        With `anchor`, the first state's solution replaces it for the rest.
        """
        _ = sources
        for state in range(len(block.steps)):
            load_state(model, solution, work, start, block.cuts, state, block.failed[state])
            block.steps[state] = _settle(model, solution, work, 1.0 if anchor and state == 0 else looseness)
            _record(model, solution, block, state)
            if anchor and state == 0 and block.steps[0] >= 0:
                copy_solution(model, solution, start, work.size[0])

    return solve_block


solve_block = _entry_point(source_stamp(Path(__file__).parents[1]))
