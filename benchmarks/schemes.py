"""Outage days that the optimised scheme leaves for equal money, against the rankings and against itself when
it is aimed at the first moment. Name networks to run only those.
"""

import sys
from typing import Any

import pandas as pd

from benchmarks.common import show
from benchmarks.planning import Planning

HISTORIES = {  # on firm ground, and on failing ground, where each takes far longer
    "ctown": (1200, 250),
    "alameda": (600, 200),
    "ky4": (400, 120),
    "ky10": (300, 100),
    "example": (150, 80),
}
FRACTIONS = (0.02, 0.1, 0.25)
RANKINGS = ("combined", "raw", "risk", "diameter", "betweenness")


def compare(planning: Planning, fraction: float) -> dict[str, Any]:
    schemes = [planning.for_first_moment(fraction), *(planning.ranked(name, fraction) for name in RANKINGS)]
    own, others = planning.days(planning.optimised(fraction)), {s.name: planning.days(s) for s in schemes}
    left = {name: planning.left(days) for name, days in ({"optimised": own} | others).items()}
    rivals = {"combined": ["combined"], "best ranking": RANKINGS, "first moment": ["first moment"]}
    ratios = {
        f"of {label}": left["optimised"] / min(left[n] for n in names) for label, names in rivals.items()
    }
    worse = sum(planning.sampling.difference(own - days).low > 0 for days in others.values())
    return left | ratios | {"really worse than": worse}


if __name__ == "__main__":
    rows = {}
    for name in sys.argv[1:] or HISTORIES:
        for ground in (False, True):
            planning = Planning(name, ground, HISTORIES[name][ground])
            case = name + ", failing ground" * ground
            found = {f"{case}, {fraction:.0%}": compare(planning, fraction) for fraction in FRACTIONS}
            show("The share of outage days that is left", found)
            rows |= found
    table = pd.DataFrame(rows.values())
    means = {f"{f:.0%}": table[k :: len(FRACTIONS)].mean().to_dict() for k, f in enumerate(FRACTIONS)}
    show("On average", means | {"all": table.mean().to_dict()})
