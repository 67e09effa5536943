"""The posterior of the repair rate RR = a·PGV^b under one shake-map.

The model is that of Gehl et al. (2020): repairs are Poisson (eq. 2 and 3) with a mean that is a power of
PGV (eq. 4), and the true PGV is latent, differing from the shake-map's by a correlated error (eq. 5 and 6).

The way to sample it is netres's own. The latent field is integrated out by importance sampling from its
Laplace approximation, which leaves few enough dimensions for an ensemble sampler.

`theta` holds one set of parameters in each row: ln RR at a typical PGV, ln b, and a log factor for each
class of pipe. The first stands in for ln a, which is too closely tied to b to sample well.
`z` holds the standard normals behind the latent field.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp
from scipy.stats import multivariate_t

from netres.core import streams
from netres.core.arrays import Arrays, Matrix, Vector, blocks
from netres.inference.evidence import Evidence
from netres.inference.settings import Prior

WALKERS = 32
_BURN_IN_DIVISOR = 6  # the first sixth of each walker's path is dropped
_PREDICTIVE_DRAWS = 400
_LATENT_DRAWS = 32

# Limits that keep exp() finite, far outside any plausible repair rate.
_MODE_LN_B_BOUNDS = (-5, 2.5)
_GREATEST_ABS_LN_B = 4
_GREATEST_LN_MEAN = 100
_GREATEST_LN_MEAN_FLOAT32 = 60

# Steps of central differences.
_GRADIENT_STEP = 1e-6
_HESSIAN_STEP = 0.02

# Adaptive importance sampling of the evidence, from a Student's t proposal.
_EVIDENCE_DRAWS = 1500
_ADAPTATIONS = 3
_PROPOSAL_DEGREES_OF_FREEDOM = 6
_SHAPE_KEPT = 0.2  # the share of the proposal's shape that each round carries over
_LEAST_CURVATURE = 0.05  # bounds the first proposal's width where the posterior is flat
_START_JITTER = 0.1  # of the proposal's width: parts the walkers that drew the same start


class LogPosterior:
    """The log posterior density of `theta`, with the latent PGV field integrated out."""

    def __init__(self, data: Evidence, prior: Prior, classes: int, rng: np.random.Generator) -> None:
        self.data = data
        self.prior = prior
        self.size = 2 + classes
        self.typical_ln_pgv = float(np.average(data.ln_median, weights=data.length_km))
        self.centred_ln_pgv = data.ln_median - self.typical_ln_pgv
        self.ln_length = np.log(data.length_km)
        self.in_class = 1.0 * (data.label[:, None] == np.arange(classes))  # cells × classes
        self.mode, z_at_mode = np.split(self._joint_mode(), [self.size])

        # Expand the likelihood about the mode, and turn the latent axes to make its curvature diagonal.
        latent_term = np.exp(self.mode[1]) * data.loadings @ z_at_mode
        self.ln_mean_at_mode = self._ln_mean(self.mode[None])[0] + latent_term
        self.mean_at_mode = np.exp(self.ln_mean_at_mode)
        hessian = data.loadings.T @ (self.mean_at_mode[:, None] * data.loadings)
        self.curvature, rotation = np.linalg.eigh(hessian)
        self.loadings = data.loadings @ rotation
        self.loadings_float32 = np.ascontiguousarray(self.loadings.T, dtype=np.float32)  # transposed

        # The same draws serve every call, so that the density is a smooth function of theta.
        self.normals = _antithetic_normals(len(z_at_mode), rng)

    def ln_a(self, theta: Matrix) -> Vector:
        return theta[..., 0] - np.exp(theta[..., 1]) * self.typical_ln_pgv

    def __call__(self, theta: Matrix) -> Vector:
        """The log of prior times likelihood, less a constant that every candidate shake-map shares."""
        allowed = np.abs(theta[:, 1]) < _GREATEST_ABS_LN_B
        theta = np.where(allowed[:, None], theta, self.mode)
        z, precision = self._draw_latent(theta, self.normals)
        # The standard normal density of z, over the density that it was drawn from.
        ln_weight = 0.5 * (
            np.sum(self.normals**2, axis=1) - np.sum(z * z, axis=2) - np.log(precision).sum(axis=1)[:, None]
        )
        ln_total = logsumexp(self._ln_likelihood(theta, z) + ln_weight, axis=1)
        return np.where(allowed, self._ln_prior(theta) + ln_total - np.log(len(self.normals)), -np.inf)

    def mean_repairs(self, theta: Matrix, rng: np.random.Generator) -> Matrix:
        """Rows of theta × cells, each row with its own draw of the latent field."""
        z, _ = self._draw_latent(theta, rng.standard_normal((len(theta), 1, len(self.curvature))))
        return np.exp(self._ln_mean_given(theta, z)[:, 0])

    def explore(self, rng: np.random.Generator) -> tuple[float, Matrix]:
        """The log evidence by adaptive importance sampling, and a start for each walker."""
        centre = self.mode
        shape = self._covariance_at_mode()
        for _ in range(_ADAPTATIONS):
            proposal = multivariate_t(centre, shape, df=_PROPOSAL_DEGREES_OF_FREEDOM, seed=rng)
            theta = proposal.rvs(_EVIDENCE_DRAWS)
            ln_weight = self._in_blocks(theta) - proposal.logpdf(theta)
            weight = np.exp(ln_weight - logsumexp(ln_weight))
            centre = weight @ theta
            offset = theta - centre
            shape = _SHAPE_KEPT * shape + (1 - _SHAPE_KEPT) * offset.T @ (weight[:, None] * offset)
        resampled = theta[rng.choice(len(theta), WALKERS, p=weight)]
        starts = resampled + _START_JITTER * (proposal.rvs(WALKERS) - centre)
        return float(logsumexp(ln_weight) - np.log(len(theta))), starts

    def _ln_prior(self, theta: Matrix) -> Vector:
        """A bivariate normal for ln a and ln b, and independent normals for the log factors."""
        prior = self.prior
        mean_ln_a, sd_ln_a = prior.ln_a
        mean_ln_b, sd_ln_b = prior.ln_b
        u = (self.ln_a(theta) - mean_ln_a) / sd_ln_a
        v = (theta[:, 1] - mean_ln_b) / sd_ln_b
        pair = (u * u - 2 * prior.correlation * u * v + v * v) / (1 - prior.correlation**2)
        return -0.5 * (pair + np.sum((theta[:, 2:] / prior.ln_factor_sd) ** 2, axis=1))

    def _ln_mean(self, theta: Matrix) -> Matrix:
        """The log of each cell's mean repairs (eq. 3 and 4), with the latent field at 0.

        The part of PGV's error that the field leaves out is averaged over, as the mean of a lognormal.
        """
        b = np.exp(theta[:, 1:2])
        shaking = b * self.centred_ln_pgv + 0.5 * b * b * self.data.noise_variance
        return self.ln_length + theta[:, :1] + shaking + theta[:, 2:] @ self.in_class.T

    def _ln_mean_given(self, theta: Matrix, z: Matrix) -> Matrix:
        """The same with the latent field at z: rows of theta × draws × cells, in float32 for speed."""
        b = np.exp(theta[:, 1:2])
        ln_mean = (b[:, :, None] * z).astype(np.float32) @ self.loadings_float32
        ln_mean += self._ln_mean(theta)[:, None].astype(np.float32)
        return ln_mean

    def _ln_likelihood(self, theta: Matrix, z: Matrix) -> Matrix:
        """Eq. 2 without its constants, Σ (repairs·ln RR − mean), as rows of theta × draws."""
        repairs = self.data.repairs
        at_median = ((self._ln_mean(theta) - self.ln_length) @ repairs)[:, None]
        from_field = np.exp(theta[:, 1:2]) * (z @ (repairs @ self.loadings))
        ln_mean = self._ln_mean_given(theta, z)
        np.minimum(ln_mean, _GREATEST_LN_MEAN_FLOAT32, out=ln_mean)
        mean = np.exp(ln_mean, out=ln_mean)
        return at_median + from_field - mean.sum(axis=2)

    def _draw_latent(self, theta: Matrix, normals: Matrix) -> tuple[Matrix, Matrix]:
        """Draws of z from its Laplace approximation (rows of theta × draws × axes), and its precision."""
        b = np.exp(theta[:, 1:2])
        precision = 1 + b * b * np.maximum(self.curvature, 0)
        linearised_mean = self.mean_at_mode * (1 + self._ln_mean(theta) - self.ln_mean_at_mode)
        centre = b * ((self.data.repairs - linearised_mean) @ self.loadings) / precision
        return centre[:, None] + normals / np.sqrt(precision)[:, None], precision

    def _joint_mode(self) -> Vector:
        """The most probable theta and z together, end to end."""
        data = self.data
        start = np.zeros(self.size + data.loadings.shape[1])
        start[0] = np.log((data.repairs.sum() + 0.5) / data.length_km.sum())  # finite with no repairs too
        start[1] = self.prior.ln_b[0]
        unbounded = (None, None)
        bounds = [unbounded, _MODE_LN_B_BOUNDS] + [unbounded] * (len(start) - 2)
        return minimize(self._joint_cost, start, jac=True, method="L-BFGS-B", bounds=bounds).x

    def _joint_cost(self, point: Vector) -> tuple[float, Vector]:
        """Minus the log density of theta and z, which `point` holds end to end, and its gradient."""
        data = self.data
        theta, z = point[None, : self.size], point[self.size :]
        b = np.exp(point[1])
        field = data.loadings @ z
        ln_mean = np.minimum(self._ln_mean(theta)[0] + b * field, _GREATEST_LN_MEAN)
        mean = np.exp(ln_mean)
        ln_density = data.repairs @ ln_mean - mean.sum() + self._ln_prior(theta)[0] - z @ z / 2

        excess = data.repairs - mean
        by_ln_b = b * excess @ (self.centred_ln_pgv + field + b * data.noise_variance)
        by_theta = self._prior_gradient(theta) + np.r_[excess.sum(), by_ln_b, excess @ self.in_class]
        by_z = b * excess @ data.loadings - z
        return -float(ln_density), -np.concatenate([by_theta, by_z])

    def _prior_gradient(self, theta: Matrix) -> Vector:
        steps = _GRADIENT_STEP * np.eye(self.size)
        return (self._ln_prior(theta + steps) - self._ln_prior(theta - steps)) / (2 * _GRADIENT_STEP)

    def _covariance_at_mode(self) -> Matrix:
        """The inverse of minus the Hessian, which is found by central differences."""
        steps = _HESSIAN_STEP * np.eye(self.size)

        def corner(row_sign: int, column_sign: int) -> Matrix:
            shifts = (row_sign * steps[:, None] + column_sign * steps).reshape(-1, self.size)
            return self._in_blocks(self.mode + shifts).reshape(self.size, -1)

        hessian = (corner(1, 1) - corner(1, -1) - corner(-1, 1) + corner(-1, -1)) / (4 * _HESSIAN_STEP**2)
        curvature, axes = np.linalg.eigh(-hessian)
        return (axes / np.maximum(curvature, _LEAST_CURVATURE)) @ axes.T

    def _in_blocks(self, theta: Matrix) -> Vector:
        """The density at many rows, a few at a time to bound memory."""
        return np.concatenate([self(block) for block in blocks(theta, WALKERS)])


def _antithetic_normals(axes: int, rng: np.random.Generator) -> Matrix:
    """Draws × axes, in opposite pairs. With no latent field, one empty draw is enough."""
    half = rng.standard_normal((_LATENT_DRAWS // 2, axes))
    return np.vstack([half, -half]) if axes else np.zeros((1, 0))


@dataclass(frozen=True)
class Fit:
    """The task of sampling the posterior under one candidate shake-map."""

    prior: tuple[tuple[str, object], ...]  # the fields of a Prior
    classes: int
    steps: int
    seed: int

    def __call__(self, data: Evidence) -> Arrays:
        rng = streams.generator(self.seed, f"calibration {data.name}")
        posterior = LogPosterior(data, Prior.model_validate(dict(self.prior)), self.classes, rng)
        ln_evidence, starts = posterior.explore(rng)
        chain = _run_walkers(posterior, starts, self.steps, rng)
        predicted = _predicted_repairs(posterior, chain, rng)
        chain[..., 0] = posterior.ln_a(chain)
        return {
            "ln_evidence": np.array(ln_evidence),
            "draws": chain.reshape(-1, posterior.size),  # ln a, ln b, log factors
            "r_hat": split_r_hat(chain),
            "effective_draws": _effective_draws(chain),
            "predicted": predicted,
        }


def _run_walkers(posterior: LogPosterior, starts: Matrix, steps: int, rng: np.random.Generator) -> Matrix:
    """The chain after burn-in, as steps × walkers × parameters, by differential evolution."""
    import emcee

    sampler = emcee.EnsembleSampler(
        WALKERS, posterior.size, posterior, moves=emcee.moves.DEMove(), vectorize=True
    )
    legacy = np.random.RandomState(rng.integers(2**32))  # emcee takes only the old kind of generator
    sampler.run_mcmc(emcee.State(starts, random_state=legacy.get_state()), steps)
    return sampler.get_chain(discard=steps // _BURN_IN_DIVISOR)


def _predicted_repairs(posterior: LogPosterior, chain: Matrix, rng: np.random.Generator) -> Matrix:
    """Each cell's mean repairs under a random few of the chain's draws: draws × cells."""
    theta = rng.permutation(chain.reshape(-1, posterior.size))[:_PREDICTIVE_DRAWS]
    return np.vstack([posterior.mean_repairs(block, rng) for block in blocks(theta, WALKERS)])


def _effective_draws(chain: Matrix) -> Vector:
    """For each parameter, how many independent draws the chain is worth."""
    import emcee

    steps, walkers, _ = chain.shape
    autocorrelation_time = np.nan_to_num(emcee.autocorr.integrated_time(chain, tol=0), nan=steps)
    return steps * walkers / np.maximum(autocorrelation_time, 1)


def split_r_hat(chain: Matrix) -> Vector:
    """Gelman et al.'s (2013) statistic, over the halves of each walker's path. Near 1, they agree."""
    half = len(chain) // 2
    parts = np.concatenate([chain[:half], chain[half : 2 * half]], axis=1)
    within = parts.var(axis=0, ddof=1).mean(axis=0)
    return np.sqrt((half - 1) / half + parts.mean(axis=0).var(axis=0, ddof=1) / within)
