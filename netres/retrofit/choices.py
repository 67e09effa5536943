"""What the optimiser chooses among: sites, each with options that exclude each other.

A site is a pipe, a group or run of pipes, or a project on a tank or pump station. A choice is an array that
holds an option's number for each site, or NONE.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from netres.core.arrays import Index, Mask, Matrix, Vector, offsets, spans
from netres.damage.states import DamageSet, Sample
from netres.retrofit.candidates import Candidates
from netres.retrofit.measures import AssetKind, Measure, Project, Replacement, StandbyPower
from netres.retrofit.projects.offers import Offers

NONE = -1


@dataclass(frozen=True)
class Sets:
    """Sets of pipes or of sites, laid end to end."""

    count: Index
    member: Index

    def __len__(self) -> int:
        return len(self.count)

    @cached_property
    def start(self) -> Index:
        return offsets(self.count)

    @property
    def owner(self) -> Index:
        """For each member, its set."""
        return np.repeat(np.arange(len(self)), self.count)

    def __getitem__(self, row: int) -> Index:
        return self.member[self.start[row] : self.start[row + 1]]

    def take(self, rows: Index) -> "Sets":
        return Sets(self.count[rows], self.member[spans(self.start[rows], self.count[rows])])

    def then(self, other: "Sets") -> "Sets":
        return Sets(np.append(self.count, other.count), np.append(self.member, other.member))

    def renumbered(self) -> tuple[Index, "Sets"]:
        """The distinct members, and the same sets of places among those."""
        distinct, place = np.unique(self.member, return_inverse=True)
        return distinct, Sets(self.count, place)

    def matrix(self, members: int) -> csr_array:
        return csr_array((np.ones(len(self.member)), self.member, self.start), shape=(len(self), members))

    def sums(self, values: Matrix) -> Matrix:
        """`values` has a row for each possible member."""
        return self.matrix(len(values)) @ values

    def united(self, parts: "Sets") -> "Sets":
        """Each member is a row of `parts`, and gives way to that row's own members."""
        count = np.bincount(self.owner, parts.count[self.member], len(self)).astype(np.int64)
        return Sets(count, parts.take(self.member).member)


def sets_of(rows: list[Index]) -> Sets:
    return Sets(np.array([len(row) for row in rows], np.int64), np.concatenate([[], *rows]).astype(np.int64))


@dataclass(frozen=True)
class Choices:
    """The sites on pipes come first, in an order that their ids decide. Those on facilities have no pipes."""

    pipes: Sets
    options: list[Replacement]
    price: Matrix  # sites × options; inf where one is not offered. A facility has only the first
    forced: Mask
    facilities: list[Project]

    def __len__(self) -> int:
        return len(self.price)

    @property
    def first_facility(self) -> int:
        return len(self) - len(self.facilities)

    @property
    def least(self) -> Index:
        """The forced sites, each with its cheapest option."""
        return np.where(self.forced, self.price.argmin(axis=1), NONE)

    def spent(self, held: Index) -> float:
        return float(self.price[held != NONE, held[held != NONE]].sum())

    def _held_facilities(self, held: Index) -> list[Project]:
        return [self.facilities[k] for k in np.flatnonzero(held[self.first_facility :] != NONE)]

    def damage(self, held: Index, sample: Sample) -> DamageSet:
        of_members = held[self.pipes.owner]
        for number, option in enumerate(self.options):
            if len(rows := self.pipes.member[of_members == number]):
                sample = option.apply(sample, rows)
        for project in self._held_facilities(held):
            sample = project.option.apply(sample, project.rows)
        return sample.today

    def powered(self, held: Index) -> Index:
        """The facilities that are given standby power."""
        rows = [p.rows for p in self._held_facilities(held) if isinstance(p.option, StandbyPower)]
        return sets_of(rows).member


def _with_facilities(
    pipes: Sets, options: list[Replacement], price: Matrix, forced: Mask, facilities: list[Project]
) -> Choices:
    of_facilities = np.full((len(facilities), len(options)), np.inf)
    of_facilities[:, 0] = [project.cost for project in facilities]
    pipes = Sets(np.pad(pipes.count, (0, len(facilities))), pipes.member)
    forced = np.pad(forced, (0, len(facilities)))
    return Choices(pipes, options, np.vstack([price, of_facilities]), forced, facilities)


@dataclass(frozen=True)
class Market:
    """Choices, and what they stand for among the study's candidates."""

    choices: Choices
    candidates: Candidates
    project: Index  # per site on pipes
    pipe_price: Matrix  # pipes × options, each with its share of any fixed cost

    def project_at(self, site: int, option: int) -> Project:
        choices, measures = self.choices, self.candidates.measures
        if site >= choices.first_facility:
            return choices.facilities[site - choices.first_facility]
        rows, bought = np.sort(choices.pipes[site]).tolist(), choices.options[option]
        prices = self.pipe_price[rows, option].tolist()
        return Project(
            tuple(
                Measure(measures[row].asset, bought, price, measures[row].length_m)
                for row, price in zip(rows, prices, strict=True)
            ),
            bool(choices.forced[site]),
        )


def list_choices(candidates: Candidates, pipe_order: Index, offers: Offers | None = None) -> Market:
    """With no `offers`, there is only the candidates' own option."""
    project = np.argsort(candidates.tie_break, kind="stable")
    project = project[~candidates.barred[project]]
    member = pipe_order[np.argsort(candidates.project[pipe_order], kind="stable")]
    pipes, price = (
        Sets(np.bincount(candidates.project), member).take(project),
        candidates.measure_price[:, None],
    )
    options, facilities = (offers.options, offers.facilities) if offers else ([Replacement()], [])
    price = price + (offers.cost - offers.first_cost).T if offers else price
    choices = _with_facilities(pipes, options, pipes.sums(price), candidates.forced[project], facilities)
    return Market(choices, candidates, project, price)


def as_choices(projects: list[Project], options: list[Replacement]) -> tuple[Choices, Index, Index]:
    """Each project as a site of its own. Also gives each project's site and option."""
    on_pipes = np.array([project.kind == AssetKind.PIPE for project in projects])
    order = np.argsort(~on_pipes, kind="stable")
    piped, facilities = ([projects[k] for k in rows] for rows in np.split(order, [on_pipes.sum()]))
    price = np.outer([project.cost for project in piped], np.ones(len(options)))
    choices = _with_facilities(
        sets_of([project.rows for project in piped]), options, price, np.zeros(len(piped), bool), facilities
    )
    option: Vector = np.array(
        [p.option.material if isinstance(p.option, Replacement) else 0 for p in projects]
    )
    return choices, np.argsort(order), option
