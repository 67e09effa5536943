"""Repair rates from observed repairs: the classical binned estimate, and the Bayesian fit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import softmax

from netres.core import notes, streams
from netres.core.arrays import Index, Mask, Matrix, Vector
from netres.core.runner import Runner
from netres.inference.evidence import Evidence
from netres.inference.posterior import Fit
from netres.inference.settings import CalibrationSettings, Prior

_DRAWS = 4000
_PRIOR_DRAWS = 20_000
_STEPS, _STEPS_PER_CLASS = 600, 150  # of each walker, by default
_MATTERS = 0.01  # the weight from which a candidate's chain must have mixed
_WORST_R_HAT, _FEWEST_EFFECTIVE = 1.05, 400
_ENOUGH = 15.36  # (1.96 / 0.5)², as they print it
_LARGEST_MEAN = 1e12  # that a Poisson count can be drawn for
_MOST_CLASSES = 10


@dataclass(frozen=True)
class Bins:
    """The classical estimate: repairs and pipe length in each range of PGV."""

    pgv_cm_s: Vector  # the mean, by length
    pgv_min_cm_s: Vector
    pgv_max_cm_s: Vector
    length_km: Vector
    repairs: Vector
    predicted: Matrix  # draws × bins: repairs as the posterior would have them


@dataclass(frozen=True)
class Calibration:
    # Per candidate shake-map.
    candidates: list[Evidence]
    weight: Vector
    ln_evidence: Vector
    r_hat: Vector
    effective_draws: Vector
    # Per draw.
    draws: Matrix  # ln a, ln b, then a log factor for each class
    candidate: Index
    prior_draws: Matrix
    bins: Bins  # under the best candidate

    @property
    def best(self) -> Evidence:
        return self.candidates[self.weight.argmax()]

    @property
    def mixing(self) -> tuple[float, float]:
        """The worst R-hat and the fewest effective draws, among the candidates that matter."""
        matters = self.weight >= min(_MATTERS, self.weight.max())
        return float(self.r_hat[matters].max()), float(self.effective_draws[matters].min())


def classes_of(labels: Vector, length_m: Vector, eligible: Mask) -> tuple[list[str], Index]:
    """The classes that get a factor, longest first, and each pipe's place among them (-1 for none)."""
    lengths = pd.Series(length_m[eligible]).groupby(labels[eligible]).sum().drop("", errors="ignore")
    names = list(lengths.sort_values(ascending=False, kind="stable").index[:_MOST_CLASSES])
    if len(lengths) > len(names):
        notes.warn(
            f"Only the {len(names)} longest of {len(lengths):,} classes get a factor. "
            "The rest have a factor of 1."
        )
    return names, pd.Index(names).get_indexer(labels)


def enough_length(length_km: Vector, repairs: Vector) -> Mask:
    """O'Rourke & Deyoe's (2004) test that a bin's rate is within 50 % with 95 % confidence (Gehl eq. 1)."""
    rate = repairs / length_km
    return (repairs > 0) & (length_km * rate >= _ENOUGH * (1 - rate))


def _round_step(span: float) -> float:
    """1, 2 or 5 times a power of ten, which cuts the span into about three to eight bins."""
    step = 10.0 ** np.floor(np.log10(max(span, 1e-3) / 1.5))
    return float(step * (2 if span / step > 8 else 0.5 if span / step < 3 else 1))


def _bins(
    data: Evidence, edges: list[float] | None, as_given: bool, predicted: Matrix, rng: np.random.Generator
) -> Bins:
    pgv = np.exp(data.ln_median)
    if as_given:
        member = np.arange(len(pgv))
    else:
        label = np.digitize(pgv, sorted(edges)) if edges else pgv // _round_step(np.ptp(pgv))
        member = np.unique(label, return_inverse=True)[1]
    length_km, span = np.bincount(member, data.length_km), pd.Series(pgv).groupby(member)
    return Bins(
        pgv_cm_s=np.bincount(member, data.length_km * pgv) / length_km,
        pgv_min_cm_s=span.min().to_numpy(),
        pgv_max_cm_s=span.max().to_numpy(),
        length_km=length_km,
        repairs=np.bincount(member, data.repairs),
        predicted=rng.poisson(np.minimum([np.bincount(member, row) for row in predicted], _LARGEST_MEAN)),
    )


def _prior_draws(prior: Prior, rng: np.random.Generator) -> Matrix:
    (mean_a, sd_a), (mean_b, sd_b) = prior.ln_a, prior.ln_b
    shared = prior.correlation * sd_a * sd_b
    return rng.multivariate_normal([mean_a, mean_b], [[sd_a**2, shared], [shared, sd_b**2]], _PRIOR_DRAWS)


def calibrate(
    candidates: list[Evidence],
    classes: int,
    binned: bool,
    settings: CalibrationSettings,
    seed: int,
    runner: Runner,
) -> Calibration:
    if not settings.given("prior"):
        notes.assume("The prior is Gehl et al.'s, which was drawn from functions for small ductile pipes.")
    task = Fit(tuple(settings.prior), classes, settings.steps or _STEPS + _STEPS_PER_CLASS * classes, seed)
    fits = list(runner.map(task, candidates, "Sampling the posterior"))
    ln_evidence = np.array([fit["ln_evidence"] for fit in fits])
    weight = softmax(ln_evidence + np.log([data.prior_weight for data in candidates]))
    rng = streams.generator(seed, "calibration")
    source = rng.choice(len(fits), _DRAWS, p=weight)
    picks = rng.integers(len(fits[0]["draws"]), size=_DRAWS)
    best = int(weight.argmax())
    found = Calibration(
        candidates=candidates,
        weight=weight,
        ln_evidence=ln_evidence,
        r_hat=np.array([fit["r_hat"].max() for fit in fits]),
        effective_draws=np.array([fit["effective_draws"].min() for fit in fits]),
        draws=np.array([fits[k]["draws"][row] for k, row in zip(source, picks, strict=True)]),
        candidate=source,
        prior_draws=_prior_draws(settings.prior, rng),
        bins=_bins(candidates[best], settings.bins_cm_s, binned, fits[best]["predicted"], rng),
    )
    r_hat, effective = found.mixing
    if not (r_hat <= _WORST_R_HAT and effective >= _FEWEST_EFFECTIVE):
        notes.warn(
            f"The sampler mixed poorly (R-hat {r_hat:.3f}, {effective:,.0f} effective draws). "
            "Raise `calibration.steps`."
        )
    return found
