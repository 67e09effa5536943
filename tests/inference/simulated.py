"""Repairs simulated from known parameters, for the calibration's tests and benchmark."""

import numpy as np
import pandas as pd

from netres.hazard.loading import load_hazard
from netres.study.settings import read_study


def simulate_repairs(path, network, hazard, ln_a, b, seed, factor=1.0):
    """One true PGV field is drawn from the hazard, and Poisson repairs from that."""
    loaded = load_hazard(read_study({"hazard": hazard}).hazard, network, seed)
    pgv = loaded.maps(np.array([0])).pgv_cm_s[0]
    repairs = np.random.default_rng(seed).poisson(
        factor * (loaded.sites.exposure_km @ (np.exp(ln_a) * pgv**b))
    )
    pd.DataFrame({"pipe": network.pipes.index, "repairs": repairs})[repairs > 0].to_csv(path, index=False)
    return path
