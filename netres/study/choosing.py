"""Forming a study's projects, and choosing among them. Nothing here sees the check set."""

from dataclasses import dataclass, replace

import numpy as np

from netres.core import notes
from netres.core.arrays import Index, Vector
from netres.retrofit.candidates import require_enough
from netres.retrofit.inputs import RetrofitInputs
from netres.retrofit.problem import RetrofitProblem
from netres.retrofit.projects.forming import in_runs, margin_of, offered_projects
from netres.retrofit.projects.portfolio import Portfolio, choose_portfolio
from netres.retrofit.projects.worth import Exposure, Worth, estimate_worth, exposure
from netres.retrofit.rankings import optimised
from netres.retrofit.rankings.raw import raw
from netres.retrofit.settings import NET_BENEFIT
from netres.study.inputs import Inputs
from netres.study.recovery import Following

_SEARCH_STATES = 2000


@dataclass(frozen=True)
class Prepared:
    retrofit: RetrofitInputs
    problem: RetrofitProblem
    worth: Worth | None  # where outage is valued


def prepare(inputs: Inputs, problem: RetrofitProblem, following: Following | None) -> Prepared:
    """Gather pipes into runs, choose the optimiser's portfolio, and settle the budget, as the study asks."""
    retrofit = inputs.retrofit
    assert retrofit
    settings, worth, exposed = retrofit.settings, None, None
    _warn_of_weak_material(inputs, problem)
    if following and (settings.by_worth or inputs.economics):
        states = problem.fresh_states(_SEARCH_STATES)
        exposed = exposure(
            states, inputs.hazard, inputs.damage, following.strong_maps, states.sample.today.rate
        )
        first_loss = raw(replace(problem, objective=replace(problem.objective, metric=inputs.main_metric)))
        worth = estimate_worth(
            problem, following.outlook, states, exposed, first_loss, retrofit.offers.facilities
        )
        exposed = _in_tail(exposed, worth, problem)
    chooser = _Chooser(inputs, worth, exposed) if settings.by_worth and worth and exposed else None
    if settings.projects:
        value, cost = chooser.best_options() if chooser else _first_moment_worth(problem)
        margin = margin_of(value, cost, problem.candidates.budget)
        if settings.objective == NET_BENEFIT and (value > cost).any():
            margin = max(margin, 1.0)
        runs = in_runs(
            problem.candidates,
            retrofit.offers,
            inputs.network,
            settings.projects,
            _segments(inputs),
            value,
            cost,
            margin,
            problem.seed,
        )
        retrofit = replace(retrofit, candidates=runs)
    chooser = chooser if optimised.RANKING in retrofit.rankings else None
    if not chooser:
        require_enough(retrofit.candidates)
    portfolio = chooser.portfolio(retrofit) if chooser else None
    if portfolio:
        retrofit = replace(retrofit, candidates=replace(retrofit.candidates, budget=portfolio.budget))
    problem = replace(problem, candidates=retrofit.candidates, budgets=retrofit.budgets, portfolio=portfolio)
    return Prepared(retrofit, problem, worth)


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


def _in_tail(exposed: Exposure, worth: Worth, problem: RetrofitProblem) -> Exposure:
    """With a `return_period`, only the maps whose expected outage is rarer than that count."""
    days = worth.of_today(exposed)
    return replace(exposed, rate=exposed.rate * (days >= problem.objective.threshold(days, exposed.rate)))


@dataclass(frozen=True)
class _Chooser:
    inputs: Inputs
    worth: Worth
    exposed: Exposure

    @property
    def _in_money(self) -> bool:
        return bool(self.inputs.study.need("retrofit").objective == NET_BENEFIT)

    def _value(self, days: Vector, repairs: Vector, routine: Vector | float) -> Vector:
        """In the objective's own terms."""
        economics, rate = self.inputs.economics, self.exposed.rate
        if economics and self._in_money:
            return economics.present * (economics.per_outage_day * (rate @ days) + rate @ repairs + routine)
        return rate @ days

    def best_options(self) -> tuple[Vector, Vector]:
        """For each pipe, the worth and the cost of the option that gives most for its cost."""
        assert self.inputs.retrofit
        offers, economics = self.inputs.retrofit.offers, self.inputs.economics
        value = np.array(
            [
                self._value(
                    *self.worth.of_pipes(self.exposed, k), economics.routine_saving[k] if economics else 0.0
                )
                for k in range(len(offers.options))
            ]
        )
        best = (
            np.argmax(value / (offers.cost + 1e-9) - np.isinf(offers.cost) * 1e30, axis=0),
            np.arange(value.shape[1]),
        )
        return value[best], offers.cost[best]

    def portfolio(self, retrofit: RetrofitInputs) -> Portfolio:
        offered, site = offered_projects(retrofit.candidates, retrofit.offers)
        economics, budget = self.inputs.economics, retrofit.candidates.budget
        routine = np.array([economics.routine(project.measures) for project in offered]) if economics else 0.0
        value = self._value(*self.worth.of_projects(self.exposed, offered), routine)
        return choose_portfolio(offered, site, value, budget if budget < np.inf else None, self._in_money)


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
