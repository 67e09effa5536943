import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp

import netres
from netres.inference.evidence import Evidence
from netres.inference.posterior import LogPosterior
from netres.inference.settings import Prior
from tests.builders import ROOT, grid_network, quick, scenario, uniform
from tests.inference.simulated import simulate_repairs

TABLE_4 = ROOT / "studies" / "kumamoto" / "table-4.csv"


def calibrate(network, hazard, out=None, **settings):
    return netres.calibrate(
        {"network": {"file": network}, "hazard": hazard, "calibration": settings}, out=out
    )


def prior_draws(count, rng):
    shared = -0.74 * 0.85 * 0.22
    return rng.multivariate_normal([-8.09, 0.49], [[0.85**2, shared], [shared, 0.22**2]], count).T


def test_table_4_of_gehl_et_al():
    results = netres.calibrate({"calibration": {"repairs": TABLE_4}})
    np.testing.assert_allclose(
        results.calibration.set_index("pgv_cm_s").loc[60, ["p16", "p50", "p84"]],
        [0.160, 0.184, 0.211],
        rtol=0.03,
    )
    assert list(results.calibration_bins["passes"]) == [False, False, False, True, False]
    assert list(results.calibration_bins["repair_rate"].round(3)) == [0, 0.121, 0.191, 0.277, 0.074]
    assert (
        results.summary["calibration"]["r_hat"] < 1.05
        and results.summary["calibration"]["effective_draws"] > 1000
    )


def test_the_latent_field_is_integrated_out_correctly():
    """The evidence against plain Monte Carlo over the prior and the field."""
    rng = np.random.default_rng(0)
    loadings, ln_median = rng.normal(0.15, 0.2, (6, 3)), np.log([20, 30, 40, 50, 60, 80.0])
    data = Evidence(
        "x",
        1,
        np.full(6, 20.0),
        np.array([0, 2, 1, 7, 3, 9.0]),
        ln_median,
        np.full(6, -1),
        loadings,
        np.zeros(6),
    )
    ln_a, ln_b = prior_draws(1_000_000, rng)
    ln_rate = ln_a[:, None] + np.exp(ln_b)[:, None] * (
        ln_median + rng.standard_normal((len(ln_a), 3)) @ loadings.T
    )
    expected = logsumexp(ln_rate @ data.repairs - 20 * np.exp(ln_rate).sum(axis=1)) - np.log(len(ln_a))
    constant = np.log(2 * np.pi * 0.85 * 0.22 * np.sqrt(1 - 0.74**2))
    assert LogPosterior(data, Prior(), 0, rng).explore(rng)[0] - constant == pytest.approx(expected, abs=0.1)


def test_the_true_shakemap_gets_the_largest_weight(tmp_path):
    network = grid_network(20, 0.02, corner=(-122.1, 37.1))
    maps = {
        name: scenario(epicentre=at)
        for name, at in {"west": [-122.1, 37.3], "east": [-121.7, 37.3], "north": [-121.9, 37.5]}.items()
    }
    repairs = simulate_repairs(tmp_path / "r.csv", network, maps["east"], -7.5, 1.7, seed=2)
    weights = calibrate(
        network, uniform(), repairs=repairs, shakemaps=maps, steps=100
    ).calibration_shakemaps.set_index("shakemap")["weight"]
    assert weights["east"] > 0.8 and weights.sum() == pytest.approx(1)


def test_class_factors_and_the_posterior_drive_a_later_run(tmp_path):
    soil = np.resize(["fill", "rock"], 760)
    network = grid_network(20, 0.02, soil=soil, material=np.where(np.arange(760) < 700, "PVC", "CI"))
    repairs = simulate_repairs(
        tmp_path / "r.csv", network, uniform(60), -8, 1.6, seed=1, factor=np.where(soil == "fill", 4, 1)
    )
    with pytest.warns(netres.NetresWarning, match="match no eligible pipe"):
        fitted = calibrate(
            network, uniform(60), tmp_path / "out", repairs=repairs, factor="soil", materials=["PVC"]
        )
    factors = fitted.calibration_factors.set_index("class")["p50"]
    assert factors["fill"] / factors["rock"] == pytest.approx(4, rel=0.2)

    file = tmp_path / "out" / "repair_rate.json"
    later = netres.run(
        quick(
            network,
            uniform(60),
            damage={"repair_rate": file, "check_states": 1000},
            performance={"method": "none"},
        )
    )
    pipes, observed = later.pipes, fitted.summary["calibration"]["repairs"]
    assert pipes["expected_repairs"][:700].sum() == pytest.approx(observed, rel=0.02)
    np.testing.assert_allclose(pipes["expected_repairs"][700:], 0.002416 * 0.06 * pipes["length_m"][700:])
    assert later.states.query("map >= 0")["mean_repairs"].std() == pytest.approx(
        np.sqrt(observed), rel=0.15
    )  # the posterior's own spread
    assert json.loads(file.read_text())["factor_column"] == "soil"


def test_points_are_snapped_and_strays_are_listed(tmp_path):
    points = pd.DataFrame({"lon": [-121.9099, -121.906, -121.908], "lat": [37.312, 37.3155, 37.312]})
    points.to_csv(tmp_path / "r.csv", index=False)
    results = calibrate(grid_network(), uniform(), repairs=tmp_path / "r.csv", steps=60)
    assert results.summary["calibration"]["repairs"] == 2
    assert results.unmatched_repairs.to_dict("records") == [
        {"line": 4, "repairs": 1, "reason": "177 m from the nearest eligible pipe"}
    ]
    assert "mixed poorly" in results.summary["calibration"]["warnings"][-1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("lon,lat\n37.312,-121.91", "swapped"),
        ("lon,lat\n121.91,37.312", "sign"),
        ("lon,lat\n596000,4130000", "calibration.crs"),
        ("x,y\n596000,4130000", "Check the CRS"),
        ("lon,lat\n-100,30", "CRS is probably another"),
        ("pipe\nnone", "no such pipe"),
    ],
)
def test_repairs_that_all_miss_suggest_why(tmp_path, text, words):
    (tmp_path / "r.csv").write_text(text)
    with pytest.raises(netres.InputError, match=words):
        calibrate(grid_network(), uniform(), repairs=tmp_path / "r.csv")


def test_no_repairs_at_all_gives_a_valid_posterior(tmp_path):
    (tmp_path / "r.csv").write_text("lon,lat\n")
    network = grid_network()
    found = (
        calibrate(network, uniform(60), repairs=tmp_path / "r.csv").calibration.set_index("pgv_cm_s").loc[60]
    )
    ln_a, ln_b = prior_draws(400_000, np.random.default_rng(0))
    rate = np.exp(ln_a) * 60 ** np.exp(ln_b)
    weights = np.exp(-rate * network.pipes["length_m"].sum() / 1000)
    np.testing.assert_allclose(
        found[["p16", "p50", "p84"]],
        np.quantile(rate, [0.16, 0.5, 0.84], weights=weights, method="inverted_cdf"),
        rtol=0.1,
    )
    assert (
        calibrate(network, scenario(), repairs=tmp_path / "r.csv")
        .calibration["p84"]
        .lt(found["prior_p84"] * 100)
        .all()
    )
