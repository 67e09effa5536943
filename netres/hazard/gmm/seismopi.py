"""The two medians of Mazumder et al.'s SeismoPi poster: Kawashima et al. (1984) and Yu & Jin (2008)."""

import numpy as np

from netres.core.arrays import Vector
from netres.hazard.gmm.base import Context, Model
from netres.io.units import PGA_G


def predict(measure: str, at: Context) -> tuple[Vector]:
    if measure == "PGA":
        return (np.log(403.8 * 10 ** (0.265 * at.magnitude) * (at.repi_km + 30) ** -1.218 * PGA_G["gal"]),)
    # The poster prints a plus sign before 1.834, which would make shaking grow with distance.
    return (np.log(10) * (-0.848 + 0.775 * at.magnitude) - 1.834 * np.log(at.repi_km + 17),)


MODEL = Model("SeismoPi", predict, sigmas=0)
