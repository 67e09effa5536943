"""The [calibration] and [sensitivity] tables."""

from typing import Annotated

from pydantic import AfterValidator, Field

from netres.core.errors import suggest
from netres.core.settings import File, NonNegative, Positive, Settings
from netres.hazard.kinds import HazardSettings
from netres.performance.metrics import METRICS


def _known_metric(name: str) -> str:
    if name not in METRICS:
        raise ValueError(f"'{name}' is not a metric. {suggest(name, METRICS)}")
    return name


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
    metrics: Annotated[list[Annotated[str, AfterValidator(_known_metric)]], Field(min_length=1)] | None = None
