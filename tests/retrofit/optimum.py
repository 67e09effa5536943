"""Small networks of mains in pieces, whose best scheme is known by working out the risk of every one."""

from dataclasses import dataclass
from functools import reduce
from itertools import pairwise, product

import networkx as nx
import numpy as np
import pandas as pd

import netres
from tests.builders import pipe_table, quick, uniform


@dataclass(frozen=True)
class Case:
    """Node 0 is the source."""

    mains: list
    length_m: np.ndarray
    pieces: np.ndarray  # of each main
    demand: np.ndarray
    breaks_per_km: float

    def study(self, fraction, **retrofit):
        edges = [
            edge
            for k, ((a, b), count) in enumerate(zip(self.mains, self.pieces, strict=True))
            for edge in pairwise([str(a), *(f"{k}_{j}" for j in range(count - 1)), str(b)])
        ]
        names = sorted({node for edge in edges for node in edge})
        nodes = pd.DataFrame(
            {"node": names, "demand_m3_s": [0 if "_" in n else self.demand[int(n)] for n in names]}
        )
        pipes = pipe_table(edges, np.repeat(self.length_m / self.pieces, self.pieces))
        rate = 5 * self.breaks_per_km  # a fifth of the repairs are breaks
        return quick(
            netres.read_network(pipes, nodes=nodes, sources=["0"]),
            uniform(),
            damage={"repair_rate": lambda pgv, material, diameter_m: rate + 0 * pgv},
            retrofit={"schemes": ["optimised"], "budget_fraction": fraction, "frontier": []} | retrofit,
        )

    def risks(self):
        """The risk and the length of every scheme. Each has an axis for each main: its pieces bought."""
        loss = []
        for broken in product((False, True), repeat=len(self.mains)):
            graph = nx.Graph(main for main, out in zip(self.mains, broken, strict=True) if not out)
            graph.add_node(0)
            loss.append(
                1 - self.demand[list(nx.node_connected_component(graph, 0))].sum() / self.demand.sum()
            )
        risk = np.reshape(loss, [2] * len(self.mains))
        bought_m = [
            np.linspace(0, whole, count + 1) for whole, count in zip(self.length_m, self.pieces, strict=True)
        ]
        for own_m in bought_m:
            holds = np.exp(-self.breaks_per_km * (own_m[-1] - own_m) / 1000)
            risk = np.tensordot(risk, [holds, 1 - holds], (0, 0))
        return risk, reduce(np.add.outer, bought_m)

    def gap(self, fraction, chosen):
        """How much more risk these pipes leave than the best that the budget could buy, as a share."""
        (risk, length_m), budget = self.risks(), fraction * self.length_m.sum() * (1 + 1e-9)
        own = tuple(np.add.reduceat(np.asarray(chosen, dtype=int), np.cumsum(self.pieces) - self.pieces))
        assert length_m[own] <= budget
        return risk[own] / risk[length_m <= budget].min() - 1


def random_case(seed, nodes=8, loops=3, most_pieces=1, breaks_per_km=0.05):
    rng = np.random.default_rng(seed)
    mains = [(int(rng.integers(k)), k) for k in range(1, nodes)]
    mains += [tuple(rng.choice(nodes, 2, replace=False).tolist()) for _ in range(loops)]
    length_m, demand = rng.uniform(1000, 9000, len(mains)), np.r_[0, rng.uniform(0.1, 1, nodes - 1)]
    return Case(mains, length_m, rng.integers(1, most_pieces + 1, len(mains)), demand, breaks_per_km)


def series_case(seed):
    """A main of 5 km has 2.5 breaks, so that no piece of it gains much alone."""
    return random_case(seed, nodes=7, loops=1, most_pieces=9, breaks_per_km=0.5)


def gap_of_search(case, fraction=0.35, **retrofit):
    return case.gap(fraction, netres.run(case.study(fraction, **retrofit)).pipes["in_optimised"])
