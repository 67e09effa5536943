"""The [calibration] and [sensitivity] tables."""

from typing import Annotated, Literal

from pydantic import Field

from netres.core.settings import File, NonNegative, Positive, Settings
from netres.hazard.settings import HazardSettings

Metric = Literal["repairs", "repair_cost", "sources_cut_off", "nodal_unsatisfaction", "demand_unsatisfaction"]


class Prior(Settings):
    """Means and standard deviations; by default those of Gehl et al. (2020)."""

    ln_a: tuple[Annotated[float, Field(ge=-30, le=5)], Annotated[float, Field(gt=0, le=10)]] = (-8.09, 0.85)
    ln_b: tuple[Annotated[float, Field(ge=-3, le=2)], Annotated[float, Field(gt=0, le=1)]] = (0.49, 0.22)
    correlation: Annotated[float, Field(gt=-1, lt=1)] = -0.74
    ln_factor_sd: Annotated[float, Field(gt=0, le=5)] = 0.7


class CalibrationSettings(Settings):
    repairs: File
    crs: str | None = None
    snap_m: Positive = 30
    materials: list[str] | None = None
    diameter_m: tuple[NonNegative, Positive] | None = None
    factor: str | None = None
    shakemaps: dict[str, HazardSettings] = {}
    bins_cm_s: list[NonNegative] | None = None
    prior: Prior = Prior()
    steps: Annotated[int, Field(ge=20, le=100_000)] | None = None


class SensitivitySettings(Settings):
    runs: Annotated[int, Field(ge=100, le=2_000_000)] = 20_000
    metrics: Annotated[list[Metric], Field(min_length=1)] | None = None
