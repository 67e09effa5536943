"""Choosing among projects, of which those on one site exclude each other."""

from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd

from netres.core.arrays import Index, Mask, Vector, coarse
from netres.core.errors import InputError
from netres.retrofit.measures import WITHIN, Project

_TINY = 1e-300


@dataclass(frozen=True)
class Portfolio:
    """One project for each site, most urgent first. Those that are `chosen` lead."""

    projects: list[Project]
    chosen: int
    budget: float  # that they were chosen for

    def bought(self, budget: float) -> list[Project]:
        """For another budget: the projects in order, passing over any that no longer fit."""
        if budget == self.budget:
            return self.projects[: self.chosen]
        left, taken = budget * WITHIN, []
        for project in self.projects:
            taken.append(project.cost <= left)
            left -= project.cost * taken[-1]
        return list(compress(self.projects, taken))


def _steps(site: Index, cost: Vector, worth: Vector) -> list[tuple[float, int, int]]:
    """Each step from a site's option (-1 for none) to a better one, with its added worth per cost."""
    steps, order = [], np.argsort(site, kind="stable")
    for options in np.split(order, np.flatnonzero(np.diff(site[order])) + 1):
        for after in options.tolist():
            for before in [-1, *options.tolist()]:
                more_worth, more_cost = (
                    v[after] - (v[before] if before >= 0 else 0.0) for v in (worth, cost)
                )
                if more_worth > 0 and (before < 0 or more_cost > 0):
                    steps.append((float(coarse(more_worth / (more_cost + _TINY))), before, after))
    return sorted(steps, key=lambda step: -step[0])


def _choose(
    site: Index, cost: Vector, worth: Vector, forced: Mask, budget: float, least_ratio: float
) -> Index:
    """The greedy answer to a multiple-choice knapsack. A forced site starts with its cheapest option."""
    held = np.full(site.max() + 1, -1)
    dearest_first = np.flatnonzero(forced)[np.argsort(-cost[forced], kind="stable")]
    held[site[dearest_first]] = dearest_first
    left, steps = budget * WITHIN - cost[held[held >= 0]].sum(), _steps(site, cost, worth)
    for _ in range(np.bincount(site).max()):  # a step that came too early may be open in the next pass
        for ratio, before, after in steps:
            more_cost = cost[after] - (cost[before] if before >= 0 else 0.0)
            if ratio >= least_ratio and held[site[after]] == before and more_cost <= left:
                held[site[after]], left = after, left - more_cost
    return held[held >= 0]


def choose_portfolio(
    offered: list[Project], site: Index, worth: Vector, budget: float | None, must_pay: bool
) -> Portfolio:
    """With `must_pay`, only what is worth its cost is bought, and the portfolio's budget is what that takes.

    If nothing is, it is the best use of the budget or, with no budget, the one best project.
    """
    if not offered:
        raise InputError("retrofit: nothing is left to choose from. Exclude fewer pipes, or lower `least_m`.")
    cost, forced = np.array([p.cost for p in offered]), np.array([p.forced for p in offered])
    least = pd.Series(cost).groupby(site).min()[np.unique(site[forced])].sum() or cost.min()
    if budget and least > budget * WITHIN:
        what = "the pipes under `include` need" if forced.any() else "the cheapest project needs"
        raise InputError(
            f"retrofit.budget: the budget of {budget:,.6g} is too small, since {what} {least:,.6g}. Raise it."
        )
    ratio = coarse(worth / (cost + _TINY))
    chosen = _choose(site, cost, worth, forced, budget or np.inf, float(must_pay))
    if must_pay and not len(chosen):
        chosen = _choose(site, cost, worth, forced, budget or cost[np.argmax(ratio)], 0.0)
    best_first = np.argsort(-ratio, kind="stable")
    rest = best_first[~np.isin(site[best_first], site[chosen]) & (worth[best_first] > 0)]
    rest = rest[np.sort(np.unique(site[rest], return_index=True)[1])]
    chosen = chosen[np.lexsort((-ratio[chosen], ~forced[chosen]))]
    spent = float(cost[chosen].sum()) if must_pay and len(chosen) else budget or float(cost.min())
    return Portfolio([offered[k] for k in np.append(chosen, rest)], len(chosen), spent)
