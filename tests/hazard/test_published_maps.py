"""ShakeMap's products, station lists, hazard maps and imported fields, as their makers publish them."""

import json
import zipfile

import numpy as np
import pytest
import rasterio

import netres
from netres.core import notes
from netres.hazard.fields.shakemap_files import read_shakemap
from netres.hazard.fields.stations import read_stations
from netres.hazard.loading import load_hazard
from netres.study.settings import read_study
from tests.builders import grid_network, write_raster


def maps_of(hazard, network=None):
    with notes.collect() as noted:
        found = load_hazard(read_study({"hazard": hazard}).hazard, network or grid_network(3), 1)
    return found.maps(np.arange(len(found.catalogue.rate))), " ".join(noted.warnings + noted.assumptions)


def test_the_rasters_and_the_shapes_of_one_shakemap_agree(data):
    rasters, shapes = (
        read_shakemap(data / "shakemap-products" / name) for name in ("raster.zip", "shape.zip")
    )
    row, column = np.nonzero(rasters.fields["PGV"] > 0.3 * rasters.fields["PGV"].max())
    for measure, half_a_band in (("PGV", 1.0), ("PGA", 0.011)):
        fine, banded = (
            each.intensity(measure, rasters.lon[column], rasters.lat[row]) for each in (rasters, shapes)
        )
        np.testing.assert_allclose(banded, fine, atol=half_a_band)
    assert (rasters.fields["PGV"].max(), rasters.lon[0], rasters.lat[-1]) == pytest.approx(
        (0.7365, 5.425, 46.733), abs=1e-3
    )
    network = grid_network(3, corner=(rasters.lon[column[0]], rasters.lat[row[0]]))
    maps, said = maps_of({"kind": "shakemap", "file": rasters.path, "maps": 500}, network)
    assert "larger horizontal component" in said
    assert np.log(maps.pgv_cm_s[:, 0]).std() == pytest.approx(
        rasters.fields["STDPGV"][row[0], column[0]], rel=0.15
    )


def test_zipped_grids_give_what_unzipped_ones_do(data, tmp_path):
    case = data.parent / "cases" / "hazards" / "shakemap_zip"
    with zipfile.ZipFile(case / "uncertainty.xml.zip") as archive:
        plain = archive.extract(archive.namelist()[0], tmp_path)
    with zipfile.ZipFile(both := tmp_path / "download.zip", "w") as archive:
        archive.write(case / "grid.xml", "download/grid.xml")
        archive.write(plain, "download/uncertainty.xml")
    network = netres.read_network(case / "net.inp", crs="EPSG:4326", default_material="CI")
    pairs = ((case / "grid.xml", plain), (case / "grid.xml", case / "uncertainty.xml.zip"), (both, both))
    first, *others = (
        maps_of({"kind": "shakemap", "file": a, "uncertainty": b, "maps": 4}, network)[0].pgv_cm_s
        for a, b in pairs
    )
    assert first.std(axis=0).min() > 0 and all((first == other).all() for other in others)
    with pytest.raises(netres.InputError, match=r"another of ShakeMap's products.*grid\.xml"):
        maps_of({"kind": "shakemap", "file": tmp_path / "cont_pgv.json"})


@pytest.mark.parametrize(
    ("name", "unit", "pgv", "words"),
    [
        ("pgv_mean.tif", "cm/s", 60, "is read as ln(cm/s)"),
        ("quake.tif", "ln(cm/s)", 60, ""),
        ("quake.tif", "cm/s", np.log(60), 'set units = { pgv = "ln(cm/s)" }'),
    ],
)
def test_a_raster_of_logs(tmp_path, name, unit, pgv, words):
    file = write_raster(tmp_path / name, np.full((20, 20), np.log(60)))
    maps, said = maps_of({"kind": "rasters", "pgv": file, "units": {"pgv": unit}})
    np.testing.assert_allclose(maps.pgv_cm_s, pgv, rtol=1e-5)
    assert words in said


def test_a_raster_of_several_bands(tmp_path):
    with rasterio.open(write_raster(tmp_path / "one.tif", np.ones((20, 20)))) as one:
        profile = one.profile | {"count": 2}
    with rasterio.open(file := tmp_path / "two.tif", "w", **profile) as raster:
        raster.write(np.array([7, 60], dtype="float32")[:, None, None] * np.ones((20, 20), dtype="float32"))
    hazard = {"kind": "rasters", "pgv": file, "units": {"pgv": "cm/s"}}
    assert "has the bands 1, 2, and band 1 is used" in maps_of(hazard)[1]
    maps, said = maps_of(hazard | {"bands": {"pgv": 2}})
    assert (maps.pgv_cm_s == 60).all() and "band" not in said
    with pytest.raises(netres.InputError, match="no band 3"):
        maps_of(hazard | {"bands": {"pgv": 3}})


def test_maps_at_return_periods_stand_for_the_periods_around_their_own(tmp_path):
    def hazard(*pairs):
        files = [
            (write_raster(tmp_path / f"{pgv}.tif", np.full((20, 20), pgv)), years) for pgv, years in pairs
        ]
        return {
            "kind": "rasters",
            "units": {"pgv": "cm/s"},
            "scenarios": [{"pgv": f, "return_period": t} for f, t in files],
        }

    maps, said = maps_of(hazard((60, 2475), (10, 100), (30, 475)))
    assert [maps.rate[maps.pgv_cm_s[:, 0] >= pgv].sum() for pgv in (10, 30, 60)] == pytest.approx(
        [1 / 50, (100 * 475) ** -0.5, (475 * 2475) ** -0.5]
    )
    assert "more frequent than once in 50 years is left out" in said
    with pytest.raises(netres.InputError, match="longer `return_period` has a weaker PGV"):
        maps_of(hazard((60, 100), (10, 475)))


def test_fields_take_their_realisations_weights(tmp_path):
    for name, text in {
        "sites": "site_id,lon,lat\n0,-121.9,37.31",
        "file": "event_id,site_id,gmv_PGV\n0,0,10\n1,0,100\n2,0,50",
        "events": "event_id,rup_id,rlz_id\n0,0,0\n1,0,1\n2,0,1",
        "realisations": "#,,generated_by='OpenQuake'\nrlz_id,branch_path,weight\n1,A~B,0.2\n0,A~A,0.8",
    }.items():
        (tmp_path / f"{name}.csv").write_text(text)
    hazard = {"kind": "fields"} | {path.stem: path for path in tmp_path.iterdir()}
    np.testing.assert_allclose(maps_of(hazard | {"years": 1000})[0].rate, np.array([0.8, 0.2, 0.2]) / 500)
    np.testing.assert_allclose(maps_of(hazard)[0].rate, [0.8, 0.1, 0.1])
    assert (
        "realisations of the logic tree weigh the same"
        in maps_of(hazard | {"years": 9, "events": None, "realisations": None})[1]
    )


@pytest.mark.parametrize(
    "channels",
    [
        [("HHE", 10), ("HNE", 10), ("HHN", 40), ("HNN", 40), ("HNZ", 99)],
        [("HHE", 10, "G"), ("HHN", 40), ("HNN", 40), ("HNE", 10)],
        [("NS1", 2), ("NS2", 40), ("EW1", 1), ("EW2", 10), ("UD2", 99)],
        [("01.HN1", 10), ("02.HN1", 3), ("01.HN2", 40)],
        [("090", 10), ("UP", 99), ("360", 40)],
    ],
)
def test_a_stations_components_are_paired_by_sensor(tmp_path, channels):
    def channel(name, value, flag="0"):
        return {
            "name": name,
            "amplitudes": [{"name": "pgv", "value": value, "units": "cm/s", "flag": flag, "ln_sigma": 0.5}],
        }

    about = {"channels": [channel(*each) for each in channels], "vs30": "null"}
    (file := tmp_path / "stationlist.json").write_text(
        json.dumps({"features": [{"geometry": {"coordinates": [130, 32]}, "properties": about}]})
    )
    stations = read_stations(file)
    assert (stations.geometric_mean[0, 0], stations.as_given[0, 0], stations.ln_sigma[0]) == (20, 40, 0.5)
