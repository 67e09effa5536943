"""Tables as people save them give the values of the clean file, or a message that names the cause."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

import netres
from netres.io import text
from netres.io.tables import read_table
from tests.builders import two_pipe_inp

FIELDS = {name: [name] for name in ("pipe", "length_m", "year")}
CLEAN = "pipe,length_m,year\n007,1234.5,1950\nNA,0.25,\nÅs 3,12,2001\n"
SEMICOLONS = "pipe;length_m;year\n007;1234,5;1950\nNA;0,25;\nÅs 3;12;2001\n"
VARIANTS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac line ends": CLEAN.replace("\n", "\r").encode(),
    "decomposed accents": CLEAN.replace("Å", "A\u030a").encode(),
    "decimal commas": SEMICOLONS.encode(),
    "thousands points": SEMICOLONS.replace("1234,5", "1.234,5").encode(),
    "thousands spaces": SEMICOLONS.replace("1234,5", "1\u00a0234,5").encode(),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').encode(),
    "separator line": f"sep=;\n{SEMICOLONS}".encode(),
    "title rows": f"Water mains, 2024\n\nExported by GIS,,\n{CLEAN}".encode(),
    "empty rows": CLEAN.replace("\n", "\n,,\n\n").encode(),
    "empty columns": CLEAN.replace("\n", ",,\n").encode(),
    "case and spaces": CLEAN.replace("pipe,length_m,year", " PIPE , Length (m) ,Year ")
    .replace(",12,", ", 12 ,")
    .encode(),
    "placeholders": CLEAN.replace("0.25,", "0.25,#NULL#").encode(),
    "zero for no year": CLEAN.replace("0.25,", "0.25,0").encode(),
    "dates": CLEAN.replace("1950", "1950/06/01 00:00:00+00").replace("2001", "31.12.2001").encode(),
    "spreadsheet day numbers": CLEAN.replace("1950", "18428").encode(),
    "a stray byte in utf-8": b"caf\xe9\n" + CLEAN.encode(),
    "end-of-file mark": CLEAN.encode() + b"\x1a",
}


def assert_clean(path):
    table = read_table(path, FIELDS)
    assert list(table.ids("pipe")) == ["007", "NA", "Ås 3"]
    assert list(table.numbers("length_m")) == [1234.5, 0.25, 12]
    np.testing.assert_array_equal(table.years("year"), [1950, np.nan, 2001])


@pytest.mark.parametrize("name", VARIANTS)
def test_text_variants(tmp_path, name):
    (tmp_path / "t.csv").write_bytes(VARIANTS[name])
    assert_clean(tmp_path / "t.csv")


def test_a_workbook_with_a_title_and_a_cover_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Mains")
    for row in (
        ["Mains"],
        [],
        list(FIELDS),
        ["007", 1234.5, datetime.date(1950, 3, 1)],
        ["NA", 0.25],
        ["Ås 3", 12.0, 2001],
    ):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    assert_clean(tmp_path / "t.xlsx")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            "pipe;length_m\na;1,234\nb;5\n",
            r"line 2 \('1,234'\): the mark could be a decimal mark or a thousands",
        ),
        ("pipe;length_m\na;1,5\nb;2.5\n", "mixes decimal commas and points"),
        ("pipe,length_m\na,1,5\n", "line 2: 3 cells under 2 headers"),
        ("pipe,length_m\n\na,12 m\n", r"column 'length_m', line 3 \('12 m'\): not a number"),
        ("pipe,length_m,LENGTH M\na,1,2\n", None),
        ("pipe,Length_m,LENGTH M\na,1,2\n", "2 columns are named"),
        ('pipe,length_m\n"a,1\nb,2\n', "line 2.*quote"),
        ("pipe,size\na,1\n", "no column 'length_m'. Its columns are pipe, size"),
        ("", "empty"),
    ],
)
def test_what_is_ambiguous_is_named(tmp_path, content, words):
    (tmp_path / "t.csv").write_text(content)
    if words is None:
        assert list(read_table(tmp_path / "t.csv", FIELDS).numbers("length_m")) == [1]
        return
    with pytest.raises(netres.InputError, match=f"t.csv.*{words}"):
        read_table(tmp_path / "t.csv", FIELDS).numbers("length_m")


def test_a_two_digit_year_is_not_guessed():
    with pytest.raises(netres.InputError, match="four digits"):
        read_table(pd.DataFrame({"year": ["20-Jun-13"]}), FIELDS).years("year")


def test_ids_stay_text(tmp_path):
    path = two_pipe_inp(tmp_path / "a.inp", ids=("007", "12"))
    (tmp_path / "t.csv").write_text("pipe,material\n007,PVC\n12.0,DI\n")
    assert netres.read_network(path, attributes=tmp_path / "t.csv").pipes["material"].to_dict() == {
        "007": "PVC",
        "12": "DI",
    }
    (tmp_path / "t.csv").write_text("pipe,material\n7,PVC\n")
    with pytest.raises(
        netres.InputError, match=r"line 2 \('7'\): the network has no such pipe.*leading zeros"
    ):
        netres.read_network(path, attributes=tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("name", "inp", "table", "stated"),
    [
        ("Rör", "cp1252", "utf-8", None),
        ("Rör", "utf-16", "cp1252", None),
        ("管1", "cp932", "utf-8-sig", "cp932"),
    ],
)
def test_ids_join_across_encodings_and_folders(tmp_path, name, inp, table, stated):
    folder = tmp_path / "réseau d'eau"
    folder.mkdir()
    path = two_pipe_inp(folder / "a.inp", ids=(name, "2"))
    path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode(inp))
    (folder / "t.csv").write_bytes(f"pipe,material\n{name},PVC\n".encode(table))
    study = (
        f'# é\n{f"encoding = {stated!r}" if stated else ""}\n[network]\nfile = "a.inp"\nattributes = '
        '"t.csv"\n[hazard]\nkind = "uniform"\npgv_cm_s = 9'
    )
    (folder / "study.toml").write_bytes(study.replace("\n", "\r\n").encode("utf-16"))
    assert netres.run(folder / "study.toml").pipes.loc[name, "material"] == "PVC"


def test_xml_entities_and_deep_nesting_are_refused(tmp_path):
    (tmp_path / "a.xml").write_text('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>')
    with pytest.raises(netres.InputError, match="entities"):
        text.read_xml(tmp_path / "a.xml")
    for depth in (100, 100_000):
        (tmp_path / "a.xml").write_text("<a>" * depth + "</a>" * depth)
        (tmp_path / "a.json").write_text("[" * depth + "]" * depth)
        for read, name in ((text.read_xml, "a.xml"), (text.read_json, "a.json")):
            with pytest.raises(netres.InputError, match="levels deep"):
                read(tmp_path / name)
    with pytest.raises(netres.InputError, match="size in bytes: 200,000 is past the limit of 10"):
        text.read_text(tmp_path / "a.json", limit=10)


@pytest.mark.parametrize(
    ("content", "length"),
    [
        ("pipe\tlength_m\tcost\n1.1\t1.200\t1 200,50 €\n1.2\t350\t9\n", 1200),
        ("pipe;length_m;note\n1.1;1.200;2.5\n1.2;350;see 0,5\n", None),
        ("pipe\tlength_m\ta\tb\nx\t1.200\t0,5\t0.5\n", None),
        ("pipe;length_m;a\nx;1.200;0.5\n", 1.2),
    ],
)
def test_the_style_of_numbers_is_that_of_all_columns_of_numbers(tmp_path, content, length):
    (tmp_path / "t.csv").write_text(content, "utf-8")
    if length is None:
        with pytest.raises(netres.InputError, match="decimal mark or a thousands"):
            read_table(tmp_path / "t.csv", FIELDS).numbers("length_m")
    else:
        assert read_table(tmp_path / "t.csv", FIELDS).numbers("length_m")[0] == length


def test_text_in_a_frame_follows_that_style_and_stored_numbers_do_not():
    table = read_table(pd.DataFrame({"text": ["1.234"], "stored": [1.234], "other": ["0,15"]}), {})
    assert (table.numbers("text")[0], table.numbers("stored")[0]) == (1234, 1.234)
