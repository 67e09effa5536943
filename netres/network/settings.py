"""The [network] table."""

from typing import Any, Literal, Self

from pydantic import ValidationInfo, field_validator, model_validator

from netres.core.settings import Id, LonLat, NonNegative, Positive, Settings, beside_study

StatedUnits = dict[Literal["length", "diameter", "depth", "demand"], str]


class NetworkSettings(Settings):
    file: Any  # a path, "wntr:NAME", a WaterNetworkModel, a networkx graph or a (Geo)DataFrame
    layer: str | None = None
    node_layer: str | None = None
    nodes: Any = None  # a path or a DataFrame
    attributes: Any = None
    crs: str | int | None = None
    centre: LonLat | None = None
    default_material: str | None = None
    default_diameter_m: Positive | None = None
    columns: dict[str, str] = {}
    node_columns: dict[str, str] = {}
    units: StatedUnits = {}
    materials: dict[str, str] = {}
    tags: bool = True
    snap_m: NonNegative = 0.5
    sources: list[Id | LonLat] | None = None
    outfalls: Literal["ends"] | list[Id | LonLat] | None = None
    directed: bool | None = None
    encoding: str | None = None

    @field_validator("file", "nodes", "attributes")
    @classmethod
    def _path_or_object(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, str) and value.startswith("wntr:"):
            return value
        if isinstance(value, str) or hasattr(value, "__fspath__"):
            return beside_study(value, info)
        if value is not None and type(value).__module__ in ("builtins", "datetime"):
            raise ValueError(f"this should be a file name in quotes, not {value!r:.60}")
        return value

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if self.crs is not None and self.centre is not None:
            raise ValueError("give `crs` or `centre`, not both")
        if self.sources is not None and self.outfalls is not None:
            raise ValueError("give `sources` (water, gas) or `outfalls` (sewers), not both")
        return self
