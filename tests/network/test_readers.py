import geopandas
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely

import netres
from netres.network.materials import recognise
from tests.builders import SAN_JOSE, pipe_table, quick, scenario, two_pipe_inp, uniform

SWMM = """[OPTIONS]\nFLOW_UNITS CFS\n[JUNCTIONS]\nJ1 10 6\n"J 2" 9 10\n[OUTFALLS]\nO 8 FREE
[CONDUITS]\nC1 j1 "J 2" 100 0.01\nC2 "J 2" O 200 0.01\n[XSECTIONS]\nC1 CIRCULAR 1\nC2 EGG 2
[DWF]\nJ1 FLOW 1\n[TAGS]\nLink C1 VCP_1930\n[COORDINATES]\nJ1 0 0\n"J 2" 1 0\nO 3 0\n"""
X, Y = 590_000, 4_130_000


def layer(*lines, **columns):
    columns = {"id": [f"L{k}" for k in range(len(lines))], "diameter_mm": 200, "material": "PVC", **columns}
    shapes = [
        line and shapely.transform(shapely.from_wkt(line), lambda xyz: np.add(xyz, [X, Y, 0]), include_z=True)
        for line in lines
    ]
    return geopandas.GeoDataFrame(columns, geometry=shapes, crs=32610)


@pytest.mark.parametrize(
    ("name", "driver"),
    [("a.gpkg", "GPKG"), ("a.shp", "ESRI Shapefile"), ("a.geojson", "GeoJSON"), ("a.gdb", "OpenFileGDB")],
)
def test_line_layers_with_gaps_parts_and_heights(tmp_path, name, driver):
    lines = [
        "LINESTRING Z (0 0 5, 100 0 4)",
        "MULTILINESTRING Z ((100.3 0 4, 200 0 3), (200 0 3, 200 50 2))",
        "LINESTRING Z (500 0 1, 600 0 1)",
    ]
    layer(*lines, diameter_mm=200.0).rename(columns={"diameter_mm": "SIZE_"}).to_file(
        tmp_path / name, driver=driver, promote_to_multi=True
    )
    network = netres.read_network(tmp_path / name, units={"diameter": "mm"}, columns={"diameter": "size_"})
    pipes = network.pipes
    np.testing.assert_allclose(pipes["length_m"], [100, 149.7, 100], rtol=5e-4)
    assert pipes.loc["L0", "end_node"] == pipes.loc["L1", "start_node"] and len(network.nodes) == 5
    assert any("2 islands" in note for note in network.assumptions) and any(
        "4 dangling" in note for note in network.assumptions
    )


def test_a_pipe_that_ends_on_anothers_side_is_reported():
    with pytest.warns(netres.NetresWarning, match=r"end on the side of another pipe.*\(L1\)"):
        netres.read_network(layer("LINESTRING Z (0 0 0, 100 0 0)", "LINESTRING Z (50 0 0, 50 80 0)"))


def test_named_nodes_and_points_give_sources_to_a_layer():
    pipes = layer("LINESTRING Z (0 0 0, 100 0 0)", "LINESTRING Z (100 0 0, 100 80 0)")
    nodes = pd.DataFrame({"node": ["N2"], "x": [X], "y": [Y + 0.2], "kind": ["Reservoir"]})
    named = netres.read_network(pipes, nodes=nodes)
    assert (
        list(named.nodes.index[named.graph.roots]) == ["N2"] == [named.pipes.loc["L0", "start_node"]]
        and named.nodes.index.is_unique
    )
    by_point = netres.read_network(pipes, sources=[pipes.to_crs(4326).geometry[1].coords[-1][:2]])
    assert list(by_point.nodes.index[by_point.graph.roots]) == [by_point.pipes.loc["L1", "end_node"]]


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (layer("LINESTRING Z (0 0 0, 0 0 0)"), r"feature 1 \('L0'\): zero length"),
        (layer("POINT Z (0 0 0)"), "not a line"),
        (pipe_table([("a", "b")] * 2).assign(pipe="x"), r"rows 1 \('x'\), 2 \('x'\): duplicate ids"),
        (pipe_table([("a", "b")] * 2, [5, 0]), r"row 2 \('0'\): zero length"),
        (pipe_table([("a", "b")], depth=3), r"row 1 \('3'\): the depth has no clear unit"),
        (
            pipe_table([("a", "b")]).rename(columns={"diameter_m": "diameter"}),
            "the diameter has no clear unit",
        ),
        (pipe_table([("a", "b")], diameter_m=200), "looks like another unit"),
    ],
)
def test_bad_rows_are_named(source, words):
    with pytest.raises(netres.InputError, match=words):
        netres.read_network(source)


@pytest.mark.parametrize(
    ("name", "material"),
    {
        "Ductile Iron Pipe": "DI",
        "DICL": "DI",
        "cement-lined cast iron": "CI",
        "C.I.": "CI",
        "Cast Iron (unlined)": "CI",
        "welded steel": "STEEL",
        "STL - rubber gasket": "STEEL_GASKET",
        "Riveted Steel": "STEEL_RIVETED",
        "Transite": "AC",
        "asbestos cement, rubber gasket": "AC_GASKET",
        "Terra Cotta": "VCP",
        "PE 100": "HDPE",
        "uPVC": "PVC",
        "ERDIP": "ERDI",
        "Cu": "COPPER",
        "BRKSTN": "BRICK",
        "cast-in-place pipe": "MONO",
        "VCP_GASKET": "VCP_GASKET",
        "CIP": None,
        "lined": None,
    }.items(),
)
def test_material_names(name, material):
    assert recognise(name)[0] == material


def test_unsettled_materials_come_with_their_lengths_and_the_line_that_settles_them():
    pipes = pipe_table([("a", "b")] * 4, material=["CIP", "XYZ", "", "steel"], joint=["", "", "", "riveted"])
    with pytest.raises(
        netres.InputError, match=r"(?s)'CIP' \(1.00 km\) is ambiguous: CI or MONO.*materials = \{.*\"XYZ\" = "
    ):
        netres.read_network(pipes)
    network = netres.read_network(pipes, materials={"cip": "CI", "XYZ": "PVC"}, default_material="AC")
    assert list(network.pipes["material"]) == ["CI", "PVC", "AC", "STEEL_RIVETED"]
    assert "1 pipes (1.0 km) have no material and are taken as AC." in network.assumptions


def test_tags_fill_what_the_attribute_table_leaves(tmp_path):
    path = two_pipe_inp(tmp_path / "a.inp", tags=[("LINK", "1", "CI_1925"), ("LINK", "2", "DI")])
    pipes = netres.read_network(
        path, attributes=pd.DataFrame({"pipe": [2], "MAT": ["PVC"], "laid": [1999]}), columns={"year": "laid"}
    ).pipes
    assert pipes[["material", "year"]].to_numpy().tolist() == [["CI", 1925], ["PVC", 1999]]


def test_a_drawing_is_scaled_by_its_lengths(tmp_path):
    network = netres.read_network(two_pipe_inp(tmp_path / "a.inp"), centre=SAN_JOSE)
    assert network.nodes["x"].agg(["min", "max"]).mean() == pytest.approx(-121.9)
    assert np.ptp(network.nodes["x"]) * 111.32 * np.cos(np.radians(37.32)) == pytest.approx(3, rel=0.002)


@pytest.mark.parametrize(
    ("coordinates", "place", "words"),
    [
        ([], {}, "has no coordinates"),
        ([], {"centre": SAN_JOSE}, "most nodes have no coordinates"),
        (None, {}, "not known where on Earth"),
        (None, {"centre": SAN_JOSE[::-1]}, r"swapped. Write \[-121.9, 37.32\]"),
        ([("R", 37.3, -121.9), ("A", 37.31, -121.9), ("B", 37.33, -121.9)], {"crs": "EPSG:4326"}, "swapped"),
        (None, {"crs": "EPSG:99999"}, "no known CRS"),
        (None, {"centre": [10, 50]}, "nearest rupture is .* km from the sites"),
    ],
)
def test_placement_mistakes(tmp_path, coordinates, place, words):
    path = two_pipe_inp(tmp_path / "a.inp", **{} if coordinates is None else {"coordinates": coordinates})
    with pytest.raises(netres.InputError, match=words):
        netres.run(quick({"file": path, **place}, scenario()))


def test_a_model_cannot_make_epanet_write_files(tmp_path):
    path = two_pipe_inp(
        tmp_path / "a.inp", options=f"HYDRAULICS SAVE {tmp_path}/h", report=[("FILE", f"{tmp_path}/r")]
    )
    netres.run(quick(path, uniform(), performance={"engine": "epanet"}))
    assert [file.name for file in tmp_path.iterdir()] == ["a.inp"]


def test_a_wntr_model_and_a_graph():
    import wntr

    model = wntr.network.WaterNetworkModel("Net3")
    pipes = netres.read_network(model).pipes
    np.testing.assert_allclose(pipes["length_m"], model.query_link_attribute("length")[pipes.index])
    graph = nx.DiGraph([(1, 2, {"length_ft": 100, "diameter_in": 10, "material": "DI"})])
    assert netres.read_network(graph, outfalls=[2]).pipes.iloc[0, :3].tolist() == [30.48, 0.254, "DI"]


def test_swmm_units_names_and_flows(tmp_path):
    (tmp_path / "s.inp").write_text(SWMM)
    network = netres.read_network(tmp_path / "s.inp")
    np.testing.assert_allclose(
        network.pipes[["length_m", "diameter_m", "depth_m"]] / 0.3048, [[100, 1, 8], [200, 2, 10]]
    )
    assert list(network.pipes["material"]) == ["VCP", "CI"] and network.graph.drains
    assert list(network.nodes["demand_m3_s"]) == pytest.approx([0.0283168, 0, 0], rel=1e-5)


def test_seismopis_tables(tmp_path):
    (tmp_path / "p.csv").write_text(
        "start_node,end_node,type,PipID,Length,dia,Mat_type,Material,Soil_type,Age\n1,2,1,77,500,24,DI,CIP,H,1930\n"
    )
    (tmp_path / "n.csv").write_text("id,x,y,type\n1,-122.07,38.27,3\n2,-122.065,38.27,1\n")
    pipe = netres.read_network(
        tmp_path / "p.csv", nodes=tmp_path / "n.csv", crs=4326, sources=["3"]
    ).pipes.loc["77"]
    assert pipe[["length_m", "material", "soil", "year"]].tolist() == [500, "DI", "H", 1930] and pipe[
        "diameter_m"
    ] == pytest.approx(0.6096)


def test_materials_and_columns_are_matched_in_any_letter_case(tmp_path):
    jointed = pipe_table([("a", "b")], material="Steel", joint="gasket")
    assert list(netres.read_network(jointed, materials={"STEEL": "CI"}).pipes["material"]) == ["CI"]
    tagged = two_pipe_inp(tmp_path / "a.inp", tags=[("LINK", "1", "Xq")])
    network = netres.read_network(tagged, materials={"XQ": "DI"}, default_material="PVC")
    assert list(network.pipes["material"]) == ["DI", "PVC"]
    pipes, years = pipe_table([("a", "b")], STUFF="DI"), pd.DataFrame({"pipe": ["p0"], "year": [1950]})
    network = netres.read_network(pipes, attributes=years, columns={"material": "stuff"})
    assert list(network.pipes["material"]) == ["DI"]
