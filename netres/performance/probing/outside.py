"""A solved state as a linear network, factorised once so that any district can be given its outside.

A district holds every node that its own are eliminated into. So the columns of the other nodes are the same
whichever district is kept, and what they pass on to it is a small sum (a Schur complement).
"""

from dataclasses import dataclass

import numpy as np

from netres.core.arrays import Index, Vector
from netres.core.jit import kernel
from netres.performance.hydraulics.native.layout import DARCY_WEISBACH, HAZEN_WILLIAMS, PIPE, PRV, Model
from netres.performance.probing.whole import Solved

# At little flow a pipe's law is nearly flat, and its tangent would promise too much to a large draw.
_LEAST_SPEED_M_S = 0.3
_MOST_CONDUCTANCE = 10.0  # m²/s
_DARCY_FRICTION = 0.025
_LEAST_SHARE, _LEAST_PRESSURE_M = 0.1, 1.0  # an outlet's slope is taken no nearer to dry than these
_FLOOR = 1e-12


def nominal_conductance(model: Model) -> Vector:
    """For each link, the most that it is credited with."""
    flow, power = _LEAST_SPEED_M_S * model.bore, 1.852 if model.formula == HAZEN_WILLIAMS else 2.0
    friction = model.resistance * (_DARCY_FRICTION if model.formula == DARCY_WEISBACH else 1.0)
    slope = power * friction * flow ** (power - 1) * (model.kind == PIPE) + 2 * model.minor * flow
    return 1 / (slope + 1 / _MOST_CONDUCTANCE)


@kernel
def _eliminate(
    start: Index, row: Index, joining: Vector, ground: Vector, lost: Vector, spare: Vector
) -> Vector:
    """Returns the inverse pivots. Each array is left as it stood when its node was eliminated."""
    inverse = np.empty(len(ground))
    for node in range(len(ground)):
        first, last = np.int64(start[node]), np.int64(start[node + 1])
        onward = joining[first:last].sum()
        inverse[node] = 1 / (ground[node] + onward)
        for entry in range(first, last):
            share, other = joining[entry] * inverse[node], row[entry]
            ground[other] += share * ground[node]
            lost[other] += share * lost[node]
            spare[other] = min(spare[other], spare[node] / (onward * inverse[node] + _FLOOR))
            target = np.int64(start[other])
            for later in range(entry + 1, last):
                while row[target] != row[later]:
                    target += 1
                joining[target] += share * joining[later]
    return inverse


@dataclass(frozen=True)
class Factors:
    joining: Vector  # per entry of the pattern: a conductance
    inverse: Vector  # per node, as are the rest
    ground: Vector  # the inflow that a metre's fall of head draws
    lost: Vector  # what that fall adds to the metric
    spare_m: Vector  # the fall that it can take before anyone who is eliminated into it goes short


def factorise(model: Model, conductance: Vector, ground: Vector, lost: Vector, spare_m: Vector) -> Factors:
    start, row = model.pattern.start, model.pattern.row
    joining, ground = np.bincount(model.slot, conductance, len(row)), ground + _FLOOR
    return Factors(joining, _eliminate(start, row, joining, ground, lost, spare_m), ground, lost, spare_m)


@dataclass(frozen=True)
class Outside:
    solved: Solved
    factors: Factors
    end_flow: Vector  # each link's flow at its node1, and then each one's at its node2


def linearised(model: Model, solved: Solved, parts: Vector, nominal: Vector) -> Outside:
    """`parts` is each customer's share of the metric. A damaged pipe leaks as if from its ends."""
    solution, work, nodes, links = solved.solution, solved.work, len(model.elevation), len(model.node1)
    head, live, cuts = solution.head[:nodes], solution.live[:nodes], np.arange(work.size[0])
    at_node1, at_node2 = solution.flow[:links], solution.flow[:links].copy()
    at_node2[solution.cut_link[cuts]] = solution.flow[links + cuts]  # a pipe's last cut is written last
    conductance, severed = np.minimum(work.conductance[:links], nominal), np.zeros(links, dtype=bool)
    severed[solution.cut_link[cuts[work.dry_after[cuts]]]] = True
    conductance[severed] = 0.0
    leaking = (at_node1 - at_node2) / 2
    escaping = np.bincount(model.node1, np.where(severed, at_node1, leaking), nodes)
    escaping += np.bincount(model.node2, np.where(severed, -at_node2, leaking), nodes)
    escaping += np.bincount(model.emitter_node, solution.outflow[: len(model.emitter)], nodes)
    ground = np.maximum(escaping, 0) / (2 * np.maximum(head - model.elevation, _LEAST_PRESSURE_M))

    share = solution.share[:nodes]
    slope = live * (share > 0) * (share < 1) * model.per_metre / (2 * np.maximum(share, _LEAST_SHARE))
    ground += work.wanted[:nodes] * slope + _MOST_CONDUCTANCE**3 * ~(live & np.isnan(model.source_head))
    ground[work.storage.node] += work.storage.slope
    holding = model.special[work.skew[: len(model.special)] != 0]  # pressure valves that are active
    conductance[holding] = 0.0
    ground[np.where(model.kind[holding] == PRV, model.node2[holding], model.node1[holding])] += (
        _MOST_CONDUCTANCE
    )

    counts = np.bincount(model.customers, parts, nodes)
    spare_m = np.where(
        (counts > 0) & live, np.maximum(head - model.dry_head - 1 / model.per_metre, 0), np.inf
    )
    factors = factorise(model, conductance, ground, counts * slope, spare_m)
    return Outside(solved, factors, np.append(at_node1, at_node2))
