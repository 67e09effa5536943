"""Repair rates from observed repairs: the classical binned estimate, and the Bayesian fit."""

from dataclasses import dataclass
from typing import Any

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
_MOST_CLASSES = 10
_LEVELS = (0.16, 0.5, 0.84)
_PGV_CM_S = np.arange(5.0, 201, 5)


@dataclass(frozen=True)
class Calibration:
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    draws: Matrix  # ln a, ln b, then a log factor for each class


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
    return (repairs > 0) & (length_km * rate >= 15.36 * (1 - rate))


def _bins(
    data: Evidence, edges: list[float] | None, as_given: bool, predicted: Matrix, rng: np.random.Generator
) -> pd.DataFrame:
    pgv = np.exp(data.ln_median)
    if as_given:
        member = np.arange(len(pgv))
    else:
        step = 10.0 ** np.floor(np.log10(max(np.ptp(pgv), 1e-3) / 1.5))
        step *= 2 if np.ptp(pgv) / step > 8 else 0.5 if np.ptp(pgv) / step < 3 else 1
        member = np.unique(np.digitize(pgv, sorted(edges)) if edges else pgv // step, return_inverse=True)[1]
    length_km, repairs = np.bincount(member, data.length_km), np.bincount(member, data.repairs)
    simulated = rng.poisson(np.minimum([np.bincount(member, row) for row in predicted], 1e12))
    table = pd.DataFrame(
        {
            "bin": np.arange(len(length_km)) + 1,
            "pgv_cm_s": np.bincount(member, data.length_km * pgv) / length_km,
        }
    )
    span = pd.Series(pgv).groupby(member)
    table = table.assign(
        pgv_min_cm_s=span.min(), pgv_max_cm_s=span.max(), length_km=length_km, repairs=repairs
    )
    table = table.assign(repair_rate=repairs / length_km, passes=enough_length(length_km, repairs))
    return table.assign(**{f"predicted_p{100 * q:.0f}": np.quantile(simulated, q, axis=0) for q in _LEVELS})


def _curves(draws: Matrix, prefix: str = "") -> dict[str, Vector]:
    rates = np.exp(draws[:, :1] + np.exp(draws[:, 1:2]) * np.log(_PGV_CM_S))
    return {f"{prefix}p{100 * q:.0f}": np.quantile(rates, q, axis=0) for q in _LEVELS}


def _prior_draws(prior: Prior, rng: np.random.Generator) -> Matrix:
    (mean_a, sd_a), (mean_b, sd_b) = prior.ln_a, prior.ln_b
    shared = prior.correlation * sd_a * sd_b
    return rng.multivariate_normal([mean_a, mean_b], [[sd_a**2, shared], [shared, sd_b**2]], 5 * _DRAWS)


def calibrate(
    candidates: list[Evidence],
    classes: list[str],
    binned: bool,
    settings: CalibrationSettings,
    seed: int,
    runner: Runner,
) -> Calibration:
    if not settings.given("prior"):
        notes.assume("The prior is Gehl et al.'s, which was drawn from functions for small ductile pipes.")
    task = Fit(tuple(settings.prior), len(classes), settings.steps or 600 + 150 * len(classes), seed)
    fits = list(runner.map(task, candidates, "Sampling the posterior"))
    ln_evidence = np.array([fit["ln_evidence"] for fit in fits])
    weight = softmax(ln_evidence + np.log([data.prior_weight for data in candidates]))
    rng = streams.generator(seed, "calibration")
    source = rng.choice(len(fits), _DRAWS, p=weight)
    picks = rng.integers(len(fits[0]["draws"]), size=_DRAWS)
    draws = np.array([fits[k]["draws"][row] for k, row in zip(source, picks, strict=True)])

    shakemaps = pd.DataFrame(
        {
            "shakemap": [data.name for data in candidates],
            "prior_weight": [data.prior_weight for data in candidates],
        }
    )
    shakemaps = shakemaps.assign(
        weight=weight, ln_evidence=ln_evidence, r_hat=[fit["r_hat"].max() for fit in fits]
    )
    shakemaps["effective_draws"] = [fit["effective_draws"].min() for fit in fits]
    matters = shakemaps[weight >= min(0.01, weight.max())]
    r_hat, effective = float(matters["r_hat"].max()), float(matters["effective_draws"].min())
    if not (r_hat <= 1.05 and effective >= 400):
        notes.warn(
            f"The sampler mixed poorly (R-hat {r_hat:.3f}, {effective:,.0f} effective draws). "
            "Raise `calibration.steps`."
        )
    best = int(weight.argmax())
    columns = {"ln_a": draws[:, 0], "ln_b": draws[:, 1]} | {
        f"ln_factor_{name}": draws[:, 2 + k] for k, name in enumerate(classes)
    }
    tables = {
        "calibration": pd.DataFrame(
            {"pgv_cm_s": _PGV_CM_S} | _curves(draws) | _curves(_prior_draws(settings.prior, rng), "prior_")
        ),
        "calibration_draws": pd.DataFrame(columns).assign(shakemap=shakemaps["shakemap"].to_numpy()[source]),
        "calibration_bins": _bins(candidates[best], settings.bins_cm_s, binned, fits[best]["predicted"], rng),
        "calibration_shakemaps": shakemaps,
    }
    if classes:
        factors = {f"p{100 * q:.0f}": np.exp(np.quantile(draws[:, 2:], q, axis=0)) for q in _LEVELS}
        tables["calibration_factors"] = pd.DataFrame({"class": classes} | factors)
    summary = {
        "repairs": round(float(candidates[best].repairs.sum())),
        "length_km": float(candidates[best].length_km.sum()),
        "a": float(np.exp(np.median(draws[:, 0]))),
        "b": float(np.exp(np.median(draws[:, 1]))),
        "best_shakemap": candidates[best].name,
        "r_hat": r_hat,
        "effective_draws": effective,
    }
    return Calibration(summary, tables, draws)
