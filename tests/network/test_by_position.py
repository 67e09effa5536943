"""Attributes from a layer of lines, and customers from points and polygons."""

import json

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import netres
from tests.builders import quick, uniform
from tests.network.layers import CRS, found, lon_lat, losses, mains, placed, row_of, warned


def hidden_register(data, shift_m, jitter_m, seed=0):
    """modelcreate.json's lines, with invented materials and years in place of their ids; and those by id."""
    rng = np.random.default_rng(seed)
    features = json.loads((data / "utilities" / "modelcreate.json").read_text())["features"]
    layer = geopandas.GeoDataFrame.from_features(features).query("table != 'wn_node'")
    layer = layer.assign(
        material=rng.choice(["CI", "DI", "PVC", "AC"], len(layer)), year=rng.integers(1900, 2020, len(layer))
    )
    moves = shift_m + rng.normal(0, jitter_m, (len(layer), 2))
    moved = [
        shapely.transform(line, lambda xy, move=move: xy + move)
        for line, move in zip(layer.geometry, moves, strict=True)
    ]
    register = geopandas.GeoDataFrame(layer[["material", "year", "diameter"]], geometry=moved, crs=26917)
    return register.sample(frac=1, random_state=seed), layer.drop_duplicates("id").set_index("id")


def share_right(network, truth):
    pipes = network.pipes
    is_right = (pipes[["material", "year"]] == truth[["material", "year"]].reindex(pipes.index)).all(axis=1)
    return pipes["length_m"][is_right].sum() / pipes["length_m"].sum()


@pytest.mark.parametrize(
    ("shift_m", "jitter_m", "crs"), [((3, -2), 0, None), ((-4, 5), 1, 26917), ((0, 0), 2, 26917)]
)
def test_a_model_takes_its_materials_from_a_layer_that_was_moved(data, shift_m, jitter_m, crs):
    register, truth = hidden_register(data, np.array(shift_m), jitter_m)
    given = register.to_crs(4326) if crs else register
    network = netres.read_network(data / "utilities" / "modelcreate.inp", attributes=given, crs=crs)
    assert share_right(network, truth) >= 0.95


def test_direction_and_diameter_tell_lines_apart():
    paths = [
        [(0, 0), (200, 0)],
        [(0, 3), (200, 3)],
        [(100, -4), (100, 4)],
        [(0, 500), (90, 500)],
        [(0, 900), (200, 900)],
    ]
    pipes = mains(*paths, diameter_mm=[150, 400, 150, 150, 150], material=None)
    lines = [
        [(0, 3), (200, 3)],
        [(200, 0), (0, 0)],
        [(104, -40), (104, 40)],
        [(0, 900), (110, 900)],
        [(110, 900), (200, 900)],
    ]
    register = mains(
        *lines, diameter_mm=[150, 400, 150, 150, 150], material=["DI", "STEEL", "AC", "PVC", "HDPE"]
    )
    network = netres.read_network(pipes, attributes=register, match="position")
    assert list(network.pipes["material"]) == ["DI", "STEEL", "AC", "CI", "PVC"]
    assert found(network, "no match") == ["W3"] and found(network, "doubtful match") == ["W4"]
    assert list(network.guessed) == [False, False, False, True, True]
    assert warned(network, "0.6 km (87.1%) is matched, of which 0.2 km (28.7%) is in doubt")


def test_ids_that_match_by_chance_and_abandoned_lines_are_not_used():
    register = row_of(6, material=["DI"] * 3 + ["AC"] * 3)
    register["pipe"] = list(register["pipe"][::-1])
    old = row_of(6, pipe=[*"abcdef"], material="CI", status="abandoned")
    network = netres.read_network(row_of(6), attributes=pd.concat([old, register]))
    assert list(network.pipes["material"]) == ["DI"] * 3 + ["AC"] * 3
    with pytest.raises(netres.InputError, match="nowhere near"):
        netres.read_network(
            row_of(6),
            attributes=old.drop(columns="status")
            .set_crs(32611, allow_override=True)
            .translate(9e4)
            .to_frame("geometry"),
        )


def test_a_pipe_whose_line_is_left_out_goes_too():
    register = row_of(3, pipe=[*"abc"], OWNER=["City", "City", "Private"])
    assert list(netres.read_network(row_of(3), attributes=register, where={"OWNER": "City"}).pipes.index) == [
        "W0",
        "W1",
    ]


def customers(shapes, **columns):
    return geopandas.GeoDataFrame(columns, geometry=placed(shapes), crs=CRS).to_crs(4326)


def test_meters_go_to_the_nearest_pipe(tmp_path):
    meters = customers(shapely.points([(40, 9), (125, -30), (290, 5), (0, 9000)]), demand_l_s=[1, 4, 10, 99])
    network = netres.read_network(row_of(3), sources=[lon_lat(0, 0)], customers=meters)
    np.testing.assert_allclose(1000 * network.nodes["demand_m3_s"], [0, 1 + 3, 1 + 1, 9], atol=1e-3)
    assert warned(network, "1 rows, with 86.8% of the demand") and found(network, "customer far from pipes")
    table = pd.DataFrame({"lon": meters.geometry.x, "lat": meters.geometry.y, "use": meters["demand_l_s"]})
    table.to_csv(tmp_path / "meters.csv", index=False)
    sewer = netres.read_network(
        row_of(3), outfalls="ends", customers={"file": tmp_path / "meters.csv", "column": "use"}
    )
    assert list(losses(sewer).values()) == pytest.approx([1 / 15, 5 / 15, 1])


def test_a_polygons_people_are_spread_over_it():
    tracts = customers([shapely.box(100, -40, 300, 40), shapely.box(395, 5, 399, 9)], POP=[1000, 50])
    network = netres.read_network(row_of(4), sources=[lon_lat(0, 0)], customers=tracts)
    np.testing.assert_allclose(network.nodes["population"], [0, 250, 500, 251.5, 48.5], atol=20)
    results = netres.run(quick(network, uniform(), recovery={"histories": 20}))
    assert results.summary["recovery"]["population"] == pytest.approx(1050)
