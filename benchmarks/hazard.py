"""Ground-motion maps against dense Cholesky sampling, and the correlation on 100,000 sites."""

from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.common import alone, seconds, show
from netres.core.arrays import blocks
from netres.core.runner import Runner
from netres.damage.sampling import block_size
from netres.hazard.kinds import KINDS
from netres.hazard.kinds.base import Request
from netres.hazard.maps import Sites
from netres.io.geodata import space_km
from netres.study.settings import read_study
from tests.builders import FAULTS, scenario


def sites_of(count: int) -> Sites:
    """About 500 m apart."""
    offset = np.random.default_rng(0).uniform(-0.5, 0.5, (2, count)) * np.sqrt(count) * 0.005
    return Sites.without_pipes(-121.9 + offset[0], 37.32 + offset[1])


def maps(count: int, settings: dict[str, Any]) -> dict[str, Any]:
    """From reading the sources to the last map, keeping only 300 sites' values."""
    sites, found = sites_of(count), {}

    def work() -> None:
        given = read_study({"hazard": settings}).hazard
        hazard = KINDS[given.kind].simulate(given, sites, Request(seed=1))
        ids = blocks(np.arange(len(hazard.catalogue.rate)), block_size(count))
        found.update(
            Runner(2).gather(lambda block: {"pgv": hazard.maps(block).pgv_cm_s[:, :300].copy()}, ids)
        )

    row = {"seconds": seconds(work), "maps": str(len(found["pgv"]))}
    if settings.get("kind") == "scenario":
        distance = cdist(*[space_km(sites.lon[:300], sites.lat[:300])] * 2)
        error = np.corrcoef(np.log(found["pgv"]).T) - (0.256**2 + 0.25 * np.exp(-3 * distance / 25.7)) / (
            0.256**2 + 0.25
        )
        row["correlation bias"] = max(
            abs(error[(distance > low) & (distance < 2 * low)].mean()) for low in (1, 2, 4, 8, 16)
        )
    return row


def dense(count: int, draws: int) -> dict[str, Any]:
    """The residual fields alone, as they are usually drawn."""
    sites = sites_of(count)
    points = space_km(sites.lon, sites.lat)

    def work() -> None:
        factor = np.linalg.cholesky(np.exp(-3 * cdist(points, points) / 25.7))
        Runner(2).gather(
            lambda k: {"first": (factor @ np.random.default_rng(k).standard_normal((count, 500)))[0].copy()},
            range(draws // 500),
        )

    return {"seconds": seconds(work), "maps": str(draws)}


if __name__ == "__main__":
    alone(maps, 50, scenario())  # so that no row pays for compiling
    rows = {
        "3,000 sites": alone(maps, 3000, scenario(maps=1000)),
        "3,000 sites, dense": alone(dense, 3000, 1000),
        "5,000 sites, faults": alone(maps, 5000, {"file": FAULTS, "float_step_km": 0.76}),
        "5,000 sites, dense": alone(dense, 5000, 25_000),
        "100,000 sites": alone(maps, 100_000, scenario(maps=1000)),
    }
    show("Maps on two cores", rows)
