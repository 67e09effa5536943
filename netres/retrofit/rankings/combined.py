"""The mean of a pipe's ranks by TPPF and by RAW (Wu & Baker 2017)."""

from scipy.stats import rankdata

from netres.core import palette
from netres.core.arrays import Vector, coarse
from netres.retrofit.problem import RetrofitProblem
from netres.retrofit.rankings import raw, tppf
from netres.retrofit.rankings.base import Ranking, by_score


def combined(problem: RetrofitProblem, by_tppf: Vector, by_raw: Vector) -> Vector:
    """Our reading of their eq. 8, which is lost from the text. Ties take their mean rank."""
    return 1 - (rankdata(-coarse(by_tppf)) + rankdata(-coarse(by_raw))) / (2 * len(by_tppf))


RANKING = Ranking(
    "combined",
    "Combined",
    palette.ORANGE,
    "-",
    by_score(combined),
    uses=lambda settings: [tppf.RANKING, raw.RANKING],
)
