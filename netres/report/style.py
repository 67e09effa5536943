"""The look that all figures share.

The colours are Okabe & Ito's, which colour-blind readers can tell apart.
"""

from typing import Any

from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#777777",
)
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
_SCHEMES = {
    "base": ("black", "-"),
    "optimised": (BLUE, "-"),
    "combined": (ORANGE, "-"),
    "tppf": (GREEN, "--"),
    "raw": (RED, "--"),
    "betweenness": (PURPLE, "-."),
    "random": (GREY, ":"),
    "risk": (SKY, "-"),
    "diameter": (GREEN, "-"),
    "renewal": (RED, ":"),
}


def line_of(scheme: str, place: int = 0) -> dict[str, Any]:
    colour, dash = _SCHEMES.get(scheme, ((PURPLE, ORANGE, SKY, GREEN)[place % 4], (0, (5, 1, 1, 1, 1, 1))))
    return {"color": colour, "linestyle": dash, "linewidth": 1.8 if scheme in ("base", "optimised") else 1.2}


def number(value: float, _: Any = None) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "M")):
        if abs(value) >= size:
            return f"{value / size:g}{suffix}"
    return (
        f"{value:,.0f}"
        if abs(value) >= 1000
        else f"{value:.6f}".rstrip("0").rstrip(".")
        if abs(value) >= 1e-6 or not value
        else f"{value:g}"
    )


def log_axis(ax: Any, which: str) -> None:
    """A logarithmic axis with plain numbers. Call it after drawing, when the range is known."""
    getattr(ax, f"set_{which}scale")("log")
    axis = getattr(ax, f"{which}axis")
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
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
    return (1 / 2.54, "in/s") if us else (1.0, "cm/s")


def distance_unit(us: bool) -> tuple[float, str]:
    return (1 / 1.609344, "mi") if us else (1.0, "km")
