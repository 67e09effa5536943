"""The network on a map."""

from typing import Any

import numpy as np
import shapely
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D

from netres.core.arrays import Index, Matrix
from netres.report import style, wording
from netres.report.content import Content


def paths(content: Content, crs: int) -> tuple[list[Matrix], Index]:
    """Every part of every pipe as points, in this CRS if the network is located, and the pipe of each."""
    lines = content.layer("pipes").geometry
    parts, pipe = shapely.get_parts((lines.to_crs(crs) if lines.crs else lines).to_numpy(), return_index=True)
    return np.split(shapely.get_coordinates(parts), np.cumsum(shapely.get_num_coordinates(parts))[:-1]), pipe


def _frame(content: Content, ax: Any) -> None:
    ax.autoscale()
    if content.lines.crs is None:
        ax.set(aspect="equal", xticks=[], yticks=[])
        return
    ax.set(aspect=1 / np.cos(np.radians(np.mean(ax.get_ylim()))), xlabel="Longitude", ylabel="Latitude")
    ax.ticklabel_format(useOffset=False)
    ax.locator_params(nbins=4)


def pipe_map(content: Content, ax: Any, column: str) -> Any:
    (lines, pipe), values = paths(content, 4326), content.tables["pipes"][column].to_numpy()
    if values.dtype == bool:
        for chosen, colour, width in ((False, "#bdbdbd", 0.5), (True, style.RED, 1.3)):
            ax.add_collection(
                LineCollection(
                    [lines[k] for k in np.flatnonzero(values[pipe] == chosen)],
                    colors=colour,
                    linewidths=width,
                )
            )
        keys = [
            Line2D([], [], color=style.RED, label="Replace"),
            Line2D([], [], color="#bdbdbd", label="Keep"),
        ]
        ax.legend(handles=keys, loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderpad=0)
        ax.set_title(wording.scheme_name(column.removeprefix("in_")), parse_math=False)
    else:
        order, (low, high) = np.argsort(values[pipe]), np.nanquantile(values.astype(float), [0.02, 0.98])
        drawn = LineCollection(
            [lines[k] for k in order],
            array=values[pipe][order],
            cmap="viridis_r",
            norm=Normalize(low, high),
            linewidths=1,
        )
        ax.figure.colorbar(ax.add_collection(drawn), ax=ax, label=column, shrink=0.7, extend="both")
    _frame(content, ax)
    return ax


def ground_motion(content: Content, ax: Any, us: bool = False) -> Any:
    table, (scale, unit) = content.tables["example_map"], style.pgv_unit(us)
    size = float(np.clip(22_000 / len(table), 1, 70))
    sites = ax.scatter(
        table["lon"], table["lat"], size, scale * table["pgv_cm_s"], cmap="viridis", linewidths=0
    )
    ax.add_collection(LineCollection(paths(content, 4326)[0], colors="black", linewidths=0.25, alpha=0.6))
    ax.figure.colorbar(sites, ax=ax, label=f"PGV ({unit})", shrink=0.7)
    first = table.iloc[0]
    ax.set_title(
        f"{first['source']:.40}"
        + (f", M {first['magnitude']:.1f}" if np.isfinite(first["magnitude"]) else "")
    )
    _frame(content, ax)
    return ax
