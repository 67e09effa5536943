"""A random order, to show what the others gain."""

from netres.core import palette, streams
from netres.core.arrays import Vector
from netres.retrofit.problem import RetrofitProblem
from netres.retrofit.rankings.base import Ranking, by_score


def at_random(problem: RetrofitProblem) -> Vector:
    return streams.uniform(
        streams.keys(problem.seed, "random", streams.text_keys(problem.network.pipes.index))
    )


RANKING = Ranking("random", "Random", palette.GREY, ":", by_score(at_random))
