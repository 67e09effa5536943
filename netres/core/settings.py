"""The base of every group of settings, and the wording of their errors."""

import math
from collections.abc import Callable, Iterator
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from netres.core import notes
from netres.core.errors import suggest
from netres.core.problems import ProblemsError

WEIGHT_TOLERANCE = 0.011  # weights add up to 1 within this, so that three of 0.33 will do


def beside_study(path: Path, info: ValidationInfo) -> Path:
    """A path as the study file means it: relative to that file, with either kind of slash."""
    return (info.context or {}).get("folder", Path()) / Path(str(path).replace("\\", "/")).expanduser()


def _check_lon_lat(point: tuple[float, float]) -> tuple[float, float]:
    lon, lat = point
    if abs(lat) > 90 and abs(lon) <= 90:
        raise ValueError(
            f"latitude {lat:g} is impossible, so lon and lat look swapped. Write [{lat:g}, {lon:g}]"
        )
    if abs(lat) > 90 or abs(lon) > 180:
        raise ValueError("these are not degrees. Write [longitude, latitude]")
    return point


def check_weights(weights: dict[Any, float]) -> dict[Any, float]:
    if not all(isinstance(weight, Real) for weight in weights.values()):
        raise ValueError("each weight should be a number")
    if min(weights.values(), default=0) <= 0 or not math.isclose(
        sum(weights.values()), 1, abs_tol=WEIGHT_TOLERANCE
    ):
        raise ValueError(
            f"weights must be positive and add up to 1, and these add up to {sum(weights.values()):g}"
        )
    return {name: weight / math.fsum(weights.values()) for name, weight in weights.items()}


File = Annotated[Path, AfterValidator(beside_study)]
LonLat = Annotated[tuple[float, float], AfterValidator(_check_lon_lat)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Id = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]


class _UnknownKeyError(ValueError):
    pass


class Settings(BaseModel):
    """Frozen settings that refuse unknown keys."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, arbitrary_types_allowed=True, extra="forbid")
    # The full dotted names of all that the user gave here, by key. Only `parse` fills it.
    _names: dict[str, list[str]] = PrivateAttr(default_factory=dict)

    @model_validator(mode="wrap")
    @classmethod
    def _known_keys(cls, given: Any, validate: Callable[[Any], Self]) -> Self:
        """Unknown keys are reported beside the faults of the others."""
        unknown = [key for key in given if key not in cls.model_fields] if isinstance(given, dict) else []
        if not unknown:
            return validate(given)
        words = (f"unknown key '{key}'. {suggest(str(key), cls.model_fields)}" for key in unknown)
        faults: list[Any] = [
            {"type": "value_error", "loc": (), "input": given, "ctx": {"error": _UnknownKeyError(text)}}
            for text in words
        ]
        try:
            validate({key: value for key, value in given.items() if key not in unknown})
        except ValidationError as error:  # what is missing may only be misspelt
            faults += [fault for fault in error.errors() if fault["loc"] and fault["type"] != "missing"]
        raise ValidationError.from_exception_data(cls.__name__, faults)

    @classmethod
    def parse(cls, given: Any, where: str, folder: Path = Path(), table: str = "") -> Self:
        """Validate the user's keys, raising an InputError that starts with `where`.

        `table` is the name that they would stand under in a study file.
        """
        try:
            settings = cls.model_validate(given, context={"folder": folder})
        except ValidationError as error:
            raise ProblemsError(*(f"{where}: {text}" for text in _faults(error, given))) from None
        _name_keys(settings, table)
        return settings

    def given(self, key: str) -> bool:
        return key in self.model_fields_set

    def paths(self) -> Iterator[Path]:
        """Every file that these settings name."""
        values: list[Any] = [value for _, value in self]
        for value in values:
            if isinstance(value, Path):
                yield value
            elif isinstance(value, Settings):
                yield from value.paths()
            elif isinstance(value, list | dict):
                values += value.values() if isinstance(value, dict) else value

    def warn_idle(self, reason: str, *keys: str) -> None:
        """Warn that each of these keys that the user gave "has no effect, since `reason`".

        A key may lead into a table, as "units.pga" does, or into each of a list of tables. Only the first
        reason for a key is shown. What netres itself sets, in a copy or in settings that it builds, is not
        the user's.
        """
        for name in (name for key in keys for name in self._names.get(key, ())):
            if not notes.has_warned(start := f"{name} has no effect, since "):
                notes.warn(f"{start}{reason}.")


def _name_keys(value: Any, name: str) -> dict[str, list[str]]:
    """The full names of the keys within the value called `name`. Each table among them keeps its own."""
    names: dict[str, list[str]] = {}
    if isinstance(value, list):
        for number, item in enumerate(value, 1):
            for key, found in _name_keys(item, f"{name}[{number}]").items():
                names.setdefault(key, []).extend(found)
    elif isinstance(value, dict):
        for key, item in value.items():
            full = f"{name}.{key}" if name else key
            names[str(key)] = [full]
            names |= {f"{key}.{inner}": found for inner, found in _name_keys(item, full).items()}
    elif isinstance(value, Settings):
        given = {key: item for key, item in value if value.given(key) and item is not None}
        names = value._names = _name_keys(given, name)
    return names


def _faults(error: ValidationError, given: Any) -> Iterator[str]:
    """One message for each key that is at fault."""
    left: list[Any] = error.errors(include_url=False)
    while left:
        if left[0]["type"] == "missing" or isinstance(left[0].get("ctx", {}).get("error"), _UnknownKeyError):
            yield _describe(left.pop(0), given)
            continue
        # A union reports once for each of its members. Our own checks, then range checks, say the most.
        first = _place(left[0]["loc"], given)
        same = [fault for fault in left if _is_within(_place(fault["loc"], given), first)]
        yield _describe(
            min(same, key=lambda p: (p["type"] != "value_error", p["type"].endswith(("_type", "_of")))), given
        )
        left = [fault for fault in left if not any(fault is each for each in same)]


def _is_within(place: str, outer: str) -> bool:
    return not outer or place == outer or place.startswith((f"{outer}.", f"{outer}["))


def _describe(problem: Any, given: Any) -> str:
    place, message = _place(problem["loc"], given), problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "missing":
        return f"{place + '.' if place else ''}{problem['loc'][-1]} is required. Add it."
    if problem["type"] != "value_error":
        message = f"{message.replace('Input should', 'the value should')}, not {problem['input']!r:.80}"
    return f"{place + ': ' if place else ''}{message}{'' if message[-1] in '.?' else '.'}"


def _place(location: tuple[int | str, ...], given: Any) -> str:
    """The dotted key, without the names that pydantic adds for members of a union."""
    parts = []
    for step in location:
        in_list = isinstance(given, list | tuple) and isinstance(step, int) and step < len(given)
        if in_list or (isinstance(given, dict) and step in given):
            parts.append(f"[{int(step) + 1}]" if in_list else f".{step}")
            given = given[step]
    return "".join(parts).lstrip(".")
