"""The [recovery] table."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import Field, ValidationInfo, field_validator, model_validator

from netres.core.settings import Id, NonNegative, Positive, Settings, beside_study

Order = Literal["most-gain", "breaks-first", "largest-first", "nearest-first"]  # as the timeline numbers them
_MOST_CREWS = 10_000
Days = Annotated[float, Field(ge=0, le=3650)]
Hours = Annotated[float, Field(ge=0, le=87_600)]


class Fire(Settings):
    node: Id
    flow_l_s: Positive
    volume_m3: Positive | None = None
    hours: Annotated[float, Field(gt=0, le=87_600)] | None = None

    @model_validator(mode="after")
    def _ends(self) -> Self:
        if self.volume_m3 is None and self.hours is None:
            raise ValueError("this fire would never end. Give it a `volume_m3`, `hours` or both")
        return self


class Goal(Settings):
    percent: Annotated[float, Field(gt=0, le=100)]
    days: Days


class RecoverySettings(Settings):
    crews: Any = None  # as a list of (hour, number)
    order: Order = "most-gain"
    start_hours: Hours = 0.5
    hours_per_day: Annotated[float, Field(ge=1, le=24)] = 24.0
    travel_minutes_per_km: Annotated[float, Field(ge=0, le=600)] = 2.4
    valve_minutes: Annotated[float, Field(ge=0, le=1440)] = 15.0
    work_factor: Annotated[float, Field(ge=0.01, le=100)] = 1.0
    visible_l_s: NonNegative = 2.5
    hidden_hours: Hours = 48.0
    valves: Any = None
    valve_layer: str | None = None
    valve_snap_m: Positive = 5.0
    population: Positive | None = None
    critical: dict[str, Id] = {}
    critical_first: bool = True
    tank_days: Days = 93.0
    pump_days: Days = 13.5
    tank_repair_cost: NonNegative = 480_000.0
    pump_repair_cost: NonNegative = 90_000.0
    power_outage_hours: Hours = 0.0
    standby_power: list[Id] = []
    fires: list[Fire] = []
    strong_pgv_cm_s: NonNegative = 20.0
    goals: list[Goal] = []
    longest_days: Annotated[float, Field(ge=1, le=3650)] = 730.0
    histories: Annotated[int, Field(ge=20)] | None = None
    audit_histories: Annotated[int, Field(ge=1)] = 4

    @field_validator("crews")
    @classmethod
    def _schedule(cls, given: Any) -> Any:
        if given is None:
            return None
        steps = given if isinstance(given, list | tuple) else [(0, given)]
        try:
            schedule = [(float(hour), float(count)) for hour, count in steps]
        except (TypeError, ValueError):
            raise ValueError(
                "give a number of crews, or a list of [hour, crews] such as [[0, 6], [72, 18]]"
            ) from None
        if any(count % 1 != 0 or not 0 <= count <= _MOST_CREWS for _, count in schedule) or given is True:
            raise ValueError(f"a number of crews must be a whole number, up to {_MOST_CREWS:,}")
        if not schedule or schedule[-1][1] == 0:
            raise ValueError("with no crews left, repairs would never end. Give at least 1")
        hours = [hour for hour, _ in schedule]
        if not all(a < b for a, b in pairwise([-1e-9, *hours, float("inf")])):
            raise ValueError(
                f"the hours {hours} must start from 0 or later, and rise. Write each as [hour, crews]"
            )
        return [(hour, int(count)) for hour, count in schedule]

    @field_validator("valves")
    @classmethod
    def _source(cls, given: Any, info: ValidationInfo) -> Any:
        if given is None or isinstance(given, pd.DataFrame) or given in ("model", "all"):
            return given
        if not isinstance(given, str | Path):
            raise ValueError('give a file of valves, "model" or "all"')
        return beside_study(Path(given), info)

    @field_validator("critical", mode="before")
    @classmethod
    def _named(cls, given: Any) -> Any:
        return {str(node): node for node in given} if isinstance(given, list | tuple) else given
