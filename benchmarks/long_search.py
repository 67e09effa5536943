"""How much is left to gain: the optimiser against a long search, whose every trial is a whole history."""

import sys
import time
from dataclasses import dataclass

import numpy as np

from benchmarks.common import show
from benchmarks.planning import Planning
from netres.core.arrays import Vector
from netres.performance.probing.variations import Prober, Variations
from netres.recovery.outages import Outlook
from netres.retrofit.choices import list_choices
from netres.retrofit.gains.first_moment import ServiceValuer
from netres.retrofit.measures import Scheme, scheme_of
from netres.retrofit.optimiser.search import optimise

CASES = [("modena", False), ("ctown", False)]
FRACTION, EFFORT, HISTORIES = 0.1, 0.5, 800


@dataclass(frozen=True)
class HistoryProber(Prober):
    outlook: Outlook

    def values(self, variations: Variations) -> tuple[Vector, Vector]:
        damage = variations.in_full()
        found = self.outlook((damage, np.zeros(len(damage), dtype=bool)))
        return variations.parted(
            np.where(found["high"] < 1.1 * found["low"] + 0.01, found["low"], np.nan)[:, 0]
        )


def long_search(planning: Planning, fraction: float, effort: float) -> Scheme:
    problem = planning.problem(fraction, effort=effort)
    market = list_choices(problem.candidates, problem.pipe_order)
    valuer = ServiceValuer(problem, market.choices, HistoryProber(planning.following.outlook.native_only()))
    found = optimise(problem, market.choices, valuer, [])
    return scheme_of("long", map(market.project_at, found.site[: found.chosen], found.option))


def gap(name: str, ground: bool) -> dict[str, float]:
    planning, row, days = Planning(name, ground, HISTORIES), {}, []
    searches = {"optimiser": planning.optimised, "long search": lambda f: long_search(planning, f, EFFORT)}
    for label, search in searches.items():
        start, scheme = time.process_time(), search(FRACTION)
        row[f"{label}, CPU s"] = time.process_time() - start
        days.append(planning.days(scheme))
        row[f"{label} leaves"] = planning.left(days[-1])
    return row | planning.sampling.reduction(*days).columns("left to gain")


if __name__ == "__main__":
    cases = [case for case in CASES if case[0] in sys.argv[1:] or not sys.argv[1:]]
    rows = {name + ", failing ground" * ground: gap(name, ground) for name, ground in cases}
    show("The share of outage days, at 10 % of the replacement value", rows)
