"""The answer, in the order that a board reads it: who is without service, what that costs, what to do, what
it returns, and how sure that is.
"""

from functools import partial
from typing import Any, NamedTuple

from netres.core.numbers import figure, money, percent
from netres.performance.metrics import DU, OUTAGE_DAYS, PEAK_LOSS, PERSON_DAYS, REPAIR_COST
from netres.report import findings, phrases
from netres.report.content import Content
from netres.report.phrases import HEADLINE_YEARS, scheme_name, span
from netres.retrofit.measures import NO_RETROFIT

_EQUAL_COST = 1.05  # schemes whose costs are within this ratio are compared fairly


class Card(NamedTuple):
    figure: str
    text: str
    leads: bool = False


def _money(content: Content) -> Any:
    return partial(money, currency=content.summary["currency"])


def _best_row(content: Content) -> Any:
    return content.tables["schemes"].set_index("scheme").loc[content.best_scheme]


def _has_work(content: Content) -> bool:
    return (
        bool(content.retrofit)
        and content.retrofit.get("objection") != "no gain"
        and _best_row(content)["risk_reduction"] > 0
    )


def _work(content: Content, us: bool) -> str:
    """What the best scheme does."""
    row = _best_row(content)
    count, verb = int(row["pipes"]), "works on" if "projects" in content.tables else "replaces"
    parts = [f"{verb} {count:,} pipe{'s' * (count > 1)} ({phrases.length(row['length_m'], us)})"] * bool(
        count
    )
    if "projects" not in content.tables:
        return "".join(parts)
    projects = content.tables["projects"].query("within_budget")
    if others := int((projects["length_m"] == 0).sum()):
        parts.append(f"has {others:,} project{'s' * (others > 1)} at tanks and pump stations")
    if runs := len(projects) - others:
        parts[0] += f" in {runs:,} project{'s' * (runs > 1)}"
    return f"{' and '.join(parts)},"


def loss_line(content: Content) -> str:
    show, each = _money(content), " a year" if content.annual else ""
    if economics := content.summary.get("economics"):
        found = economics["expected"]
        return (
            f"The expected loss is {show(found['loss'])}{each} ({span(found, 'loss', show)}), of which "
            f"repairs are {show(found['repairs'])}. That values a person-day at "
            f"{show(economics['value_per_person_day'])}."
        )
    found = content.summary["expected"][REPAIR_COST.name]
    lacking = "needs [recovery] and [economics]" if DU in content.metrics else "is not measured"
    return (
        f"Repairs are expected to cost {show(found['mean'])}{each} ({span(found, 'mean', show)}). "
        f"The value of lost service is not counted, since it {lacking}."
    )


def _returns(content: Content) -> str:
    row, show, economics = _best_row(content), _money(content), content.summary.get("economics")
    if not economics:
        saved = content.summary["expected"][REPAIR_COST.name]["mean"] - row[REPAIR_COST.name]
        return f"It saves {show(saved)} in repairs{' a year' if content.annual else ' in this earthquake'}."
    if not content.annual:
        return (
            f"It avoids a loss of {show(row['benefit'])} ({span(row, 'benefit', show)}) in this earthquake, "
            f"and breaks even if that comes once in {figure(row['break_even_years'], 2)} years."
        )
    ratio, rate = partial(figure, digits=2), f"{100 * economics['discount_rate']:g} %"
    line = (
        f"Over {economics['years']:g} years at {rate}, it returns {show(row['benefit'])}: "
        f"{ratio(row['benefit_cost_ratio'])} for each 1 spent ({span(row, 'benefit_cost_ratio', ratio)})."
    )
    if row["break_even_value"] > 0:
        line += f" It breaks even if a person-day is worth {show(row['break_even_value'])}."
    return line


def _sureness(content: Content) -> list[str]:
    lines, schemes, best = [], content.tables["schemes"].set_index("scheme"), content.best_scheme
    if "robustness" in content.tables and content.annual:
        ratios, projects = (
            content.tables["robustness"]["benefit_cost_ratio"],
            content.tables["projects"].query("within_budget"),
        )
        lines.append(
            "Under other repair rates, crews, values and discount rates, that ratio runs from "
            f"{figure(ratios.min(), 2)} to {figure(ratios.max(), 2)}, and "
            f"{projects['pays_throughout'].sum():,} of its {len(projects):,} projects pay throughout."
        )
    if placeholders := content.retrofit.get("placeholder_costs"):
        lines.append(
            f"The {' and '.join(placeholders)} costs of pipes are placeholders. Give your own before you "
            "decide."
        )
    over = content.retrofit.get("over_budget", [])
    if others := [name for name in schemes.index if name not in (NO_RETROFIT.name, best, *over)]:
        pairs, other = content.tables["differences"], schemes.loc[others[0]]
        real = pairs["real"][pairs[["scheme", "other"]].isin([best, others[0]]).all(axis=1)].any()
        costs = sorted([other["cost"], schemes.loc[best, "cost"]])
        price = f" for {_money(content)(other['cost'])}" if costs[1] > _EQUAL_COST * costs[0] else ""
        effect = "removes" if other["risk_reduction"] >= 0 else "adds"
        lines.append(
            f"The best of the others, {scheme_name(others[0])}, {effect} "
            f"{percent(abs(other['risk_reduction']))}{price}. The difference is "
            f"{'real' if real else 'within sampling error'}."
        )
        if price and not content.budget_in_money:
            lines[-1] += (
                " They are of equal length, and not of equal cost: give a `budget` in money to compare "
                "them fairly."
            )
    return [" ".join(lines)] * bool(lines) + _over_budget(content)


def _over_budget(content: Content) -> list[str]:
    over = content.retrofit.get("over_budget", [])
    return [f"Over the budget, and so not considered: {', '.join(map(scheme_name, over))}."] * bool(over)


def advice(content: Content, us: bool = False) -> list[str]:
    if not content.tables["schemes"]["risk"].max() > 0:
        return ["No simulated earthquake added any risk, so there is nothing to tell the schemes apart."]
    if not _has_work(content):
        return ["Do not retrofit: no scheme within the budget lowers the risk.", *_over_budget(content)]
    row, name = _best_row(content), scheme_name(content.best_scheme or "")
    start = f"Recommended: the {name} scheme."
    if "economics" in content.summary and not content.annual:
        start = f"Recommended, if this earthquake is likely enough: the {name} scheme."
    if content.retrofit.get("objection"):
        counted = "" if "economics" in content.summary else " in repairs alone"
        start = f"No scheme pays for itself{counted}. The best use of the budget is the {name} scheme."
    added = "added " if phrases.shortfall(content.main_metric, content) else ""
    what = "outage" if content.main_metric == OUTAGE_DAYS else f"{added}risk"
    return [
        f"{start} It {_work(content, us)} for {_money(content)(row['cost'])}, and removes "
        f"{percent(row['risk_reduction'])} of the {what} (95 % interval: {span(row, 'risk_reduction')}).",
        _returns(content),
        *_sureness(content),
    ]


def _service_card(content: Content) -> Card:
    expected, metric = content.summary["expected"], content.first_metric
    key, when = (
        (f"once_in_{HEADLINE_YEARS}_years", f"once in {HEADLINE_YEARS} years")
        if content.annual
        else ("mean", "expected")
    )
    if PERSON_DAYS.name in expected:
        people = expected[PEAK_LOSS.name][key] * content.summary["recovery"]["population"]
        return Card(
            f"{figure(people, 2)} people",
            f"without service at worst, and {figure(expected[PERSON_DAYS.name][key], 2)} person-days in "
            f"all, {when}",
        )
    if OUTAGE_DAYS.name in expected:
        return Card(
            f"{figure(expected[OUTAGE_DAYS.name][key], 2)} days",
            f"without service for the average customer, {when}",
        )
    row, before = expected[metric.name], 0.0 if content.annual else phrases.shortfall(metric, content)
    show = partial(phrases.amount, metric=metric, content=content)
    more = phrases.return_span(row, HEADLINE_YEARS, metric, content) if content.annual else ""
    more = f" ({more})" if more else f", of which the earthquake adds {show(row['mean'])}" if before else ""
    return Card(show(before + row[key]), f"{metric.label.lower()} today, {when}{more}")


def cards(content: Content, us: bool = False) -> list[Card]:
    show, each, economics = _money(content), " a year" * content.annual, content.summary.get("economics")
    loss = (
        economics["expected"]["loss"] if economics else content.summary["expected"][REPAIR_COST.name]["mean"]
    )
    found = [
        _service_card(content),
        Card(show(loss), f"expected {'loss' if economics else 'cost of repairs'}{each}"),
    ]
    if not content.retrofit:
        return found
    if not _has_work(content):
        return [*found, Card("No retrofit", "since no scheme lowers the risk", True)]
    row, name = _best_row(content), scheme_name(content.best_scheme or "")
    count = int(content.tables["projects"]["within_budget"].sum()) if "projects" in content.tables else 0
    work = f"{count:,} project{'s' * (count != 1)}" if count else phrases.length(row["length_m"], us)
    if content.retrofit.get("objection"):
        found.append(Card("No scheme pays", f"the best is {name}, with {work}"))
    else:
        found.append(Card(work, f"to {'carry out' if count else 'replace'}, in the {name} scheme"))
    if not (economics and content.annual):
        removed = f"of the {'added ' * bool(phrases.shortfall(content.main_metric, content))}risk removed"
        return [
            *found,
            Card(show(row["cost"]), "is its cost"),
            Card(percent(row["risk_reduction"]), f"{removed} ({span(row, 'risk_reduction')})", True),
        ]
    ratio = partial(figure, digits=2)
    return [
        *found,
        Card(show(row["cost"]), f"is its cost, and it returns {show(row['benefit'])}"),
        Card(
            ratio(row["benefit_cost_ratio"]),
            f"returned for each 1 spent ({span(row, 'benefit_cost_ratio', ratio)})",
            True,
        ),
    ]


def headlines(content: Content, part: str | None = None, us: bool = False) -> list[str]:
    """For one command's results, or for all."""
    lines = []
    if "expected" in content.summary and part in (None, "run"):
        lines += [
            phrases.outage_line(content) if "recovery" in content.summary else phrases.risk_today(content)
        ]
        lines += [loss_line(content), *(advice(content, us) if content.retrofit else ())]
        lines += findings.guessed_lines(content)
    if "calibration" in content.summary and part in (None, "calibration"):
        lines.append(phrases.calibration_line(content))
    if "sensitivity" in content.summary and part in (None, "sensitivity"):
        lines.append(phrases.sensitivity_line(content))
    if "link" in content.summary and part in (None, "link"):
        lines += phrases.link_lines(content)
    return lines
