"""Forming a study's projects, and choosing among them. Nothing here sees the check set."""

from dataclasses import dataclass, replace

import numpy as np

from netres.core import notes
from netres.core.arrays import Index, Vector
from netres.retrofit.candidates import Candidates, require_enough
from netres.retrofit.choices import list_choices
from netres.retrofit.gains.choosing import choose_valuer
from netres.retrofit.inputs import RetrofitInputs
from netres.retrofit.measures import WITHIN
from netres.retrofit.optimiser.search import optimise, worth_at_first
from netres.retrofit.problem import RetrofitProblem
from netres.retrofit.projects.forming import in_runs, margin_of
from netres.retrofit.projects.offers import Offers
from netres.retrofit.projects.portfolio import Portfolio
from netres.retrofit.rankings import optimised
from netres.retrofit.rankings.raw import raw
from netres.study.inputs import Inputs


@dataclass(frozen=True)
class Prepared:
    retrofit: RetrofitInputs
    problem: RetrofitProblem


def prepare(inputs: Inputs, problem: RetrofitProblem) -> Prepared:
    """Gather pipes into runs, choose the optimiser's portfolio, and settle the budget, as the study asks."""
    retrofit = inputs.retrofit
    assert retrofit
    _warn_of_weak_material(inputs, problem)
    candidates, portfolio = _runs(inputs, problem) if retrofit.settings.projects else problem.candidates, None
    offers = (
        retrofit.offers if retrofit.settings.by_worth and optimised.RANKING in retrofit.rankings else None
    )
    require_enough(candidates, offers)
    if offers:
        portfolio = _portfolio(replace(problem, candidates=candidates), offers)
        candidates = replace(candidates, budget=portfolio.budget)
        if (
            len(retrofit.rankings) > 1
            and candidates.price[candidates.forced].sum() > portfolio.budget * WITHIN
        ):
            notes.warn(
                "The other schemes spend more than 'optimised', since they give the pipes under `include` "
                "the first of the `options`. For equal money, list the cheapest first."
            )
    retrofit = replace(retrofit, candidates=candidates, portfolio=portfolio)
    return Prepared(
        retrofit, replace(problem, candidates=candidates, budgets=retrofit.budgets, portfolio=portfolio)
    )


def _portfolio(problem: RetrofitProblem, offers: Offers) -> Portfolio:
    market = list_choices(problem.candidates, problem.pipe_order, offers)
    valuer = choose_valuer(problem, market.choices)
    found = optimise(problem, market.choices, valuer, problem.settings.further_budgets)
    projects = list(map(market.project_at, found.site.tolist(), found.option.tolist()))
    return Portfolio(projects, found.chosen, found.budget)


def _runs(inputs: Inputs, problem: RetrofitProblem) -> Candidates:
    assert inputs.retrofit and problem.settings.projects
    candidates, offers = problem.candidates, inputs.retrofit.offers
    value, cost = (
        _worth_in_time(problem, offers) if problem.settings.by_worth else _first_moment_worth(problem)
    )
    margin = margin_of(value, cost, candidates.budget)
    if problem.in_money and (value > cost).any():
        margin = max(margin, 1.0)
    limits, segments = problem.settings.projects, _segments(inputs)
    return in_runs(candidates, offers, inputs.network, limits, segments, value, cost, margin, problem.seed)


def _segments(inputs: Inputs) -> Index:
    """A project may end wherever these differ: at a valve or, in a sewer, at any manhole."""
    pipes, graph = len(inputs.network.pipes), inputs.network.graph
    if graph and graph.drains:
        return np.arange(pipes)
    return inputs.follower.plan.pipes.segment if inputs.follower else np.zeros(pipes, dtype=int)


def _first_moment_worth(problem: RetrofitProblem) -> tuple[Vector, Vector]:
    per_repair = problem.objective.metric.per_repair
    harm = per_repair(problem.assessor.assets) if per_repair else raw(problem)
    return problem.design.repairs_avoided * harm, problem.candidates.measure_price


def _worth_in_time(problem: RetrofitProblem, offers: Offers) -> tuple[Vector, Vector]:
    """For each pipe, the worth and the cost of the option that gives most for its cost."""
    market = list_choices(problem.candidates, problem.pipe_order, replace(offers, facilities=[]))
    pipes, value, cost = market.choices.pipes, np.zeros(len(offers.first_cost)), offers.first_cost.copy()
    ratio, option = worth_at_first(problem, market.choices, choose_valuer(problem, market.choices))
    cost[pipes.member] = market.pipe_price[pipes.member, option[pipes.owner]]
    value[pipes.member] = ratio[pipes.owner] * cost[pipes.member]
    return value, cost


def _warn_of_weak_material(inputs: Inputs, problem: RetrofitProblem) -> None:
    assert inputs.retrofit
    today, *renewed = (mean.sum(axis=(0, 1)) for mean in problem.design.means)
    for material, new in zip(inputs.retrofit.offers.materials, renewed, strict=False):
        other = (inputs.network.column("material") != material) & (today > 0)
        if other.any() and new[other].sum() >= today[other].sum():
            notes.warn(
                f"Under this study's repair rate, {material} is no better than the pipes that it would "
                "replace. Choose another new material, or another `repair_rate`."
            )
