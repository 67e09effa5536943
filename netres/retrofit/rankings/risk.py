"""Repairs avoided times the harm of a break, for each unit of the budget."""

import numpy as np

from netres.core import palette
from netres.core.arrays import Vector
from netres.retrofit.candidates import LEAST_PRICE
from netres.retrofit.problem import RetrofitProblem
from netres.retrofit.rankings import raw
from netres.retrofit.rankings.base import Ranking, by_score


def risk(problem: RetrofitProblem, by_raw: Vector) -> Vector:
    price = np.bincount(problem.candidates.pipe, problem.candidates.measure_price)
    return problem.design.repairs_avoided * by_raw / np.maximum(price, LEAST_PRICE)


RANKING = Ranking("risk", "Risk", palette.SKY, "-", by_score(risk), uses=lambda settings: [raw.RANKING])
