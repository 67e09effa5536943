"""The Newton loop of the global gradient method (Todini & Pilati 1988)."""

from netres.core.arrays import GOLDEN_STEP
from netres.core.jit import inner
from netres.performance.hydraulics.native.devices import keep_within_bounds, linearise_devices
from netres.performance.hydraulics.native.factorisation import solve_linear
from netres.performance.hydraulics.native.layout import PINNED, Model, Solution, Work
from netres.performance.hydraulics.native.outlets import linearise_demands, linearise_orifices, update_outlets
from netres.performance.hydraulics.native.pipes import linearise_pipes
from netres.performance.hydraulics.native.storage import linearise_storage, update_storage

ENERGY_TOLERANCE = 1e-3  # m, on every link and outlet
MASS_TOLERANCE = 1e-5  # the sum of all imbalances, as a share of the total demand
_FULL_STEPS = 20
_SHORTEST_STEP, _STEP_RANGE = 0.2, 1.2  # of the later steps, as shares of a full one
_MOST_STEPS = 400


@inner
def _linearise(model: Model, solution: Solution, work: Work, links: int, tolerance: float) -> int:
    """Returns how many links and outlets are not yet on their laws."""
    linearise_pipes(model.formula, links, solution, work)
    linearise_devices(model, solution, work)
    unsettled = linearise_demands(model, solution, work, tolerance) + linearise_orifices(
        model, solution, work, tolerance
    )
    unsettled += linearise_storage(model, solution, work, tolerance)
    for link in range(links):
        unsettled += not work.error[link] <= tolerance
    return unsettled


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
        excess[work.node1[link]] -= solution.flow[link]
        excess[work.node2[link]] += solution.flow[link]
    total = 0.0
    for node in range(nodes + work.size[0]):
        total += abs(excess[node]) if work.floor[node] < PINNED else 0.0
    return total


@inner
def _advance(model: Model, solution: Solution, work: Work, links: int, length: float) -> None:
    flow, step, head = solution.flow, work.step, solution.head
    for place in range(work.size[1]):
        link = work.special[place]
        work.base[link] -= work.skew[place] * step[work.node2[link]]
    update_outlets(model, solution, work, length)
    update_storage(work, length)
    for link in range(links):
        node1, node2 = work.node1[link], work.node2[link]
        flow[link] += length * (
            work.base[link] + work.conductance[link] * (step[node1] - step[node2]) - flow[link]
        )
        work.drop[link] = head[node1] - head[node2]
    keep_within_bounds(model, solution, work)


@inner
def converge(model: Model, solution: Solution, work: Work, looseness: float) -> int:
    """Iterate until the energy and mass residuals are within tolerance. Returns the steps taken, or -1."""
    links = len(model.node1) + work.size[0]
    for link in range(links):
        work.drop[link] = solution.head[work.node1[link]] - solution.head[work.node2[link]]
    for steps in range(_MOST_STEPS):
        settled = _linearise(model, solution, work, links, looseness * ENERGY_TOLERANCE) == 0
        settled &= steps > 0 or looseness <= 1  # a rough solve must not overlook a small leak altogether
        if (
            settled
            and _imbalance(model, solution, work, links) <= looseness * MASS_TOLERANCE * model.total_demand
        ):
            return steps
        solve_linear(model, solution, work, links)
        # Steps of irregular length break any cycle of statuses.
        length = (
            1.0 if steps < _FULL_STEPS else min(1.0, _SHORTEST_STEP + _STEP_RANGE * (steps * GOLDEN_STEP % 1))
        )
        _advance(model, solution, work, links, length)
    return -1
