"""The USGS's model and PEER's cases against their owners' answers, and sampled maps against the curves."""

import json
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest

import netres
from netres.core import notes
from netres.hazard.gmm.base import Model
from netres.hazard.kinds.base import Request
from netres.hazard.kinds.faults import FaultHazard, simulate
from netres.hazard.maps import Sites
from tests.builders import grid_network, level_at, quick, site, write_faults

SEATTLE = (-122.30, 47.60)
PERIODS = [475, 2475]


@pytest.fixture
def usgs(data):
    return data / "national" / "usgs-2018-west.zip"


@pytest.mark.parametrize(
    ("city", "place"), [("salt_lake_city_ut", (-111.90, 40.75)), ("los_angeles_ca", (-118.25, 34.05))]
)
def test_pga_is_the_usgss(usgs, city, place):
    theirs = json.loads((usgs.parent / "usgs-2018-curves" / f"{city}.json").read_text())[
        "Peak Ground Acceleration"
    ]
    levels, rates = np.exp(theirs["xs"])[10:17], np.array(theirs["ys"])[10:17]
    ours = netres.hazard_curves(site(*place), pga_g=levels, file=usgs)
    assert list(ours) == ["site", "pga_g", "annual_rate"]
    np.testing.assert_allclose(
        level_at(levels, ours["annual_rate"], PERIODS), level_at(levels, rates, PERIODS), rtol=0.04
    )


@pytest.mark.parametrize(("model", "wanted"), [("Parker20", [27.0, 58.7]), ("Kuehn20", [19.5, 41.4])])
def test_pgv_in_seattle_is_the_trials(usgs, model, wanted):
    levels, models = (
        np.geomspace(15, 70, 6),
        {key: f"{model}-{key}-Cascadia" for key in ("interface", "slab")},
    )
    ours = netres.hazard_curves(site(*SEATTLE), levels, file=usgs, model=models)
    np.testing.assert_allclose(level_at(levels, ours["annual_rate"], PERIODS), wanted, rtol=0.1)


def rates_of_maps(keys, lon, lat, levels, seed=1, pga=False):
    """Sites × levels, with their standard errors."""
    settings = FaultHazard.parse({"kind": "faults"} | keys, "here")
    hazard = simulate(settings, Sites.without_pipes(lon, lat), Request(seed, pga))
    maps = hazard.maps(np.arange(len(hazard.catalogue.rate)))
    above = (maps.pga_g if pga else maps.pgv_cm_s)[:, :, None] > levels
    return np.einsum("m,msl->sl", maps.rate, above), np.sqrt(np.einsum("m,msl->sl", maps.rate**2, above))


def test_sampled_maps_reproduce_the_curves(usgs):
    lon, lat, levels = (
        SEATTLE[0] + np.array([0, 0.15]),
        SEATTLE[1] + np.array([0, -0.1]),
        np.array([2, 10, 30, 60, 100]),
    )
    exact = (
        netres.hazard_curves(site(lon, lat, 400), levels, file=usgs)["annual_rate"].to_numpy().reshape(2, -1)
    )
    with notes.collect() as noted:
        found, error = rates_of_maps({"file": usgs, "vs30": 400, "maps": 100_000}, lon, lat, levels)
    assert (np.abs(found - exact) < 3.5 * error).all() and (error < 0.04 * exact).all()
    assert any(
        "have no PGV" in note and "Kuehn20-slab-Cascadia, equally" in note for note in noted.assumptions
    )


@pytest.mark.parametrize("pga", [False, True])
@pytest.mark.parametrize("more", [{"maps": 60_000}, {"maps_per_rupture": 4000}])
def test_maps_keep_to_a_truncation(tmp_path, more, pga):
    trace = [[-122.0, 37.0], [-122.0, 37.3]]
    keys = {
        "file": write_faults(
            tmp_path / "f.json", (trace, {"magnitudes": [6, 7], "annual_rates": [0.1, 0.01]})
        )
    }
    keys |= {"truncation": 1.0, "model": {"BSSA14": 0.7, "CY14": 0.3}, "vs30": 760}
    levels = np.array([0.1, 0.25, 0.8] if pga else [8, 25, 70])
    exact = netres.hazard_curves(site(-122.1, 37.1), **{"pga_g" if pga else "pgv_cm_s": levels}, **keys)[
        "annual_rate"
    ]
    found, error = rates_of_maps(keys | more, np.array([-122.1]), np.array([37.1]), levels, pga=pga)
    assert exact[1] > 0 == exact[2]
    assert (np.abs(found[0] - exact) <= 3.5 * error[0]).all()


def sadigh_1997(measure, at):
    """For rock, as PEER's tests specify. The figures are those of the paper's tables 2 and 3."""
    m = at.magnitude
    c1, c2, c5, c6 = (
        np.where(m <= 6.5, *pair) for pair in ((-0.624, -1.274), (1, 1.1), (1.29649, -0.48451), (0.25, 0.524))
    )
    ln_pga = c1 + c2 * m - 2.1 * np.log(at.rrup_km + np.exp(c5 + c6 * m)) + np.log(1.2) * (at.rake == 90)
    return ln_pga, 0.0, np.maximum(1.39 - 0.14 * m, 0.38)


SADIGH = Model("Sadigh97", sadigh_1997, region="any", takes_arrays=True)


def peer(data, case, file, **keys):
    table = pd.read_csv(data / "peer" / "expected" / f"Set1-Case{case}.csv")
    levels = table.columns[3:].astype(float)
    sites = table.rename(columns={"name": "site"}).assign(vs30=760)[["site", "lon", "lat", "vs30"]]
    rates = netres.hazard_curves(sites, pga_g=levels, file=file, model=SADIGH, **keys)[
        "annual_rate"
    ].to_numpy()
    return -np.expm1(-rates.reshape(len(table), -1)), table.iloc[:, 3:].to_numpy()


# With no scatter a curve ends in a cliff, where a few metres decide whether the last ruptures count.
@pytest.mark.parametrize("case", ["1", "2", "3", "4", "5", "6", "7"])
def test_peer_set_1_with_no_scatter(data, case):
    ours, theirs = peer(
        data, case, data / "peer" / "usgs" / f"Set1-Case{case}", float_step_km=0.1 if case < "5" else 0.25
    )
    on_cliff = np.pad(theirs, ((0, 0), (0, 1)))[:, 1:] < 0.5 * theirs
    np.testing.assert_allclose(ours[~on_cliff], theirs[~on_cliff], rtol=0.03, atol=1e-9)


@pytest.mark.parametrize("case", ["8a", "8b", "8c", "10", "11"])
def test_peer_set_1_with_scatter(data, case):
    step = {"float_step_km": 0.1} if case == "8c" else {}  # by default, one level of its tail is 4.3 % low
    ours, theirs = peer(data, case, data / "peer" / "usgs" / f"Set1-Case{case}", **step)
    seen = (theirs > 1e-6) & (
        np.pad(theirs, ((0, 0), (0, 1)), "edge")[:, 1:] > 0
    )  # truncation has a cliff too
    np.testing.assert_allclose(ours[seen], theirs[seen], rtol=0.03)


def test_the_default_step_is_refined_near_a_fault(data):
    file = data / "peer" / "nrml" / "Set1-Case8a.xml"
    (ours, theirs), (coarse, _) = peer(data, "8a", file), peer(data, "8a", file, float_step_km=5)
    np.testing.assert_allclose(ours[theirs > 1e-6], theirs[theirs > 1e-6], rtol=0.03)
    assert (coarse / theirs)[theirs > 1e-6].min() < 0.9


@pytest.fixture
def small_model(data, tmp_path):
    """PEER's first fault, as a USGS model with ground-motion models that netres has."""
    folder = shutil.copytree(
        data / "peer" / "usgs" / "Set1-Case8a", tmp_path / "model", copy_function=shutil.copyfile
    )
    gmm = folder / "Fault" / "gmm.xml"
    gmm.write_text(gmm.read_text().replace("SADIGH_97", "BSSA_14"))
    return folder


def test_a_rerun_reuses_the_sampled_earthquakes_until_the_model_changes(small_model, tmp_path):
    study = quick(
        grid_network(corner=(-122.05, 38.1)),
        {"file": small_model, "maps": 300},
        performance={"method": "none"},
    )

    def run():
        summary = netres.run(study, out=tmp_path / "results", workers=1).summary
        return (
            summary["blocks"]["Earthquakes"]["reused"],
            summary["assumptions"],
            summary["hazard"]["total_rate"],
        )

    first, second = run(), run()
    assert (first[0], second[0]) == (0, 1) and first[1:] == second[1:]
    source = small_model / "Fault" / "source.xml"
    source.write_text(source.read_text().replace('rate="0.016042517"', 'rate="0.032085034"'))
    reused, _, rate = run()
    assert not reused and rate == pytest.approx(2 * first[2])


def test_a_zip_gives_what_its_folder_does_and_damage_to_either_is_named(small_model, tmp_path):
    def rate(file):
        return netres.hazard_curves(site(-122.05, 38.1), [20], file=file)["annual_rate"][0]

    archive = shutil.make_archive(tmp_path / "as downloaded", "zip", tmp_path, "model")
    assert rate(archive) == rate(small_model) > 0
    with zipfile.ZipFile(other := tmp_path / "other.zip", "w") as file:
        file.writestr("model-info.json", "{}")
    with pytest.raises(netres.InputError, match="holds no USGS model"):
        rate(other)
    source = small_model / "Fault" / "source.xml"
    source.write_text(source.read_text().replace('dip="90.0"', ""))
    with pytest.raises(netres.InputError, match=r"Fault/source.xml: 'dip' is missing"):
        rate(small_model)


def test_models_that_netres_lacks_are_asked_for(data):
    with pytest.raises(netres.InputError, match=r"lacks its ground-motion models \(SADIGH_97\)"):
        netres.hazard_curves(site(-122.05, 38.1), [20], file=data / "peer" / "usgs" / "Set1-Case1")


def test_a_line_and_a_sensitivity_study_take_sampled_earthquakes(small_model):
    study = quick(
        grid_network(3, corner=(-122.05, 38.1)),
        {"file": small_model, "maps": 200},
        performance={"method": "none"},
    )
    along = netres.link(study | {"link": {"pgv_cm_s": [20]}}, workers=1).link_points
    exact = netres.hazard_curves(site(along["lon"], along["lat"], 400), [20], file=small_model)
    np.testing.assert_allclose(along["rate"], exact["annual_rate"], rtol=0.05)
    assert len(netres.sensitivity(study | {"sensitivity": {"runs": 100}}, workers=1).sensitivity)


def test_the_eastern_folder_of_the_download_is_passed_over(small_model, tmp_path):
    def rate(file):
        return netres.hazard_curves(site(-122.05, 38.1), [20], file=file)["annual_rate"][0]

    shutil.copytree(small_model, tmp_path / "nshm" / "Western US")
    east = shutil.copytree(small_model, tmp_path / "nshm" / "Central & Eastern US")
    with notes.collect() as noted:
        assert rate(tmp_path / "nshm") == rate(small_model)
    assert "Only the USGS's western sources count" in " ".join(noted.assumptions)
    with pytest.raises(netres.InputError, match="The eastern model"):
        rate(east)


def test_a_site_beyond_the_western_model_is_refused(usgs):
    with pytest.raises(netres.InputError, match=r"lon -104\.990, lat 39\.740 lies outside the western model"):
        netres.hazard_curves(site(-104.99, 39.74), [25], file=usgs)
