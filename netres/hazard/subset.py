"""A few maps, with new rates, that reproduce the baseline's curves (Miller & Baker 2015)."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog, nnls

from netres.core.arrays import Index, Matrix, Vector

LEVELS = 50


def target_rates(total_rate: float, annual: bool) -> Vector:
    """The exceedance rates to match, rarest first.

    These are return periods of 2,500 to 100 years, moved up if earthquakes are rarer than that. For a
    single event they are probabilities of 0.036 to 0.9.
    """
    highest = min(1 / 100, 0.9 * total_rate) if annual else 0.9 * total_rate
    return np.geomspace(highest / 25, highest, LEVELS)


def values_at(values: Matrix, rate: Vector, targets: Vector) -> Matrix:
    """For each column of maps × curves, the value that is reached at each target rate: curves × targets."""
    order = np.argsort(-values, axis=0, kind="stable")
    ranked, running = np.take_along_axis(values, order, axis=0), np.cumsum(rate[order], axis=0)
    reached = [np.searchsorted(total, targets * (1 - 1e-9)) for total in running.T]
    return np.array([np.append(column, 0)[place] for column, place in zip(ranked.T, reached, strict=True)])


def mean_error(values: Matrix, rate: Vector, chosen: Index, weight: Vector, targets: Vector) -> float:
    """The mean relative error of the subset's value at the target rates, over these curves."""
    baseline, subset = values_at(values, rate, targets), values_at(values[chosen], weight, targets)
    return float(np.mean(np.abs(subset - baseline) / np.maximum(baseline, 1e-300) * (baseline > 0)))


@dataclass(frozen=True)
class Problem:
    """Map j counts toward level l of curve c when l ≥ first[j, c]."""

    first: Index  # maps × curves
    targets: Matrix  # curves × levels: the baseline's own rate of reaching each level
    importance: Vector  # per curve

    def columns(self, maps: Index) -> Matrix:
        """(curves · levels) × maps, scaled so that a perfect fit gives 1 in every row."""
        counted = np.arange(LEVELS) >= self.first[maps][:, :, None]
        return (counted / self.targets).reshape(len(maps), -1).T

    def sum_over_counted(self, per_level: Matrix) -> Vector:
        """For every map at once, the sum of a curves × levels array over the levels it counts toward."""
        from_level = np.pad(np.cumsum(per_level[:, ::-1], axis=1)[:, ::-1], ((0, 0), (0, 1)))
        return np.sum([table[first] for table, first in zip(from_level, self.first.T, strict=True)], axis=0)


def pose(values: Matrix, importance: Vector, rate: Vector, targets: Vector) -> Problem:
    levels = values_at(values, rate, targets)
    first = np.array(
        [np.searchsorted(-level, -column) for level, column in zip(levels, values.T, strict=True)]
    ).T
    reached = np.array([np.cumsum(np.bincount(column, rate, LEVELS + 1))[:LEVELS] for column in first.T])
    return Problem(first, reached, importance)


def greedy(problem: Problem, size: int) -> tuple[Index, Vector]:
    """Forward selection with a non-negative refit, then exchanges of the least useful map."""
    row_weight = np.repeat(problem.importance, LEVELS)
    norm = np.sqrt(problem.sum_over_counted(problem.importance[:, None] / problem.targets**2)) + 1e-300
    chosen, weight, residual = np.empty(0, dtype=int), np.empty(0), np.ones(len(row_weight))
    best = (np.inf, chosen, weight)
    tried = np.zeros(len(norm), dtype=bool)
    for _ in range(2 * size):
        gain = problem.sum_over_counted((row_weight * residual).reshape(-1, LEVELS) / problem.targets) / norm
        gain[tried] = 0.0
        if gain.max() <= 1e-9:
            break
        tried[gain.argmax()] = True
        chosen = np.append(chosen, gain.argmax())
        columns = problem.columns(chosen)
        gram, toward = columns.T @ (row_weight[:, None] * columns), row_weight @ columns
        gram += 1e-10 * np.diag(np.diag(gram))  # some maps' columns add up to others'
        weight = _refit(gram, toward)
        if np.count_nonzero(weight) > size:
            kept = np.arange(len(chosen)) != np.argmin(weight**2 / np.diag(np.linalg.inv(gram)))
            weight[~kept], weight[kept] = 0.0, _refit(gram[np.ix_(kept, kept)], toward[kept])
        residual = 1 - columns @ weight
        chosen, weight = chosen[weight > 0], weight[weight > 0]
        best = min(best, (float(row_weight @ residual**2), chosen, weight), key=lambda found: found[0])
    return best[1], best[2]


def _refit(gram: Matrix, toward: Vector) -> Vector:
    """Non-negative least squares from the normal equations."""
    root = np.linalg.cholesky(gram)
    return nnls(root.T, np.linalg.solve(root, toward), maxiter=100 * len(toward))[0]


def relaxation(problem: Problem, size: int, total_rate: float) -> tuple[Index, Vector]:
    """The paper's method: minimise the L1 error with no limit on maps, keep the largest weights,
    and rescale.
    """
    curves, rows = len(problem.targets), problem.targets.size
    useful = np.flatnonzero((problem.first < LEVELS).any(axis=1))
    place, curve = np.nonzero(problem.first[useful] < LEVELS)
    # Differences between successive levels leave each map one entry per curve.
    entering = sparse.coo_array(
        (np.ones(len(place)), (curve * LEVELS + problem.first[useful][place, curve], place)),
        (rows, len(useful)),
    )
    step = sparse.kron(sparse.eye(curves), sparse.eye(LEVELS) - sparse.eye(LEVELS, k=-1))
    unit = problem.targets.min()
    targets = problem.targets.ravel() / unit
    cost = np.repeat(problem.importance, LEVELS) / targets
    solved = linprog(
        np.concatenate([np.zeros(len(useful)), cost, cost]),
        A_ub=[np.arange(len(useful) + 2 * rows) < len(useful)],
        b_ub=[total_rate / unit],
        A_eq=sparse.hstack([entering, step, -step]),
        b_eq=step @ targets,
    )
    weight = solved.x[: len(useful)] * unit
    largest = np.argsort(-weight, kind="stable")[: min(size, np.count_nonzero(weight > 0))]
    return useful[largest], weight[largest] * weight.sum() / weight[largest].sum()
