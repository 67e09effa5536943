"""The [network] table."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from netres.core.settings import Id, LonLat, NonNegative, Positive, Settings, beside_study
from netres.io.cells import tidy
from netres.io.dates import LATEST_YEAR

StatedUnits = dict[Literal["length", "diameter", "depth", "demand"], str]


def _as_cells(given: Any) -> Any:
    """One value or several, as the text that a table would hold."""
    values = given if isinstance(given, list | tuple) else [given]
    return [tidy(value) if isinstance(value, int | float) else value for value in values]


def _path_or_object(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, str) and value.startswith("wntr:"):
        return value
    if isinstance(value, str) or hasattr(value, "__fspath__"):
        return beside_study(value, info)
    if value is not None and type(value).__module__ in ("builtins", "datetime"):
        raise ValueError(f"this should be a file name in quotes, not {value!r:.60}")
    return value


Cells = Annotated[list[str], BeforeValidator(_as_cells), Field(min_length=1)]
Source = Annotated[Any, BeforeValidator(_path_or_object)]  # a path, or an object that Python passes


class CustomerSettings(Settings):
    file: Source
    layer: str | None = None
    column: str | None = None
    measure: Literal["demand", "population"] | None = None
    crs: str | int | None = None
    within_m: Positive = 500


class NetworkSettings(Settings):
    file: Source  # a path, "wntr:NAME", a WaterNetworkModel, a networkx graph or a (Geo)DataFrame
    layer: str | Annotated[list[str], Field(min_length=1)] | None = None
    node_layer: str | None = None
    nodes: Source = None
    attributes: Source = None
    attribute_layer: str | None = None
    match: Literal["id", "position"] | None = None
    match_m: Positive = 10
    where: dict[str, Cells | dict[Literal["not"], Cells]] = {}
    customers: CustomerSettings | None = None
    crs: str | int | None = None
    centre: LonLat | None = None
    default_material: str | None = None
    material_by_year: dict[Annotated[int, Field(ge=0, le=LATEST_YEAR)], str] = {}
    default_diameter_m: Positive | None = None
    columns: dict[str, str] = {}
    node_columns: dict[str, str] = {}
    units: StatedUnits = {}
    materials: dict[str, str] = {}
    tags: bool = True
    snap_m: NonNegative = 0.5
    split_tees: bool = False
    sources: list[Id | LonLat] | None = None
    outfalls: Literal["ends"] | list[Id | LonLat] | None = None
    directed: bool | None = None
    drawn: Literal["downstream", "upstream"] | None = None
    encoding: str | None = None

    @field_validator("customers", mode="before")
    @classmethod
    def _file_alone(cls, value: Any) -> Any:
        return value if value is None or isinstance(value, dict) else {"file": value}

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if self.crs is not None and self.centre is not None:
            raise ValueError("give `crs` or `centre`, not both")
        if self.sources is not None and self.outfalls is not None:
            raise ValueError("give `sources` (water, gas) or `outfalls` (sewers), not both")
        return self
