"""Conditioning ground motion on records, and what the records say about correlation."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import pinvh
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import cdist, pdist

from netres.core.arrays import Index, Matrix, Vector, blocks
from netres.hazard.fields.correlation import Exponential
from netres.hazard.fields.prediction import Moments

_BLOCK = 5000  # entries at a time, to bound memory

# What a semivariogram needs. These are netres's own choices.
_LEAST_STATIONS = 15
_BINS = 20
_LEAST_PAIRS_PER_BIN = 8
_LEAST_BINS = 3


@dataclass(frozen=True)
class Residuals:
    """The Gaussian residuals of one event, before any record is known.

    An *entry* is one intensity measure at one point, and its number is measure × points + point.
    """

    moments: Moments
    points_km: Matrix
    correlation: Exponential
    between_measures: float  # the correlation of PGV with PGA

    def covariance(self, rows: Index, columns: Index) -> Matrix:
        """Between two lists of entries: τ² + φ²·R(h) for one measure (Faraji, Kiyono & Koike, eq. 2.7)."""
        row_measure, row_point = divmod(rows, len(self.points_km))
        column_measure, column_point = divmod(columns, len(self.points_km))
        tau, phi = self.moments.tau.ravel(), self.moments.phi.ravel()
        spatial = self.correlation(cdist(self.points_km[row_point], self.points_km[column_point]))
        one_measure = np.outer(tau[rows], tau[columns]) + np.outer(phi[rows], phi[columns]) * spatial
        return one_measure * np.where(row_measure[:, None] == column_measure, 1.0, self.between_measures)

    def variance(self, entries: Index) -> Vector:
        return self.moments.sigma.ravel()[entries] ** 2


@dataclass(frozen=True)
class Conditioning:
    """The ground motion of one event given its records: the conditional of a multivariate normal."""

    prior: Residuals
    entries: Index  # those that were recorded
    ln_records: Vector
    ln_sigma: Vector  # each record's own error
    precision: Matrix  # the inverse of the records' covariance
    gain: Matrix  # all entries × records: how far each entry moves with each record's misfit

    @property
    def misfit(self) -> Vector:
        return self.ln_records - self.prior.moments.ln_median.ravel()[self.entries]

    @property
    def ln_median(self) -> Matrix:
        prior = self.prior.moments.ln_median
        return prior + (self.gain @ self.misfit).reshape(prior.shape)

    def covariance(self, rows: Index, columns: Index) -> Matrix:
        explained = self.gain[rows] @ self.prior.covariance(self.entries, columns)
        return self.prior.covariance(rows, columns) - explained

    def variance(self, entries: Index) -> Vector:
        explained = np.sum(self.gain[entries] * self.prior.covariance(entries, self.entries), axis=1)
        return np.maximum(self.prior.variance(entries) - explained, 0)

    def update(self, ln_values: Matrix, noise: Matrix) -> Matrix:
        """Turn draws from the prior into draws with the full conditional covariance (Matheron's rule).

        `ln_values` is draws × entries, and `noise` is standard normal, draws × records.
        """
        misfit = self.ln_records + self.ln_sigma * noise - ln_values[:, self.entries]
        return ln_values + misfit @ self.gain.T

    def left_out_errors(self) -> Vector:
        """Each record's error when it is predicted from all the others."""
        return self.precision @ self.misfit / np.maximum(np.diag(self.precision), 1e-12)


def condition(prior: Residuals, entries: Index, ln_records: Vector, ln_sigma: Vector) -> Conditioning:
    """Condition on `ln_records`, which were taken at `entries` with errors of `ln_sigma`."""
    # The pseudo-inverse averages coincident stations, whose matrix is singular.
    precision = pinvh(prior.covariance(entries, entries) + np.diag(ln_sigma**2), rtol=1e-9)
    everything = blocks(np.arange(prior.moments.tau.size), _BLOCK)
    gain = np.vstack([prior.covariance(rows, entries) @ precision for rows in everything])
    return Conditioning(prior, entries, ln_records, ln_sigma, precision, gain)


@dataclass(frozen=True)
class Variogram:
    """An empirical semivariogram, by bin of distance, and the fit sill·(1 − exp(−h/length_km)) to it."""

    distance_km: Vector
    semivariance: Vector
    pairs: Index
    sill: float
    length_km: float


def fit_correlation(points_km: Matrix, residuals: Vector) -> Variogram | None:
    """Fit the correlation exp(−h/b) to the residuals at stations (Faraji, Kiyono & Koike, eq. 2.6).

    None if the stations are too few or too far apart to show it.
    """
    if len(residuals) < _LEAST_STATIONS:
        return None
    distance_km = pdist(points_km)
    if not (distance_km.any() and residuals.var() > 0):
        return None
    lag_km, semivariance, pairs = _robust_semivariogram(distance_km, residuals)
    if len(pairs) < _LEAST_BINS:
        return None
    sill = float(residuals.var(ddof=1))
    # The weights, netres's own, favour short distances, where the correlation is.
    weight = pairs / np.maximum(lag_km, lag_km[1]) ** 2

    def misfit(ln_length: float) -> float:
        model = sill * (1 - np.exp(-lag_km / np.exp(ln_length)))
        return float(weight @ (semivariance - model) ** 2)

    shortest_km, longest_km = lag_km[1] / 20, 10 * distance_km.max()
    best = minimize_scalar(misfit, bounds=np.log([shortest_km, longest_km]), method="bounded")
    length_km = float(np.exp(best.x))
    shows_in_first_bin = length_km > lag_km[0] / 4  # a correlation of at least exp(−4), or 2 %
    return Variogram(lag_km, semivariance, pairs, sill, length_km) if shows_in_first_bin else None


def _robust_semivariogram(distance_km: Vector, residuals: Vector) -> tuple[Vector, Vector, Index]:
    """The mean distance, semivariance and number of pairs, for each bin that has enough pairs.

    The estimator is that of Cressie & Hawkins (1980), which Faraji, Kiyono & Koike's eq. 2.2 misprints.
    The bins reach half the greatest distance, and are narrowest near 0.
    """
    kept = distance_km <= distance_km.max() / 2
    root_difference = np.sqrt(pdist(residuals[:, None]))[kept]
    bins = np.minimum(_BINS * np.sqrt(2 * distance_km[kept] / distance_km.max()), _BINS - 1).astype(int)
    counts = np.bincount(bins)
    full = counts >= _LEAST_PAIRS_PER_BIN
    pairs = counts[full]
    lag_km = np.bincount(bins, distance_km[kept])[full] / pairs
    mean_root = np.bincount(bins, root_difference)[full] / pairs
    return lag_km, mean_root**4 / (0.457 + 0.494 / pairs) / 2, pairs
