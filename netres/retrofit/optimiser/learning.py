"""What is known so far of each site's gain, and where the next trials should go."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, diags_array

from netres.core import streams
from netres.core.arrays import Index, Mask, Matrix, Vector
from netres.hazard.sites import numbered
from netres.network.model import Network
from netres.retrofit.choices import NONE, Choices, Sets, sets_of
from netres.retrofit.gains.base import KINDS, LEAK, Gains, Gauge, Valuer, known_gains
from netres.retrofit.optimiser.chains import chain_finder
from netres.retrofit.optimiser.knapsack import Knapsack, Room, make_knapsack
from netres.retrofit.problem import RetrofitProblem

_TRIALS_PER_PIPE = 2.0  # in a round
_SMALL_NETWORK = 3800  # pipes: a smaller network is cheap to solve, so it gets as many trials as this one,
_SMALL_NETWORK_BOOST = 15  # up to this many times its own share
_MOST_TRIALS = 300  # on one site in one round
_CHAIN_TRIALS = 16  # the fewest
_OFF_MARGIN = 0.03  # the weight in trials of a site far from the margin, against 1 at the margin
_HOPEFUL = 0.2  # of the margin: a facility below this gets no histories

_MEMORY = 0.8  # the weight that earlier trials keep in each new round,
_MOST_REMEMBERED = 40.0  # up to this many of them
_KNOWN_MEMORY = 0.5
_NEIGHBOUR_TRIALS = 12.0  # the most that neighbours' trials count for
_LIKE_TRIALS = 0.5  # and, for leaks, those on all pipes of its diameter
_AT_BRANCH = 0.55  # the likeness of two pipes that meet at a branch, against 1 for two in a row
_CHAIN_WEIGHT = 3.0  # the trials that a bought chain's own gain counts as, for each of its sites
_TOGETHER = 1.1  # a chain is offered if it surely gains this many times the sum of its sites
_RULE_OF_THUMB = 1e-7  # of the mean gain: it orders the sites in which trials find none
_TINY = 1e-30


def round_trials(pipes: int, effort: float) -> float:
    return effort * _TRIALS_PER_PIPE * max(pipes, min(_SMALL_NETWORK, _SMALL_NETWORK_BOOST * pipes))


def _neighbours(network: Network, choices: Choices) -> csr_array:
    """Pipes of one diameter that meet do much the same harm, most of all where no third joins them."""
    count, graph = len(network.pipes), network.graph
    if graph is None:
        return csr_array((len(choices), len(choices)))
    ends = np.append(graph.start[:count], graph.end[:count])
    joint = numbered(ends, np.tile(network.column("diameter_m"), 2))
    strength = np.where(np.bincount(joint)[joint] == 2, 1.0, _AT_BRANCH)
    single = diags_array(1.0 * (choices.pipes.count == 1)) @ choices.pipes.matrix(count)
    meets = single @ csr_array((strength, (np.tile(np.arange(count), 2), joint)))
    both = meets @ meets.T
    return csr_array(both - diags_array(both.diagonal()))


@dataclass(frozen=True)
class Memory:
    sites: Gains
    chains: dict[bytes, Gains]  # those of the last round, by their sites


class Learner:
    gauge: Gauge  # of the last round

    def __init__(self, problem: RetrofitProblem, choices: Choices, valuer: Valuer) -> None:
        self.choices, self._valuer, network = choices, valuer, problem.network
        self.rng = streams.generator(problem.seed, "optimiser")
        self.memory = Memory(known_gains(np.zeros(choices.price.shape)), {})
        self.finder, self._neighbours = chain_finder(problem, choices), _neighbours(network, choices)
        self._trials = round_trials(len(network.pipes), problem.settings.effort)
        design, single = problem.search_states, choices.pipes.count == 1
        size = np.unique(
            choices.pipes.sums(network.column("diameter_m")).round(3) * single, return_inverse=True
        )[1]
        self._size = np.where(single, size, -1)
        avoided = design.avoided_on(design.map_rate)[:, : len(choices.options)]
        self._by_size = np.maximum(choices.pipes.sums(avoided * network.column("diameter_m")[:, None]), 0)

    @property
    def gain(self) -> Matrix:
        """Sites × options. A pipe's own trials are eked out with those of its neighbours."""
        own = self.memory.sites
        weight, harm = (
            (self._neighbours @ values.reshape(len(values), -1)).reshape(values.shape)
            for values in (own.weight, own.harm)
        )
        share = _NEIGHBOUR_TRIALS / (_NEIGHBOUR_TRIALS + weight)
        like = _LIKE_TRIALS * (self._size >= 0)[:, None, None] * (np.array(KINDS) == LEAK)
        mean = (own.harm + share * harm + like * self._of_like(own)) / (
            own.weight + share * weight + like + _TINY
        )
        gain = np.maximum(own.at(mean), 0)
        return gain + _RULE_OF_THUMB * (gain.sum() or _TINY) * self._by_size / (self._by_size.sum() + _TINY)

    def _of_like(self, own: Gains) -> Matrix:
        """For each site, the mean harm of all that are one pipe of its diameter."""
        tried, size = np.minimum(own.weight, 1), self._size + 1
        same = csr_array((np.ones(len(size)), (size, np.arange(len(size)))))
        harm, count = (
            (same @ v.reshape(len(v), -1)).reshape(-1, *v.shape[1:]) for v in (tried * own.mean_harm, tried)
        )
        return (harm / (count + _TINY))[size]

    def knapsack(self) -> Knapsack:
        gain, chains, gains = self.gain, [], []
        for key, found in self.memory.chains.items():
            sites = np.frombuffer(key, dtype=np.int64)
            if (more := found.value - found.error > _TOGETHER * gain[sites].sum(axis=0)).any():
                chains.append(sites)
                gains.append(found.value * more)
        return make_knapsack(self.choices.price, np.vstack([gain, *gains]), sets_of(chains))

    def learn(self, held: Index, among: Mask, room: Room, start: Index, rounds: float) -> None:
        """Spend this many rounds' trials on the sites `among`, to fill the `room` from `start`."""
        is_open = among & (held == NONE) & room.open_sites
        chains = self.finder.find(held != NONE, is_open, self._spare(room)) if self.finder else []
        sets, sites = sets_of(chains), len(self.choices)
        trials = self._share_out(rounds * self._trials, among, sets, self.knapsack().pack(room, start).margin)
        self.gauge = self._valuer.gauge(held, self.rng)
        every = self.choices.pipes.then(sets.united(self.choices.pipes))
        found, earlier = self.gauge.of_sites(held, every, trials, self.rng), self.memory
        of_sites = _remember(found.take(slice(sites)), earlier.sites)
        if earlier.sites.known.any():
            of_sites = replace(
                of_sites, known=of_sites.known + _KNOWN_MEMORY * (earlier.sites.known - of_sites.known)
            )
        of_chains = {
            chain.tobytes(): found.take(slice(sites + k, sites + k + 1)) for k, chain in enumerate(chains)
        }
        self.memory = Memory(
            of_sites,
            {k: _remember(g, earlier.chains[k]) if k in earlier.chains else g for k, g in of_chains.items()},
        )

    def _spare(self, room: Room) -> float:
        return max(room.budget, room.largest) - self.choices.spent(room.floor)

    def _share_out(self, trials: float, among: Mask, chains: Sets, margin: float) -> Index:
        """Most go to the sites near the margin, and more to dear ones. A site that has had none gets one."""
        price, focus = self.choices.price, np.ones(len(self.choices))
        ratio, least = np.max(self.gain / (price + _TINY), axis=1), price.min(axis=1)
        untried = among & (self.memory.sites.weight.sum(axis=(1, 2)) == 0)
        if margin > 0:
            focus = np.where(untried, 1, _OFF_MARGIN + np.exp(-np.abs(np.log(ratio / margin + _TINY))))
        wanted = focus * among * np.sqrt(least + _TINY) * (self.choices.pipes.count > 0)
        mean = trials * np.append(wanted, np.sqrt(chains.sums(least))) / (wanted.sum() + _TINY)
        count = np.floor(np.minimum(mean, _MOST_TRIALS) + self.rng.random(len(mean))).astype(np.int64)
        hopeful = (self.choices.pipes.count == 0) & among & ~untried & (ratio >= _HOPEFUL * margin)
        fewest = np.append(
            hopeful | (untried & (self.choices.pipes.count > 0)), np.full(len(chains), _CHAIN_TRIALS)
        )
        return np.maximum(count, fewest)

    def bought_together(self, sites: Index, gain: Vector) -> None:
        """What was known of these no longer holds. Until their next trials, they share the chain's gain."""
        own = self.memory.sites.take(sites)
        of_breaks = np.array(KINDS) != LEAK
        harm = (gain - own.known.sum(axis=(0, 2))) / (own.avoided.sum(axis=0) @ of_breaks + _TINY)
        harm = np.broadcast_to(np.maximum(harm, 0)[:, None] * of_breaks, own.harm.shape)
        weight = np.full(own.weight.shape, _CHAIN_WEIGHT)
        own = replace(own, weight=weight, harm=weight * harm, square=weight * harm**2)
        self.memory = replace(self.memory, sites=self.memory.sites.put(sites, own))


def _remember(found: Gains, earlier: Gains) -> Gains:
    return found.after(earlier, np.minimum(_MEMORY, _MOST_REMEMBERED / (earlier.weight + _TINY)))
