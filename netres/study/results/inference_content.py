"""The tables and summaries of `netres calibrate` and `netres sensitivity`."""

from typing import Any

import numpy as np
import pandas as pd

from netres.core.arrays import Matrix, Vector
from netres.damage.own_rates import posterior_document
from netres.inference.calibration import Bins, Calibration, enough_length
from netres.inference.sensitivity import FACTORS, Sensitivity
from netres.report.content import Content
from netres.risk.losses import PERCENTILES
from netres.study.inference import CalibrationInputs

_CURVE_PGV_CM_S = np.arange(5.0, 201, 5)
_STORED_DRAWS = 1000  # in repair_rate.json


def _percentiles(draws: Matrix, prefix: str = "") -> dict[str, Any]:
    return {f"{prefix}{name}": np.quantile(draws, level, axis=0) for name, level in PERCENTILES.items()}


def calibration_content(inputs: CalibrationInputs, found: Calibration) -> Content:
    r_hat, effective_draws = found.mixing
    summary = {
        "repairs": round(float(found.best.repairs.sum())),
        "length_km": float(found.best.length_km.sum()),
        "a": float(np.exp(np.median(found.draws[:, 0]))),
        "b": float(np.exp(np.median(found.draws[:, 1]))),
        "best_shakemap": found.best.name,
        "r_hat": r_hat,
        "effective_draws": effective_draws,
        "unmatched_rows": 0 if inputs.unmatched is None else len(inputs.unmatched),
    }
    ln_a, ln_b, *ln_factors = found.draws[:_STORED_DRAWS].T
    factors, column = (
        dict(zip(inputs.classes, ln_factors, strict=True)),
        inputs.study.need("calibration").factor,
    )
    document = posterior_document(ln_a, np.exp(ln_b), inputs.fitted_to, column, factors)
    return Content(summary, _calibration_tables(inputs, found), documents={"repair_rate": document})


def _calibration_tables(inputs: CalibrationInputs, found: Calibration) -> dict[str, pd.DataFrame]:
    names = np.array([candidate.name for candidate in found.candidates])
    parameters = ["ln_a", "ln_b", *(f"ln_factor_{name}" for name in inputs.classes)]
    curves = _percentiles(_rates(found.draws)) | _percentiles(_rates(found.prior_draws), "prior_")
    tables = {
        "calibration": pd.DataFrame({"pgv_cm_s": _CURVE_PGV_CM_S} | curves),
        "calibration_draws": pd.DataFrame(found.draws, columns=parameters).assign(
            shakemap=names[found.candidate]
        ),
        "calibration_bins": _bin_table(found.bins),
        "calibration_shakemaps": pd.DataFrame(
            {
                "shakemap": names,
                "prior_weight": [candidate.prior_weight for candidate in found.candidates],
                "weight": found.weight,
                "ln_evidence": found.ln_evidence,
                "r_hat": found.r_hat,
                "effective_draws": found.effective_draws,
            }
        ),
    }
    if inputs.classes:
        factors = {name: np.exp(values) for name, values in _percentiles(found.draws[:, 2:]).items()}
        tables["calibration_factors"] = pd.DataFrame({"class": inputs.classes} | factors)
    return tables | ({} if inputs.unmatched is None else {"unmatched_repairs": inputs.unmatched})


def _rates(draws: Matrix) -> Matrix:
    """a·PGV^b, as draws × levels."""
    return np.exp(draws[:, :1] + np.exp(draws[:, 1:2]) * np.log(_CURVE_PGV_CM_S))


def _bin_table(bins: Bins) -> pd.DataFrame:
    columns: dict[str, Vector] = {
        "bin": np.arange(len(bins.length_km)) + 1,
        "pgv_cm_s": bins.pgv_cm_s,
        "pgv_min_cm_s": bins.pgv_min_cm_s,
        "pgv_max_cm_s": bins.pgv_max_cm_s,
        "length_km": bins.length_km,
        "repairs": bins.repairs,
        "repair_rate": bins.repairs / bins.length_km,
        "passes": enough_length(bins.length_km, bins.repairs),
    }
    return pd.DataFrame(columns | _percentiles(bins.predicted, "predicted_"))


def sensitivity_content(found: Sensitivity) -> Content:
    table = pd.DataFrame(
        {"metric": metric.name, "factor": index.factor}
        | index.first_order.columns("first_order")
        | index.total.columns("total")
        for metric, indices in found.indices.items()
        for index in indices
    )
    summary = {
        "runs": len(next(iter(found.outputs.values()))),
        "factors": found.factors,
        "left_out": [name for name in FACTORS if name not in found.factors],
        "metrics": {
            metric.name: {"mean": values.mean(), "sd": values.std()} | _percentiles(values)
            for metric, values in found.outputs.items()
        },
    }
    return Content(summary, {"sensitivity": table})
