"""Splitting CSV, TSV and xlsx files into rows of text, and finding the header among them."""

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Collection
from itertools import islice
from pathlib import Path

from netres.core import limits, notes
from netres.core.errors import InputError
from netres.io.cells import tidy
from netres.io.text import read_bytes, read_text

Row = tuple[int, list[str]]  # the line number and the cells
_SEARCHED_ROWS = 40
_END = "\ue000"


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
        text = read_text(path)
        marked = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
        delimiter = marked[1] if marked else _delimiter(text, expected)
        rows = _text_rows(text, delimiter, path)[1 if marked else 0 :]
    if not rows:
        raise InputError(f"{path}: the table is empty. It needs a header row and at least one row of data.")
    return rows[_header(rows, expected)[0] :], delimiter


def _header(rows: list[Row], expected: Collection[str]) -> tuple[int, int]:
    """The header's place and its count of expected names. With none, it is the first row of usual width."""
    top = [cells for _, cells in rows[:_SEARCHED_ROWS]]
    hits = [len({column_key(cell) for cell in cells} & set(expected)) for cells in top]
    if any(hits):
        return hits.index(max(hits)), max(hits)
    widths = [sum(map(bool, cells)) for cells in top]
    usual = Counter(widths).most_common(1)[0][0] if widths else 0
    return next((place for place, width in enumerate(widths) if width >= usual), 0), 0


def _delimiter(text: str, expected: Collection[str]) -> str:
    def fit(delimiter: str) -> tuple[int, int]:
        try:
            reader = csv.reader(io.StringIO(text[:200_000]), delimiter=delimiter, skipinitialspace=True)
            rows = [(0, cells) for cells in islice(reader, 2 * _SEARCHED_ROWS) if any(cells)]
        except csv.Error:
            return 0, 0
        place, hits = _header(rows, expected)
        return hits, len(rows[place][1]) if rows else 0

    return max(",;\t|", key=fit)


def _text_rows(text: str, delimiter: str, path: Path) -> list[Row]:
    """An unclosed quote swallows rows with no error from the parser.

    A last row of our own shows if it did.
    """
    rows: list[Row] = []
    line = 1
    try:
        reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=delimiter, skipinitialspace=True)
        for cells in reader:
            whole_row = max(len(rows[-1][1]) - 1, 4) if rows else 4
            spread = [cell for cell in cells if "\n" in cell] if reader.line_num > line else []
            if any(cell.endswith(_END) or cell.count(delimiter) >= whole_row for cell in spread):
                raise csv.Error("a quote is not closed")
            if any(cells := [tidy(cell) for cell in cells]):
                rows.append((line, cells))
            line = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"{path}, line {line}: not readable as a table ({error}). Check its quotes."
        ) from None
    return rows[:-1]


def _sheet_rows(path: Path, expected: Collection[str]) -> list[Row]:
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
    if not sheets:
        return []
    best = max(sheets, key=lambda title: _header(sheets[title], expected)[1])
    if len(sheets) > 1:
        notes.assume(f"{path.name} has several sheets; '{best}' was read.")
    return sheets[best]
