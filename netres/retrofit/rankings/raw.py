"""Risk achievement worth (Wu & Baker 2017): the harm that each pipe does when it alone breaks."""

import numpy as np

from netres.core import notes, palette
from netres.core.arrays import Index, Vector
from netres.damage.states import DamageSet, given_damage, undamaged
from netres.performance.probing.choosing import choose_prober
from netres.performance.probing.local import LARGE_PIPES
from netres.performance.probing.running import probe
from netres.performance.probing.variations import Variations
from netres.performance.service import Performance
from netres.retrofit.problem import RetrofitProblem
from netres.retrofit.rankings.base import Ranking, by_score

_DECIMALS = 9  # further digits are rounding, which would break ties unfairly
_SOLVES_PER_PIPE = 1 / 3  # a single break is quick to solve
_BLOCK_PIPES = 1000
_LABEL = "RAW: each pipe broken"


def _breaks(pipes: Index) -> DamageSet:
    count = len(pipes)
    return given_damage(count, np.arange(count), pipes, np.zeros(count), np.ones(count, dtype=bool))


def _by_district(problem: RetrofitProblem, performance: Performance) -> Vector:
    """It is NaN where a break is not solved."""
    prober, count = choose_prober(performance, problem.score_metric, 1.0), len(problem.network.pipes)
    pipes, of = np.argsort(prober.district(np.arange(count)), kind="stable"), np.arange(count) // _BLOCK_PIPES
    sound, none = undamaged().take(np.zeros(of[-1] + 1, dtype=int)), np.zeros(count, dtype=np.int64)
    variations = Variations(sound, np.zeros(len(sound)), of, _breaks(pipes), none, none[:0])
    before, after = probe(prober, variations, count, problem.assessor.runner, _LABEL)
    return (after - before[of])[np.argsort(pipes)]


def raw(problem: RetrofitProblem) -> Vector:
    """The rise in the metric. The paper divides by the undamaged value, which is often 0."""
    performance, found = problem.assessor.performance, np.full(len(problem.network.pipes), np.nan)
    if performance and len(found) >= LARGE_PIPES and performance.used.engine != "epanet":
        found = _by_district(problem, performance)
    if len(pipes := np.flatnonzero(np.isnan(found))):
        whole = problem.assessor.assess(_breaks(pipes), _LABEL)
        if whole.service and (unsolved := np.sum(~whole.service.solved)):
            notes.warn(f"{unsolved:,} single breaks did not converge; their RAW is a lower bound.")
        found[pipes] = whole.added(problem.score_metric).low
    return found.round(_DECIMALS)


RANKING = Ranking(
    "raw", "RAW", palette.RED, "--", by_score(raw), solves=lambda pipes, settings: pipes * _SOLVES_PER_PIPE
)
