"""The two medians of Mazumder et al.'s SeismoPi poster: Kawashima et al. (1984) and Yu & Jin (2008)."""

import numpy as np

from netres.core.arrays import Vector
from netres.hazard.gmm.base import Context, Model
from netres.io.units import PGA_G


def _ln_pga_g(magnitude: float, repi_km: Vector) -> Vector:
    """Kawashima et al. (1984), as the poster gives it."""
    pga_gal = 403.8 * 10 ** (0.265 * magnitude) * (repi_km + 30) ** -1.218
    return np.log(pga_gal * PGA_G["gal"])


def _ln_pgv_cm_s(magnitude: float, repi_km: Vector) -> Vector:
    """Yu & Jin (2008). The poster's plus sign before 1.834 would make shaking grow with distance."""
    return np.log(10) * (-0.848 + 0.775 * magnitude) - 1.834 * np.log(repi_km + 17)


def predict(measure: str, at: Context) -> tuple[Vector]:
    """The log of the median alone: the poster gives no sigma."""
    ln_median = _ln_pga_g if measure == "PGA" else _ln_pgv_cm_s
    return (ln_median(at.magnitude, at.repi_km),)


MODEL = Model("SeismoPi", predict, sigmas=0, takes_arrays=True)
