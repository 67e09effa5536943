import numpy as np
import pandas as pd
import pytest

import netres
from netres.risk.estimates import Bounded, Sampling
from netres.risk.variance import Design
from tests.builders import faults, grid_network, pipe_table, quick, uniform

DU = "demand_unsatisfaction"


def test_curves_and_expected_values_of_pipes_in_series():
    network = netres.read_network(pipe_table([("s", "a"), ("a", "b")], 10_000), sources=["s"])
    results, breaks = (
        netres.run(quick(network, uniform(50), damage={"check_states": 20_000})),
        1 - np.exp(-0.2 * 1.208),
    )
    curve = results.exceedance.query("set == 'check' and metric == @DU").set_index("level")
    for level, expected in ((0.5, 1 - (1 - breaks) ** 2), (0.51, breaks), (1.0, breaks)):
        assert curve.loc[level, "rate"] == pytest.approx(expected, abs=0.01)
        assert 0.003 < curve.loc[level, "rate_high"] - curve.loc[level, "rate"] < 0.01
    assert list(results.nodes["outage_rate"]) == pytest.approx([0, breaks, 1 - (1 - breaks) ** 2], abs=0.01)
    assert results.summary["expected"][DU]["mean"] == pytest.approx(results.nodes["outage_rate"].sum() / 2)


def test_intervals_cover_the_exact_annual_repairs_about_as_often_as_they_claim():
    """The truth comes from exact hazard curves, so both the baseline's error and the check set's count."""
    network, hazard = grid_network(side=2), faults(float_step_km=200, maps_per_rupture=20, subset=5)
    levels = np.geomspace(0.01, 3000, 400)
    site = pd.DataFrame({"site": ["a"], "lon": -121.908, "lat": 37.312, "vs30": 400})
    curve = netres.hazard_curves(site, levels, **hazard)["annual_rate"]
    truth = 0.002416 * np.trapezoid(curve, levels) * network.pipes["length_m"].sum() / 1000
    study = quick(network, hazard, performance={"method": "none"}, damage={"check_states": 1000})
    found = pd.DataFrame(
        netres.run(study | {"seed": seed}).summary["expected"]["repairs"] for seed in range(60)
    )
    assert ((found["mean_low"] < truth) & (truth < found["mean_high"])).mean() >= 0.88
    assert 0.8 < (found["mean_high"] - found["mean"]).mean() / (1.96 * found["mean"].std()) < 1.8


def test_an_unsolved_state_widens_the_band_to_both_its_bounds():
    rate = np.full(1000, 0.001)
    design = Design(np.arange(1000), rate, np.zeros(1000, dtype=int), np.zeros((1, 1)))
    sampling = Sampling(rate, False, design, 0 * rate, 0.001)
    values = Bounded(np.zeros(1000), 1.0 * (np.arange(1000) < 400))
    band = sampling.exceedance(values, 0.5)
    assert (band.low, band.value) == pytest.approx((0, 0.2)) and band.high >= 0.4
    assert sampling.total(values).low == 0 and sampling.total(values).high >= 0.4


def test_losses_add_up_every_way_they_are_broken_down():
    network = grid_network(
        zone=np.resize(["north", "south", ""], 60), depth_m=np.resize([1, 4], 60), repair_cost=1000
    )
    results = netres.run(quick(network, faults(), damage={"check_states": 3000}))
    annual = 1000 * results.pipes["expected_repairs"].sum()
    totals = results.breakdown.groupby("by")["expected_cost"].sum()
    assert set(totals.index) == {"zone", "material", "diameter", "depth", "cause"} and np.allclose(
        totals, annual
    )
    loss = results.losses.set_index("metric").loc["repair_cost"]
    assert (
        loss["mean_low"] < annual < loss["mean_high"]
        and loss["once_in_100_years"] < loss["once_in_2500_years"]
    )
    np.testing.assert_allclose(results.sources.groupby("by")["repair_cost_share"].sum(), 1)
    assert (
        results.sources.set_index("group")["repair_cost_share"][["N. San Andreas", "Calaveras"]].sum() > 0.5
    )


def test_costs_by_table_column_and_alams_formula(tmp_path):
    pipes = pipe_table([("a", "b")] * 3, 100).assign(
        diameter_m=[0.2032, 0.2286, 0.2], cost=[np.nan, np.nan, 5]
    )
    assert list(netres.run(quick(pipes, uniform())).pipes["replacement_cost"]) == pytest.approx(
        [67_500, 71_250, 5]
    )
    (tmp_path / "c.csv").write_text("diameter_mm,cost_per_m\n100,10\n300,30\n")
    costs = {"file": tmp_path / "c.csv", "repair": "alam", "standard_length_m": 2}
    last = netres.run(quick(pipes, uniform(), costs=costs)).pipes.iloc[2]
    assert last["expected_repair_cost"] / last["expected_repairs"] == pytest.approx(
        20 * 2 * 33 * 1.65 * 2.1 * 2.4
    )
    (tmp_path / "c.csv").write_text("diameter_mm,cost_per_m\n100,10\n300,-30\n")
    with pytest.raises(netres.InputError, match=r"c.csv, column 'cost_per_m', line 3 \('-30'\): negative"):
        netres.run(quick(pipes, uniform(), costs=costs))
