"""Scenarios that come as rasters of PGV, PGA and permanent ground deformation."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from netres.core import notes
from netres.core.arrays import Index, Matrix, Vector
from netres.core.errors import InputError, listing
from netres.core.settings import File, Positive, Settings
from netres.hazard.kinds.base import HazardKind, Request
from netres.hazard.maps import GroundFailure, MapSet, StoredHazard, stored_hazard
from netres.hazard.plausibility import check_plausible
from netres.hazard.settings import AnyHazard, Count, Magnitude
from netres.hazard.sites import Segments, numbered
from netres.io import geodata, units

_LAYERS = {
    "pgv": "PGV",
    "pga": "PGA",
    "liquefaction_pgd": "PGD",
    "landslide_pgd": "PGD",
    "liquefaction_probability": "probability",
}
Layer = Literal["pgv", "pga", "liquefaction_pgd", "landslide_pgd", "liquefaction_probability"]
_UNITS = {"PGV": units.PGV_CM_S, "PGA": units.PGA_G, "PGD": units.PGD_CM}
_WEAKEST = {"PGV": 2.0, "PGA": 0.02}  # cm/s and g: a raster that stays below these damages nothing
_SHORTEST_SEGMENT_M = 10.0
_KEY = "hazard.crs"
_FIRST_MAP_REACH = 2.0  # the first hazard map also stands for shaking up to this many times as frequent
_LARGEST_LN_PGV = 6.4  # ln of 600 cm/s: a raster that stays below this may hold logs
_SHAKEMAP_UNITS = {"PGV": "ln(cm/s)", "PGA": "ln(g)"}


class RasterScenario(Settings):
    name: str | None = None
    pgv: File | None = None
    pga: File | None = None
    liquefaction_pgd: File | None = None
    liquefaction_probability: File | None = None
    landslide_pgd: File | None = None
    magnitude: Magnitude | None = None
    annual_rate: Positive | None = None
    return_period: Annotated[float, Field(ge=1)] | None = None
    bands: dict[Layer, Count] = {}


class RasterHazard(AnyHazard, RasterScenario):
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
        periods = [scenario.return_period for scenario in self.scenarios or [self]]
        if any(periods) and (None in periods or any(each.annual_rate for each in self.scenarios or [self])):
            raise ValueError("give `return_period` for every scenario, and then no `annual_rate`")
        if any(periods) and len(set(periods)) < len(periods):
            raise ValueError("two scenarios have the same `return_period`")
        return self


def _scenarios(settings: RasterHazard) -> list[RasterScenario]:
    return settings.scenarios or [settings]


def segment_m(settings: RasterHazard) -> float:
    """As fine as the finest raster."""
    paths = [path for scenario in _scenarios(settings) for key in _LAYERS if (path := getattr(scenario, key))]
    finest_m = min(geodata.raster_cell_m(path, _crs(path, settings), _KEY) for path in paths)
    return min(settings.grid_m, max(finest_m, _SHORTEST_SEGMENT_M))


def _read_layers(settings: RasterHazard, segments: Segments) -> dict[str, Matrix]:
    """Each layer that any scenario has, as scenarios × segments."""
    layers = {}
    for key, measure in _LAYERS.items():
        paths = [getattr(scenario, key) for scenario in _scenarios(settings)]
        if not any(paths):
            continue
        is_probability = measure == "probability"
        if not all(paths):
            if measure == "PGA":
                raise InputError("hazard.scenarios: give `pga` for every scenario or for none.")
            notes.assume(
                f"Scenarios with no `{key}` have {'a probability of 1' if is_probability else 'none'}."
            )
        absent = np.full(len(segments.lon), float(is_probability))
        layers[key] = np.array(
            [
                _sample(each, key, settings, segments) if getattr(each, key) else absent
                for each in _scenarios(settings)
            ]
        )
    return layers


def _warn_of_idle_keys(settings: RasterHazard, layers: dict[str, Matrix]) -> None:
    for measure in sorted(set(_UNITS) - {_LAYERS[key] for key in layers}):
        settings.warn_idle(f"there is no {measure} raster", f"units.{measure.lower()}")
    for scenario in _scenarios(settings):
        scenario.warn_idle(
            "there is no such raster", *(f"bands.{key}" for key in _LAYERS if not getattr(scenario, key))
        )
        if scenario.liquefaction_pgd is None:
            scenario.warn_idle("there is no `liquefaction_pgd` beside it", "liquefaction_probability")


def load(settings: RasterHazard, segments: Segments, request: Request) -> tuple[StoredHazard, Index]:
    """Segments in one square of the grid share a site if they have the same values."""
    scenarios, layers = _scenarios(settings), _read_layers(settings, segments)
    _warn_of_idle_keys(settings, layers)
    site = numbered(segments.cells(settings.grid_m), *np.vstack(list(layers.values())))
    first = np.unique(site, return_index=True)[1]
    layers = {key: values[:, first].astype(np.float32) for key, values in layers.items()}
    ground = {
        kind: GroundFailure(pgd, layers.get(f"{kind}_probability", np.ones_like(pgd)))
        for kind in ("liquefaction", "landslide")
        if (pgd := layers.get(f"{kind}_pgd")) is not None
    }
    annual = bool(scenarios[0].annual_rate or scenarios[0].return_period)
    if not annual and len(scenarios) > 1:
        notes.assume(f"The {len(scenarios)} scenarios have no `annual_rate`, so totals weigh them equally.")
    rate = np.array([scenario.annual_rate or 1 / len(scenarios) for scenario in scenarios])
    if scenarios[0].return_period:
        rate = _rates_around(np.array([scenario.return_period for scenario in scenarios]), layers["pgv"])
    events = pd.DataFrame(
        {
            "source": [_name(scenario, place) for place, scenario in enumerate(scenarios)],
            "magnitude": [scenario.magnitude or np.nan for scenario in scenarios],
        }
    )
    maps = MapSet(np.arange(len(rate)), rate, layers["pgv"], layers.get("pga"), ground)
    hazard = stored_hazard(segments.gathered(site), maps, events, annual, sampled=False)
    return replace(
        hazard, catalogue=replace(hazard.catalogue, enveloping=bool(scenarios[0].return_period))
    ), site


def _name(scenario: RasterScenario, place: int) -> str:
    period = scenario.return_period
    return scenario.name or (f"{period:,g}-year map" if period else f"scenario {place + 1}")


def _rates_around(periods: Vector, pgv: Matrix) -> Vector:
    """Each map stands for the return periods around its own, halfway in logs to its neighbours'."""
    order = np.argsort(periods)
    if (np.diff(pgv[order].mean(axis=1)) < 0).any():
        raise InputError(
            "hazard.scenarios: a longer `return_period` has a weaker PGV. Check which map is which."
        )
    own = periods[order]
    between = np.sqrt(own[1:] * own[:-1])
    shortest = (
        max(own[0] ** 2 / between[0], own[0] / _FIRST_MAP_REACH)
        if len(between)
        else own[0] / _FIRST_MAP_REACH
    )
    notes.warn(
        f"Risk from hazard maps is biased. Shaking more frequent than once in {shortest:,.0f} years is left "
        f"out, so annual losses are too low, and figures for periods under {own[0]:,g} years mean nothing. "
        "Rare losses can be too high, since a map shakes every place at once as no one earthquake does. A "
        "source model has neither fault."
    )
    rate = np.empty(len(periods))
    rate[order] = -np.diff(1 / np.append(shortest, between), append=0.0)
    return rate


def _is_shakemaps(path: Path) -> bool:
    """By the name that it has in ShakeMap 4's raster.zip."""
    return bool(re.search(r"pg[av]_mean$", path.stem.lower()))


def _crs(path: Path, settings: RasterHazard) -> str | None:
    """ShakeMap's rasters are in degrees, and do not say so."""
    return settings.crs or ("EPSG:4326" if _is_shakemaps(path) and path.suffix.lower() == ".flt" else None)


def _sample(scenario: RasterScenario, layer: str, settings: RasterHazard, segments: Segments) -> Vector:
    path, measure, lon, lat = getattr(scenario, layer), _LAYERS[layer], segments.lon, segments.lat
    band = {str(name): number for name, number in scenario.bands.items()}.get(layer)
    remedy = f"Choose with bands = {{ {layer} = … }} beside it."
    written = geodata.sample_raster(path, lon, lat, _crs(path, settings), _KEY, band, remedy)
    values, unit = written, ""
    if measure in _UNITS:
        unit = _unit(path, measure, settings, written)
        logged = re.fullmatch(r"ln ?\((.+)\)", unit.strip(), re.IGNORECASE)
        factor = units.factor(
            logged[1] if logged else unit, _UNITS[measure], f"hazard.units.{measure.lower()}"
        )
        values = factor * (np.exp(np.minimum(written, 50)) if logged else written)
    check_plausible(measure, values, path, lon, lat)
    if values.max() < _WEAKEST.get(measure, 0.0) and unit not in _SHAKEMAP_UNITS.values():
        raise InputError(
            f"{path}: at all {geodata.places(lon, lat, values >= 0)} {measure} is at most "
            f"{written.max():g} {unit}, too weak for any damage, "
            "so it looks like another unit. Correct `units`, or drop the scenario."
        )
    if measure == "PGV" and values.max() < _LARGEST_LN_PGV and unit not in _SHAKEMAP_UNITS.values():
        notes.warn(
            f"{path.name} has a PGV of at most {values.max():.2g} cm/s. If it comes from ShakeMap 4, it "
            "holds "
            'natural logs: set units = { pgv = "ln(cm/s)" }.'
        )
    return values


def _unit(path: Path, measure: str, settings: RasterHazard, written: Vector) -> str:
    key = measure.lower()
    stated = {str(name): unit for name, unit in settings.units.items()}.get(key)
    looks_logged = written.max() < _LARGEST_LN_PGV if measure == "PGV" else written.min() < 0
    if measure in _SHAKEMAP_UNITS and _is_shakemaps(path) and (looks_logged or path.suffix.lower() == ".flt"):
        if stated != _SHAKEMAP_UNITS[measure]:
            notes.warn(
                f"{path.name} is ShakeMap 4's, which holds natural logs, so it is read as "
                f"{_SHAKEMAP_UNITS[measure]}. "
                'It is the larger horizontal component. With kind = "shakemap", raster.zip gives its '
                "scatter too."
            )
        return _SHAKEMAP_UNITS[measure]
    if stated is None:
        raise InputError(
            f'{path}: its unit is not stated. Add units = {{ {key} = "…" }} under [hazard], with one of '
            f"{listing(_UNITS[measure])}."
        )
    return stated


def _keys_of(*measures: str) -> tuple[str, ...]:
    layers = [key for key, measure in _LAYERS.items() if measure in measures]
    return *layers, *(f"scenarios.{key}" for key in layers), *(f"units.{m.lower()}" for m in measures)


KIND = HazardKind(
    "rasters",
    RasterHazard,
    load,
    segment_m=segment_m,
    pga_keys=_keys_of("PGA"),
    ground_keys=(*_keys_of("PGD", "probability"), "magnitude", "scenarios.magnitude"),
)
