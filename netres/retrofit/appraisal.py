"""What a scheme is worth in money, and whether to recommend it."""

from dataclasses import dataclass

import numpy as np

from netres.performance.metrics import OUTAGE_DAYS, REPAIR_COST
from netres.retrofit.comparison import Comparison, SchemeResult
from netres.retrofit.economics import USUAL_RATE, USUAL_YEARS, Economics, annuity
from netres.retrofit.measures import Scheme
from netres.risk.assessment import Assessment, StateSet
from netres.risk.estimates import Estimate


def scaled(estimate: Estimate, factor: float, plus: float = 0.0) -> Estimate:
    return Estimate(*(value * factor + plus for value in estimate))


def added(first: Estimate, second: Estimate) -> Estimate:
    """The limits are added too, since outage and repairs rise together."""
    return Estimate(*(a + b for a, b in zip(first, second, strict=True)))


@dataclass(frozen=True)
class Appraisal:
    """What is avoided each year, or in the one event."""

    economics: Economics
    cost: float
    outage_days: Estimate
    repairs: Estimate  # their cost, as is the next
    routine: float

    @property
    def benefit(self) -> Estimate:
        yearly = added(scaled(self.outage_days, self.economics.per_outage_day, self.routine), self.repairs)
        return scaled(yearly, self.economics.present)

    @property
    def ratio(self) -> Estimate:
        """For a single event, this and the net benefit are given that it happens at once."""
        return scaled(self.benefit, 1 / self.cost if self.cost else np.nan)

    @property
    def net(self) -> Estimate:
        return scaled(self.benefit, 1.0, -self.cost)

    @property
    def break_even_value(self) -> float:
        """Of a person-day. It is NaN if no outage is avoided."""
        lacking = self.cost / self.economics.present - self.repairs.value - self.routine
        person_days = self.outage_days.value * self.economics.population
        return max(lacking, 0.0) / person_days if person_days > 0 else np.nan

    @property
    def break_even_years(self) -> float:
        """For a single event: it pays if that comes more often than once in so many years."""
        return self.economics.annuity * max(self.ratio.value, 0.0)

    def columns(self) -> dict[str, float]:
        found = self.benefit.columns("benefit") | self.ratio.columns("benefit_cost_ratio")
        found |= self.net.columns("net_benefit")
        if self.economics.annual:
            return found | {"break_even_value": self.break_even_value}
        return found | {"break_even_years": self.break_even_years}


def appraise(
    economics: Economics,
    scheme: Scheme,
    check: StateSet,
    at_first: Assessment,
    followed: StateSet,
    in_time: Assessment,
) -> Appraisal:
    """`at_first` is the scheme's assessment on the check set, and `in_time` that on the states followed."""
    days, repairs = (
        states.sampling.total(states.today.metrics[metric] - found.metrics[metric])
        for states, found, metric in ((followed, in_time, OUTAGE_DAYS), (check, at_first, REPAIR_COST))
    )
    if not scheme.measures and in_time is followed.today:
        days = Estimate(0.0, 0.0, 0.0)
    return Appraisal(economics, scheme.cost, days, repairs, economics.routine(scheme.measures))


@dataclass(frozen=True)
class Advice:
    best: SchemeResult  # the best use of the budget
    objection: str | None  # why no retrofit is recommended in its place: "no gain" or "does not pay"


def advise(comparison: Comparison, appraisals: dict[str, Appraisal], annual: bool) -> Advice:
    """Doing nothing is always a candidate. `appraisals` is empty without [economics]."""
    best = comparison.best
    useful = [result for result in comparison.affordable if result.risk.reduction.value > 0]
    if not useful:
        return Advice(best, "no gain")
    if appraisals:
        richest = max(useful, key=lambda result: appraisals[result.scheme.name].net.value)
        if appraisals[richest.scheme.name].net.value > 0:
            return Advice(richest, None)
        return Advice(
            max(useful, key=lambda r: np.nan_to_num(appraisals[r.scheme.name].ratio.value)), "does not pay"
        )
    if comparison.plan.inputs.objective.metric == REPAIR_COST:
        saved = comparison.today.by_metric[REPAIR_COST].left.value - best.by_metric[REPAIR_COST].left.value
        if saved * (annuity(USUAL_RATE, USUAL_YEARS) if annual else 1.0) < best.scheme.cost:
            return Advice(best, "does not pay")
    return Advice(best, None)
