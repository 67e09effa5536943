"""The report's figures, tables and sentences about service through time."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import FuncFormatter

from netres.core import palette
from netres.core.numbers import figure, percent
from netres.performance.metrics import DU, OUTAGE_DAYS
from netres.report import phrases, style
from netres.report.content import Content
from netres.retrofit.measures import NO_RETROFIT
from netres.risk.losses import RETURN_PERIODS

Rows = list[dict[str, str]]
_COLOURS = (palette.BLUE, palette.ORANGE, palette.RED)
_LINEAR_DAYS = 14  # a longer chart has a logarithmic axis from its first day
_SHOWN_LOSS = 0.002


def service(content: Content, ax: Any) -> Any:
    """Today, and dashed under the recommended scheme."""
    table, best = content.tables["recovery"], content.best_scheme
    table = table[table["scheme"].isin([NO_RETROFIT.name, best])]
    for colour, (years, level) in zip(_COLOURS, table.groupby("return_period", dropna=False), strict=False):
        for scheme, rows in level.groupby("scheme", sort=False):
            today = scheme == NO_RETROFIT.name
            label = "No retrofit" if np.isnan(years) else f"{years:,.0f} years"
            line = {"linestyle": "-" if today else "--", "linewidth": 1.5 if today else 1, "color": colour}
            ax.step(
                rows["hour"] / 24,
                100 * (1 - rows[DU.name]),
                where="post",
                label=label if today else None,
                **line,
            )
    if best:
        ax.plot([], [], "--", color="black", linewidth=1, label=f"{phrases.scheme_name(best):.20} scheme")
    last_day = max(table["hour"][table[DU.name] > _SHOWN_LOSS].to_numpy().max(initial=0) / 24 * 1.1, 1)
    if last_day > _LINEAR_DAYS:
        ax.set_xscale("symlog", linthresh=1, linscale=0.4)
        ax.set_xticks([day for day in (0, 1, 3, 7, 14, 30, 90, 365, 1000) if day <= last_day])
    ax.xaxis.set_major_formatter(FuncFormatter(style.number))
    lowest = min(100 * (1 - table[DU.name].max()), 99)
    ax.set(xlabel="Days after the earthquake", ylabel="Service (% of demand)", xlim=(0, last_day))
    ax.set_ylim(max(lowest - 0.1 * (100 - lowest), 0), 100 + 0.03 * (100 - lowest))
    ax.grid(True)
    ax.legend(loc="lower left", bbox_to_anchor=(-0.02, 1.0), ncols=4, columnspacing=1.2)
    return ax


def mapped_column(content: Content) -> tuple[str, str] | None:
    """The column of the node table to map, and when it applies. None if nobody is ever without service."""
    nodes = content.tables["nodes"]
    choices = [
        (f"{OUTAGE_DAYS.name}_{years}_years", f"once in {years:,} years") for years in RETURN_PERIODS[1:]
    ]
    choices.append(
        (OUTAGE_DAYS.name, "expected per year" if content.annual else "expected in this earthquake")
    )
    return next((choice for choice in choices if choice[0] in nodes and nodes[choice[0]].max() > 0), None)


def measures(content: Content, us: bool = False) -> Rows:
    rows = []
    for metric in content.metrics:
        if metric.from_histories:
            row = content.summary["expected"][metric.name]
            shown = {
                "Measure": metric.label,
                "Per year" if content.annual else "Mean": phrases.level_or_mean(content, row, metric, None),
            }
            if content.annual:
                shown |= {
                    f"{years:,} years": phrases.level_or_mean(content, row, metric, years)
                    for years in RETURN_PERIODS
                }
            else:
                names = {"16th": "p16", "Median": "p50", "84th": "p84"}
                shown |= {label: phrases.amount(row[name], metric, content) for label, name in names.items()}
            rows.append(shown)
    return rows


def _outage_columns(content: Content, row: dict[str, Any], is_today: bool) -> dict[str, str]:
    name, show = OUTAGE_DAYS.name, partial(phrases.amount, metric=OUTAGE_DAYS, content=content)
    change = {
        f"c{side}": -row[f"{name}_reduction{other}"]
        for side, other in (("", ""), ("_low", "_high"), ("_high", "_low"))
    }
    return {
        f"Expected outage{' per year' * content.annual}": show(row[name]),
        "Change": "" if is_today else "+" * (change["c"] > 0) + percent(change["c"]),
        "95 % interval": "" if is_today else phrases.span(change, "c"),
    }


def crews(content: Content, us: bool = False) -> Rows:
    rows = []
    for row in content.tables["crews"].to_dict("records"):
        count = " then ".join(dict.fromkeys(f"{row[name]:,.0f}" for name in ("first_crews", "most_crews")))
        name = "As planned" if row["factor"] == 1 else "Half" if row["factor"] < 1 else "Twice"
        shown = {"Crews": f"{name}: {count}"} | _outage_columns(content, row, row["factor"] == 1)
        if content.annual:
            shown[f"Once in {phrases.HEADLINE_YEARS} years"] = phrases.level_or_mean(
                content, row, OUTAGE_DAYS, phrases.HEADLINE_YEARS
            )
        rows.append(shown)
    return rows


def schemes(content: Content, us: bool = False) -> Rows:
    return [
        {"Scheme": phrases.scheme_name(row["scheme"])}
        | _outage_columns(content, row, row["scheme"] == NO_RETROFIT.name)
        for row in content.tables["schemes"].to_dict("records")
    ]


def _how_often(rate: float, annual: bool) -> str:
    return percent(rate) if not annual else f"{figure(1 / rate, 2)} years" if rate else "never"


def goals(content: Content, us: bool = False) -> Rows:
    table: pd.DataFrame = content.tables["goals"]
    table = table[table["scheme"].isin([NO_RETROFIT.name, content.best_scheme])]
    often, sides = partial(_how_often, annual=content.annual), ("low", "high")[:: -1 if content.annual else 1]
    return [
        {
            "Goal": f"{row['percent']:g} % within {row['days']:g} day{'s' * (row['days'] != 1)}",
            "Scheme": phrases.scheme_name(row["scheme"]),
            "Missed once in" if content.annual else "Chance of missing it": often(row["missed_rate"]),
            "95 % interval": " to ".join(often(row[f"missed_rate_{side}"]) for side in sides),
        }
        for row in table.sort_values(["percent", "days"], kind="stable").to_dict("records")
    ]


def trust(content: Content) -> dict[str, str]:
    found = content.summary["recovery"]
    checks = {
        "Histories": f"{found['histories']:,} check states are followed through time. Of the "
        f"{found['followed']:,} histories in all, {found['with_unsolved_periods']:,} have unsolved periods "
        f"and {found['unended']:,} did not end."
    }
    if audit := found["audit"]:
        count = len(audit["states"])
        hours = max(audit["hours"])
        line = f"EPANET solved {audit['compared']} of {count} sampled histories for up to {hours} hours"
        if audit["compared"]:
            line += (
                f", and agrees on {percent(audit['agreement'])} of them. The largest difference is "
                f"{figure(audit['largest_difference'], 2)} days of outage"
            )
        checks["EPANET audit of histories"] = f"{line}."
    return checks
