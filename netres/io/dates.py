"""Years, from the ways that people, spreadsheets, databases and GIS servers write dates."""

import re

import numpy as np

from netres.core.arrays import Vector

EARLIEST_YEAR, LATEST_YEAR = 1600, 2200
NO_YEAR = -1.0
# What stands for no date. Spreadsheets count days from 1899-12-30, and SQL Server's dates start in 1753.
_NO_DATE = re.compile(r"|0+|-1|-?9999?|.*(1899[-/]12[-/]3[01]|12/3[01]/1899|3[01][./]12[./]1899).*")
_NO_DATE_YEAR = re.compile(
    r"(9999|0001|0000|1753)[-/]\d\d?[-/]\d\d?.*|\d\d?[./]\d\d?[./](9999|0001|1753)\b.*"
)
_WHOLE_YEAR = re.compile(r"([12])[., ]?(\d{3})(?:[.,]0*|[01]\d[0-3]\d(?:[0-2]\d[0-5]\d[0-5]\d)?)?", re.ASCII)
_YEAR_IN_TEXT = re.compile(r"(?<!\d)(?:1[6-9]|2[01])\d\d(?!\d)", re.ASCII)
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)?")
_DAY_COUNT = re.compile(r"[1-6]\d{4}(\.\d+)?", re.ASCII)  # 1927 to 2091
_COUNT = re.compile(
    r"(?:\\?/Date\()?(-?\d{1,13}(?:\.\d+)?(?:[eE]\+?1[0-2])?)(?:[+-]\d{4})?(?:\)\\?/)?", re.ASCII
)
_DAY_ZERO = np.datetime64("1899-12-30")
_LEAST_MILLISECONDS, _LEAST_SECONDS = 2e10, 1e8  # the largest count in a column that is read as each
_AHEAD_OF_UTC_S = 14 * 3600  # so that local midnight on 1 January is in the new year everywhere


def _is_no_date(cell: str) -> bool:
    return bool(_NO_DATE.fullmatch(cell) or _NO_DATE_YEAR.fullmatch(cell))


def years(cells: list[str]) -> tuple[Vector, str | None]:
    """The year of each of a column's cells; and the kind of count, if some are counts of time.

    A cell that stands for no date gives NO_YEAR, and one that cannot be read gives NaN.
    """
    found = np.array([NO_YEAR if _is_no_date(cell) else _written_year(cell) for cell in cells], dtype=float)
    counted = [None if _is_no_date(cell) else _COUNT.fullmatch(cell) for cell in cells]
    count = np.array([float(match[1]) if match else np.nan for match in counted])
    count[(found >= EARLIEST_YEAR) & (found <= LATEST_YEAR)] = np.nan
    largest = np.nanmax(np.abs(count), initial=0)
    if largest >= _LEAST_SECONDS:
        unit, per_second = ("milliseconds", 1000) if largest >= _LEAST_MILLISECONDS else ("seconds", 1)
        rows = np.abs(count) > LATEST_YEAR
        moments = (count[rows] / per_second + _AHEAD_OF_UTC_S).astype(np.int64).astype("datetime64[s]")
        found[rows] = np.where(moments.astype("datetime64[D]") - _DAY_ZERO == 0, NO_YEAR, _year_of(moments))
        return found, f"{unit} since 1970"
    rows = np.array([_DAY_COUNT.fullmatch(cell) is not None for cell in cells], dtype=bool)
    rows |= rows.any() & (count > LATEST_YEAR) & (count < 10_000)  # from 1906, among others that are days
    found[rows] = _year_of(_DAY_ZERO + count[rows].astype("timedelta64[D]"))
    return found, "spreadsheet dates" if rows.any() else None


def _year_of(moments: Vector) -> Vector:
    return moments.astype("datetime64[Y]").astype(float) + 1970


def _written_year(cell: str) -> float:
    """The year in '1975', '1975.0', '1,975', '19750601' or a date with four digits for it; else NaN."""
    if whole := _WHOLE_YEAR.fullmatch(cell):
        return float(whole[1] + whole[2])
    found = _YEAR_IN_TEXT.findall(_TIME_OF_DAY.sub("", cell))
    return float(found[0]) if len(found) == 1 and not re.fullmatch(r"\d*[.,]?\d*", cell) else np.nan
