"""The [hazard] table, in its six kinds."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from netres.core.errors import suggest
from netres.core.settings import (
    File,
    LonLat,
    NonNegative,
    Positive,
    Settings,
    Share,
    beside_study,
    check_weights,
)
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
    water_depth_m: NonNegative = 1.524


class AnyHazard(Settings):
    """The keys that every kind takes."""

    grid_m: Annotated[float, Field(ge=10)] = 500
    subset: Count = 100
    subset_method: Literal["greedy", "relaxation"] = "greedy"
    key_sites: Annotated[int, Field(ge=1, le=200)] = 14
    liquefaction: LiquefactionSettings | None = None


class RandomHazard(AnyHazard):
    correlation_length_km: Positive = 25.7 / 3  # Jayaram & Baker (2009) for PGV: exp(-3h / 25.7 km)
    pga_pgv_correlation: Annotated[float, Field(ge=0, lt=1)] = 0.7
    between_event_share: Share = 0.25


class ModelledHazard(RandomHazard):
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
        if not isinstance(vs30, int | float) or not 50 <= vs30 <= 4000:
            raise ValueError(f"give a speed from 50 to 4000 m/s or a file name, not {vs30!r:.40}")
        return float(vs30)


class FaultHazard(ModelledHazard):
    kind: Literal["faults"] = "faults"
    file: File | Annotated[list[File], Field(min_length=1)]
    maps_per_rupture: Count = 10
    max_distance_km: Positive = 200
    float_step_km: Annotated[float, Field(ge=0.1)] = 5


class Earthquake(Settings):
    name: str | None = None
    weight: Positive | None = None
    file: File | None = None
    magnitude: Magnitude | None = None
    epicentre: LonLat | None = None
    depth_km: Annotated[float, Field(ge=0, le=700)] | None = None
    rake: Annotated[float, Field(ge=-180, le=180)] | None = None


class ScenarioHazard(ModelledHazard, Earthquake):
    kind: Literal["scenario"]
    alternatives: list[Earthquake] = []
    stations: File | None = None
    maps: Count = 2000


class ShakeMapHazard(RandomHazard):
    kind: Literal["shakemap"]
    file: File
    uncertainty: File | None = None
    between_event_share: Share = 0.0
    maps: Count = 2000


class RasterScenario(Settings):
    name: str | None = None
    pgv: File | None = None
    pga: File | None = None
    liquefaction_pgd: File | None = None
    liquefaction_probability: File | None = None
    landslide_pgd: File | None = None
    magnitude: Magnitude | None = None
    annual_rate: Positive | None = None


class RasterHazard(AnyHazard, RasterScenario):
    kind: Literal["rasters"]
    scenarios: list[RasterScenario] = []
    units: dict[Literal["pgv", "pga", "pgd"], str] = {}
    crs: str | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.scenarios and any(self.given(key) for key in RasterScenario.model_fields):
            raise ValueError("with `scenarios`, give each raster inside its scenario")
        if any(scenario.pgv is None for scenario in self.scenarios or [self]):
            raise ValueError("every scenario needs a `pgv` raster")
        if len({scenario.annual_rate is None for scenario in self.scenarios}) > 1:
            raise ValueError("give `annual_rate` for every scenario or for none")
        return self


class FieldsHazard(AnyHazard):
    kind: Literal["fields"]
    file: File
    sites: File
    events: File | None = None
    years: Positive | None = None
    magnitude: Magnitude | None = None
    site_distance_m: Positive | None = None
    pgv_from_sa1: bool = False


class UniformHazard(AnyHazard):
    kind: Literal["uniform"]
    pgv_cm_s: Annotated[float, Field(ge=0, le=1000)]
    pga_g: Annotated[float, Field(ge=0, le=10)] | None = None
    pgd_cm: Annotated[float, Field(ge=0, le=10_000)] = 0.0
    magnitude: Magnitude | None = None


def _with_kind(given: Any) -> Any:
    kinds = ("faults", "scenario", "shakemap", "rasters", "fields", "uniform")
    if isinstance(given, dict) and given.get("kind", "faults") not in kinds:
        raise ValueError(f"kind '{given['kind']}' is unknown. {suggest(str(given['kind']), kinds)}")
    return {"kind": "faults"} | given if isinstance(given, dict) else given


HazardSettings = Annotated[
    FaultHazard | ScenarioHazard | ShakeMapHazard | RasterHazard | FieldsHazard | UniformHazard,
    Field(discriminator="kind"),
    BeforeValidator(_with_kind),
]
