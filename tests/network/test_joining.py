"""Gaps, tees and islands."""

import networkx as nx
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import netres
from netres.retrofit.candidates import named_pipes
from tests.network.layers import found, lon_lat, losses, mains, placed, row_of, warned

COMB = (
    [(0, 0), (150, 0), (150, 150)],
    [(50, 0.3), (50, 80)],
    [(150.2, 90), (250, 90)],
    [(150.2, 90), (90, 90)],
)


@pytest.mark.parametrize("crs", [32610, 4326, 2227])
def test_lines_are_split_at_tees(crs):
    layer = mains(*COMB, cost=[300, 1, 1, 1], material=["CI", "DI", "DI", "DI"]).to_crs(crs)
    plain = netres.read_network(layer)
    assert warned(plain, "split_tees = true") and found(plain, "tee not joined") == ["W1", "W2"]
    network = netres.read_network(layer, split_tees=True, sources=[lon_lat(0, 0)])
    pieces = network.pipes.query("asset == 'W0'")
    np.testing.assert_allclose(pieces[["length_m", "cost"]].T, [[50, 190, 60]] * 2, rtol=1e-3)
    assert list(pieces["material"]) == ["CI"] * 3 and list(
        shapely.get_num_coordinates(network.lines[:3])
    ) == [2, 3, 2]
    lost = {pipe: round(6 * share) for pipe, share in losses(network).items()}
    assert lost == {"W0:1": 6, "W0:2": 4, "W0:3": 1, "W1": 1, "W2": 1, "W3": 1}
    assert list(named_pipes(["W0", "W3"], network, "key")) == [True, True, True, False, False, True]


@given(st.integers(0, 10**6))
@settings(max_examples=15)
def test_splitting_gives_the_graph_that_noding_the_lines_does(seed):
    rng = np.random.default_rng(seed)
    streets = [[(0, 100 * k), (1000, 100 * k)] for k in range(5)]
    places = rng.choice(np.arange(10, 1000, 10), 12, replace=False)
    paths = streets + [
        [(x, 100 * k), (x, 100 * k + 100)] for x, k in zip(places, rng.integers(0, 4, 12), strict=True)
    ]
    network = netres.read_network(mains(*(path[:: rng.choice([1, -1])] for path in paths)), split_tees=True)
    noded = shapely.get_parts(shapely.node(shapely.MultiLineString(paths)))
    np.testing.assert_allclose(np.sort(network.pipes["length_m"]), np.sort(shapely.length(noded)), rtol=1e-3)
    graph = nx.MultiGraph(list(zip(network.graph.start, network.graph.end, strict=True)))
    assert nx.is_isomorphic(graph, nx.MultiGraph([(line.coords[0], line.coords[-1]) for line in noded]))


def test_a_line_that_branches_is_split_into_its_parts():
    layer = mains([(0, 0), (1, 0)], [(150, 0), (150, -50)])
    layer.loc[0, "geometry"] = placed(
        [shapely.MultiLineString([[(0, 0), (100, 0)], [(100, 0), (200, 0)], [(100, 0), (100, 50)]])]
    )[0]
    assert found(netres.read_network(layer), "tee not joined") == ["W1"]
    network = netres.read_network(layer, split_tees=True, sources=[lon_lat(0, 0)])
    assert sorted(losses(network).values()) == pytest.approx([0.2, 0.2, 0.2, 0.6, 1]) and set(
        network.pipes["asset"]
    ) == {"W0", "W1"}


def test_a_line_that_is_drawn_twice():
    assert found(netres.read_network(mains([(0, 0), (90, 0)], [(90, 0), (0, 0)])), "drawn twice") == ["W1"]


def test_lines_that_only_cross_are_not_joined():
    network = netres.read_network(mains([(0, 0), (100, 0)], [(50, -50), (50, 50)]), split_tees=True)
    assert sorted(network.pipes["island"]) == [1, 2]


def test_islands_are_a_warning_with_the_distance_that_joins_them():
    layer = mains(*([(100 * k, 0), (100 * k + 97.5, 0)] for k in range(6)), [(0, 400), (20, 400)])
    network = netres.read_network(layer)
    assert warned(network, "in 7 islands") and warned(network, "snap_m = 3 would leave 2 islands")
    joined = netres.read_network(layer, snap_m=3)
    assert not warned(joined, "snap_m") and len(found(joined, "gap closed")) == 5
    assert found(joined, "island", "detail") == ["20 m of pipe, 400 m from the largest"]


def test_a_loop_that_does_not_quite_close():
    network = netres.read_network(mains([(0, 0), (100, 0)], [(100, 0), (100, 100)], [(100, 100), (1, 1)]))
    assert found(network, "gap left open") == ["W0", "W2"] and warned(network, "raise `snap_m`")
    assert netres.read_network(row_of(3)).findings.empty


def test_degrees_are_not_joined_as_if_they_were_metres():
    table = row_of(3, length_m=100).to_crs(4326).to_wkt()
    with pytest.raises(netres.InputError, match="Give the network's `crs`"):
        netres.read_network(table)
