"""The [performance] table."""

from typing import Annotated, Literal

from pydantic import Field

from netres.core.settings import Id, Positive, Settings


class PerformanceSettings(Settings):
    method: Literal["pressure-driven", "giraffe", "connectivity", "none"] | None = None
    engine: Literal["native", "epanet"] = "native"
    required_pressure_m: Positive | None = None
    minimum_pressure_m: Annotated[float, Field(ge=0)] | None = None
    air_entry: bool = False
    hour: Annotated[float, Field(ge=0, le=100_000)] = 0.0
    audit_states: Annotated[int, Field(ge=1)] = 40
    leaks_sever: bool = False
    sinks: list[Id] = []
    connectivity_losses: bool = False
