"""The search: a greedy choice by gain for its price, measured again as it grows, and then improved.

The answer is one order. The study's budget is settled first. Each smaller budget of the frontier then gets
the best part of that, and each larger one the best addition to it.
"""

from dataclasses import dataclass, replace

import numpy as np

from netres.core.arrays import Index, Vector, coarse
from netres.retrofit.choices import NONE, Choices
from netres.retrofit.gains.base import Valuer
from netres.retrofit.gains.outage import OutageGauge
from netres.retrofit.measures import WITHIN
from netres.retrofit.optimiser.contest import ByHistories, ByStates, ByTrials, Contest, Lead
from netres.retrofit.optimiser.exchanges import Alternative, alternatives
from netres.retrofit.optimiser.knapsack import Knapsack, Packed, Room
from netres.retrofit.optimiser.learning import Learner, Memory
from netres.retrofit.problem import RetrofitProblem

_STAGES = (0.06, 0.15, 0.3, 0.45, 0.6, 0.8, 1.0)  # shares of the budget
_BEYOND = (1.5, 2.5)  # multiples of it, up to which the order is still measured again
_FIRST_ROUNDS, _SWAP_ROUNDS, _MINOR_ROUND = 2.0, 3, 0.5
_EXCHANGES, _VERIFICATIONS = 6, 3  # the most contests, by trials and by histories
_CONTEST_WORK, _TRIAL_PIPES = 1.2e7, 100  # pipes × trials in a contest; a trial costs as many more pipes
_HISTORY_TRIALS, _FEWEST_HISTORIES = 40, 100  # a contest has one history in place of so many trials
_HIGH_STAKE = 0.05  # of a scheme's gain
_MINOR_WORK = 0.25  # of a contest's, for each further budget
ROUNDS = _FIRST_ROUNDS + len(_STAGES) + _SWAP_ROUNDS + 4 * _MINOR_ROUND  # about, in all


@dataclass(frozen=True)
class Found:
    site: Index  # most urgent first
    option: Index
    chosen: int  # how many of them the study's budget buys
    budget: float  # the study's or, for a net benefit, what is worth spending


class _Search:
    def __init__(self, problem: RetrofitProblem, choices: Choices, valuer: Valuer) -> None:
        self.choices, self.learner = choices, Learner(problem, choices, valuer)
        self.trials = problem.settings.effort * _CONTEST_WORK / (len(problem.pipe_order) + _TRIAL_PIPES)
        self.turn = np.where(choices.forced, -1.0, np.inf)  # per site: when it was first bought
        terms = valuer.tail_terms(self.learner.rng)
        self.by_states = ByStates(terms) if terms else None
        self.chains: list[Index] = []
        self.stages: list[tuple[float, Memory]] = []  # what was spent, and what was known then

    def _note(self, knapsack: Knapsack, packed: Packed) -> None:
        turn = self.turn[self.turn < np.inf].max(initial=0) + 1 + np.arange(len(packed.taken))
        rows = knapsack.steps.row[packed.taken]
        bought = knapsack.sites.take(rows)
        np.minimum.at(self.turn, bought.member, turn[bought.owner])
        for row in rows[rows >= len(self.choices)]:
            self.chains.append(knapsack.sites[row])
            self.learner.bought_together(knapsack.sites[row], knapsack.gain[row])

    def grow(self, held: Index, room: Room, target: float, rounds: float) -> Index:
        """Buy until this much is spent. A purchase may pass that, if it is within the budget."""
        spent = self.choices.spent(held)
        if spent < target and rounds:
            stage = replace(room, budget=target, floor=held, largest=room.budget)
            among = room.open_sites & ((held == NONE) | (room.offered.sum(axis=1) > 1))
            self.learner.learn(held, among, stage, held, rounds)
            self.stages.append((spent, self.learner.memory))
        knapsack = self.learner.knapsack()
        packed = knapsack.pack(room, held, target - spent if target < room.budget else np.inf)
        self._note(knapsack, packed)
        return packed.held

    def _swap(self, held: Index, room: Room, rounds: float) -> Index:
        """Measure bought and unbought sites alike, given the rest of the scheme, and buy again."""
        self.learner.learn(held, room.open_sites, room, room.floor, rounds)
        knapsack = self.learner.knapsack()
        found = max(
            alternatives(knapsack, held, room, [], 1), key=lambda own: float(coarse(np.array(own.gain)))
        ).held
        return self._adopt(found, room)

    def settle(self, held: Index, room: Room, swaps: int, rounds: float, work: float) -> Index:
        """Swap by the gains; then, where purchases are large, by a contest of whole schemes."""
        earlier: list[Index] = []
        for _ in range(swaps):
            earlier = [*earlier[:1], held]
            held = self._swap(held, room, rounds)
        for _ in range(_EXCHANGES):
            others = [own.held for own in self._alternatives(held, room, 2)]
            lead = self.by_states or ByTrials(self.choices, self.learner.gauge, self.learner.rng)
            contest = self._contest(lead, room)
            if (
                len(others) < 2
                or (better := contest.winner(held, earlier + others, work * self.trials)) is held
            ):
                break
            held, earlier = self._adopt(better, room), []
            self.learner.learn(held, room.open_sites, room, room.floor, _MINOR_ROUND)
        return self._verify(held, room, work * self.trials / _HISTORY_TRIALS)

    def _verify(self, held: Index, room: Room, histories: float) -> Index:
        """A sketch may be wrong about a main, so whole histories judge the changes with most at stake."""
        if not isinstance(gauge := self.learner.gauge, OutageGauge):
            return held
        lead, whole = (
            ByHistories(gauge, self.learner.rng),
            self.learner.gain[held != NONE, held[held != NONE]].sum(),
        )
        for _ in range(_VERIFICATIONS if histories >= _FEWEST_HISTORIES else 0):
            others = [
                own for own in self._alternatives(held, room, 1) if own.stake >= _HIGH_STAKE * whole > 0
            ]
            better = self._contest(lead, room).winner(held, [own.held for own in others], histories)
            if better is held:
                break
            held, room = self._adopt(better, room), next(own.room for own in others if own.held is better)
        return held

    def _alternatives(self, held: Index, room: Room, together: int) -> list[Alternative]:
        chains = self.chains + (self.learner.finder.stretches(held != NONE) if self.learner.finder else [])
        return alternatives(self.learner.knapsack(), held, room, chains, together)

    def _contest(self, lead: Lead, room: Room) -> Contest:
        return Contest(self.choices, lead, self.learner.gain, room.least_ratio)

    def _adopt(self, held: Index, room: Room) -> Index:
        knapsack = self.learner.knapsack()
        self._note(knapsack, knapsack.pack(replace(room, offered=_only(held, room))))
        return held

    def within(self, outer: Index, room: Room) -> Index:
        """The best part of a scheme for a smaller budget."""
        room = replace(room, offered=_only(outer, room), floor=np.where(room.floor == NONE, NONE, outer))
        order = self.in_order(outer != room.floor, outer)
        fits = (
            np.cumsum(self.choices.price[order, outer[order]]) + self.choices.spent(room.floor) <= room.budget
        )
        held = room.floor.copy()
        held[order[fits]] = outer[order[fits]]
        known = [memory for spent, memory in self.stages if spent <= room.budget]
        if not known or self.choices.spent(held) > room.budget * WITHIN:
            return held
        self.learner.memory = known[-1]
        for chain in (chain for chain in self.chains if (held[chain] == NONE).any()):
            held[chain] = room.floor[chain]
        return self.settle(
            self.grow(held, room, room.budget, _MINOR_ROUND), room, 1, _MINOR_ROUND, _MINOR_WORK
        )

    def in_order(self, among: Vector, option: Index) -> Index:
        sites = np.flatnonzero(among)
        ratio = self.learner.knapsack().ratio[sites, option[sites]]
        return sites[np.lexsort((-coarse(ratio), self.turn[sites]))]


def _only(held: Index, room: Room) -> Vector:
    return room.offered & (held[:, None] == np.arange(room.offered.shape[1]))


def _for_budget(search: _Search, room: Room) -> Index:
    """With a least ratio, the stages are shares of what seems at first to be worth spending."""
    choices, held = search.choices, room.floor
    whole = choices.spent(search.learner.knapsack().pack(room).held) if room.least_ratio else room.budget
    for stage, share in enumerate(_STAGES):
        held = search.grow(held, room, share * whole if share < 1 else room.budget, float(stage > 0))
    return search.settle(held, room, _SWAP_ROUNDS, 1.0, 1.0)


def _first_look(problem: RetrofitProblem, choices: Choices, valuer: Valuer) -> tuple[_Search, Room]:
    search = _Search(problem, choices, valuer)
    room = Room(
        problem.candidates.budget,
        choices.least,
        np.isfinite(choices.price),
        float(problem.in_money is not None),
    )
    search.learner.learn(room.floor, room.open_sites, room, room.floor, _FIRST_ROUNDS)
    search.stages.append((choices.spent(room.floor), search.learner.memory))
    return search, room


def worth_at_first(problem: RetrofitProblem, choices: Choices, valuer: Valuer) -> tuple[Vector, Index]:
    """With nothing bought: each site's best gain for the price, alone or in a chain; and that option."""
    search, room = _first_look(problem, choices, valuer)
    search.learner.learn(room.floor, room.open_sites, room, room.floor, 1.0)
    knapsack, ratio = search.learner.knapsack(), np.where(room.offered, 0.0, -1.0)
    np.maximum.at(
        ratio, knapsack.sites.member, (knapsack.ratio - np.isinf(knapsack.price))[knapsack.sites.owner]
    )
    return ratio.max(axis=1), ratio.argmax(axis=1)


def optimise(problem: RetrofitProblem, choices: Choices, valuer: Valuer, frontier: list[float]) -> Found:
    """`frontier` has multiples of the budget.

    For a net benefit, the budget becomes what is worth spending. If nothing is, the answer is the best use
    of the budget or, with no budget, the one best purchase.
    """
    search, room = _first_look(problem, choices, valuer)
    held = _for_budget(search, room)
    if room.least_ratio and (held != NONE).any():
        room = replace(room, budget=choices.spent(held), least_ratio=0.0)
    elif room.least_ratio:
        knapsack = search.learner.knapsack()
        best = knapsack.price.flat[np.argmax(knapsack.ratio - np.isinf(knapsack.price))]
        room = replace(room, budget=room.budget if room.budget < np.inf else float(best), least_ratio=0.0)
        held = _for_budget(search, room)
    layers, memory = [held], search.learner.memory
    for multiple in sorted((m for m in frontier if m < 1), reverse=True):
        layers.insert(0, search.within(layers[0], replace(room, budget=multiple * room.budget)))
    search.learner.memory = memory
    larger = sorted({*_BEYOND, *(m for m in frontier if m > 1)})
    for multiple in larger:
        last = next((m for m in larger if m >= multiple and m in frontier), np.inf)
        outer = Room(last * room.budget, layers[-1], room.offered & (layers[-1] == NONE)[:, None])
        more = search.grow(layers[-1], outer, multiple * room.budget, _MINOR_ROUND)
        layers.append(
            search.settle(more, outer, 1, _MINOR_ROUND, _MINOR_WORK) if multiple in frontier else more
        )
    layers.append(
        search.grow(
            layers[-1], Room(np.inf, layers[-1], room.offered & (layers[-1] == NONE)[:, None]), np.inf, 0
        )
    )
    option, before = layers[-1], [np.full(len(held), NONE), *layers]
    order = np.concatenate(
        [search.in_order(layer != inner, option) for inner, layer in zip(before, layers, strict=False)]
    )
    chosen = int(np.sum(held != NONE))
    return Found(
        order, option[order], chosen, choices.spent(held) if problem.in_money and chosen else room.budget
    )
