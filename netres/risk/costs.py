"""What it costs to repair a pipe, and to replace it."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from netres.core import notes
from netres.core.arrays import Mask, Vector
from netres.core.settings import File, Positive, Settings
from netres.io.tables import read_table, with_units
from netres.io.units import FOOT_M, INCH_M, LENGTH_M

# The costs in the SeismoPi tool (Mazumder et al.), in US dollars.
_INCHES = np.array([4, 6, 8, 10, 12, 14, 16, 18, 20, 24, 28, 30, 32, 34, 36])
_REPAIR = np.array([400, 420, 450, 500, 550, 800, 1300, 1600, 1800, 2300, 2900, 3100, 3500, 3800, 4200.0])
_METRE_PER_REPAIR = 1.5  # one metre of new pipe costs this many repairs
_SAME_SIZE = 1.001  # diameters within this ratio differ only by the rounding of units
_FIELDS = {
    "diameter": with_units(["diameter"], LENGTH_M),
    "cost_per_m": ["cost_per_m"],
    "cost_per_ft": ["cost_per_ft"],
    "repair_cost": ["repair_cost"],
}


class CostSettings(Settings):
    file: File | None = None
    currency: str = "USD"
    repair: Literal["per-repair", "alam"] = "per-repair"
    standard_length_m: Positive | None = None
    factors: list[Positive] = [33, 1.65, 2.1, 2.4]  # access, inflation, emergency, design (Alam et al. 2023)

    @model_validator(mode="after")
    def _alam_needs_its_inputs(self) -> Self:
        if self.repair == "alam" and (self.standard_length_m is None or self.file is None):
            raise ValueError(
                'repair = "alam" needs `standard_length_m`, and a `file` with the bare cost per metre'
            )
        return self


@dataclass(frozen=True)
class Costs:
    replacement: Vector  # per pipe
    repair: Vector  # of one repair on each pipe
    placeholders: tuple[str, ...] = ()  # which of "replacement" and "repair" rest on the default table


def pipe_costs(settings: CostSettings, pipes: pd.DataFrame) -> Costs:
    """A pipe's own `cost` or `repair_cost` comes first, then the user's table, then the default table."""
    if settings.repair != "alam":
        settings.warn_idle('`repair` is not "alam"', "standard_length_m", "factors")
    own = _own_tables(settings) if settings.file else {}
    if settings.repair == "alam" and "cost" in own:  # Alam et al. (2023), eq. 12
        assert settings.standard_length_m
        diameter_m, per_metre = own["cost"]
        own["repair_cost"] = (diameter_m, per_metre * settings.standard_length_m * np.prod(settings.factors))

    placeholders = []

    def priced(column: str, what: str, default: Vector, amount: Vector | float) -> Vector:
        given = pipes[column].to_numpy(dtype=float) if column in pipes else np.full(len(pipes), np.nan)
        lacking = np.isnan(given)
        if lacking.any() and column not in own:
            _note_default_costs(what, int(lacking.sum()), settings.currency)
            placeholders.append(what.lower())
        listed_m, price = own.get(column, (_INCHES * INCH_M, default))
        return np.where(
            lacking, _by_diameter(pipes["diameter_m"].to_numpy(), listed_m, price, lacking) * amount, given
        )

    return Costs(
        replacement=priced("cost", "Replacement", _METRE_PER_REPAIR * _REPAIR, pipes["length_m"].to_numpy()),
        repair=priced("repair_cost", "Repair", _REPAIR, 1.0),
        placeholders=tuple(placeholders),
    )


def _note_default_costs(what: str, pipes: int, currency: str) -> None:
    notes.assume(f"{what} costs of {pipes:,} pipes come from SeismoPi's table by diameter, in US dollars.")
    if currency != "USD":
        notes.warn(f"{what} costs are the default US dollars, but are labelled {currency}. Give your own.")


def _by_diameter(diameter_m: Vector, listed_m: Vector, price: Vector, used: Mask) -> Vector:
    """Interpolated in the table, and in proportion to the diameter past its end."""
    if larger := int(np.sum(used & (diameter_m > listed_m[-1] * _SAME_SIZE))):
        notes.assume(f"{larger:,} pipes are larger than the cost table goes; their cost grows with diameter.")
    return np.interp(diameter_m, listed_m, price) * np.maximum(diameter_m / listed_m[-1], 1)


def _own_tables(settings: CostSettings) -> dict[str, tuple[Vector, Vector]]:
    assert settings.file
    table = read_table(settings.file, _FIELDS)
    table.require_rows()
    size, unit = table.measures("diameter", LENGTH_M, None)
    remedy = "Name the column `diameter_mm` or `diameter_in`."
    table.refuse(np.full(len(table), unit is None), "diameter", "the diameter has no clear unit", remedy)
    table.refuse(
        pd.Index(size).duplicated(keep=False) | (size <= 0),
        "diameter",
        "repeated, or not above zero",
        "Correct it.",
    )
    if settings.repair == "alam" or not table.has("repair_cost"):
        table.header("cost_per_ft" if table.has("cost_per_ft") else "cost_per_m")
    order = np.argsort(size)
    columns = (
        ("cost", "cost_per_ft", 1 / FOOT_M),
        ("cost", "cost_per_m", 1.0),
        ("repair_cost", "repair_cost", 1.0),
    )
    return {
        name: (size[order] * (unit or 1), table.numbers(column, least=0)[order] * factor)
        for name, column, factor in columns
        if table.has(column)
    }
