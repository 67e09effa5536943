"""Writes invented materials, years, soils and liquefiable ground for WNTR's Net6. README.md has the rules."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

import netres

warnings.simplefilter("ignore", netres.NetresWarning)
network = netres.read_network("wntr:Net6")
middle = shapely.get_coordinates(shapely.centroid(network.lines))
length_m = network.pipes["length_m"].to_numpy()
offset = middle - np.average(middle, axis=0, weights=length_m)

# Each pipe's place, from 0 at the centre to 1 at the edge, counted in pipe length.
order = np.argsort(np.hypot(*offset.T), kind="stable")
outward = np.empty(len(order))
outward[order] = np.cumsum(length_m[order]) / length_m.sum()
year = np.round(1900 + 87.5 * outward + np.random.default_rng(6).uniform(-10, 10, len(order))).astype(int)
northward = pd.Series(offset[:, 1]).rank(pct=True)
pd.DataFrame(
    {
        "pipe": network.pipes.index,
        "material": np.where(year < 1970, "CI", "DI"),
        "year": year,
        "soil": np.select([northward > 2 / 3, northward > 1 / 3], ["high", "moderate"], "low"),
    }
).to_csv(Path(__file__).with_name("pipes.csv"), index=False, lineterminator="\n")

# A band of liquefiable ground, 1 km wide, from north to south through the middle of the network.
LON, LAT, HALF_WIDTH = -121.90, 37.32, 0.5 / (111.2 * np.cos(np.radians(37.32)))
band = shapely.box(round(LON - HALF_WIDTH, 4), LAT - 0.2, round(LON + HALF_WIDTH, 4), LAT + 0.2)
feature = {"type": "Feature", "properties": {"susceptibility": "high"}, "geometry": band.__geo_interface__}
text = json.dumps({"type": "FeatureCollection", "features": [feature]})
Path(__file__).with_name("liquefaction.geojson").write_text(f"{text}\n", encoding="utf-8")
