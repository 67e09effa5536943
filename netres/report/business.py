"""The report's tables and chart of the business case."""

from functools import partial
from typing import Any

from matplotlib.ticker import FuncFormatter

from netres.core import palette
from netres.core.numbers import figure, money, percent
from netres.report import phrases, style
from netres.report.content import Content
from netres.retrofit.measures import NO_RETROFIT

Rows = list[dict[str, str]]
_RATIO = "benefit_cost_ratio"
_MOST_PROJECTS = 40  # projects.csv has them all
_ratio = partial(figure, digits=2)


def tornado(content: Content, ax: Any) -> Any:
    """One bar for each assumption, the widest at the top."""
    own = content.tables["schemes"].set_index("scheme").loc[content.best_scheme, _RATIO]
    groups = [
        rows.sort_values(_RATIO) for _, rows in content.tables["robustness"].groupby("factor", sort=False)
    ]
    groups.sort(key=lambda rows: max(rows[_RATIO].max(), own) - min(rows[_RATIO].min(), own))
    for place, rows in enumerate(groups):
        for row in rows.iloc[sorted({0, len(rows) - 1})].itertuples():
            ratio, above = getattr(row, _RATIO), getattr(row, _RATIO) >= own
            ax.barh(
                place, ratio - own, left=own, height=0.45, color=palette.BLUE if above else palette.ORANGE
            )
            is_inner = len(rows) > 1 and (rows[_RATIO].min() > own or rows[_RATIO].max() < own)
            is_inner = is_inner and ratio == (rows[_RATIO].min() if above else rows[_RATIO].max())
            offset, side = (
                ((0, 17), "center") if is_inner else ((3, 0), "left") if above else ((-3, 0), "right")
            )
            ax.annotate(
                row.choice,
                (ratio, place),
                offset,
                textcoords="offset points",
                ha=side,
                va="center",
                fontsize=8,
            )
    ax.axvline(own, color="black", linewidth=1)
    ax.axvline(1, color="black", linewidth=0.8, linestyle=":")
    ax.set_yticks(range(len(groups)), [rows["factor"].iloc[0].capitalize() for rows in groups])
    low, high = (
        min(*(rows[_RATIO].min() for rows in groups), own, 1),
        max(*(rows[_RATIO].max() for rows in groups), own, 1),
    )
    ax.set(xlabel="Benefit-cost ratio", xlim=(low - 0.35 * (high - low), high + 0.35 * (high - low)))
    ax.set_xticks([tick for tick in ax.get_xticks() if min(low, 0) <= tick <= ax.get_xlim()[1]])
    ax.xaxis.set_major_formatter(FuncFormatter(style.number))
    return ax


def _money_columns(content: Content, row: dict[str, Any]) -> dict[str, str]:
    show = partial(money, currency=content.summary["currency"])
    if f"{_RATIO}_low" not in row:
        return {"Cost": show(row["cost"])}
    found = {"Cost": show(row["cost"]), "Benefit" if content.annual else "Loss avoided": show(row["benefit"])}
    if not content.annual:
        return found | {"Pays if once in": f"{figure(row['break_even_years'], 2)} years"}
    return found | {"Ratio": f"{_ratio(row[_RATIO])} ({phrases.span(row, _RATIO, _ratio)})"}


def schemes(content: Content, brief: bool = False) -> Rows:
    """`brief` is for the terminal."""
    show, rows = partial(money, currency=content.summary["currency"]), []
    for row in content.tables["schemes"].to_dict("records"):
        if row["scheme"] != NO_RETROFIT.name:
            shown = {
                "Scheme": phrases.scheme_name(row["scheme"]),
                "Outage removed": percent(row["outage_days_reduction"]),
            }
            rows.append(
                shown
                | _money_columns(content, row)
                | ({"Net": show(row["net_benefit"])} if content.annual else {})
            )
    return [{k: v for k, v in row.items() if k not in ("Benefit", "Net")} for row in rows] if brief else rows


def projects(content: Content, us: bool = False) -> Rows:
    rows = []
    for row in content.tables["projects"].query("within_budget")[:_MOST_PROJECTS].to_dict("records"):
        size = f", {phrases.length(row['length_m'], us)}" if row["length_m"] else ""
        shown = {
            "Project": f"{row['project']}: {row['name']}",
            "Work": f"{row['measure'].capitalize()}{size}",
        }
        shown |= ({"Year": f"{row['year']}"} if "year" in row else {}) | _money_columns(content, row)
        if "pays_throughout" in row and content.annual:
            shown["Pays throughout"] = "yes" if row["pays_throughout"] else "no"
        rows.append(shown | {"Where and why": f"{row['extent']}. {row['reason']}"})
    return rows


def crews_line(content: Content) -> str:
    """More crews, as a comparison beside the schemes."""
    row, show = content.tables["crews"].iloc[-1], partial(money, currency=content.summary["currency"])
    if "benefit" not in row:
        return ""
    line = f"For comparison, twice the crews would return {show(row['benefit'])}"
    line += f" for {show(row['cost'])}, a ratio of {_ratio(row[_RATIO])}." if row["cost"] > 0 else "."
    return (
        f"{line} They pay if keeping one more ready costs under {show(row['break_even_crew_cost'])} a year."
    )
