"""`netres calibrate` and `netres sensitivity`: from a study to their results."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netres.core.errors import InputError
from netres.core.runner import Runner
from netres.damage.own_rates import eligible
from netres.hazard.loading import load_hazard
from netres.inference import calibration, idle, repairs, sensitivity
from netres.inference.evidence import Evidence, binned_evidence, evidence_from
from netres.inference.settings import CalibrationSettings
from netres.network.materials import material_named
from netres.network.reading import load_network
from netres.performance.metrics import CONNECTIVITY_LOSSES, METRICS, damage_metrics
from netres.study.idle import warn_for_calibration
from netres.study.inputs import load_inputs
from netres.study.settings import Study


@dataclass(frozen=True)
class CalibrationInputs:
    study: Study
    candidates: list[Evidence]
    classes: list[str]
    fitted_to: dict[str, Any]
    unmatched: pd.DataFrame | None  # None for binned data


def load_calibration(study: Study) -> CalibrationInputs:
    settings: CalibrationSettings = study.need("calibration")
    materials = settings.materials and [
        material_named(name, "calibration.materials") for name in settings.materials
    ]
    fitted_to: dict[str, Any] = {"materials": materials, "diameter_m": settings.diameter_m}
    table = repairs.read_repair_table(settings)
    idle.warn_for_repairs(settings, table)
    warn_for_calibration(study, repairs.is_binned(table))
    if repairs.is_binned(table):
        table.require_rows()
        if settings.factor or settings.shakemaps:
            raise InputError(
                f"{table.name}: binned data has no pipes, so `factor` and `shakemaps` cannot apply. "
                "Remove them."
            )
        data = binned_evidence(
            table.numbers("pgv_cm_s", positive=True),
            table.numbers("length_km", positive=True),
            repairs.counts(table),
        )
        return CalibrationInputs(study, [data], [], fitted_to, None)
    network = load_network(study.need("network"))
    chosen = eligible(network.pipes, **fitted_to)
    if not chosen.any():
        raise InputError(
            "calibration: no pipe has the chosen `materials` and `diameter_m` (in metres). Widen them."
        )
    matched = repairs.match_repairs(table, network, chosen, settings)
    labels = (
        network.labels(settings.factor, "calibration.factor") if settings.factor else np.full(len(chosen), "")
    )
    classes, label = calibration.classes_of(labels, network.column("length_m"), chosen)
    idle.warn_for_classes(settings, classes)
    # Liquefaction is dropped from the candidates, since it would only cut their pipes more finely.
    own = {
        name: given.model_copy(update={"liquefaction": None}) for name, given in settings.shakemaps.items()
    }
    shakemaps = own or {"hazard": study.need("hazard")}
    candidates = [
        candidate
        for name, hazard in shakemaps.items()
        for candidate in evidence_from(
            name, 1 / len(shakemaps), load_hazard(hazard, network, study.seed), matched, chosen, label
        )
    ]
    return CalibrationInputs(study, candidates, classes, fitted_to, matched.unmatched)


def run_calibration(inputs: CalibrationInputs, runner: Runner) -> calibration.Calibration:
    settings, binned = inputs.study.need("calibration"), inputs.unmatched is None
    return calibration.calibrate(
        inputs.candidates, len(inputs.classes), binned, settings, inputs.study.seed, runner
    )


@dataclass(frozen=True)
class SensitivityInputs:
    study: Study
    experiment: sensitivity.Experiment


def load_sensitivity(study: Study) -> SensitivityInputs:
    inputs = load_inputs(study, with_retrofit=False)
    of_service = [m for m in inputs.performance.metrics if m.node is None] if inputs.performance else []
    known = [*damage_metrics(), *of_service]
    metrics = [METRICS[name] for name in dict.fromkeys(study.sensitivity.metrics or ())]
    metrics = metrics or [metric for metric in known if metric not in CONNECTIVITY_LOSSES]
    for metric in metrics:
        if metric not in known:
            raise InputError(f"sensitivity.metrics: the study does not measure {metric.name}. {metric.needs}")
    performance = inputs.performance if any(metric in of_service for metric in metrics) else None
    experiment = sensitivity.Experiment(
        inputs.hazard, inputs.damage, performance, inputs.assets, tuple(metrics)
    )
    return SensitivityInputs(study, experiment)


def run_sensitivity(inputs: SensitivityInputs, runner: Runner) -> sensitivity.Sensitivity:
    return sensitivity.analyse(inputs.experiment, inputs.study.sensitivity.runs, inputs.study.seed, runner)
