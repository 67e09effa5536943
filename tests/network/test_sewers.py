"""A sewer gives the same losses however its lines are drawn."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netres
from netres.network.facilities import list_facilities
from tests.network.layers import found, lon_lat, losses, mains, row_of, warned


def tree(seed, share_turned, count=24):
    """A layer whose node 0 is the outfall; each line's ends, true and as drawn; and the true losses."""
    rng = np.random.default_rng(seed)
    points = np.vstack([[0, 0], rng.uniform(50, 2000, (count, 2))])
    flow = [(1, 0), *((k, rng.integers(1, k)) for k in range(2, count + 1))]
    drawn = [ends[::-1] if rng.random() < share_turned else ends for ends in flow]
    graph = nx.DiGraph(flow)
    expected = {f"W{k}": (1 + len(nx.ancestors(graph, upper))) / count for k, (upper, _) in enumerate(flow)}
    return mains(*(points[list(ends)] for ends in drawn)), np.array(flow), np.array(drawn), expected


@given(
    st.integers(0, 10**6),
    st.sampled_from([0, 0.1, 0.5, 1]),
    st.sampled_from(["outfall", "start", "upstream"]),
)
@settings(max_examples=30)
def test_direction_comes_from_the_outfall_or_from_inverts(seed, share_turned, clue):
    layer, flow, drawn, expected = tree(seed, share_turned)
    if clue == "start":
        layer[["start_invert", "end_invert"]] = 10 + 0.3 * drawn
    elif clue == "upstream":
        layer[["US_INVERT", "DS_INVERT"]] = 10 + 0.3 * flow + [0, 0.02]
    network = netres.read_network(layer, outfalls=[lon_lat(0, 0)] if clue == "outfall" else "ends")
    assert losses(network) == pytest.approx(expected)
    assert len(found(network, "turned round")) == np.sum(flow[:, 0] != drawn[:, 0])


def test_with_no_clue_but_its_shape():
    layer, _, _, expected = tree(1, 1)
    network = netres.read_network(layer, outfalls="ends")
    assert losses(network) == pytest.approx(expected) and warned(network, 'drawn = "upstream"')
    stated = netres.read_network(layer, outfalls="ends", drawn="upstream")
    assert losses(stated) == pytest.approx(expected) and not stated.notes.warnings
    for doubtful in (
        netres.read_network(layer, outfalls="ends", drawn="downstream"),
        netres.read_network(tree(1, 0.4)[0], outfalls="ends"),
    ):
        assert warned(doubtful, "make the loss look far too small") and found(doubtful, "outfall")


def test_a_pipe_that_runs_uphill_is_no_outfall():
    layer = row_of(4, start_invert=[9, 8, 7, 12], end_invert=[8, 7, 12, 11], TYPE=["", "", "Force Main", ""])
    for given_layer in (layer, layer.drop(columns="TYPE")):
        assert list(losses(netres.read_network(given_layer, outfalls="ends")).values()) == [
            0.25,
            0.5,
            0.75,
            1,
        ]
    assert list_facilities(netres.read_network(layer, outfalls="ends"))["kind"].to_dict() == {"N3": "pump"}


def test_a_loop_follows_its_inverts_or_is_in_doubt():
    a, b, c, out = (0, 100), (100, 100), (50, 50), (50, 0)
    layer = mains([c, a], [c, b], [b, a], [c, out])
    network = netres.read_network(layer, outfalls=[lon_lat(*out)])
    assert warned(network, "close loops") and len(found(network, "direction")) == 1
    levelled = layer.assign(start_invert=[7, 7, 8, 7], end_invert=[9, 8, 9, 6])
    network = netres.read_network(levelled, outfalls=[lon_lat(*out)])
    assert losses(network) == pytest.approx({"W0": 0, "W1": 1 / 3, "W2": 0, "W3": 1})
    assert not found(network, "direction")


def test_the_last_pipes_are_drawn_backwards():
    layer = mains(
        [(0, 0), (100, 0)],
        [(100, 0), (200, 0)],
        [(300, 0), (200, 0)],
        start_invert=[9, 8, 6],
        end_invert=[8, 7, 7],
    )
    assert list(losses(netres.read_network(layer, outfalls="ends")).values()) == pytest.approx(
        [1 / 3, 2 / 3, 1]
    )


def test_a_branch_that_falls_away_is_an_overflow():
    layer = mains(
        [(0, 0), (100, 0)],
        [(100, 0), (200, 0)],
        [(100, 0), (100, 50)],
        start_invert=[9, 8, 8.5],
        end_invert=[8, 7, 6],
    )
    network = netres.read_network(layer, outfalls=[lon_lat(200, 0)])
    assert losses(network) == {"W0": 0.5, "W1": 1, "W2": 0} and found(network, "overflow", "node") == ["N4"]
