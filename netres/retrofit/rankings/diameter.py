"""Repairs avoided per km, times the diameter: a rule of thumb that needs no hydraulics."""

from netres.core import palette
from netres.core.arrays import Vector
from netres.retrofit.problem import RetrofitProblem
from netres.retrofit.rankings.base import Ranking, by_score


def diameter(problem: RetrofitProblem) -> Vector:
    length_km = problem.network.column("length_m") / 1000
    return problem.design.repairs_avoided / length_km * problem.network.column("diameter_m")


RANKING = Ranking("diameter", "Diameter", palette.GREEN, "-", by_score(diameter))
