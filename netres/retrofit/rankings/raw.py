"""Risk achievement worth (Wu & Baker 2017): the harm that each pipe does when it alone breaks."""

import numpy as np

from netres.core import notes, palette
from netres.core.arrays import Vector
from netres.damage.states import given_damage
from netres.retrofit.problem import RetrofitProblem
from netres.retrofit.rankings.base import Ranking, by_score

_DECIMALS = 9  # further digits are rounding, which would break ties unfairly
_SOLVES_PER_PIPE = 1 / 3  # a single break is quick to solve


def raw(problem: RetrofitProblem) -> Vector:
    """The rise in the metric. The paper divides by the undamaged value, which is often 0."""
    pipes = np.arange(len(problem.network.pipes))
    breaks = given_damage(len(pipes), pipes, pipes, np.zeros(len(pipes)), np.ones(len(pipes), dtype=bool))
    found = problem.assessor.assess(breaks, "RAW: each pipe broken")
    if found.service and (unsolved := np.sum(~found.service.solved)):
        notes.warn(f"{unsolved:,} single breaks did not converge; their RAW is a lower bound.")
    return found.added(problem.score_metric).low.round(_DECIMALS)


RANKING = Ranking(
    "raw", "RAW", palette.RED, "--", by_score(raw), solves=lambda pipes, settings: pipes * _SOLVES_PER_PIPE
)
