"""Hazard along a long line, which fails if any segment does (Faraji, Kiyono & Koike)."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from netres.core import streams
from netres.core.arrays import Arrays, Index, Matrix, Vector
from netres.core.jit import kernel
from netres.core.settings import LonLat, Positive, Settings
from netres.hazard.settings import ScenarioHazard
from netres.hazard.simulation import SimulatedHazard, chance_of_exceeding
from netres.hazard.strain import StrainSettings

_DRAWS = 20_000


class RecordSettings(ScenarioHazard):
    kind: Literal["scenario"] = "scenario"


class LinkSettings(Settings):
    segment_km: Positive = 2.0
    pgv_cm_s: Annotated[list[Positive], Field(min_length=1)] = [
        2,
        3,
        5,
        7,
        10,
        15,
        20,
        30,
        40,
        50,
        70,
        100,
        150,
        200,
        300,
    ]
    main_site: LonLat | None = None
    strain: StrainSettings | None = None
    records: RecordSettings | None = None


@kernel
def _least_eta(ln_limit: Matrix, ln_median: Vector, tau: Vector, residual: Matrix) -> Matrix:
    """Limits × draws: the between-event residual at which the first segment passes its limit."""
    least = np.full((len(ln_limit), residual.shape[1]), np.inf, dtype=np.float32)
    for limit in range(len(ln_limit)):
        row = least[limit]
        for segment in range(len(tau)):
            gap, scale, own = (
                np.float32(ln_limit[limit, segment] - ln_median[segment]),
                np.float32(1 / tau[segment]),
                residual[segment],
            )
            for draw in range(len(row)):
                row[draw] = min(row[draw], (gap - own[draw]) * scale)
    return least


@dataclass(frozen=True)
class LineBlock:
    """Sums over some events, weighted by their rates. The hazard's sites are the line's segments."""

    hazard: SimulatedHazard
    levels: Vector
    limits: Matrix  # cases × segments: the PGV at which each segment fails
    main: int
    draws: int

    def __call__(self, events: Index) -> Arrays:
        totals: Arrays = {}
        for number in events:
            for name, values in self._event(int(number)).items():
                totals[name] = totals.get(name, 0.0) + self.hazard.events[number].rate * values
        return totals

    def _event(self, number: int) -> Arrays:
        ground, event, sites = (
            self.hazard.ground,
            self.hazard.events[number],
            np.arange(len(self.hazard.sites)),
        )
        ln_median, spread = ground.ln_median(event)[0, sites], event.conditioning or ground.residuals(event)
        sigma = np.sqrt(np.maximum(spread.variance(sites), 1e-24))
        each = ndtr((ln_median - np.log(self.limits)) / sigma)
        fully, independent = each.max(axis=1), -np.expm1(np.log1p(-np.minimum(each, 1 - 1e-16)).sum(axis=1))
        # Eq. 3.3 and 3.4: each event weighs as its density at the main site's level.
        gap = np.log(self.levels) - ln_median[self.main]
        density = np.exp(-0.5 * (gap / sigma[self.main]) ** 2) / sigma[self.main]
        slope = spread.covariance(sites, sites[[self.main]]) / sigma[self.main] ** 2
        return {
            "points": chance_of_exceeding(ln_median, sigma, self.levels),
            "fully_correlated": fully,
            "independent": independent,
            "correlated": self._any_segment(number, ln_median),
            "density": density,
            "conditional": density * np.exp(np.minimum(ln_median[:, None] + slope * gap, 50)),
        }

    def _any_segment(self, number: int, ln_median: Vector) -> Vector:
        """Eq. 4.2.

        The within-event field is simulated, and the between-event residual is integrated exactly.
        """
        hazard, event, count = self.hazard, self.hazard.events[number], len(ln_median)
        if event.conditioning is not None:
            draws = np.arange(self.draws)
            pgv = hazard.draw(np.full(self.draws, number), draws, draws)[0]
            return np.array([(pgv > limit).any(axis=1).mean() for limit in self.limits])
        moments = hazard.ground.moments(event)
        normals = streams.generator(hazard.seed, "line", number).standard_normal(
            (self.draws // 2, count), dtype=np.float32
        )
        within = hazard.field.correlate(normals).T * moments.phi[0, :, None].astype(np.float32)
        tau = np.maximum(moments.tau[0], 1e-9)
        return ndtr(
            -_least_eta(
                np.log(self.limits), ln_median, tau, np.ascontiguousarray(np.hstack([within, -within]))
            )
        ).mean(axis=1, dtype=float)


def draws_per_event(events: int) -> int:
    """Errors average out over events, so each of many needs fewer draws."""
    return 64 * int(np.clip(50 * _DRAWS / events, 512, _DRAWS) // 64)
