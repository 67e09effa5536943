"""The optimised scheme: a greedy choice by gain per price, measured again as pipes are added."""

import numpy as np
from scipy.sparse import csr_array, diags_array

from netres.core import streams
from netres.core.arrays import Index, Mask, Vector
from netres.hazard.sites import numbered
from netres.network.model import Network
from netres.performance.service import Performance
from netres.retrofit import exhaustive
from netres.retrofit.gains import measure
from netres.retrofit.problem import Problem

_STAGES = (0.08, 0.2, 0.4, 0.6, 0.8, 1.0)  # shares of the budget
_SWAP_ROUNDS = 3
_STATES = 2000
_TRIALS_PER_PIPE = 24
_MEMORY = 0.8  # the weight that earlier trials keep in each new round
_NEIGHBOUR_TRIALS = 4.0  # the most that neighbours' trials count for


def _neighbours(network: Network) -> csr_array:
    """Pipes of one diameter that meet do much the same harm, most of all where no third joins them."""
    count, graph = len(network.pipes), network.graph
    assert graph
    joint = numbered(
        np.append(graph.start[:count], graph.end[:count]), np.tile(network.column("diameter_m"), 2)
    )
    meets = csr_array(
        (np.where(np.bincount(joint)[joint] == 2, 1.0, 0.55), (np.tile(np.arange(count), 2), joint))
    )
    both = meets @ meets.T
    return both - diags_array(both.diagonal())


def trial_count(pipes: int, effort: float) -> float:
    """Small networks are cheap to solve, so they get more trials for each pipe."""
    return effort * _TRIALS_PER_PIPE * max(pipes, min(3800, 15 * pipes))


class _Search:
    def __init__(self, problem: Problem, performance: Performance | None, trials: float) -> None:
        self.problem, self.market, self.performance, self.trials = (
            problem,
            problem.market,
            performance,
            trials,
        )
        self.price = np.maximum(self.market.price, 1e-9 * self.market.price.mean() + 1e-300)
        self.pool = problem.fresh_states(_STATES)
        self.avoided = avoided = self.pool.repairs_avoided
        self.neighbours = (
            _neighbours(problem.network) if performance else csr_array((len(avoided), len(avoided)))
        )
        self.useful = ~self.market.barred & ~self.market.forced & (self.market.per_lot(avoided) > 0)
        self.prior = self.market.per_lot(avoided * problem.network.column("diameter_m")) / self.price
        self.gain, self.count = np.zeros((2, len(avoided)))
        self.rng = streams.generator(problem.seed, "optimiser")
        if performance is None:  # repair cost adds up over pipes, so the gains are known
            self.gain, self.count = avoided * problem.assessor.repair_cost, np.ones(len(avoided))

    @property
    def ratio(self) -> Vector:
        """Each lot's gain per price. A pipe's own trials are eked out with those of its neighbours."""
        theirs = self.neighbours @ self.count
        weight = _NEIGHBOUR_TRIALS / (_NEIGHBOUR_TRIALS + theirs)
        borrowed = self.avoided * (self.neighbours @ (self.gain / np.maximum(self.avoided, 1e-300)))
        return (
            self.market.per_lot(
                (self.gain + weight * borrowed) / np.maximum(self.count + weight * theirs, 1e-9)
            )
            / self.price
        )

    def ranked(self, among: Mask) -> Index:
        lots = np.flatnonzero(among & self.useful)
        return lots[np.lexsort((-self.prior[lots], -self.ratio[lots]))]

    def learn(self, bought: Mask, among: Mask, room: float, share: float, label: str) -> None:
        """Spend this share of the trials, mostly on the lots whose ratio is near that of the last
        to fit `room`.
        """
        order = self.ranked(among)
        if self.performance is None or not len(order):
            return
        focus = np.ones(len(self.price))
        if self.count.any():
            margin = self.ratio[order[np.searchsorted(np.cumsum(self.price[order])[:-1], room)]]
            if margin > 0:
                apart = np.abs(np.log(np.maximum(self.ratio / margin, 1e-9)))
                focus = 0.03 + np.exp(-apart)
        lot = self.market.lot_of_pipe
        wanted = (focus * (among & self.useful))[lot] * np.sqrt(self.market.pipe_price + 1e-9)
        trials = np.floor(
            np.minimum(share * self.trials * wanted / wanted.sum(), 400) + self.rng.random(len(lot))
        ).astype(int)
        trials = np.maximum(trials, (among & self.useful)[lot] & (self.count == 0))
        if not trials.any():
            return
        found = measure(self.problem, self.pool, self.performance, bought[lot], trials, self.rng, label)
        # Gains shrink as the risk does, so the earlier ones are brought to the new level first.
        both = (self.count > 0) & (found.trials > 0)
        before = np.sum((self.gain / np.maximum(self.count, 1e-9) * found.trials)[both])
        level = np.clip(found.gain[both].sum() / before, 0.2, 2) if before > 0 else 1.0
        self.gain = _MEMORY * level * self.gain + found.gain
        self.count = _MEMORY * self.count + found.trials

    def grow(self, bought: Mask, order: list[int], budget: float, share: float, label: str) -> Mask:
        self.learn(bought, ~bought, budget - self.price[bought].sum(), share, label)
        ranked = self.ranked(~bought)
        more = self.market.buy(ranked, budget, nested=True, start=bought)
        order.extend(ranked[more[ranked]].tolist())
        return more

    def swap(self, bought: Mask, share: float, label: str) -> Mask:
        """Measure bought and unbought lots alike, given the rest of the scheme, and buy the best again."""
        room = self.market.budget - self.price[self.market.forced].sum()
        self.learn(bought, self.useful, room, share, label)
        return self.market.buy(self.ranked(self.useful), self.market.budget)


def optimise(problem: Problem, performance: Performance | None, effort: float, beyond: list[float]) -> Index:
    """The lots in order of urgency. The order's first lots, up to the budget, are the scheme.

    `performance` is None for the repair-cost objective. `beyond` are larger budgets that the order should
    suit too.
    """
    market, pipes = problem.market, len(problem.network.pipes)
    search = _Search(problem, performance, trial_count(pipes, effort))
    bought, order = market.forced.copy(), np.flatnonzero(market.forced).tolist()
    rounds = len(_STAGES) + _SWAP_ROUNDS + 1
    for number, stage in enumerate(_STAGES):
        bought = search.grow(bought, order, stage * market.budget, (1 + (number == 0)) / rounds, "Optimiser")
    for _ in range(_SWAP_ROUNDS):
        bought = search.swap(bought, 1 / rounds, "Optimiser")
    bought = exhaustive.improve(problem, performance, bought, search.useful, search.ratio, search.rng)
    order = list(dict.fromkeys([lot for lot in order if bought[lot]] + search.ranked(bought).tolist()))
    for budget in beyond:
        bought = search.grow(bought, order, budget, 0.5 / rounds, "Optimiser")
    return np.array(order + search.ranked(~bought).tolist(), dtype=int)
