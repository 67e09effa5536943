"""`init` on the user's own file, and all that `check` says at once."""

import geopandas
import numpy as np
import pytest
import shapely

import netres
from netres.network.fields.sizes import likely_unit
from netres.study.settings import read_toml
from tests.builders import two_pipe_inp
from tests.network.layers import CRS, lon_lat, mains, placed, row_of
from tests.study.test_cli import cli

HAZARD = '[hazard]\nkind = "uniform"\npgv_cm_s = 40\n'


def test_every_problem_is_listed_at_once(tmp_path):
    columns = {
        "diameter_mm": None,
        "DIAM": 6,
        "material": ["CI", "XYZ"],
        "year": ["1950", "soon"],
        "NOTE": "x",
    }
    row_of(2, **columns).to_file(tmp_path / "a.gpkg")
    text = f'[network]\nfile = "a.gpkg"\nsources = ["nowhere"]\ncolumns = {{ zone = "ZONE" }}\n{HAZARD}'
    (tmp_path / "study.toml").write_text(f'{text}[costs]\nfile = "missing.csv"\n')
    done = cli("check", tmp_path)
    faults = ["not a year", "no clear unit", "no column 'ZONE'", "'XYZ'", "'nowhere'", "missing.csv"]
    assert (
        done.exit_code == 2
        and "there are 6 problems" in done.stderr
        and all(f in done.stderr for f in faults)
    )
    listed = [line.split() for line in done.stdout.splitlines()]
    assert (
        ["diameter", "DIAM"] in listed
        and ["unused", "NOTE"] in listed
        and not (tmp_path / "results").exists()
    )


def test_every_wrong_key_is_listed_at_once():
    study = {
        "seed": -1,
        "network": {"file": "a.inp", "snap": 1, "centr": 2, "snap_m": -1},
        "costs": {"currency": 3},
    }
    with pytest.raises(netres.InputError, match=r"(?s)5 problems.*seed.*'snap'.*'centr'.*snap_m.*currency"):
        netres.run(study)


def test_init_finds_what_a_geopackage_needs(tmp_path):
    paths = [
        [(0, 0), (300, 0)],
        [(100, 0), (100, 90)],
        [(302.5, 0), (400, 0)],
        [(0, 5), (300, 5)],
        [(400, 0), (400, 70)],
    ]
    columns = {
        "pipe": None,
        "material": None,
        "diameter_mm": None,
        "ID": 1,
        "WM_ID": [*"abcde"],
        "NOM_DIA": [12, 6, 8, 6, 6],
    }
    columns |= {
        "PIPE_TYPE": ["CIP", "DI", "PVC", "CI", 'odd "one"\n'],
        "LIFECYCLE": [*["Active"] * 3, "Abandoned", "Active"],
    }
    mains(*paths, **columns).to_file(file := tmp_path / "town.gpkg", layer="wMains")
    row_of(1).to_file(file, layer="wLateralLines")
    geopandas.GeoDataFrame(geometry=placed([shapely.Point(-8, 0)]), crs=CRS).to_file(file, layer="wTanks")
    assert cli("init", tmp_path, "--network", file).exit_code == 0
    assert read_toml(tmp_path / "study.toml")["network"] == {
        "file": "town.gpkg",
        "layer": "wMains",
        "where": {"LIFECYCLE": {"not": ["Abandoned"]}},
        "columns": {"pipe": "WM_ID", "material": "PIPE_TYPE", "diameter": "NOM_DIA"},
        "units": {"diameter": "in"},
        "materials": {"CIP": "CI", 'odd "one"': "unknown"},
        "snap_m": 3,
        "split_tees": True,
        "sources": [pytest.approx(lon_lat(0, 0), abs=1e-6)],
    }
    assert (tmp_path / "study.toml").read_text("utf-8").count("# Guess: ") == 11
    checked = cli("check", tmp_path)
    assert "Changed: left out (1), gap closed (1), split at a tee (1)" in checked.stdout
    written = geopandas.read_file(tmp_path / "results" / "check" / "findings.gpkg", layer="findings")
    assert written.geometry[2].equals_exact(placed([shapely.Point(100, 0)])[0], 0.01)
    assert (tmp_path / "results" / "check" / "findings.png").read_bytes().startswith(b"\x89PNG")
    assert cli("run", tmp_path).exit_code == 0
    assert len(geopandas.read_file(tmp_path / "results" / "network.gpkg", layer="findings")) == 3
    assert (tmp_path / "results" / "figures" / "findings.png").exists()


def test_init_reads_a_sewers_force_mains_and_not_its_overflow(tmp_path):
    mains([(0, 0), (100, 0)], [(200, 0), (300, 0)], [(100, 0), (100, 60)]).to_file(
        file := tmp_path / "a.gpkg", layer="ssGravityMain"
    )
    mains([(100, 0), (200, 0)], pipe=["F"]).to_file(file, layer="ssPressurizedMain")
    ends = placed(shapely.points([(300, 0), (100, 60)]))
    geopandas.GeoDataFrame({"TYPE": ["Treatment plant", "CSO Outfall"]}, geometry=ends, crs=CRS).to_file(
        file, layer="ssPoints"
    )
    assert cli("init", tmp_path, "--network", file).exit_code == 0
    study = read_toml(tmp_path / "study.toml")
    assert (
        study["network"]["layer"] == ["ssGravityMain", "ssPressurizedMain"] and study["damage"]["facilities"]
    )
    assert study["network"]["outfalls"] == [pytest.approx(lon_lat(300, 0), abs=1e-6)]


@pytest.mark.parametrize(
    ("sizes", "unit"),
    [
        ([2, 1.25, 0.75], "in"),
        ([32, 40, 63], "mm"),
        ([0.6, 0.75, 1.2], "m"),
        ([0.667, 0.833, 1.167], "ft"),
        ([152, 203, 305], "mm"),
    ],
)
def test_the_likely_unit(sizes, unit):
    assert likely_unit(np.array(sizes, dtype=float)).unit == unit


def test_init_says_what_is_left_to_mend(tmp_path):
    row_of(8).set_crs(None, allow_override=True).to_file(tmp_path / "bare.gpkg")
    done = cli("init", tmp_path / "a", "--network", tmp_path / "bare.gpkg")
    text = (study := tmp_path / "a" / "study.toml").read_text("utf-8")
    assert "has no CRS" in done.stdout and "# To mend:" in text
    study.write_text(text.replace('# crs = "EPSG:…"', f"crs = {CRS}"), "utf-8")
    assert cli("check", study).exit_code == 0
    tagged = two_pipe_inp(tmp_path / "a.inp", tags=[("LINK", "1", "Zone_A")])
    assert (
        cli("init", tmp_path / "b", "--network", tagged).exit_code
        == cli("check", tmp_path / "b").exit_code
        == 0
    )
    (tmp_path / "bad.inp").write_text("[PIPES]\n1 a b\n")
    assert (
        cli("init", tmp_path / "c", "--network", tmp_path / "bad.inp").exit_code == 2
        and not (tmp_path / "c").exists()
    )
