"""Checking the native engine against EPANET, on states of the run itself."""

from dataclasses import replace
from typing import Any

import numpy as np

from netres.core import notes, streams
from netres.core.runner import Runner
from netres.damage.states import DamageSet
from netres.performance.hydraulics.native.engine import NativeEngine
from netres.performance.service import DU, Performance, Service

TOLERANCE = 0.005


def audit(
    performance: Performance, damage: DamageSet, service: Service, count: int, seed: int, runner: Runner
) -> dict[str, Any] | None:
    if not isinstance(performance.engine, NativeEngine) or performance.engine.fallback is None:
        return None
    damaged = np.flatnonzero(((damage.count > 0) | damage.failed.any(axis=1)) & ~service.second_try)
    if not len(damaged):
        return None
    rows = np.sort(streams.generator(seed, "audit").permutation(damaged)[:count])
    second = replace(performance, engine=performance.engine.fallback).service(
        damage.take(rows), runner, "EPANET audit", 4
    )
    gap = np.abs(second.value(DU) - service.value(DU)[rows])
    compared = np.isfinite(gap)
    found: dict[str, Any] = {"states": len(rows), "compared": int(compared.sum()), "tolerance": TOLERANCE}
    if not compared.any():
        notes.warn(
            f"AUDIT: EPANET converged on none of {len(rows)} states, so the native engine could not be "
            "checked."
        )
        return found
    agreement = float(np.mean(gap[compared] <= TOLERANCE))
    if agreement < 0.9:
        notes.warn(
            f"POOR AUDIT: the native engine and EPANET agree on only {agreement:.0%} of "
            f"{compared.sum()} states, and "
            f"differ by up to {np.nanmax(gap):.3f} in demand unsatisfaction. "
            "Inspect them with netres.to_wntr, and "
            'compare a run with engine = "epanet", before you rely on these results.'
        )
    return found | {
        "agreement": agreement,
        "mean_difference": float(np.nanmean(gap)),
        "largest_difference": float(np.nanmax(gap)),
        "disagreeing_states": rows[gap > TOLERANCE].tolist(),
    }
