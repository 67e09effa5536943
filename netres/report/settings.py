"""The [report] table."""

from typing import Literal

from netres.core.settings import Settings


class ReportSettings(Settings):
    title: str | None = None
    units: Literal["SI", "US"] = "SI"
    basemap: bool = False
