"""The keys of the [hazard] table that several kinds share. Each kind adds its own, in kinds/."""

from typing import Annotated, Any, Literal

from pydantic import Field, ValidationInfo, field_validator

from netres.core.settings import (
    File,
    NonNegative,
    Positive,
    Settings,
    Share,
    beside_study,
    check_weights,
)
from netres.hazard.fields.vs30 import PLAUSIBLE_M_S
from netres.hazard.gmm import model_for

Magnitude = Annotated[float, Field(ge=2, le=10)]
Count = Annotated[int, Field(ge=1)]
Susceptibility = Literal["very high", "high", "moderate", "low", "very low", "none"]


class LiquefactionSettings(Settings):
    file: File
    layer: str | None = None
    column: str | None = None
    crs: str | None = None
    classes: dict[str, Susceptibility] = {}
    water_depth_m: NonNegative = 1.524  # 5 ft, as Hazus assumes
    cap_spread: bool = True


class AnyHazard(Settings):
    """The keys that every kind takes."""

    kind: str
    grid_m: Annotated[float, Field(ge=10)] = 500
    subset: Count = 100
    subset_method: Literal["greedy", "relaxation"] = "greedy"
    key_sites: Annotated[int, Field(ge=1, le=200)] = 14
    liquefaction: LiquefactionSettings | None = None


class RandomHazard(AnyHazard):
    """A kind whose maps are drawn at random about their medians."""

    correlation_length_km: Positive = 25.7 / 3  # Jayaram & Baker (2009) for PGV: exp(-3h / 25.7 km)
    pga_pgv_correlation: Annotated[float, Field(ge=0, lt=1)] = 0.7
    between_event_share: Share = 0.25


class ModelledHazard(RandomHazard):
    """A kind whose medians and scatter come from ground-motion models."""

    model: Any = "BA08"
    vs30: Any = 400.0
    vs30_crs: str | None = None
    sigma: NonNegative = 0.0
    scatter: bool = True

    @field_validator("model")
    @classmethod
    def _known_models(cls, model: Any) -> Any:
        for choice in check_weights(model) if isinstance(model, dict) else [model]:
            model_for(choice)
        return model

    @field_validator("vs30")
    @classmethod
    def _speed_or_file(cls, vs30: Any, info: ValidationInfo) -> Any:
        if isinstance(vs30, str) or hasattr(vs30, "__fspath__"):
            return beside_study(vs30, info)
        low, high = PLAUSIBLE_M_S
        if not isinstance(vs30, int | float) or not low <= vs30 <= high:
            raise ValueError(f"give a speed from {low} to {high} m/s or a file name, not {vs30!r:.40}")
        return float(vs30)
