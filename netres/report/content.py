"""Results as the report sees them: a summary, tables and geometry, and nothing that a folder lacks."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from netres.core.errors import InputError
from netres.performance.metrics import DU, Metric, metric_named
from netres.retrofit.measures import NO_RETROFIT
from netres.retrofit.objective import default_metric

PARTS = ("calibration", "sensitivity", "link")  # summary keys of the commands other than `run`


def rate_unit(annual: bool) -> str:
    return "per year" if annual else "probability given the event"


@dataclass(frozen=True)
class Content:
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    lines: Any = None  # GeoSeries, in the order of the pipe and node tables
    points: Any = None
    documents: dict[str, Any] = field(default_factory=dict)
    project_shapes: Any = None

    @property
    def annual(self) -> bool:
        return self.summary.get("rate_unit") == rate_unit(annual=True)

    @property
    def retrofit(self) -> dict[str, Any]:
        return self.summary.get("retrofit") or {}

    @property
    def best_scheme(self) -> str | None:
        """The best use of the budget. It is the recommended scheme, unless that is no retrofit."""
        name: str | None = self.retrofit.get("best") or self.retrofit.get("recommended")
        return name

    @property
    def layers(self) -> list[str]:
        shapes = {"pipes": self.lines, "nodes": self.points, "projects": self.project_shapes}
        names = [name for name, geometry in shapes.items() if geometry is not None]
        return names + ["findings"] * (self.lines is not None and "findings" in self.tables)

    @property
    def first_metric(self) -> Metric:
        """The main metric of the first moment."""
        return DU if self.main_metric.from_histories else self.main_metric

    @property
    def metrics(self) -> list[Metric]:
        """Those that the run measured."""
        return [metric_named(name) for name in self.summary["expected"]]

    @property
    def main_metric(self) -> Metric:
        return (
            metric_named(self.retrofit["objective"]) if self.retrofit else default_metric(DU in self.metrics)
        )

    @property
    def budget_in_money(self) -> bool:
        return bool(self.retrofit["budget_unit"] != "m")

    def curve(self, metric: Metric, scheme: str = NO_RETROFIT.name) -> pd.DataFrame:
        """An exceedance curve on the check set."""
        table = self.tables["exceedance"]
        return table[
            (table["set"] == "check") & (table["metric"] == metric.name) & (table["scheme"] == scheme)
        ]

    def layer(self, name: str) -> Any:
        import geopandas

        if self.lines is None:
            raise InputError("These results have no network with coordinates, so there is no geometry.")
        if name == "findings":
            x, y = (self.tables[name][axis].astype(float) for axis in "xy")
            points = geopandas.GeoSeries.from_xy(x, y, crs=self.lines.crs).where(x.notna())
            return geopandas.GeoDataFrame(self.tables[name], geometry=points)
        geometry = {"pipes": self.lines, "nodes": self.points, "projects": self.project_shapes}[name]
        return geopandas.GeoDataFrame(self.tables[name], geometry=geometry.to_numpy(), crs=geometry.crs)
