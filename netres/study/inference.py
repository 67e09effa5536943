"""`netres calibrate` and `netres sensitivity`: from a study to their tables."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netres.core.errors import InputError
from netres.core.runner import Runner
from netres.damage.own_rates import eligible, posterior_document
from netres.hazard.loading import load_hazard
from netres.inference import calibration, repairs, sensitivity
from netres.inference.evidence import Evidence, binned_evidence, evidence_from
from netres.inference.settings import CalibrationSettings
from netres.network.materials import material_named
from netres.network.reading import load_network
from netres.report.content import Content
from netres.study.inputs import load_inputs
from netres.study.settings import Study


@dataclass(frozen=True)
class Observed:
    study: Study
    candidates: list[Evidence]
    classes: list[str]
    fitted_to: dict[str, Any]
    unmatched: pd.DataFrame | None  # None for binned data


def load_observed(study: Study) -> Observed:
    settings: CalibrationSettings = study.need("calibration")
    materials = settings.materials and [
        material_named(name, "calibration.materials") for name in settings.materials
    ]
    fitted_to: dict[str, Any] = {"materials": materials, "diameter_m": settings.diameter_m}
    table = repairs.read_repair_table(settings)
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
        return Observed(study, [data], [], fitted_to, None)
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
    shakemaps = settings.shakemaps or {"hazard": study.need("hazard")}
    candidates = [
        candidate
        for name, hazard in shakemaps.items()
        for candidate in evidence_from(
            name, 1 / len(shakemaps), load_hazard(hazard, network, study.seed), matched, chosen, label
        )
    ]
    return Observed(study, candidates, classes, fitted_to, matched.unmatched)


def run_calibration(observed: Observed, runner: Runner) -> Content:
    settings, unmatched = observed.study.need("calibration"), observed.unmatched
    found = calibration.calibrate(
        observed.candidates, observed.classes, unmatched is None, settings, observed.study.seed, runner
    )
    draws = found.draws[:1000]
    factors = dict(zip(observed.classes, draws[:, 2:].T, strict=True))
    document = posterior_document(
        draws[:, 0], np.exp(draws[:, 1]), observed.fitted_to, settings.factor, factors
    )
    tables = found.tables | ({} if unmatched is None else {"unmatched_repairs": unmatched})
    summary = found.summary | {"unmatched_rows": 0 if unmatched is None else len(unmatched)}
    return Content(summary, tables, documents={"repair_rate": document})


@dataclass(frozen=True)
class Design:
    study: Study
    experiment: sensitivity.Experiment
    metrics: list[str]


def load_design(study: Study) -> Design:
    inputs = load_inputs(study.model_copy(update={"retrofit": None}))
    method = inputs.performance.method if inputs.performance else "none"
    known = ["repairs", "repair_cost"] + ["nodal_unsatisfaction", "demand_unsatisfaction"] * (
        method != "none"
    )
    known += ["sources_cut_off"] * (method == "connectivity" and bool(study.performance.sinks))
    metrics = list(dict.fromkeys(study.sensitivity.metrics or known))
    for name in metrics:
        if name not in known:
            remedy = (
                'Use method = "connectivity" with `sinks`.'
                if name == "sources_cut_off"
                else "Choose a `method`."
            )
            raise InputError(f"sensitivity.metrics: the study does not measure {name}. {remedy}")
    performance = inputs.performance if set(metrics) - {"repairs", "repair_cost"} else None
    return Design(
        study,
        sensitivity.Experiment(inputs.hazard, inputs.damage, performance, inputs.costs.repair),
        list(metrics),
    )


def run_sensitivity(design: Design, runner: Runner) -> Content:
    summary, table = sensitivity.analyse(
        design.experiment, design.metrics, design.study.sensitivity.runs, design.study.seed, runner
    )
    return Content(summary, {"sensitivity": table})
