"""Strain in a continuous buried pipe from a passing wave (Faraji, Kiyono & Koike, eq. 4.4 to 4.7)."""

import numpy as np

from netres.core.arrays import Vector
from netres.core.settings import NonNegative, Positive, Settings


class StrainSettings(Settings):
    layer_thickness_m: Positive
    shear_velocity_m_s: Positive
    wavelength_m: Positive
    wall_thickness_m: Positive
    spring_modulus_pa: Positive  # K_A: force per metre of pipe per metre of slip
    slip_stress_pa: Positive
    depth_m: NonNegative = 1.5
    youngs_modulus_pa: Positive = 2.06e11
    response_ratio: Positive = 1.0
    sv_per_pgv: Positive = 1.65
    limit: Positive = 0.03


def pipe_strain(pgv_cm_s: Vector, diameter_m: Vector, s: StrainSettings) -> Vector:
    velocity = s.response_ratio * s.sv_per_pgv * pgv_cm_s / 100
    ground = 4 * s.layer_thickness_m / (s.wavelength_m * s.shear_velocity_m_s) * velocity
    ground = ground * np.cos(np.pi * s.depth_m / (2 * s.layer_thickness_m))
    stiffness = s.youngs_modulus_pa * np.pi * s.wall_thickness_m * (diameter_m - s.wall_thickness_m)
    bracket = 1 + 4 * np.pi**2 * stiffness / (s.spring_modulus_pa * s.wavelength_m**2)
    # The bracket multiplies here, as eq. 4.6 requires; the paper prints a division. From 1 there is no slip.
    xi = np.arcsin(
        np.minimum(s.wavelength_m * diameter_m * s.slip_stress_pa / (2 * stiffness * ground) * bracket, 1)
    )
    return ground * (2 * np.sin(xi / 2) ** 2 + (np.pi / 2 - xi) * np.sin(xi)) / bracket


def pgv_for_strain(strain: float, diameter_m: Vector, s: StrainSettings) -> Vector:
    """The PGV at which each pipe reaches the strain; infinite if the soil slips before it can."""
    low, high = np.full(len(diameter_m), 1e-6), np.full(len(diameter_m), 1e6)
    reachable = pipe_strain(high, diameter_m, s) >= strain
    for _ in range(50):
        middle = np.sqrt(low * high)
        past = pipe_strain(middle, diameter_m, s) >= strain
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return np.where(reachable, high, np.inf)
