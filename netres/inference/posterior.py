"""The posterior of RR = a·PGV^b under one shake-map (Gehl et al. 2020, eq. 2 to 9).

The parameters are ln RR at a typical PGV, ln b, and a log factor for each class. The latent PGV field is
integrated out by importance sampling from its Laplace approximation, which leaves few enough dimensions
for an ensemble sampler.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp
from scipy.stats import multivariate_t

from netres.core import streams
from netres.core.arrays import Arrays, Matrix, Vector
from netres.inference.evidence import Evidence
from netres.inference.settings import Prior

WALKERS = 32
_LATENT_DRAWS = 32
_EVIDENCE_DRAWS = 1500


class Target:
    def __init__(self, data: Evidence, prior: Prior, classes: int, rng: np.random.Generator) -> None:
        self.data, self.prior, self.size = data, prior, 2 + classes
        self.typical = float(np.average(data.ln_median, weights=data.length_km))
        self.centred, self.ln_length = data.ln_median - self.typical, np.log(data.length_km)
        self.member = 1.0 * (data.label[:, None] == np.arange(classes))
        self.mode, latent = np.split(self._joint_mode(), [self.size])

        # Expand the likelihood about the mode, and turn the latent axes to make its curvature diagonal.
        self.at_mode = self._ln_counts(self.mode[None])[0] + np.exp(self.mode[1]) * data.loadings @ latent
        self.counts = np.exp(self.at_mode)
        self.curvature, turn = np.linalg.eigh(data.loadings.T @ (self.counts[:, None] * data.loadings))
        self.loadings = data.loadings @ turn
        self.single = np.ascontiguousarray(self.loadings.T, dtype=np.float32)
        half = rng.standard_normal((_LATENT_DRAWS // 2, len(latent)))
        self.normals = np.vstack([half, -half]) if len(latent) else np.zeros((1, 0))

    def ln_a(self, theta: Matrix) -> Vector:
        return theta[..., 0] - np.exp(theta[..., 1]) * self.typical

    def _ln_prior(self, theta: Matrix) -> Vector:
        prior = self.prior
        u, v = (
            (self.ln_a(theta) - prior.ln_a[0]) / prior.ln_a[1],
            (theta[:, 1] - prior.ln_b[0]) / prior.ln_b[1],
        )
        pair = (u * u - 2 * prior.correlation * u * v + v * v) / (1 - prior.correlation**2)
        return -0.5 * (pair + np.sum((theta[:, 2:] / prior.ln_factor_sd) ** 2, axis=1))

    def _ln_counts(self, theta: Matrix) -> Matrix:
        """The log of each cell's mean repairs, with the latent field at 0."""
        b = np.exp(theta[:, 1:2])
        shaking = b * self.centred + 0.5 * b * b * self.data.noise_variance
        return self.ln_length + theta[:, :1] + shaking + theta[:, 2:] @ self.member.T

    def _joint_mode(self) -> Vector:
        data, prior = self.data, self.prior

        def cost(point: Vector) -> tuple[float, Vector]:
            theta, z = point[None, : self.size], point[self.size :]
            b, field = np.exp(point[1]), data.loadings @ z
            ln_counts = np.minimum(self._ln_counts(theta)[0] + b * field, 100)
            excess = data.repairs - np.exp(ln_counts)
            shifts = 1e-6 * np.eye(self.size)
            prior_slope = (self._ln_prior(theta + shifts) - self._ln_prior(theta - shifts)) / 2e-6
            by_b = b * excess @ (self.centred + field + b * data.noise_variance)
            slope = np.concatenate(
                [
                    prior_slope + np.r_[excess.sum(), by_b, excess @ self.member],
                    b * excess @ data.loadings - z,
                ]
            )
            return -float(
                data.repairs @ ln_counts - np.exp(ln_counts).sum() + self._ln_prior(theta)[0] - z @ z / 2
            ), -slope

        start = np.zeros(self.size + data.loadings.shape[1])
        start[:2] = np.log((data.repairs.sum() + 0.5) / data.length_km.sum()), prior.ln_b[0]
        bounds = [(None, None), (-5, 2.5)] + [(None, None)] * (len(start) - 2)
        return minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds).x

    def _latent(self, theta: Matrix, normals: Matrix) -> tuple[Matrix, Matrix, Matrix]:
        """Log mean repairs (points × draws × cells), the latent draws, and their precisions."""
        b, plain = np.exp(theta[:, 1:2]), self._ln_counts(theta)
        precision = 1 + b * b * np.maximum(self.curvature, 0)
        mean = (
            b * ((self.data.repairs - self.counts * (1 + plain - self.at_mode)) @ self.loadings) / precision
        )
        z = mean[:, None] + normals / np.sqrt(precision)[:, None]
        ln_counts = (b[:, :, None] * z).astype(np.float32) @ self.single
        ln_counts += plain[:, None].astype(np.float32)
        return ln_counts, z, precision

    def __call__(self, theta: Matrix) -> Vector:
        """The log of prior times likelihood, less a constant that every candidate shares."""
        inside = np.abs(theta[:, 1]) < 4
        theta = np.where(inside[:, None], theta, self.mode)
        ln_counts, z, precision = self._latent(theta, self.normals)
        fit = ((self._ln_counts(theta) - self.ln_length) @ self.data.repairs)[:, None]
        fit = fit + np.exp(theta[:, 1:2]) * (z @ (self.data.repairs @ self.loadings))
        fit -= np.exp(np.minimum(ln_counts, 60, out=ln_counts), out=ln_counts).sum(axis=2)
        ratio = 0.5 * (
            np.sum(self.normals**2, axis=1) - np.sum(z * z, axis=2) - np.log(precision).sum(axis=1)[:, None]
        )
        return np.where(
            inside,
            self._ln_prior(theta) + logsumexp(fit + ratio, axis=1) - np.log(len(self.normals)),
            -np.inf,
        )

    def mean_repairs(self, theta: Matrix, rng: np.random.Generator) -> Matrix:
        """Points × cells, each with its own draw of the latent field."""
        return np.exp(self._latent(theta, rng.standard_normal((len(theta), 1, len(self.curvature))))[0][:, 0])

    def explore(self, rng: np.random.Generator) -> tuple[float, Matrix]:
        """The log evidence by adaptive importance sampling, and a start for each walker."""
        steps = 0.02 * np.eye(self.size)
        corners = [
            self.mode + (s * steps[:, None] + t * steps).reshape(-1, self.size)
            for s in (1, -1)
            for t in (1, -1)
        ]
        a, b, c, d = (self._in_parts(points).reshape(self.size, -1) for points in corners)
        values, vectors = np.linalg.eigh(-(a - b - c + d) / (4 * 0.02**2))
        centre, shape = self.mode, (vectors / np.maximum(values, 0.05)) @ vectors.T
        for _ in range(3):
            proposal = multivariate_t(centre, shape, df=6, seed=rng)
            theta = proposal.rvs(_EVIDENCE_DRAWS)
            ln_weight = self._in_parts(theta) - proposal.logpdf(theta)
            weight = np.exp(ln_weight - logsumexp(ln_weight))
            centre = weight @ theta
            shape = 0.2 * shape + 0.8 * (theta - centre).T @ (weight[:, None] * (theta - centre))
        starts = theta[rng.choice(len(theta), WALKERS, p=weight)] + 0.1 * (proposal.rvs(WALKERS) - centre)
        return float(logsumexp(ln_weight) - np.log(len(theta))), starts

    def _in_parts(self, theta: Matrix) -> Vector:
        return np.concatenate(
            [self(theta[start : start + WALKERS]) for start in range(0, len(theta), WALKERS)]
        )


@dataclass(frozen=True)
class Fit:
    """Samples one candidate's posterior."""

    prior: tuple[tuple[str, object], ...]
    classes: int
    steps: int
    seed: int

    def __call__(self, data: Evidence) -> Arrays:
        import emcee

        rng = streams.generator(self.seed, f"calibration {data.name}")
        target = Target(data, Prior.model_validate(dict(self.prior)), self.classes, rng)
        ln_evidence, starts = target.explore(rng)
        sampler = emcee.EnsembleSampler(
            WALKERS, target.size, target, moves=emcee.moves.DEMove(), vectorize=True
        )
        legacy = np.random.RandomState(rng.integers(2**32))  # emcee takes only the old kind of generator
        sampler.run_mcmc(emcee.State(starts, random_state=legacy.get_state()), self.steps)
        chain = sampler.get_chain(discard=self.steps // 6)
        shown = rng.permutation(chain.reshape(-1, target.size))[:400]
        predicted = np.vstack(
            [target.mean_repairs(shown[k : k + WALKERS], rng) for k in range(0, len(shown), WALKERS)]
        )
        chain[..., 0] = target.ln_a(chain)
        time = np.maximum(np.nan_to_num(emcee.autocorr.integrated_time(chain, tol=0), nan=len(chain)), 1)
        return {
            "ln_evidence": np.array(ln_evidence),
            "draws": chain.reshape(-1, target.size),  # ln a, ln b, log factors
            "r_hat": split_r_hat(chain),
            "effective_draws": chain.shape[0] * chain.shape[1] / time,
            "predicted": predicted,
        }


def split_r_hat(chain: Matrix) -> Vector:
    """Gelman et al.'s (2013) statistic, over the halves of each walker's path."""
    half = len(chain) // 2
    parts = np.concatenate([chain[:half], chain[half : 2 * half]], axis=1)
    within = parts.var(axis=0, ddof=1).mean(axis=0)
    return np.sqrt((half - 1) / half + parts.mean(axis=0).var(axis=0, ddof=1) / within)
