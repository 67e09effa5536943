"""Valves, discovery and crews: small cases worked by hand, and what must hold of every history."""

import geopandas
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import netres
from netres.recovery.engines.native.layout import ESCAPED, SUPPLIED, TO_FIRES
from netres.recovery.response.segments import demand_cut_off, find_segments
from netres.recovery.settings import Order
from tests.builders import damage_table, follower_of, grid_network, pipe_table, random_states, two_pipe_inp

REPLACE_H, REPAIR_H = 0.156 * 200**0.719, 0.223 * 200**0.577
SECOND = {"abs": 2 / 3600}
NET3 = netres.read_network("wntr:Net3", default_material="CI")


def row(**keys):
    """Source s, then a, b and c in a row, with equal demands."""
    return netres.read_network(pipe_table([("s", "a"), ("a", "b"), ("b", "c")]), **keys or {"sources": ["s"]})


def tasks(recovery):
    return [(r.crew, r.task, r.pipe, pytest.approx(r.end_h, **SECOND)) for r in recovery.work.itertuples()]


@pytest.mark.parametrize("engine", ["native", "epanet"])
def test_a_break_is_isolated_and_replaced(tmp_path, engine):
    """A stays served by its large main, and B has nothing until the pipe is replaced."""
    recovery = netres.recover(
        two_pipe_inp(tmp_path / "a.inp"),
        damage_table((0, "2", 0, True)),
        travel_minutes_per_km=0,
        population=1000,
        engine=engine,
    )
    done_h = 0.5 + 0.25 + REPLACE_H
    assert tasks(recovery) == [(1, "isolate", "2", 0.75), (1, "replace", "2", done_h)]
    state = recovery.states.iloc[0]
    assert state["outage_days"] == pytest.approx(done_h / 48, rel=1e-3)
    assert state["person_days"] == pytest.approx(1000 * state["outage_days"])
    assert state["peak_demand_unsatisfaction"] == pytest.approx(0.5, abs=1e-3)
    assert state["days_to_90_percent"] == state["days_to_full_service"] == pytest.approx(8 / 24)
    assert recovery.nodes["outage_days"].tolist() == pytest.approx([0, done_h / 24], abs=1e-3)


def test_shutting_a_segment_cuts_off_everyone_in_it():
    valves = pd.DataFrame({"link": ["p1"], "node": ["a"]})
    recovery = netres.recover(
        row(), damage_table((0, "p2", 0, True)), valves=valves, critical={"Clinic": "b"}
    )
    assert recovery.nodes["outage_days"].tolist() == pytest.approx(
        [0, REPLACE_H / 24, (0.75 + REPLACE_H) / 24], abs=1e-4
    )
    assert recovery.states["outage_days:Clinic"].item() == pytest.approx(REPLACE_H / 24, abs=1e-4)


def test_a_sewer_needs_no_valves():
    recovery = netres.recover(row(outfalls=["c"]), damage_table((0, "p1", 0, True)))
    assert tasks(recovery) == [(1, "replace", "p1", 0.5 + REPLACE_H)]
    assert recovery.states["outage_days"].item() == pytest.approx((0.5 + REPLACE_H) / 24 * 2 / 3, abs=1e-4)


def test_work_pauses_overnight_and_aid_arrives():
    damage, keys = (
        damage_table((0, "p0", 0, True), (0, "p1", 0, True)),
        {"hours_per_day": 6, "start_hours": 0},
    )
    alone = netres.recover(row(outfalls=["c"]), damage, **keys)
    assert alone.work["end_h"].tolist() == pytest.approx(
        [24 + REPLACE_H - 6, 48 + 2 * REPLACE_H - 12], **SECOND
    )
    aided = netres.recover(row(outfalls=["c"]), damage, crews=[[0, 0], [2, 1], [3, 2]], start_hours=0)
    assert tasks(aided) == [(1, "replace", "p1", 2 + REPLACE_H), (2, "replace", "p0", 3 + REPLACE_H)]


def test_crews_travel_from_the_middle_of_the_network(tmp_path):
    damage = damage_table((0, "1", 0.01, False), (0, "2", 0.01, False)).assign(position=[0, 1])
    work = netres.recover(
        two_pipe_inp(tmp_path / "a.inp"), damage, travel_minutes_per_km=60, order="largest-first"
    ).work
    assert work["start_h"][0] == pytest.approx(0.5 + 1.5, **SECOND)
    assert work["start_h"][1] == pytest.approx(work["end_h"][0] + 3, **SECOND)


def test_a_leak_in_a_drained_zone_shows_when_the_water_is_back(tmp_path):
    network, keys = two_pipe_inp(tmp_path / "a.inp"), {"crews": 2, "travel_minutes_per_km": 0}
    leak, seep, cut = (0, "2", 0.001, False), (0, "2", 1e-5, False), (0, "1", 0, True)
    starts = [
        netres.recover(network, damage_table(*rows), **keys).work.iloc[-1]
        for rows in ([leak], [cut, leak], [seep])
    ]
    assert [last["start_h"] for last in starts] == pytest.approx([0.5, 1 + 0.156 * 300**0.719, 48], **SECOND)
    assert starts[0]["end_h"] == pytest.approx(0.5 + REPAIR_H, **SECOND)


def test_critical_customers_come_first():
    pipes = pipe_table([("s", "a"), ("s", "b"), ("b", "c")])
    network, damage = (
        netres.read_network(pipes, sources=["s"]),
        damage_table((0, "p0", 0, True), (0, "p1", 0, True)),
    )
    first = [
        netres.recover(network, damage, critical=["a"], critical_first=f).work["pipe"][0]
        for f in (True, False)
    ]
    assert first == ["p0", "p1"]


@pytest.mark.parametrize(
    ("keys", "hours"),
    [
        ({}, 13.5 * 24),
        ({"pump_days": 0, "power_outage_hours": 9}, 9),
        ({"pump_days": 0, "power_outage_hours": 9, "standby_power": ["b"]}, 0),
    ],
)
def test_a_pump_is_out_for_its_time(keys, hours):
    network = row(
        sources=["s"],
        nodes=pd.DataFrame({"node": [*"sabc"], "kind": ["", "", "pump", ""], "demand": [0, 1, 0, 1]}),
    )
    damage = pd.DataFrame({"facility": ["b"]})
    assert netres.recover(network, damage, **keys).states["outage_days"].item() == pytest.approx(hours / 48)


def test_a_fire_draws_water_until_it_has_had_its_volume(tmp_path):
    tank = {"reservoirs": [], "tanks": [("R", 50, 4, 0, 5, 20, 0)]}
    fire = {"node": "B", "flow_l_s": 5, "volume_m3": 100}
    found = netres.recover(
        two_pipe_inp(tmp_path / "a.inp", **tank), damage_table((0, "1", 0, False)), hours=24, fires=[fire]
    )
    assert found.states["outage_days"].item() == pytest.approx(1 - (400 * np.pi - 100) / 1728, abs=2e-4)


def test_valves_from_points_go_to_the_nearer_end():
    network = grid_network(3)
    pipes = network.pipes.iloc[[2, 3, 4]]
    points = shapely.line_interpolate_point(network.lines[[2, 3, 4]], [0.8, 0.8, 0.3], normalized=True)
    layer = geopandas.GeoDataFrame(geometry=[*points, shapely.Point(-121, 37)], crs=network.crs).to_crs(32610)
    table = pd.DataFrame(
        {"link": pipes.index, "node": np.where([1, 1, 0], pipes["end_node"], pipes["start_node"])}
    )
    with pytest.warns(netres.NetresWarning, match="1 of 4 valves"):
        ours = follower_of(network, 1, valves=layer).plan.segments
    theirs = follower_of(network, 1, valves=table).plan.segments
    assert len(ours) > 2 and ours.of_link.tolist() == theirs.of_link.tolist()


def test_a_point_on_a_pipe_gets_no_valve():
    """So cutting a main in two changes nothing."""
    nodes = pd.DataFrame({"node": [*"sabm"], "demand": [0, 1, 1, 0]})
    whole = netres.read_network(pipe_table([("s", "a"), ("a", "b")]), nodes=nodes[:3], sources=["s"])
    split = netres.read_network(pipe_table([("s", "a"), ("m", "a"), ("m", "b")]), nodes=nodes, sources=["s"])
    found = [
        netres.recover(n, damage_table((0, "p1", 0, True))).states["outage_days"].item()
        for n in (whole, split)
    ]
    assert found[0] == found[1] > 0


@given(st.integers(0, 999))
def test_who_is_cut_off_with_a_segment(seed):
    rng, graph = np.random.default_rng(seed), NET3.graph
    segments, use = find_segments(graph, rng.random((2, 119)) < 0.5), rng.random(len(graph.roots))
    parts = nx.Graph([*segments.between.tolist(), *((-1, s) for s in segments.of_node[graph.roots].tolist())])
    found = demand_cut_off(segments, use, graph.roots)
    for segment in rng.choice(len(segments), 10).tolist():
        fed = nx.node_connected_component(parts.subgraph(set(parts) - {segment}), -1)
        assert found[segment] == pytest.approx(use[~np.isin(segments.of_node, list(fed))].sum())


@given(
    st.integers(0, 999),
    st.sampled_from(Order.__args__),
    st.integers(1, 4),
    st.sampled_from([7, 24]),
    st.booleans(),
)
@settings(max_examples=25)
def test_what_holds_of_every_history(seed, order, crews, shift_h, few_valves):
    graph, rng = NET3.graph, np.random.default_rng(seed)
    link = rng.choice(117, 25)
    valves = pd.DataFrame({"link": graph.link_ids[link], "node": NET3.nodes.index[graph.start[link]]})
    keys = {
        "order": order,
        "crews": [[0, crews], [30, 5 - crews]],
        "hours_per_day": shift_h,
        "valves": valves if few_valves else None,
    }
    follower = follower_of(NET3, 2000, fires=[{"node": "15", "flow_l_s": 30, "volume_m3": 500}], **keys)
    state = random_states(NET3, 1, 0.1, 0.6, seed, placed=True)
    running = follower.engine.play(job := follower.job(state))

    delivered = job.ledger.wanted.sum() - job.ledger.lost.sum() + running.tallies[TO_FIRES]
    given_up = follower.engine.volume.sum() - running.volume.sum()
    assert running.tallies[SUPPLIED] + given_up == pytest.approx(
        delivered + running.tallies[ESCAPED], rel=1e-4
    )
    assert not job.ledger.doubt.any() and (running.volume >= 0).all()

    work = pd.DataFrame(follower.read(job).tasks, columns=["crew", "task", "entry", "start", "end"])
    assert sorted(work.query("task > 0")["entry"]) == list(range(state.count[0]))
    for _, own in work.groupby("crew"):
        assert (own["start"].to_numpy()[1:] >= own["end"].to_numpy()[:-1]).all()
    assert ((work["start"] - 1800) % 86_400 < 3600 * shift_h).all()
    for task in work.query("task == 2").itertuples():
        assert job.events.shut_s[int(task.entry)] <= task.start


def test_the_order_of_the_pipes_does_not_matter():
    network = grid_network(5)
    pipes, nodes = (
        network.pipes.reset_index()[::-1],
        network.nodes[["x", "y"]].set_axis(["lon", "lat"], axis=1),
    )
    other = netres.read_network(
        pipes[["pipe", "start_node", "end_node", "diameter_m", "material"]],
        nodes=nodes[::-1].reset_index(),
        sources=["0_0"],
    )
    damage = damage_table(*((0, f"p{k}", 0.001, k % 2 == 0) for k in range(0, 40, 3)))
    ours, theirs = (netres.recover(n, damage, crews=2) for n in (network, other))
    pd.testing.assert_frame_equal(ours.work, theirs.work)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"valves": pd.DataFrame({"link": ["p9"], "node": ["a"]})}, "no such link"),
        ({"valves": pd.DataFrame({"link": ["p0"], "node": ["z"]})}, "no such node"),
        ({"valves": pd.DataFrame({"link": ["p0"], "node": ["c"]})}, "not an end of that link"),
        ({"valves": "model"}, "no valves of its own"),
        ({"crews": 0}, "with no crews left"),
        ({"crews": [[0, 2], [9, 0]]}, "with no crews left"),
        ({"crews": 1.5}, "whole number"),
        ({"crews": [[72, 18], [0, 6]]}, "must start from 0 or later, and rise"),
        ({"crews": [6, 18]}, "a list of"),
        ({"critical": ["z"]}, "no node z"),
        ({"critical": ["s"]}, "has no demand"),
        ({"standby_power": ["P1"]}, "no pump P1"),
        ({"fires": [{"node": "a", "flow_l_s": 9}]}, "would never end"),
        ({"longest_days": 1, "work_factor": 9}, "has not ended after 1 days"),
        ({"hours": -1}, "above 0"),
        ({"crew": 1}, "Did you mean"),
        ({"method": "none"}, "needs a measure of service"),
    ],
)
def test_bad_input(keys, words):
    with pytest.raises(netres.InputError, match=words):
        netres.recover(row(), damage_table((0, "p1", 0, True)), **keys)


def test_a_schedule_is_followed_as_it_stands():
    damage = damage_table((0, "p1", 0, True), (1, "p2", 0, True))
    found = netres.recover(row(), damage.assign(repaired_h=[6, None]), hours=24)
    assert found.states["outage_days"].tolist() == pytest.approx([2 / 3 / 4, 1 / 3]) and found.work.empty
    assert not any("crews" in text or "No valves" in text for text in found.assumptions)
    with pytest.raises(netres.InputError, match=r"state 1, .* never end"):
        netres.recover(row(), damage.assign(repaired_h=[6, None]))
    with pytest.raises(netres.InputError, match="before the earthquake"):
        netres.recover(row(), damage.assign(repaired_h=[6, -1]))
    assert netres.recover(row(), damage[:0]).states.empty


def test_a_history_does_not_depend_on_where_its_arrays_lie(tmp_path):
    """Short arrays that lay close together once changed the rounding, in about one history in 400."""
    network, rng = netres.read_network(two_pipe_inp(tmp_path / "a.inp")), np.random.default_rng(0)
    follower, states, held = follower_of(network), random_states(network, 20, 1.5, 4, placed=True), {}
    for row in range(len(states)):
        found = set()
        for _ in range(200):
            held[rng.integers(300)] = np.empty(rng.integers(1, 40))
            found.add(follower.follow(states.take(np.array([row]))).lost.tobytes())
        assert len(found) == 1
