"""Invented water networks of any size."""

from pathlib import Path

import networkx as nx
import numpy as np

from tests.builders import write_inp

_SIDE = 20  # junctions along a district
_BLOCK_M = 150


def town(path: Path, pipes: int) -> Path:
    """Districts with about as many loops as real ones, each with a source, joined in a grid by
    trunk mains.
    """
    rng, count = np.random.default_rng(pipes), max(1, round(pipes / 492))
    across = int(np.ceil(np.sqrt(count)))
    rows: dict[str, list] = {"junctions": [], "reservoirs": [], "pipes": [], "coordinates": []}

    def lay(start: str, end: str, length_m: float, diameter_mm: float) -> None:
        rows["pipes"].append((f"P{len(rows['pipes'])}", start, end, length_m, diameter_mm, 110))

    for district in range(count):
        streets = nx.grid_2d_graph(_SIDE, _SIDE)
        main = {edge for edge in streets.edges if any(edge[0][k] == edge[1][k] == _SIDE // 2 for k in (0, 1))}
        nx.set_edge_attributes(
            streets, {edge: 0 if edge in main else rng.random() for edge in streets.edges}, "weight"
        )
        kept = nx.minimum_spanning_tree(streets)
        kept.add_edges_from(edge for edge in streets.edges if rng.random() < 0.25)
        corner = np.array(divmod(district, across)) * _SIDE
        for i, j in streets:
            rows["junctions"].append((f"{district}_{i}_{j}", round(rng.uniform(0, 20), 1), 0.25))
            rows["coordinates"].append((f"{district}_{i}_{j}", *(corner + np.array([i, j])) * _BLOCK_M))
        for u, v in kept.edges:
            lay(
                *(f"{district}_{i}_{j}" for i, j in (u, v)), _BLOCK_M, 300 if {(u, v), (v, u)} & main else 150
            )
        middle = f"{district}_{_SIDE // 2}_{_SIDE // 2}"
        rows["reservoirs"].append((f"R{district}", 60))
        rows["coordinates"].append((f"R{district}", *(corner + _SIDE // 2 + 0.5) * _BLOCK_M))
        lay(f"R{district}", middle, 100, 350)
        if district % across:
            lay(f"{district - 1}_{_SIDE // 2}_{_SIDE - 1}", f"{district}_{_SIDE // 2}_0", _BLOCK_M, 300)
        if district >= across:
            lay(f"{district - across}_{_SIDE - 1}_{_SIDE // 2}", f"{district}_0_{_SIDE // 2}", _BLOCK_M, 300)
    return write_inp(path, **rows)
