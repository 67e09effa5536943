"""The theoretical pipe participation factor: how likely a pipe is to be damaged when service is worst."""

import numpy as np

from netres.core import notes, palette
from netres.core.arrays import Vector, weighted_quantile
from netres.retrofit.problem import RetrofitProblem
from netres.retrofit.rankings.base import Ranking, by_score

_HIGH_DISRUPTION = 0.75  # by default, the worst quarter by rate of the states that are disrupted at all
_NO_DISRUPTION = 1e-9


def _threshold(values: Vector, rate: Vector, given: float | None) -> float:
    """The value from which a state's disruption is high."""
    if given is not None:
        if (values >= given).any():
            return given
        notes.warn(f"No design state reaches tppf_threshold = {given:g}, so the default threshold is used.")
    worse = values > values.min() + _NO_DISRUPTION
    return float(
        weighted_quantile(values[worse], rate[worse], _HIGH_DISRUPTION) if worse.any() else values.min()
    )


def tppf(problem: RetrofitProblem) -> Vector:
    """Per metre of pipe (Wu & Baker 2017, eq. 6)."""
    design, metric, given = problem.design, problem.score_metric, problem.settings.tppf_threshold
    values, rate = problem.today.metrics[metric].middle, design.sample.today.rate
    threshold = _threshold(values, rate, given)
    disrupted = values >= threshold
    if threshold != given:
        notes.assume(
            f"TPPF counts the {disrupted.sum():,} design states with {metric.name} of {threshold:.3g} "
            "or more."
        )
    of_map = np.bincount(design.row_of_state, rate * disrupted)
    damage_probability = -np.expm1(-design.means[0].sum(axis=0))
    return np.einsum("m,mp->p", of_map / of_map.sum(), damage_probability) / problem.network.column(
        "length_m"
    )


RANKING = Ranking("tppf", "TPPF", palette.GREEN, "--", by_score(tppf), keys=("tppf_threshold",))
