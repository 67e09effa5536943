"""Every reference network goes from `init` to a ranked list, with the lengths that its file states."""

import geopandas
import pandas as pd
import pytest

import netres
from netres.study.settings import read_toml
from netres.study.starting import start_study
from tests.network.layers import found, losses, warned

FOOT_M = 0.3048


def ranked(file, folder, length_m, method, rel=1e-9, edit=("", "")):
    """The study that `init` writes, with at most one edit. It is run with few states, to save time."""
    assert not [line for line in start_study(folder, file) if line.startswith("To mend")]
    (folder / "study.toml").write_text((folder / "study.toml").read_text("utf-8").replace(*edit), "utf-8")
    study = read_toml(folder / "study.toml")
    study["network"] |= {
        key: folder / study["network"][key] for key in ("file", "nodes") if key in study["network"]
    }
    study["damage"] |= {"check_states": 300, "samples_per_map": 300}
    study["retrofit"] |= {"schemes": ["risk"], "frontier": []}
    results = netres.run(study)
    assert results.pipes["length_m"].sum() == pytest.approx(length_m, rel=rel)
    assert results.summary["performance"]["method"] == method and len(results.programme)
    return results


def test_asset_tables(data, tmp_path):
    path = data / "gis" / "kitchener_water_mains.csv"
    first = ranked(path, tmp_path / "a", pd.read_csv(path)["Shape__Length"].sum(), "none").pipes.loc["10080"]
    assert first[["diameter_m", "material", "year", "zone"]].tolist() == [0.45, "DI", 1979, "KIT 6"]
    table = pd.read_csv(path := data / "gis" / "ladwp_trunklines.csv")
    pipes = ranked(path, tmp_path / "b", FOOT_M * table["PIPE_LENGT"].sum(), "none").pipes
    assert pipes["diameter_m"].median() == pytest.approx(0.0254 * table["PIPE_DIAME"].median())
    assert pipes["year"].max() == table["PIPE_PLR_Y"].max()


def test_akron(data, tmp_path):
    layer = geopandas.read_file(path := data / "utilities" / "akron" / "data_600.shp")
    pipes = ranked(path, tmp_path, FOOT_M * layer["SHAPE_STLe"].sum(), "none", rel=1e-3).pipes
    assert pipes["material"].value_counts().to_dict() == {"CI": 583, "DI": 16, "STEEL_GASKET": 1}
    assert list(pipes["year"]) == list(layer["INSTALLY_1"].astype(float)) and "622347" in pipes.index


def test_seaside(data, tmp_path):
    layer = geopandas.read_file(path := data / "utilities" / "seaside" / "Seaside_water_pipelines_wgs84.shp")
    results = ranked(
        path, tmp_path, FOOT_M * layer["length"].sum(), "connectivity", 1e-3, ("# sources", "sources")
    )
    assert set(results.pipes["material"][(layer["Pipe_type"] == "CIP").to_numpy()]) == {"CI"}
    assert results.summary["undamaged"]["demand_unsatisfaction"] == 0


def test_ky4_with_its_gaps(data, tmp_path):
    layer = geopandas.read_file(path := data / "utilities" / "ky4_disconnected_pipes.geojson")
    results = ranked(path, tmp_path / "ids", layer["length"].sum(), "connectivity", rel=0.03)
    assert len(results.nodes) == 964 and list(results.findings["node"]) == ["I-Pump-1"]  # it has no pumps
    layer.drop(columns=["start_node_name", "end_node_name"]).to_file(tmp_path / "bare.gpkg")
    bare = ranked(
        tmp_path / "bare.gpkg",
        tmp_path,
        layer["length"].sum(),
        "connectivity",
        0.03,
        ("# sources", "sources"),
    )
    assert bare.summary["undamaged"]["demand_unsatisfaction"] < 0.01
    assert sum(bare.findings["finding"] == "island") == bare.pipes.get("island", pd.Series(1)).max() - 1


@pytest.mark.parametrize(("suffix", "method"), [("json", "connectivity"), ("inp", "pressure-driven")])
def test_one_system_as_a_layer_and_as_a_model(data, tmp_path, suffix, method):
    results = ranked(data / "utilities" / f"modelcreate.{suffix}", tmp_path, 23_479, method, rel=0.005)
    assert results.summary["undamaged"]["demand_unsatisfaction"] < 0.01


def test_line_layers(data, tmp_path):
    path = data / "gis" / "sewergraph" / "sewers.shp"
    ranked(path, tmp_path / "a", FOOT_M * geopandas.read_file(path)["length"].sum(), "connectivity", rel=1e-3)
    path = data / "gis" / "gas_eia_sample.geojson"
    lines = geopandas.read_file(path).to_crs("ESRI:102005")  # equidistant
    assert set(ranked(path, tmp_path / "b", lines.length.sum(), "none", rel=0.01).pipes["material"]) == {
        "STEEL"
    }


@pytest.mark.parametrize("kind", ["Water", "Gas"])
def test_shelby_county(data, tmp_path, kind):
    arcs, nodes = (data / "gis" / "shelby" / f"{kind}{name}.csv" for name in ("Arcs", "Nodes"))
    results = ranked(arcs, tmp_path, 1000 * pd.read_csv(arcs)["Length (km)"].sum(), "connectivity")
    assert set(pd.read_csv(nodes)["Demand"][results.nodes["outage_rate"].to_numpy() > 0] < 0) == {True}
    assert results.summary["network"]["crs"] == "EPSG:4326"


@pytest.mark.parametrize(("name", "unit"), [("bellinge", 1), ("swmmio_state_plane", FOOT_M)])
def test_swmm_models(data, tmp_path, name, unit):
    path = data / "swmm" / f"{name}.inp"
    section = path.read_text("latin-1").split("[CONDUITS]")[1].split("\n[")[0]
    lengths = [
        float(line.split()[3]) for line in section.splitlines() if line.strip() and not line.startswith(";")
    ]
    results = ranked(path, tmp_path, unit * sum(lengths), "connectivity")
    assert ("facilities" in results.tables) == (name == "bellinge")
    assert not [warning for warning in results.summary["warnings"] if "CRS" in warning or "`crs`" in warning]


def test_bellinges_worst_break_loses_all_service(data):
    network = netres.read_network(data / "swmm" / "bellinge.inp")
    lost = pd.Series(losses(network))
    assert (lost.max(), lost.mean()) == pytest.approx((1, 0.065), abs=0.001)
    assert warned(network, "only F74F360 as treatment") and len(found(network, "overflow")) == 8


def test_a_model_that_epanet_rejects_is_quoted(data):
    with pytest.raises(
        netres.InputError, match=r"(?s)oberlin_legacy.inp: EPANET 2.3 rejects.*line 590: '2359 +6 +8"
    ):
        netres.read_network(data / "epanet" / "oberlin_legacy.inp")


def test_alameda_with_the_usgs_faults(data):
    network = {"file": data / "epanet" / "alameda_pyrecodes.inp", "crs": "EPSG:4326"}
    with pytest.warns(netres.NetresWarning, match="3 pipes have absurd diameters"):
        results = netres.run({"network": network, "hazard": {"file": data / "faults" / "bay_area.geojson"}})
    assert results.summary["solver"]["unsolved"] == 0 and results.summary["audit"]["agreement"] == 1
    assert results.summary["hazard"]["subset_error"]["other_sites"] <= 0.08
    assert (
        "Hayward"
        in results.sources.query("by == 'source'").nlargest(1, "demand_unsatisfaction_share")["group"].item()
    )
