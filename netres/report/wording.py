"""Results in plain words, for the terminal, the notebook and the report alike."""

from typing import Any

import numpy as np

from netres.report.content import Content

_METRICS = {
    "demand_unsatisfaction": "Demand not met",
    "nodal_unsatisfaction": "Nodes without full service",
    "weighted_demand_unsatisfaction": "Weighted demand not met",
    "weighted_nodal_unsatisfaction": "Weighted nodes without full service",
    "repairs": "Repairs",
    "repair_cost": "Repair cost",
}
_SCHEMES = {"base": "No retrofit", "tppf": "TPPF", "raw": "RAW"}
_OURS = ("optimised", "combined", "betweenness", "random", "risk", "diameter", "renewal")


def metric_name(metric: str) -> str:
    name, _, sink = metric.partition(":")
    return _METRICS.get(name, name.replace("_", " ").capitalize()) + (f" from {sink}" if sink else "")


def scheme_name(scheme: str) -> str:
    return _SCHEMES.get(scheme, scheme.capitalize() if scheme in _OURS else scheme)


def is_share(metric: str) -> bool:
    return metric.endswith(("unsatisfaction", "loss"))


def figure(value: float | None, digits: int = 3) -> str:
    """A number to a few significant digits, never in exponent form."""
    if value is None or not np.isfinite(value):
        return "–"
    decimals = digits - 1 - int(np.floor(np.log10(abs(value)))) if value else 0
    return f"{round(value, min(decimals, 9)) + 0:,.{int(np.clip(decimals, 0, 9))}f}"


def percent(share: float | None) -> str:
    if share is None or not np.isfinite(share):
        return "–"
    return f"{100 * share:.1f} %" if 0.99 < share < 1 else f"{figure(100 * share, 2)} %"


def money(value: float, currency: str) -> str:
    size, word = next(((s, w) for s, w in ((1e9, " billion"), (1e6, " million")) if abs(value) >= s), (1, ""))
    return f"{figure(value / size)}{word} {currency}"


def length(metres: float, us: bool = False) -> str:
    return f"{figure(metres / 1609.344)} mi" if us else f"{figure(metres / 1000)} km"


def amount(value: float, metric: str, content: Content) -> str:
    if metric == "repair_cost":
        return money(value, content.summary["currency"])
    return percent(value) if is_share(metric) else figure(value)


def span(row: Any, name: str, show: Any = percent) -> str:
    low, high = row[f"{name}_low"], row[f"{name}_high"]
    if show(low) == show(high) == percent(high) and high >= 0.1:
        return f"{100 * low:.1f} % to {100 * high:.1f} %"
    return f"{show(low)} to {show(high)}"


def risk_name(content: Content) -> str:
    name, period = metric_name(content.main_metric).lower(), content.retrofit.get("return_period")
    return (
        f"mean {name} beyond {period:,.0f} years"
        if period
        else f"expected {name}{' per year' * content.annual}"
    )


def risk_today(content: Content) -> str:
    metric = content.main_metric
    expected, name = content.summary["expected"][metric], metric_name(metric).lower()

    def show(value: float) -> str:
        return amount(value, metric, content)

    mean = f"{show(expected['mean'])} ({span(expected, 'mean', show)})"
    if not content.annual:
        return (
            f"In this earthquake, expect {name} of {mean}; "
            f"two times in three it lies from {show(expected['p16'])} to {show(expected['p84'])}."
        )
    often, rarely = (show(expected[f"once_in_{years}_years"]) for years in (100, 500))
    return (
        f"Today, {name} reaches {often} once in 100 years, and {rarely} once in 500 years. "
        f"Earthquakes add an expected {mean} per year."
    )


def advice(content: Content, us: bool = False) -> list[str]:
    """The recommended scheme, what it costs and removes, and how sure that is."""
    schemes, best = content.tables["schemes"].set_index("scheme"), content.retrofit["recommended"]
    row = schemes.loc[best]
    if not schemes.loc["base", "risk"] > 0:
        return ["No simulated earthquake added any risk, so there is nothing to tell the schemes apart."]
    lines = [
        f"Recommended: the {scheme_name(best)} scheme. "
        f"It replaces {row['pipes']:,.0f} pipes ({length(row['length_m'], us)}) "
        f"for {money(row['cost'], content.summary['currency'])}, and removes "
        f"{percent(row['risk_reduction'])} of the risk "
        f"(95 % interval: {span(row, 'risk_reduction')})."
    ]
    if others := [name for name in schemes.index if name not in ("base", best)]:
        pairs = content.tables["differences"]
        real = pairs[pairs["scheme"].isin([best, others[0]]) & pairs["other"].isin([best, others[0]])][
            "real"
        ].any()
        verdict = "The difference is real" if real else "The difference is within sampling error"
        lines.append(
            f"The best of the others, {scheme_name(others[0])}, removes "
            f"{percent(schemes.loc[others[0], 'risk_reduction'])}. {verdict}."
        )
    return lines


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
    row = curve.iloc[
        np.abs(np.log(curve["rate_correlated"] + 1e-300) - np.log(1 / 475 if annual else 0.5)).argmin()
    ]

    def often(rate: float) -> str:
        return (
            (f"once in {figure(1 / rate)} years" if rate else "never")
            if annual
            else f"with probability {percent(rate)}"
        )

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


def headlines(content: Content, part: str | None = None, us: bool = False) -> list[str]:
    """For one command's results, or for all."""
    lines = []
    if "expected" in content.summary and part in (None, "run"):
        lines += [risk_today(content), *(advice(content, us) if content.retrofit else ())]
    if "calibration" in content.summary and part in (None, "calibration"):
        lines.append(calibration_line(content))
    if "sensitivity" in content.summary and part in (None, "sensitivity"):
        lines.append(sensitivity_line(content))
    if "link" in content.summary and part in (None, "link"):
        lines += link_lines(content)
    return lines
