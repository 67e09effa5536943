"""Correlated Gaussian fields on any set of points, without a points × points matrix.

Points are visited in a shuffled order, and each is drawn given its nearest earlier neighbours
(Vecchia 1988). That is exact up to NEIGHBOURS + 1 points, and costs time and memory in proportion to
the number of points.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from netres.core.arrays import Index, Matrix, blocks
from netres.core.jit import kernel

NEIGHBOURS = 32
_NUGGET = 1e-7  # keeps coincident points solvable


@dataclass(frozen=True)
class Exponential:
    length_km: float

    def __call__(self, distance_km: Matrix) -> Matrix:
        return np.exp(-distance_km / self.length_km)


@dataclass(frozen=True)
class Field:
    order: Index
    neighbours: Index  # for each place in the order, earlier points
    weights: Matrix
    spread: Matrix

    def __len__(self) -> int:
        return len(self.order)

    def correlate(self, normals: Matrix) -> Matrix:
        """Turn independent normals (draws × points) into correlated ones with unit variance."""
        draws = len(normals)
        # Padding to whole vectors makes a draw's rounding the same whatever it is drawn with.
        values = np.zeros((len(self), -(-draws // 32) * 32), dtype=np.float32)
        values[:, :draws] = normals.T
        _sweep(self.order, self.neighbours, self.weights, self.spread, values)
        return values[:, :draws].T


@kernel
def _sweep(order: Index, neighbours: Index, weights: Matrix, spread: Matrix, values: Matrix) -> None:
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
    order = np.random.default_rng(0).permutation(len(points_km))
    points = points_km[order] - points_km.mean(axis=0)
    near = _earlier_neighbours(points)
    weights, spread = np.zeros(near.shape, dtype=np.float32), np.ones(len(points), dtype=np.float32)
    for rows in blocks(np.arange(len(points)), 2000):
        used = near[rows] >= 0
        offset = points[near[rows]] - points[rows, None]
        squares = (offset**2).sum(axis=2)
        between = np.sqrt(np.maximum(squares[:, :, None] + squares[:, None] - 2 * offset @ offset.mT, 0))
        among = correlation(between) * (used[:, :, None] & used[:, None])
        among[:, np.arange(NEIGHBOURS), np.arange(NEIGHBOURS)] = 1 + _NUGGET
        toward = correlation(np.sqrt(squares)) * used
        solved = np.linalg.solve(among, toward[:, :, None])[:, :, 0]
        weights[rows], spread[rows] = solved, np.sqrt(np.maximum(1 - (solved * toward).sum(axis=1), 0))
    return Field(order, order[np.maximum(near, 0)].astype(np.int32), weights, spread)


def _earlier_neighbours(points: Matrix) -> Index:
    """For each point, the nearest of those before it; -1 where there are too few."""
    near = np.full((len(points), NEIGHBOURS), -1)
    start = 0
    while start < len(points):
        stop = min(len(points), max(3 * NEIGHBOURS, start * 3 // 2))
        tree = KDTree(points[:stop])
        for rows in blocks(np.arange(start, stop), 20_000):
            found = tree.query(points[rows], k=np.arange(1, 3 * NEIGHBOURS + 1))[1]
            earlier = found < rows[:, None]
            first = np.argsort(~earlier, axis=1, kind="stable")[:, :NEIGHBOURS]
            near[rows] = np.take_along_axis(np.where(earlier, found, -1), first, axis=1)
        start = stop
    return near
