"""Rare losses, return levels, and figures that cannot be resolved. benchmarks/coverage.py has many seeds."""

import numpy as np
import pytest
from scipy.stats import poisson

import netres
from netres.core import streams
from netres.damage.arrivals import arrivals_given_any
from tests.builders import SAN_JOSE, grid_network, pipe_table, quick, scenario, uniform, write_faults

DU = "demand_unsatisfaction"
PER_KM = 0.002416  # ALA's repairs for each cm/s
ROW = {"file": pipe_table([("s", "a"), ("a", "b"), ("b", "c")], 100.0), "sources": ["s"]}


def one_fault(folder):
    trace = [[SAN_JOSE[0] + 0.1, 37.1], [SAN_JOSE[0] + 0.1, 37.6]]
    return {"file": write_faults(folder / "one.geojson", (trace, {"annual_rates": [0.02]})), "subset": 5}


def warnings_of(study):
    return " ".join(netres.run(study).summary["warnings"])


@pytest.mark.parametrize("scale", [1e-9, 1.0, 8.0])
def test_arrivals_given_any_are_poisson_without_the_empty_outcome(scale):
    mean, states = np.array([0.1, 0.0, 0.6, 0.3]) * scale, 40_000
    keys, units = streams.keys(1, "test", np.arange(states), np.zeros(states, int)), streams.text_keys("abcd")
    found = arrivals_given_any(keys, units, np.tile(mean, (states, 1)))
    totals, any_at_all = np.bincount(found.state, minlength=states), -np.expm1(-mean.sum())
    assert totals.min() >= 1
    assert np.bincount(found.unit) / states == pytest.approx(mean / any_at_all, rel=0.05)
    for count in (1, 2, 6):
        assert np.mean(totals == count) == pytest.approx(
            poisson.pmf(count, mean.sum()) / any_at_all, abs=0.01
        )


@pytest.mark.parametrize("pgv_cm_s", [0.01, 5])
def test_a_rare_loss_is_resolved(pgv_cm_s):
    whole = np.exp(-0.2 * PER_KM * pgv_cm_s * 0.1)
    truth = np.mean(1 - whole ** np.arange(1, 4))
    found = netres.run({"network": ROW, "hazard": uniform(pgv_cm_s)}).summary["expected"][DU]
    assert 0.8 * truth < found["mean_low"] < truth < found["mean_high"] < 1.2 * truth


def test_a_loss_that_no_state_shows_has_an_upper_limit_and_a_warning():
    ring = pipe_table([("s", "a"), ("s", "a"), ("s", "a")], 100.0)
    results = netres.run(quick({"file": ring, "sources": ["s"]}, uniform(5)))
    found = results.summary["expected"][DU]
    assert found["mean"] == found["mean_low"] == 0 < found["mean_high"] < 1e-3
    assert "only an upper limit is known" in " ".join(results.summary["warnings"])


def test_one_fault_gets_enough_maps_for_its_return_levels(tmp_path):
    study = {"network": {"file": grid_network()}, "hazard": one_fault(tmp_path)}
    summary = netres.run(study).summary
    assert summary["hazard"]["maps"] >= 5000 and not any("too few" in w.lower() for w in summary["warnings"])
    large = study | {"seed": 2, "precision": 0.04, "damage": {"check_states": 20_000}}
    truth, found = netres.run(large).summary["expected"]["repairs"], summary["expected"]["repairs"]
    for name in (f"once_in_{years}_years" for years in (100, 500, 2500)):
        assert (
            truth[name] - 2 <= found[f"{name}_low"] <= truth[name] <= found[f"{name}_high"] <= truth[name] + 2
        )


def test_too_few_maps_are_warned_of(tmp_path):
    said = warnings_of(quick(grid_network(), one_fault(tmp_path) | {"maps_per_rupture": 10}))
    assert "There are only 10 maps" in said


def test_too_few_states_are_warned_of():
    said = warnings_of(quick(ROW, uniform(30), damage={"check_states": 30}))
    assert "is uncertain by" in said and "Raise `damage.check_states`" in said


def test_the_precision_sets_the_numbers_of_states_and_maps():
    found = {
        precision: netres.run({"network": ROW, "hazard": uniform(30), "precision": precision}).summary
        for precision in (0.2, 0.04)
    }
    assert found[0.2]["states"]["check"] == 2000 < 8000 < found[0.04]["states"]["check"]
    fine = found[0.04]["expected"][DU]
    assert (fine["mean_high"] - fine["mean_low"]) / 2 == pytest.approx(0.04 * fine["mean"], rel=0.25)
    hazard = {key: value for key, value in scenario().items() if key != "maps"}
    assert netres.run(quick(grid_network(), hazard, precision=0.05)).summary["hazard"]["maps"] == 8000
