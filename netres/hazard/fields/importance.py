"""Choosing, from a great many ruptures, the earthquakes that get a map.

A rupture is drawn more often the likelier it is to shake the sites hard, and its between-event residual is
drawn high more often than low. Each map's rate undoes both, so that any sum over the maps is unbiased.
"""

from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.special import ndtr, ndtri

from netres.core import streams
from netres.core.arrays import Arrays, Index, Matrix, Vector, offsets, stratified
from netres.hazard.fields.prediction import Predictor
from netres.hazard.gmm.base import Context
from netres.hazard.sources.ruptures import Ruptures
from netres.hazard.sources.source_model import Region

# All of these are netres's own choices. They change how precise the maps are, never what they add up to.
_LN_LEVELS = np.log(np.geomspace(1, 200, 8))  # of PGV in cm/s
_LEAST_SIGMA = 0.7  # one model stands for all of its region's, so its scatter is widened
_RAREST_RATE = 1e-4  # levels that are rarer than this get no more attention
_BY_RATE = 0.1  # the share of the maps that follow the rates alone, which bounds their weights
_SHIFTED, _SHIFT = (
    0.7,
    1.0,
)  # the share of between-event residuals that are drawn about a higher mean; that mean
_LATTICE = np.sqrt([2, 3, 5, 7])  # multiples of these, less their whole parts, fill four dimensions evenly


@dataclass(frozen=True)
class Earthquakes:
    """One for each map. The rate of its rupture is the map's."""

    ruptures: Ruptures
    region: Index
    model: Index  # among the region's
    sign: Vector  # of the shift of its median
    eta: Vector  # PGV's between-event residual

    def rate_of_rupture(self) -> Vector:
        """What each stands for whatever its between-event residual."""
        return self.ruptures.rate * _favour(self.eta)

    def arrays(self) -> Arrays:
        return self.ruptures.arrays() | {field.name: getattr(self, field.name) for field in fields(self)[1:]}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Earthquakes":
        return cls(Ruptures.from_arrays(arrays), *(arrays[field.name] for field in fields(cls)[1:]))


def _favour(eta: Vector) -> Vector:
    """How many times more often a between-event residual is drawn than it occurs."""
    return 1 - _SHIFTED + _SHIFTED * np.exp(_SHIFT * eta - _SHIFT**2 / 2)


def rough_chances(region: Region, predictor: Predictor, at: Context) -> Matrix:
    """Ruptures × levels: about how likely each is to exceed each level of PGV, at a site taken at random."""
    model = max(region.models, key=lambda branch: branch[1])[0]
    ln_median, tau, phi = predictor(model, "PGV", at).astype(np.float32)
    sigma = np.maximum(np.hypot(tau, phi), _LEAST_SIGMA)
    return np.column_stack(
        [ndtr((ln_median - np.float32(level)) / sigma).mean(axis=1) for level in _LN_LEVELS]
    )


def _chance_of_drawing(rate: Vector, chances: Matrix) -> Vector:
    """That which gives the least sum of squared relative errors over the levels, mixed with the rates."""
    exceeded = np.array([rate @ column for column in chances.T])
    rarest = min(_RAREST_RATE, rate.sum() / 25)
    wanted = rate * np.sqrt(
        chances @ (np.maximum(exceeded, rarest) / rarest).astype(np.float32) ** -2 + 1e-30
    )
    return _BY_RATE * rate / rate.sum() + (1 - _BY_RATE) * wanted / wanted.sum()


def _pick(weights: Vector, level: Vector) -> Index:
    total = np.cumsum(weights)
    return np.searchsorted(total, level * total[-1], side="right")


def draw_earthquakes(
    batches: list[tuple[int, Ruptures]], chances: Matrix, regions: list[Region], count: int, seed: int
) -> Earthquakes:
    """`batches` has each one's region. `chances` are the rough ones of all their ruptures in turn."""
    rng = streams.generator(seed, "earthquakes")
    rate = np.concatenate([ruptures.rate for _, ruptures in batches])
    chance = _chance_of_drawing(rate, chances)
    drawn = stratified(chance, count, rng)
    first = offsets(np.array([len(ruptures) for _, ruptures in batches]))
    batch = np.searchsorted(first, drawn, side="right") - 1
    parts = [batches[k][1].take(drawn[batch == k] - first[k]).compact() for k in np.unique(batch)]
    region = np.array([number for number, _ in batches])[batch]

    of_model, of_sign, of_mean, of_eta = ((rng.random(4) + np.arange(count)[:, None] * _LATTICE) % 1).T
    model, sign = np.empty(count, dtype=int), np.empty(count)
    for number, own in enumerate(regions):
        if (rows := region == number).any():
            model[rows] = _pick(np.array([weight for _, weight in own.models]), of_model[rows])
            sign[rows] = np.take(own.spread.signs, _pick(np.array(own.spread.weights), of_sign[rows]))
    eta = ndtri(np.clip(of_eta, 1e-12, 1 - 1e-12)) + _SHIFT * (of_mean < _SHIFTED)

    ruptures = replace(Ruptures.joined(parts), rate=rate[drawn] / (count * chance[drawn] * _favour(eta)))
    order = np.lexsort((ruptures.magnitude, model, region))  # so that a block of maps needs few models
    return Earthquakes(ruptures.take(order), region[order], model[order], sign[order], eta[order])
