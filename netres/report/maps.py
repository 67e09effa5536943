"""The network on a map."""

from itertools import cycle
from typing import Any

import numpy as np
import shapely
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D

from netres.core import palette
from netres.core.arrays import Index, Mask, Matrix, Vector
from netres.report import phrases, style
from netres.report.content import Content

LON_LAT_EPSG = 4326
KEPT_GREY = "#bdbdbd"
_COLOUR_QUANTILES = (0.02, 0.98)  # the ends of the colour scale, so that a few pipes do not stretch it
_LEAST_SHOWN = 0.002  # of the longest outage
_MEASURE_COLOURS = (palette.RED, palette.BLUE, palette.GREEN, palette.ORANGE, palette.PURPLE, palette.SKY)
_NUMBERED = 15
# In points²: the area that the sites' markers share, and the limits for one.
_TOTAL_MARKER_AREA = 22_000
_MARKER_AREA_RANGE = (1, 70)


def paths(content: Content, crs: int) -> tuple[list[Matrix], Index]:
    """Every part of every pipe as points, in this CRS if the network is located, and the pipe of each."""
    lines = content.layer("pipes").geometry
    if lines.crs:
        lines = lines.to_crs(crs)
    parts, pipe = shapely.get_parts(lines.to_numpy(), return_index=True)
    ends = np.cumsum(shapely.get_num_coordinates(parts))
    return np.split(shapely.get_coordinates(parts), ends[:-1]), pipe


def frame(content: Content, ax: Any) -> None:
    """Fit the axes to the drawing, with a km east as long as a km north."""
    ax.autoscale()
    if content.lines.crs is None:
        ax.set(aspect="equal", xticks=[], yticks=[])
        return
    ax.set(aspect=1 / np.cos(np.radians(np.mean(ax.get_ylim()))), xlabel="Longitude", ylabel="Latitude")
    ax.ticklabel_format(useOffset=False)
    ax.locator_params(nbins=4)


def pipe_map(content: Content, ax: Any, column: str) -> Any:
    """The pipes, coloured by a column of their table. A true-or-false column is a retrofit scheme."""
    lines, pipe = paths(content, LON_LAT_EPSG)
    values = content.tables["pipes"][column].to_numpy()
    if values.dtype == bool:
        _draw_scheme(ax, lines, replaced=values[pipe])
        ax.set_title(phrases.scheme_name(column.removeprefix("in_")), parse_math=False)
    else:
        low, high = np.nanquantile(values.astype(float), _COLOUR_QUANTILES)
        _draw_values(ax, lines, values[pipe], Normalize(low, high), label=column)
    frame(content, ax)
    return ax


def _draw_scheme(ax: Any, lines: list[Matrix], replaced: Mask) -> None:
    for shown, colour, width in ((~replaced, KEPT_GREY, 0.5), (replaced, palette.RED, 1.3)):
        chosen = [lines[k] for k in np.flatnonzero(shown)]
        ax.add_collection(LineCollection(chosen, colors=colour, linewidths=width))
    keys = [
        Line2D([], [], color=palette.RED, label="Replace"),
        Line2D([], [], color=KEPT_GREY, label="Keep"),
    ]
    ax.legend(handles=keys, loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderpad=0)


def _draw_values(ax: Any, lines: list[Matrix], values: Vector, scale: Normalize, label: str) -> None:
    order = np.argsort(values)  # the highest are drawn last, on top
    drawn = LineCollection(
        [lines[k] for k in order], array=values[order], cmap="viridis_r", norm=scale, linewidths=1
    )
    ax.add_collection(drawn)
    ax.figure.colorbar(drawn, ax=ax, label=label, shrink=0.7, extend="both")


def outage_map(content: Content, ax: Any, column: str) -> Any:
    """The nodes that lose service, coloured by a column of days."""
    lines, _ = paths(content, LON_LAT_EPSG)
    ax.add_collection(LineCollection(lines, colors=KEPT_GREY, linewidths=0.4, zorder=1))
    nodes = content.layer("nodes").dropna(subset="geometry").sort_values(column, kind="stable")
    area = float(np.clip(_TOTAL_MARKER_AREA / len(nodes), *_MARKER_AREA_RANGE))
    nodes = nodes[nodes[column] > _LEAST_SHOWN * nodes[column].max()]
    x, y = shapely.get_coordinates((nodes.to_crs(LON_LAT_EPSG) if nodes.crs else nodes).geometry.to_numpy()).T
    top = np.quantile(nodes[column], _COLOUR_QUANTILES[1]) if len(nodes) else 1.0
    points = ax.scatter(
        x, y, s=area, c=nodes[column], cmap="plasma_r", vmin=0, vmax=top, linewidths=0, zorder=2
    )
    ax.figure.colorbar(points, ax=ax, label="Days without service", shrink=0.7, extend="max")
    frame(content, ax)
    return ax


def projects(content: Content, ax: Any) -> Any:
    """Those within the budget, coloured by what is done."""
    ax.add_collection(LineCollection(paths(content, LON_LAT_EPSG)[0], colors=KEPT_GREY, linewidths=0.4))
    table = content.layer("projects").query("within_budget").dropna(subset="geometry")
    table = table.to_crs(LON_LAT_EPSG) if table.crs else table
    for colour, (measure, rows) in zip(cycle(_MEASURE_COLOURS), table.groupby("measure", sort=False)):
        parts = [shapely.get_coordinates(part) for part in shapely.get_parts(rows.geometry.to_numpy())]
        if len(parts[0]) == 1:
            ax.scatter(*np.vstack(parts).T, s=28, color=colour, marker="s", label=f"{measure:.24}", zorder=3)
        else:
            ax.add_collection(LineCollection(parts, colors=colour, linewidths=1.8, label=f"{measure:.24}"))
    for row in table[:_NUMBERED].itertuples():
        place = row.geometry.representative_point().coords[0]
        ax.annotate(str(row.rank), place, (3, 3), textcoords="offset points", fontsize=7, zorder=4)
    if len(table):
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderpad=0)
    frame(content, ax)
    return ax


def ground_motion(content: Content, ax: Any, us: bool = False) -> Any:
    """The PGV at each site in one of the maps, under the pipes."""
    pgv_scale, pgv_unit = style.pgv_unit(us)
    table = content.tables["example_map"]
    area = float(np.clip(_TOTAL_MARKER_AREA / len(table), *_MARKER_AREA_RANGE))
    sites = ax.scatter(
        table["lon"], table["lat"], s=area, c=pgv_scale * table["pgv_cm_s"], cmap="viridis", linewidths=0
    )
    lines, _ = paths(content, LON_LAT_EPSG)
    ax.add_collection(LineCollection(lines, colors="black", linewidths=0.25, alpha=0.6))
    ax.figure.colorbar(sites, ax=ax, label=f"PGV ({pgv_unit})", shrink=0.7)
    event = table.iloc[0]
    title = f"{event['source']:.40}"
    if np.isfinite(event["magnitude"]):
        title += f", M {event['magnitude']:.1f}"
    ax.set_title(title)
    frame(content, ax)
    return ax
