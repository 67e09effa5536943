"""The short tables that the terminal, the notebook and the report show. Each is a list of rows of text."""

from functools import partial
from typing import Any

from netres.core.numbers import figure, money, percent
from netres.performance.metrics import DU, metric_named
from netres.report import business, findings, phrases, recovery, style
from netres.report.content import Content
from netres.report.phrases import span
from netres.retrofit.measures import NO_RETROFIT
from netres.risk.losses import RETURN_PERIODS

Rows = list[dict[str, str]]
_MOST_ROWS = 12  # of one kind; the results folder has them all


def schemes(content: Content, us: bool = False) -> Rows:
    return [
        {
            "Scheme": phrases.scheme_name(row["scheme"]),
            "Length": phrases.length(row["length_m"], us),
            "Cost": money(row["cost"], content.summary["currency"]),
            "Risk left": phrases.amount(row["risk"], content.main_metric, content),
            "Removed": "" if row["scheme"] == NO_RETROFIT.name else percent(row["risk_reduction"]),
            "95 % interval": "" if row["scheme"] == NO_RETROFIT.name else span(row, "risk_reduction"),
        }
        for row in content.tables["schemes"].to_dict("records")
    ]


def expected(content: Content, us: bool = False, of_histories: bool = False) -> Rows:
    rows = []
    for row in content.tables["losses"].to_dict("records"):
        metric = metric_named(row["metric"])
        if metric.from_histories and not of_histories:
            continue
        show = partial(phrases.amount, metric=metric, content=content)
        added = "Added " if any(content.summary["undamaged"].values()) else ""
        shown = {"Measure": metric.label} | (
            {"No damage": show(phrases.shortfall(metric, content))} if added else {}
        )
        shown[f"{added}{'per year' if content.annual else 'mean'}".capitalize()] = show(row["mean"])
        shown["95 % interval"] = span(row, "mean", show)
        if content.annual:
            shown |= {
                f"{years:,} years": phrases.return_level(row, years, metric, content)
                for years in RETURN_PERIODS
            }
        else:
            names = {"16th": "p16", "median": "p50", "84th": "p84"}
            shown |= {f"{added}{label}".capitalize(): show(row[column]) for label, column in names.items()}
        rows.append(shown)
    return rows


def differences(content: Content, us: bool = False) -> Rows:
    """Each other scheme against the recommended one."""
    best, rows = content.best_scheme, []
    for row in content.tables["differences"].to_dict("records"):
        if best in (row["scheme"], row["other"]):
            sign, other = (-1, row["other"]) if row["scheme"] == best else (1, row["scheme"])
            low, middle, high = sorted(
                sign * row[name] for name in ("difference_low", "difference", "difference_high")
            )
            low, middle, high = (
                phrases.amount(value, content.main_metric, content) for value in (low, middle, high)
            )
            verdict = "real" if row["real"] else "within sampling error"
            rows.append(
                {
                    "Scheme": phrases.scheme_name(other),
                    "More risk left": middle,
                    "Paired interval": f"{low} to {high}",
                    "Difference": verdict,
                }
            )
    return rows


def breakdown(content: Content, us: bool = False) -> Rows:
    return [
        {
            "Pipes": f"{row['by'].capitalize()}: {row['group']}",
            "Length": phrases.length(row["length_m"], us),
            "Repairs": figure(row["expected_repairs"]),
            "Cost": money(row["expected_cost"], content.summary["currency"]),
            "Share": percent(row["cost_share"]),
        }
        for _, part in content.tables["breakdown"].groupby("by", sort=False)
        for row in (part if len(part) <= _MOST_ROWS else part.nlargest(_MOST_ROWS, "expected_cost")).to_dict(
            "records"
        )
    ]


def renewal(content: Content, us: bool = False) -> Rows:
    return [
        {
            "Damaged pipes to": row["action"],
            "Number": figure(row["pipes"]),
            "Length": phrases.length(row["length_m"], us),
            "Cost": money(row["cost"], content.summary["currency"]),
        }
        for row in content.tables["renewal"].to_dict("records")
    ]


def facilities(content: Content, us: bool = False) -> Rows:
    rate = "Failures per year" if content.annual else "Chance of failure"
    return [
        {
            "Facility": row["facility"],
            "Kind": row["kind"],
            "Class": row["fragility"],
            rate: figure(row["failure_rate"], 2),
        }
        for row in content.tables["facilities"].nlargest(_MOST_ROWS, "failure_rate").to_dict("records")
    ]


def calibration_bins(content: Content, us: bool = False) -> Rows:
    return [
        {
            "PGV": f"{figure(row['pgv_cm_s'] * style.pgv_unit(us)[0])} in/s"
            if us
            else f"{figure(row['pgv_cm_s'])} cm/s",
            "Length": phrases.length(1000 * row["length_km"], us),
            "Repairs": f"{row['repairs']:,.0f}",
            "Per mile" if us else "Per km": figure(row["repair_rate"] / style.distance_unit(us)[0]),
            "Enough data": "yes" if row["passes"] else "no",
        }
        for row in content.tables["calibration_bins"].to_dict("records")
    ]


def calibration_shakemaps(content: Content, us: bool = False) -> Rows:
    rows = content.tables["calibration_shakemaps"].to_dict("records")
    return [
        {
            "Shake-map": r["shakemap"],
            "Prior weight": f"{r['prior_weight']:.2f}",
            "Posterior weight": f"{r['weight']:.2f}",
        }
        for r in rows
    ]


def calibration_factors(content: Content, us: bool = False) -> Rows:
    rows = content.tables["calibration_factors"].to_dict("records")
    return [
        {
            "Class": r["class"],
            "Factor": figure(r["p50"]),
            "68 % interval": f"{figure(r['p16'])} to {figure(r['p84'])}",
        }
        for r in rows
    ]


def sensitivity(content: Content, us: bool = False) -> Rows:
    def index(row: dict, name: str) -> str:
        return f"{round(row[name], 2) + 0:.2f} ± {row[f'{name}_high'] - row[name]:.2f}"

    return [
        {"Measure": phrases.metric_name(row["metric"]), "Factor": phrases.factor_name(row["factor"])}
        | {"First order": index(row, "first_order"), "Total": index(row, "total")}
        for row in content.tables["sensitivity"].to_dict("records")
    ]


def link(content: Content, us: bool = False) -> Rows:
    return [
        {
            "PGV": f"{figure(row['pgv_cm_s'] * style.pgv_unit(us)[0])} in/s"
            if us
            else f"{row['pgv_cm_s']:g} cm/s"
        }
        | {
            name.replace("_", " ").capitalize(): figure(row[f"rate_{name}"])
            for name in ("fully_correlated", "correlated", "independent")
        }
        for row in content.tables["link"].to_dict("records")
    ]


def trust(content: Content, us: bool = False) -> Rows:
    summary, audit, solver = content.summary, content.summary.get("audit"), content.summary.get("solver")
    check_states, checks = summary["states"]["check"], {"Map subset": _subset_line(summary["hazard"])}
    if audit:
        checks["EPANET audit"] = _audit_line(audit)
    if solver and "engine" in summary["performance"]:
        checks["Unsolved states"] = f"{solver['unsolved']:,} of {solver['states']:,}"
        checks["Negative pressure"] = (
            f"at some junction in {solver['check_states_with_negative_pressure']:,} of "
            f"{check_states:,} check states"
        )
    if DU.name in summary["undamaged"]:
        checks["With no damage"] = f"{percent(summary['undamaged'][DU.name])} of demand is not met"
    mean = summary["expected"][content.main_metric.name]
    margin = (mean["mean_high"] - mean["mean_low"]) / 2 / mean["mean"] if mean["mean"] else None
    checks["Sampling error"] = (
        f"± {percent(margin)} of the expected value, from {check_states:,} check states "
        "that no scheme has seen"
    )
    for line in findings.guessed_lines(content):
        checks["Guessed data"] = line
    checks |= recovery.trust(content) if "recovery" in summary else {}
    for line in phrases.records_lines(summary["hazard"].get("records")):
        checks["Station records"] = line
    return [{"Check": name, "Result": text} for name, text in checks.items()]


def _subset_line(hazard: dict[str, Any]) -> str:
    errors = [
        f"{percent(error)} ({name.replace('_', ' ')})" for name, error in hazard["subset_error"].items()
    ]
    count = f"{hazard['subset_maps']:,} of {hazard['maps']:,} maps"
    return f"{count}; mean error {', '.join(errors)}" if errors else count


def _audit_line(audit: dict[str, Any]) -> str:
    converged = f"EPANET converged on {audit['compared']} of {audit['states']} sampled states"
    if not audit["compared"]:
        return f"{converged}."
    return (
        f"{converged} and agrees on {percent(audit['agreement'])} of them. "
        f"The largest difference in demand not met is {percent(audit['largest_difference'])}."
    )


def main(content: Content, part: str) -> Rows:
    """The one table that answers a command's question."""
    if part == "run":
        if content.retrofit and "economics" in content.summary:
            return business.schemes(content, brief=True)
        return schemes(content) if content.retrofit else expected(content, of_histories=True)
    return {"calibration": calibration_bins, "sensitivity": sensitivity, "link": link}[part](content)
