"""The optimiser against the true optimum, which is found by enumerating every scheme and every state."""

from itertools import product

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import netres
from tests.builders import SAN_JOSE, damage_table, faults, grid_network, pipe_table, quick, uniform, write_inp


def gap_to_optimum(loss, break_chance, price, budget, chosen):
    """`loss` is the loss of each pattern of breaks, in the order of itertools.product."""
    patterns = np.array(list(product((False, True), repeat=len(price))))

    def risk(scheme):
        chance = break_chance * ~scheme
        return np.where(patterns, chance, 1 - chance).prod(axis=1) @ loss

    assert price @ chosen <= budget + 1e-9
    return risk(chosen) / min(risk(scheme) for scheme in patterns if price @ scheme <= budget + 1e-9) - 1


def optimise(edges, length_m, demand, fraction, pgv_cm_s):
    nodes = pd.DataFrame({"node": range(len(demand)), "demand_m3_s": demand})
    network = netres.read_network(pipe_table(edges, length_m), nodes=nodes, sources=["0"])
    retrofit = {"schemes": ["optimised", "risk"], "budget_fraction": fraction, "frontier": [], "effort": 0.2}
    results = netres.run(quick(network, uniform(pgv_cm_s), retrofit=retrofit))
    loss = []
    for broken in product((False, True), repeat=len(edges)):
        graph = nx.Graph(edge for edge, out in zip(edges, broken, strict=True) if not out)
        graph.add_node(0)
        loss.append(1 - demand[list(nx.node_connected_component(graph, 0))].sum() / demand.sum())
    chance = 1 - np.exp(-0.2 * 0.002416 * pgv_cm_s * length_m / 1000)
    return {
        name: gap_to_optimum(
            np.array(loss),
            chance,
            length_m,
            fraction * length_m.sum(),
            results.pipes[f"in_{name}"].to_numpy(),
        )
        for name in retrofit["schemes"]
    }


@pytest.mark.parametrize("seed", range(6))
def test_within_two_percent_of_the_optimum(seed):
    rng = np.random.default_rng(seed)
    edges = [(int(rng.integers(k)), k) for k in range(1, 8)] + [
        tuple(rng.choice(8, 2, replace=False).tolist()) for _ in range(3)
    ]
    assert (
        optimise(edges, rng.uniform(1000, 9000, 10), np.r_[0, rng.uniform(0.1, 1, 7)], 0.35, 100)["optimised"]
        <= 0.02
    )


def test_two_pipes_in_series_that_help_only_together():
    """Both nearly always break, so neither gains anything alone, and greedy choices go to the
    small branches.
    """
    edges, demand = [(0, 1), (1, 2), (0, 3), (0, 4)], np.array([0, 0, 10, 1, 1.0])
    assert optimise(edges, np.array([1e5, 1e5, 0.99e5, 0.99e5]), demand, 0.51, 100)[
        "optimised"
    ] == pytest.approx(0)


def test_within_two_percent_with_hydraulics(tmp_path):
    ends = [("R", "A"), ("A", "B"), ("B", "C"), ("A", "D"), ("D", "C"), ("S", "E"), ("E", "C"), ("D", "F")]
    length_m = np.array([900, 500, 700, 400, 800, 1200, 600, 300.0])
    pipes = [(k, *pair, length_m[k], [300, 200, 150][k % 3], 100) for k, pair in enumerate(ends)]
    junctions = [(name, 10, 5 + 3 * k) for k, name in enumerate("ABCDEF")]
    network = netres.read_network(
        write_inp(tmp_path / "a.inp", junctions=junctions, reservoirs=[("R", 45), ("S", 40)], pipes=pipes)
    )
    study = quick(
        network,
        uniform(50),
        retrofit={"schemes": ["optimised"], "budget_fraction": 0.4, "frontier": [], "effort": 0.2},
    )
    study["damage"]["repair_rate"] = lambda pgv, material, diameter_m: 0.5 + 0 * pgv
    chosen = netres.run(study).pipes["in_optimised"].to_numpy()

    rng, patterns = np.random.default_rng(0), np.array(list(product((False, True), repeat=8)))
    mean = 0.5 * length_m / 1000
    rows = []  # each pattern of damaged pipes, forty times, with damage drawn given that there is some
    for state, damaged in enumerate(np.repeat(patterns, 40, axis=0)):
        rows.append((state, "0", 0, False))
        for k in np.flatnonzero(damaged):
            d, count = (
                pipes[k][4] / 1000,
                1 + rng.poisson(mean[k] + np.log1p(-rng.random() * -np.expm1(-mean[k]))),
            )
            areas = rng.choice(
                [0.009425 * d, 0.013708 * d * d, 0.022685 * d, 0.007854 * d * d],
                count,
                p=[0.3, 0.5, 0.1, 0.1],
            )
            rows.append((state, str(k), areas.sum(), bool((rng.random(count) < 0.2).any())))
    loss = (
        netres.evaluate(network, damage_table(*rows))["demand_unsatisfaction"]
        .to_numpy()
        .reshape(-1, 40)
        .mean(axis=1)
    )
    assert gap_to_optimum(loss, -np.expm1(-mean), length_m, 0.4 * length_m.sum(), chosen) <= 0.02


def test_no_ranking_is_really_better_on_a_real_network():
    network = {"file": "wntr:ky4", "centre": SAN_JOSE, "default_material": "CI"}
    retrofit = {
        "schemes": ["optimised", "combined", "raw", "risk", "diameter"],
        "frontier": [],
        "effort": 0.5,
    }
    results = netres.run(
        quick(network, faults(), damage={"check_states": 3000, "samples_per_map": 20}, retrofit=retrofit)
    )
    risk = results.schemes["risk"]
    assert (
        risk["optimised"] < 0.75 * risk["combined"]
        and risk.idxmin() == "optimised" == results.summary["retrofit"]["recommended"]
    )


def two_branches(**retrofit):
    """One pipe serves much demand at one node, and the other little demand at three."""
    nodes = pd.DataFrame({"node": ["s", "big", "x", "y", "z"], "demand_m3_s": [0, 10, 1, 1, 1]})
    pipes = pipe_table(
        [("s", "big"), ("s", "x"), ("x", "y"), ("x", "z")], [1000, 1000, 1, 1], repair_cost=[1, 5, 1, 1]
    )
    retrofit = {"schemes": ["optimised"], "budget_fraction": 0.5, "effort": 0.1, **retrofit}
    return netres.run(
        quick(netres.read_network(pipes, nodes=nodes, sources=["s"]), uniform(100), retrofit=retrofit)
    )


@pytest.mark.parametrize(
    ("retrofit", "pipe"),
    [
        ({}, "p0"),
        ({"objective": "nodal_unsatisfaction"}, "p1"),
        ({"node_weights": {"y": 50}}, "p1"),
        ({"objective": "repair_cost"}, "p1"),
    ],
)
def test_the_objective_decides(retrofit, pipe):
    assert list(two_branches(**retrofit).pipes.query("in_optimised and length_m > 1").index) == [pipe]


def test_the_mean_beyond_a_return_period():
    retrofit = {"schemes": ["optimised"], "return_period": 500, "effort": 0.2, "frontier": []}
    results = netres.run(
        quick(grid_network(8, 0.01), faults(), damage={"check_states": 1500}, retrofit=retrofit)
        | {"performance": {"leaks_sever": True}}
    )
    states = results.states.query("set == 'check'").sort_values("demand_unsatisfaction", ascending=False)
    within = np.diff(np.minimum(states["rate"].cumsum(), 1 / 500), prepend=0)
    assert results.schemes.loc["base", "risk"] == pytest.approx(
        500 * within @ states["demand_unsatisfaction"]
    )
    assert results.schemes.loc["optimised", "risk"] < 0.2 * results.schemes.loc["base", "risk"]
