"""The keys of the [hazard] table that several kinds share. Each kind adds its own, in kinds/."""

from numbers import Real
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
from netres.hazard.fields.vs30 import DEEPEST, PLAUSIBLE_M_S
from netres.hazard.gmm import model_for
from netres.hazard.gmm.base import Model

Magnitude = Annotated[float, Field(ge=2, le=10)]
Count = Annotated[int, Field(ge=1)]
Susceptibility = Literal["very high", "high", "moderate", "low", "very low", "none"]
LandslideClass = Literal["none", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X"]


class ZoneSettings(Settings):
    """A map of the ground, as polygons or a raster."""

    file: File
    layer: str | None = None
    column: str | None = None
    crs: str | None = None


class LandslideSettings(ZoneSettings):
    holds: Literal["classes", "critical_acceleration_g"] = "classes"
    classes: dict[str, LandslideClass] = {}
    share: Annotated[float, Field(gt=0, le=1)] = 1.0


class CrossingSettings(Settings):
    file: File | None = None
    layer: str | None = None
    crs: str | None = None
    within_km: Positive = 2.0


class LiquefactionSettings(ZoneSettings):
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
    landslide: LandslideSettings | None = None
    fault_crossing: CrossingSettings | None = None

    @field_validator("fault_crossing", mode="before")
    @classmethod
    def _switch(cls, given: Any) -> Any:
        if isinstance(given, str) or hasattr(given, "__fspath__"):
            return {"file": given}
        return {} if given is True else None if given is False else given

    @property
    def zones(self) -> list[ZoneSettings]:
        """The maps of ground that PGA can make fail."""
        return [zones for zones in (self.liquefaction, self.landslide) if zones]


class RandomHazard(AnyHazard):
    """A kind whose maps are drawn at random about their medians."""

    correlation_length_km: Positive = 25.7 / 3  # Jayaram & Baker (2009) for PGV: exp(-3h / 25.7 km)
    pga_pgv_correlation: Annotated[float, Field(ge=0, lt=1)] = 0.7
    between_event_share: Share = 0.25


def is_by_region(model: Any) -> bool:
    """A table of weights has numbers for values. A table by region has models."""
    return (
        isinstance(model, dict)
        and bool(model)
        and not any(isinstance(value, Real) for value in model.values())
    )


def branches_of(choice: Any) -> tuple[tuple[Model, float], ...]:
    """One model or a table of weights, in an order that does not depend on how it was written."""
    weights = check_weights(choice) if isinstance(choice, dict) else {choice: 1.0}
    branches = [(model_for(name), weight) for name, weight in weights.items()]
    return tuple(sorted(branches, key=lambda branch: (branch[0].name, branch[1])))


class ModelledHazard(RandomHazard):
    """A kind whose medians and scatter come from ground-motion models."""

    model: Any = "BA08"
    vs30: Any = 400.0
    vs30_crs: str | None = None
    z1_m: Any = None
    z2p5_km: Any = None
    sigma: NonNegative = 0.0
    scatter: bool = True

    @field_validator("model")
    @classmethod
    def _known_models(cls, model: Any) -> Any:
        for choice in model.values() if is_by_region(model) else [model]:
            branches_of(choice)
        return model

    @field_validator("z1_m", "z2p5_km")
    @classmethod
    def _depth_or_file(cls, depth: Any, info: ValidationInfo) -> Any:
        if isinstance(depth, str) or hasattr(depth, "__fspath__"):
            return beside_study(depth, info)
        deepest = DEEPEST[str(info.field_name)]
        if depth is not None and not (isinstance(depth, int | float) and 0 <= depth <= deepest):
            raise ValueError(f"give a depth from 0 to {deepest:,g} or a raster's name, not {depth!r:.40}")
        return depth

    @field_validator("vs30")
    @classmethod
    def _speed_or_file(cls, vs30: Any, info: ValidationInfo) -> Any:
        if isinstance(vs30, str) or hasattr(vs30, "__fspath__"):
            return beside_study(vs30, info)
        low, high = PLAUSIBLE_M_S
        if not isinstance(vs30, int | float) or not low <= vs30 <= high:
            raise ValueError(f"give a speed from {low} to {high} m/s or a file name, not {vs30!r:.40}")
        return float(vs30)
