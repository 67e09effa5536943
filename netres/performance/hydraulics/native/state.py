"""Setting up one damage state: its cuts, and a first guess at its solution."""

import numpy as np

from netres.core.arrays import Mask, Vector
from netres.core.jit import inner
from netres.performance.hydraulics.cuts import SHORTEST_PIECE, Cuts
from netres.performance.hydraulics.native.compiling import merged
from netres.performance.hydraulics.native.layout import Model, Solution, Work

# For a first guess only: loss over resistance times flow squared, and the highest pressure in m.
_DARCY_FRICTION, _OTHER_FRICTION, _HIGHEST_PRESSURE = 0.025, 1.5, 300.0
_LEAST_BORE = 1e-6  # m²
# Likewise, the loss in the rest of the network, over the square of an orifice's flow per area of bore.
_FEEDING = 30.0  # s²/m


@inner
def copy(source: Vector, target: Vector, count: int) -> None:
    for place in range(count):
        target[place] = source[place]


@inner
def _copy_unknowns(model: Model, source: Solution, target: Solution, cuts: int) -> None:
    nodes, links = len(model.elevation), len(model.node1)
    copy(source.head, target.head, nodes + cuts)
    copy(source.live, target.live, nodes + cuts)
    copy(source.share, target.share, nodes)
    copy(source.flow, target.flow, links + cuts)
    copy(source.outflow, target.outflow, len(model.emitter) + cuts)


@inner
def copy_solution(model: Model, source: Solution, target: Solution, cuts: int) -> None:
    _copy_unknowns(model, source, target, cuts)
    copy(source.cut_link, target.cut_link, cuts)
    copy(source.cut_position, target.cut_position, cuts)
    copy(source.cut_of_link, target.cut_of_link, len(model.node1))


@inner
def _mend(model: Model, solution: Solution, work: Work) -> None:
    """Undo the last state."""
    for cut in range(work.size[0]):
        link = solution.cut_link[cut]
        work.node2[link], work.slot[link] = model.node2[link], model.slot[link]
        work.resistance[link], work.minor[link] = model.resistance[link], model.minor[link]
    for link in range(len(model.node1)):
        solution.cut_of_link[link] = -1
    for link in range(len(model.node1)):
        work.failed[link] = False
    for node in range(len(work.removed)):
        work.removed[node] = False
    work.size[0] = 0


@inner
def reset_links(model: Model, work: Work) -> None:
    """Undo what pressure controls have done."""
    for link in range(len(model.node1)):
        work.is_open[link] = model.is_open[link] & ~work.failed[link]
    copy(model.setting, work.setting, len(model.node1))


@merged
def _shorten(model: Model, work: Work, piece: int, link: int, share: float) -> None:
    share = max(share, SHORTEST_PIECE)
    work.resistance[piece], work.minor[piece] = model.resistance[link] * share, model.minor[link] * share
    work.slot[piece] = len(model.pattern.row)


@merged
def _cut(model: Model, solution: Solution, work: Work, cuts: Cuts, entry: int) -> None:
    """Cut what has so far been the last piece of the pipe."""
    cut, link, at = work.size[0], model.link_of_pipe[cuts.pipe[entry]], cuts.position[entry]
    work.size[0] += 1
    piece, node, outlet = len(model.node1) + cut, len(model.elevation) + cut, len(model.emitter) + cut
    if solution.cut_of_link[link] < 0:
        solution.cut_of_link[link], before, share = cut, link, at
    else:
        before, share = piece - 1, at - solution.cut_position[cut - 1]
    solution.cut_link[cut], solution.cut_position[cut], work.dry_after[cut] = link, at, cuts.dry_after[entry]
    work.node2[before], work.node1[piece], work.node2[piece] = node, node, model.node2[link]
    _shorten(model, work, before, link, share)
    _shorten(model, work, piece, link, 1 - at)
    work.roughness[piece], work.viscous[piece] = model.roughness[link], model.viscous[link]
    work.per_viscous[piece] = work.per_viscous[link]
    low, high = model.end_elevation[link, 0], model.end_elevation[link, 1]
    work.outlet_node[outlet], work.outlet_elevation[outlet] = node, low + at * (high - low)
    work.outlet_coefficient[outlet] = cuts.orifice[entry]


@merged
def _take_from(model: Model, solution: Solution, start: Solution, first: int, last: int) -> bool:
    """Take one pipe's values from the starting solution, if that has the same cuts on it."""
    link, nodes, links = solution.cut_link[first], len(model.elevation), len(model.node1)
    shift = start.cut_of_link[link] - first
    if start.cut_of_link[link] < 0 or last + shift > len(start.cut_link):
        return False
    for cut in range(first, last):
        known = cut + shift
        if start.cut_link[known] != link or start.cut_position[known] != solution.cut_position[cut]:
            return False
        solution.head[nodes + cut], solution.flow[links + cut] = (
            start.head[nodes + known],
            start.flow[links + known],
        )
        solution.outflow[len(model.emitter) + cut] = start.outflow[len(model.emitter) + known]
    return True


@merged
def _guess(model: Model, solution: Solution, work: Work, first: int, last: int) -> None:
    """Guess one pipe's values from the heads at its ends, taking each orifice as if it were alone."""
    link, emitters = solution.cut_link[first], len(model.emitter)
    friction = model.resistance[link] * (_DARCY_FRICTION if model.viscous[link] > 0 else _OTHER_FRICTION)
    friction += model.minor[link]
    feeding = _FEEDING / max(model.bore[link], _LEAST_BORE) ** 2
    near, far = solution.head[model.node1[link]], solution.head[model.node2[link]]
    gap = -1
    for cut in range(first, last):
        gap = cut if work.dry_after[cut] else gap
    inflow = solution.flow[link] if gap < 0 else 0.0
    for cut in range(first, last):
        at, coefficient = solution.cut_position[cut], work.outlet_coefficient[emitters + cut]
        if gap < 0:
            head, resistance, from_node1 = near + at * (far - near), friction * at * (1 - at) / 2, 1 - at
        elif cut <= gap:
            head, resistance, from_node1 = near, friction * at, 1.0
        else:
            head, resistance, from_node1 = far, friction * (1 - at), 0.0
        elevation = work.outlet_elevation[emitters + cut]
        resistance += feeding
        pressure = min(max(head - elevation, 0.0), _HIGHEST_PRESSURE) / (1 + resistance * coefficient**2)
        solution.head[len(model.elevation) + cut] = min(head, elevation + pressure)
        solution.outflow[emitters + cut] = coefficient * np.sqrt(pressure)
        inflow += from_node1 * solution.outflow[emitters + cut]
    solution.flow[link] = inflow
    for cut in range(first, last):
        inflow -= solution.outflow[emitters + cut]
        solution.flow[len(model.node1) + cut] = inflow


@inner
def load_state(
    model: Model, solution: Solution, work: Work, start: Solution, cuts: Cuts, state: int, failed: Mask
) -> None:
    _copy_unknowns(model, start, solution, 0)
    _mend(model, solution, work)
    end = cuts.start[state + 1]
    for entry in range(cuts.start[state], end):
        _cut(model, solution, work, cuts, entry)
        if entry + 1 == end or cuts.pipe[entry + 1] != cuts.pipe[entry]:
            first, last = solution.cut_of_link[model.link_of_pipe[cuts.pipe[entry]]], work.size[0]
            if not _take_from(model, solution, start, first, last):
                _guess(model, solution, work, first, last)
    for facility in range(len(failed)):
        if failed[facility] and model.facility_node[facility] >= 0:
            work.removed[model.facility_node[facility]] = True
        elif failed[facility]:
            work.failed[model.facility_link[facility]] = True
    reset_links(model, work)
