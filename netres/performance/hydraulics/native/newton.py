"""The Newton loop of the global gradient method (Todini & Pilati 1988).

A step visits each part once, and does all its work while it is in the cache. A part that is on its laws
rests, and its straight lines stand in for it. A state is accepted only with every part up to date.
"""

import numpy as np

from netres.core.arrays import GOLDEN_STEP
from netres.core.jit import inline, inner
from netres.performance.hydraulics.native.compiling import merged
from netres.performance.hydraulics.native.devices import keep_within_bounds, linearise_devices
from netres.performance.hydraulics.native.factorisation import substitute_back
from netres.performance.hydraulics.native.layout import PINNED, Model, Parts, Solution, Work
from netres.performance.hydraulics.native.linear import reduce_part, solve_top, swap_border, unfold_cuts
from netres.performance.hydraulics.native.outlets import linearise_demands, linearise_orifices, update_outlets
from netres.performance.hydraulics.native.parts import members, span
from netres.performance.hydraulics.native.pipes import linearise_pipes
from netres.performance.hydraulics.native.storage import linearise_storage, update_storage

ENERGY_TOLERANCE = 1e-3  # m, on every link and outlet
MASS_TOLERANCE = 1e-5  # the sum of all imbalances, as a share of the total demand
_FULL_STEPS = 20
_SHORTEST_STEP, _STEP_RANGE = 0.2, 1.2  # of the later steps, as shares of a full one
_MOST_STEPS = 400
_WAKING_M = 0.05  # a part rests until a head on its border has moved this far

# The stages of a part.
_FRESH = 0  # not yet linearised
_LINEARISED = 1  # at the present heads
_REDUCED = 2  # linearised, off its laws and eliminated
_RESTING = 3  # eliminated when it was on its laws
_DUE = 4  # to follow its border


@inline
def _advance_link(solution: Solution, work: Work, link: int, length: float) -> None:
    node1, node2, flow = work.node1[link], work.node2[link], solution.flow
    target = work.base[link] + work.conductance[link] * (work.step[node1] - work.step[node2])
    work.drop[link] = solution.head[node1] - solution.head[node2]
    flow[link] = target if length == 1 else flow[link] + length * (target - flow[link])


@merged
def _advance(model: Model, solution: Solution, work: Work, part: int, length: float) -> None:
    """Move a part this share of the way to the linear solution. The top must have moved first."""
    parts, pattern, step = work.parts, model.pattern, work.step
    swap_border(parts, part, parts.pending, step)
    if part < len(parts.stage) - 1:
        first, last = np.int64(parts.division.node_start[part]), np.int64(parts.division.node_start[part + 1])
        substitute_back(pattern.start, pattern.row, work.lower, work.ground, step, first, last)
    unfold_cuts(model, solution, work, part)
    for place in members(parts.special, part):
        special = work.special[place]
        work.base[special] -= work.skew[place] * step[work.node2[special]]
    update_outlets(model, solution, work, part, length)
    update_storage(work, part, length)
    for link in span(parts.link_start, part):
        _advance_link(solution, work, link, length)
    for piece in members(parts.pieces, part):
        _advance_link(solution, work, piece, length)
    keep_within_bounds(model, solution, work, part)
    swap_border(parts, part, parts.pending, step)


@inline
def _linearise(model: Model, solution: Solution, work: Work, part: int, tolerance: float) -> bool:
    """Says whether any of the part's links and outlets is not yet on its law."""
    links, pieces = span(work.parts.link_start, part), members(work.parts.pieces, part)
    linearise_pipes(model.formula, links, solution, work)
    linearise_pipes(model.formula, pieces, solution, work)
    linearise_devices(model, solution, work, part)
    unsettled = linearise_demands(model, solution, work, part, tolerance)
    unsettled += linearise_orifices(model, solution, work, part, tolerance)
    unsettled += linearise_storage(model, solution, work, part, tolerance)
    for link in links:
        unsettled += not work.error[link] <= tolerance
    for piece in pieces:
        unsettled += not work.error[piece] <= tolerance
    return unsettled > 0


@inline
def _sweep(model: Model, solution: Solution, work: Work, length: float, tolerance: float) -> bool:
    """Bring up to date the parts that are fresh or due. Says whether all of those are on their laws."""
    stage, top, settled = work.parts.stage, len(work.parts.stage) - 1, True
    for turn in range(top + 1):
        part = turn - 1 if turn else top
        if stage[part] == _DUE:
            _advance(model, solution, work, part, length)
        elif stage[part] != _FRESH:
            continue
        stage[part] = _LINEARISED
        if _linearise(model, solution, work, part, tolerance):
            settled = False
            if part < top:
                reduce_part(model, solution, work, part)
                stage[part] = _REDUCED
    return settled


@inline
def _solve(model: Model, solution: Solution, work: Work) -> None:
    """Solve for the top's heads, and mark the parts that must follow them."""
    parts, top = work.parts, len(work.parts.stage) - 1
    for part in range(top):
        if parts.stage[part] == _LINEARISED:
            reduce_part(model, solution, work, part)
            parts.stage[part] = _RESTING
    solve_top(model, solution, work)
    parts.stage[top] = _DUE
    for part in range(top):
        due = parts.stage[part] == _REDUCED
        for place in span(parts.division.border_start, part):
            due |= not abs(parts.pending[place]) <= _WAKING_M
        if due:
            parts.stage[part] = _DUE


@inline
def _wake(parts: Parts) -> bool:
    """Says whether any part was resting."""
    found = False
    for part in range(len(parts.stage)):
        if parts.stage[part] == _RESTING:
            parts.stage[part], found = _DUE, True
    return found


@inner
def _imbalance(model: Model, solution: Solution, work: Work, links: int) -> float:
    nodes, excess = len(model.elevation), work.excess
    for node in range(nodes):
        excess[node] = -work.fixed[node] - work.wanted[node] * solution.share[node]
    for node in range(nodes, nodes + work.size[0]):
        excess[node] = 0.0
    for outlet in range(len(model.emitter) + work.size[0]):
        excess[work.outlet_node[outlet]] -= solution.outflow[outlet]
    for tank in range(len(work.storage.node)):
        excess[work.storage.node[tank]] -= work.storage.inflow[tank]
    for link in range(links):
        flow = solution.flow[link]
        excess[work.node1[link]] -= flow
        excess[work.node2[link]] += flow
    total = 0.0
    for node in range(nodes + work.size[0]):
        total += abs(excess[node]) * (work.floor[node] < PINNED)
    return total


@inner
def converge(model: Model, solution: Solution, work: Work, looseness: float) -> int:
    """Iterate until the energy and mass residuals are within tolerance. Returns the steps taken, or -1."""
    links, tolerance, length = len(model.node1) + work.size[0], looseness * ENERGY_TOLERANCE, 1.0
    for link in range(links):
        work.drop[link] = solution.head[work.node1[link]] - solution.head[work.node2[link]]
    for part in range(len(work.parts.stage)):
        work.parts.stage[part] = _FRESH
    for steps in range(_MOST_STEPS):
        while True:
            settled = _sweep(model, solution, work, length, tolerance)
            if not settled or not _wake(work.parts):
                break
        settled &= steps > 0 or looseness <= 1  # a rough solve must not overlook a small leak altogether
        if (
            settled
            and _imbalance(model, solution, work, links) <= looseness * MASS_TOLERANCE * model.total_demand
        ):
            return steps
        _solve(model, solution, work)
        if steps + 1 >= _FULL_STEPS:  # only full steps can be saved up
            _wake(work.parts)
        if steps >= _FULL_STEPS:  # steps of irregular length break any cycle of statuses
            length = min(1.0, _SHORTEST_STEP + _STEP_RANGE * (steps * GOLDEN_STEP % 1))
    return -1
