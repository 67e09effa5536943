"""Charts of risk and retrofit. Each draws on the axes that it is given, and returns them."""

from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter

from netres.core import palette
from netres.performance.metrics import Metric
from netres.report import phrases, style
from netres.report.content import Content
from netres.retrofit.measures import NO_RETROFIT

_RAREST_RATE, _LEAST_PROBABILITY = 1e-4, 2e-3  # the foot of an exceedance chart
_LONGEST_NAME = 30
_MOST_SOURCES = 10


def _scheme_order(content: Content) -> list[str]:
    return list(content.tables["schemes"]["scheme"]) if content.retrofit else [NO_RETROFIT.name]


def exceedance(content: Content, ax: Any, metric: Metric) -> Any:
    """Bands are drawn for no retrofit and for the recommended scheme; exceedance.csv has them all."""
    scale, unit = metric.unit.scale, metric.unit.symbol.format(currency=content.summary["currency"])
    base = content.curve(metric).query("level > 0")
    for place, scheme in enumerate(_scheme_order(content)):
        curve = content.curve(metric, scheme).query("level > 0 and rate > 0")
        line = style.line_of(scheme, place)
        ax.plot(scale * curve["level"], curve["rate"], label=phrases.scheme_name(scheme), **line)
        if scheme in (NO_RETROFIT.name, content.best_scheme):
            ax.fill_between(
                scale * curve["level"],
                curve["rate_low"],
                curve["rate_high"],
                color=line["color"],
                alpha=0.15,
                linewidth=0,
            )
    top = max(base["rate_high"].max(), 1e-6)
    bottom = min(_RAREST_RATE if content.annual else _LEAST_PROBABILITY, top / 100)
    ax.set_ylim(bottom, 1.2 * top)
    ax.set_xlim(0, 1.05 * scale * base["level"].iloc[min(np.sum(base["rate"] >= bottom), len(base) - 1)])
    ax.xaxis.set_major_formatter(FuncFormatter(style.number))
    ax.locator_params(axis="x", nbins=6)
    ax.set_xlabel(f"{metric.label} ({unit})" if unit else metric.label)
    style.rate_axis(ax, content.annual)
    if content.retrofit:
        _legend_above(ax)
    return ax


def _legend_above(ax: Any) -> None:
    ax.legend(loc="lower left", bbox_to_anchor=(-0.02, 1.0), ncols=4, columnspacing=1.2, handlelength=2.2)


def frontier(content: Content, ax: Any) -> Any:
    table, in_money = content.tables["frontier"], content.budget_in_money
    x = table["budget"] if in_money else 100 * table["budget_fraction"]
    for place, scheme in enumerate(_scheme_order(content)[1:], 1):
        rows, line = table["scheme"] == scheme, style.line_of(scheme, place)
        left, most, least = (
            100 * (1 - table[f"risk_reduction{side}"][rows]) for side in ("", "_low", "_high")
        )
        ax.plot(
            x[rows],
            left,
            marker="o" if rows.sum() > 1 else "D",
            markersize=3 if rows.sum() > 1 else 6,
            label=phrases.scheme_name(scheme),
            **line,
        )
        ax.fill_between(x[rows], least, most, color=line["color"], alpha=0.15, linewidth=0)
    budget = content.retrofit["budget"]
    ax.axvline(
        budget if in_money else 100 * budget / content.summary["network"]["length_m"],
        color="black",
        linewidth=0.6,
    )
    ax.set_xlabel(f"Budget ({content.summary['currency']})" if in_money else "Budget (% of pipe length)")
    ax.xaxis.set_major_formatter(FuncFormatter(style.number))
    ax.set(ylabel="Risk left (% of today's)", xlim=(0, None), ylim=(0, None))
    ax.grid(True)
    _legend_above(ax)
    return ax


def bars(
    ax: Any, names: list[str], values: Any, label: str, colours: Any = palette.BLUE, errors: Any = None
) -> Any:
    """Horizontal bars, the first at the top."""
    places = np.arange(len(names))
    ax.barh(
        places, values, color=colours, xerr=errors, height=0.65, error_kw={"linewidth": 0.9, "capsize": 2}
    )
    ax.set_yticks(
        places, [name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…" for name in names]
    )
    ax.set(xlabel=label, ylim=(len(names) - 0.4, -0.6), axisbelow=True)
    ax.grid(True, axis="x")
    return ax


def schemes(content: Content, ax: Any) -> Any:
    table = content.tables["schemes"].iloc[1:]
    removed, low, high = (100 * table[f"risk_reduction{side}"].fillna(0) for side in ("", "_low", "_high"))
    colours = [palette.BLUE if name == content.best_scheme else "#b5b5b5" for name in table["scheme"]]
    return bars(
        ax,
        [phrases.scheme_name(name) for name in table["scheme"]],
        removed,
        "Risk removed (%)",
        colours,
        np.abs([removed - low, high - removed]),
    )


def sources(content: Content, ax: Any, by: str) -> Any:
    table, column = content.tables["sources"], f"{content.first_metric.name}_share"
    table = table[table["by"] == by]
    table = table.nlargest(_MOST_SOURCES, column) if by == "source" else table
    return bars(
        ax,
        list(table["group"]),
        100 * table[column],
        f"Share of expected {content.first_metric.label.lower()} (%)",
    )


def hazard_fit(content: Content, ax: Any, proxy: bool, us: bool = False) -> Any:
    table = content.tables["hazard"]
    scale, unit = (1.0, "") if proxy else style.pgv_unit(us)
    curves = [curve for name, curve in table.groupby("curve", sort=False) if (name == "proxy") == proxy]
    curves = sorted(curves, key=lambda curve: curve["baseline"].iloc[0])
    for place, rank in enumerate(sorted({0, len(curves) // 2, len(curves) - 1})):
        curve = curves[rank]
        ax.plot(
            scale * curve["baseline"],
            curve["rate"],
            color="black",
            linewidth=1,
            label=None if place else "All maps",
        )
        ax.plot(
            scale * curve["subset"],
            curve["rate"],
            "o",
            color=palette.ORANGE,
            markersize=2.5,
            label=None if place else "Subset",
        )
    ax.set_xlabel(
        "Mean repairs in the network"
        if proxy
        else f"PGV at the weakest, middle and strongest key site ({unit})"
    )
    style.rate_axis(ax, content.annual)
    ax.legend()
    return ax
