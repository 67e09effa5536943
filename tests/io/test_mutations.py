"""A damaged file gives a result or an InputError, whichever reader it meets."""

import json
import os
import random
import re
from contextlib import suppress

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netres
from netres.study.checking import check
from tests.builders import FAULTS, ROOT, grid_network, scenario, two_pipe_inp, uniform
from tests.hazard.test_faults import AREA_SOURCE
from tests.network.test_readers import SWMM

PIPES = """pipe,start_node,end_node,length_m,diameter_mm,material,year,depth_m,cost
1,a,b,300.5,200,CI,1950,2,10\n2,b,c,400,150,PVC,1990,3,20\n"""
NODES = """node,lon,lat,kind,demand
a,-121.9,37.31,tank,0\nb,-121.897,37.31,junction,2\nc,-121.897,37.313,junction,1\n"""
GRID = """<shakemap_grid><event event_id="1" magnitude="7"/><grid_specification nlon="2" nlat="2"/>
<grid_field index="1" name="LON"/><grid_field index="2" name="LAT"/><grid_field index="3" name="PGV"
units="cm/s"/> <grid_data>-122 38 10\n-121 38 20\n-122 37 30\n-121 37 40</grid_data></shakemap_grid>"""
RUPTURE = """<nrml><singlePlaneRupture><magnitude>7</magnitude><rake>0</rake>
<hypocenter lon="-121.8" lat="37.3" depth="5"/><planarSurface>
<topLeft lon="-121.8" lat="37.2" depth="0"/><topRight lon="-121.8" lat="37.4" depth="0"/>
<bottomLeft lon="-121.8" lat="37.2" depth="9"/><bottomRight lon="-121.8" lat="37.4" depth="9"/>
</planarSurface></singlePlaneRupture></nrml>"""
FAULT = """<nrml><sourceModel><simpleFaultSource name="f"><simpleFaultGeometry>
<posList>-121.8 37.2 -121.8 37.4</posList><dip>80</dip>
<upperSeismoDepth>1</upperSeismoDepth><lowerSeismoDepth>9</lowerSeismoDepth></simpleFaultGeometry>
<magScaleRel>PeerMSR</magScaleRel><ruptAspectRatio>2</ruptAspectRatio><rake>0</rake>
<truncGutenbergRichterMFD aValue="3" bValue="1" minMag="6" maxMag="6.2"/>
</simpleFaultSource></sourceModel></nrml>"""
STATION = {
    "id": "s",
    "geometry": {"coordinates": [-121.9, 37.3]},
    "properties": {
        "vs30": 300,
        "channels": [{"name": "H1", "amplitudes": [{"name": "pgv", "value": 30.5, "units": "cm/s"}]}],
    },
}
ZONE = {
    "properties": {"liq": "H"},
    "geometry": {
        "type": "Polygon",
        "coordinates": [[[-122, 37], [-121, 37], [-121, 38], [-122, 38], [-122, 37]]],
    },
}
POSTERIOR = {
    "fitted_to": {"materials": ["CI"], "diameter_m": [0, 1]},
    "factor_column": "material",
    "ln_factors": {"CI": [0.1, 0.2]},
    "ln_a": [-8, -7],
    "b": [1.5, 1.4],
}
STUDY = """seed = 1
[network]
file = "pipes.csv"
nodes = "nodes.csv"
units = { depth = "m" }
sources = ["a"]
[hazard]
kind = "scenario"
magnitude = 7.0
epicentre = [-121.8, 37.3]
model = { BA08 = 0.5, CY08 = 0.5 }
vs30 = 300
maps = 4
[damage]
repair_rate = { hazus = 1 }
[retrofit]
budget_fraction = 0.9
schemes = ["raw"]
include = ["1"]
"""
FIELDS = {"kind": "fields", "file": "gmf.csv", "sites": "mesh.csv", "years": 100}

# For each file: its content, and the tables of a study that reads it. None stands for the study file itself.
CASES = {
    "pipes.csv": (PIPES, {"network": {"file": "pipes.csv", "nodes": "nodes.csv"}}),
    "nodes.csv": (NODES, {"network": {"file": "pipes.csv", "nodes": "nodes.csv"}, "hazard": scenario()}),
    "attributes.csv": (
        "pipe,material,year,soil\n1,CI,1930,H\n2,DI,1980,L\n",
        {"network": {"file": "a.inp", "attributes": "attributes.csv"}, "damage": {"corrosion": True}},
    ),
    "a.inp": (None, {"network": {"file": "a.inp", "centre": [-121.9, 37.3]}}),
    "sewer.inp": (SWMM, {"network": {"file": "sewer.inp", "centre": [-121.9, 37.3]}}),
    "line.geojson": (
        (ROOT / "networks" / "gas-line" / "line.geojson").read_text(),
        {"network": {"file": "line.geojson"}},
    ),
    "book.xlsx": (None, {"network": {"file": "book.xlsx"}}),
    "faults.geojson": (
        "\n".join(FAULTS.read_text().split("\n")[::7]) + "]}",
        {"hazard": {"file": "faults.geojson", "float_step_km": 50}},
    ),
    "fault.xml": (FAULT, {"hazard": {"file": "fault.xml", "float_step_km": 50}}),
    "area.xml": (
        AREA_SOURCE.replace("0 0 .4 0 .4 .5 0 .5", "-122 37 -121.8 37 -121.8 37.2"),
        {"hazard": {"file": "area.xml", "float_step_km": 100}},
    ),
    "rupture.json": (
        (ROOT / "hazards" / "hayward-m7.0.json").read_text(),
        {"hazard": {"kind": "scenario", "file": "rupture.json"}},
    ),
    "rupture.xml": (RUPTURE, {"hazard": {"kind": "scenario", "file": "rupture.xml"}}),
    "grid.xml": (GRID, {"hazard": {"kind": "shakemap", "file": "grid.xml"}}),
    "stations.csv": (
        "lon,lat,pgv_cm_s,vs30,ln_sigma\n-121.9,37.3,30,300,0.1\n-121.8,37.3,50,400,0\n",
        {"hazard": scenario(stations="stations.csv")},
    ),
    "stations.json": (json.dumps({"features": [STATION]}), {"hazard": scenario(stations="stations.json")}),
    "vs30.csv": (
        "lon,lat,vs30\n-121.91,37.31,300\n-121.9,37.32,500\n",
        {"hazard": scenario(vs30="vs30.csv")},
    ),
    "zones.geojson": (
        json.dumps({"features": [ZONE]}),
        {"hazard": scenario(liquefaction={"file": "zones.geojson"})},
    ),
    "gmf.csv": ("event_id,gmv_PGV,site_id\n0,30.5,0\n1,12,0\n1,14,1\n", {"hazard": FIELDS}),
    "mesh.csv": ("site_id,lon,lat\n0,-121.91,37.31\n1,-121.8,37.3\n", {"hazard": FIELDS}),
    "costs.csv": (
        "diameter_mm,cost_per_m,repair_cost\n100,10,5\n300,30,9\n",
        {"costs": {"file": "costs.csv"}},
    ),
    "rates.csv": (
        "material,pgv_cm_s,repairs_per_km\nCI,10,0.1\nCI,50,0.5\n",
        {"damage": {"repair_rate": "rates.csv"}},
    ),
    "posterior.json": (json.dumps(POSTERIOR), {"damage": {"repair_rate": "posterior.json"}}),
    "scheme.csv": ("pipe,note\np0,x\np1,y\n", {"retrofit": {"own": {"mine": "scheme.csv"}}}),
    "weights.csv": ("node,weight\n1_1,5\n0_1,2\n", {"retrofit": {"node_weights": "weights.csv"}}),
    "repairs.csv": (
        "lon,lat,repairs\n-121.91,37.312,1\n-121.908,37.31,2\n",
        {"calibration": {"repairs": "repairs.csv"}},
    ),
    "study.toml": (STUDY, None),
}
ODD = [
    b"",
    b"0",
    b"-1",
    b"1e999",
    b"1e-320",
    b"nan",
    b"NaN",
    b"null",
    b"true",
    b'"x"',
    b"[]",
    b"{}",
    b"[1]",
    b"99999999999",
    b"1,5",
    b'"',
    b"\x00",
    b"\xff",
    b"\n",
    b";",
    b"\xd9\xa3",
    b"1e30",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mutations")
    for name, (content, _) in CASES.items():
        (folder / name).write_text(content or "", encoding="utf-8")
    two_pipe_inp(folder / "a.inp", tags=[("LINK", "1", "DI_1980")], vertices=[("1", 5, 5)])
    book = openpyxl.Workbook()
    for row in PIPES.split():
        book.active.append(row.split(","))
    book.save(folder / "book.xlsx")
    return folder


def mutate(content, rng, odd):
    """Replace a word or a bracketed part, drop or repeat a line, cut the file short, or change a byte."""
    way, lines = rng.random(), content.splitlines(keepends=True)
    if way < 0.7 and (
        words := list(
            re.finditer(rb'"[^"\n]*"|[\w.-]+' if way < 0.55 else rb"\[[^][]*\]|\{[^{}]*\}|[\w.-]+,", content)
        )
    ):
        start, stop = rng.choice(words).span()
        return content[:start] + odd + content[stop:]
    if way < 0.85 and lines:
        place = rng.randrange(len(lines))
        return b"".join(lines[:place] + [lines[place]] * rng.choice([0, 2]) + lines[place + 1 :])
    place = rng.randrange(len(content) + 1)
    return content[:place] + odd + (content[place + 1 :] if way < 0.95 else b"")


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", CASES)
def test_mutated_files(folder, name, monkeypatch):
    monkeypatch.chdir(folder)
    original, tables = (folder / name).read_bytes(), CASES[name][1]
    study = (
        name if tables is None else {"network": {"file": grid_network(side=2)}, "hazard": uniform()} | tables
    )
    assert check(study)[-1].startswith("The study is valid")

    @given(st.integers(0, 2**32))
    @settings(max_examples=int(os.environ.get("MUTATIONS", "50")))
    def read_mutated(seed):
        rng, content = random.Random(seed), original
        for _ in range(rng.choice([1, 1, 2])):
            content = mutate(content, rng, rng.choice(ODD))
        (folder / name).write_bytes(content)
        with suppress(netres.InputError):
            check(study)

    try:
        read_mutated()
    finally:
        (folder / name).write_bytes(original)
