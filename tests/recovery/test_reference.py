"""Histories and segments against EPANET's, WNTR's and the Battle's answers."""

import re

import numpy as np
import pandas as pd
import pytest

import netres
from netres.recovery.response.segments import find_segments
from netres.recovery.timeline.job import new_job, no_crews
from tests.builders import RECOVERY_NETWORKS, follower_of, recovery_states, reference_network
from tests.recovery.battle import battle

PRESSURES = {"required_pressure_m": 14, "minimum_pressure_m": 0}


@pytest.mark.parametrize(
    ("name", "engine"),
    [*((name, "native") for name in RECOVERY_NETWORKS), ("Net3", "epanet"), ("bwsn1", "epanet")],
)
def test_outage_days_are_epanet_s(data, name, engine):
    damage, expected = recovery_states(data, name)
    recovery = netres.recover(reference_network(data, name), damage, hours=72, engine=engine, **PRESSURES)
    found = recovery.states["outage_days"]
    assert ((found - expected).abs() <= 0.03 * expected + 0.002)[expected.notna()].all()
    assert recovery.states["solved"].all() or engine == "epanet"
    hourly = pd.read_csv(data / "recovery-states" / f"{name}.history.csv").dropna()
    both = hourly.merge(recovery.history, on=["state", "hour"])
    assert len(both) == len(hourly)
    assert (both["demand_unsatisfaction_x"] - both["demand_unsatisfaction_y"]).abs().mean() < 0.004


def test_the_battle_with_no_repairs(data):
    follower, job_of = battle(data, 24, fire={"hours": 24})
    text = (data / "bpdrr" / "no_repair.txt").read_text()
    seconds, served = np.array(re.findall(r"time: (\d+)\s+Functionality: ([\d.]+)", text), dtype=float).T
    errors = []
    for end_s, share in zip(seconds[2::8], served[2::8], strict=True):
        planned = job_of(follower)
        horizon = planned.horizon._replace(end_s=end_s + 1)
        follower.engine.play(
            job := new_job(no_crews(planned.crews.customers), planned.damage, planned.events, horizon)
        )
        errors.append(1 - job.seen.lack.sum() / job.seen.totals[0] - share)
    assert served.min() < 0.85 and np.abs(errors).max() < 0.002


def test_the_crews_beat_the_battle_s_team(data):
    follower, job_of = battle(data, 168)
    follower.engine.play(job := job_of(follower))
    assert job.events.mended.all()
    assert 100 < 60 * np.sum(job.ledger.lost[:168] / job.ledger.wanted[:168]) < 255.5


def partition(labels):
    return pd.factorize(np.asarray(labels))[0].tolist()


@pytest.mark.parametrize("seed", range(3))
def test_segments_are_wntr_s(seed):
    import wntr

    model, network = (
        wntr.network.WaterNetworkModel("Net3"),
        netres.read_network("wntr:Net3", default_material="CI"),
    )
    graph, valved = network.graph, np.random.default_rng(seed).random((2, 119)) < 0.15 * (1 + seed)
    side, link = np.nonzero(valved)
    layer = pd.DataFrame(
        {
            "link": graph.link_ids[link],
            "node": network.nodes.index[np.array([graph.start, graph.end])[side, link]],
        }
    )
    of_node, of_link, _ = wntr.metrics.valve_segments(model.to_graph(), layer)
    ours = find_segments(graph, valved)
    expected = partition([*of_node[network.nodes.index], *of_link[graph.link_ids]])
    assert partition([*ours.of_node, *ours.of_link]) == expected


def test_a_model_s_own_valves_part_its_segments(data):
    import networkx as nx

    network = netres.read_network(data / "valves" / "ky24_v.inp", default_material="CI")
    graph, plan = network.graph, follower_of(network, 1, valves="model").plan
    joined = (graph.link_kind != "valve") & ~graph.roots[graph.start] & ~graph.roots[graph.end]
    parts = nx.Graph(zip(graph.start[joined], graph.end[joined], strict=True))
    labels = [set(plan.segments.of_node[list(part)]) for part in nx.connected_components(parts)]
    assert len(labels) > 20 and sum(map(len, labels)) == len(set.union(*labels)) == len(labels)
