"""What it costs to repair a pipe, and to replace it."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from netres.core import notes
from netres.core.arrays import Vector
from netres.core.settings import File, Positive, Settings
from netres.io.tables import read_table, with_units
from netres.io.units import FOOT_M, INCH_M, LENGTH_M

# The costs in the SeismoPi tool (Mazumder et al.), in US dollars. One metre new is 1.5 times one repair.
_INCHES = np.array([4, 6, 8, 10, 12, 14, 16, 18, 20, 24, 28, 30, 32, 34, 36])
_REPAIR = np.array([400, 420, 450, 500, 550, 800, 1300, 1600, 1800, 2300, 2900, 3100, 3500, 3800, 4200.0])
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


def pipe_costs(settings: CostSettings, pipes: pd.DataFrame) -> Costs:
    """A pipe's own `cost` or `repair_cost` comes first, then the user's table, then the default table."""
    tables = {"cost": (_INCHES * INCH_M, 1.5 * _REPAIR), "repair_cost": (_INCHES * INCH_M, _REPAIR)}
    own = _own_tables(settings) if settings.file else {}
    if settings.repair == "alam" and "cost" in own:  # eq. 12
        assert settings.standard_length_m
        own["repair_cost"] = (
            own["cost"][0],
            own["cost"][1] * settings.standard_length_m * np.prod(settings.factors),
        )
    found = {}
    for name, what in (("cost", "Replacement"), ("repair_cost", "Repair")):
        given = pipes[name].to_numpy(dtype=float) if name in pipes else np.full(len(pipes), np.nan)
        lacking = np.isnan(given)
        size, price = (tables | own)[name]
        diameter = pipes["diameter_m"].to_numpy()
        if lacking.any() and name not in own:
            notes.assume(
                f"{what} costs of {lacking.sum():,} pipes come from SeismoPi's table by diameter, in US "
                "dollars."
            )
            if settings.currency != "USD":
                notes.warn(
                    f"{what} costs are the default US dollars, but are labelled {settings.currency}. "
                    "Give your own."
                )
        if larger := int(np.sum(lacking & (diameter > size[-1] * 1.001))):
            notes.assume(
                f"{larger:,} pipes are larger than the cost table goes; their cost grows with diameter."
            )
        by_size = np.interp(diameter, size, price) * np.maximum(diameter / size[-1], 1)
        found[name] = np.where(
            lacking, by_size * (pipes["length_m"].to_numpy() if name == "cost" else 1), given
        )
    return Costs(found["cost"], found["repair_cost"])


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
