"""Sobol' indices of the six sources of uncertainty in Gehl et al. (2020)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from netres.core import notes, streams
from netres.core.arrays import Arrays, Index, Matrix, Vector, blocks
from netres.core.errors import InputError, listing
from netres.core.runner import Runner
from netres.damage.curves import Posterior
from netres.damage.sampling import DamageModel, block_size
from netres.hazard.liquefaction import LiquefiedHazard
from netres.hazard.loading import shaking_of
from netres.hazard.maps import Hazard, MapSet
from netres.hazard.simulation import SimulatedHazard
from netres.performance.service import Performance

FACTORS = (
    "fault_geometry",
    "ground_motion_model",
    "between_event",
    "within_event",
    "repair_rate_model",
    "damage_draw",
)


def _pick(weights: Vector, uniform: Vector) -> Index:
    return np.minimum(
        np.searchsorted(np.cumsum(weights) / weights.sum(), uniform, side="right"), len(weights) - 1
    )


@dataclass(frozen=True)
class Experiment:
    """Runs the study at points of the unit cube, with one axis per factor.

    A field enters as the seed of its draw.
    """

    hazard: Hazard
    model: DamageModel
    performance: Performance | None
    repair_cost: Vector

    @property
    def _event_weights(self) -> Matrix:
        """Ruptures × ground-motion models."""
        shaking, catalogue = shaking_of(self.hazard), self.hazard.catalogue
        tree = shaking.ground.shaking if isinstance(shaking, SimulatedHazard) else None
        return np.bincount(catalogue.event, catalogue.rate).reshape(-1, len(tree.models) if tree else 1)

    def varied(self) -> list[str]:
        shaking, rates = shaking_of(self.hazard), self.model.today.rates
        scatter = [False, False]
        if isinstance(shaking, SimulatedHazard):
            moments = [
                shaking.ground.moments(event) for event in shaking.events[: self._event_weights.shape[1]]
            ]
            scatter = [any(getattr(m, part).any() for m in moments) for part in ("tau", "phi")]
        uncertain = self.model.uncertainty is not None or any(
            isinstance(part.curve, Posterior) for part in rates.parts
        )
        varies = (
            *(size > 1 for size in self._event_weights.shape),
            *scatter,
            uncertain or len(rates.weights) > 1,
            True,
        )
        return [name for name, flag in zip(FACTORS, varies, strict=True) if flag]

    def _maps(self, points: Matrix, seeds: Matrix) -> MapSet:
        weights, shaking = self._event_weights, shaking_of(self.hazard)
        event = _pick(weights.sum(axis=1), points[:, 0]) * weights.shape[1] + _pick(
            weights.sum(axis=0), points[:, 1]
        )
        if isinstance(shaking, SimulatedHazard):
            pgv, *pga = shaking.draw(event, seeds[:, 2], seeds[:, 3])
            maps = MapSet(event, np.ones(len(event)), pgv, *pga)
        else:
            maps = shaking.maps(event)
        return self.hazard.add_to(maps, event) if isinstance(self.hazard, LiquefiedHazard) else maps

    def __call__(self, points: Matrix) -> Arrays:
        seeds = (points * 2**50).astype(np.int64)
        maps, model = self._maps(points, seeds), replace(self.model, renewed=None)
        (mean,) = model.means(
            maps, streams.keys(0, "rates", seeds[:, 4]), _pick(model.today.rates.weights, points[:, 4])
        )
        damage = model.draw(maps, streams.keys(0, "damage", seeds[:, 5]), mean, model.today.leaks)
        found = {
            "repairs": damage.per_state(damage.repairs),
            "repair_cost": damage.per_state(damage.repairs * self.repair_cost[damage.pipe]),
        }
        if self.performance:
            service = self.performance.service(damage, Runner(1))
            found |= {name: service.middle(name) for name in service.low} | {"unsolved": ~service.solved}
        return found


def sobol_indices(outputs: Vector, factors: list[str], seed: int) -> pd.DataFrame:
    from SALib.analyze import sobol

    found = sobol.analyze(
        _problem(factors), outputs.astype(float), calc_second_order=False, seed=seed % 2**32 + 1
    )
    table = pd.DataFrame({"factor": factors})
    for name, key in (("first_order", "S1"), ("total", "ST")):
        table[name], table[f"{name}_low"], table[f"{name}_high"] = (
            found[key] + side * found[f"{key}_conf"] for side in (0, -1, 1)
        )
    return table


def _problem(factors: list[str]) -> dict[str, object]:
    return {"num_vars": len(factors), "names": factors, "bounds": [[0, 1]] * len(factors)}


def analyse(
    experiment: Experiment, metrics: list[str], runs: int, seed: int, runner: Runner
) -> tuple[dict[str, object], pd.DataFrame]:
    from SALib.sample import sobol

    factors = experiment.varied()
    if fixed := [name for name in FACTORS if name not in factors]:
        notes.warn(
            f"The study does not vary {listing(fixed)}, so they are left out of the sensitivity analysis."
        )
    if experiment.hazard.catalogue.annual:
        notes.assume("With a catalogue, `fault_geometry` is which earthquake happens, given that one does.")
    base = 2 ** int(np.ceil(np.log2(runs / (len(factors) + 2))))
    points = np.zeros((base * (len(factors) + 2), len(FACTORS)))
    points[:, [FACTORS.index(name) for name in factors]] = sobol.sample(
        _problem(factors), base, calc_second_order=False, seed=seed
    )
    size = block_size(max(len(experiment.repair_cost), len(experiment.hazard.sites)))
    found = runner.gather(experiment, blocks(points, size), "Sensitivity runs")
    if unsolved := int(np.sum(found.get("unsolved", 0))):
        notes.warn(
            f"{unsolved:,} of {len(points):,} runs did not converge, and take the middle of their bounds."
        )
    varying = [name for name in metrics if np.ptp(found[name]) > 1e-9]
    if not varying:
        raise InputError(
            f"sensitivity: {listing(metrics)} is the same in every run, so it has no indices. "
            "Check the hazard."
        )
    if len(varying) < len(metrics):
        notes.warn(
            f"{listing(name for name in metrics if name not in varying)} is the same in every run, and "
            "has no indices."
        )
    table = pd.concat(
        {name: sobol_indices(found[name], factors, seed) for name in varying}, names=["metric"]
    ).reset_index(level=0)
    if len(rough := table.loc[table["total_high"] - table["total"] > 0.1, "metric"].unique()):
        notes.warn(
            f"Some indices of {listing(rough)} are uncertain by more than 0.1, and may lie outside 0 to 1. "
            "Raise `sensitivity.runs`."
        )
    spread = {
        name: dict(zip(("p16", "p50", "p84"), np.quantile(found[name], [0.16, 0.5, 0.84]), strict=True))
        for name in varying
    }
    moments = {name: {"mean": found[name].mean(), "sd": found[name].std()} | spread[name] for name in varying}
    return {"runs": len(points), "factors": factors, "left_out": fixed, "metrics": moments}, table
