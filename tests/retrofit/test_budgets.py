import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netres
from netres.retrofit.candidates import Candidates
from tests.builders import grid_network, quick, uniform

ALL = ["optimised", "combined", "tppf", "raw", "betweenness", "random", "risk", "diameter", "renewal"]


def run(network=None, **retrofit):
    return netres.run(
        quick(
            network or grid_network(), uniform(200), retrofit={"effort": 0.1, "schemes": ["raw"], **retrofit}
        )
    )


@given(st.lists(st.floats(0, 10), min_size=1, max_size=20), st.floats(0, 60))
def test_projects_are_taken_in_order_while_they_fit(prices, budget):
    none = np.zeros(len(prices), dtype=bool)
    candidates, order = (
        Candidates(
            (),
            np.arange(len(prices)),
            np.arange(len(prices)),
            np.zeros(len(prices)),
            np.array(prices),
            none,
            none,
            budget,
            True,
        ),
        np.arange(len(prices)),
    )
    bought, spent = candidates.buy(order, budget), np.cumsum(prices * candidates.buy(order, budget))
    assert (
        spent[-1] <= budget * (1 + 1e-11)
        and (np.array(prices)[~bought] + spent[~bought] >= budget * (1 - 1e-11)).all()
    )
    assert (
        candidates.buy(order, budget / 2, nested=True) <= candidates.buy(order, budget, nested=True)
    ).all()


def test_money_groups_and_forced_pipes_bind_every_scheme(tmp_path):
    group = np.where(np.arange(60) % 10 < 3, np.arange(60) // 10, "")
    network = grid_network(cost=np.resize([10, 25, 40, 5], 60), group=group, year=1900 + np.arange(60))
    (tmp_path / "mine.txt").write_text("p0\np3\n")
    results = run(
        network,
        schemes=ALL,
        budget=300,
        include=["p59"],
        exclude=["p0"],
        own={"mine": tmp_path / "mine.txt"},
        new_material="ERDI",
    )
    for name in ALL:
        chosen = results.pipes[f"in_{name}"]
        assert (
            200 < results.pipes["replacement_cost"][chosen].sum() == results.schemes.loc[name, "cost"] <= 300
        )
        assert chosen["p59"] and not chosen[["p0", "p1", "p2"]].any()
        assert (chosen[group != ""].groupby(group[group != ""]).nunique() == 1).all()
    assert list(results.pipes.query("in_mine").index) == ["p0", "p3"]
    assert (results.frontier["cost"] <= results.frontier["budget"]).all()
    assert set(results.frontier.query("scheme == 'optimised'")["budget"]) == {0, 60, 150, 300, 600}


def test_the_optimised_order_is_a_nested_programme():
    results = run(schemes=["optimised"])
    programme, curve = results.programme, results.frontier
    assert set(programme.query("within_budget")["pipe"]) == set(results.pipes.query("in_optimised").index)
    for point in curve[1:].itertuples():
        assert programme["cumulative_length_m"].iloc[point.pipes - 1] == pytest.approx(point.length_m)
    assert curve["risk"].is_monotonic_decreasing


def test_paired_intervals_tell_real_differences_from_none():
    results = netres.run(
        quick(
            grid_network(),
            uniform(300),
            damage={"check_states": 3000},
            retrofit={"schemes": [], "own": {"both": ["p0", "p1"], "same": ["p1", "p0"], "far": ["p58"]}},
        )
    )
    assert (
        list(results.differences["real"]) == [False, True, True]
        and results.summary["retrofit"]["recommended"] == "both"
    )


@pytest.mark.parametrize(
    ("retrofit", "words"),
    [
        ({"budget": 5}, "budget of 5 is too small, since the cheapest pipe needs"),
        ({"budget": -5}, "retrofit.budget: .*greater than 0"),
        ({"budget_fraction": 0.02, "include": ["p1", "p2"]}, "under `include` need"),
        ({"own": {"mine": ["p1", "q7"]}}, "retrofit.own.mine: the network has no pipe q7"),
        ({"include": ["p1"], "exclude": ["p1"]}, "both included and excluded"),
        ({"node_weights": {"nowhere": 2}}, "no node nowhere"),
        ({"schemes": ["optimized"]}, "Did you mean 'optimised'"),
        ({"schemes": ["renewal"]}, "needs each pipe's `year`"),
        ({"return_period": 500}, "single event"),
    ],
)
def test_bad_retrofit_settings(retrofit, words):
    with pytest.raises(netres.InputError, match=words):
        run(**retrofit)
