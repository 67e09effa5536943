"""The meaning of a table's cells: numbers, years and ids as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

from netres.core.arrays import Index

PLACEHOLDERS = frozenset(
    {"", "-", "--", "–", "—", "?", "na", "n/a", "n.a.", "nan", "nat", "null", "none", "nil", "unk", "unknown"}
    | {"#null#", "#null!", "#n/a", "<null>", "(null)", "<na>", "\\n"}
)
TRUE = frozenset({"true", "t", "yes", "y", "1", "1.0"})
FALSE = frozenset({"false", "f", "no", "n", "0", "0.0"})

_AMBIGUOUS_NUMBER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER_BY_DECIMAL_MARK = {
    ".": re.compile(r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:,\d{3})+)(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII),
    ",": re.compile(r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?|,\d+)(?:[eE][+-]?\d+)?", re.ASCII),
}
_THOUSANDS_GAP = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_ZERO_WIDTH_SPACE = "\u200b"
BYTE_ORDER_MARK = "\ufeff"
_FORMULA_START = ("=", "+", "-", "@", "\t", "\r", "'")


def tidy(cell: object) -> str:
    """A cell as trimmed text. A whole number stored as a float loses its '.0'."""
    if not isinstance(cell, str):
        if cell is None or cell is pd.NA or cell is pd.NaT or cell != cell:
            return ""
        cell = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).replace(_ZERO_WIDTH_SPACE, "").replace(BYTE_ORDER_MARK, "")
    return cell.strip()


def bare_number(cell: str) -> str:
    """A number without its currency sign, spaced groups or typographic forms."""
    cell = unicodedata.normalize("NFKC", cell).replace("−", "-").strip("$€£¥ ").removeprefix("'")
    return _THOUSANDS_GAP.sub("", cell)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that these cells prove, "both" if they conflict, or None. '1,234' proves nothing."""
    proved: set[str] = set()
    for cell in cells:
        if ("," in cell or "." in cell) and not is_ambiguous(cell):
            fits = [mark for mark, pattern in _NUMBER_BY_DECIMAL_MARK.items() if pattern.fullmatch(cell)]
            if len(fits) == 1:
                proved.add(fits[0])
    if len(proved) > 1:
        return "both"
    return proved.pop() if proved else None


def is_ambiguous(cell: str) -> bool:
    """Whether the cell's one mark could be a decimal mark or a thousands separator, as in '1,234'."""
    return _AMBIGUOUS_NUMBER.fullmatch(cell) is not None


def number(cell: str, mark: str) -> float:
    """The cell's value, or NaN if it is no number with this decimal mark."""
    if not _NUMBER_BY_DECIMAL_MARK[mark].fullmatch(cell):
        return np.nan
    thousands_separator = "," if mark == "." else "."
    return float(cell.replace(thousands_separator, "").replace(",", "."))


def year(cell: str) -> float:
    """The year in '1975', '1975.0', '1,975', '19750601' or a date with four digits for it; else NaN."""
    whole = re.fullmatch(r"([12])[., ]?(\d{3})(?:[.,]0*|[01]\d[0-3]\d)?", cell, re.ASCII)
    if whole:
        return float(whole[1] + whole[2])
    found = re.findall(r"(?<!\d)(?:1[6-9]|2[01])\d\d(?!\d)", cell, re.ASCII)
    is_plain_number = re.fullmatch(r"[\d]*[.,]?\d*", cell)
    return float(found[0]) if len(found) == 1 and not is_plain_number else np.nan


def locate(ids: Iterable[str], known: pd.Index) -> Index:
    """Each id's position in `known`, or -1. '12.0' finds '12', but '7' never finds '007'."""
    wanted = np.array(list(ids), dtype=object)
    found = known.get_indexer(wanted)
    if (found < 0).any():
        loose = {_without_decimals(name): place for place, name in enumerate(known)}
        for row in np.flatnonzero(found < 0):
            found[row] = loose.get(_without_decimals(unescape(wanted[row])), -1)
    return found


def _without_decimals(name: str) -> str:
    whole = re.fullmatch(r"(\d+)[.,]0", name)
    return whole[1] if whole else name


def escape(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe, which `unescape` removes."""
    return f"'{text}" if text.startswith(_FORMULA_START) else text


def unescape(text: str) -> str:
    return text.removeprefix("'")
