"""Too many pipes are refused before the network is parsed, and no fewer ever are."""

import json

import geopandas
import networkx
import pytest
import shapely

import netres
from netres.core import limits
from netres.network import reading
from tests.builders import pipe_table, write_inp

COUNT = 7
EDGES = [(f"n{k}", f"n{k + 1}") for k in range(COUNT)]


def layer(count=COUNT):
    lines = [shapely.LineString([(k / 1000, 0), ((k + 1) / 1000, 0)]) for k in range(count)]
    return geopandas.GeoDataFrame({"diameter_m": [0.2] * count}, geometry=lines, crs=4326)


def written(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path


def plain_csv(folder):
    return written(folder / "a.csv", pipe_table(EDGES).to_csv(index=False))


def untidy_csv(folder, first="Mains of the city\r\n"):
    header = "note;pipe;length_m\r\n"
    rows = [f'"laid\r\nby hand";p{k};10\r\n;;\r\n \u200b\r\n\r\n {header}' for k in range(COUNT - 1)]
    return written(folder / "a.csv", f"{first}{header}{''.join(rows)};last;10", "utf-16")


def csv_that_states_its_delimiter(folder):
    return written(folder / "a.txt", "sep=:\npipe:length_m\n" + "".join(f"{k}:5\n::\n" for k in range(COUNT)))


def epanet(folder):
    pipes = [(k, *ends, 100, 200, 100, "; [a note]") for k, ends in enumerate(EDGES)]
    path = write_inp(
        folder / "a.inp",
        junctions=[(end, 0, 1) for _, end in EDGES],
        reservoirs=[("n0", 50)],
        pipes=[(";ID", "From", "To"), *pipes[:3], (), (" [pipes] ; again",), *pipes[3:]],
        valves=[("v", "n2", "n4", 200, "TCV", 1)],
    )
    return written(path, path.read_text() + "[PIPES]\nignored n0 n1 100 200 100\n")


def swmm(folder):
    return write_inp(
        folder / "a.inp",
        junctions=[(start, 10, 2) for start, _ in EDGES],
        outfalls=[(EDGES[-1][1], 0, "FREE")],
        conduits=[(";;Name", "From"), *((k, *ends, 100) for k, ends in enumerate(EDGES))],
        weirs=[("w", "n0", "n2")],
    )


def geopackage(folder):
    layer(3 * COUNT).to_file(folder / "a.gpkg", layer="roads")
    layer().to_file(folder / "a.gpkg", layer="mains")
    return folder / "a.gpkg"


def shapefile_with_a_deleted_record(folder):
    layer(COUNT + 1).to_file(folder / "a.shp")
    table = bytearray((folder / "a.dbf").read_bytes())
    table[int.from_bytes(table[8:10], "little")] = ord("*")
    (folder / "a.dbf").write_bytes(table)
    return folder / "a.shp"


def geodatabase(folder):
    layer().to_file(folder / "a.gdb", driver="OpenFileGDB")
    return folder / "a.gdb"


def geojson(folder):
    document = json.loads(layer().to_json())
    for feature in document["features"]:
        feature["properties"] |= {"type": "Feature", "drawn_as": "geometry", "features": [1, 2]}
    return written(folder / "a.geojson", json.dumps(document))


def frame(folder):
    return pipe_table(EDGES)


def geoframe(folder):
    return layer()


def graph(folder):
    return networkx.MultiGraph([(*ends, {"length_m": 10}) for ends in [EDGES[0], *EDGES[:-1]]])


def wntr_model(folder):
    import wntr

    return wntr.network.WaterNetworkModel(str(epanet(folder)))


FORMS = [plain_csv, untidy_csv, csv_that_states_its_delimiter, epanet, swmm, geopackage, geodatabase]
FORMS += [shapefile_with_a_deleted_record, geojson, frame, geoframe, graph, wntr_model]


@pytest.mark.parametrize("form", FORMS)
def test_the_limit_is_exact_and_needs_no_parsing(form, tmp_path, monkeypatch):
    source, keys = form(tmp_path), {"layer": "mains"} if form is geopackage else {}
    monkeypatch.setattr(limits, "PIPES", COUNT)
    assert len(netres.read_network(source, **keys).pipes) == COUNT
    monkeypatch.setattr(limits, "PIPES", COUNT - 1)
    monkeypatch.setattr(reading, "_read", lambda *_: pytest.fail("it was parsed"))
    with pytest.raises(netres.InputError, match=f"past the limit of {COUNT - 1}. Study one district"):
        netres.read_network(source, **keys)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.geojson", '{"geometry": "geometry", ', "not valid JSON"),
        ("a.json", '["geometry", "geometry"]', "not a readable GIS layer"),
        ("a.gpkg", "no database", "not a readable GIS layer"),
        ("a.csv", "\n\n\n\n", "the table is empty"),
    ],
)
def test_a_damaged_file_is_left_for_its_reader_to_explain(tmp_path, monkeypatch, name, text, message):
    monkeypatch.setattr(limits, "PIPES", 1)
    with pytest.raises(netres.InputError, match=message):
        netres.read_network(written(tmp_path / name, text))
