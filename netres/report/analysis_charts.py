"""Charts for calibration, sensitivity and hazard along a line."""

from typing import Any

import numpy as np

from netres.report import style, wording
from netres.report.content import Content

_BOUNDS = (
    ("independent", style.ORANGE, "--"),
    ("correlated", style.BLUE, "-"),
    ("fully_correlated", style.GREEN, ":"),
)


def calibration(content: Content, ax: Any, us: bool = False) -> Any:
    bins, (speed, speed_unit), (far, far_unit) = (
        content.tables["calibration_bins"],
        style.pgv_unit(us),
        style.distance_unit(us),
    )
    curve = content.tables["calibration"]
    curve = curve[curve["pgv_cm_s"] <= max(1.3 * bins["pgv_max_cm_s"].max(), 20)]
    for prefix, colour, name in (("prior_", style.GREY, "Prior"), ("", style.BLUE, "Posterior")):
        x, (low, middle, high) = (
            speed * curve["pgv_cm_s"],
            (curve[f"{prefix}{p}"] / far for p in ("p16", "p50", "p84")),
        )
        ax.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
        ax.plot(x, middle, color=colour, linestyle="--" if prefix else "-", label=f"{name}, with 68 % band")
    for passes, face, name in (
        (True, "black", "Bin with enough data"),
        (False, "white", "Bin with too little"),
    ):
        if len(rows := bins[bins["passes"] == passes]):
            ax.plot(
                speed * rows["pgv_cm_s"],
                rows["repair_rate"] / far,
                "o",
                color="black",
                markerfacecolor=face,
                label=name,
                clip_on=False,
            )
    ax.set(xlabel=f"PGV ({speed_unit})", ylabel=f"Repairs per {far_unit}", xlim=(0, None), ylim=(0, None))
    ax.legend(loc="upper left")
    return ax


def calibration_parameters(content: Content, ax: Any) -> Any:
    draws, prior = (
        content.tables["calibration_draws"][:1500],
        content.summary["calibration"]["settings"]["calibration"]["prior"],
    )
    angle, lag = np.linspace(0, 2 * np.pi, 100), np.arccos(prior["correlation"])
    for radius, label in ((1.51, "Prior, 68 % and 95 %"), (2.45, None)):
        x, y = (
            mean + radius * sd * np.cos(angle + shift)
            for (mean, sd), shift in ((prior["ln_a"], 0), (prior["ln_b"], lag))
        )
        ax.plot(x, y, color=style.GREY, linestyle="--", label=label)
    ax.plot(
        draws["ln_a"], draws["ln_b"], ".", color=style.BLUE, markersize=2, alpha=0.5, label="Posterior draws"
    )
    ax.set(xlabel="ln a", ylabel="ln b")
    ax.legend(markerscale=4)
    return ax


def calibration_fit(content: Content, ax: Any, us: bool = False) -> Any:
    bins, (speed, unit) = content.tables["calibration_bins"], style.pgv_unit(us)
    places, middle = np.arange(len(bins)), bins["predicted_p50"]
    ax.bar(places, bins["repairs"], color="#c9c9c9", label="Observed")
    spread = [middle - bins["predicted_p16"], bins["predicted_p84"] - middle]
    ax.errorbar(
        places, middle, spread, fmt="o", color=style.BLUE, capsize=3, label="Predicted, with 68 % range"
    )
    ax.set_xticks(places, [wording.figure(speed * pgv, 2) for pgv in bins["pgv_cm_s"]])
    ax.set(xlabel=f"PGV of the bin ({unit})", ylabel="Repairs")
    ax.legend()
    return ax


def sensitivity(content: Content, ax: Any, metric: str) -> Any:
    table = content.tables["sensitivity"]
    table = table[table["metric"] == metric]
    places = np.arange(len(table))
    for shift, name, colour in ((-0.2, "first_order", style.BLUE), (0.2, "total", style.ORANGE)):
        margin = table[f"{name}_high"] - table[name]
        ax.barh(
            places + shift,
            table[name],
            0.38,
            xerr=margin,
            color=colour,
            label=name.replace("_", " ").capitalize(),
            error_kw={"linewidth": 0.9},
        )
    ax.set_yticks(places, [wording.factor_name(name).capitalize() for name in table["factor"]])
    ax.set(xlabel=f"Sobol' index of {wording.metric_name(metric).lower()}", ylim=(len(table) - 0.4, -0.6))
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    return ax


def _bounded(content: Content, ax: Any, table: Any, x: Any) -> None:
    annual = content.summary["link"]["rate_unit"] == "per year"
    for name, colour, dash in _BOUNDS:
        ax.plot(
            x,
            table[f"rate_{name}"].where(table[f"rate_{name}"] > 0),
            color=colour,
            linestyle=dash,
            label=name.replace("_", " ").capitalize(),
        )
    top = max(table["rate_independent"].max(), 1e-6)
    ax.set_ylim(top / 3000, 1.5 * top)
    style.log_axis(ax, "x")
    style.rate_axis(ax, annual)


def link(content: Content, ax: Any, us: bool = False) -> Any:
    table, points, (speed, unit) = content.tables["link"], content.tables["link_points"], style.pgv_unit(us)
    curves = points.pivot_table(index="pgv_cm_s", columns="point", values="rate")
    shown = curves.iloc[:, :: max(1, curves.shape[1] // 15)]
    ax.plot(speed * shown.index, shown.where(shown > 0), color="#cccccc", linewidth=0.6)[0].set_label(
        "Single points"
    )
    _bounded(content, ax, table, speed * table["pgv_cm_s"])
    ax.set_xlabel(f"PGV anywhere on the line ({unit})")
    ax.legend()
    return ax


def link_strain(content: Content, ax: Any) -> Any:
    table = content.tables["link_strain"]
    _bounded(content, ax, table, 100 * table["strain"])
    ax.axvline(100 * content.summary["link"]["strain"]["limit"], color="black", linewidth=0.8, label="Limit")
    ax.set_xlabel("Pipe strain anywhere on the line (%)")
    ax.legend()
    return ax


def link_conditional(content: Content, ax: Any, us: bool = False) -> Any:
    table, (speed, speed_unit), (far, far_unit) = (
        content.tables["link_conditional"],
        style.pgv_unit(us),
        style.distance_unit(us),
    )
    levels = table["main_pgv_cm_s"].unique()
    shown = np.unique(levels[(np.array([0.75, 0.6, 0.4]) * len(levels)).astype(int)])[::-1]
    for level, (colour, dash) in zip(
        shown, ((style.RED, "-"), (style.BLUE, "--"), (style.GREEN, "-.")), strict=False
    ):
        rows = table[table["main_pgv_cm_s"] == level]
        ax.plot(
            far * rows["distance_km"],
            speed * rows["pgv_cm_s"],
            color=colour,
            linestyle=dash,
            label=f"{speed * level:.3g} {speed_unit} at the main site",
        )
    ax.set(
        xlabel=f"Distance along the line ({far_unit})", ylabel=f"Expected PGV ({speed_unit})", ylim=(0, None)
    )
    ax.legend()
    return ax


def variogram(content: Content, ax: Any, us: bool = False) -> Any:
    table, records, (far, unit) = (
        content.tables["variogram"],
        content.summary["link"]["records"],
        style.distance_unit(us),
    )
    length_km, km = records["fitted_correlation_length_km"], np.linspace(0, table["distance_km"].max(), 200)
    ax.plot(
        far * table["distance_km"],
        table["semivariance"],
        "o",
        color="black",
        markersize=4,
        label="Station pairs",
    )
    ax.plot(
        far * km,
        records["sill"] * (1 - np.exp(-km / length_km)),
        color=style.BLUE,
        label=f"Correlation length {far * length_km:.3g} {unit}",
    )
    ax.set(
        xlabel=f"Distance between stations ({unit})",
        ylabel="Semivariance of ln PGV residuals",
        xlim=(0, None),
        ylim=(0, None),
    )
    ax.legend(loc="lower right")
    return ax
