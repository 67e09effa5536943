"""A few maps, with new rates, that reproduce the baseline's curves (Miller & Baker 2015).

The *baseline* is the full set of maps. A *curve* is the rate at which one quantity is exceeded: the
intensity at a key site, or the mean number of repairs. Each is matched at LEVELS rates, the *targets*.
A map's *weight* is its new rate.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog, nnls

from netres.core.arrays import Index, Matrix, Vector

LEVELS = 50
_SHORTEST_PERIOD_YEARS, _LONGEST_PERIOD_YEARS = 100, 2500
_MOST_OF_TOTAL_RATE = 0.9  # netres's own bound on a target, since no curve rises above the total rate

_ROUNDING = 1e-9  # a running total this close to a target, relatively, has reached it
_TINY = 1e-300  # keeps a divisor from being zero
_LEAST_GAIN = 1e-9
_RIDGE = 1e-10  # keeps the fit solvable when some maps' columns add up to others'


def target_rates(total_rate: float, annual: bool) -> Vector:
    """The exceedance rates to match, rarest first.

    These are return periods of 2,500 to 100 years, moved up if earthquakes are rarer than that. For a
    single event they are probabilities of 0.036 to 0.9.
    """
    highest = _MOST_OF_TOTAL_RATE * total_rate
    if annual:
        highest = min(1 / _SHORTEST_PERIOD_YEARS, highest)
    lowest = highest / (_LONGEST_PERIOD_YEARS / _SHORTEST_PERIOD_YEARS)
    return np.geomspace(lowest, highest, LEVELS)


def values_at(values: Matrix, rate: Vector, targets: Vector) -> Matrix:
    """For each column of maps × curves, the value that is reached at each target rate: curves × targets.

    It is 0 at a target above the total rate.
    """
    order = np.argsort(-values, axis=0, kind="stable")
    ranked = np.take_along_axis(values, order, axis=0)
    running = np.cumsum(rate[order], axis=0)
    reached = [np.searchsorted(total, targets * (1 - _ROUNDING)) for total in running.T]
    return np.array([np.append(column, 0)[place] for column, place in zip(ranked.T, reached, strict=True)])


def mean_error(values: Matrix, rate: Vector, chosen: Index, weight: Vector, targets: Vector) -> float:
    """The mean relative error of the subset's value at the target rates, over these curves."""
    baseline = values_at(values, rate, targets)
    subset = values_at(values[chosen], weight, targets)
    return float(np.mean(np.abs(subset - baseline) / np.maximum(baseline, _TINY) * (baseline > 0)))


@dataclass(frozen=True)
class CurveTargets:
    """What a subset must match.

    A curve's levels are its values at the target rates, highest first. A map counts toward every level
    that it reaches: map j toward level l of curve c when l ≥ first[j, c]. That is a compact form of the
    paper's 0/1 matrices Θ (key sites) and Ψ (the proxy).
    """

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


def pose(values: Matrix, importance: Vector, rate: Vector, targets: Vector) -> CurveTargets:
    """The fitting problem for a baseline of `values` (maps × curves), whose maps occur at `rate`."""
    levels = values_at(values, rate, targets)
    first_by_curve = np.array(
        [np.searchsorted(-level, -column) for level, column in zip(levels, values.T, strict=True)]
    )
    reached = np.array([np.cumsum(np.bincount(first, rate, LEVELS + 1))[:LEVELS] for first in first_by_curve])
    return CurveTargets(first=first_by_curve.T, targets=reached, importance=importance)


def greedy(fit: CurveTargets, size: int) -> tuple[Index, Vector]:
    """At most `size` maps and their weights, by forward selection. This method is netres's own.

    Each step adds the map that best matches what is left unexplained, and refits all the weights by
    non-negative least squares. Once the subset is full, each new map pushes out the least useful one.
    The best subset seen is returned.
    """
    row_weight = np.repeat(fit.importance, LEVELS)
    column_norm = np.sqrt(fit.sum_over_counted(fit.importance[:, None] / fit.targets**2)) + _TINY
    tried = np.zeros(len(column_norm), dtype=bool)
    chosen = np.empty(0, dtype=int)
    residual = np.ones(len(row_weight))
    best = (chosen, np.empty(0))
    least_error = np.inf
    for _ in range(2 * size):
        gain = fit.sum_over_counted((row_weight * residual).reshape(-1, LEVELS) / fit.targets) / column_norm
        gain[tried] = 0.0
        if gain.max() <= _LEAST_GAIN:
            break
        tried[gain.argmax()] = True
        chosen = np.append(chosen, gain.argmax())
        columns = fit.columns(chosen)
        weight = _fit_weights(columns, row_weight, size)
        residual = 1 - columns @ weight
        chosen = chosen[weight > 0]
        error = float(row_weight @ residual**2)
        if error < least_error:
            least_error = error
            best = (chosen, weight[weight > 0])
    return best


def _fit_weights(columns: Matrix, row_weight: Vector, size: int) -> Vector:
    """Weights that bring columns @ weights nearest to 1. If over `size` are used, one is set to zero."""
    gram = columns.T @ (row_weight[:, None] * columns)
    gram += _RIDGE * np.diag(np.diag(gram))
    right_side = row_weight @ columns
    weight = _non_negative_solution(gram, right_side)
    if np.count_nonzero(weight) > size:
        error_if_dropped = weight**2 / np.diag(np.linalg.inv(gram))
        kept = np.arange(len(weight)) != np.argmin(error_if_dropped)
        weight[~kept] = 0.0
        weight[kept] = _non_negative_solution(gram[np.ix_(kept, kept)], right_side[kept])
    return weight


def _non_negative_solution(gram: Matrix, right_side: Vector) -> Vector:
    """Non-negative least squares from the normal equations."""
    root = np.linalg.cholesky(gram)
    return nnls(root.T, np.linalg.solve(root, right_side), maxiter=100 * len(right_side))[0]


def relaxation(fit: CurveTargets, size: int, total_rate: float) -> tuple[Index, Vector]:
    """At most `size` maps and their weights, by Miller & Baker's convex relaxation.

    It fits with no limit on the number of maps, keeps the largest weights, and rescales them to the same sum.
    """
    useful = np.flatnonzero((fit.first < LEVELS).any(axis=1))
    weight = _least_absolute_error(fit, useful, total_rate)
    largest = np.argsort(-weight, kind="stable")[: min(size, np.count_nonzero(weight > 0))]
    return useful[largest], weight[largest] * weight.sum() / weight[largest].sum()


def _least_absolute_error(fit: CurveTargets, maps: Index, total_rate: float) -> Vector:
    """Weights for these maps, summing to `total_rate` at most, that minimise the relative L1 error.

    The linear programme's variables are the weights, then each row's shortfall, then each row's excess.
    """
    curves, rows = len(fit.targets), fit.targets.size
    first = fit.first[maps]
    place, curve = np.nonzero(first < LEVELS)
    # Differences between successive levels leave each map one entry per curve.
    difference = sparse.kron(sparse.eye(curves), sparse.eye(LEVELS) - sparse.eye(LEVELS, k=-1))
    entering = sparse.coo_array(
        (np.ones(len(place)), (curve * LEVELS + first[place, curve], place)), shape=(rows, len(maps))
    )
    unit = fit.targets.min()  # annual rates are too small for the solver's tolerances
    targets = fit.targets.ravel() / unit
    error_cost = np.repeat(fit.importance, LEVELS) / targets
    is_weight = np.arange(len(maps) + 2 * rows) < len(maps)
    solved = linprog(
        np.concatenate([np.zeros(len(maps)), error_cost, error_cost]),
        A_ub=[is_weight],
        b_ub=[total_rate / unit],
        A_eq=sparse.hstack([entering, difference, -difference]),
        b_eq=difference @ targets,
    )
    return solved.x[is_weight] * unit
