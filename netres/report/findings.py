"""What was changed in the network as it was read, what is still in doubt, and what was guessed."""

from itertools import cycle
from typing import Any

import numpy as np
import shapely
from matplotlib.collections import LineCollection

from netres.core import palette
from netres.core.numbers import percent
from netres.network.findings import IN_DOUBT
from netres.performance.metrics import REPAIRS
from netres.report import maps, phrases
from netres.report.content import Content

CAPTION = "What was changed as the network was read (rings), and what is still in doubt (filled marks)."
_DOUBT_COLOURS, _CHANGE_COLOURS = (
    (palette.RED, palette.PURPLE, "black"),
    (palette.BLUE, palette.GREEN, palette.SKY),
)
_DOUBT_MARKS = "X^sD"
_TOTAL_AREA, _AREA_RANGE = 600, (3, 36)  # in points², of the marks of one kind and of each


def network_map(content: Content, ax: Any) -> Any:
    lines, pipe = maps.paths(content, maps.LON_LAT_EPSG)
    pipes = content.tables["pipes"]
    apart = (pipes["island"].to_numpy() > 1)[pipe] if "island" in pipes else np.zeros(len(pipe), dtype=bool)
    ax.add_collection(
        LineCollection([lines[k] for k in np.flatnonzero(~apart)], colors=maps.KEPT_GREY, linewidths=0.6)
    )
    if apart.any():
        label = "not joined to the largest island"
        ax.add_collection(
            LineCollection(
                [lines[k] for k in np.flatnonzero(apart)], colors=palette.ORANGE, linewidths=1.2, label=label
            )
        )
    found = content.layer("findings").dropna(subset="geometry")
    found = found.to_crs(maps.LON_LAT_EPSG) if found.crs else found
    doubts, changes = (
        zip(cycle(_DOUBT_COLOURS), cycle(_DOUBT_MARKS)),
        zip(cycle(_CHANGE_COLOURS), cycle("os")),
    )
    for (state, name), rows in found.groupby(["state", "finding"], sort=False):
        colour, mark = next(doubts if state == IN_DOUBT else changes)
        look = (
            {"color": colour, "linewidths": 0, "zorder": 4}
            if state == IN_DOUBT
            else {"edgecolors": colour, "facecolors": "none", "linewidths": 0.7, "zorder": 3}
        )
        area = np.clip(_TOTAL_AREA / len(rows), *_AREA_RANGE)
        points = shapely.get_coordinates(rows.geometry.to_numpy())
        ax.scatter(*points.T, s=area, marker=mark, label=f"{name} ({len(rows):,})", **look)
    if len(found) or apart.any():
        legend = ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderpad=0)
        for handle in legend.legend_handles[int(apart.any()) :]:
            handle.set_sizes([_AREA_RANGE[1] / 2])
    maps.frame(content, ax)
    return ax


def guessed_lines(content: Content) -> list[str]:
    """How much of the risk rests on pipes whose material or diameter is a stand-in."""
    found = content.summary.get("guessed")
    if not found:
        return []
    what = " or ".join(found["fields"])
    if found["length_share"] == 1:
        return [f"The {what} of every pipe is a guess, so all of these figures rest on guessed data."]
    line = (
        f"The {what} of {percent(found['length_share'])} of the length is a guess. Those pipes have "
        f"{percent(found['risk_share'][REPAIRS.name]['value'])} of the repairs"
    )
    metric = content.first_metric
    if (
        not metric.of_damage
        and (share := found["risk_share"].get(metric.name))
        and share["value"] is not None
    ):
        line += f", and cause {percent(share['value'])} of the {phrases.metric_name(metric.name).lower()}"
    return [f"{line}."]
