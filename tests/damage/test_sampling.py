import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.stats import norm, poisson

import netres
from netres.core.runner import Runner
from netres.damage import sampling
from netres.damage.arrivals import poisson_count
from netres.io.geodata import space_km
from netres.study.inputs import load_inputs
from netres.study.settings import read_study
from tests.builders import grid_network, pipe_table, quick, uniform


def sample(network, hazard, states, **tables):
    inputs = load_inputs(read_study(quick(network, hazard, **tables)))
    return sampling.sample_states(
        inputs.hazard, inputs.damage, np.zeros(states, dtype=int), np.ones(states), 1, "test", Runner(1)
    )


def entries(damage, ids):
    columns = {
        "leaks": ~damage.broken,
        "breaks": damage.broken,
        "area": damage.leak_area_m2,
        "at": damage.position,
    }
    return pd.DataFrame(columns).groupby([damage.state, np.asarray(ids)[damage.pipe]]).sum()


@given(st.floats(1e-6, 1 - 1e-9), st.floats(1e-6, 500))
def test_the_inverse_poisson_distribution(level, mean):
    assert poisson_count(np.array([level]), np.array([mean])) == poisson.ppf(level, mean)


@pytest.mark.parametrize(
    ("hazard", "mean", "break_share"), [(uniform(100), 2.416, 0.2), (uniform(0, pgd_cm=1), 25.758, 0.8)]
)
def test_counts_are_poisson_with_the_right_share_of_breaks(hazard, mean, break_share):
    damage = sample(pipe_table([("a", "b"), ("b", "c")], 5000), hazard, 20_000).today
    total = damage.count
    assert (total.mean(), total.var()) == pytest.approx((mean, mean), rel=0.03)
    assert damage.broken.sum() / total.sum() == pytest.approx(break_share, abs=0.005)


def test_leak_areas_follow_the_table():
    damage = sample(pipe_table([("a", "b")] * 20), uniform(100), 6000).today
    single = pd.Series(damage.leak_area_m2[~damage.broken]).value_counts(normalize=True).sort_index()
    np.testing.assert_allclose(
        single.index, [0.000314, 0.000548, 0.001885, 0.004537], rtol=1e-3
    )  # cast iron, 200 mm
    np.testing.assert_allclose(single, [0.1, 0.5, 0.3, 0.1], atol=0.012)
    tiny = sample(pipe_table([("a", "b")], 1e6).assign(diameter_m=0.01), uniform(100), 20).today
    assert tiny.leak_area_m2.max() == pytest.approx(np.pi * 0.01**2 / 4)  # no leak is larger than the bore


def test_a_draw_depends_on_the_pipe_and_not_on_order_or_blocks(monkeypatch):
    pipes = pipe_table([(k, k + 1) for k in range(40)], 2000)
    whole = entries(sample(pipes, uniform(), 300).today, pipes["pipe"])
    monkeypatch.setattr(sampling, "_BLOCK_VALUES", 1)
    part = pipes[::-2]
    pd.testing.assert_frame_equal(
        entries(sample(part, uniform(), 300).today, part["pipe"]),
        whole[whole.index.isin(part["pipe"], level=1)],
        check_index_type=False,
    )


def test_a_better_material_only_removes_repairs():
    pipes = pipe_table([(k, k + 1) for k in range(40)], 4000)
    drawn = sample(pipes, uniform(), 500, retrofit={"new_material": "ductile iron"})
    before, after = (
        entries(damage, pipes["pipe"]) for damage in (drawn.today, drawn.retrofitted(np.arange(40) < 20))
    )
    removed = before.sub(after, fill_value=0)[["leaks", "breaks"]]
    replaced = removed.index.isin(pipes["pipe"][:20], level=1)
    assert (removed >= 0).all(axis=None) and (removed[~replaced] == 0).all(axis=None)
    assert removed.to_numpy().sum() / before[replaced][["leaks", "breaks"]].to_numpy().sum() == pytest.approx(
        0.5, abs=0.03
    )


@pytest.mark.parametrize(("slope", "between"), [(None, 0), (0.033, 0), (0.033, 0.3), (0.011, 0.9), (0, 1)])
def test_total_repairs_have_their_closed_form_mean_and_variance(slope, between):
    """The closed form uses the paper's own kernel, so this also bounds the error of its repair."""
    network, beta = grid_network(8, 0.015, material=np.resize(["CI", "DI", "AC"], 112)), 0.6
    damage = {"uncertainty": {"beta_pgv": beta, "slope_per_km": slope, "material_correlation": between}}
    drawn = sample(network, uniform(100), 30_000, damage=damage).today
    total, material = drawn.count, network.column("material")
    mean = 0.2416e-3 * network.column("length_m") * np.where(material == "DI", 0.5, 1) * np.exp(beta**2 / 2)
    points = space_km(*network.midpoints())
    near = np.eye(112) if slope is None else np.maximum(0, 1 - slope * cdist(points, points))
    variance = (
        mean.sum()
        + mean @ np.expm1(beta**2 * near * np.where(material[:, None] == material, 1, between)) @ mean
    )
    assert total.mean() == pytest.approx(mean.sum(), rel=0.012)
    assert total.var() == pytest.approx(variance, rel=0.05)


def test_the_larger_cause_alone_or_the_sum():
    hazard = uniform(100, pgd_cm=1)
    found = [
        netres.run(quick(pipe_table([("a", "b")]), hazard, damage={"combine": way}))
        .pipes["expected_repairs"]
        .item()
        for way in ("max", "sum")
    ]
    assert found == pytest.approx([2.5758, 2.5758 + 0.2416])
    with pytest.warns(netres.NetresWarning, match="look safe"):
        fed = {"file": pipe_table([("a", "b")]), "sources": ["a"]}
        netres.run(quick(fed, hazard, damage={"combine": "max"}))


def test_a_failed_tank_is_carried_into_service_and_given_its_share():
    nodes = pd.DataFrame({"node": ["T", "A"], "kind": ["tank", "junction"]})
    network = netres.read_network(pipe_table([("T", "A")]), nodes=nodes)
    damage = {"facilities": {"classes": {"T": "steel-anchored"}}, "check_states": 20_000}
    results = netres.run(quick(network, uniform(400, pga_g=0.8), damage=damage))
    tank, pipe = norm.cdf(np.log(0.8 / 1.25) / 0.65), 1 - np.exp(-0.2 * 0.9664)
    either = 1 - (1 - tank) * (1 - pipe)
    assert results.facilities.loc["T", "failure_rate"] == pytest.approx(tank, abs=0.01)
    assert results.nodes.loc["A", "outage_rate"] == pytest.approx(either, abs=0.01)
    assert results.summary["facility_share"]["demand_unsatisfaction"]["value"] == pytest.approx(
        1 - pipe / either, abs=0.02
    )
    with pytest.raises(netres.InputError, match="needs PGA"):
        netres.run(quick(network, uniform(), damage=damage))
