"""The answer belongs to the network, and not to how it is drawn or listed."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netres
from tests.builders import (
    FAULTS,
    faults,
    grid_network,
    pipe_table,
    quick,
    scenario,
    uniform,
    write_inp,
    write_raster,
)

DU = "demand_unsatisfaction"


def expected(network, hazard, states, **tables):
    damage = {"check_states": states, "samples_per_map": 1} | tables.pop("damage", {})
    study = quick(network, hazard, damage=damage, performance={"audit_states": 1}, **tables)
    return netres.run(study).summary["expected"][DU]


def agree(first, second):
    """Within 3.3 standard errors of their difference."""
    margin = np.hypot(*((found["mean_high"] - found["mean_low"]) / 2 for found in (first, second)))
    return abs(first["mean"] - second["mean"]) < 1.7 * margin


def branch(path, shares, backward=()):
    """A 4 km dead end in pieces, off a junction that serves most of the demand. Its feed is very short."""
    names, at = ["A", *(f"b{k}" for k in range(len(shares)))], np.cumsum(shares) / np.sum(shares)
    junctions = [("A", 10, 95), *((name, 10, 5 * (name == names[-1])) for name in names[1:])]
    pipes = [
        (f"q{k}", *names[k : k + 2][:: -1 if k in backward else 1], 4000 * share, 300, 100)
        for k, share in enumerate(np.diff(at, prepend=0))
    ]
    points = [(name, -121.99 + 0.0452 * x, 37.3) for name, x in zip(["R", *names], [0, 0, *at], strict=True)]
    pipes.append(("feed", "R", "A", 0.1, 52.3, 100))  # with the loss of 2 km of 400 mm
    write_inp(path, junctions=junctions, reservoirs=[("R", 40)], pipes=pipes, coordinates=points)
    return netres.read_network(path, default_material="CI", crs="EPSG:4326")


@pytest.mark.parametrize("hazard", [uniform(100), uniform(30, pgd_cm=5)], ids=["shaking", "failing ground"])
def test_a_branch_as_one_pipe_or_forty(tmp_path, hazard):
    one, forty = (expected(branch(tmp_path / "a.inp", [1] * n), hazard, 20_000) for n in (1, 40))
    assert one["mean"] > 0.015 and agree(one, forty) and one["mean"] == pytest.approx(forty["mean"], rel=0.1)


@given(st.lists(st.integers(1, 9), min_size=2, max_size=6), st.sets(st.integers(0, 5)))
@settings(max_examples=6)
def test_any_splitting_or_reversing_where_the_hazard_varies_along_the_pipe(
    tmp_path_factory, shares, backward
):
    """The ground fails only under the branch's far end, where a break does little harm."""
    folder = tmp_path_factory.getbasetemp()
    east = np.where(np.arange(200) >= 90, 5.0, np.zeros((20, 1)))
    grid = {"west": -122.0, "north": 37.305, "step": 0.0005}
    hazard = {
        "kind": "rasters",
        "units": {"pgv": "cm/s", "pgd": "cm"},
        "pgv": write_raster(folder / "v.tif", 0 * east + 10, **grid),
        "landslide_pgd": write_raster(folder / "d.tif", east, **grid),
    }
    whole = expected(branch(folder / "b.inp", [1], backward), hazard, 3000)
    assert whole["mean"] < 0.06 and agree(
        whole, expected(branch(folder / "b.inp", shares, backward), hazard, 3000)
    )


def test_net3_cut_to_200_m():
    import wntr

    model = wntr.network.WaterNetworkModel("Net3")
    whole = expected({"file": model, "default_material": "CI"}, uniform(60), 40_000)
    for name in model.pipe_name_list:
        for left in range(int(np.ceil(model.get_link(name).length / 200)), 1, -1):
            wntr.morph.split_pipe(
                model,
                name,
                f"{name}_{left}",
                f"n{name}_{left}",
                split_at_point=1 - 1 / left,
                return_copy=False,
            )
    pieces = expected({"file": model, "default_material": "CI"}, uniform(60), 40_000)
    assert (
        model.num_pipes > 350
        and agree(whole, pieces)
        and pieces["mean"] == pytest.approx(whole["mean"], rel=0.02)
    )


def test_reversed_pipes_have_their_damage_in_the_same_places(tmp_path):
    forward, backward = (
        netres.run(quick(branch(tmp_path / "a.inp", [1, 2, 3], turned), scenario(magnitude=7.8))).states
        for turned in ((), (0, 2))
    )
    assert forward[DU].nunique() > 10 and forward[["leaks", "breaks"]].equals(backward[["leaks", "breaks"]])
    np.testing.assert_allclose(forward[DU], backward[DU], atol=1e-4)


@pytest.mark.parametrize("uncertainty", [False, True, {"slope_per_km": 0.3, "material_correlation": 0.5}])
@given(st.integers(0, 10**6))
@settings(max_examples=2)
def test_the_order_of_rows_changes_no_draw_and_no_scheme(uncertainty, seed):
    grid = grid_network(material=np.resize(["CI", "AC", "CI"], 60), year=1950)
    pipes = grid.pipes.reset_index().assign(length_m=400.0).drop(columns="depth_m")
    nodes = grid.nodes[["x", "y"]].set_axis(["lon", "lat"], axis=1).reset_index()
    names = ["optimised", "combined", "tppf", "raw", "betweenness", "random", "risk", "diameter", "renewal"]
    retrofit = {"schemes": names, "effort": 0.05, "frontier": []}

    def run(pipes, nodes):
        network = {"file": pipes, "nodes": nodes, "sources": ["0_0"]}
        return netres.run(
            quick(network, scenario(maps=60), damage={"uncertainty": uncertainty}, retrofit=retrofit)
        )

    listed, shuffled = (
        run(pipes, nodes),
        run(*(table.sample(frac=1, random_state=seed) for table in (pipes, nodes))),
    )
    pd.testing.assert_frame_equal(listed.states, shuffled.states, rtol=1e-6)
    chosen = [f"in_{name}" for name in names]
    assert listed.pipes[chosen].equals(shuffled.pipes.loc[listed.pipes.index, chosen])


def test_the_order_of_models_alternatives_and_sources_changes_nothing(tmp_path):
    sources = json.loads(FAULTS.read_text())
    (tmp_path / "f.geojson").write_text(json.dumps(sources | {"features": sources["features"][::-1]}))
    quakes = [{"magnitude": 6.5, "weight": 0.3}, {"magnitude": 7.2, "weight": 0.7}]
    models = {"BA08": 0.5, "SeismoPi": 0.5}
    pairs = [
        (scenario(model=models), scenario(model=dict(reversed(models.items())))),
        (scenario(alternatives=quakes), scenario(alternatives=quakes[::-1])),
        (faults(), faults(file=tmp_path / "f.geojson")),
    ]
    for pair in pairs:
        first, second = (netres.run(quick(grid_network(3), hazard)) for hazard in pair)
        assert first.summary["hazard"]["maps"] >= 300 and first.states.equals(second.states)


def test_a_pipe_in_pieces_is_severed_as_often_as_a_whole_one():
    nodes = pd.DataFrame({"node": range(11), "demand_m3_s": [0] * 10 + [1]})
    network = netres.read_network(
        pipe_table([(k, k + 1) for k in range(10)], 100), nodes=nodes, sources=["0"]
    )
    found = netres.run(quick(network, uniform(50), damage={"check_states": 5000})).summary["expected"][DU]
    assert found["mean"] == pytest.approx(1 - np.exp(-0.2 * 0.1208), rel=0.08)
