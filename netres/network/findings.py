"""What was changed in a network, and what is still in doubt, each at a point."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from netres.core.arrays import Matrix, Vector

CHANGED, IN_DOUBT = "changed", "in doubt"
COLUMNS = ["state", "finding", "pipe", "node", "detail", "x", "y"]


class Kind(NamedTuple):
    state: str
    name: str

    def at(self, xy: Matrix, pipe: Any = "", node: Any = "", detail: Any = "") -> pd.DataFrame:
        """A row for each point. The other arguments are one text, or one for each point."""
        texts = {"pipe": pipe, "node": node, "detail": detail}
        given = {name: each if isinstance(each, str) else list(each) for name, each in texts.items()}
        about = {"state": self.state, "finding": self.name, **given, "x": xy[:, 0], "y": xy[:, 1]}
        return pd.DataFrame(about, index=range(len(xy)))

    def on(self, ids: Any, lines: Vector | None, which: Vector, detail: Any = "") -> pd.DataFrame:
        """A row at the middle of each pipe that `which` selects from these ids and lines."""
        chosen = np.asarray(ids)[which]
        xy = np.full((len(chosen), 2), np.nan)
        if lines is not None:
            drawn = ~(shapely.is_missing(lines[which]) | shapely.is_empty(lines[which]))
            middles = shapely.line_interpolate_point(lines[which][drawn], 0.5, normalized=True)
            xy[drawn] = shapely.bounds(middles)[:, :2]
        return self.at(xy, pipe=chosen, detail=detail)


LEFT_OUT = Kind(CHANGED, "left out")
REDRAWN = Kind(CHANGED, "redrawn")
MOVED = Kind(CHANGED, "node moved")
GAP_CLOSED = Kind(CHANGED, "gap closed")
SPLIT = Kind(CHANGED, "split at a tee")
TURNED = Kind(CHANGED, "turned round")
OVERFLOW = Kind(CHANGED, "overflow")
ISLAND = Kind(IN_DOUBT, "island")
TEE = Kind(IN_DOUBT, "tee not joined")
NEAR_MISS = Kind(IN_DOUBT, "gap left open")
FAR_APART = Kind(IN_DOUBT, "joined from afar")
COPY = Kind(IN_DOUBT, "drawn twice")
SHORT = Kind(IN_DOUBT, "ends joined together")
DIRECTION = Kind(IN_DOUBT, "direction")
UPHILL = Kind(IN_DOUBT, "runs uphill")
OUTFALL = Kind(IN_DOUBT, "outfall")
NO_MATCH = Kind(IN_DOUBT, "no match")
POOR_MATCH = Kind(IN_DOUBT, "doubtful match")
FAR_CUSTOMER = Kind(IN_DOUBT, "customer far from pipes")


def table_of(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """All the rows, with those in doubt first."""
    filled = [part for part in parts if len(part)]
    if not filled:
        return pd.DataFrame(columns=COLUMNS)
    return pd.concat(filled).sort_values("state", ascending=False, kind="stable", ignore_index=True)


def located(table: pd.DataFrame, nodes: pd.DataFrame) -> pd.DataFrame:
    """The table with the place of its node for each finding that has none."""
    return table.fillna(nodes[["x", "y"]].reindex(table["node"]).set_axis(table.index))
