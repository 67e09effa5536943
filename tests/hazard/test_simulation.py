import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import netres
from netres.core.runner import Runner
from netres.damage.sampling import damage_model
from netres.damage.survey import check_sample, choose_subset, survey_baseline
from netres.hazard.fields.conditioning import Residuals, condition, fit_correlation
from netres.hazard.fields.correlation import Exponential, make_field
from netres.hazard.fields.prediction import Moments
from netres.hazard.loading import load_hazard
from netres.io.geodata import space_km
from netres.study.settings import read_study
from tests.builders import ROOT, faults, grid_network, quick, scenario


def hazard_of(settings, network, **more):
    return load_hazard(read_study({"hazard": settings}).hazard, network, seed=1, **more)


def test_the_field_has_the_models_covariance():
    """Exactly, not by sampling: the field of unit vectors is the factor of its covariance."""
    points = np.random.default_rng(0).uniform(0, 40, (1200, 3)) * [1, 1, 0]
    factor = make_field(points, Exponential(25.7 / 3)).correlate(np.eye(len(points)))
    assert np.abs(factor.T @ factor - np.exp(-3 * cdist(points, points) / 25.7)).max() < 0.025


def test_maps_have_the_models_scatter_and_correlation():
    hazard = hazard_of(scenario(maps=6000), grid_network(step=0.03), pga=True)
    maps, points = hazard.maps(np.arange(6000)), space_km(hazard.sites.lon, hazard.sites.lat)
    ln_pgv = np.log(maps.pgv_cm_s)
    assert np.abs(ln_pgv.mean(axis=0) - np.log(hazard.median_pgv_cm_s())).max() < 0.03
    assert (
        np.abs(np.cov(ln_pgv.T) - 0.256**2 - 0.25 * np.exp(-3 * cdist(points, points) / 25.7)).max() < 0.025
    )
    assert np.corrcoef(ln_pgv[:, 5], np.log(maps.pga_g[:, 5]))[0, 1] == pytest.approx(0.7, abs=0.025)
    assert (hazard.maps(np.array([4321, 7])).pgv_cm_s == maps.pgv_cm_s[[4321, 7]]).all()


def test_maps_reproduce_the_exact_curve():
    settings = faults(maps_per_rupture=200)
    hazard, levels = hazard_of(settings, grid_network(side=2)), np.array([5, 20, 50, 100])
    rate, pgv = hazard.catalogue.rate, hazard.maps(np.arange(len(hazard.catalogue.rate))).pgv_cm_s[:, :1]
    site = pd.DataFrame({"site": "a", "lon": hazard.sites.lon[:1], "lat": hazard.sites.lat[:1], "vs30": 400})
    exact = netres.hazard_curves(site, levels, **settings)["annual_rate"]
    assert (np.abs(rate @ (pgv > levels) - exact) < 3 * np.sqrt(rate**2 @ (pgv > levels))).all()


@pytest.fixture(scope="module")
def example():
    study = read_study(ROOT / "studies" / "wu-baker")
    network = netres.read_network(**dict(study.network.model_dump(exclude_unset=True)))
    hazard = load_hazard(study.hazard, network, 1)
    return study.hazard, survey_baseline(
        hazard, damage_model(study.damage, network, hazard), study.hazard, 1, Runner()
    )


def value_at(values, rate, target):
    return (
        min((v for v in values if rate[values > v].sum() < target), default=0) if rate.sum() >= target else 0
    )


def test_the_examples_subset_meets_its_targets(example):
    settings, survey = example
    subset = choose_subset(survey, settings, annual=True)
    assert 23_000 < len(survey.rate) < 26_000 and len(subset.maps) <= 100 and (subset.rate > 0).all()
    assert (
        subset.errors["key_sites"] <= 0.03
        and subset.errors["proxy"] <= 0.03
        and subset.errors["other_sites"] <= 0.08
    )
    order = np.argsort(-survey.mean_repairs)
    targets = 1 / np.geomspace(100, 2500, 50)
    baseline = np.interp(targets, np.cumsum(survey.rate[order]), survey.mean_repairs[order])
    chosen = [value_at(survey.mean_repairs[subset.maps], subset.rate, target) for target in targets]
    assert np.mean(np.abs(chosen / baseline - 1)) == pytest.approx(subset.errors["proxy"], abs=0.002)


def test_the_check_sample_is_unbiased_and_its_maps_are_fresh(example):
    _, survey = example
    quantity = survey.other_pgv[:, 0] ** 2
    estimates = [
        rate @ quantity[ids] for ids, rate in (check_sample(survey, 500, seed) for seed in range(200))
    ]
    assert abs(np.mean(estimates) - survey.rate @ quantity) < 3 * np.std(estimates) / np.sqrt(200)


def test_the_relaxation_is_selectable():
    results = netres.run(
        quick(grid_network(), faults(subset=100, maps_per_rupture=20, subset_method="relaxation"))
    )
    assert results.summary["hazard"]["subset_maps"] <= 100
    assert results.summary["hazard"]["subset_error"]["key_sites"] < 0.2


def test_the_conditioning_cases_of_worden_et_al(data):
    folder = data / "shakemap" / "conditioning"
    targets, seen = (
        pd.read_csv(folder / "targets.csv"),
        pd.read_csv(folder / "observations.csv", dtype={"case": str}),
    )
    for case in pd.read_csv(folder / "expected.csv", dtype={"case": str}).itertuples():
        own = seen[seen["case"] == case.case]
        points = space_km(np.r_[targets["lon"], own["lon"]], np.r_[targets["lat"], own["lat"]])
        ones, at = np.ones((1, len(points))), np.arange(len(targets))
        prior = Residuals(Moments(0 * ones, 0.6 * ones, 0.8 * ones), points, Exponential(10), 0)
        given = condition(
            prior, len(at) + np.arange(len(own)), own["value"].to_numpy(), own["ln_stddev"].to_numpy()
        )
        mean, std = given.ln_median[0, at], np.sqrt(given.variance(at))
        found, expected = np.array([mean.min(), mean.max(), std.min(), std.max()]), np.array(case[2:6])
        assert np.nanmax(np.abs(found - expected)) <= case.abs_tol, case.case


def test_conditioned_maps_have_the_full_conditional_covariance(tmp_path):
    stations = pd.DataFrame(
        {"lon": [-121.9, -121.85], "lat": [37.32, 37.4], "pgv_cm_s": [90, 15], "ln_sigma": [0, 0.2]}
    )
    stations.to_csv(tmp_path / "s.csv", index=False)
    network = grid_network(side=4, step=0.03)
    hazard = hazard_of(scenario(maps=8000, stations=tmp_path / "s.csv"), network)
    count, ln_pgv = len(hazard.sites), np.log(hazard.maps(np.arange(8000)).pgv_cm_s)
    points, prior = hazard.site_shaking.points_km, hazard.events[0].moments.ln_median[0]
    joint = 0.256**2 + 0.25 * np.exp(-3 * cdist(points, points) / 25.7)
    gain = joint[:count, count:] @ np.linalg.inv(joint[count:, count:] + np.diag([0, 0.04]))
    assert (
        np.abs(ln_pgv.mean(axis=0) - prior[:count] - gain @ (np.log([90, 15]) - prior[count:])).max() < 0.02
    )
    assert np.abs(np.cov(ln_pgv.T) - joint[:count, :count] + gain @ joint[count:, :count]).max() < 0.015


@pytest.mark.parametrize("stations", ["stations.csv", "stationlist_50km.json"])
def test_records_improve_the_kumamoto_map(data, stations):
    folder = data / "shakemap" / "kumamoto_2016"
    hazard = {
        "kind": "scenario",
        "file": folder / "rupture.json",
        "stations": folder / stations,
        "model": "CY08",
        "maps": 50,
    }
    records = netres.run(quick(grid_network(corner=(130.68, 32.64)), hazard)).summary["hazard"]["records"]
    assert records["rms_error_leave_one_out"] < records["rms_error_unconditioned"]
    if stations == "stations.csv":  # the 31 in the other file are too far apart to show it
        assert 10 < records["fitted_correlation_length_km"] < 100


def test_the_fitted_correlation_length_finds_the_true_one():
    rng = np.random.default_rng(1)
    points = rng.uniform(0, 300, (500, 3)) * [1, 1, 0]
    fields = np.linalg.cholesky(np.exp(-cdist(points, points) / 15)) @ rng.standard_normal((500, 15))
    assert np.median([fit_correlation(points, field).length_km for field in fields.T]) == pytest.approx(
        15, rel=0.15
    )
