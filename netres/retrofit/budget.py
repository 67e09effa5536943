"""What may be bought: pipes in their groups, their prices, and the budget."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.arrays import Index, Mask, Vector
from netres.core.errors import InputError, listing
from netres.io.cells import locate
from netres.io.table_files import read_rows
from netres.io.tables import read_table
from netres.network.model import Network
from netres.retrofit.settings import RetrofitSettings

_ID_COLUMNS = ["pipe", "pipe_id", "id"]


@dataclass(frozen=True)
class Scheme:
    name: str
    pipes: Mask
    length_m: float
    cost: float


@dataclass(frozen=True)
class Market:
    """A lot is a pipe, or a group of pipes that are replaced together. Prices are money or metres."""

    lot_of_pipe: Index
    pipe_price: Vector
    forced: Mask  # per lot
    barred: Mask
    budget: float
    in_money: bool

    @property
    def price(self) -> Vector:
        return self.per_lot(self.pipe_price)

    def per_lot(self, values: Vector) -> Vector:
        return np.bincount(self.lot_of_pipe, values)

    def ranked(self, score: Vector, tie_break: Vector) -> Index:
        """The lots, best first. A group scores the mean of its pipes, weighted by price."""
        weight = self.pipe_price + 1e-9
        alone = np.bincount(self.lot_of_pipe) == 1
        of_lot = np.where(alone, self.per_lot(score), self.per_lot(score * weight) / self.per_lot(weight))
        return np.lexsort((tie_break[np.unique(self.lot_of_pipe, return_index=True)[1]], -of_lot))

    def buy(self, order: Index, budget: float, nested: bool = False, start: Mask | None = None) -> Mask:
        """The lots taken in order while they fit. A `nested` choice stops at the first that does not."""
        bought, price = (self.forced if start is None else start).copy(), self.price
        order = order[~bought[order] & ~self.barred[order]]
        left = budget - price[bought].sum()
        surely = np.searchsorted(np.cumsum(price[order]), left * (1 + 1e-12), side="right")
        bought[order[:surely]] = True
        left -= price[order[:surely]].sum()
        for lot in () if nested else order[surely:][price[order[surely:]] <= left]:
            if price[lot] <= left:
                bought[lot], left = True, left - price[lot]
        return bought


def named_pipes(given: list[str] | Path, network: Network, key: str) -> Mask:
    """Pipes from a list of ids, a table with a `pipe` column, or a file with one id on each line."""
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


def market(settings: RetrofitSettings, network: Network, cost: Vector) -> Market:
    column = settings.groups or ("group" if "group" in network.pipes else None)
    labels = network.labels(column, "retrofit.groups") if column else np.full(len(cost), "")
    lot = pd.factorize(np.where(labels == "", -1 - np.arange(len(cost)), pd.factorize(labels)[0]))[0]
    if column:
        notes.assume(f"Pipes with the same '{column}' are replaced together.")
    forced, barred = (
        np.bincount(lot, named_pipes(getattr(settings, key), network, f"retrofit.{key}")) > 0
        for key in ("include", "exclude")
    )
    if (both := (forced & barred)[lot]).any():
        raise InputError(
            f"retrofit: pipes {listing(network.pipes.index[both])} are both included and excluded. "
            "Choose one."
        )
    if settings.budget is None and settings.budget_fraction is None:
        notes.assume("The budget is 25 % of the network's length.")
    price = network.column("length_m") if settings.budget is None else cost
    budget = settings.budget or (settings.budget_fraction or 0.25) * float(price.sum())
    found = Market(lot, price, forced, barred, budget, settings.budget is not None)
    key, unit = ("budget", "") if found.in_money else ("budget_fraction", " m")
    least = found.price[forced].sum() if forced.any() else found.price[~barred].min(initial=np.inf)
    if barred.all():
        raise InputError("retrofit.exclude: every pipe is excluded. Leave some to choose from.")
    if least > budget * (1 + 1e-12):
        what = "the pipes under `include` need" if forced.any() else "the cheapest pipe needs"
        raise InputError(
            f"retrofit.{key}: the budget of {budget:,.6g}{unit} is too small, since {what} "
            f"{least:,.6g}{unit}. Raise it."
        )
    return found
