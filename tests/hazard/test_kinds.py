"""Each kind of hazard drives a whole run."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import griddata

import netres
from netres.hazard.ground_failure.liquefaction import hazus_liquefaction
from tests.builders import grid_network, quick, scenario, uniform, write_raster

SAN_FRANCISCO = (-122.46, 37.73)


@pytest.mark.parametrize(
    ("name", "corner", "column"),
    [("loma_prieta_v3", (-121.95, 36.97), 3), ("coso_2020_v4_crop", (-117.85, 36.0), 4)],
)
def test_shakemaps(data, name, corner, column):
    folder, network = data / "shakemap" / name, grid_network(corner=corner)
    hazard = {"kind": "shakemap", "file": folder / "grid.xml", "grid_m": 100}
    grid = np.loadtxt(
        (folder / "grid.xml").read_text().split("<grid_data>")[1].split("</")[0].strip().split("\n")
    )
    exact = netres.run(quick(network, hazard))
    np.testing.assert_allclose(
        exact.pipes["pgv_median_cm_s"], griddata(grid[:, :2], grid[:, column], network.midpoints()), rtol=0.08
    )
    uncertain = netres.run(
        quick(
            network, hazard | {"uncertainty": folder / "uncertainty.xml"}, retrofit={"schemes": ["combined"]}
        )
    )
    assert 1.0 < uncertain.pipes["expected_repairs"].sum() / exact.pipes["expected_repairs"].sum() < 1.35
    assert uncertain.summary["rate_unit"] == "probability given the event"
    assert uncertain.states.query("set == 'check'")["rate"].sum() == pytest.approx(1)
    with pytest.raises(
        netres.InputError, match=r"\d+ of \d+ points along the pipes \(lon -121.9.*outside the grid"
    ):
        netres.run(quick(grid_network(corner=(-121.91, 37.19)), hazard))


def test_openquake_fields(data):
    folder = data / "openquake" / "event_based"
    hazard = {
        "kind": "fields",
        "file": folder / "gmf-data.csv",
        "sites": folder / "sitemesh.csv",
        "events": folder / "events.csv",
    }
    network = grid_network(side=2, step=0.001, corner=(-122.49, 37.76))
    results = netres.run(quick(network, hazard | {"years": 5000, "subset": 8}))
    pgv = pd.read_csv(folder / "gmf-data.csv", skiprows=1).query("custom_site_id == '9q8yu9vx'")["gmv_PGV"]
    expected = 0.002416 * pgv.sum() / 5000 * network.pipes["length_m"].sum() / 1000
    assert results.pipes["expected_repairs"].sum() == pytest.approx(expected, rel=1e-5)
    assert results.summary["rate_unit"] == "per year" and results.summary["hazard"]["subset_maps"] <= 8
    with pytest.raises(netres.InputError, match=r"no rates. Give `years`"):
        netres.run(quick(network, hazard))
    with pytest.raises(netres.InputError, match="from its nearest point"):
        netres.run(quick(grid_network(), hazard | {"years": 5000}))


def test_an_export_with_no_pgv(data):
    folder, network = data / "openquake", grid_network(side=2, corner=(83.31, 29.24))
    hazard = {
        "kind": "fields",
        "file": folder / "v3.18_gmf-data.csv",
        "sites": folder / "v3.17_sitemesh.csv",
        "years": 100,
    }
    with pytest.raises(netres.InputError, match="no gmv_PGV"):
        netres.run(quick(network, hazard))
    assert netres.run(quick(network, hazard | {"pgv_from_sa1": True})).pipes["expected_repairs"].sum() > 0


def test_a_rupture_file_and_weighted_alternatives(data):
    network, kobe = grid_network(corner=(135.15, 34.68)), {"file": data / "openquake" / "rupture_kobe.xml"}
    point = {"magnitude": 6.9, "epicentre": [134.93118, 34.53248], "rake": 172}

    def median(**given):
        return netres.run(quick(network, {"kind": "scenario", "maps": 10, **given})).pipes["pgv_median_cm_s"]

    finite, far = median(**kobe), median(**point)
    assert (finite > 3 * far).all()
    mixed = median(alternatives=[kobe | {"weight": 0.75}, point | {"weight": 0.25}])
    np.testing.assert_allclose(mixed, finite**0.75 * far**0.25)


def test_vs30_from_a_raster_or_points_in_any_crs(tmp_path):
    from pyproj import Transformer

    network, to_utm = grid_network(), Transformer.from_crs(4326, 32610, always_xy=True).transform
    x, y = to_utm(-121.92, 37.34)
    raster = write_raster(tmp_path / "v.tif", np.full((50, 50), 250), x, y, 100, "EPSG:32610")
    pd.DataFrame({"x": [x + 1700], "y": [y - 2200], "vs30": [250]}).to_csv(tmp_path / "v.csv", index=False)
    found = [
        netres.run(quick(network, scenario(maps=5, **given))).pipes["pgv_median_cm_s"]
        for given in ({"vs30": 250}, {"vs30": raster}, {"vs30": tmp_path / "v.csv", "vs30_crs": "EPSG:32610"})
    ]
    assert found[0].equals(found[1]) and found[0].equals(found[2])
    with pytest.raises(netres.InputError, match=r"Vs30 is 0.25 to 0.25, which looks like another unit"):
        netres.run(quick(network, scenario(vs30=write_raster(tmp_path / "k.tif", np.full((20, 20), 0.25)))))


def test_real_site_data_with_liquefaction(data):
    site = {
        "vs30": data / "site" / "bay_area_vs30_30s.asc",
        "liquefaction": {"file": data / "site" / "sf_liquefaction_zones.geojson"},
    }
    study = quick(
        grid_network(step=0.012, corner=SAN_FRANCISCO),
        scenario(magnitude=7.8, epicentre=[-122.5, 37.7], **site),
    )
    with pytest.raises(netres.InputError, match=r"no CRS.*vs30_crs"):
        netres.run(study)
    study["hazard"]["vs30_crs"] = "EPSG:4326"
    causes = netres.run(study).breakdown.query("by == 'cause'").set_index("group")["expected_repairs"]
    assert (causes > 1).all() and list(causes.index) == ["shaking", "ground failure"]


def test_hazus_liquefaction_by_hand(tmp_path):
    failure = hazus_liquefaction(
        np.array([[0.3, 0.2, 0.9, 0.9]]), np.array([7.5]), np.array([4, 3, 5, 0]), 1.524
    )
    k_m, k_spread = 1.0147375, 1.026875  # the two cubics at M 7.5
    np.testing.assert_allclose(
        failure.probability[0], np.array([0.2, 0.334 * 0.1, 0.25, 0]) / (k_m * 1.04), rtol=1e-5
    )
    np.testing.assert_allclose(failure.pgd_cm[0], 2.54 * k_spread * np.array([21, 4, 100, 0]), rtol=1e-5)

    zone = {"type": "Polygon", "coordinates": [[[-123, 37], [-121, 37], [-121, 38], [-123, 38], [-123, 37]]]}
    (tmp_path / "z.geojson").write_text(
        json.dumps({"features": [{"properties": {"class": "High"}, "geometry": zone}]})
    )
    hazard = uniform(0, pga_g=0.3, magnitude=7.5, liquefaction={"file": tmp_path / "z.geojson"})
    pipes = netres.run(quick(grid_network(side=2), hazard, damage={"repair_rate": "hazus"})).pipes
    np.testing.assert_allclose(
        1000 * pipes["expected_repairs"] / pipes["length_m"],
        0.2 / (k_m * 1.04) * (21 * k_spread) ** 0.56,
        rtol=1e-5,
    )


def test_raster_scenarios_with_rates(tmp_path):
    network, full = grid_network(), np.ones((20, 20))
    east_only = full * (np.arange(20) >= 10)  # from lon -121.90
    small = {"name": "small", "pgv": write_raster(tmp_path / "a.tif", 0.2 * full), "annual_rate": 0.01}
    large = {
        "pgv": write_raster(tmp_path / "b.tif", 0.6 * full),
        "landslide_pgd": write_raster(tmp_path / "c.tif", 10 * east_only),
    }
    hazard = {
        "kind": "rasters",
        "units": {"pgv": "m/s", "pgd": "in"},
        "scenarios": [small, large | {"annual_rate": 0.002}],
    }
    results = netres.run(quick(network, hazard))
    lon, per_km = network.midpoints()[0], 1000 * results.pipes["expected_repairs"] / results.pipes["length_m"]
    shaking = 0.002416 * (0.01 * 20 + 0.002 * 60)
    np.testing.assert_allclose(per_km[lon < -121.901], shaking, rtol=1e-5)
    np.testing.assert_allclose(per_km[lon > -121.899], shaking + 0.002 * 2.5758 * 25.4**0.319, rtol=1e-5)
    assert list(results.sources["group"]) == ["scenario 2", "small"]


@pytest.mark.parametrize(
    ("raster", "units", "words"),
    [
        (
            {"values": np.full((20, 10), 40)},
            "cm/s",
            r"\d+ of \d+ points along the pipes \(lon -121.9000 to -121.89.*outside the raster",
        ),
        ({"values": 40 * np.eye(20), "nodata": 0}, "cm/s", r"\d+ of \d+ points.*no data"),
        ({"values": np.full((20, 20), 40), "crs": None}, "cm/s", "no CRS"),
        ({"values": np.full((20, 20), 40)}, "m/s", "PGV is 4000 to 4000 cm/s, which looks like another unit"),
        ({"values": np.full((20, 20), 0.4)}, "cm/s", "looks like another unit"),
        ({"values": np.full((20, 20), 40)}, None, "unit is not stated"),
    ],
)
def test_a_bad_raster_never_becomes_zero_hazard(tmp_path, raster, units, words):
    hazard = {
        "kind": "rasters",
        "pgv": write_raster(tmp_path / "a.tif", **raster),
        "units": {"pgv": units} if units else {},
    }
    with pytest.raises(netres.InputError, match=f"a.tif: .*{words}"):
        netres.run(quick(grid_network(), hazard))
