"""Every key either changes the results, or is named in a warning that it has no effect. Never both.

A context is a tiny study, and a new value for each of some keys. A new key must join one, or be exempt.
"""

import json
import warnings
from contextlib import chdir
from copy import deepcopy

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import netres
from netres.core import notes
from netres.core.settings import Settings
from netres.network.settings import NetworkSettings
from netres.study.checking import check
from netres.study.settings import read_study
from tests.builders import damage_table, pipe_table, two_pipe_inp, uniform, write_faults, write_raster

EXEMPT = {
    "Study.format_version": "it has one value",
    "Study.precision": "whatever else is given, it decides which figures are called unresolved",
    "Study.encoding": "a fall-back, for files that are not Unicode",
    "NetworkSettings.encoding": "a fall-back, for files that are not Unicode",
    "NetworkSettings.default_material": "a fall-back, for blanks",
    "NetworkSettings.default_diameter_m": "a fall-back, for blanks",
    "AnyHazard.kind": "it chooses the other keys",
    "RecordSettings.kind": "it has one value",
    "FieldsHazard.site_distance_m": "a limit, which only refuses input",
    "ReportSettings.title": "it changes the page, and no table",
    "ReportSettings.units": "it changes the page, and no table",
}
ECHOES = {"settings", "warnings", "assumptions", "input_hashes", "performance", "seed"}  # in the summary

WEST, SOUTH = -121.95, 37.30
PLACES = {"T": (0, 0), "A": (0.02, 0), "B": (0.02, 0.02), "C": (0, 0.02), "P": (0.04, 0.02)}
EDGES = [("T", "A"), ("A", "B"), ("C", "B"), ("T", "C"), ("B", "P")]
TRACE = [[-121.85, 37.2], [-121.85, 37.45]]


def write_networks(folder):
    at = {name: (WEST + x, SOUTH + y) for name, (x, y) in PLACES.items()}
    pipes = pipe_table(EDGES, material=["CI", "DI", "CI", "PVC", "CI"], year=[1900, 1990, 1930, 2000, 1950])
    pipes = pipes.drop(columns="length_m").assign(street=[*"aabbc"], other="AC", size_factor=[1, 2, 3, 4, 5])
    pipes.to_csv("pipes.csv", index=False)
    pipes.assign(material="PVC").to_csv("plastic.csv", index=False)
    pd.DataFrame({"pipe": ["1", "2"], "material": "PVC", "bore": 9}).to_csv("more.csv", index=False)
    nodes = pd.DataFrame({"node": [*at], "kind": ["tank", "", "", "", "pump"], "use": [0, 1, 2, 3, 4]})
    nodes[["lon", "lat"]] = list(at.values())
    nodes.to_csv("nodes.csv", index=False)
    lines = shapely.linestrings([[at[a], np.add(at[b], 1e-5)] for a, b in EDGES])
    layer = geopandas.GeoDataFrame(pipes[["pipe", "diameter_m", "material"]], geometry=lines, crs=4326)
    points = geopandas.GeoDataFrame(
        nodes[["node", "kind", "use"]], geometry=shapely.points([*at.values()]), crs=4326
    )
    for name, frame in {"all": layer, "few": layer[:4], "ends": points[:3], "tank": points[:1]}.items():
        frame.to_file("town.gpkg", layer=name)
    branch = shapely.linestrings([[(WEST + 0.01, SOUTH), (WEST + 0.01, SOUTH - 0.01)]])
    drawn = np.append(shapely.reverse(shapely.linestrings([[at[a], at[b]] for a, b in EDGES])), branch)
    teed = {"pipe": ["p1", "p0", "p2", "p3", "p4", "p5"], "diameter_m": 0.2, "year": 1950}
    geopandas.GeoDataFrame(teed, geometry=drawn, crs=4326).to_file("teed.gpkg")
    people = {"count": [1, 2, 3, 4, 5], "use": [5, 1, 1, 9, 1]}
    near = shapely.points(np.add([*at.values()], [[0.004, 0], [0, 0.003], [1e-4, 1e-3], [0.005, 0], [0, 0]]))
    geopandas.GeoDataFrame(people, geometry=near, crs=4326).to_file("people.geojson")
    geopandas.read_file("people.geojson")[:3].to_file("fewer.geojson")
    valves = shapely.points(np.add([WEST, SOUTH], [[0.019, 0], [0.021, 0.02], [0.001, 0.021], [0.02, 0.019]]))
    for name, chosen in {"all": valves, "few": valves[:1]}.items():
        geopandas.GeoDataFrame(geometry=chosen, crs=4326).to_file("valves.gpkg", layer=name)
    (folder / "valves.csv").write_text("link,node\n1,R")
    two_pipe_inp(folder / "plain.inp", junctions=[("A", 10, 10), ("B", 40, 10)])
    two_pipe_inp(
        folder / "timed.inp",
        junctions=[("A", 65, 10, "day"), ("B", 46, 10)],
        patterns=[("day", 1, 3)],
        tags=[("LINK", "1", "DI")],
    )
    (folder / "sewer.inp").write_text(
        "[JUNCTIONS]\nJ 9 6\n[OUTFALLS]\nO 8\n[CONDUITS]\nC J O 900\n[XSECTIONS]\nC CIRCULAR 1\n"
    )


def write_grid(path, **fields):
    names = "".join(f'<grid_field index="{k}" name="{n}"/>' for k, n in enumerate(["LON", "LAT", *fields]))
    values = " ".join(map(str, fields.values()))
    rows = "\n".join(f"{lon} {lat} {values}" for lat in (38, 37) for lon in (-123, -121))
    head = '<event magnitude="7"/><grid_specification nlat="2" nlon="2"/>'
    path.write_text(f"<grid>{head}{names}<grid_data>{rows}</grid_data></grid>")


def write_hazards(folder):
    write_faults(folder / "whole.json", (TRACE, {}), ([[-122.5, 37.2], [-122.5, 37.4]], {"name": "G"}))
    write_faults(folder / "floating.json", (TRACE, {"floating": True, "magnitudes": [6.2]}))
    write_faults(folder / "crossing.json", ([[-121.935, 37.2], [-121.935, 37.45]], {}))
    for name, lon in {"west": -121.925, "east": -121.94}.items():
        line = shapely.LineString([(lon, 37.2), (lon, 37.45)])
        geopandas.GeoDataFrame(geometry=[line], crs=4326).to_file("traces.gpkg", layer=name)
    geopandas.read_file("traces.gpkg", layer="west").to_file("trace.geojson")
    ring = [[*TRACE[0], 1], [*TRACE[1], 1], [*TRACE[1], 9], [*TRACE[0], 9], [*TRACE[0], 1]]
    surface = {"geometry": {"type": "Polygon", "coordinates": [ring]}}
    (folder / "rupture.json").write_text(json.dumps({"metadata": {"mag": 7}, "features": [surface]}))
    slope = np.tile(np.linspace(0.5, 1.5, 20), (20, 1))
    for name, value in {"40": 40, "80": 80, "0.3": 0.3, "0.6": 0.6, "400": 400}.items():
        write_raster(folder / f"{name}.tif", value * slope)
    write_raster(folder / "twos.tif", np.full((20, 20), 2))
    write_raster(folder / "codes.tif", 1 + (slope > 0.8))
    zones = {"risk": ["high"], "worst": ["very high"]}
    geopandas.GeoDataFrame(zones, geometry=[shapely.box(-123, 37, -121, 38)], crs=4326).to_file(
        "zones.geojson"
    )
    write_grid(folder / "grid.xml", PGV=50, PGA=40)
    write_grid(folder / "strong.xml", PGV=90, PGA=60)
    write_grid(folder / "spread.xml", STDPGV=0.5, STDPGA=0.5)
    for name, text in {
        "vs30.csv": "lon,lat,vs30\n-121.95,37.3,300\n-121.91,37.32,500",
        "stations.csv": "lon,lat,pgv_cm_s\n-121.95,37.3,70\n-121.9,37.35,20",
        "mesh.csv": "site_id,lon,lat\n0,-121.95,37.3\n1,-121.91,37.32",
        "swapped.csv": "site_id,lon,lat\n1,-121.95,37.3\n0,-121.91,37.32",
        "gmf.csv": "event_id,site_id,gmv_PGV\n0,0,50\n0,1,90\n1,0,20\n1,1,10",
        "gmf2.csv": "event_id,site_id,gmv_PGV\n0,0,70\n0,1,90",
        "events.csv": "event_id\n0\n1\n2",
        "branches.csv": "event_id,rlz_id\n0,0\n1,1",
        "weights.csv": "rlz_id,weight\n0,0.9\n1,0.1",
        "costs.csv": "diameter_mm,cost_per_m,repair_cost\n100,50,900\n400,90,1000",
        "bins.csv": "pgv_cm_s,length_km,repairs\n20,100,3\n40,100,9\n60,50,11",
        "bins2.csv": "pgv_cm_s,length_km,repairs\n20,100,5\n40,100,20",
        "points.csv": "lon,lat\n-121.94,37.3\n-121.93,37.31\n-121.92,37.3202\n-121.95,37.31",
    }.items():
        (folder / name).write_text(text)


@pytest.fixture(scope="module", autouse=True)
def inputs(tmp_path_factory):
    with chdir(folder := tmp_path_factory.mktemp("idle")):
        write_networks(folder)
        write_hazards(folder)
        yield


TOWN = {"file": "pipes.csv", "nodes": "nodes.csv"}
QUAKE = {"kind": "scenario", "magnitude": 7, "epicentre": [-121.9, 37.3], "maps": 6}
RASTERS = {"kind": "rasters", "pgv": "40.tif", "units": {"pgv": "cm/s", "pga": "g", "pgd": "cm"}}
STRAIN = {"layer_thickness_m": 60, "shear_velocity_m_s": 150, "wavelength_m": 800, "wall_thickness_m": 0.01}
STRAIN |= {"spring_modulus_pa": 1e7, "slip_stress_pa": 3e3, "limit": 0.001}

SCATTER = {"sigma": 0.9, "between_event_share": 0.6, "correlation_length_km": 1, "pga_pgv_correlation": 0.1}
SUBSET = {"subset": 2, "subset_method": "relaxation", "key_sites": 2}
GRAPH = {"sources": ["A"], "outfalls": ["B"], "directed": True}
SERVICE = {"engine": "epanet", "required_pressure_m": 45, "minimum_pressure_m": 13, "air_entry": True}
SERVICE |= {"hour": 1, "audit_states": 1, "leaks_sever": True, "sinks": ["B"], "connectivity_losses": True}
CHOICE = {"include": ["p3"], "exclude": ["p0"], "groups": "street", "frontier": [0.7]}
RANKING = {"effort": 0.01, "tppf_threshold": 0.01, "renewal": {"year": 2000, "threshold": 0.1}}
PRICING = {"standard_length_m": 9, "factors": [10]}
CREWS = {"crews": 2, "order": "nearest-first", "start_hours": 3, "hours_per_day": 8, "work_factor": 2}
CREWS |= {"travel_minutes_per_km": 30, "valve_minutes": 60, "visible_l_s": 1, "hidden_hours": 0}
FITTING = {"crs": "EPSG:4269", "snap_m": 5, "bins_cm_s": [0, 36], "prior.ln_factor_sd": 2}


def context(changes, command="run", network=TOWN, hazard=None, damage=None, **tables):
    """`changes` has the keys to change, by the dotted name of their table."""
    damage = {"check_states": 20, "samples_per_map": 50} | (damage or {})
    study = {"network": network, "hazard": hazard or uniform(300), "damage": damage} | tables
    keys = {f"{table}.{key}".strip("."): new for table in changes for key, new in changes[table].items()}
    return command, study, keys


CONTEXTS = {
    "a table of pipes, shaken uniformly": context(
        {
            "": {"seed": 2},
            "network": {"file": "plastic.csv", "layer": "x", "node_layer": "x", "tags": False, "snap_m": 9}
            | {"columns.material": "other", "node_columns.demand": "use", "node_columns.fragility": "x"}
            | {"units.depth": "ft", "units.demand": "gpm", "materials.ci": "AC", "materials.TJ": "AC"}
            | GRAPH,
            "hazard": {"pgv_cm_s": 90, "pga_g": 0.5, "pgd_cm": 9, "magnitude": 7, "grid_m": 90} | SUBSET,
            "damage": {"repair_rate": "hazus", "samples_per_map": 3, "check_states": 21}
            | {"corrosion": True, "combine": "max", "uncertainty": True},
            "performance": SERVICE | {"method": "none"},
            "costs": PRICING | {"file": "costs.csv", "currency": "EUR"},
        }
    ),
    "plastic pipes, whose repairs are only counted": context(
        {
            "network": GRAPH,
            "damage": {"corrosion": True, "uncertainty.beta_pgv": 0.2, "uncertainty.beta_pgd": 0.2},
            "damage.uncertainty": {"slope_per_km": 0.01, "material_correlation": 0},
            "performance": {"hour": 1, "engine": "epanet", "leaks_sever": True},
            "costs": PRICING | {"repair": "per-repair"},
        },
        network=TOWN | {"file": "plastic.csv"},
        damage={"uncertainty": {}},
        performance={"method": "none"},
        costs={"file": "costs.csv", "repair": "alam", "standard_length_m": 6},
    ),
    "layers": context(
        {"network": {"layer": "few", "node_layer": "ends", "snap_m": 3, "node_columns.x": "use"}},
        network={
            "file": "town.gpkg",
            "layer": "all",
            "nodes": "town.gpkg",
            "node_layer": "tank",
            "snap_m": 1,
        },
    ),
    "a register and customers": context(
        {
            "network": {"attribute_layer": "few", "match": "id", "match_m": 0.6, "split_tees": True}
            | {"where": {"pipe": {"not": "p4"}}, "material_by_year": {"1900": "AC"}, "drawn": "upstream"},
            "network.customers": {
                "file": "fewer.geojson",
                "layer": "x",
                "column": "use",
                "measure": "population",
            }
            | {"crs": "+proj=longlat +pm=0.003", "within_m": 1},
        },
        network={"file": "teed.gpkg", "attributes": "town.gpkg", "attribute_layer": "all", "snap_m": 3}
        | {"match": "position", "sources": [[WEST, SOUTH]]}
        | {"customers": {"file": "people.geojson", "column": "count"}},
    ),
    "a SWMM model": context(
        {"network": {"nodes": "nodes.csv", "columns": {"year": "x"}, "units.length": "ft"}},
        network={"file": "sewer.inp"},
    ),
    "hydraulics": context(
        {
            "network": GRAPH
            | {"tags": False, "attributes": "more.csv", "node_columns": {"kind": "x"}}
            | {"centre": [0, 0], "crs": "EPSG:32610", "split_tees": True, "drawn": "upstream", "match": "id"}
            | {"match_m": 3, "attribute_layer": "x", "material_by_year": {"1900": "AC"}},
            "performance": SERVICE,
            "report": {"basemap": True},
        },
        network={"file": "timed.inp"},
    ),
    "giraffe": context(
        {
            "network": {"columns.diameter": "bore", "columns.length": "bore", "units.diameter": "in"},
            "performance": {key: SERVICE[key] for key in ("required_pressure_m", "air_entry", "hour")},
        },
        network={"file": "plain.inp", "attributes": "more.csv"},
        performance={"method": "giraffe", "audit_states": 1},
    ),
    "a scenario": context(
        {
            "hazard": {"magnitude": 6, "epicentre": [-121.8, 37.3], "depth_km": 3, "rake": 90, "name": "x"}
            | {"weight": 1, "file": "rupture.json", "stations": "stations.csv", "model": "CY08", "maps": 7}
            | {"vs30": 250, "vs30_crs": "EPSG:3857", "scatter": False, "grid_m": 3000}
            | {"alternatives": [{"magnitude": 6}, {}]}
            | SCATTER
            | SUBSET
        },
        hazard=QUAKE,
    ),
    "a model with no scatter": context(
        {"hazard": SCATTER | {"scatter": False, "maps": 9, "vs30": 250, "rake": 90}},
        hazard=QUAKE | {"model": "SeismoPi"},
    ),
    "alternatives, with a total variance": context(
        {
            "hazard": {"between_event_share": 0.6, "magnitude": 5, "depth_km": 3, "vs30_crs": "EPSG:3857"}
            | {"alternatives[1].epicentre": [-121.85, 37.4], "alternatives[2].depth_km": 20}
        },
        hazard=QUAKE
        | {"model": "Kanno06", "vs30": "vs30.csv"}
        | {"alternatives": [{"file": "rupture.json", "magnitude": 7}, {"magnitude": 6}]},
    ),
    "faults": context(
        {
            "hazard": {"file": "floating.json", "float_step_km": 1, "max_distance_km": 20}
            | {"maps_per_rupture": 4, "subset_method": "relaxation"},
            "retrofit": CHOICE | RANKING | {"return_period": 200, "own.mine": ["p1"], "new_material": "VCP"},
        },
        hazard={"file": "whole.json", "maps_per_rupture": 3, "subset": 3},
        performance={"leaks_sever": True},
        retrofit={"schemes": [], "own": {"mine": ["p4"]}},
    ),
    "floating ruptures, with no scatter": context(
        {"hazard": {"float_step_km": 9, "maps_per_rupture": 2, "sigma": 0.5}},
        hazard={"file": "floating.json", "float_step_km": 30, "model": "SeismoPi", "scatter": False},
    ),
    "a ShakeMap": context(
        {
            "hazard": {
                "file": "strong.xml",
                "uncertainty": "spread.xml",
                "between_event_share": 0.5,
                "maps": 3,
            }
        },
        hazard={"kind": "shakemap", "file": "grid.xml", "maps": 4},
    ),
    "rasters": context(
        {
            "hazard": {"pgv": "80.tif", "pga": "0.3.tif", "units.pgv": "in/s", "units.pgd": "in"}
            | {"liquefaction_pgd": "40.tif", "landslide_pgd": "40.tif", "liquefaction_probability": "0.3.tif"}
            | {
                "name": "x",
                "magnitude": 7,
                "annual_rate": 0.1,
                "crs": "+proj=longlat +pm=0.02",
                "key_sites": 2,
            }
        },
        hazard=RASTERS,
    ),
    "rasters of ground failure": context(
        {
            "hazard.scenarios[1]": {"liquefaction_probability": "0.3.tif"},
            "hazard.scenarios[2]": {"liquefaction_probability": "0.3.tif"},
            "damage": {"combine": "max", "uncertainty.beta_pgd": 0.2, "uncertainty.material_correlation": 1},
        },
        hazard={"kind": "rasters", "units": RASTERS["units"]}
        | {"scenarios": [{"pgv": "40.tif", "liquefaction_pgd": "40.tif"}, {"pgv": "80.tif"}]},
        damage={"uncertainty": {"slope_per_km": 0.1}},
    ),
    "fields": context(
        {
            "hazard": {"file": "gmf2.csv", "sites": "swapped.csv", "events": "events.csv", "years": 50}
            | {"magnitude": 7, "pgv_from_sa1": True}
        },
        hazard={"kind": "fields", "file": "gmf.csv", "sites": "mesh.csv", "years": 100},
    ),
    "zones of liquefaction": context(
        {
            "hazard": {"pga_pgv_correlation": 0.1},
            "hazard.liquefaction": {"layer": "x", "column": "worst", "water_depth_m": 9}
            | {"classes.high": "low", "classes.wet": "low"},
        },
        hazard=QUAKE | {"liquefaction": {"file": "zones.geojson", "column": "risk"}},
    ),
    "a raster of liquefaction": context(
        {
            "hazard": {"pga_g": 0.3, "grid_m": 90},
            "hazard.liquefaction": {
                "cap_spread": False,
                "layer": "x",
                "column": "x",
                "file": "twos.tif",
                "crs": "+proj=longlat +pm=0.05",
            },
        },
        hazard=uniform(
            pga_g=0.5, magnitude=7, liquefaction={"file": "codes.tif", "classes": {"1": "high", "2": "low"}}
        ),
    ),
    "sampled earthquakes that tear the ground": context(
        {
            "hazard": {"maps": 50, "truncation": 0.5, "z1_m": 900, "z2p5_km": 9, "maps_per_rupture": 2},
            "hazard.fault_crossing": {"file": "trace.geojson", "within_km": 1, "layer": "x"},
        },
        hazard={"file": "crossing.json", "maps": 40, "model": "ASK14", "fault_crossing": {}},
    ),
    "mapped traces": context(
        {"hazard.fault_crossing": {"layer": "east", "crs": "+proj=longlat +pm=-0.012", "within_km": 0.1}},
        hazard={"file": "crossing.json", "maps_per_rupture": 2}
        | {"fault_crossing": {"file": "traces.gpkg", "layer": "west"}},
    ),
    "classes of landslide": context(
        {"hazard.landslide": {"holds": "critical_acceleration_g", "share": 0.5, "classes.1": "X"}},
        hazard=uniform(pga_g=0.8, magnitude=7, landslide={"file": "codes.tif"}),
    ),
    "a ShakeMap on failing ground": context(
        {"hazard": {"magnitude": 6, "landslide.share": 0.5, "landslide.classes": {"1": "X"}}},
        hazard={"kind": "shakemap", "file": "grid.xml"}
        | {"landslide": {"file": "0.3.tif", "holds": "critical_acceleration_g"}},
    ),
    "a hazard map": context({"hazard": {"return_period": 475, "bands.pga": 1}}, hazard=RASTERS),
    "weighted fields": context(
        {"hazard": {"realisations": "weights.csv"}},
        hazard={"kind": "fields", "file": "gmf.csv", "sites": "mesh.csv", "events": "branches.csv"},
    ),
    "facilities": context(
        {"damage.facilities": {"tanks": "none", "pumps": "none", "classes.T": "none"}},
        hazard=uniform(pga_g=0.8),
        damage={"facilities": {"classes": {"P": "pumping-plant"}}},
    ),
    "rankings": context(
        {
            "network": {"directed": True, "sources": ["A"]},
            "retrofit": CHOICE | {"schemes": ["random"], "budget_fraction": 0.9},
            "retrofit.renewal": {"year": 2000, "threshold": 0.1}
            | {"condition": 0.505, "impact": 0.205, "betweenness": 0.305},
        },
        performance={"method": "none"},
        retrofit={"schemes": ["renewal"], "budget_fraction": 0.5, "frontier": []}
        | {"renewal": {"condition": 0.5, "impact": 0.2}},
    ),
    "the optimiser, on the cost of repairs": context(
        {"retrofit": {"effort": 0.01}},
        performance={"method": "none"},
        retrofit={"schemes": ["optimised"], "frontier": []},
    ),
    "TPPF on several maps": context(
        {"retrofit": {"tppf_threshold": 0}},
        hazard=QUAKE,
        performance={"leaks_sever": True},
        retrofit={"schemes": ["combined"], "frontier": []},
    ),
    "rankings by service": context(
        {
            "retrofit": {"objective": "nodal_unsatisfaction", "node_weights": {"P": 9}, "budget": 3e6}
            | {"tppf_threshold": 0, "groups": "pipe"}
        },
        performance={"leaks_sever": True},
        retrofit={"schemes": ["tppf"], "frontier": []},
    ),
    "recovery by hydraulics": context(
        {
            "recovery": CREWS
            | {
                "valves": "valves.csv",
                "valve_layer": "x",
                "valve_snap_m": 9,
                "population": 9,
                "histories": 20,
            }
            | {"audit_histories": 2, "critical": ["A"], "critical_first": False, "longest_days": 1}
            | {"tank_days": 1, "pump_repair_cost": 1, "power_outage_hours": 9, "standby_power": []}
            | {"strong_pgv_cm_s": 999, "goals[1].percent": 99, "goals[1].days": 0},
            "recovery.fires[1]": {"node": "B", "flow_l_s": 99, "volume_m3": 1, "hours": 0.1},
        },
        network={"file": "plain.inp"},
        hazard=uniform(900),
        damage={"check_states": 24, "samples_per_map": 1},
        performance={"audit_states": 1},
        recovery={"audit_histories": 1, "visible_l_s": 1e6, "goals": [{"percent": 50, "days": 0.8}]}
        | {"fires": [{"node": "A", "flow_l_s": 300, "hours": 9}]},
    ),
    "recovery by connectivity": context(
        {
            "recovery": {"tank_days": 1, "pump_days": 1, "tank_repair_cost": 1, "pump_repair_cost": 1}
            | {
                "standby_power": ["P"],
                "power_outage_hours": 99,
                "audit_histories": 2,
                "critical_first": False,
            }
            | {
                "valve_layer": "few",
                "valve_snap_m": 900,
                "fires": [{"node": "A", "flow_l_s": 9, "hours": 1}],
            }
        },
        hazard=uniform(900, pga_g=0.5),
        damage={"facilities": True, "samples_per_map": 1},
        recovery={"critical": ["C"], "power_outage_hours": 9, "valves": "valves.gpkg", "valve_layer": "all"},
    ),
    "a business case": context(
        {
            "economics": {
                "value_per_person_day": 9,
                "discount_rate": 0.02,
                "years": 9,
                "crew_cost_per_year": 9,
            }
            | {"routine_breaks": {"CI": 9}, "routine_break_cost": 9, "other_repair_rates": ["hazus"]},
            "retrofit": {
                "yearly_budget": 1e5,
                "renewal_plan": ["p1"],
                "renewal_material": "PVC",
                "effort": 2,
            },
            "retrofit.options[1]": {"name": "x", "material": "DI", "cost_factor": 1.1},
            "retrofit.projects": {"least_m": 8000, "most_m": 2000, "fixed_cost": 9},
            "retrofit.facilities": {"tank_anchoring_cost": 9, "pump_strengthening_cost": 9}
            | {"pump_strength_factor": 9, "standby_power_cost": 9},
        },
        hazard=RASTERS | {"pga": "0.6.tif", "annual_rate": 0.1},
        damage={"facilities": True, "samples_per_map": 1},
        performance={"leaks_sever": True},
        recovery={"population": 900, "power_outage_hours": 9},
        economics={"value_per_person_day": 99, "routine_breaks": {"CI": 1}, "other_repair_rates": []},
        retrofit={"objective": "outage_days", "schemes": ["optimised"], "budget": 1e8, "renewal_plan": ["p0"]}
        | {"options": [{"name": "new", "material": "ERDI", "cost_factor": 1.5}], "projects": {"most_m": 9000}}
        | {"facilities": {"pump_strengthening_cost": 99}},
    ),
    "binned repairs": (
        "calibrate",
        {"calibration": {"repairs": "bins.csv", "steps": 20}},
        {f"calibration.{key}": new for key, new in FITTING.items()}
        | {"calibration.repairs": "bins2.csv", "calibration.materials": ["DI"], "calibration.steps": 21}
        | {"calibration.diameter_m": [0, 1], "calibration.prior.correlation": 0, "damage": {}}
        | {"calibration.prior.ln_a": [-7, 1], "calibration.prior.ln_b": [0, 0.5]},
    ),
    "located repairs": context(
        {
            "calibration": FITTING | {"factor": "street"},
            "calibration.shakemaps.first": {"maps": 9, "sigma": 1, "magnitude": 6}
            | {"liquefaction": {"file": "zones.geojson", "column": "risk"}},
        },
        "calibrate",
        calibration={
            "repairs": "points.csv",
            "steps": 20,
            "factor": "other",
            "shakemaps": {"first": QUAKE},
        },
    ),
    "sensitivity": context(
        {"sensitivity": {"runs": 200, "metrics": ["repairs"]}}, "sensitivity", sensitivity={"runs": 100}
    ),
    "a line": context(
        {
            "hazard": {"sigma": 1, "correlation_length_km": 1},
            "link": {"segment_km": 1, "pgv_cm_s": [9], "main_site": [WEST, SOUTH]},
            "link.records": {"maps": 9, "magnitude": 6},
            "link.strain": {key: 2 * value for key, value in STRAIN.items()}
            | {"depth_m": 9, "youngs_modulus_pa": 1e11, "response_ratio": 2, "sv_per_pgv": 1},
        },
        "link",
        hazard=QUAKE,
        link={"segment_km": 9, "pgv_cm_s": [30], "strain": STRAIN}
        | {"records": QUAKE | {"stations": "stations.csv"}},
    ),
}


def steps(key):
    """The way to a dotted key. Lists count from 1."""
    return [int(s[:-1]) - 1 if s.endswith("]") else s for s in key.replace("[", ".").split(".")]


def changed(study, key, new):
    *way, last = steps(key)
    study = table = deepcopy(study)
    for step in way:
        table = table[step] if isinstance(step, int) else table.setdefault(step, {})
    table[last] = new
    return study


def idle_in(messages):
    found = [str(message).split(" has no effect, since ") for message in messages]
    return [parts[0] for parts in found if len(parts) == 2]


def outcome(command, study):
    """All that the command gives, but for what it repeats of its input; and the keys that it calls idle."""
    with notes.collect() as noted:
        results = getattr(netres, command)(study, workers=1)
    part = results.summary.get({"calibrate": "calibration"}.get(command, command), results.summary)
    summary = {key: value for key, value in part.items() if key not in ECHOES}
    tables = [getattr(results, name).to_csv(float_format="%.9g") for name in results.tables]
    return (summary, tables, results._content.documents), idle_in(noted.warnings)


@pytest.mark.filterwarnings("ignore::RuntimeWarning:emcee")  # its chains are far too short
@pytest.mark.parametrize("name", CONTEXTS)
def test_a_key_changes_the_results_or_else_is_named(name):
    command, study, keys = CONTEXTS[name]
    before, wrong = outcome(command, study)[0], {}
    for key, new in keys.items():
        after, idle = outcome(command, changed(study, key, new))
        if idle.count(key) != (after == before):
            wrong[key] = "is silent" if key not in idle else "has an effect, or is named twice"
    assert not wrong


def owner(group, key):
    """The name of a field, in the class that declares it."""
    return next(f"{base.__name__}.{key}" for base in group.__mro__ if key in base.__annotations__)


def test_every_key_is_in_a_context_or_exempt():
    covered = set()
    for _, study, keys in CONTEXTS.values():
        for key, new in keys.items():
            value = read_study(changed(study, key, new))
            for step in steps(key):
                if isinstance(value, Settings):
                    covered.add(owner(type(value), step))
                value = getattr(value, step) if isinstance(value, Settings) else value[step]
    groups = [Settings]
    for group in groups:
        groups += group.__subclasses__()
    assert {owner(group, key) for group in groups for key in group.model_fields} - covered == set(EXEMPT)


def idle_from(function, *arguments, **keys):
    with warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter("always")
        function(*arguments, **keys)
    return sorted(idle_in(warning.message for warning in shown))


def test_the_wording():
    _, study, _ = context({}, hazard=QUAKE | {"sigma": 1})
    with pytest.warns(netres.NetresWarning) as shown:
        check(study)
    words = "hazard.sigma has no effect, since no model lacks a scatter of its own."
    assert words in [str(warning.message) for warning in shown]


def test_the_functions_that_take_keys():
    assert idle_from(netres.read_network, "plain.inp", snap_m=1, layer=None) == ["network.snap_m"]
    assert idle_from(netres.read_network, "plain.inp", nodes="nodes.csv") == ["nodes.csv"]
    broken, keys = damage_table((0, "2", 0, True)), {"audit_states": 3, "engine": "epanet"}
    assert idle_from(netres.evaluate, "plain.inp", broken, **keys) == ["performance.audit_states"]
    assert idle_from(netres.to_wntr, "plain.inp", broken, **keys, required_pressure_m=9) == [
        "performance.audit_states",
        "performance.engine",
    ]
    sites = pd.DataFrame({"site": ["a"], "lon": [WEST], "lat": [SOUTH], "vs30": [400]})
    keys = {"file": "whole.json", "between_event_share": 0.5, "vs30": 300, "max_distance_km": 90}
    assert idle_from(netres.hazard_curves, sites, [9], **keys) == [
        "hazard.between_event_share",
        "hazard.vs30",
    ]


def test_a_key_that_another_command_uses_is_not_idle():
    _, study, _ = context(
        {},
        network={"file": "plain.inp", "centre": [WEST, SOUTH], "directed": True},
        hazard=QUAKE | {"subset": 2, "pga_pgv_correlation": 0.5},
        damage={"facilities": False, "corrosion": True},
        retrofit={"schemes": ["betweenness"], "budget_fraction": 0.5, "new_material": "DI"},
        sensitivity={"runs": 100},
        link={"segment_km": 9},
    )
    assert (
        idle_from(check, study) == idle_from(netres.link, study, workers=1) == ["hazard.pga_pgv_correlation"]
    )


def test_what_netres_sets_itself_is_not_the_users():
    parsed = NetworkSettings.parse({"file": "plain.inp"}, "here")
    for settings in (parsed.model_copy(update={"snap_m": 1}), NetworkSettings(file="plain.inp", snap_m=1)):
        assert idle_from(settings.warn_idle, "it is so", "snap_m") == []
