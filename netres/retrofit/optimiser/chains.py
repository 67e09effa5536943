"""Finding pipes in series that may be worth far more together than the sum of their gains.

Where a main is likely to break in several places, no one piece of it gains anything. So the network is taken
as a tree of paths from its sources, on which a loss has a closed form, and paths whose whole is worth most
for their price are put forward. Trials then measure them, as they do any site.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from netres.core.arrays import Index, Mask, Vector, coarse
from netres.core.jit import kernel
from netres.performance.connectivity import ConnectivityEngine
from netres.recovery.response.feeding import find_feeding
from netres.retrofit.choices import Choices
from netres.retrofit.gains.base import BREAK
from netres.retrofit.problem import RetrofitProblem
from netres.retrofit.projects.runs import meetings

_TOGETHER = 1.25  # a path must be worth this many times the sum of its pipes
_LEVELS, _LEVEL_STEP = 9, 3.0  # a path passes over pipes below a level of worth, and these are tried
_PATHS, _MOST_CHAINS = 48, 16  # on each tree
_LIKELY = 0.2  # severings in a stretch
_UNLOADED = 0.05  # of the greatest load: what a stretch that is off the trees might have to carry
_TINY = 1e-30


class _Tree(NamedTuple):
    """Each array is for the nodes, of which each comes after its feeder."""

    feeder: Index
    pipe: Index  # from that one, or -1
    use: Vector
    load: Vector


@kernel
def _best_path(
    tree: _Tree, holds: Vector, held_today: Vector, price: Vector, level: Index, room: float
) -> tuple[int, int, float]:
    """The path's last node (-1 if there is none), the worst level of pipe that it takes, and its gain.

    `holds` is the chance that each node's pipe is not severed, once earlier paths are secured. `held_today`
    is the chance that all the pipes before that one hold, with none secured.
    """
    nodes = len(holds)
    below = tree.use.copy()
    for node in range(nodes - 1, -1, -1):
        if tree.feeder[node] >= 0:
            below[tree.feeder[node]] += holds[node] * below[node]
    best, found = 0.0, (-1, 0, 0.0)
    reach, gain, apart, spent = np.ones(nodes), np.zeros(nodes), np.zeros(nodes), np.zeros(nodes)
    for worst in range(_LEVELS):
        for node in range(nodes):
            up = tree.feeder[node]
            if up < 0:
                continue
            taken = level[node] <= worst and holds[node] < 1
            saved = taken * (1 - holds[node]) * below[node]
            reach[node] = reach[up] * (1.0 if taken else holds[node])
            gain[node], apart[node] = gain[up] + reach[up] * saved, apart[up] + held_today[node] * saved
            spent[node] = spent[up] + taken * price[node]
            better = gain[node] > best * (1 + 1e-6) * (spent[node] + _TINY)
            if taken and better and spent[node] <= room and gain[node] > _TOGETHER * apart[node]:
                best, found = gain[node] / (spent[node] + _TINY), (node, worst, gain[node])
    return found


@kernel
def _held_before(feeder: Index, holds: Vector) -> Vector:
    found = np.ones(len(holds))
    for node in range(len(holds)):
        if feeder[node] >= 0:
            found[node] = found[feeder[node]] * holds[feeder[node]]
    return found


@dataclass(frozen=True)
class ChainFinder:
    trees: list[_Tree]
    site: Index  # per pipe, or -1
    severings: Vector  # per pipe: the mean count, in an earthquake of the kind that damages it
    price: Vector  # per pipe
    stretch: Index  # per pipe: pipes share a number if they are in a row, with no branch or demand between
    load: Vector  # per pipe: the most that it feeds in a tree

    def stretches(self, among: Mask, least_price: float = 0.0) -> list[Index]:
        """Of these sites, those in each stretch that may well be severed twice; the most loaded first."""
        pipes = np.flatnonzero(np.append(among, False)[self.site])
        stretch = self.stretch[pipes]
        severings, price, count = (
            np.bincount(stretch, v) for v in (self.severings[pipes], self.price[pipes], None)
        )
        load = np.bincount(stretch, self.load[pipes]) / np.maximum(count, 1)
        numbers = np.flatnonzero((count > 1) & (severings > _LIKELY) & (price >= least_price))
        worth = coarse(-np.expm1(-severings) * (load + _UNLOADED * self.load.max()) / (price + _TINY))
        numbers = numbers[np.argsort(-worth[numbers], kind="stable")[:_MOST_CHAINS]]
        return [np.unique(self.site[pipes[stretch == number]]) for number in numbers]

    def find(self, bought: Mask, is_open: Mask, room: float) -> list[Index]:
        """Sets of sites. Both masks are for the sites."""
        found = self.stretches(is_open)
        bought, is_open = (np.append(mask, False)[self.site] for mask in (bought, is_open))
        found += [
            np.unique(self.site[pipes])
            for tree in self.trees
            for pipes in self._on(tree, bought, is_open, room)
        ]
        return list({sites.tobytes(): sites for sites in found if len(sites) > 1}.values())

    def _on(self, tree: _Tree, bought: Mask, is_open: Mask, room: float) -> list[Index]:
        """A path that leads on from an earlier one is joined to it, and put forward if it improves on it."""
        severings, price = (np.append(v, 0.0)[tree.pipe] for v in (self.severings * ~bought, self.price))
        worth = coarse(severings * tree.load / (price + _TINY)) * np.append(is_open, False)[tree.pipe]
        with np.errstate(divide="ignore", invalid="ignore"):
            level = np.nan_to_num(
                np.log(worth.max() / worth) / np.log(_LEVEL_STEP), nan=_LEVELS, posinf=_LEVELS
            )
        level, holds = level.astype(np.int64), np.exp(-severings)
        today, family = _held_before(tree.feeder, holds), np.full(len(holds), -1)
        totals: list[tuple[float, float]] = []
        found: list[Index] = []
        for _ in range(_PATHS):
            node, worst, gain = _best_path(tree, holds, today, price, level, room)
            if node < 0 or len(found) >= _MOST_CHAINS:
                break
            path = _path_to(tree, node)
            new, own = path[(level[path] <= worst) & (holds[path] < 1)], family[path].max()
            if own < 0:
                own, totals = len(totals), [*totals, (0.0, 0.0)]
            (earlier, paid), spent = totals[own], price[new].sum()
            holds[new], family[new], totals[own] = 1.0, own, (earlier + gain, paid + spent)
            if gain * paid >= earlier * spent and paid + spent <= room:
                found.append(tree.pipe[family == own])
        return found


def _path_to(tree: _Tree, node: int) -> Index:
    path = []
    while node >= 0:
        path.append(node)
        node = tree.feeder[node]
    return np.array(path)


def chain_finder(problem: RetrofitProblem, choices: Choices) -> ChainFinder | None:
    """Its trees are the paths that carry water most easily, and those that cost least to secure."""
    performance, network = problem.assessor.performance, problem.network
    if performance is None or problem.objective.metric.of_damage:
        return None
    reach, pipes, counts = performance.best_case, len(network.pipes), problem.search_states.usual_counts
    assert isinstance(reach, ConnectivityEngine)
    severings = counts.sum(axis=0) if reach.leaks_sever else counts[BREAK]
    site, length_m = np.full(pipes, -1), network.column("length_m") + _TINY
    site[choices.pipes.member] = choices.pipes.owner
    price = (
        np.append(choices.price.min(axis=1) / (choices.pipes.sums(length_m) + _TINY), 0.0)[site] * length_m
    )
    weight = (
        np.ones(len(performance.customers)) if performance.node_weights is None else performance.node_weights
    )
    metric, demand = problem.score_metric, performance.demand[performance.customers]
    use = np.bincount(
        performance.customers, metric.counts(weight, demand) if metric.counts else demand, len(network.nodes)
    )
    per_metre = coarse(severings / length_m)
    risky = per_metre / (per_metre + np.average(per_metre, weights=length_m) + _TINY)
    trees = []
    for cost in (None, np.where(site < 0, price.max(), price) * risky + _TINY):
        feeding = find_feeding(network, reach.arcs, reach.roots, use, cost)
        order, place = feeding.outward, np.append(np.argsort(feeding.outward), -1)
        pipe = np.where(feeding.link < pipes, feeding.link, -1)
        trees.append(_Tree(place[feeding.feeder[order]], pipe[order], use[order], feeding.load[order]))
    load = np.zeros(pipes + 1)
    for tree in trees:
        np.maximum.at(load, tree.pipe, tree.load)
    return ChainFinder(trees, site, severings, price, _stretches(problem, use, reach.roots), load[:-1])


def _stretches(problem: RetrofitProblem, use: Vector, roots: Index) -> Index:
    """They are numbered in an order that the pipes' ids decide."""
    graph, order = problem.network.graph, problem.pipe_order
    assert graph
    plain = (np.bincount(np.append(graph.start, graph.end), minlength=len(use)) == 2) & (use == 0)
    plain[roots] = False
    meets = meetings(problem.network, np.argsort(order), plain, np.zeros(len(order), dtype=int))
    return connected_components(meets, directed=False)[1][np.argsort(order)]
