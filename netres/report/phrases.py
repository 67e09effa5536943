"""Figures and findings in plain words, for the terminal, the notebook and the report alike."""

from functools import partial
from typing import Any

import numpy as np

from netres.core.numbers import figure, percent
from netres.io.units import LENGTH_M
from netres.performance.metrics import (
    DAYS_TO_90,
    DAYS_TO_FULL,
    OUTAGE_DAYS,
    PEAK_LOSS,
    PERSON_DAYS,
    Metric,
    metric_named,
)
from netres.report.content import Content
from netres.retrofit.measures import NO_RETROFIT
from netres.retrofit.rankings import RANKINGS

_MILE_M = LENGTH_M["mi"]
HEADLINE_YEARS = 500
_DESIGN_RATE = 1 / 475  # a chance of 10 % in 50 years


def metric_name(name: str) -> str:
    return metric_named(name).label


def scheme_name(scheme: str) -> str:
    if scheme == NO_RETROFIT.name:
        return "No retrofit"
    return RANKINGS[scheme].label if scheme in RANKINGS else scheme


def length(metres: float, us: bool = False) -> str:
    return f"{figure(metres / _MILE_M)} mi" if us else f"{figure(metres / 1000)} km"


def amount(value: float, metric: Metric, content: Content) -> str:
    return metric.unit.text(value, content.summary["currency"])


def span(row: Any, name: str, show: Any = percent) -> str:
    low, high = row[f"{name}_low"], row[f"{name}_high"]
    if show(low) == show(high) == percent(high) and high >= 0.1:
        return f"{100 * low:.1f} % to {100 * high:.1f} %"
    return f"{show(low).removesuffix(' days')} to {show(high)}"


def shortfall(metric: Metric, content: Content) -> float:
    """The metric with no damage. Expected values leave it out."""
    return float(content.summary["undamaged"].get(metric.name, 0.0))


def risk_name(content: Content) -> str:
    metric, period = content.main_metric, content.retrofit.get("return_period")
    name = f"{'added ' if shortfall(metric, content) else ''}{metric.label.lower()}"
    return (
        f"mean {name} beyond {period:,.0f} years"
        if period
        else f"expected {name}{' per year' * content.annual}"
    )


def return_span(row: Any, years: int, metric: Metric, content: Content) -> str:
    """The interval of a return level. It is empty for stored results that have none."""
    name, show = f"once_in_{years}_years", partial(amount, metric=metric, content=content)
    if f"{name}_low" not in row:
        return ""
    high = row[f"{name}_high"]
    return (
        span(row, name, show)
        if high is not None and np.isfinite(high)
        else f"{show(row[f'{name}_low'])} or more"
    )


def return_level(row: Any, years: int, metric: Metric, content: Content) -> str:
    level, interval = (
        amount(row[f"once_in_{years}_years"], metric, content),
        return_span(row, years, metric, content),
    )
    return f"{level} ({interval})" if interval else level


def risk_today(content: Content) -> str:
    metric = content.first_metric
    expected, name = content.summary["expected"][metric.name], metric.label.lower()
    show, before = partial(amount, metric=metric, content=content), shortfall(metric, content)
    mean = f"{show(expected['mean'])} ({span(expected, 'mean', show)})"
    already = f"Even with no damage, {name} is {show(before)}. " if before else ""
    if content.annual:
        when = (
            "Straight after an earthquake" if "recovery" in content.summary and metric.of_service else "Today"
        )
        often, rarely = (return_level(expected, years, metric, content) for years in (100, 500))
        return f"{already}{when}, {name} reaches {often} once in 100 years, and {rarely} once in 500 years."
    low, high, whole = (show(before + expected[key]) for key in ("p16", "p84", "mean"))
    usual = f"two times in three it lies from {low} to {high}."
    if before:
        return f"{already}This earthquake adds an expected {mean}, which makes {whole}; {usual}"
    return f"In this earthquake, expect {name} of {mean}; {usual}"


def level_or_mean(content: Content, row: Any, metric: Metric, years: int | None) -> str:
    """With its interval: the level at a return period, or the mean."""
    if years:
        return return_level(row, years, metric, content)
    show = partial(amount, metric=metric, content=content)
    return f"{show(row['mean'])} ({span(row, 'mean', show)})"


def outage_line(content: Content) -> str:
    expected, years = content.summary["expected"], HEADLINE_YEARS if content.annual else None
    population = content.summary["recovery"]["population"]
    when, key = (
        (f"Once in {years} years", f"once_in_{years}_years") if years else ("In this earthquake", "mean")
    )
    outage = level_or_mean(content, expected[OUTAGE_DAYS.name], OUTAGE_DAYS, years)
    in_all = f", or {figure(expected[PERSON_DAYS.name][key])} person-days in all" if population else ""
    peak = expected[PEAK_LOSS.name][key]
    people = f", which is that of {figure(peak * population, 2)} people" if population else ""
    ninety, full = (figure(expected[metric.name][key], 2) for metric in (DAYS_TO_90, DAYS_TO_FULL))
    back = (
        f"Service is back to 90 % in {ninety} days, and in full in"
        if ninety != figure(0, 2)
        else "Full service is back in"
    )
    return (
        f"{when}, expect the average customer to be without service for {outage}{in_all}. "
        f"The worst hour lacks {percent(peak)} of demand{people}. "
        f"{back} {full} days."
    )


def calibration_line(content: Content) -> str:
    found, curve = content.summary["calibration"], content.tables["calibration"].set_index("pgv_cm_s")
    bins = content.tables["calibration_bins"]
    pgv = curve.index[np.abs(curve.index - np.average(bins["pgv_cm_s"], weights=bins["length_km"])).argmin()]
    low, middle, high = (figure(curve.loc[pgv, name]) for name in ("p16", "p50", "p84"))
    return (
        f"From {found['repairs']:,} repairs on {figure(found['length_km'])} km, the repair rate at "
        f"{pgv:g} cm/s is {middle} per km "
        f"(68 % interval: {low} to {high}). "
        f"R-hat is {found['r_hat']:.3f}, with {found['effective_draws']:,.0f} effective draws."
    )


def factor_name(factor: str) -> str:
    names = {"between_event": "between-event residual", "within_event": "within-event field"}
    return (
        names.get(factor, factor.replace("_", " "))
        .replace("ground motion", "ground-motion")
        .replace("repair rate", "repair-rate")
    )


def sensitivity_line(content: Content) -> str:
    table = content.tables["sensitivity"]
    top = table.loc[table.groupby("metric", sort=False)["total"].idxmax()]
    parts = (
        f"for {metric_name(r.metric).lower()}, the {factor_name(r.factor)} ({r.total:.2f})"
        for r in top.itertuples()
    )
    return f"The largest source of uncertainty, by total Sobol' index: {'; '.join(parts)}."


def link_lines(content: Content) -> list[str]:
    found, curve = content.summary["link"], content.tables["link"]
    annual = found["rate_unit"] == "per year"
    typical = _DESIGN_RATE if annual else 0.5
    row = curve.iloc[np.abs(np.log(curve["rate_correlated"] + 1e-300) - np.log(typical)).argmin()]

    def often(rate: float) -> str:
        if not annual:
            return f"with probability {percent(rate)}"
        return f"once in {figure(1 / rate)} years" if rate else "never"

    lines = [
        f"Somewhere on the {figure(found['length_km'])} km line, PGV passes {row['pgv_cm_s']:g} cm/s "
        f"{often(row['rate_correlated'])}. "
        f"With independent segments that would be {often(row['rate_independent'])}, and fully "
        f"correlated, {often(row['rate_fully_correlated'])}."
    ]
    if "strain" in found:
        lines.append(
            f"Pipe strain passes its limit of {found['strain']['limit']:g} {often(found['strain']['rate'])}."
        )
    return lines + records_lines(found.get("records"))


def records_lines(records: dict[str, Any] | None) -> list[str]:
    if not records:
        return []
    fitted = records["fitted_correlation_length_km"]
    return [
        f"At {records['stations']:,} stations, the error in ln PGV is "
        f"{records['rms_error_unconditioned']:.2f} from the model alone, and "
        f"{records['rms_error_leave_one_out']:.2f} given the other stations."
        + (f" Their residuals fit a correlation length of {figure(fitted)} km." if fitted else "")
    ]
