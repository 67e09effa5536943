"""Hazard along a long line, which fails if any segment does (Faraji, Kiyono & Koike)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from netres.core import streams
from netres.core.arrays import Arrays, Index, Matrix, Vector, blocks
from netres.core.jit import kernel
from netres.core.runner import Runner
from netres.hazard.fields.simulation import SimulatedHazard, chance_of_exceeding

_FEWEST_DRAWS, _MOST_DRAWS = 512, 20_000  # of the within-event field, for each event
_DRAWS_IN_ALL = 1_000_000
_LARGEST_LN = 50  # keeps exp finite where the density is 0 anyway
_VECTOR = 64
_EVENTS_PER_BLOCK = 50


@kernel
def _least_eta(ln_limit: Matrix, ln_median: Vector, tau: Vector, residual: Matrix) -> Matrix:
    """Limits × draws: the between-event residual at which the first segment passes its limit."""
    least = np.full((len(ln_limit), residual.shape[1]), np.inf, dtype=np.float32)
    for limit in range(len(ln_limit)):
        row = least[limit]
        for segment in range(len(tau)):
            gap = np.float32(ln_limit[limit, segment] - ln_median[segment])
            scale, own = np.float32(1 / tau[segment]), residual[segment]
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
        shaking, sites = self.hazard.event_shaking(number), np.arange(len(self.hazard.sites))
        ln_median, spread = shaking.ln_median, shaking.spread
        assert spread is not None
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
            "conditional": density * np.exp(np.minimum(ln_median[:, None] + slope * gap, _LARGEST_LN)),
        }

    def _any_segment(self, number: int, ln_median: Vector) -> Vector:
        """Eq. 4.2. The within-event field is simulated, and the between-event residual integrated exactly."""
        hazard, event, count = self.hazard, self.hazard.events[number], len(ln_median)
        if event.conditioning is not None:
            draws = np.arange(self.draws)
            pgv = hazard.draw(np.full(self.draws, number), draws, draws).pgv_cm_s
            return np.array([(pgv > limit).any(axis=1).mean() for limit in self.limits])
        moments = hazard.site_shaking.moments(event)
        normals = streams.generator(hazard.draws.seed, "line", number).standard_normal(
            (self.draws // 2, count), dtype=np.float32
        )
        within = hazard.draws.field.correlate(normals).T * moments.phi[0, :, None].astype(np.float32)
        tau = np.maximum(moments.tau[0], 1e-9)
        antithetic = np.ascontiguousarray(np.hstack([within, -within]))
        return ndtr(-_least_eta(np.log(self.limits), ln_median, tau, antithetic)).mean(axis=1, dtype=float)


def _draws_per_event(events: int) -> int:
    """Errors average out over events, so each of many needs fewer draws. They come in whole vectors."""
    return _VECTOR * int(np.clip(_DRAWS_IN_ALL / events, _FEWEST_DRAWS, _MOST_DRAWS) // _VECTOR)


@dataclass(frozen=True)
class LineHazard:
    """Rates of exceedance. The three for the whole line have one value for each case of limits."""

    points: Matrix  # segments × levels
    conditional_pgv_cm_s: Matrix  # segments × levels: given that level at the main site
    correlated: Vector
    fully_correlated: Vector
    independent: Vector


def line_hazard(
    hazard: SimulatedHazard, levels: Vector, limits: Matrix, main: int, runner: Runner
) -> LineHazard:
    """`limits` is cases × segments: the PGV at which each segment fails."""
    events = len(hazard.events)
    task = LineBlock(hazard, levels, limits, main, _draws_per_event(events))
    sums = ("points", "density", "conditional", "fully_correlated", "correlated", "independent")
    found = runner.gather(
        task, blocks(np.arange(events), _EVENTS_PER_BLOCK), "Hazard along the line", add=sums
    )
    least, most = found["fully_correlated"], found["independent"]
    return LineHazard(
        points=found["points"],
        conditional_pgv_cm_s=found["conditional"] / np.where(found["density"] > 0, found["density"], np.nan),
        # Positive correlation puts the true value between the bounds. Simulation error must not take it out.
        correlated=np.clip(found["correlated"], least, most),
        fully_correlated=least,
        independent=most,
    )
