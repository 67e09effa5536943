"""How many states a study needs, and which of its figures they cannot resolve."""

import math

import numpy as np

from netres.core import notes
from netres.core.errors import listing
from netres.performance.metrics import Metric
from netres.risk.assessment import StateSet
from netres.risk.estimates import Z
from netres.risk.losses import Loss

_ROUND_STATES = 1000
_ROUGH = 2.5  # times the precision that was asked for: a mean with a wider interval is not resolved
_FEW_STATES_BAND = 4  # the ratio of a rate's two limits, when it rests on about ten states
_FEW_MAPS = 50


def states_needed(pilot: StateSet, metric: Metric, precision: float) -> float:
    """For the mean's interval to be within this share of it. Infinite if damage is seen but does no harm."""
    added, sampling = pilot.today.added(metric).middle, pilot.sampling
    if not (mean := abs(np.sum(sampling.rate * added))):
        return math.inf if sampling.unseen_rate else 0.0
    states = len(added) * sampling.variance(added).of_states * (Z / (precision * mean)) ** 2
    return _ROUND_STATES * math.ceil(states / _ROUND_STATES)


def warn_of_unresolved(
    check: StateSet, loss: Loss, precision: float, sampled_maps: int | None, key: str = "damage.check_states"
) -> None:
    """`sampled_maps` is the size of the baseline, if that is itself a random sample.

    `key` sets the states.
    """
    metric, mean, sampling = loss.metric, loss.mean, check.sampling
    if not sampling.unseen_rate:  # nothing can be damaged
        return
    if sampled_maps is not None and sampled_maps < _FEW_MAPS:
        notes.warn(
            f"There are only {sampled_maps} maps of shaking. That is too few to show rare, strong shaking, "
            "so even the intervals are rough. Use more maps."
        )
    added = check.today.added(metric).middle
    variance, name = sampling.variance(added), metric.label.lower()
    remedy = "Use more maps." if variance.of_maps > variance.of_states else f"Raise `{key}`."
    if not added.any():
        notes.warn(f"No simulated state adds to {name}, so only an upper limit is known for it. {remedy}")
    elif (margin := Z * np.sqrt(variance.total)) > _ROUGH * precision * abs(mean.value):
        share = margin / abs(mean.value) if mean.value else math.inf
        notes.warn(f"The expected {name} is uncertain by {share:.0%} from sampling alone. {remedy}")
    values = check.today.metrics[metric]
    bands = {years: sampling.exceedance(values, level.value) for years, level in loss.return_levels.items()}
    if rough := [f"{years:,}" for years, band in bands.items() if band.high > _FEW_STATES_BAND * band.low]:
        notes.warn(
            f"Too few states are rare enough to resolve {name} at return periods of {listing(rough)} years. "
            f"Use more maps, and raise `{key}`."
        )
