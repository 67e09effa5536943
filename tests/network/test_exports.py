"""A utility's export is read as it comes: its rows, columns, values and archives."""

import json
import zipfile

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import netres
from netres.core import limits
from netres.network.materials import recognise
from tests.builders import SAN_JOSE, pipe_table, quick, two_pipe_inp, uniform, write_inp
from tests.network.layers import CRS, found, lon_lat, losses, mains, placed, row_of, warned

LOOP = ([(0, 0), (100, 0)], [(100, 0), (200, 0)], [(0, 0), (50, 50), (100, 0)])


@pytest.mark.parametrize(
    ("header", "live", "dead"),
    [
        ("LIFECYCLESTATUS", "Active", "Abandoned"),
        ("LIFECYCLES", "In Service", "RETIRED"),
        ("op_status", "To Be Abandoned", "Proposed"),
        ("Status", "", "Abandoned in place"),
        ("ASSET_STAT", "Existing", "NotInService"),
        ("STATUS", "Existing", "Existing - Abandoned"),
        ("ACTIVE", "Active", "Inactive"),
        ("SUBTYPE", "Distribution Main", "Abandoned Main"),
        ("ACTIVEFLAG", 1, 0),
        ("Abandoned", "N", "Y"),
    ],
)
def test_mains_that_are_not_in_use_carry_nothing(header, live, dead):
    layer = mains(*LOOP, material=["CI", "CI", "no such stuff"], **{header: [live, live, dead]})
    network = netres.read_network(layer, sources=[lon_lat(0, 0)])
    assert losses(network) == {"W0": 1, "W1": 0.5}
    assert warned(network, "are not in use, and are left out") and found(network, "left out") == ["W2"]
    layer["material"] = "CI"
    assert len(netres.read_network(layer, columns={"status": ""}).pipes) == 3
    assert len(netres.read_network(layer, where={header: [live, dead]}).pipes) == 3


def test_what_is_not_a_status_or_not_understood_stays():
    network = netres.read_network(row_of(2, MAINT_STATUS="Planned", STATE="OH", STATUS=["7", "Active"]))
    assert len(network.pipes) == 2 and len(network.notes.warnings) == 1 and warned(network, "'7' (1)")


def test_what_may_be_disused_is_pointed_out():
    for columns in (
        {"RETIRE_DATE": ["", "2011-03-01"]},
        {"GIS_STATUS": ["", "Abandoned"]},
        {"STATUS": ["", "Temp out of service"]},
    ):
        network = netres.read_network(row_of(2, **columns))
        assert len(network.pipes) == 2 and warned(network, "where = ")
    network = netres.read_network(
        row_of(3, STATUS=["Active", "Proposed", "Retired"]), where={"STATUS": {"not": "Proposed"}}
    )
    assert list(network.pipes.index) == ["W0"] and warned(network, "is 'Retired' (1) are not in use")


def test_other_numbers_are_not_years():
    layer = row_of(
        2,
        ASBUILT=[18001, 20002],
        CONSTR_COST=[1800, 2000],
        ASBUILT_SCAN_DATE="2015-01-01",
        CONSTRUCTION_NO=1999,
    )
    assert netres.read_network(layer).pipes["year"].isna().all()


def test_where_and_what_it_is_offered_for():
    layer = row_of(
        4,
        OWNER=["City", "Private", "city ", None],
        TYPE=["Main", "Main", "Service", "Main"],
        N=[1, 2, 3, 4.5],
    )
    plain = netres.read_network(layer)
    assert warned(plain, 'where = { "OWNER" = { not = ["Private"] } }') and warned(
        plain, "like service lines"
    )
    for where, kept in [
        ({"owner": "CITY"}, "02"),
        ({"OWNER": {"not": ["Private"]}, "TYPE": ["Main"]}, "03"),
        ({"OWNER": ["", "Private"]}, "13"),
        ({"N": [2.0, 4.5]}, "13"),
    ]:
        assert list(netres.read_network(layer, where=where).pipes.index) == [f"W{k}" for k in kept]
    assert warned(netres.read_network(layer, where={"OWNER": ["City", "Cuty"]}), "has 'Cuty'")
    for where, words in [({"OWNR": "x"}, "Did you mean 'OWNER'"), ({"OWNER": "x"}, "every row is left out")]:
        with pytest.raises(netres.InputError, match=words):
            netres.read_network(layer, where=where)


def test_a_node_that_only_a_disused_main_reached_is_no_customer():
    pipes = pipe_table([("s", "a"), ("a", "b")], status=["active", "abandoned"])
    network = netres.read_network(pipes, nodes=pd.DataFrame({"node": [*"sab"]}), sources=["s"])
    assert list(network.nodes.index) == ["s", "a"]


def test_a_register_leaves_pipes_out_of_a_layer_but_not_out_of_a_model(tmp_path):
    register = pd.DataFrame({"pipe": ["W0", "W1", "W1", "W2"], "material": ["DI", "AC", "CI", "AC"]})
    register["status"] = ["active", "abandoned", "active", "abandoned"]
    assert netres.read_network(row_of(3), attributes=register).pipes["material"].to_dict() == {
        "W0": "DI",
        "W1": "CI",
    }
    model = netres.read_network(two_pipe_inp(tmp_path / "a.inp", ids=("W1", "W2")), attributes=register)
    assert list(model.pipes["material"]) == ["CI", "AC"] and warned(model, "(W2) stay in the study")


def test_a_skeleton_takes_its_rows_from_a_larger_register(tmp_path):
    register = pd.DataFrame(
        {"ID": ["2", *"xxxxxxx"], "ASSET_ID": [*"12345678"], "material": ["DI", *["AC"] * 7]}
    )
    network = netres.read_network(two_pipe_inp(tmp_path / "a.inp"), attributes=register)
    assert list(network.pipes["material"]) == ["DI", "AC"] and warned(network, "6 of 8 rows")
    with pytest.raises(netres.InputError, match=r'columns = { pipe = "MODEL" }'):
        netres.read_network(
            tmp_path / "a.inp", attributes=register.rename(columns={"ASSET_ID": "MODEL"}).assign(ID="x")
        )


def test_ids_come_from_a_column_that_tells_the_rows_apart():
    layer = row_of(2, pipe=None, ID="tract", FACILITYID=["a", None], ASSET_ID=["x", "y"])
    assert list(netres.read_network(layer).pipes.index) == ["x", "y"]
    with pytest.raises(netres.InputError, match=r'columns = { pipe = "" }'):
        netres.read_network(layer.drop(columns="ASSET_ID"))
    assert list(netres.read_network(layer, columns={"pipe": ""}).pipes.index) == ["1", "2"]


@pytest.mark.parametrize(
    ("written", "years"),
    [
        ([-1_420_070_400_000, 946_684_800_000, 0], [1925, 2000, np.nan]),
        (["/Date(946652400000+0900)/", "/Date(-2209161600000)/", "1975"], [2000, np.nan, 1975]),
        ([315_532_800, 1_600_000_000, -9999], [1980, 2020, np.nan]),
        (["1961-06-01T17:00:00.1800Z", "Thu, 01 Jun 2000 00:00:00 GMT", "9999-12-31"], [1961, 2000, np.nan]),
        (["19610601120000", "<Null>", "0001-01-01T00:00:00"], [1961, np.nan, np.nan]),
    ],
)
def test_dates_as_servers_write_them(written, years):
    pipes = netres.read_network(row_of(3, installation_year=written)).pipes
    np.testing.assert_array_equal(pipes["year"], years)


def test_columns_that_go_unused_are_named():
    layer = row_of(2, material=None, diameter_mm=None, KIND=["PVC", "DI"], DIAM_NOM=[6, 8], YR=[1950, 1960])
    network = netres.read_network(layer.assign(LINED_YEAR=1999, STREET_TYPE="ST"))
    assert warned(network, 'columns = { material = "KIND", diameter = "DIAM_NOM", year = "YR" }')
    assert network.column_uses[0].unused == ["KIND", "DIAM_NOM", "YR", "LINED_YEAR", "STREET_TYPE"]


def test_sizes_with_units_of_their_own():
    written = ['8"', "150 mm", "DN200", '1 1/2"', "3/4", "12", "-9999"]
    network = netres.read_network(row_of(7, diameter_mm=None, SIZE=written), units={"diameter": "in"})
    np.testing.assert_allclose(network.pipes["diameter_m"][:6], [0.2032, 0.15, 0.2, 0.0381, 0.01905, 0.3048])
    assert list(network.pipes["guessed"]) == [""] * 6 + ["diameter"]


@pytest.mark.parametrize(
    ("sizes", "unit", "verdict"),
    [
        ([6, 8, 12], "mm", "refused"),
        ([24, 36, 48], "mm", "inches that were read as mm"),
        ([60, 66, 96], "mm", "inches that were read as mm"),
        ([100, 150, 200], "in", "mm that were read as inches"),
        ([150, 8, 300], "mm", "may be inches: W1"),
        ([0.75, 1.25, 2], "in", None),
        ([20, 25, 32], "mm", None),
        ([63, 90, 110], "mm", None),
        ([60, 66, 96], "in", None),
    ],
)
def test_diameters_in_another_unit(sizes, unit, verdict):
    layer, units = row_of(3, diameter_mm=None, diameter=sizes), {"diameter": unit}
    if verdict == "refused":
        with pytest.raises(netres.InputError, match="look like inches"):
            netres.read_network(layer, units=units)
    else:
        warnings = netres.read_network(layer, units=units).notes.warnings
        assert [verdict in warning for warning in warnings] == [True] * bool(verdict)


@pytest.mark.parametrize(
    ("others", "keys", "material"),
    [
        ("CI", {}, "PCCP"),
        ("VCP", {}, "CSP"),
        ("PVC", {"sources": ["N1"]}, "PCCP"),
        ("DI", {"outfalls": "ends"}, "CSP"),
    ],
)
def test_concrete_is_what_suits_the_network(others, keys, material):
    network = netres.read_network(row_of(3, material=["Concrete", others, others]), **keys)
    assert network.pipes["material"].iloc[0] == material and warned(network, "ambiguous") != (
        "outfalls" in keys
    )


def test_everyday_material_names():
    names = {
        "CI": [
            "Cast Iron Spun Cast",
            "Pit Cast Iron",
            "MJCI",
            "Cast Iron - CAS",
            "CIP (cast iron)",
            "Sand-cast iron",
        ],
        "DI": ["TJDCI", "Ductile Iron - DIP", "ductile iron, poly wrapped", "DI Class 52"],
        "PVC": ["PVC DR18", "Blue Brute", "PVC Sch 40"],
        "HDPE": ["Polythene", "PE4710", "HDPE SDR 11"],
        "STEEL": ["Coated Steel", "bare steel", "STEEL OD"],
        "PCCP": ["Bar-wrapped concrete"],
        None: ["Transite & Plastic", "PVC (CI)", "cast", "ID"],
    }
    assert {name: recognise(name)[0] for each in names.values() for name in each} == {
        name: material for material, each in names.items() for name in each
    }


def test_material_by_year_and_the_risk_that_rests_on_it():
    layer = row_of(4, material=["", "<blank>", "OTH", "PVC"], year=[1890, 1975, None, 1950])
    keys = {"materials": {"OTH": "unknown"}, "sources": ["N1"]}
    assert warned(
        netres.read_network(layer, **keys), "For the 2 with a year, you could give material_by_year"
    )
    network = netres.read_network(
        layer, material_by_year={1900: "CI", 1975: "DI"}, default_material="AC", **keys
    )
    assert list(network.pipes["material"]) == ["CI", "DI", "AC", "PVC"]
    results = netres.run(
        quick(network, uniform(), damage={"check_states": 4000}, performance={"leaks_sever": True})
    )
    shares = results.summary["guessed"]["risk_share"]
    # ALA's factors are 1, 0.5, 1 and 0.5, and the pipes cut off 4, 3, 2 and 1 nodes.
    assert shares["repairs"]["value"] == pytest.approx(2.5 / 3, rel=1e-4)
    assert shares["demand_unsatisfaction"]["value"] == pytest.approx(7.5 / 8, abs=0.01)
    assert "The material of 75 % of the length is a guess" in repr(results).replace("\u00a0", " ").replace(
        "\u202f", " "
    )


def test_the_rule_that_is_offered_comes_from_the_other_pipes():
    years = [*range(1930, 1990, 5), 1940]
    layer = row_of(13, year=years, material=["CI"] * 5 + ["AC"] * 3 + ["DI"] * 4 + [""])
    assert warned(netres.read_network(layer), '{ 1930 = "CI", 1955 = "AC", 1970 = "DI" }')


def test_points_and_empty_lines_among_the_pipes(tmp_path):
    shapes = [*row_of(2).geometry, *placed([shapely.Point(0, 0)]), None, shapely.LineString()]
    document = json.loads(row_of(6).set_geometry([*shapes, shapes[0]], crs=CRS).to_json())
    del document["features"][5]["geometry"]["coordinates"][1]
    (tmp_path / "a.geojson").write_text(json.dumps(document))
    network = netres.read_network(tmp_path / "a.geojson")
    assert list(network.pipes.index) == ["W0", "W1"] and found(network, "left out") == ["W3", "W4", "W5"]


def test_a_pipe_with_no_line_still_joins_its_nodes():
    paths = [[(0, 0), (100, 0)], None, [(200, 0), (300, 0)], [(300, 0), (300, 0)], [(300, 0), (400, 0)]]
    network = netres.read_network(mains(*paths, node1=[*"abcde"], node2=[*"bcdef"]), sources=["a"])
    assert network.pipes.loc["W1", "length_m"] == pytest.approx(100, rel=1e-3)
    assert losses(network) == pytest.approx({"W0": 1, "W1": 0.8, "W2": 0.6, "W4": 0.2})


@pytest.mark.parametrize("blank", [None, "<Null>", "0"])
def test_ends_with_no_id_are_joined_by_position(blank):
    paths = [
        [(0, 0), (100, 0)],
        [(200, 0), (100, 0)],
        [(200, 0), (300, 0)],
        [(300, 0), (400, 0)],
        [(400, 0), (500, 0)],
    ]
    layer = mains(*paths, node1=["s", "a", blank, blank, blank], node2=["a", blank, blank, "d", "e"])
    network = netres.read_network(layer, sources=["s"])
    assert list(losses(network).values()) == pytest.approx([1, 0.8, 0.6, 0.4, 0.2])
    assert "s" not in netres.read_network(layer, columns={"start_node": "", "end_node": ""}).nodes.index


def zipped(archive, files, folder="export/"):
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as sink:
        for name, file in files.items():
            sink.write(file, f"{folder}{name}")
    return archive


@pytest.mark.parametrize("form", ["shapefiles", "geodatabase", "its contents"])
def test_archives(tmp_path, form):
    valves = geopandas.GeoDataFrame(geometry=placed([shapely.Point(0, 0)]), crs=CRS)
    (folder := tmp_path / "source").mkdir()
    for name, frame in {"mains": row_of(3, diameter_mm=None, dia_mm=150.0), "valves": valves}.items():
        if form == "shapefiles":
            frame.to_file(folder / f"{name}.shp")
        else:
            frame.to_file(folder / "town.gdb", layer=name, driver="OpenFileGDB")
    top = folder / "town.gdb" if form == "its contents" else folder
    files = {file.relative_to(top).as_posix(): file for file in top.rglob("*") if file.is_file()}
    archive = zipped(tmp_path / "a.zip", files, "" if form == "its contents" else "export/")
    network = netres.read_network(archive)
    assert list(network.pipes["diameter_m"]) == [0.15] * 3 and network.notes.files == [archive]
    with pytest.raises(netres.InputError, match=r"a.zip: its layers are mains, valves"):
        netres.read_network(archive, layer="pipes")


@pytest.mark.parametrize(
    "name", ["../../escaped.shp", "..\\..\\escaped.shp", "{}/escaped.shp", "C:escaped.shp"]
)
def test_an_archive_writes_nothing_outside_its_scratch_folder(tmp_path, monkeypatch, name):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as sink:
        sink.writestr(name.format(tmp_path), "x")
    with pytest.raises(netres.InputError, match="would lie outside"):
        netres.read_network(tmp_path / "a.zip")
    assert [file.name for file in tmp_path.iterdir()] == ["a.zip"]


def test_an_archive_is_held_to_the_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 3_000_000)
    (tmp_path / "zeros").write_bytes(bytes(2_000_000))
    with pytest.raises(netres.InputError, match="unpacked size in bytes: 3,0"):
        netres.read_network(zipped(tmp_path / "a.zip", dict.fromkeys(["a.shp", "a.dbf"], tmp_path / "zeros")))


def chain_inp(path, last):
    """Ten pipes of 1 km in a row, far from the origin, with the last node at `last`."""
    nodes = ["R", *(f"J{k}" for k in range(1, 11))]
    points = [(node, 60_000 + 1000 * k, 80_000) for k, node in enumerate(nodes[:-1])]
    pipes = [(f"P{k}", nodes[k], nodes[k + 1], 1000, 200, 100) for k in range(10)]
    junctions = [(node, 0, 1) for node in nodes[1:]]
    return write_inp(
        path, junctions=junctions, reservoirs=[("R", 40)], pipes=pipes, coordinates=[*points, ("J10", *last)]
    )


@pytest.mark.parametrize("last", [(0, 0), (-9999, -9999), (700_000, 80_000)])
def test_a_stray_node_does_not_move_the_town(tmp_path, last):
    network = netres.read_network(chain_inp(tmp_path / "a.inp", last), centre=SAN_JOSE)
    assert np.abs(network.nodes[["x", "y"]] - SAN_JOSE).max(axis=None) < 0.06
    assert found(network, "node moved", "node") == ["J10"] and network.findings["x"].notna().all()


def test_a_point_at_the_origin_is_no_part_of_a_line():
    layer = row_of(2)
    layer.loc[1, "geometry"] = shapely.LineString([*layer.geometry[1].coords, (0, 0)])
    np.testing.assert_allclose(netres.read_network(layer).pipes["length_m"], 100, rtol=1e-3)


@pytest.mark.parametrize("form", ["line", "cut line", "nodes"])
def test_a_pipe_across_the_180th_meridian(form):
    west, east = (179.995, -16.8), (-179.995, -16.8)
    if form == "nodes":
        nodes = pd.DataFrame([("a", *west), ("b", *east)], columns=["node", "lon", "lat"])
        network = netres.read_network(pipe_table([("a", "b")]).drop(columns="length_m"), nodes=nodes)
    else:
        parts = [[west, east]] if form == "line" else [[west, (180, -16.8)], [(-180, -16.8), east]]
        network = netres.read_network(
            row_of(1)
            .set_geometry([shapely.MultiLineString(parts)], crs=4326)
            .set_crs(4326, allow_override=True)
        )
    assert network.pipes["length_m"].item() == pytest.approx(1066, abs=1)
    np.testing.assert_allclose(
        network.along(np.zeros(2, int), np.array([0.25, 0.75]))[0], [179.9975, -179.9975]
    )
