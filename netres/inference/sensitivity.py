"""Sobol' indices of the six sources of uncertainty in Gehl et al. (2020)."""

from dataclasses import dataclass, replace

import numpy as np

from netres.core import notes, streams
from netres.core.arrays import Arrays, Index, Matrix, Vector, blocks
from netres.core.errors import InputError, listing
from netres.core.runner import Runner
from netres.damage.curves import Posterior
from netres.damage.repair_rates import RateDraws
from netres.damage.sampling import DamageModel, block_size
from netres.hazard.maps import Hazard
from netres.performance.metrics import Assets, Metric
from netres.performance.service import Performance
from netres.risk.assessment import Assessor
from netres.risk.estimates import Estimate

FACTORS = (
    "fault_geometry",
    "ground_motion_model",
    "between_event",
    "within_event",
    "repair_rate_model",
    "damage_draw",
)
_GEOMETRY, _MODEL, _BETWEEN, _WITHIN, _RATES, _DAMAGE = range(len(FACTORS))
_SEEDS = 2**50  # a point's coordinate, times this, is the seed of a draw
_CONSTANT = 1e-9  # a metric whose range is smaller does not vary
_ROUGH_INDEX = 0.1  # half the width of an interval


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
    assets: Assets
    metrics: tuple[Metric, ...]

    @property
    def _event_weights(self) -> Matrix:
        """Ruptures × ground-motion models."""
        catalogue = self.hazard.catalogue
        return np.bincount(catalogue.event, catalogue.rate).reshape(-1, self.hazard.shaking.model_count)

    def varied(self) -> list[str]:
        rates, (ruptures, models) = self.model.today.rates, self._event_weights.shape
        uncertain = self.model.uncertainty is not None or any(
            isinstance(term.curve, Posterior) for term in rates.terms
        )
        varies = (
            ruptures > 1,
            models > 1,
            *self.hazard.shaking.scatter,
            uncertain or len(rates.weights) > 1 or rates.crossing is not None,
            True,
        )
        return [name for name, flag in zip(FACTORS, varies, strict=True) if flag]

    def __call__(self, points: Matrix) -> Arrays:
        seeds, weights = (points * _SEEDS).astype(np.int64), self._event_weights
        rupture = _pick(weights.sum(axis=1), points[:, _GEOMETRY])
        event = rupture * weights.shape[1] + _pick(weights.sum(axis=0), points[:, _MODEL])
        maps, model = (
            self.hazard.draw(event, seeds[:, _BETWEEN], seeds[:, _WITHIN]),
            replace(self.model, renewed=()),
        )
        function = _pick(model.today.rates.weights, points[:, _RATES])
        draws = RateDraws(streams.keys(0, "rates", seeds[:, _RATES]), function)
        damage = model.draw(maps, draws, streams.keys(0, "damage", seeds[:, _DAMAGE])).today
        found = Assessor(self.performance, self.assets, Runner(1), {}).assess(damage)
        return {
            "values": np.column_stack([found.metrics[metric].middle for metric in self.metrics]),
            "solved": found.service.solved if found.service else np.ones(len(points), dtype=bool),
        }


@dataclass(frozen=True)
class SobolIndex:
    factor: str
    first_order: Estimate
    total: Estimate


@dataclass(frozen=True)
class Sensitivity:
    """For the metrics that vary."""

    factors: list[str]
    outputs: dict[Metric, Vector]  # of each run
    indices: dict[Metric, list[SobolIndex]]


def sobol_indices(outputs: Vector, factors: list[str], seed: int) -> list[SobolIndex]:
    from SALib.analyze import sobol

    found = sobol.analyze(
        _cube(factors), outputs.astype(float), calc_second_order=False, seed=seed % 2**32 + 1
    )

    def estimate(key: str, place: int) -> Estimate:
        value, margin = found[key][place], found[f"{key}_conf"][place]
        return Estimate(value, value - margin, value + margin)

    return [SobolIndex(name, estimate("S1", k), estimate("ST", k)) for k, name in enumerate(factors)]


def _cube(factors: list[str]) -> dict[str, object]:
    return {"num_vars": len(factors), "names": factors, "bounds": [[0, 1]] * len(factors)}


def _saltelli_points(factors: list[str], runs: int, seed: int) -> Matrix:
    """At least this many, with a column for every factor. Those that do not vary stay at 0."""
    from SALib.sample import sobol

    base = 2 ** int(np.ceil(np.log2(runs / (len(factors) + 2))))
    points = np.zeros((base * (len(factors) + 2), len(FACTORS)))
    varied = [FACTORS.index(name) for name in factors]
    points[:, varied] = sobol.sample(_cube(factors), base, calc_second_order=False, seed=seed)
    return points


def analyse(experiment: Experiment, runs: int, seed: int, runner: Runner) -> Sensitivity:
    factors = experiment.varied()
    if fixed := [name for name in FACTORS if name not in factors]:
        notes.warn(
            f"The study does not vary {listing(fixed)}, so they are left out of the sensitivity analysis."
        )
    if experiment.hazard.catalogue.annual:
        notes.assume("With a catalogue, `fault_geometry` is which earthquake happens, given that one does.")
    points = _saltelli_points(factors, runs, seed)
    size = block_size(max(len(experiment.assets.pipes), len(experiment.hazard.sites)))
    found = runner.gather(experiment, blocks(points, size), "Sensitivity runs")
    if unsolved := int(np.sum(~found["solved"])):
        notes.warn(
            f"{unsolved:,} of {len(points):,} runs did not converge, and take the middle of their bounds."
        )
    outputs = _varying(dict(zip(experiment.metrics, found["values"].T.copy(), strict=True)))
    indices = {metric: sobol_indices(values, factors, seed) for metric, values in outputs.items()}
    if rough := [
        m.name for m, own in indices.items() if any(i.total.high - i.total.value > _ROUGH_INDEX for i in own)
    ]:
        notes.warn(
            f"Some indices of {listing(rough)} are uncertain by more than {_ROUGH_INDEX:g}, and may lie "
            "outside 0 to 1. Raise `sensitivity.runs`."
        )
    return Sensitivity(factors, outputs, indices)


def _varying(outputs: dict[Metric, Vector]) -> dict[Metric, Vector]:
    varying = {metric: values for metric, values in outputs.items() if np.ptp(values) > _CONSTANT}
    constant = listing(metric.name for metric in outputs if metric not in varying)
    if not varying:
        raise InputError(
            f"sensitivity: {constant} is the same in every run, so it has no indices. Check the hazard."
        )
    if constant:
        notes.warn(f"{constant} is the same in every run, and has no indices.")
    return varying
