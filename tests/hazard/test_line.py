import numpy as np
import pytest
from scipy.spatial.distance import cdist

import netres
from netres.hazard.line.strain import StrainSettings, pgv_for_strain, pipe_strain
from netres.study.link import load_link
from netres.study.settings import read_study
from tests.builders import ROOT, scenario

LINE = {"file": ROOT / "networks" / "gas-line" / "line.geojson"}
GROUND = {"layer_thickness_m": 60, "shear_velocity_m_s": 150, "wavelength_m": 800, "wall_thickness_m": 0.01}
STRAIN = GROUND | {"spring_modulus_pa": 1e7, "slip_stress_pa": 3e4, "depth_m": 0, "limit": 0.001}
LEVELS = [20, 40, 80]


def study(segment_km=5, **link):
    return {
        "network": LINE,
        "hazard": scenario(),
        "link": {"segment_km": segment_km, "pgv_cm_s": LEVELS, **link},
    }


def test_the_line_against_brute_force():
    settings = study(main_site=[-121.8, 37.35], strain=STRAIN)
    line, results = load_link(read_study(settings)), netres.link(settings)
    points, ln_median = line.hazard.site_shaking.points_km, np.log(line.hazard.median_pgv_cm_s())
    covariance = 0.256**2 + 0.25 * np.exp(-3 * cdist(points, points) / 25.7)
    pgv = np.exp(np.random.default_rng(0).multivariate_normal(ln_median, covariance, 300_000))
    curve = results.link
    np.testing.assert_allclose(
        curve["rate_correlated"], [(pgv.max(axis=1) > y).mean() for y in LEVELS], rtol=0.03
    )
    assert (
        (curve["rate_fully_correlated"] < curve["rate_correlated"])
        & (curve["rate_correlated"] < curve["rate_independent"])
    ).all()
    np.testing.assert_allclose(
        results.link_points.query("pgv_cm_s == 20")["rate"], (pgv > 20).mean(axis=0), atol=0.004
    )
    near_40 = np.abs(np.log(pgv[:, line.main] / 40)) < 0.05
    conditional = results.link_conditional.query("main_pgv_cm_s == 40")["pgv_cm_s"]
    np.testing.assert_allclose(conditional, np.exp(np.log(pgv[near_40]).mean(axis=0)), rtol=0.02)
    strained = pipe_strain(pgv.max(axis=1), 0.508, StrainSettings(**STRAIN)) > 0.001
    assert results.summary["link"]["strain"]["rate"] == pytest.approx(strained.mean(), rel=0.03)


def test_the_curve_settles_as_segments_shorten_while_the_independent_bound_does_not():
    coarse, medium, fine = (netres.link(study(km)).link.iloc[1] for km in (4, 1, 0.25))
    steps = [b["rate_correlated"] - a["rate_correlated"] for a, b in ((coarse, medium), (medium, fine))]
    assert 0 < steps[1] < 0.7 * steps[0]
    assert fine["rate_independent"] > 0.999 > fine["rate_correlated"]


def test_strain_at_its_two_limits():
    settings, stiffness = StrainSettings(**STRAIN), 2.06e11 * np.pi * 0.01 * 0.49
    bonded = 4 * 60 / (800 * 150) * 1.65 * 0.05 / (1 + 4 * np.pi**2 * stiffness / (1e7 * 800**2))
    assert pipe_strain(np.array(5.0), 0.5, settings) == pytest.approx(bonded)
    # Once all the soil slips, friction over a quarter of a wave is all that the pipe can be given.
    assert pipe_strain(np.array(1e6), 0.5, settings) == pytest.approx(
        np.pi * 0.5 * 3e4 * 200 / stiffness, rel=1e-3
    )
    assert pgv_for_strain(bonded, np.array([0.5]), settings) == pytest.approx(5)
    with pytest.warns(netres.NetresWarning, match="never reach the limit of 0.03"):
        assert netres.link(study(20, strain=STRAIN | {"limit": 0.03})).summary["link"]["strain"]["rate"] == 0


def test_records_from_another_earthquake_give_a_correlation_length(data, tmp_path):
    folder = data / "shakemap" / "kumamoto_2016"
    records = {"file": folder / "rupture.json", "stations": folder / "stations.csv", "model": "Kanno06"}
    results = netres.link(study(20, records=records), out=tmp_path)
    assert 1 < results.summary["link"]["records"]["fitted_correlation_length_km"] < 150
    assert (tmp_path / "figures" / "variogram.png").exists()
