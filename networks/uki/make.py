"""Writes an invented water network near Uki, and invented station records. README.md states the rule."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

HERE = Path(__file__).parent
rng = np.random.default_rng(2016)
streets = nx.grid_2d_graph(28, 28)
for edge in streets.edges:
    streets.edges[edge]["weight"] = rng.random()
kept = nx.minimum_spanning_tree(streets)
kept.add_edges_from(edge for edge in streets.edges if rng.random() < 0.35)
name = {node: f"N{node[0]}-{node[1]}" for node in streets}
pipes = pd.DataFrame([(name[u], name[v]) for u, v in kept.edges], columns=["start_node", "end_node"])
pipes = pipes.assign(
    diameter_mm=rng.choice([75, 100], len(pipes)), material=rng.choice(["PVC", "DI"], len(pipes))
)
pipes.set_axis([f"P{k + 1}" for k in pipes.index]).to_csv(
    HERE / "pipes.csv", index_label="pipe", lineterminator="\n"
)

lon, lat = (np.array(list(streets)) * [0.0029, 0.0024] + [130.65, 32.61]).T
nodes = pd.DataFrame({"node": list(name.values()), "lon": lon, "lat": lat, "kind": "junction"}).round(5)
nodes.loc[rng.choice(len(nodes), 13, replace=False), "kind"] = "tank"
nodes.to_csv(HERE / "nodes.csv", index=False, lineterminator="\n")

lon, lat = (rng.uniform(0, 1, (12, 2)) * [0.12, 0.10] + [130.63, 32.59]).T
pgv_cm_s = 55 * np.exp(4 * (lat - 32.64) + rng.normal(0, 0.15, 12))
stations = pd.DataFrame(
    {"station": range(1, 13), "lon": lon, "lat": lat, "pgv_cm_s": pgv_cm_s.round(1)}
).round(4)
stations.to_csv(HERE / "stations.csv", index=False, lineterminator="\n")
