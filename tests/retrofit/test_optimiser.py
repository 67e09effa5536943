"""The optimiser against the true optimum, which is found by working out the risk of every scheme."""

from itertools import pairwise, product

import numpy as np
import pandas as pd
import pytest

import netres
from netres.retrofit.optimiser.learning import Learner
from tests.builders import SAN_JOSE, damage_table, faults, grid_network, pipe_table, quick, uniform, write_inp
from tests.retrofit.optimum import Case, gap_of_search, random_case, series_case

ALONE = {"schemes": ["optimised"], "frontier": []}


@pytest.mark.parametrize("make", [random_case, series_case])
@pytest.mark.parametrize("seed", range(4))
def test_within_three_percent_of_the_optimum(make, seed):
    assert gap_of_search(make(seed)) <= 0.03


def test_the_answer_is_the_searchs_own(monkeypatch):
    """With its gains turned round and no contest to put that right, it must do badly."""
    gain = Learner.gain
    monkeypatch.setattr(Learner, "gain", property(lambda self: 1 / gain.fget(self)))
    monkeypatch.setattr("netres.retrofit.optimiser.search._EXCHANGES", 0)
    assert gap_of_search(random_case(0), effort=0.2) > 0.3


def test_two_pipes_in_series_that_help_only_together():
    """Both nearly always break, so neither gains anything alone, and greedy choices go to the branches."""
    mains, length_m = [(0, 1), (1, 2), (0, 3), (0, 4)], np.array([1e5, 1e5, 0.99e5, 0.99e5])
    case = Case(mains, length_m, np.ones(4, dtype=int), np.array([0, 0, 10, 1, 1.0]), 0.05)
    assert gap_of_search(case, 0.51, effort=0.2) == pytest.approx(0)


@pytest.mark.parametrize(("pieces", "grouped"), [(10, False), (151, False), (51, True)])
def test_a_main_in_failing_ground_is_valued_as_a_whole(pieces, grouped):
    """The budget buys the main, which serves 60 %, or a hundred short spurs, which seldom break."""
    main, spurs = ["s", *(f"a{k}" for k in range(pieces))], [f"b{k}" for k in range(100)]
    pipes = pipe_table([*pairwise(main), *product("s", spurs)], [1000 / pieces] * pieces + [10.0] * 100)
    pipes = pipes.assign(group=["main"] * pieces + ["spurs"] * 100) if grouped else pipes
    nodes = pd.DataFrame({"node": main + spurs, "demand_m3_s": [0] * pieces + [0.6] + [0.004] * 100})
    network, retrofit = netres.read_network(pipes, nodes=nodes, sources=["s"]), {"budget_fraction": 0.5001}
    results = netres.run(quick(network, uniform(30, pgd_cm=30), retrofit=ALONE | retrofit | {"effort": 0.3}))
    assert results.pipes["in_optimised"].tolist() == [True] * pieces + [False] * 100


def test_the_order_is_good_along_the_frontier():
    """No one order can be the best at every budget, but this one must be near it."""
    case, fraction = random_case(3, nodes=14, loops=2), 0.3
    results = netres.run(case.study(fraction, frontier=[0.5, 2]))
    (risk, length_m), score = case.risks(), results.pipes["optimised"].to_numpy()
    order = np.argsort(-score)
    for budget_m in np.array([0.5, 1, 2]) * fraction * case.length_m.sum():
        bought = np.isin(np.arange(len(score)), order[np.cumsum(case.length_m[order]) <= budget_m])
        removed, most = (risk.max() - r for r in (risk[tuple(1 * bought)], risk[length_m <= budget_m].min()))
        assert removed >= 0.9 * most


def gap_to_optimum(loss, chance, price, budget, chosen):
    """`loss` is the loss of each pattern of damaged pipes, in the order of itertools.product."""
    patterns = np.array(list(product((False, True), repeat=len(price))))

    def risk(scheme):
        return np.where(patterns, chance * ~scheme, 1 - chance * ~scheme).prod(axis=1) @ loss

    assert price @ chosen <= budget + 1e-9
    return risk(chosen) / min(risk(scheme) for scheme in patterns if price @ scheme <= budget + 1e-9) - 1


def test_within_three_percent_with_hydraulics(tmp_path):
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
        retrofit=ALONE | {"budget_fraction": 0.4, "effort": 0.5},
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
    assert gap_to_optimum(loss, -np.expm1(-mean), length_m, 0.4 * length_m.sum(), chosen) <= 0.03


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
