"""The optimiser's order."""

import numpy as np

from netres.core import palette
from netres.retrofit.choices import list_choices
from netres.retrofit.gains.choosing import choose_valuer
from netres.retrofit.measures import AssetKind
from netres.retrofit.optimiser.learning import round_trials
from netres.retrofit.optimiser.search import ROUNDS, optimise
from netres.retrofit.problem import RetrofitProblem
from netres.retrofit.rankings.base import Ranked, Ranking

_SOLVES_PER_TRIAL = 0.7  # a trial starts from a nearly right solution


def rank(problem: RetrofitProblem) -> Ranked:
    """A pipe's score falls from 1 with its place in the order. It is 0 if the pipe is not worth a place."""
    if portfolio := problem.portfolio:
        of_pipes = np.zeros(len(problem.network.pipes))
        for place, project in enumerate(portfolio.projects):
            of_pipes[project.rows if project.kind == AssetKind.PIPE else []] = 1 - place / len(
                portfolio.projects
            )
        return Ranked(np.empty(0, dtype=int), of_pipes, portfolio=portfolio)
    market, projects = list_choices(problem.candidates, problem.pipe_order), len(problem.candidates.forced)
    frontier = [budget / problem.candidates.budget for budget in problem.budgets]
    order = market.project[
        optimise(problem, market.choices, choose_valuer(problem, market.choices), frontier).site
    ]
    score = np.bincount(order, 1 - np.arange(len(order)) / projects, projects)
    return Ranked(order, problem.candidates.per_pipe(score))


RANKING = Ranking(
    "optimised",
    "Optimised",
    palette.BLUE,
    "-",
    rank,
    keys=("effort",),
    solves=lambda pipes, settings: _SOLVES_PER_TRIAL * ROUNDS * round_trials(pipes, settings.effort),
    nested=True,
)
