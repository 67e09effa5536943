"""Strain in a continuous buried pipe from a passing wave (Faraji, Kiyono & Koike, eq. 4.4 to 4.7)."""

import numpy as np

from netres.core.arrays import Vector
from netres.core.settings import NonNegative, Positive, Settings

_SEARCHED_PGV_CM_S = (1e-6, 1e6)
_BISECTIONS = 50


class StrainSettings(Settings):
    # The comments give the paper's symbols.
    layer_thickness_m: Positive  # H, of the surface soil
    shear_velocity_m_s: Positive  # V_S, in that layer
    wavelength_m: Positive  # L
    wall_thickness_m: Positive
    spring_modulus_pa: Positive  # K_A: force per metre of pipe per metre of slip
    slip_stress_pa: Positive  # τ_cr: the shear stress at which soil slips along the pipe
    depth_m: NonNegative = 1.5  # z, of the pipe
    youngs_modulus_pa: Positive = 2.06e11  # E; the default is steel's
    response_ratio: Positive = 1.0  # η
    sv_per_pgv: Positive = 1.65  # spectral velocity S_V over PGV; the paper gives no figure
    limit: Positive = 0.03  # ε_cr of eq. 4.3: the strain at which the pipe is damaged


def _ground_strain(pgv_cm_s: Vector, s: StrainSettings) -> Vector:
    """Eq. 4.5: the strain of the soil at the pipe's depth, if there were no pipe."""
    velocity_m_s = s.response_ratio * s.sv_per_pgv * pgv_cm_s / 100
    at_surface = 4 * s.layer_thickness_m / (s.wavelength_m * s.shear_velocity_m_s) * velocity_m_s
    return at_surface * np.cos(np.pi * s.depth_m / (2 * s.layer_thickness_m))


def pipe_strain(pgv_cm_s: Vector, diameter_m: Vector, s: StrainSettings) -> Vector:
    """Eq. 4.4 and 4.6: the ground's strain, less what the soil's give and slip keep from the pipe."""
    ground = _ground_strain(pgv_cm_s, s)
    axial_stiffness = s.youngs_modulus_pa * np.pi * s.wall_thickness_m * (diameter_m - s.wall_thickness_m)
    stiffness_factor = 1 + 4 * np.pi**2 * axial_stiffness / (s.spring_modulus_pa * s.wavelength_m**2)
    # Eq. 4.7. The factor multiplies, as eq. 4.6 requires; the paper prints a division.
    sin_xi = (
        s.wavelength_m * diameter_m * s.slip_stress_pa / (2 * axial_stiffness * ground) * stiffness_factor
    )
    xi = np.arcsin(np.minimum(sin_xi, 1))  # from 1 there is no slip
    # 2·sin²(ξ/2) is the paper's 1 − cos ξ, in a form that keeps its precision at small ξ.
    slip_factor = 2 * np.sin(xi / 2) ** 2 + (np.pi / 2 - xi) * np.sin(xi)
    return ground * slip_factor / stiffness_factor


def pgv_for_strain(strain: float, diameter_m: Vector, s: StrainSettings) -> Vector:
    """The PGV at which each pipe reaches the strain; infinite if the soil slips before it can."""
    least, greatest = _SEARCHED_PGV_CM_S
    low = np.full(len(diameter_m), least)
    high = np.full(len(diameter_m), greatest)
    reachable = pipe_strain(high, diameter_m, s) >= strain
    for _ in range(_BISECTIONS):
        middle = np.sqrt(low * high)
        reached = pipe_strain(middle, diameter_m, s) >= strain
        low = np.where(reached, low, middle)
        high = np.where(reached, middle, high)
    return np.where(reachable, high, np.inf)
