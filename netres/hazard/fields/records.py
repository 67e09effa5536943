"""How well a scenario explains its station records."""

from dataclasses import dataclass

import numpy as np

from netres.hazard.fields.conditioning import Conditioning, Variogram, fit_correlation


@dataclass(frozen=True)
class RecordFit:
    """Errors are in ln PGV."""

    stations: int
    rms_error_unconditioned: float  # of the ground-motion model alone
    rms_error_leave_one_out: float  # of each record, predicted from all the others
    used_correlation_length_km: float
    variogram: Variogram | None  # None if the stations are too few or too far apart


def record_fit(records: Conditioning) -> RecordFit:
    points_km = records.prior.points_km
    is_pgv = records.entries < len(points_km)
    misfit, left_out = records.misfit[is_pgv], records.left_out_errors()[is_pgv]
    return RecordFit(
        stations=len(misfit),
        rms_error_unconditioned=float(np.sqrt(np.mean(misfit**2))),
        rms_error_leave_one_out=float(np.sqrt(np.mean(left_out**2))),
        used_correlation_length_km=records.prior.correlation.length_km,
        variogram=fit_correlation(points_km[records.entries[is_pgv]], misfit),
    )
