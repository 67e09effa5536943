"""Writes an invented sewer network and its invented liquefaction zones. README.md states the rule."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

HERE = Path(__file__).parent
SIDE, WEST, SOUTH, STEP = 68, -122.05, 37.30, 0.0018
rng = np.random.default_rng(4578)
streets = nx.grid_2d_graph(SIDE, SIDE)
for u, v in streets.edges:
    on_trunk = (u[0] == v[0] and u[0] % 11 == 1) or (u[1] == v[1] == SIDE - 1)
    streets.edges[u, v]["weight"] = 0.2 if on_trunk else rng.uniform(1, 3)
outfall = (SIDE // 2, SIDE - 1)
paths = nx.shortest_path(streets, target=outfall, weight="weight")
upstream = pd.Series([node for path in paths.values() for node in path]).value_counts().to_dict()
name = {node: "outfall" if node == outfall else f"M{node[0]}-{node[1]}" for node in streets}

rows = []
for node in (node for node in streets if node != outfall):
    diameter_mm = max(200, 50 * round(2.4 * upstream[node] ** 0.375))
    small, large = ["CSP", "VCP", "PVC", "HDPE"], ["RCP", "MONO", "BRICK", "CSP"]
    rows.append(
        {
            "pipe": f"S{len(rows) + 1}",
            "start_node": name[node],
            "end_node": name[paths[node][1]],
            "diameter_mm": diameter_mm,
            "depth_m": round(1.5 + diameter_mm / 400 + rng.uniform(0, 1.5), 1),
            "material": rng.choice(large if diameter_mm >= 600 else small, p=[0.6, 0.2, 0.15, 0.05]),
            "zone": "bay" if node[1] >= 56 else "flats" if node[1] >= 40 else "upland",
        }
    )
pd.DataFrame(rows).to_csv(HERE / "pipes.csv", index=False, lineterminator="\n")
lon, lat = ((np.array(list(streets)) + rng.uniform(-0.2, 0.2, (len(streets), 2))) * STEP + [WEST, SOUTH]).T
nodes = pd.DataFrame({"node": list(name.values()), "lon": lon, "lat": lat}).round(5)
nodes.to_csv(HERE / "nodes.csv", index=False, lineterminator="\n")

zones = []
for susceptibility, low, high in (("very high", 55.5, 70), ("moderate", 39.5, 55.5)):
    corners = np.array([[-2, low], [70, low], [70, high], [-2, high], [-2, low]]) * STEP + [WEST, SOUTH]
    geometry = {"type": "Polygon", "coordinates": [corners.round(5).tolist()]}
    zones.append({"type": "Feature", "properties": {"susceptibility": susceptibility}, "geometry": geometry})
(HERE / "liquefaction.geojson").write_text(
    json.dumps({"type": "FeatureCollection", "features": zones}) + "\n"
)
