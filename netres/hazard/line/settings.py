"""The [link] table."""

from typing import Annotated, Literal

from pydantic import Field

from netres.core.settings import LonLat, Positive, Settings
from netres.hazard.kinds.scenario import ScenarioHazard
from netres.hazard.line.strain import StrainSettings

_PGV_CM_S: list[float] = [2, 3, 5, 7, 10, 15, 20, 30, 40, 50, 70, 100, 150, 200, 300]


class RecordSettings(ScenarioHazard):
    kind: Literal["scenario"] = "scenario"


class LinkSettings(Settings):
    segment_km: Positive = 2.0
    pgv_cm_s: Annotated[list[Positive], Field(min_length=1)] = _PGV_CM_S
    main_site: LonLat | None = None
    strain: StrainSettings | None = None
    records: RecordSettings | None = None
