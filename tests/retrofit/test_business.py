"""Money, advice and projects: small cases worked by hand, and brute force."""

import geopandas
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

import netres
from netres.retrofit.projects.runs import blocks_of, grow_runs
from netres.retrofit.settings import ProjectSettings
from tests.builders import faults, grid_network, pipe_table, quick, uniform, write_raster

ANNUITY = sum(1.07**-year for year in range(1, 51))
REPLACE_DAYS, RATE, REPAIR, PEOPLE = 0.156 * 200**0.719 / 24, 0.02, 3000.0, 10_000
PER_KM = 0.002416 * 100  # ALA's repairs in cast iron
AT_ONCE = {
    "start_hours": 0,
    "hidden_hours": 0,
    "travel_minutes_per_km": 0,
    "order": "breaks-first",
    "population": PEOPLE,
}


@pytest.fixture(scope="module")
def quake(tmp_path_factory):
    """100 cm/s and 0.68 g everywhere, once in 50 years."""
    folder, ones = tmp_path_factory.mktemp("quake"), np.ones((20, 20))
    files = {
        "pgv": write_raster(folder / "v.tif", 100 * ones),
        "pga": write_raster(folder / "a.tif", 0.68 * ones),
    }
    return {"kind": "rasters", "units": {"pgv": "cm/s", "pga": "g"}, "annual_rate": RATE} | files


def placed(edges, kinds=None, length_m=1000.0, **columns):
    pipes = pipe_table(edges, length_m, repair_cost=REPAIR, **columns)
    nodes = pd.DataFrame({"node": sorted({node for edge in edges for node in edge})})
    nodes = nodes.assign(lon=-121.95 + 0.001 * nodes.index, lat=37.3, kind=nodes["node"].map(kinds or {}))
    return {"file": pipes, "nodes": nodes.assign(demand=1.0 * nodes["node"].isin([*"ab"]))}


def sewer(hazard, cost=20_000.0, economics=None, **retrofit):
    """One pipe. Its breaks are Poisson, and one crew replaces them in turn."""
    network = placed([("a", "o")], cost=cost) | {"outfalls": ["o"]}
    retrofit = {"objective": "net_benefit", "schemes": ["optimised"]} | retrofit
    economics = {"other_repair_rates": []} | (economics or {})
    return netres.run(
        quick(
            network,
            hazard,
            damage={"check_states": 4000},
            recovery=AT_ONCE | {"histories": 600},
            economics=economics,
            retrofit=retrofit,
        )
    )


YEARLY = RATE * PER_KM * (0.2 * REPLACE_DAYS * PEOPLE * 71 + REPAIR)


def test_the_benefit_is_that_worked_by_hand(quake):
    results = sewer(quake, 2000.0, {"other_repair_rates": ["hazus"], "crew_cost_per_year": 5.0})
    row, summary = results.schemes.loc["optimised"], results.summary
    assert (
        0.9 * row["benefit"]
        < row["benefit_low"]
        < ANNUITY * YEARLY
        < row["benefit_high"]
        < 1.1 * row["benefit"]
    )
    assert row["benefit_cost_ratio"] == pytest.approx(row["benefit"] / 2000)
    assert row["net_benefit_low"] == pytest.approx(row["benefit_low"] - 2000)
    assert summary["economics"]["expected"]["loss"] == pytest.approx(row["benefit"] / ANNUITY)
    assert summary["retrofit"]["recommended"] == "optimised" and summary["retrofit"]["budget"] == 2000
    assert results.projects["benefit"].item() == pytest.approx(row["benefit"])

    cases = results.robustness.set_index("choice")["benefit"] / row["benefit"]
    assert cases["3.1 %"] == pytest.approx(sum(1.031**-year for year in range(1, 51)) / ANNUITY)
    assert cases["hazus"] == pytest.approx(0.0001 * 100**2.25 / PER_KM, rel=0.25)
    assert 1.8 < cases["142"] < 2 and 0.9 < cases["× 2"] < 1
    twice = results.crews.iloc[-1]
    assert (
        twice["benefit_cost_ratio"] == pytest.approx(twice["break_even_crew_cost"] / 5)
        and twice["benefit"] > 0
    )


def test_where_nothing_pays_that_is_said_first(quake):
    results = sewer(quake)
    row, text = results.schemes.loc["optimised"], repr(results)
    assert results.summary["retrofit"]["recommended"] == "base" and "Recommended" not in text
    assert "No scheme pays for itself. The best use of the budget is the Optimised scheme" in text
    at_par = sewer(quake, economics={"value_per_person_day": row["break_even_value"]})
    assert at_par.schemes.loc["optimised", "benefit_cost_ratio"] == pytest.approx(1)


def test_routine_breaks_count(quake):
    plain, routine = sewer(quake), sewer(quake, economics={"routine_breaks": {"cast iron": 0.5}})
    gained = (routine.schemes["benefit"] - plain.schemes["benefit"])["optimised"]
    assert (
        gained == pytest.approx(ANNUITY * 0.5 * REPAIR)
        and routine.summary["retrofit"]["recommended"] == "optimised"
    )


def test_one_event_gives_the_return_period_that_breaks_even():
    row = sewer(uniform(100), objective="outage_days", budget=20_000).schemes.loc["optimised"]
    assert row["benefit_low"] < YEARLY / RATE < row["benefit_high"]
    assert row["break_even_years"] == pytest.approx(ANNUITY * row["benefit"] / 20_000)


OPTIONS = [{"name": "steel", "material": "ERDI", "cost_factor": 2}, {"name": "iron", "material": "DI"}]


@pytest.mark.parametrize(("budget", "bought"), [(250, "steel"), (150, "iron")])
def test_the_budget_decides_between_options(quake, budget, bought):
    results = sewer(quake, 100.0, options=OPTIONS, budget=budget)
    assert (
        results.projects["measure"].tolist() == [bought]
        and results.schemes.loc["optimised", "cost"] <= budget
    )
    left = results.schemes.loc["optimised", "repairs"] / results.schemes.loc["base", "repairs"]
    assert left == pytest.approx(0.5, abs=0.04) if bought == "iron" else left < 0.4


def test_in_the_renewal_plan_only_the_premium_and_the_difference_count(quake):
    results = sewer(quake, 100.0, options=[OPTIONS[0] | {"cost_factor": 1.3}], renewal_plan=["p0"])
    assert results.schemes.loc["optimised", "cost"] == pytest.approx(30)
    assert results.schemes.loc["base", "repairs"] == pytest.approx(RATE * PER_KM * 0.5, rel=0.02)


def test_facilities_compete_with_pipes(quake):
    """Tank t feeds a, and pump p feeds b. The pipes are dear, and short."""
    edges, kinds = [("t", "a"), ("s", "p"), ("p", "b")], {"t": "tank", "s": "source", "p": "pump"}
    costs = {"tank_anchoring_cost": 1e5, "pump_strengthening_cost": 1e5, "standby_power_cost": 1e4}
    study = quick(
        placed(edges, kinds, 1.0, cost=1e6),
        quake,
        damage={"facilities": {"classes": {"p": "pumping-plant"}}, "check_states": 3000},
        recovery=AT_ONCE | {"power_outage_hours": 24},
        economics={"value_per_person_day": 150, "other_repair_rates": []},
        retrofit={
            "objective": "net_benefit",
            "schemes": ["optimised"],
            "facilities": costs,
            "yearly_budget": 1e5,
        },
    )
    results = netres.run(study)
    projects = results.projects.query("within_budget").set_index("measure")
    assert sorted(projects.index) == ["anchor", "standby power", "strengthen"] and projects[
        "year"
    ].tolist() == [1, 2, 3]
    tank = 0.5 - norm.cdf(np.log(0.68 / 1.25) / 0.65)
    pump, strong_pump = norm.cdf(np.log(0.68 / np.array([0.77, 1.5 * 0.77])) / 0.65)
    days = (93 * tank + 13.5 * (pump - strong_pump) + 1 - pump) / 2
    whole = RATE * ANNUITY * (150 * PEOPLE * days + 480_000 * tank + 90_000 * (pump - strong_pump))
    assert results.schemes.loc["optimised", "benefit"] == pytest.approx(whole, rel=0.07)
    assert projects["benefit"].sum() == pytest.approx(results.schemes.loc["optimised", "benefit"])
    assert projects.loc["anchor", "benefit"] == pytest.approx(
        RATE * ANNUITY * tank * (75 * 93 * PEOPLE + 480_000), rel=0.1
    )
    assert set(results.programme.query("within_budget")["facility"]) == {"t", "p"}


def test_a_harmful_retrofit_is_not_recommended():
    retrofit = {"schemes": ["raw"], "new_material": "VCP"}
    results = netres.run(
        quick(
            {"file": pipe_table([("s", "a")], material="HDPE"), "sources": ["s"]},
            uniform(200),
            retrofit=retrofit | {"budget_fraction": 1},
        )
    )
    assert results.summary["retrofit"]["recommended"] == "base" and "Do not retrofit" in repr(results)
    assert "VCP is no better" in " ".join(results.summary["warnings"])


def test_repairs_alone_are_set_against_the_cost():
    retrofit = {"schemes": ["optimised"], "objective": "repair_cost"}
    text = repr(netres.run(quick(grid_network(3), faults(), retrofit=retrofit)))
    assert "No scheme pays for itself in repairs alone" in text and "in repairs a year" in text
    assert "Recommended" not in text and "placeholders" in text and "not counted" in text


def test_the_programme_is_the_scheme_that_is_recommended():
    network = {"file": pipe_table([("s", "a"), ("a", "b"), ("b", "c"), ("c", "d")]), "sources": ["s"]}
    retrofit = {"schemes": ["random"], "exclude": ["p0"], "own": {"mine": ["p0"], "all": ["p0", "p1", "p2"]}}
    results = netres.run(quick(network, uniform(200), retrofit=retrofit))
    assert results.summary["retrofit"]["recommended"] == "mine" and "not considered: all" in repr(results)
    assert results.programme[["scheme", "pipe", "within_budget"]].to_numpy().tolist() == [
        ["mine", "p0", True]
    ]


NET3 = netres.read_network("wntr:Net3", default_material="CI")


@given(st.integers(0, 9999), st.sampled_from([0, 500, 1500]), st.sampled_from([2000, 6000]))
def test_runs_are_connected_and_within_their_limits(seed, least_m, most_m):
    rng, pipes, length_m = np.random.default_rng(seed), NET3.pipes, NET3.column("length_m")
    kind, limits = np.zeros(117, dtype=int), ProjectSettings(least_m=least_m, most_m=most_m)
    block = blocks_of(NET3, np.arange(117), kind, kind, most_m)
    run = grow_runs(NET3, block, kind, length_m * rng.lognormal(0, 1, 117), length_m, 2.0, limits)
    assert length_m[run < 0].sum() < (0.3 if least_m else 1e-9) * length_m.sum()
    for _, own in pipes[run >= 0].groupby(run[run >= 0]):
        assert nx.is_connected(nx.Graph(own[["start_node", "end_node"]].to_numpy().tolist()))
        assert least_m <= own["length_m"].sum() and (own["length_m"].sum() <= most_m or len(own) == 1)


@pytest.mark.parametrize("objective", ["outage_days", "demand_unsatisfaction"])
def test_a_study_with_projects(tmp_path, objective):
    limits = {"least_m": 800, "most_m": 2000, "fixed_cost": 1000}
    retrofit = {
        "objective": objective,
        "projects": limits,
        "budget_fraction": 0.2,
        "schemes": ["optimised", "combined"],
    }
    study = quick(
        grid_network(5),
        uniform(400),
        recovery={"population": 900},
        economics={"value_per_person_day": 1e6, "other_repair_rates": []},
        retrofit=retrofit | {"exclude": ["p9"]},
    )
    results = netres.run(study, out=tmp_path)
    projects, pipes, best = results.projects, results.pipes, results.summary["retrofit"]["best"]
    assert list(projects)[:8] == [
        "rank",
        "project",
        "measure",
        "length_m",
        "cost",
        "benefit",
        "benefit_cost_ratio",
        "within_budget",
    ]
    assert projects["length_m"].between(800, 2000).all() and pipes.loc["p9", "project"] == ""
    costs = pipes.groupby("project")["replacement_cost"].sum() + 1000
    assert projects["cost"].tolist() == pytest.approx(costs[projects["project"]].tolist())
    chosen = projects.query("within_budget")
    assert (pipes["project"].isin(chosen["project"]) == pipes[f"in_{best}"]).all()
    assert chosen[["cost", "benefit"]].sum().tolist() == pytest.approx(
        results.schemes.loc[best, ["cost", "benefit"]].tolist()
    )
    assert (results.schemes["cost"] <= 0.2 * pipes["replacement_cost"].sum()).all()
    layer = geopandas.read_file(tmp_path / "network.gpkg", layer="projects")
    assert layer.to_crs(32610).length.tolist() == pytest.approx(projects["length_m"].tolist(), rel=0.01)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"economics": {}}, "needs .recovery. with a `population`"),
        ({"retrofit": {"objective": "outage_days"}}, "Add .recovery."),
        ({"recovery": {}, "retrofit": {"objective": "net_benefit"}}, "Add .economics."),
        ({"recovery": {"population": 9}, "economics": {}}, "gas has no standard value"),
        (
            {"recovery": {"population": 9}, "economics": {}, "retrofit": {"objective": "net_benefit"}},
            "single event",
        ),
        ({"retrofit": {"projects": {"least_m": 9, "most_m": 1}}}, "is above `most_m`"),
        ({"retrofit": {"projects": {"least_m": 1e5, "most_m": 1e6}}}, "no connected run"),
        ({"retrofit": {"renewal_plan": ["p0"]}}, "premium"),
        (
            {
                "recovery": {},
                "retrofit": {"objective": "outage_days", "facilities": {"standby_power_cost": 1}},
            },
            "needs a pump",
        ),
    ],
)
def test_bad_input(tables, words):
    with pytest.raises(netres.InputError, match=words):
        netres.run(quick(grid_network(3), uniform(), **tables))


def test_your_own_scheme_is_held_to_your_budget_and_bears_the_fixed_cost(quake):
    """The optimiser finds only the cheap pipe worth buying, and spends less than the user's scheme does."""
    network = placed([("a", "b"), ("b", "o")], cost=[1e6, 100.0]) | {"outfalls": ["o"]}
    retrofit = {
        "objective": "net_benefit",
        "schemes": ["optimised"],
        "own": {"mine": ["p0", "p1"]},
        "budget": 2e6,
    }
    retrofit["projects"] = {"least_m": 0, "fixed_cost": 50}
    study = quick(network, quake, recovery=AT_ONCE, economics={"other_repair_rates": []}, retrofit=retrofit)
    results = netres.run(study)
    assert results.schemes["cost"][["optimised", "mine"]].tolist() == pytest.approx([150, 1e6 + 150])
    assert results.summary["retrofit"]["over_budget"] == []
    with pytest.raises(netres.InputError, match="only 'optimised' finds"):
        netres.run(study | {"retrofit": retrofit | {"schemes": ["raw"]}})


def test_runs_of_equal_worth_do_not_outgrow_the_budget():
    retrofit = {"objective": "outage_days", "projects": True, "schemes": ["optimised"]}
    study = quick(
        grid_network(3), uniform(), damage={"repair_rate": lambda *_: 0.0}, recovery={}, retrofit=retrofit
    )
    assert "nothing to tell the schemes apart" in repr(netres.run(study))
