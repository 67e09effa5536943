"""From a [retrofit] table to schemes, and to the tables that compare them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from netres.core import notes, streams
from netres.core.arrays import Index, Mask, Vector
from netres.core.errors import InputError
from netres.hazard.maps import Catalogue
from netres.network.model import Network
from netres.performance.service import Performance
from netres.retrofit import renewal
from netres.retrofit.budget import Market, Scheme, market, named_pipes
from netres.retrofit.comparison import Comparison
from netres.retrofit.objective import Objective, objective
from netres.retrofit.optimiser import optimise
from netres.retrofit.problem import Problem
from netres.retrofit.scores import Scores
from netres.retrofit.settings import RetrofitSettings
from netres.risk.costs import Costs


@dataclass(frozen=True)
class Brief:
    """The [retrofit] table, checked against the network before any long work."""

    settings: RetrofitSettings
    names: list[str]
    market: Market
    objective: Objective
    own: dict[str, Mask]
    indices: pd.DataFrame | None  # for renewal

    @property
    def budgets(self) -> list[float]:
        """Those of the frontier: multiples of the budget, between the forced pipes and everything."""
        price, budget = self.market.price, self.market.budget
        least, most = price[self.market.forced].sum(), price[~self.market.barred].sum()
        return sorted(
            {budget} | {float(min(m * budget, most)) for m in self.settings.frontier if m * budget >= least}
        )


def brief(
    settings: RetrofitSettings,
    network: Network,
    performance: Performance | None,
    catalogue: Catalogue,
    costs: Costs,
) -> Brief:
    names: list[str] = list(settings.schemes)
    needs_graph = [
        n for n in names if n == "betweenness" or (n == "renewal" and settings.renewal.betweenness)
    ]
    if network.graph is None and needs_graph:
        if settings.given("schemes"):
            raise InputError(
                f"retrofit.schemes: '{needs_graph[0]}' needs pipes with end nodes or lines. "
                "Add them, or drop it."
            )
        names.remove("betweenness")
    found = market(settings, network, costs.replacement)
    own = {name: named_pipes(pipes, network, f"retrofit.own.{name}") for name, pipes in settings.own.items()}
    for name, pipes in own.items():
        if (spent := found.pipe_price[pipes].sum() / found.budget) > 1 + 1e-9:
            notes.warn(f"Your scheme '{name}' takes {spent:.0%} of the budget. It is compared as it stands.")
    if settings.new_material is None:
        notes.assume(
            "A replaced pipe cannot be damaged. Set `new_material` to give it a repair rate of its own."
        )
    indices = renewal.condition_and_impact(network.pipes, settings.renewal) if "renewal" in names else None
    return Brief(settings, names, found, objective(settings, performance, catalogue), own, indices)


@dataclass(frozen=True)
class Plan:
    orders: dict[str, Index]  # of lots
    columns: dict[str, Vector]  # for the pipe table


def make_plan(problem: Problem, brief: Brief, search_model: Performance | None) -> Plan:
    settings, market = brief.settings, brief.market
    scores, tie_break = (
        Scores(problem, settings.tppf_threshold),
        streams.generator(problem.seed, "ties").random(len(market.pipe_price)),
    )
    orders, columns = {}, {}
    for name in brief.names:
        if name == "optimised":
            beyond = [budget for budget in brief.budgets if budget > market.budget]
            orders[name] = order = optimise(problem, search_model, settings.effort, beyond)
            columns[name] = np.bincount(
                order, 1 - np.arange(len(order)) / len(market.price), len(market.price)
            )[market.lot_of_pipe]
            continue
        if brief.indices is not None and name == "renewal":
            between = scores.betweenness if settings.renewal.betweenness else np.zeros(len(tie_break))
            columns |= {key: values.to_numpy() for key, values in brief.indices.items()}
            columns[name] = renewal.renewal_index(brief.indices, between, settings.renewal)
            columns["renewal_action"] = np.where(
                columns[name] >= settings.renewal.threshold, "replace", "repair"
            )
        else:
            columns[name] = getattr(scores, name)
        orders[name] = market.ranked(columns[name], tie_break)
    # Scores that were only ingredients of others are reported too.
    return Plan(
        orders,
        columns
        | {name: vars(scores)[name] for name in ("tppf", "raw", "betweenness") if name in vars(scores)},
    )


def schemes_at(plan: Plan, brief: Brief, budget: float, length_m: Vector, costs: Costs) -> list[Scheme]:
    market = brief.market
    chosen = {
        name: market.buy(order, budget, nested=name == "optimised")[market.lot_of_pipe]
        for name, order in plan.orders.items()
    }
    return [priced(name, pipes, length_m, costs) for name, pipes in chosen.items()]


def priced(name: str, pipes: Mask, length_m: Vector, costs: Costs) -> Scheme:
    return Scheme(name, pipes, float(length_m[pipes].sum()), float(costs.replacement[pipes].sum()))


def frontier(
    plan: Plan, brief: Brief, comparison: Comparison, length_m: Vector, costs: Costs
) -> pd.DataFrame:
    market, nothing = brief.market, np.zeros(len(length_m), dtype=bool)
    points = [(0.0, priced(name, nothing, length_m, costs)) for name in plan.orders]
    points += [
        (budget, scheme)
        for budget in brief.budgets
        for scheme in schemes_at(plan, brief, budget, length_m, costs)
    ]
    points += [
        (float(market.pipe_price[pipes].sum()), priced(name, pipes, length_m, costs))
        for name, pipes in brief.own.items()
    ]
    whole = market.pipe_price.sum() or np.nan
    rows = [
        {"scheme": scheme.name, "budget": budget, "budget_fraction": budget / whole} | comparison.row(scheme)
        for budget, scheme in points
    ]
    return pd.DataFrame(rows).sort_values(["scheme", "budget"], kind="stable", ignore_index=True)


def programme(
    order: Index, scheme: Scheme, market: Market, pipes: pd.DataFrame, costs: Costs
) -> pd.DataFrame:
    """The ranked list: the scheme's own pipes, then those that come next."""
    bought = market.per_lot(scheme.pipes) > 0
    order = order[~market.barred[order]]
    order = order[np.lexsort((~market.forced[order], ~bought[order]))]
    rank = np.bincount(order, 1 + np.arange(len(order)), len(bought)).astype(int)[market.lot_of_pipe]
    table = (
        pipes[["length_m", "diameter_m", "material"]]
        .assign(cost=costs.replacement, within_budget=scheme.pipes)
        .reset_index()
    )
    table.insert(0, "rank", rank)
    table = table[rank > 0].sort_values("rank", kind="stable")
    return table.assign(
        cumulative_length_m=table["length_m"].cumsum(), cumulative_cost=table["cost"].cumsum()
    )


def recommended(schemes: pd.DataFrame, differences: pd.DataFrame, affordable: list[str]) -> str:
    """`optimised`, unless a scheme within the budget is really better; without it, the one that
    leaves least risk.
    """
    risk = schemes.set_index("scheme")["risk"].drop("base")
    best = str(risk[affordable or list(risk.index)].idxmin())
    pair = differences[
        differences["scheme"].isin([best, "optimised"]) & differences["other"].isin([best, "optimised"])
    ]
    return "optimised" if "optimised" in risk and not pair["real"].any() else best
