"""Choosing by outage days: against whole histories of every scheme that the budget could buy."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

import netres
from tests.builders import faults, pipe_table, quick, uniform, write_inp

ONE_CREW = {"crews": 1, "histories": 400, "audit_histories": 1, "valves": "all"}


def run(network, repairs_per_km, **retrofit):
    damage = {"repair_rate": lambda pgv, material, diameter_m: repairs_per_km + 0 * pgv, "check_states": 800}
    retrofit = {"schemes": ["optimised"], "objective": "outage_days", "effort": 0.3} | retrofit
    return netres.run(quick(network, uniform(), damage=damage, recovery=ONE_CREW, retrofit=retrofit))


def two_zones(path, tank_m):
    """A large zone has a tank beside it, and a small one has none. Each has its own source."""
    return netres.read_network(
        write_inp(
            path,
            junctions=[("large", 0, 40), ("small", 0, 8)],
            reservoirs=[("R", 50), ("S", 50)],
            tanks=[("T", 40, 5, 0, 6, tank_m, 0)],
            pipes=[
                ("to_large", "R", "large", 3000, 250, 120),
                ("to_small", "S", "small", 3000, 250, 120),
                ("riser", "T", "large", 1, 400, 120),
            ],
        )
    )


@pytest.mark.parametrize(
    ("tank_m", "objective", "pipe"),
    [
        (3, "demand_unsatisfaction", "to_small"),
        (3, "outage_days", "to_large"),
        (90, "outage_days", "to_small"),
    ],
)
def test_a_tank_hides_a_main_only_while_it_lasts(tmp_path, tank_m, objective, pipe):
    network = two_zones(tmp_path / "a.inp", tank_m)
    results = run(network, 0.3, objective=objective, budget_fraction=0.51, exclude=["riser"], frontier=[])
    assert results.pipes.query("in_optimised").index.tolist() == [pipe]


def test_near_the_best_of_all_schemes(tmp_path):
    ends = [("R", "A"), ("A", "B"), ("B", "C"), ("A", "D"), ("D", "C"), ("T", "C"), ("D", "F")]
    path = write_inp(
        tmp_path / "a.inp",
        junctions=[(name, 5, 4 + 3 * k) for k, name in enumerate("ABCDF")],
        reservoirs=[("R", 55)],
        tanks=[("T", 42, 4, 0, 6, 12, 0)],
        pipes=[(k, *pair, 1000, 250, 110) for k, pair in enumerate(ends)],
    )
    own = {f"own_{a}_{b}": [str(a), str(b)] for a, b in combinations(range(len(ends)), 2)}
    risk = run(netres.read_network(path), 0.6, budget_fraction=2.01 / 7, own=own).schemes["risk"]
    assert risk["optimised"] <= 1.03 * risk[list(own)].min() < 0.8 * risk[list(own)].median()


@pytest.mark.parametrize(
    "objective",
    ["demand_unsatisfaction", "nodal_unsatisfaction", "repair_cost", "outage_days", "net_benefit"],
)
def test_a_return_period_turns_every_objective_to_the_rare_earthquakes(objective):
    """One pipe breaks often. The other serves more, and breaks far more, but only in strong shaking."""
    pipes = pipe_table([("s", "a"), ("s", "b"), ("b", "c")], [1000, 1000, 1e-3], cost=1.0, repair_cost=1e4)
    nodes = pd.DataFrame({"node": [*"sabc"], "demand": [0, 1, 1, 1], "lon": -121.9, "lat": 37.32})
    nodes["lon"] += 0.001 * nodes.index
    network = netres.read_network(pipes.assign(diameter_m=[0.2, 0.21, 0.2]), nodes=nodes, sources=["s"])

    def rate(pgv, material, diameter_m):
        return np.where(diameter_m < 0.205, 1.0, 12.0 * (pgv > 60)) + 0 * pgv

    def bought(**more):
        in_time = objective in ("outage_days", "net_benefit")
        tables = {"recovery": {"histories": 50, "population": 1000}} if in_time else {}
        tables |= (
            {"economics": {"other_repair_rates": [], "value_per_person_day": 150}}
            if objective == "net_benefit"
            else {}
        )
        retrofit = {
            "schemes": ["optimised"],
            "objective": objective,
            "budget": 1.0,
            "frontier": [],
            "effort": 0.3,
        }
        study = quick(network, faults(), damage={"repair_rate": rate}, retrofit=retrofit | more, **tables)
        study["retrofit"]["own"] = {"p0": ["p0"], "p1": ["p1"]}
        results = netres.run(study)
        return [*results.pipes.query("in_optimised").index, results.schemes["risk"][["p0", "p1"]].idxmin()]

    assert (bought(), bought(return_period=2000)) == (["p0", "p0"], ["p1", "p1"])


def crowded(network, **retrofit):
    """Failing ground gives each pipe more repairs than there are crews."""
    tables = {
        "recovery": {"crews": 1, "histories": 20, "population": 50_000},
        "economics": {"value_per_person_day": 150, "other_repair_rates": []},
        "retrofit": {"schemes": ["optimised"], "objective": "outage_days", "effort": 0.03} | retrofit,
    }
    return netres.run(quick(network, uniform(60, pgd_cm=30), **tables))


def star(order):
    pipes = pipe_table([("s", f"n{k}") for k in range(40)], 600.0).iloc[order]
    nodes = pd.DataFrame({"node": ["s", *(f"n{k}" for k in range(40))], "demand": [0] + [1] * 40})
    return netres.read_network(pipes, nodes=nodes, sources=["s"])


def test_like_projects_get_like_benefits_where_repairs_take_turns():
    projects = crowded(star(np.arange(40))).projects
    assert projects["benefit_high"].max() < 10 * projects["benefit"].median()


def test_the_order_of_the_rows_does_not_change_the_scheme():
    cells = product(range(5), range(5), ((1, 0), (0, 1)))
    edges = [(f"{i}_{j}", f"{i + a}_{j + b}") for i, j, (a, b) in cells if max(i + a, j + b) < 5]
    pipes = pipe_table(edges, np.linspace(900, 1500, len(edges)))
    first, second = (
        crowded(netres.read_network(own, sources=["0_0"])).pipes["optimised"].sort_index()
        for own in (pipes, pipes.sample(frac=1, random_state=1))
    )
    assert first.equals(second)


def test_the_frontier_runs_from_what_is_forced_to_the_dearest_options():
    options = [{"name": "plain", "material": "DI"}, {"name": "jointed", "material": "ERDI", "cost_factor": 3}]
    results = crowded(
        star(np.arange(40)), options=options, include=["p0"], budget_fraction=1, frontier=[0.04, 2.8]
    )
    whole = results.pipes["replacement_cost"].sum()
    budgets, forced = (
        results.frontier.query("budget > 0")["budget"],
        results.programme.set_index("pipe")["cost"]["p0"],
    )
    assert budgets.max() > 1.2 * whole and budgets.min() >= forced > 0.04 * whole
