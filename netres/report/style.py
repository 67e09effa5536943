"""The look that all figures share."""

from typing import Any

from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from netres.core.palette import GREEN, ORANGE, PURPLE, SKY
from netres.io.units import LENGTH_M, PGV_CM_S
from netres.retrofit.measures import NO_RETROFIT
from netres.retrofit.rankings import RANKINGS, optimised

RC: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "legend.fontsize": 8,
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "netres",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
}
_OWN_COLOURS, _OWN_DASH = (PURPLE, ORANGE, SKY, GREEN), (0, (5, 1, 1, 1, 1, 1))  # for the user's schemes
_BOLD, _PLAIN = 1.8, 1.2
_NARROW_RANGE = 300  # a logarithmic axis that spans less than this factor gets ticks at 2 and 5 too


def line_of(scheme: str, place: int = 0) -> dict[str, Any]:
    if scheme == NO_RETROFIT.name:
        return {"color": "black", "linestyle": "-", "linewidth": _BOLD}
    if ranking := RANKINGS.get(scheme):
        width = _BOLD if ranking is optimised.RANKING else _PLAIN
        return {"color": ranking.colour, "linestyle": ranking.dash, "linewidth": width}
    return {"color": _OWN_COLOURS[place % len(_OWN_COLOURS)], "linestyle": _OWN_DASH, "linewidth": _PLAIN}


def number(value: float, _: Any = None) -> str:
    """A tick's label."""
    for size, suffix in ((1e9, "bn"), (1e6, "M")):
        if abs(value) >= size:
            return f"{value / size:g}{suffix}"
    if abs(value) >= 1000:
        return f"{value:,.0f}"
    return f"{value:g}" if 0 < abs(value) < 1e-6 else f"{value:.6f}".rstrip("0").rstrip(".")


def log_axis(ax: Any, which: str) -> None:
    """A logarithmic axis with plain numbers. Call it after drawing, when the range is known."""
    getattr(ax, f"set_{which}scale")("log")
    axis = getattr(ax, f"{which}axis")
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < _NARROW_RANGE * low else (1,)))
    axis.set_major_formatter(FuncFormatter(number))
    axis.set_minor_formatter(NullFormatter())


def rate_axis(ax: Any, annual: bool) -> None:
    """Rates up the left side, and return periods up the right."""
    log_axis(ax, "y")
    ax.set_ylabel("Annual rate of exceedance" if annual else "Probability of exceedance")
    ax.grid(True)
    if annual:
        low, high = ax.get_ylim()
        years = [t for t in (1, 10, 25, 100, 250, 500, 1000, 2500, 10_000, 100_000) if low <= 1 / t <= high]
        right = ax.secondary_yaxis("right")
        right.set_yticks([1 / t for t in years], [f"{t:,}" for t in years])
        right.minorticks_off()
        right.set_ylabel("Return period (years)")


def pgv_unit(us: bool) -> tuple[float, str]:
    return (1 / PGV_CM_S["in/s"], "in/s") if us else (1.0, "cm/s")


def distance_unit(us: bool) -> tuple[float, str]:
    return (1000 / LENGTH_M["mi"], "mi") if us else (1.0, "km")
