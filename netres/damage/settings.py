"""The [damage] table."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from netres.core.errors import suggest
from netres.core.settings import Id, NonNegative, Settings, Share, beside_study, check_weights
from netres.damage.published import PUBLISHED

FacilityClass = Literal[
    "steel-anchored",
    "steel-unanchored",
    "concrete-anchored",
    "concrete-unanchored",
    "elevated-steel",
    "pumping-plant",
    "none",
]


class UncertaintySettings(Settings):
    beta_pgv: Annotated[float, Field(ge=0, le=2)] = 1.15
    beta_pgd: Annotated[float, Field(ge=0, le=2)] = 0.74
    slope_per_km: NonNegative | None = None  # none: independent pipes
    material_correlation: Share = 0.0

    @model_validator(mode="after")
    def _needs_a_slope(self) -> Self:
        if self.material_correlation and self.slope_per_km is None:
            raise ValueError(
                "`material_correlation` scales the correlation with distance, so give `slope_per_km` too"
            )
        return self


class FacilitySettings(Settings):
    tanks: FacilityClass = "steel-unanchored"
    pumps: FacilityClass = "pumping-plant"
    classes: dict[Id, FacilityClass] = {}


class DamageSettings(Settings):
    repair_rate: Any = "ala-2001"
    samples_per_map: Annotated[int, Field(ge=1)] | None = None
    check_states: Annotated[int, Field(ge=20)] | None = None
    corrosion: bool = False
    combine: Literal["sum", "max"] = "sum"
    uncertainty: UncertaintySettings | None = None
    facilities: FacilitySettings | None = None

    @field_validator("repair_rate")
    @classmethod
    def _known_functions(cls, given: Any, info: ValidationInfo) -> Any:
        def resolved(choice: Any) -> Any:
            if callable(choice) or (isinstance(choice, str) and choice in PUBLISHED):
                return choice
            if isinstance(choice, str | Path) and Path(choice).suffix:
                return beside_study(Path(choice), info)
            raise ValueError(
                f"'{choice}' is neither a repair-rate function nor a file. {suggest(str(choice), PUBLISHED)}"
            )

        if isinstance(given, dict):
            return {resolved(choice): weight for choice, weight in check_weights(given).items()}
        return resolved(given)

    @field_validator("uncertainty", "facilities", mode="before")
    @classmethod
    def _switch(cls, given: Any) -> Any:
        return {} if given is True else None if given is False else given
