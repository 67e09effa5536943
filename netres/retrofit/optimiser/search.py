"""A greedy choice by gain per price, measured again as projects are added."""

import numpy as np
from scipy.sparse import csr_array, diags_array

from netres.core import streams
from netres.core.arrays import Index, Mask, Vector, coarse
from netres.hazard.sites import numbered
from netres.network.model import Network
from netres.retrofit.candidates import LEAST_PRICE
from netres.retrofit.optimiser import exhaustive
from netres.retrofit.optimiser.gains import Gains, estimate_gains
from netres.retrofit.problem import RetrofitProblem

_STAGES = (0.08, 0.2, 0.4, 0.6, 0.8, 1.0)  # shares of the budget
_SWAP_ROUNDS = 3
_ROUNDS = len(_STAGES) + _SWAP_ROUNDS + 1  # that share the trials; the first stage counts twice
_BEYOND_BUDGET = 0.5  # of a round's trials, for each larger budget of the frontier
_STATES = 2000

_TRIALS_PER_PIPE = 24
_SMALL_NETWORK = 3800  # pipes: a smaller network is cheap to solve, so it gets as many trials as this one,
_SMALL_NETWORK_BOOST = 15  # up to this many times its own share
_MOST_TRIALS = 400  # on one pipe in one round
_OFF_MARGIN = 0.03  # the weight in trials of a project far from the margin, against 1 at the margin

_MEMORY = 0.8  # the weight that earlier trials keep in each new round
_RESCALING = (0.2, 2)  # the least and most by which earlier gains are scaled to a new round's level
_NEIGHBOUR_TRIALS = 4.0  # the most that neighbours' trials count for
_AT_BRANCH = 0.55  # the likeness of two pipes that meet at a branch, against 1 for two in a row
_TINY = 1e-300
_FEW = 1e-9  # stands in for 0 in a ratio or a count of trials


def _neighbours(network: Network) -> csr_array:
    """Pipes of one diameter that meet do much the same harm, most of all where no third joins them."""
    count, graph = len(network.pipes), network.graph
    assert graph
    ends = np.append(graph.start[:count], graph.end[:count])
    joint = numbered(ends, np.tile(network.column("diameter_m"), 2))
    strength = np.where(np.bincount(joint)[joint] == 2, 1.0, _AT_BRANCH)
    meets = csr_array((strength, (np.tile(np.arange(count), 2), joint)))
    both = meets @ meets.T
    return both - diags_array(both.diagonal())


def trial_count(pipes: int, effort: float) -> float:
    return effort * _TRIALS_PER_PIPE * max(pipes, min(_SMALL_NETWORK, _SMALL_NETWORK_BOOST * pipes))


class _Search:
    """What is known so far of each pipe's gain."""

    def __init__(self, problem: RetrofitProblem) -> None:
        network, candidates, pipes = problem.network, problem.candidates, len(problem.network.pipes)
        self.problem, self.candidates = problem, candidates
        self.performance = problem.search_performance()
        self.trials = trial_count(pipes, problem.settings.effort)
        self.price = np.maximum(candidates.price, LEAST_PRICE * candidates.price.mean() + _TINY)
        self.design = problem.fresh_states(_STATES)
        self.avoided = self.design.repairs_avoided
        self.useful = ~candidates.barred & ~candidates.forced & (candidates.per_project(self.avoided) > 0)
        self.rule_of_thumb = candidates.per_project(self.avoided * network.column("diameter_m")) / self.price
        self.rng = streams.generator(problem.seed, "optimiser")
        if per_repair := problem.objective.metric.per_repair:  # the gains are known without trials
            self.neighbours = csr_array((pipes, pipes))
            self.gains = Gains(
                self._avoided_where_it_counts() * per_repair(problem.assessor.assets), np.ones(pipes)
            )
        else:
            self.neighbours = _neighbours(network)
            self.gains = Gains(np.zeros(pipes), np.zeros(pipes))

    def _avoided_where_it_counts(self) -> Vector:
        """Repairs avoided in the states that are within the objective's tail, if it has one."""
        objective, states = self.problem.objective, self.design.sample.today
        assert objective.metric.of_damage
        values = objective.metric.of_damage(states, self.problem.assessor.assets)
        return self.design.avoided_in(states.rate * (values >= objective.threshold(values, states.rate)))

    @property
    def ratio(self) -> Vector:
        """Each project's gain per price. A pipe's own trials are eked out with those of its neighbours."""
        total, trials = self.gains.total, self.gains.trials
        theirs = self.neighbours @ trials
        weight = _NEIGHBOUR_TRIALS / (_NEIGHBOUR_TRIALS + theirs)
        borrowed = self.avoided * (self.neighbours @ (total / np.maximum(self.avoided, _TINY)))
        gain = (total + weight * borrowed) / np.maximum(trials + weight * theirs, _FEW)
        return self.candidates.per_project(gain) / self.price

    def ranked(self, among: Mask) -> Index:
        projects = np.flatnonzero(among & self.useful)
        keys = (self.candidates.tie_break, -coarse(self.rule_of_thumb), -coarse(self.ratio))
        return projects[np.lexsort([key[projects] for key in keys])]

    def learn(self, bought: Mask, among: Mask, room: float, rounds: float) -> None:
        """Spend this many rounds' trials on the projects `among`, of which `room` can still be bought."""
        if self.performance is None or not (among & self.useful).any():
            return
        trials = self._share_out(rounds / _ROUNDS * self.trials, among & self.useful, room)
        if trials.any():
            replaced = self.candidates.per_pipe(bought) > 0
            self._remember(
                estimate_gains(self.problem, self.design, self.performance, replaced, trials, self.rng)
            )

    def _share_out(self, trials: float, among: Mask, room: float) -> Index:
        """Trials for each pipe: most where the ratio is near that of the last project to fit `room`."""
        candidates, order, focus = self.candidates, self.ranked(among), np.ones(len(self.price))
        margin = self.ratio[order[np.searchsorted(np.cumsum(self.price[order])[:-1], room)]]
        if margin > 0:
            focus = _OFF_MARGIN + np.exp(-np.abs(np.log(np.maximum(self.ratio / margin, _FEW))))
        price = np.bincount(candidates.pipe, candidates.measure_price)
        wanted = candidates.per_pipe(focus * among) * np.sqrt(price + LEAST_PRICE)
        mean = np.minimum(trials * wanted / wanted.sum(), _MOST_TRIALS)
        untried = (candidates.per_pipe(among) > 0) & (self.gains.trials == 0)
        return np.maximum(np.floor(mean + self.problem.per_pipe_draws(self.rng)).astype(int), untried)

    def _remember(self, found: Gains) -> None:
        """Gains shrink as the risk does, so the earlier ones are brought to the new level first."""
        known = self.gains
        both = (known.trials > 0) & (found.trials > 0)
        before = np.sum((known.total / np.maximum(known.trials, _FEW) * found.trials)[both])
        level = np.clip(found.total[both].sum() / before, *_RESCALING) if before > 0 else 1.0
        self.gains = Gains(_MEMORY * level * known.total + found.total, _MEMORY * known.trials + found.trials)

    def grow(self, bought: Mask, budget: float, rounds: float) -> tuple[Mask, list[int]]:
        """Buy up to this budget. Returns all that is then bought, and the new projects in order."""
        self.learn(bought, ~bought, budget - self.price[bought].sum(), rounds)
        ranked = self.ranked(~bought)
        more = self.candidates.buy(ranked, budget, nested=True, start=bought)
        return more, ranked[more[ranked]].tolist()

    def swap(self, bought: Mask) -> Mask:
        """Measure bought and unbought projects alike, given the rest of the scheme, and buy again."""
        budget = self.candidates.budget
        self.learn(bought, self.useful, budget - self.price[self.candidates.forced].sum(), 1)
        return self.candidates.buy(self.ranked(self.useful), budget)


def optimise(problem: RetrofitProblem) -> Index:
    """The projects in order of urgency. Those up to the budget are the scheme."""
    candidates, search = problem.candidates, _Search(problem)
    bought, order = candidates.forced, np.flatnonzero(candidates.forced).tolist()
    for stage in _STAGES:
        bought, added = search.grow(bought, stage * candidates.budget, 2 if stage == _STAGES[0] else 1)
        order += added
    for _ in range(_SWAP_ROUNDS):
        bought = search.swap(bought)
    bought = exhaustive.improve(problem, search.performance, bought, search.useful, search.ratio, search.rng)
    order = list(
        dict.fromkeys([project for project in order if bought[project]] + search.ranked(bought).tolist())
    )
    for budget in problem.budgets:
        if budget > candidates.budget:
            bought, added = search.grow(bought, budget, _BEYOND_BUDGET)
            order += added
    return np.array(order + search.ranked(~bought).tolist(), dtype=int)
