"""Site terms that several models share."""

import numpy as np

from netres.core.arrays import Vector


def nonlinear_site(vs30_ratio: Vector, rock: Vector, linear: float, b: float, c: float, n: float) -> Vector:
    """The form of Walling, Silva & Abrahamson (2008).

    `vs30_ratio` is Vs30 over the speed from which the ground is linear, and `rock` is the shaking on rock.
    """
    soft = np.minimum(vs30_ratio, 1)
    stiff = b * n * np.log(np.maximum(vs30_ratio, 1))
    return linear * np.log(vs30_ratio) + stiff + b * np.log((rock + c * soft**n) / (rock + c))


def nonlinear_slope(vs30_ratio: Vector, rock: Vector, b: float, c: float, n: float) -> Vector:
    """How that term changes with the log of the shaking on rock."""
    return b * rock * (1 / (rock + c * np.minimum(vs30_ratio, 1) ** n) - 1 / (rock + c))


def usual_z1_m(vs30: Vector) -> Vector:
    """California's depth to 1 km/s: Chiou & Youngs (2014), equation 1."""
    return np.exp(-7.15 / 4 * np.log((vs30**4.0 + 570.94**4) / (1360.0**4 + 570.94**4)))


def usual_z2p5_km(vs30: Vector) -> Vector:
    """California's depth to 2.5 km/s: Campbell & Bozorgnia (2014), equation 33."""
    return np.exp(7.089 - 1.144 * np.log(vs30))
