"""The Newton loop of the global gradient method."""

from netres.core.jit import inner
from netres.performance.hydraulics.native.devices import keep_within_bounds, linearise_devices
from netres.performance.hydraulics.native.factorisation import solve_linear
from netres.performance.hydraulics.native.layout import PINNED, Model, Solution, Work
from netres.performance.hydraulics.native.outlets import linearise_demands, linearise_orifices, update_outlets
from netres.performance.hydraulics.native.pipes import linearise_pipes

ENERGY_TOLERANCE = 1e-3  # m, on every link and outlet
MASS_TOLERANCE = 1e-5  # the sum of all imbalances, as a share of the total demand
_FULL_STEPS = 20
_MOST_STEPS = 400


@inner
def _linearise(model: Model, solution: Solution, work: Work, links: int, tolerance: float) -> int:
    """Returns how many links and outlets are not yet on their laws."""
    linearise_pipes(model.formula, links, solution, work)
    linearise_devices(model, solution, work)
    unsettled = linearise_demands(model, solution, work, tolerance) + linearise_orifices(
        model, solution, work, tolerance
    )
    for link in range(links):
        unsettled += not work.error[link] <= tolerance
    return unsettled


@inner
def _imbalance(model: Model, solution: Solution, work: Work, links: int) -> float:
    nodes, excess = len(model.elevation), work.excess
    for node in range(nodes):
        excess[node] = -work.fixed[node] - work.wanted[node] * solution.share[node]
    for node in range(nodes, nodes + 2 * work.size[0]):
        excess[node] = 0.0
    for outlet in range(len(model.emitter) + 2 * work.size[0]):
        excess[work.outlet_node[outlet]] -= solution.outflow[outlet]
    for link in range(links):
        excess[work.tail[link]] -= solution.flow[link]
        excess[work.head[link]] += solution.flow[link]
    total = 0.0
    for node in range(nodes + 2 * work.size[0]):
        total += abs(excess[node]) if work.floor[node] < PINNED else 0.0
    return total


@inner
def _advance(model: Model, solution: Solution, work: Work, links: int, length: float) -> None:
    flow, step, level = solution.flow, work.step, solution.level
    for place in range(work.size[1]):
        link = work.special[place]
        work.base[link] -= work.skew[place] * step[work.head[link]]
    update_outlets(model, solution, work, length)
    for link in range(links):
        tail, head = work.tail[link], work.head[link]
        flow[link] += length * (
            work.base[link] + work.conductance[link] * (step[tail] - step[head]) - flow[link]
        )
        work.drop[link] = level[tail] - level[head]
    keep_within_bounds(model, solution, work)


@inner
def converge(model: Model, solution: Solution, work: Work, looseness: float) -> int:
    """Iterate until the energy and mass residuals are within tolerance. Returns the steps taken, or -1."""
    links = len(model.tail) + work.size[0]
    for link in range(links):
        work.drop[link] = solution.level[work.tail[link]] - solution.level[work.head[link]]
    for steps in range(_MOST_STEPS):
        settled = _linearise(model, solution, work, links, looseness * ENERGY_TOLERANCE) == 0
        settled &= steps > 0 or looseness <= 1  # a rough solve must not overlook a small leak altogether
        if (
            settled
            and _imbalance(model, solution, work, links) <= looseness * MASS_TOLERANCE * model.total_demand
        ):
            return steps
        solve_linear(model, work, links)
        # Steps of irregular length break any cycle of statuses.
        length = 1.0 if steps < _FULL_STEPS else min(1.0, 0.2 + 1.2 * (steps * 0.618034 % 1))
        _advance(model, solution, work, links, length)
    return -1
