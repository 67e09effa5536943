"""Results in Python."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from netres.core.errors import InputError, suggest
from netres.performance.metrics import metric_named
from netres.report import charts, maps, page, wording
from netres.report.content import Content
from netres.study.results.folder import Folder
from netres.study.results.storage import read_content, read_summary

_ID_COLUMNS = {"pipes": "pipe", "nodes": "node", "schemes": "scheme", "facilities": "facility"}


@dataclass(frozen=True, repr=False)
class Results:
    """What `run`, `calibrate`, `sensitivity`, `link` and `load_results` return.

    Each table of the results folder is an attribute: `.pipes`, `.nodes`, `.states`, `.exceedance`,
    `.schemes`, `.frontier` and so on. Pipes, nodes, schemes and facilities are indexed by id, which is also
    a column. Plot methods draw on the matplotlib axes `ax`, or on new ones, and return them.
    """

    _content: Content
    folder: Path | None = None

    @property
    def summary(self) -> dict[str, Any]:
        return self._content.summary

    @property
    def tables(self) -> list[str]:
        """The names of the tables that these results have."""
        return list(self._content.tables)

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_") or name not in self._content.tables:
            raise AttributeError(
                f"These results have no table '{name}'. "
                f"{'' if name.startswith('_') else suggest(name, self.tables)}"
            )
        table = self._content.tables[name]
        return table.set_axis(list(table[_ID_COLUMNS[name]])) if name in _ID_COLUMNS else table.copy()

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def __repr__(self) -> str:
        return "\n".join(wording.headlines(self._content))

    def _repr_html_(self) -> str:
        return page.notebook_card(self._content)

    def geo_pipes(self) -> Any:
        """The pipe table as a GeoDataFrame."""
        return self._content.layer("pipes").set_axis(self.pipes.index)

    def geo_nodes(self) -> Any:
        """The node table as a GeoDataFrame."""
        return self._content.layer("nodes").set_axis(self.nodes.index)

    def plot_exceedance(self, metric: str | None = None, ax: Any = None) -> Any:
        """How often a metric is exceeded, today and under each scheme."""
        known = list(self._table("exceedance")["metric"].unique())
        if metric is not None and metric not in known:
            raise InputError(f"plot_exceedance: there is no metric '{metric}'. {suggest(metric, known)}")
        return charts.exceedance(
            self._content, _axes(ax), metric_named(metric) if metric else self._content.main_metric
        )

    def plot_frontier(self, ax: Any = None) -> Any:
        """Risk against budget, for each scheme."""
        self._table("frontier")
        return charts.frontier(self._content, _axes(ax))

    def plot_schemes(self, ax: Any = None) -> Any:
        """The share of risk that each scheme removes."""
        self._table("schemes")
        return charts.schemes(self._content, _axes(ax))

    def plot_map(self, column: str = "expected_repairs", ax: Any = None) -> Any:
        """The network, coloured by a numeric column of the pipe table such as "raw" or "in_optimised"."""
        known = list(self._table("pipes").select_dtypes(["number", "bool"]))
        if column not in known:
            raise InputError(
                f"plot_map: the pipes have no numeric column '{column}'. {suggest(column, known)}"
            )
        return maps.pipe_map(self._content, _axes(ax), column)

    def _table(self, name: str) -> pd.DataFrame:
        if name not in self._content.tables:
            raise InputError(
                f"These results have no {name} table. It comes from `run`, and schemes need [retrofit]."
            )
        return self._content.tables[name]


def _axes(ax: Any) -> Any:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    return ax


def load_results(folder: Any) -> Results:
    """Open a results folder."""
    path = Path(folder)
    Folder(path).settle()
    return Results(read_content(path, read_summary(path)), path)
