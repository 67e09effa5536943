"""What may be bought: measures in their projects, their prices, and the budget."""

from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd

from netres.core import notes, streams
from netres.core.arrays import Index, Mask, Vector, coarse
from netres.core.errors import InputError, listing
from netres.io.cells import locate
from netres.io.table_files import read_rows
from netres.io.tables import read_table
from netres.network.model import Network
from netres.retrofit.measures import WITHIN, Measure, Project, Scheme, replacements
from netres.retrofit.projects.offers import Offers
from netres.retrofit.settings import NET_BENEFIT, RetrofitSettings

LEAST_PRICE = 1e-9  # stands in for a price of 0, wherever prices divide or weigh
_DEFAULT_BUDGET_FRACTION = 0.25
_ID_COLUMNS = ["pipe", "pipe_id", "id"]


@dataclass(frozen=True)
class Candidates:
    """A project is one measure, or a group of measures that are carried out together.

    Prices and the budget are in money, or else in metres of pipe.
    """

    measures: tuple[Measure, ...]
    pipe: Index  # per measure: the pipe whose scores it takes
    project: Index  # per measure
    tie_break: Vector  # per project: a seeded random number, from its pipes' ids alone
    measure_price: Vector
    forced: Mask  # per project
    barred: Mask
    budget: float
    in_money: bool

    @property
    def price(self) -> Vector:
        """Of each project."""
        return np.bincount(self.project, self.measure_price)

    def per_project(self, of_pipes: Vector) -> Vector:
        """The sum of a value over each project's pipes."""
        return np.bincount(self.project, of_pipes[self.pipe])

    def per_pipe(self, of_projects: Vector) -> Vector:
        """For each pipe, the sum of a value over the projects that work on it."""
        return np.bincount(self.pipe, of_projects[self.project])

    def scheme(self, name: str, projects: Mask) -> Scheme:
        return Scheme(name, tuple(compress(self.measures, projects[self.project])))

    def projects(self, order: Index) -> list[Project]:
        rows = np.split(np.argsort(self.project, kind="stable"), np.cumsum(np.bincount(self.project))[:-1])
        return [Project(tuple(self.measures[row] for row in rows[k]), bool(self.forced[k])) for k in order]

    def price_of(self, scheme: Scheme) -> float:
        return scheme.cost if self.in_money else scheme.length_m

    def ranked(self, score: Vector) -> Index:
        """The projects, best first, by values for each pipe. A group scores its mean, weighted by price.

        Ties fall in seeded random order.
        """
        score, weight = score[self.pipe], self.measure_price + LEAST_PRICE
        mean = np.bincount(self.project, score * weight) / np.bincount(self.project, weight)
        of_project = np.where(np.bincount(self.project) == 1, np.bincount(self.project, score), mean)
        return np.lexsort((self.tie_break, -coarse(of_project)))

    def buy(self, order: Index, budget: float, nested: bool = False, start: Mask | None = None) -> Mask:
        """The projects taken in order while they fit. A `nested` choice stops at the first that does not."""
        bought, price = (self.forced if start is None else start).copy(), self.price
        order = order[~bought[order] & ~self.barred[order]]
        left, slack = budget - price[bought].sum(), budget * (WITHIN - 1)
        surely = np.searchsorted(np.cumsum(price[order]), left + slack, side="right")
        bought[order[:surely]] = True
        left -= price[order[:surely]].sum()
        for project in () if nested else order[surely:][price[order[surely:]] <= left + slack]:
            if price[project] <= left + slack:
                bought[project], left = True, left - price[project]
        return bought


def named_pipes(given: list[str] | Path, network: Network, key: str) -> Mask:
    """Pipes from a list of ids, a table with a `pipe` column, or a file with one id on each line."""
    if "asset" in network.pipes:
        return _named_with_pieces(given, network, key)
    if isinstance(given, Path):
        rows, _ = read_rows(given, _ID_COLUMNS)
        if len(rows[0][1]) > 1 or rows[0][1][0].lower() in _ID_COLUMNS:
            found = read_table(given, {"pipe": _ID_COLUMNS}).locate(
                "pipe", network.pipes.index, "pipe", unique=False
            )
            return np.isin(np.arange(len(network.pipes)), found)
        given, key = [cell for _, cells in rows for cell in cells if cell], str(given)
    found = locate(given, network.pipes.index)
    if (found < 0).any():
        raise InputError(
            f"{key}: the network has no pipe {listing(np.array(given)[found < 0])}. "
            "Correct or remove the ids; "
            f"its own look like {listing(network.pipes.index[:3])}."
        )
    return np.isin(np.arange(len(network.pipes)), found)


def _named_with_pieces(given: list[str] | Path, network: Network, key: str) -> Mask:
    """The id that a pipe had before it was split names all of its pieces."""
    asset = network.pipes["asset"]
    ids = network.pipes.index.union(asset.unique(), sort=False)
    named = ids[named_pipes(given, replace(network, pipes=pd.DataFrame(index=ids)), key)]
    return network.pipes.index.isin(named) | asset.isin(named).to_numpy()


def list_candidates(
    settings: RetrofitSettings, network: Network, offers: Offers, seed: int, by_value: bool
) -> Candidates:
    """The first option on each pipe.

    With `by_value`, a budget that is a share is one of replacement value.
    """
    cost, whole_value = offers.first_cost, float(offers.replacement.sum())
    project, length_m = _projects(settings, network), network.column("length_m")
    forced, barred = (
        np.bincount(project, named_pipes(getattr(settings, key), network, f"retrofit.{key}")) > 0
        for key in ("include", "exclude")
    )
    if (both := (forced & barred)[project]).any():
        raise InputError(
            f"retrofit: pipes {listing(network.pipes.index[both])} are both included and excluded. "
            "Choose one."
        )
    if barred.all():
        raise InputError("retrofit.exclude: every pipe is excluded. Leave some to choose from.")
    fraction, in_money = (
        settings.budget_fraction or _DEFAULT_BUDGET_FRACTION,
        by_value or settings.budget is not None,
    )
    if settings.budget is None and settings.budget_fraction is None and settings.objective != NET_BENEFIT:
        notes.assume(
            f"The budget is {100 * fraction:g} % of the network's "
            f"{'replacement value' if by_value else 'length'}."
        )
    elif settings.budget is None and settings.budget_fraction is None:
        fraction = np.inf  # until it is known how much is worth spending
    elif settings.budget is None and by_value:
        notes.assume(
            "`budget_fraction` is a share of replacement value, so that schemes are compared at equal money."
        )
    pipe_keys = streams.text_keys(network.pipes.index)
    candidates = Candidates(
        measures=replacements(cost, length_m, offers.options[0]),
        pipe=np.arange(len(cost)),
        project=project,
        tie_break=np.bincount(project, streams.uniform(streams.keys(seed, "ties", pipe_keys))) % 1,
        measure_price=cost if in_money else length_m,
        forced=forced,
        barred=barred,
        budget=settings.budget or fraction * (whole_value if by_value else float(length_m.sum())),
        in_money=in_money,
    )
    require_enough(candidates, offers if settings.by_worth else None)
    return candidates


def _projects(settings: RetrofitSettings, network: Network) -> Index:
    """A number for each pipe. Those of one group share it, and a pipe in no group has its own."""
    column, rows = (
        settings.groups or ("group" if "group" in network.pipes else None),
        np.arange(len(network.pipes)),
    )
    if column is None:
        return rows
    labels = network.labels(column, "retrofit.groups")
    notes.assume(f"Pipes with the same '{column}' are replaced together.")
    return pd.factorize(np.where(labels == "", -1 - rows, pd.factorize(labels)[0]))[0]


def require_enough(candidates: Candidates, offers: Offers | None = None) -> None:
    """With `offers`, any of their options and facilities may be bought."""
    price, forced, budget = candidates.price, candidates.forced, candidates.budget
    if offers:
        price = price + np.min(
            [candidates.per_project(own - offers.first_cost) for own in offers.cost], axis=0
        )
    others = [project.cost for project in offers.facilities] if offers else []
    least = price[forced].sum() if forced.any() else np.append(price[~candidates.barred], others).min()
    if least > budget * WITHIN:
        key, unit = ("budget", "") if candidates.in_money else ("budget_fraction", " m")
        what = (
            "the pipes under `include` need"
            if forced.any()
            else f"the cheapest {'project' if offers else 'pipe'} needs"
        )
        raise InputError(
            f"retrofit.{key}: the budget of {budget:,.6g}{unit} is too small, since {what} "
            f"{least:,.6g}{unit}. Raise it."
        )
