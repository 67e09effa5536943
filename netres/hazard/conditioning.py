"""Conditioning ground motion on records, and what the records say about correlation."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import pinvh
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import cdist, pdist

from netres.core.arrays import Index, Matrix, Vector, blocks
from netres.hazard.correlation import Exponential
from netres.hazard.shaking import Moments


@dataclass(frozen=True)
class Residuals:
    """The Gaussian residuals of one event. An entry is measure × points + point."""

    moments: Moments
    points_km: Matrix
    correlation: Exponential
    between_measures: float

    def covariance(self, rows: Index, columns: Index) -> Matrix:
        (row_measure, row_point), (column_measure, column_point) = (
            divmod(e, len(self.points_km)) for e in (rows, columns)
        )
        tau, phi = self.moments.tau.ravel(), self.moments.phi.ravel()
        within = self.correlation(cdist(self.points_km[row_point], self.points_km[column_point]))
        same = np.outer(tau[rows], tau[columns]) + np.outer(phi[rows], phi[columns]) * within
        return same * np.where(row_measure[:, None] == column_measure, 1.0, self.between_measures)

    def variance(self, entries: Index) -> Vector:
        return self.moments.sigma.ravel()[entries] ** 2


@dataclass(frozen=True)
class Conditioning:
    """Records of one event. `update` turns free draws into draws from the full conditional distribution."""

    prior: Residuals
    entries: Index  # those that were recorded
    ln_records: Vector
    ln_sigma: Vector
    precision: Matrix
    gain: Matrix  # entries × records

    @property
    def misfit(self) -> Vector:
        return self.ln_records - self.prior.moments.ln_median.ravel()[self.entries]

    @property
    def ln_median(self) -> Matrix:
        prior = self.prior.moments.ln_median
        return prior + (self.gain @ self.misfit).reshape(prior.shape)

    def covariance(self, rows: Index, columns: Index) -> Matrix:
        return self.prior.covariance(rows, columns) - self.gain[rows] @ self.prior.covariance(
            self.entries, columns
        )

    def variance(self, entries: Index) -> Vector:
        explained = np.sum(self.gain[entries] * self.prior.covariance(entries, self.entries), axis=1)
        return np.maximum(self.prior.variance(entries) - explained, 0)

    def update(self, ln_values: Matrix, noise: Matrix) -> Matrix:
        """`ln_values` is draws × entries, and `noise` is standard normal, draws × records."""
        return (
            ln_values + (self.ln_records + self.ln_sigma * noise - ln_values[:, self.entries]) @ self.gain.T
        )

    def left_out_errors(self) -> Vector:
        """Each record's error when it is predicted from all the others."""
        return self.precision @ self.misfit / np.maximum(np.diag(self.precision), 1e-12)


def condition(prior: Residuals, entries: Index, ln_records: Vector, ln_sigma: Vector) -> Conditioning:
    # The pseudo-inverse averages coincident stations, whose matrix is singular.
    precision = pinvh(prior.covariance(entries, entries) + np.diag(ln_sigma**2), rtol=1e-9)
    everything = blocks(np.arange(prior.moments.tau.size), 5000)
    gain = np.vstack([prior.covariance(rows, entries) @ precision for rows in everything])
    return Conditioning(prior, entries, ln_records, ln_sigma, precision, gain)


@dataclass(frozen=True)
class Variogram:
    distance_km: Vector
    semivariance: Vector
    pairs: Index
    sill: float
    length_km: float


def fit_correlation(points_km: Matrix, residuals: Vector) -> Variogram | None:
    """Fit exp(−h/b) to the robust semivariogram of Cressie & Hawkins (1980).

    None if the stations are too few or too far apart to show it.
    """
    if len(residuals) < 15 or not (distance := pdist(points_km)).any() or not residuals.var() > 0:
        return None
    root_gap = np.sqrt(pdist(residuals[:, None]))
    kept = distance <= distance.max() / 2
    bins = np.minimum(20 * np.sqrt(2 * distance[kept] / distance.max()), 19).astype(int)  # narrowest near 0
    pairs = np.bincount(bins)
    full = pairs >= 8
    if full.sum() < 3:
        return None
    lag, mean_root = (np.bincount(bins, values[kept])[full] / pairs[full] for values in (distance, root_gap))
    semivariance = mean_root**4 / (0.457 + 0.494 / pairs[full]) / 2
    sill = float(residuals.var(ddof=1))

    def misfit(ln_length: float) -> float:
        """Weighted toward short distances, where the correlation is."""
        model = sill * (1 - np.exp(-lag / np.exp(ln_length)))
        return float(pairs[full] / np.maximum(lag, lag[1]) ** 2 @ (semivariance - model) ** 2)

    best = minimize_scalar(misfit, bounds=np.log([lag[1] / 20, 10 * distance.max()]), method="bounded")
    length_km = float(np.exp(best.x))
    return Variogram(lag, semivariance, pairs[full], sill, length_km) if length_km > lag[0] / 4 else None
