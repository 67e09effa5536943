"""Checking the native engine against EPANET, on states of the run itself."""

from dataclasses import dataclass, replace

import numpy as np

from netres.core import notes, streams
from netres.core.arrays import Index, Vector
from netres.core.runner import Runner
from netres.damage.states import DamageSet
from netres.performance.hydraulics.native.engine import NativeEngine
from netres.performance.metrics import DU
from netres.performance.service import Performance, Service

TOLERANCE = 0.005  # in demand unsatisfaction
_POOR_AGREEMENT = 0.9
_BLOCK_STATES = 4  # EPANET is slow, so even a few states are worth sharing among the cores


@dataclass(frozen=True)
class Audit:
    states: Index
    difference: Vector  # in demand unsatisfaction; NaN where EPANET did not converge

    @property
    def compared(self) -> int:
        return int(np.isfinite(self.difference).sum())

    @property
    def agreement(self) -> float:
        return int(np.sum(self.difference <= TOLERANCE)) / self.compared


def audit(
    performance: Performance, damage: DamageSet, service: Service, count: int, seed: int, runner: Runner
) -> Audit | None:
    """Solve up to `count` of the damaged states again. None if the native engine solved none of them."""
    if not isinstance(performance.engine, NativeEngine) or performance.engine.fallback is None:
        return None
    damaged = np.flatnonzero(((damage.count > 0) | damage.failed.any(axis=1)) & ~service.second_try)
    if not len(damaged):
        return None
    rows = np.sort(streams.generator(seed, "audit").permutation(damaged)[:count])
    epanet = replace(performance, engine=performance.engine.fallback)
    second = epanet.service(damage.take(rows), runner, "EPANET audit", _BLOCK_STATES)
    found = Audit(rows, np.abs(second.value(DU) - service.value(DU)[rows]))
    if not found.compared:
        notes.warn(
            f"AUDIT: EPANET converged on none of {len(rows)} states, "
            "so the native engine could not be checked."
        )
    elif found.agreement < _POOR_AGREEMENT:
        notes.warn(
            f"POOR AUDIT: the native engine and EPANET agree on only {found.agreement:.0%} of "
            f"{found.compared} states, and differ by up to {np.nanmax(found.difference):.3f} in demand "
            'unsatisfaction. Inspect them with netres.to_wntr, and compare a run with engine = "epanet", '
            "before you rely on these results."
        )
    return found
