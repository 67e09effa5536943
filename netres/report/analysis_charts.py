"""Charts for calibration, sensitivity and hazard along a line.

Each draws on the Matplotlib axes `ax` and returns them. `us` asks for US customary units.
"""

from typing import Any

import numpy as np
import pandas as pd

from netres.core import palette
from netres.core.arrays import Vector
from netres.report import phrases, style
from netres.report.content import Content

# The hazard along a line, between its two bounds: name, colour and line style.
_CORRELATION_CASES = (
    ("independent", palette.ORANGE, "--"),
    ("correlated", palette.BLUE, "-"),
    ("fully_correlated", palette.GREEN, ":"),
)
# The levels of PGV at the main site to show, as fractions of the way up their list, and their lines.
_CONDITIONAL_LEVELS = (0.75, 0.6, 0.4)
_CONDITIONAL_LINES = ((palette.RED, "-"), (palette.BLUE, "--"), (palette.GREEN, "-."))
# A share p of a bivariate normal is within √(−2·ln(1 − p)) standard deviations.
_RADIUS_68, _RADIUS_95 = 1.51, 2.45

_DRAWS_SHOWN = 1500
_POINT_CURVES_SHOWN = 15  # roughly
_RATE_AXIS_SPAN = 3000  # the highest rate over the lowest that is shown
_OBSERVED_GREY = "#c9c9c9"
_POINT_CURVE_GREY = "#cccccc"


def calibration(content: Content, ax: Any, us: bool = False) -> Any:
    """Repair rate against PGV: the prior, the posterior, and the observed rate in each bin."""
    pgv_scale, pgv_unit = style.pgv_unit(us)
    km_scale, distance_unit = style.distance_unit(us)
    bins = content.tables["calibration_bins"]
    curve = content.tables["calibration"]
    greatest_pgv_cm_s = max(1.3 * bins["pgv_max_cm_s"].max(), 20)
    curve = curve[curve["pgv_cm_s"] <= greatest_pgv_cm_s]
    pgv = pgv_scale * curve["pgv_cm_s"]
    for prefix, colour, dash, name in (
        ("prior_", palette.GREY, "--", "Prior"),
        ("", palette.BLUE, "-", "Posterior"),
    ):
        low, median, high = (curve[prefix + percentile] / km_scale for percentile in ("p16", "p50", "p84"))
        ax.fill_between(pgv, low, high, color=colour, alpha=0.2, linewidth=0)
        ax.plot(pgv, median, color=colour, linestyle=dash, label=f"{name}, with 68 % band")
    for passes, face, name in (
        (True, "black", "Bin with enough data"),
        (False, "white", "Bin with too little"),
    ):
        rows = bins[bins["passes"] == passes]
        if len(rows):
            ax.plot(
                pgv_scale * rows["pgv_cm_s"],
                rows["repair_rate"] / km_scale,
                "o",
                color="black",
                markerfacecolor=face,
                label=name,
                clip_on=False,
            )
    ax.set(xlabel=f"PGV ({pgv_unit})", ylabel=f"Repairs per {distance_unit}", xlim=(0, None), ylim=(0, None))
    ax.legend(loc="upper left")
    return ax


def calibration_parameters(content: Content, ax: Any) -> Any:
    """Posterior draws of ln a and ln b, over the contours of their prior."""
    draws = content.tables["calibration_draws"][:_DRAWS_SHOWN]
    prior = content.summary["calibration"]["settings"]["calibration"]["prior"]
    ax.plot(
        *_prior_ellipse(prior, _RADIUS_68), color=palette.GREY, linestyle="--", label="Prior, 68 % and 95 %"
    )
    ax.plot(*_prior_ellipse(prior, _RADIUS_95), color=palette.GREY, linestyle="--")
    ax.plot(
        draws["ln_a"],
        draws["ln_b"],
        ".",
        color=palette.BLUE,
        markersize=2,
        alpha=0.5,
        label="Posterior draws",
    )
    ax.set(xlabel="ln a", ylabel="ln b")
    ax.legend(markerscale=4)
    return ax


def _prior_ellipse(prior: dict[str, Any], radius: float) -> tuple[Vector, Vector]:
    """The ln a and ln b of a contour, `radius` standard deviations from the prior's mean."""
    mean_ln_a, sd_ln_a = prior["ln_a"]
    mean_ln_b, sd_ln_b = prior["ln_b"]
    angle = np.linspace(0, 2 * np.pi, 100)
    phase = np.arccos(prior["correlation"])
    return mean_ln_a + radius * sd_ln_a * np.cos(angle), mean_ln_b + radius * sd_ln_b * np.cos(angle + phase)


def calibration_fit(content: Content, ax: Any, us: bool = False) -> Any:
    """The repairs that were observed in each bin of PGV, and those that the posterior predicts."""
    pgv_scale, pgv_unit = style.pgv_unit(us)
    bins = content.tables["calibration_bins"]
    places = np.arange(len(bins))
    median = bins["predicted_p50"]
    spread = [median - bins["predicted_p16"], bins["predicted_p84"] - median]
    ax.bar(places, bins["repairs"], color=_OBSERVED_GREY, label="Observed")
    ax.errorbar(
        places,
        median,
        yerr=spread,
        fmt="o",
        color=palette.BLUE,
        capsize=3,
        label="Predicted, with 68 % range",
    )
    ax.set_xticks(places, [phrases.figure(pgv_scale * pgv, 2) for pgv in bins["pgv_cm_s"]])
    ax.set(xlabel=f"PGV of the bin ({pgv_unit})", ylabel="Repairs")
    ax.legend()
    return ax


def sensitivity(content: Content, ax: Any, metric: str) -> Any:
    """The first-order and total Sobol' index of each factor, for one metric."""
    table = content.tables["sensitivity"]
    table = table[table["metric"] == metric]
    places = np.arange(len(table))
    for shift, name, colour in ((-0.2, "first_order", palette.BLUE), (0.2, "total", palette.ORANGE)):
        ax.barh(
            places + shift,
            table[name],
            height=0.38,
            xerr=table[f"{name}_high"] - table[name],
            color=colour,
            label=name.replace("_", " ").capitalize(),
            error_kw={"linewidth": 0.9},
        )
    ax.set_yticks(places, [phrases.factor_name(name).capitalize() for name in table["factor"]])
    ax.set(xlabel=f"Sobol' index of {phrases.metric_name(metric).lower()}", ylim=(len(table) - 0.4, -0.6))
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    return ax


def _exceedance_curves(content: Content, ax: Any, table: pd.DataFrame, x: pd.Series) -> None:
    """The rate of exceeding `x` anywhere on the line, in each case of correlation."""
    for name, colour, dash in _CORRELATION_CASES:
        rate = table[f"rate_{name}"]
        label = name.replace("_", " ").capitalize()
        ax.plot(x, rate.where(rate > 0), color=colour, linestyle=dash, label=label)
    top = max(table["rate_independent"].max(), 1e-6)
    ax.set_ylim(top / _RATE_AXIS_SPAN, 1.5 * top)
    style.log_axis(ax, "x")
    annual = content.summary["link"]["rate_unit"] == "per year"
    style.rate_axis(ax, annual)


def link(content: Content, ax: Any, us: bool = False) -> Any:
    """The hazard curve of the whole line, over those of some of its points."""
    pgv_scale, pgv_unit = style.pgv_unit(us)
    table = content.tables["link"]
    curves = content.tables["link_points"].pivot_table(index="pgv_cm_s", columns="point", values="rate")
    stride = max(1, curves.shape[1] // _POINT_CURVES_SHOWN)
    shown = curves.iloc[:, ::stride]
    lines = ax.plot(pgv_scale * shown.index, shown.where(shown > 0), color=_POINT_CURVE_GREY, linewidth=0.6)
    lines[0].set_label("Single points")
    _exceedance_curves(content, ax, table, pgv_scale * table["pgv_cm_s"])
    ax.set_xlabel(f"PGV anywhere on the line ({pgv_unit})")
    ax.legend()
    return ax


def link_strain(content: Content, ax: Any) -> Any:
    """How often each pipe strain is exceeded somewhere on the line, and the limit."""
    table = content.tables["link_strain"]
    _exceedance_curves(content, ax, table, 100 * table["strain"])
    ax.axvline(100 * content.summary["link"]["strain"]["limit"], color="black", linewidth=0.8, label="Limit")
    ax.set_xlabel("Pipe strain anywhere on the line (%)")
    ax.legend()
    return ax


def link_conditional(content: Content, ax: Any, us: bool = False) -> Any:
    """The PGV to expect along the line, given each of a few levels at the main site."""
    pgv_scale, pgv_unit = style.pgv_unit(us)
    km_scale, distance_unit = style.distance_unit(us)
    table = content.tables["link_conditional"]
    levels = table["main_pgv_cm_s"].unique()
    places = (np.array(_CONDITIONAL_LEVELS) * len(levels)).astype(int)
    highest_first = np.unique(levels[places])[::-1]
    for level, (colour, dash) in zip(highest_first, _CONDITIONAL_LINES, strict=False):
        rows = table[table["main_pgv_cm_s"] == level]
        ax.plot(
            km_scale * rows["distance_km"],
            pgv_scale * rows["pgv_cm_s"],
            color=colour,
            linestyle=dash,
            label=f"{pgv_scale * level:.3g} {pgv_unit} at the main site",
        )
    ax.set(
        xlabel=f"Distance along the line ({distance_unit})",
        ylabel=f"Expected PGV ({pgv_unit})",
        ylim=(0, None),
    )
    ax.legend()
    return ax


def variogram(content: Content, ax: Any, us: bool = False) -> Any:
    """The semivariogram of the stations' residuals, and the exponential model that was fitted to it."""
    km_scale, distance_unit = style.distance_unit(us)
    table = content.tables["variogram"]
    records = content.summary["link"]["records"]
    length_km = records["fitted_correlation_length_km"]
    km = np.linspace(0, table["distance_km"].max(), 200)
    ax.plot(
        km_scale * table["distance_km"],
        table["semivariance"],
        "o",
        color="black",
        markersize=4,
        label="Station pairs",
    )
    ax.plot(
        km_scale * km,
        records["sill"] * (1 - np.exp(-km / length_km)),
        color=palette.BLUE,
        label=f"Correlation length {km_scale * length_km:.3g} {distance_unit}",
    )
    ax.set(
        xlabel=f"Distance between stations ({distance_unit})",
        ylabel="Semivariance of ln PGV residuals",
        xlim=(0, None),
        ylim=(0, None),
    )
    ax.legend(loc="lower right")
    return ax
