"""The optimiser against the best of all schemes, on networks small enough to work out every one."""

from functools import partial

import numpy as np

from benchmarks.common import show
from tests.retrofit.optimum import gap_of_search, random_case, series_case

SEEDS = range(100, 120)
KINDS = {
    "10 pipes": random_case,
    "16 pipes, heavier damage": partial(random_case, nodes=14, loops=3, breaks_per_km=0.15),
    "7 mains in up to 9 pieces each": series_case,
}


def gaps() -> dict[str, dict[str, float]]:
    found = {kind: np.array([gap_of_search(make(seed)) for seed in SEEDS]) for kind, make in KINDS.items()}
    return {
        kind: {"mean %": 100 * own.mean(), "worst %": 100 * own.max(), "over 3 %": np.sum(own > 0.03)}
        for kind, own in found.items()
    }


if __name__ == "__main__":
    show(f"Risk left beyond the best scheme's, over {len(SEEDS)} networks", gaps())
