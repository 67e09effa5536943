"""Correlated Gaussian fields on any set of points, without a points × points matrix.

Points are visited in a shuffled order, and each is drawn given its nearest earlier neighbours
(Vecchia 1988). That is exact up to NEIGHBOURS + 1 points, and costs time and memory in proportion to
the number of points.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from netres.core.arrays import Index, Mask, Matrix, Vector, blocks
from netres.core.jit import kernel

NEIGHBOURS = 32  # a multiple of 4, which _sweep takes at a time
_CANDIDATES = 3 * NEIGHBOURS  # near points that are searched for earlier ones
_DRAWS_PER_VECTOR = 32
_SOLVE_BLOCK, _SEARCH_BLOCK = 2000, 20_000  # points at a time, to bound memory
_NUGGET = 1e-7  # keeps coincident points solvable


@dataclass(frozen=True)
class Exponential:
    """The correlation exp(−h/b) at a distance h (Faraji, Kiyono & Koike, eq. 2.6).

    Jayaram & Baker (2009) write exp(−3h/b), so their range is three times `length_km`.
    """

    length_km: float

    def __call__(self, distance_km: Matrix) -> Matrix:
        return np.exp(-distance_km / self.length_km)


@dataclass(frozen=True)
class Field:
    """How to draw each point in turn: a weighted sum of its neighbours, plus noise of its own."""

    order: Index  # the points, as they are visited
    neighbours: Index  # for each place in the order, earlier points
    weights: Matrix  # of those neighbours
    spread: Matrix  # for each place in the order, the standard deviation given its neighbours

    def __len__(self) -> int:
        return len(self.order)

    def correlate(self, normals: Matrix) -> Matrix:
        """Turn independent normals (draws × points) into correlated ones with unit variance."""
        draws = len(normals)
        # Padding to whole vectors makes a draw's rounding the same whatever it is drawn with.
        padded = math.ceil(draws / _DRAWS_PER_VECTOR) * _DRAWS_PER_VECTOR
        values = np.zeros((len(self), padded), dtype=np.float32)
        values[:, :draws] = normals.T
        _sweep(self.order, self.neighbours, self.weights, self.spread, values)
        return values[:, :draws].T


@kernel
def _sweep(order: Index, neighbours: Index, weights: Matrix, spread: Matrix, values: Matrix) -> None:
    """Correlate `values` (points × draws) in place. Four neighbours share each pass over the draws."""
    total = np.empty(values.shape[1], dtype=np.float32)
    for place in range(len(order)):
        own = values[order[place]]
        for draw in range(len(total)):
            total[draw] = spread[place] * own[draw]
        for k in range(0, NEIGHBOURS, 4):
            near, w = neighbours[place, k : k + 4], weights[place, k : k + 4]
            a, b, c, d = values[near[0]], values[near[1]], values[near[2]], values[near[3]]
            wa, wb, wc, wd = w[0], w[1], w[2], w[3]
            for draw in range(len(total)):
                total[draw] += wa * a[draw] + wb * b[draw] + wc * c[draw] + wd * d[draw]
        for draw in range(len(total)):
            own[draw] = total[draw]


def make_field(points_km: Matrix, correlation: Callable[[Matrix], Matrix]) -> Field:
    """The field on these points, where `correlation` is a function of distance in km."""
    order = np.random.default_rng(0).permutation(len(points_km))
    points = points_km[order] - points_km.mean(axis=0)
    near = _earlier_neighbours(points)
    weights = np.zeros(near.shape, dtype=np.float32)
    spread = np.ones(len(points), dtype=np.float32)
    for rows in blocks(np.arange(len(points)), _SOLVE_BLOCK):
        offset = points[near[rows]] - points[rows, None]
        weights[rows], spread[rows] = _krige(offset, near[rows] >= 0, correlation)
    return Field(order, order[np.maximum(near, 0)].astype(np.int32), weights, spread)


def _krige(offset: Matrix, used: Mask, correlation: Callable[[Matrix], Matrix]) -> tuple[Matrix, Vector]:
    """Simple kriging of each point from its neighbours: their weights, and the standard deviation left.

    `offset` is points × neighbours × axes, in km. A neighbour that is not `used` gets no weight.
    """
    squares = (offset**2).sum(axis=2)
    between_km = np.sqrt(np.maximum(squares[:, :, None] + squares[:, None] - 2 * offset @ offset.mT, 0))
    among_neighbours = correlation(between_km) * (used[:, :, None] & used[:, None])
    among_neighbours[:, np.arange(NEIGHBOURS), np.arange(NEIGHBOURS)] = 1 + _NUGGET
    with_point = correlation(np.sqrt(squares)) * used
    weights = np.linalg.solve(among_neighbours, with_point[:, :, None])[:, :, 0]
    return weights, np.sqrt(np.maximum(1 - (weights * with_point).sum(axis=1), 0))


def _earlier_neighbours(points: Matrix) -> Index:
    """For each point, the nearest of those before it; -1 where there are too few."""
    near = np.full((len(points), NEIGHBOURS), -1)
    start = 0
    while start < len(points):
        # Growing the tree by half each time keeps about two thirds of the candidates, or more, earlier.
        stop = min(len(points), max(_CANDIDATES, start * 3 // 2))
        tree = KDTree(points[:stop])
        for rows in blocks(np.arange(start, stop), _SEARCH_BLOCK):
            found = tree.query(points[rows], k=np.arange(1, _CANDIDATES + 1))[1]
            earlier = found < rows[:, None]
            first = np.argsort(~earlier, axis=1, kind="stable")[:, :NEIGHBOURS]
            near[rows] = np.take_along_axis(np.where(earlier, found, -1), first, axis=1)
        start = stop
    return near
