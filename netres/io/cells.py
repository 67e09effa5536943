"""The meaning of a table's cells: numbers, years and ids as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

from netres.core.arrays import Index

PLACEHOLDERS = frozenset(
    {"", "-", "--", "–", "—", "?", "na", "n/a", "n.a.", "nan", "nat", "null", "none", "nil", "unk", "unknown"}
    | {"#null#", "#null!", "#n/a", "\\n", "unkn", "unkown", "not known", "not recorded", "not available"}
    | {
        "not specified",
        "unspecified",
        "undefined",
        "undetermined",
        "no data",
        "nodata",
        "tbd",
        "blank",
        "??",
        "???",
    }
    | {
        f"{left}{word}{right}"
        for word in ("null", "na", "blank", "none", "empty", "unknown", "undefined", "not set", "no value")
        for left, right in ("<>", "()", "[]")
    }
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


class Stored(str):
    """The text of a number that was stored as one, so that its point is surely a decimal point."""


def tidy(cell: object) -> str:
    """A cell as trimmed text. A whole number stored as a float loses its '.0'."""
    if not isinstance(cell, str):
        if cell is None or cell is pd.NA or cell is pd.NaT or cell != cell:
            return ""
        if isinstance(cell, float):
            return str(int(cell)) if cell.is_integer() else Stored(cell)
        cell = str(cell)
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


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in _NUMBER_BY_DECIMAL_MARK.values())


def number(cell: str, mark: str) -> float:
    """The cell's value, or NaN if it is no number with this decimal mark."""
    if not _NUMBER_BY_DECIMAL_MARK[mark].fullmatch(cell):
        return np.nan
    thousands_separator = "," if mark == "." else "."
    return float(cell.replace(thousands_separator, "").replace(",", "."))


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
