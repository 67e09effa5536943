"""Small inputs, built in code, that many tests share."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import netres
from netres.damage.leaks import leak_sizes
from netres.damage.states import given_damage
from netres.performance.choosing import choose_performance
from netres.performance.settings import PerformanceSettings
from netres.recovery.choosing import choose_follower
from netres.recovery.settings import RecoverySettings
from netres.recovery.timeline.job import fixed_horizon

ROOT = Path(__file__).resolve().parents[1]
FAULTS = ROOT / "hazards" / "bay-area-faults.geojson"
SAN_JOSE = [-121.90, 37.32]
NODE_SECTIONS = ("junctions", "reservoirs", "tanks")  # EPANET needs them before the links
REFERENCE_NETWORKS = [
    *[
        "Net3",
        "Net6",
        "alameda_pyrecodes",
        "balerma_BIN_nonutf8",
        "bwndma",
        "bwsn1",
        "bwsn2",
        "cheung_emitters",
    ],
    *[
        "ctown",
        "exnet",
        "gpv_2prvs_aquis",
        "ky10",
        "ky17",
        "ky4",
        "ltown",
        "micropolis",
        "modena_MOD_nulpadded",
    ],
    *["net1_pbv", "v23_valves_pcv"],
]


def reference_network(data, name):
    path = data / "epanet" / f"{name}.inp"
    return netres.read_network(path if path.exists() else f"wntr:{name}", default_material="CI")


def reference_states(data, name):
    damage = pd.read_csv(data / "damage-states" / f"{name}.damage.csv", dtype={"pipe": str})
    return damage, pd.read_csv(data / "damage-states" / f"{name}.expected.csv", index_col="state")


def random_states(network, count, least_per_km=0.01, most_per_km=1.0, seed=0, placed=False):
    """Damage at the middle of each damaged pipe or, if `placed`, any number of repairs anywhere along it."""
    rng = np.random.default_rng(seed)
    km, sizes = network.column("length_m") / 1000, leak_sizes(network.pipes)
    rates = np.exp(rng.uniform(np.log(least_per_km), np.log(most_per_km), count))
    hit = [np.flatnonzero(rng.random(len(km)) < -np.expm1(-rate * km)) for rate in rates]
    hit = [np.repeat(np.arange(len(km)), rng.poisson(rate * km)) for rate in rates] if placed else hit
    state, pipe = np.repeat(np.arange(count), [len(pipes) for pipes in hit]), np.concatenate(hit)
    area, broken = sizes.draw(pipe, rng.random(len(pipe))), rng.random(len(pipe)) < 0.2
    return given_damage(count, state, pipe, area, broken, rng.random(len(pipe)) if placed else 0.5)


def damage_table(*rows):
    return pd.DataFrame(rows, columns=["state", "pipe", "leak_area_m2", "broken"])


def write_inp(path, options="", **sections):
    """An EPANET file in L/s. Each section is a list of rows."""
    parts = [
        f"[{name.upper()}]\n" + "\n".join(" ".join(map(str, row)) for row in rows)
        for name, rows in sorted(sections.items(), key=lambda item: item[0] not in NODE_SECTIONS)
    ]
    path.write_text("\n\n".join([*parts, f"[OPTIONS]\nUNITS LPS\n{options}", "[END]\n"]), encoding="utf-8")
    return path


def two_pipe_inp(path, ids=("1", "2"), **more):
    """Reservoir R at 60 m, then junctions A and B in a row, each taking 10 L/s."""
    sections = {
        "junctions": [("A", 10, 10), ("B", 10, 10)],
        "reservoirs": [("R", 60)],
        "pipes": [(ids[0], "R", "A", 1000, 300, 100), (ids[1], "A", "B", 2000, 200, 100)],
        "coordinates": [("R", 0, 0), ("A", 10, 0), ("B", 30, 0)],
    }
    return write_inp(path, **sections | more)


def pipe_table(edges, length_m=1000.0, **columns):
    table = pd.DataFrame(edges, columns=["start_node", "end_node"]).assign(
        length_m=length_m, diameter_m=0.2, material="CI"
    )
    return table.assign(pipe=[f"p{k}" for k in range(len(table))], **columns)


def grid_network(side=6, step=0.004, corner=(-121.91, 37.31), **columns):
    """A square grid on the map, fed from one corner."""
    cells = [(i, j) for i in range(side) for j in range(side)]
    nodes = pd.DataFrame({"node": [f"{i}_{j}" for i, j in cells]})
    nodes[["lon", "lat"]] = np.array(cells) * step + corner
    edges = [
        (f"{i}_{j}", f"{i + a}_{j + b}")
        for i, j in cells
        for a, b in ((1, 0), (0, 1))
        if max(i + a, j + b) < side
    ]
    return netres.read_network(
        pipe_table(edges, **columns).drop(columns="length_m"), nodes=nodes, sources=["0_0"]
    )


def write_faults(path, *features):
    """Each feature is (coordinates, properties); the properties default to a vertical M 7 fault."""
    usual = {"name": "F", "dip": 90, "rake": 0, "top_km": 0, "bottom_km": 12, "floating": False}
    usual |= {"magnitudes": [7.0], "annual_rates": [0.01]}
    collection = [
        {
            "type": "Feature",
            "properties": usual | given,
            "geometry": {"type": "Polygon" if np.ndim(points) == 3 else "LineString", "coordinates": points},
        }
        for points, given in features
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": collection}))
    return path


def write_raster(path, values, west=-122.0, north=37.4, step=0.01, crs="EPSG:4326", nodata=None):
    import rasterio

    values = np.asarray(values, dtype="float32")
    transform = rasterio.Affine(step, 0, west, 0, -step, north)
    shape = {"height": values.shape[0], "width": values.shape[1], "count": 1, "dtype": "float32"}
    with rasterio.open(
        path, "w", driver="GTiff", crs=crs, transform=transform, nodata=nodata, **shape
    ) as raster:
        raster.write(values, 1)
    return path


def quick(network, hazard, **tables):
    """A study with few states."""
    damage = {"check_states": 200, "samples_per_map": 3} | tables.pop("damage", {})
    return {
        "network": network if isinstance(network, dict) else {"file": network},
        "hazard": hazard,
        "damage": damage,
    } | tables


def uniform(pgv_cm_s=60, **more):
    return {"kind": "uniform", "pgv_cm_s": pgv_cm_s, **more}


def scenario(**more):
    return {
        "kind": "scenario",
        "magnitude": 7.0,
        "epicentre": [-121.8, 37.3],
        "depth_km": 8,
        "rake": 0,
        "maps": 300,
        **more,
    }


def faults(**more):
    return {"file": FAULTS, "float_step_km": 30, "maps_per_rupture": 5, "subset": 30, **more}


NET3_STUDY = f"""
[network]
file = "wntr:Net3"
centre = {SAN_JOSE}
default_material = "CI"

[hazard]
file = "{FAULTS.as_posix()}"
float_step_km = 20
subset = 40

[damage]
samples_per_map = 5
check_states = 400

[retrofit]
schemes = ["optimised", "combined", "random"]
effort = 0.1
"""


RECOVERY_NETWORKS = ["Net3", "Net6", "bwsn1", "ctown", "ky4", "ltown", "micropolis", "modena_MOD_nulpadded"]


def recovery_states(data, name):
    """Damage with repair times, and EPANET's outage days over 72 hours."""
    damage = pd.read_csv(data / "recovery-states" / f"{name}.damage.csv", dtype={"pipe": str})
    expected = pd.read_csv(data / "recovery-states" / f"{name}.expected.csv", index_col="state")
    return damage, expected["outage_days"]


def follower_of(network, hours=None, performance=None, **keys):
    measuring = PerformanceSettings(**performance or {})
    follower = choose_follower(
        RecoverySettings(**keys), measuring, network, choose_performance(measuring, network)
    )
    if hours is None:
        return follower.until_recovered(730)
    return replace(follower, horizon=fixed_horizon(3600 * hours, follower.engine.steady))


def site(lon, lat, vs30=760, **more):
    """A table of one site or several, for `hazard_curves`."""
    lon = np.atleast_1d(lon)
    return pd.DataFrame({"site": range(len(lon)), "lon": lon, "lat": lat, "vs30": vs30, **more})


def level_at(levels, rates, periods):
    """Read off a hazard curve."""
    return np.exp(np.interp(np.log(periods), -np.log(np.maximum(rates, 1e-30)), np.log(levels)))
