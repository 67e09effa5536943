"""Results as the report sees them: a summary, tables and geometry, and nothing that a folder does
not hold.
"""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from netres.core.errors import InputError

PARTS = ("calibration", "sensitivity", "link")  # summary keys of the commands other than `run`


@dataclass
class Content:
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    lines: Any = None  # GeoSeries, in the order of the pipe and node tables
    points: Any = None
    documents: dict[str, Any] = field(default_factory=dict)

    @property
    def annual(self) -> bool:
        return self.summary.get("rate_unit") == "per year"

    @property
    def retrofit(self) -> dict[str, Any]:
        return self.summary.get("retrofit") or {}

    @property
    def main_metric(self) -> str:
        known = "demand_unsatisfaction" in self.summary["expected"]
        return str(self.retrofit.get("objective") or ("demand_unsatisfaction" if known else "repair_cost"))

    @property
    def budget_in_money(self) -> bool:
        return bool(self.retrofit["budget_unit"] != "m")

    def curve(self, metric: str, scheme: str = "base") -> pd.DataFrame:
        """An exceedance curve on the check set."""
        table = self.tables["exceedance"]
        return table[(table["set"] == "check") & (table["metric"] == metric) & (table["scheme"] == scheme)]

    def layer(self, name: str) -> Any:
        import geopandas

        if self.lines is None:
            raise InputError("These results have no network with coordinates, so there is no geometry.")
        geometry = self.lines if name == "pipes" else self.points
        return geopandas.GeoDataFrame(self.tables[name], geometry=geometry.to_numpy(), crs=geometry.crs)
