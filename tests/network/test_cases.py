"""The small networks that once went wrong."""

import pytest

import netres
from netres.study.inputs import load_inputs
from netres.study.settings import read_study
from tests.network.layers import losses, warned


@pytest.fixture
def cases(data):
    return data.parent / "cases" / "networks"


@pytest.mark.parametrize(
    ("name", "pipes", "warning"),
    [
        ("antimeridian", 2, None),
        ("blank_node_ids", 3, None),
        ("cast_iron_names", 5, "1 pipes (0.1 km) have no material"),
        ("concrete_water_main", 2, "read as PCCP"),
        ("empty_geometry", 2, "(W2) have an empty line"),
        ("id_column_preferred", 3, None),
        ("islands_not_a_warning", 20, "snap_m = 2 would leave one network"),
        ("material_column_missed", 2, 'columns = { material = "PIPE_TYPE", diameter = "DIAM_NOM" }'),
        ("mixed_points_lines", 2, None),
        ("register_has_extra_rows", 4, "1 of 5 rows"),
        ("sewer_drawn_upstream", 16, "16 of 16 links"),
        ("swmm_sections", 2, None),
        ("tee_not_split", 9, "split_tees = true"),
        ("year_column_dropped", 2, None),
        ("zipped_shapefile", 2, None),
    ],
)
def test_studies(cases, name, pipes, warning):
    network = load_inputs(read_study(cases / name)).network
    assert len(network.pipes) == pipes and (
        warned(network, warning) if warning else not network.notes.warnings
    )


@pytest.mark.parametrize(
    ("name", "words"), [("diameter_wrong_unit", "look like inches"), ("swmm_channels", "no pipes")]
)
def test_refusals(cases, name, words):
    with pytest.raises(netres.InputError, match=words):
        load_inputs(read_study(cases / name))


@pytest.mark.parametrize(
    ("file", "keys", "expected"),
    [
        ("abandoned_mains/mains.geojson", {"sources": ["N1"]}, {"W1": 1, "W2": 0.5}),
        ("sewer_conduit_drawn_uphill/net.inp", {}, {"C1": 0.25, "C2": 1}),
        ("sewer_dummy_and_barrels/net.inp", {}, {"C2": 0, "C2:2": 0, "C2:3": 0}),
        ("sewer_overflow_counts_as_service/net.inp", {}, {"C1": 0.25, "C2": 1, "FM": 1}),
    ],
)
def test_single_breaks(cases, file, keys, expected):
    assert losses(netres.read_network(cases / file, **keys)) == pytest.approx(expected)


def test_a_quoted_id_on_a_short_row(cases):
    assert list(netres.read_network(cases / "quoted_id_short_row" / "net.inp").pipes.index) == [
        "Main St 1",
        "P2",
    ]


def test_the_grid_across_the_meridian(cases, tmp_path):
    results = netres.run(cases / "antimeridian", out=tmp_path)
    assert list(results.pipes["expected_repairs"]) == pytest.approx([0.002416 * 40] * 2)


def test_a_wntr_model_with_a_node_at_the_origin(cases):
    import wntr

    file = cases / "missing_coordinate_becomes_origin" / "net.inp"
    first, second = (
        netres.read_network(f, centre=[-121.84, 37.3])
        for f in (file, wntr.network.WaterNetworkModel(str(file)))
    )
    assert first.nodes[["x", "y"]].equals(second.nodes[["x", "y"]])
