"""How well a scenario explains its station records."""

from typing import Any

import numpy as np
import pandas as pd

from netres.hazard.conditioning import fit_correlation
from netres.hazard.simulation import SimulatedHazard


def record_fit(hazard: SimulatedHazard) -> tuple[dict[str, Any], pd.DataFrame | None]:
    """Errors in ln PGV before and after conditioning, and the correlation length that the residuals show.

    With several alternatives or models, this is for the one of greatest weight.
    """
    conditioning = max(hazard.events, key=lambda event: event.rate).conditioning
    assert conditioning is not None
    is_pgv = conditioning.entries < len(hazard.ground.points_km)
    misfit, left_out = conditioning.misfit[is_pgv], conditioning.left_out_errors()[is_pgv]
    found: dict[str, Any] = {
        "stations": len(misfit),
        "rms_error_unconditioned": float(np.sqrt(np.mean(misfit**2))),
        "rms_error_leave_one_out": float(np.sqrt(np.mean(left_out**2))),
        "used_correlation_length_km": hazard.ground.correlation.length_km,
    }
    fit = fit_correlation(hazard.ground.points_km[conditioning.entries[is_pgv]], misfit)
    if fit is None:
        return found | {"fitted_correlation_length_km": None}, None
    fitted = fit.sill * (1 - np.exp(-fit.distance_km / fit.length_km))
    table = pd.DataFrame(
        {
            "distance_km": fit.distance_km,
            "pairs": fit.pairs,
            "semivariance": fit.semivariance,
            "fitted": fitted,
        }
    )
    return found | {"fitted_correlation_length_km": fit.length_km, "sill": fit.sill}, table
