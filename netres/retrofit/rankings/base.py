"""What a ranking is."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from netres.core.arrays import Index, Vector
from netres.network.model import Network
from netres.retrofit.problem import RetrofitProblem
from netres.retrofit.projects.portfolio import Portfolio
from netres.retrofit.settings import RetrofitSettings
from netres.risk.assessment import StateSet
from netres.risk.costs import Costs


@dataclass(frozen=True)
class Ranked:
    order: Index  # of projects, most urgent first
    score: Vector  # per pipe; higher is more urgent
    details: dict[str, Vector] = field(default_factory=dict)  # further columns for the pipe table
    portfolio: Portfolio | None = None  # in place of `order`, where it chooses among options too


@dataclass(frozen=True, eq=False)
class Ranking:
    name: str  # under `schemes`, and in tables
    label: str
    colour: str
    dash: str  # a matplotlib line style
    # It is given the problem, then the score of each ranking in `uses`.
    rank: Callable[..., Ranked]
    uses: Callable[[RetrofitSettings], list["Ranking"]] = lambda settings: []
    keys: tuple[str, ...] = ()  # of [retrofit], that it reads and that have no effect unless it is used
    needs_graph: bool = False  # whether pipes must have end nodes
    # Refuses input that it cannot rank, before any long work.
    check: Callable[[Network, RetrofitSettings], object] = lambda network, settings: None
    # Its work on this many pipes, as a number of states solved. `netres check` estimates time from it.
    solves: Callable[[int, RetrofitSettings], float] = lambda pipes, settings: 0.0
    # A nested order stops at the first project that does not fit, so that a larger budget only adds to it.
    nested: bool = False
    # Further tables for the results folder, by name.
    tables: Callable[[Ranked, Network, Costs, StateSet], dict[str, pd.DataFrame]] = lambda *given: {}

    def with_ingredients(self, settings: RetrofitSettings) -> list["Ranking"]:
        """The rankings that must be worked out for this one, ending with itself."""
        return [*(found for used in self.uses(settings) for found in used.with_ingredients(settings)), self]


def by_score(score: Callable[..., Vector]) -> Callable[..., Ranked]:
    """A `rank` function, from one that takes the same arguments and scores each pipe."""

    def rank(problem: RetrofitProblem, *used: Vector) -> Ranked:
        values = score(problem, *used)
        return Ranked(problem.candidates.ranked(values), values)

    return rank
