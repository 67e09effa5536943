"""Every reference network runs, with the pipe counts and lengths that its file states."""

import geopandas
import pandas as pd
import pytest

import netres
from tests.builders import quick, uniform


def assert_runs(settings, count, length_m, method, rel=1e-9):
    results = netres.run(quick(settings, uniform(), retrofit={"effort": 0.05, "frontier": []}))
    assert (len(results.pipes), results.pipes["length_m"].sum()) == (count, pytest.approx(length_m, rel=rel))
    assert results.summary["performance"]["method"] == method
    assert results.schemes.loc["optimised", "risk_reduction"] > 0.24
    return results


def test_asset_tables(data):
    path = data / "gis" / "kitchener_water_mains.csv"
    settings = {"file": path, "columns": {"pipe": "WATMAINID"}, "units": {"diameter": "mm", "length": "m"}}
    first = assert_runs(settings, 1500, pd.read_csv(path)["Shape__Length"].sum(), "none").pipes.loc["10080"]
    assert first[["diameter_m", "material", "year", "zone"]].tolist() == [0.45, "DI", 1979, "KIT 6"]
    path = data / "gis" / "ladwp_trunklines.csv"
    settings = {
        "file": path,
        "columns": {"length": "PIPE_LENGT", "year": "PIPE_PLR_Y"},
        "units": {"diameter": "in", "length": "ft"},
    }
    assert_runs(settings, 1500, 0.3048 * pd.read_csv(path)["PIPE_LENGT"].sum(), "none")


def test_line_layers(data):
    path = data / "gis" / "sewergraph" / "sewers.shp"
    settings = {"file": path, "units": {"diameter": "in"}, "outfalls": "ends"}
    assert_runs(settings, 65, 0.3048 * geopandas.read_file(path)["length"].sum(), "connectivity", rel=1e-3)
    path = data / "gis" / "gas_eia_sample.geojson"
    lines = geopandas.read_file(path).to_crs(
        "ESRI:102005"
    )  # equidistant; the file's own lengths are in Web Mercator
    assert_runs({"file": path, "default_material": "steel"}, 2000, lines.length.sum(), "none", rel=0.01)


@pytest.mark.parametrize("kind", ["Water", "Gas"])
def test_shelby_county(data, kind):
    arcs, nodes = (data / "gis" / "shelby" / f"{kind}{name}.csv" for name in ("Arcs", "Nodes"))
    table = pd.read_csv(arcs)
    results = assert_runs(
        {"file": arcs, "nodes": nodes, "crs": "EPSG:4326"},
        len(table),
        1000 * table["Length (km)"].sum(),
        "connectivity",
    )
    assert set(pd.read_csv(nodes)["Demand"][results.nodes["outage_rate"].to_numpy() > 0] < 0) == {True}


@pytest.mark.parametrize(
    ("name", "crs", "unit"), [("bellinge", 25832, 1), ("swmmio_state_plane", 2817, 0.3048)]
)
def test_swmm_models(data, name, crs, unit):
    path = data / "swmm" / f"{name}.inp"
    section = path.read_text("latin-1").split("[CONDUITS]")[1].split("\n[")[0]
    lengths = [
        float(line.split()[3]) for line in section.splitlines() if line.strip() and not line.startswith(";")
    ]
    assert_runs({"file": path, "crs": crs}, len(lengths), unit * sum(lengths), "connectivity")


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
