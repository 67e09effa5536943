"""Recovery in a study: unbiased figures from a few histories, and the tables that hold them."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

import netres
from netres.core.runner import Runner
from netres.risk.estimates import exact
from netres.risk.thinning import thin
from netres.study.inputs import load_inputs
from netres.study.pipeline import simulate
from netres.study.settings import read_study
from tests.builders import SAN_JOSE, faults, pipe_table, quick, two_pipe_inp, uniform

REPLACE_H = 0.156 * 200**0.719
NET3 = {"file": "wntr:Net3", "centre": SAN_JOSE, "default_material": "CI"}
SEWER = {"file": pipe_table([("a", "o")], 5000.0), "outfalls": ["o"]}
AT_ONCE = {"start_hours": 0, "order": "breaks-first", "hidden_hours": 0}


def test_one_sewer_against_its_closed_form():
    """Breaks are Poisson, and one crew replaces them in turn."""
    recovery = AT_ONCE | {"histories": 150, "population": 50, "goals": [{"percent": 90, "days": 0.5}]}
    results = netres.run(quick(SEWER, uniform(400), damage={"check_states": 4000}, recovery=recovery))
    breaks, found = 0.2 * 0.002416 * 400 * 5, results.losses.set_index("metric")
    mean = found.loc["outage_days"]
    assert (
        0.9 * mean["mean"]
        < mean["mean_low"]
        < breaks * REPLACE_H / 24
        < mean["mean_high"]
        < 1.1 * mean["mean"]
    )
    assert found.loc["person_days", "mean"] == pytest.approx(50 * mean["mean"])
    goal = results.goals.iloc[0]
    assert goal["missed_rate_low"] < poisson.sf(1, breaks) < goal["missed_rate_high"] < 0.35
    twice = results.crews.set_index("factor").loc[2]
    halved = np.sum(np.ceil(np.arange(20) / 2) * poisson.pmf(np.arange(20), breaks)) * REPLACE_H / 24
    assert twice["outage_days_low"] < halved < twice["outage_days_high"]

    states, curve = results.states, results.recovery
    assert np.nansum(states["history_rate"] * states["outage_days"]) == pytest.approx(mean["mean"])
    assert states["history_rate"].sum() == pytest.approx(1) and states["outage_days"].count() <= 151
    assert curve["demand_unsatisfaction"].sum() / 24 == pytest.approx(mean["mean"], rel=1e-3)
    assert results.nodes.loc["a", "outage_days"] == pytest.approx(mean["mean"])


def test_thinning_is_unbiased_however_poor_the_guess():
    check = simulate(
        load_inputs(read_study(quick(SEWER, uniform(90), damage={"check_states": 500}))), Runner(1)
    ).check
    rng, strong = np.random.default_rng(0), np.zeros(499, dtype=bool)
    values = np.append(rng.lognormal(0, 1, 499), 0)
    for guess in (values[:-1] * rng.lognormal(0, 0.5, 499), 1 / values[:-1]):
        draws = [thin(check, guess, strong, 60, seed) for seed in range(400)]
        found = np.array([t.sampling.total(exact(values[t.rows])) for t in draws])
        truth = check.sampling.rate @ values
        assert abs(found[:, 0].mean() - truth) < 3 * found[:, 0].std() / 20
        assert np.mean((found[:, 1] < truth) & (truth < found[:, 2])) > 0.9


@pytest.mark.parametrize(("pgv_cm_s", "days"), [(19, 0), (21, 0.5)])
def test_strong_shaking_cuts_the_power_whether_or_not_pipes_break(pgv_cm_s, days):
    nodes = pd.DataFrame({"node": [*"spa"], "kind": ["source", "pump", ""], "demand": [0, 0, 1]})
    network = {"file": pipe_table([("s", "p"), ("p", "a")], 10.0), "nodes": nodes}
    results = netres.run(quick(network, uniform(pgv_cm_s), recovery={"power_outage_hours": 12}))
    assert results.summary["expected"]["outage_days"]["mean"] == pytest.approx(days, abs=2e-4)


def test_a_failed_facility_has_its_time_and_its_cost():
    nodes = pd.DataFrame({"node": [*"spa"], "kind": ["source", "pump", ""], "demand": [0, 0, 1]})
    network = {"file": pipe_table([("s", "p"), ("p", "a")], 1.0), "nodes": nodes}
    study = quick(
        network, uniform(1, pga_g=0.77), damage={"facilities": True}, recovery={"pump_repair_cost": 1e6}
    )
    expected = netres.run(study).summary["expected"]
    assert expected["outage_days"]["mean"] == pytest.approx(13.5 / 2, rel=0.01)
    assert expected["repair_cost"]["mean"] == pytest.approx(1e6 / 2, rel=0.01)


def test_a_model_that_runs_dry_is_measured_against_itself(tmp_path):
    network = two_pipe_inp(tmp_path / "a.inp", reservoirs=[], tanks=[("R", 50, 4, 0, 5, 30, 0)])
    recovery = {"histories": 20, "audit_histories": 1}
    results = netres.run(quick(network, uniform(1), recovery=recovery))
    assert "as if it runs dry" in " ".join(results.summary["warnings"])
    days = results.states["outage_days"].dropna()
    assert 0 < days.max() <= np.pi * 15**2 * 4 / 1728  # at worst, it loses all that the tank holds


def test_the_tables_and_the_page(tmp_path):
    name = "<script>alert(1)</script>"
    recovery = {
        "histories": 60,
        "audit_histories": 2,
        "crews": 2,
        "critical": {name: "15"},
        "population": 1e4,
    }
    retrofit = {
        "schemes": ["risk"],
        "own": {"all": netres.read_network(**NET3).pipes.index.tolist()},
        "frontier": [],
    }
    study = quick(
        NET3, faults(), recovery=recovery | {"goals": [{"percent": 90, "days": 3}]}, retrofit=retrofit
    )
    results, alone = (
        netres.run(study, out=tmp_path / "two", workers=2),
        netres.run(study, out=tmp_path / "one", workers=1),
    )
    for table in results.tables:
        assert (alone.folder / f"{table}.csv").read_bytes() == (results.folder / f"{table}.csv").read_bytes()

    schemes, audit = results.schemes, results.summary["recovery"]["audit"]
    assert (
        schemes.loc["all", "outage_days"]
        == 0
        < schemes.loc["risk", "outage_days"]
        < schemes.loc["base", "outage_days"]
    )
    assert results.crews["outage_days"].is_monotonic_decreasing and len(results.crews) == 3
    assert audit["compared"] == 2 and audit["agreement"] == 1
    curves = results.recovery.query("scheme == 'base'").groupby("return_period")["outage_days"].first()
    levels = results.summary["expected"]["outage_days"]
    assert curves.to_numpy() == pytest.approx(
        [levels[f"once_in_{y:.0f}_years"] for y in curves.index], rel=0.5
    )
    assert {"outage_days", f"outage_days:{name}"} <= set(
        results.exceedance.query("scheme == 'risk'")["metric"]
    )
    assert results.segments["pipes"].sum() == 117 and results.segments["people_cut_off"].max() > 0
    page = (results.folder / "report.html").read_text("utf-8")
    assert "How long service is out" in page and "90 % within 3 days" in page and name not in page
