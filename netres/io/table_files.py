"""Splitting CSV, TSV and xlsx files into rows of text, and finding the header among them."""

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Collection
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from netres.core import limits, notes
from netres.core.errors import InputError
from netres.io.cells import tidy
from netres.io.text import read_bytes, read_text

Row = tuple[int, list[str]]  # the line number and the cells
SEARCHED_ROWS = 40  # how far down the header may be
_SAMPLED_CHARACTERS = 200_000  # how much of a file is tried with each delimiter
_DELIMITERS = ",;\t|"
_END_MARK = "\ue000"  # a private-use character, which no real table ends with
_LEAST_DELIMITERS_IN_A_ROW = 4  # a cell of several lines with fewer is never taken for swallowed rows


class _Header(NamedTuple):
    position: int
    expected_names: int  # how many of its cells are names that were expected


@lru_cache(maxsize=4096)
def column_key(name: str) -> str:
    """A column name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def read_rows(path: Path, expected: Collection[str]) -> tuple[list[Row], str]:
    """The non-empty rows from the header on, and the delimiter. `expected` column keys mark the header."""
    if path.suffix.lower() in (".xls", ".ods"):
        raise InputError(f"{path}: this spreadsheet format is not read. Save it as .xlsx or CSV.")
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        rows, delimiter = _sheet_rows(path, expected), ""
    else:
        rows, delimiter = _delimited_rows(path, expected)
    if not rows:
        raise InputError(f"{path}: the table is empty. It needs a header row and at least one row of data.")
    return rows[find_header(rows, expected).position :], delimiter


def find_header(rows: list[Row], expected: Collection[str]) -> _Header:
    """The row with the most expected names. If no row has any, the first that is of the usual width."""
    top = [cells for _, cells in rows[:SEARCHED_ROWS]]
    hits = [len({column_key(cell) for cell in cells} & set(expected)) for cells in top]
    if any(hits):
        return _Header(hits.index(max(hits)), max(hits))
    widths = [sum(map(bool, cells)) for cells in top]
    usual = Counter(widths).most_common(1)[0][0] if widths else 0
    position = next((position for position, width in enumerate(widths) if width >= usual), 0)
    return _Header(position, expected_names=0)


def _delimited_rows(path: Path, expected: Collection[str]) -> tuple[list[Row], str]:
    """The rows of a text file, and its delimiter, which Excel lets a first line such as 'sep=;' state."""
    text = read_text(path)
    if stated := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        return _split_rows(text, stated[1], path)[1:], stated[1]
    delimiter = guess_delimiter(text, expected)
    return _split_rows(text, delimiter, path), delimiter


def guess_delimiter(text: str, expected: Collection[str]) -> str:
    """The delimiter that gives a header with the most expected names, and then with the most columns."""

    def fit(delimiter: str) -> tuple[int, int]:
        sample = io.StringIO(text[:_SAMPLED_CHARACTERS])
        try:
            reader = csv.reader(sample, delimiter=delimiter, skipinitialspace=True)
            rows = [(0, cells) for cells in islice(reader, 2 * SEARCHED_ROWS) if any(cells)]
        except csv.Error:
            return 0, 0
        if not rows:
            return 0, 0
        header = find_header(rows, expected)
        _, names = rows[header.position]
        return header.expected_names, len(names)

    return max(_DELIMITERS, key=fit)


def _split_rows(text: str, delimiter: str, path: Path) -> list[Row]:
    """The non-empty rows of delimited text.

    An unclosed quote swallows the rows after it with no error from the parser. So an end mark is added as
    a last row, and no cell may hold that mark or as many delimiters as a whole row.
    """
    rows: list[Row] = []
    line = 1
    try:
        reader = csv.reader(io.StringIO(f"{text}\n{_END_MARK}"), delimiter=delimiter, skipinitialspace=True)
        for cells in reader:
            previous_width = len(rows[-1][1]) if rows else 0
            if reader.line_num > line and _swallows_rows(cells, delimiter, previous_width):
                raise csv.Error("a quote is not closed")
            tidied = [tidy(cell) for cell in cells]
            if any(tidied):
                rows.append((line, tidied))
            line = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"{path}, line {line}: not readable as a table ({error}). Check its quotes."
        ) from None
    return rows[:-1]


def _swallows_rows(cells: list[str], delimiter: str, row_width: int) -> bool:
    delimiters_in_a_row = max(row_width - 1, _LEAST_DELIMITERS_IN_A_ROW)
    multiline = (cell for cell in cells if "\n" in cell)
    return any(cell.endswith(_END_MARK) or cell.count(delimiter) >= delimiters_in_a_row for cell in multiline)


def _sheet_rows(path: Path, expected: Collection[str]) -> list[Row]:
    """The rows of the workbook's sheet whose header has the most expected names."""
    sheets = _read_sheets(path)
    if not sheets:
        return []
    best = max(sheets, key=lambda title: find_header(sheets[title], expected).expected_names)
    if len(sheets) > 1:
        notes.assume(f"{path.name} has several sheets; '{best}' was read.")
    return sheets[best]


def _read_sheets(path: Path) -> dict[str, list[Row]]:
    """The non-empty rows of each sheet that has any, by the sheet's title."""
    import openpyxl

    raw = io.BytesIO(read_bytes(path))
    try:
        size = sum(member.file_size for member in zipfile.ZipFile(raw).infolist())
        limits.enforce(size, limits.FILE_BYTES, f"{path}: unpacked size in bytes", "Save the sheet as CSV.")
        sheets = {}
        for sheet in openpyxl.load_workbook(raw, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()
            cells = ([tidy(value) for value in row] for row in sheet.iter_rows(values_only=True))
            if rows := [(line, row) for line, row in enumerate(cells, 1) if any(row)]:
                sheets[sheet.title] = rows
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in whichever of openpyxl's parsers meets it
        raise InputError(f"{path}: not a readable workbook ({error}). Save it again, or as CSV.") from None
    return sheets
