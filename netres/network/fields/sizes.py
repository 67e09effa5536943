"""Diameters, depths, lengths and levels: their units, and whether they are plausible."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.arrays import Vector
from netres.core.errors import InputError, listing
from netres.io import units
from netres.io.tables import Table
from netres.io.units import INCH_M, LENGTH_M
from netres.network.settings import StatedUnits

_INCHES = [0.5, 0.75, 1, 1.25, 1.5, 2.5, 3, 5, 15, 21, 27, 33, 39, *range(2, 25, 2), *range(30, 145, 6)]
_MILLIMETRES = [15, 20, 32, 40, 60, 63, 65, 70, 80, 90, 110, 140, 160, 180, 280, 315, 355, 560, 630, 710]
_MILLIMETRES += [*range(25, 400, 25), *range(400, 3001, 50)]
# Pipe is sold in these sizes. Each unit's list has the other system's too, where they are written that way.
_NOMINAL = {
    "in": np.array(_INCHES),
    "mm": np.array([*_MILLIMETRES, *(25.4 * size for size in _INCHES if size >= 3)]),
    "m": np.array([*(size / 1000 for size in _MILLIMETRES), *(INCH_M * size for size in _INCHES)]),
    "ft": np.array([size / 12 for size in _INCHES if size >= 6]),
    "cm": np.array([size / 10 for size in _MILLIMETRES if size >= 100]),
}
_NEAR_NOMINAL = 0.008  # as a share of the size: 152 is near 152.4
_RARITY = {"in": 0.0, "mm": 0.0, "m": 0.1, "ft": 0.3, "cm": 0.3}  # how much better a rare unit must fit
_MEDIAN_M, _TYPICAL_M = (0.015, 2.6), 0.2
_MOST = 0.8
_POSSIBLE_MEDIAN_M = {"diameter": (0.008, 8.0), "depth": (0.15, 100.0)}
_LEAST_MAIN_M = 0.019  # a median below it, in sizes that suit another unit, is refused
_UNKNOWN = (0, -1, -9, -99, -999, -9999)  # as databases write a number that is not known
_SIZE_WITH_UNIT = re.compile(
    r"""(?P<mark>dn|[øØ⌀])?\s*(?:(?P<whole>\d+(?:\.\d+)?)(?![\d/])[\s-]*)?(?:(?P<top>\d+)/(?P<under>[1-9]\d*))?"""
    r"""[\s-]*(?P<unit>"|”|″|''|in|inch|inches|mm|cm|m|ft)?\.?""",
    re.IGNORECASE | re.ASCII,
)


class LikelyUnit(NamedTuple):
    unit: str
    nominal_share: float  # of the values, that are then sizes in which pipe is sold


def likely_unit(diameters: Vector) -> LikelyUnit | None:
    """The unit in which these diameters are most like those of mains."""
    known = diameters[diameters > 0]
    if not len(known):
        return None
    (sizes, counts), options = np.unique(known, return_counts=True), {}
    for unit, sold in _NOMINAL.items():
        median_m = np.median(known) * LENGTH_M[unit]
        if _MEDIAN_M[0] <= median_m <= _MEDIAN_M[1]:
            share = counts[(np.abs(sizes[:, None] / sold - 1) < _NEAR_NOMINAL).any(axis=1)].sum() / len(known)
            options[LikelyUnit(unit, share)] = (
                share - _RARITY[unit] - 0.1 * abs(np.log(median_m / _TYPICAL_M))
            )
    return max(options, key=options.__getitem__, default=None)


def other_unit(diameter_m: Vector) -> tuple[str, str] | None:
    """If the diameters are odd for mains: a unit that they were read in, and the one that they look like."""
    found = {read_as: likely_unit(diameter_m / LENGTH_M[read_as]) for read_as in ("mm", "in", "m")}
    fitting = {read_as: like.unit for read_as, like in found.items() if like and like.nominal_share >= _MOST}
    if any(read_as == unit for read_as, unit in fitting.items()):
        return None
    return next(iter(fitting.items()), None)


def written_diameters(table: Table) -> tuple[Table, Vector]:
    """The table with its cells such as '8"' and 'DN 150' made blank, and those in metres.

    The rest are NaN.
    """
    codes, distinct = pd.factorize(table.text("diameter"))
    own_m = np.array([_size_with_unit_m(cell) for cell in distinct], dtype=float)[codes]
    if np.isnan(own_m).all():
        return table, own_m
    frame = table.frame.copy()
    frame.loc[~np.isnan(own_m), table.header("diameter")] = ""
    return replace(table, frame=frame), own_m


def _size_with_unit_m(cell: str) -> float:
    found = _SIZE_WITH_UNIT.fullmatch(cell)
    if (
        not found
        or not (found["whole"] or found["top"])
        or not (found["unit"] or found["mark"] or found["top"])
    ):
        return np.nan
    size = float(found["whole"] or 0) + (int(found["top"]) / int(found["under"]) if found["top"] else 0)
    unit = found["unit"] or ("in" if found["top"] else "mm")
    return size * (units.find(unit, LENGTH_M) or INCH_M)


def diameters_m(table: Table, unit: str | None) -> Vector:
    plain, own_m = written_diameters(table)
    found = _sizes_m(plain, "diameter", unit)
    is_small = (found > 0).any() and np.nanmedian(found) < _LEAST_MAIN_M
    if is_small and not str(plain.column("diameter")).lower().endswith("_m") and other_unit(found):
        cause = f"a median diameter of {1000 * np.nanmedian(found):g} mm looks like another unit"
        table.refuse(found > 0, "diameter", cause, _unit_remedy(plain, "diameter"))
    return np.where(own_m > 0, own_m, found)


def depths_m(table: Table, unit: str | None) -> Vector:
    return _sizes_m(table, "depth", unit)


def _sizes_m(table: Table, name: str, unit: str | None) -> Vector:
    values, factor = table.measures(name, LENGTH_M, unit, blanks=True)
    table.refuse(
        (values < 0) & ~np.isin(values, _UNKNOWN), name, "negative", "Correct it, or leave it blank."
    )
    known = values > 0
    if factor is None and known.any():
        table.refuse(known, name, f"the {name} has no clear unit", _unit_remedy(table, name))
    if factor is None or not known.any():
        return np.full(len(values), np.nan)
    low_m, high_m = _POSSIBLE_MEDIAN_M[name]
    median_m = np.median(values[known]) * factor
    if not low_m <= median_m <= high_m:
        cause = f"a median {name} of {median_m:g} m looks like another unit"
        table.refuse(known, name, cause, _unit_remedy(table, name))
    return np.where(known, values * factor, np.nan)


def _unit_remedy(table: Table, name: str) -> str:
    if name == "diameter" and (likely := likely_unit(table.numbers(name, blanks=True))):
        looks = "inches" if likely.unit == "in" else likely.unit
        return (
            f'The sizes look like {looks}. If so, put units = {{ diameter = "{likely.unit}" }} under '
            "[network]."
        )
    return f'State it under [network] as units = {{ {name} = "…" }}, with one of {listing(LENGTH_M, 9)}.'


def levels(table: Table, name: str) -> Vector:
    """Inverts, in any one unit. They only say which way is down, so a column that is not numbers is blank."""
    try:
        values = table.numbers(name, blanks=True)
    except InputError:
        notes.assume(f"{table.name}: '{table.candidates(name)[0]}' is not all numbers, and is not used.")
        return np.full(len(table), np.nan)
    return np.where(np.isin(values, (0, -99, -999, -9999, 9999)), np.nan, values)


def lengths_m(table: Table, units: StatedUnits, can_measure: bool) -> Vector:
    """The stated lengths. With no unit they are metres, unless diameters in inches put that in doubt.

    Where the pipes can be measured, a length that is blank or zero is NaN.
    """
    if not table.has("length"):
        raise InputError(
            f"{table.name}: the pipes have neither lengths nor coordinates. Add a `length_m` column, or name "
            f'yours with columns = {{ length = "…" }}. Its columns are {listing(table.frame.columns, 30)}.'
        )
    values, factor = table.measures("length", LENGTH_M, units.get("length"), blanks=can_measure)
    values = np.where(can_measure & np.isin(values, _UNKNOWN), np.nan, values)
    remedy = f'Correct it, or leave it out with where = {{ "{table.header("length")}" = {{ not = 0 }} }}.'
    table.refuse(values <= 0, "length", "zero length, or less", remedy)
    if factor is None:
        in_doubt = np.full(len(table), _diameters_in_inches(table, units))
        table.refuse(in_doubt, "length", "the length has no clear unit", _unit_remedy(table, "length"))
        message = f"{table.name}: column '{table.header('length')}' has no unit and is taken as metres."
        notes.assume(message)
        notes.warn(f"{message} {_unit_remedy(table, 'length')}")
    return values * (factor or 1.0)


def _diameters_in_inches(table: Table, units: StatedUnits) -> bool:
    if not table.has("diameter"):
        return False
    factor = table.unit_factor("diameter", LENGTH_M, units.get("diameter"))
    if factor is None:
        return any(cell.endswith(('"', "in")) for cell in set(table.raw("diameter")))
    return factor == INCH_M
