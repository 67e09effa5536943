"""Scenarios that come as rasters of PGV, PGA and permanent ground deformation."""

from pathlib import Path
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from netres.core import notes
from netres.core.arrays import Index, Matrix, Vector
from netres.core.errors import InputError, listing
from netres.core.settings import File, Positive, Settings
from netres.hazard.kinds.base import HazardKind, Request
from netres.hazard.maps import GroundFailure, MapSet, StoredHazard, stored_hazard
from netres.hazard.plausibility import check_plausible
from netres.hazard.settings import AnyHazard, Magnitude
from netres.hazard.sites import Segments, numbered
from netres.io import geodata, units

_LAYERS = {
    "pgv": "PGV",
    "pga": "PGA",
    "liquefaction_pgd": "PGD",
    "landslide_pgd": "PGD",
    "liquefaction_probability": "probability",
}
_UNITS = {"PGV": units.PGV_CM_S, "PGA": units.PGA_G, "PGD": units.PGD_CM}
_WEAKEST = {"PGV": 2.0, "PGA": 0.02}  # cm/s and g: a raster that stays below these damages nothing
_SHORTEST_SEGMENT_M = 10.0
_KEY = "hazard.crs"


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


def _scenarios(settings: RasterHazard) -> list[RasterScenario]:
    return settings.scenarios or [settings]


def segment_m(settings: RasterHazard) -> float:
    """As fine as the finest raster."""
    paths = [path for scenario in _scenarios(settings) for key in _LAYERS if (path := getattr(scenario, key))]
    finest_m = min(geodata.raster_cell_m(path, settings.crs, _KEY) for path in paths)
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
            [_sample(path, measure, settings, segments) if path else absent for path in paths]
        )
    return layers


def _warn_of_idle_keys(settings: RasterHazard, layers: dict[str, Matrix]) -> None:
    for measure in sorted(set(_UNITS) - {_LAYERS[key] for key in layers}):
        settings.warn_idle(f"there is no {measure} raster", f"units.{measure.lower()}")
    for scenario in _scenarios(settings):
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
    annual = scenarios[0].annual_rate is not None
    if not annual and len(scenarios) > 1:
        notes.assume(f"The {len(scenarios)} scenarios have no `annual_rate`, so totals weigh them equally.")
    rate = np.array([scenario.annual_rate or 1 / len(scenarios) for scenario in scenarios])
    events = pd.DataFrame(
        {
            "source": [scenario.name or f"scenario {place + 1}" for place, scenario in enumerate(scenarios)],
            "magnitude": [scenario.magnitude or np.nan for scenario in scenarios],
        }
    )
    maps = MapSet(np.arange(len(rate)), rate, layers["pgv"], layers.get("pga"), ground)
    return stored_hazard(segments.gathered(site), maps, events, annual, sampled=False), site


def _sample(path: Path, measure: str, settings: RasterHazard, segments: Segments) -> Vector:
    factor, key = 1.0, measure.lower()
    if measure in _UNITS:
        stated = {str(name): unit for name, unit in settings.units.items()}
        if key not in stated:
            raise InputError(
                f'{path}: its unit is not stated. Add units = {{ {key} = "…" }} under [hazard], with one of '
                f"{listing(_UNITS[measure])}."
            )
        factor = units.factor(stated[key], _UNITS[measure], f"hazard.units.{key}")
    values = factor * geodata.sample_raster(path, segments.lon, segments.lat, settings.crs, _KEY)
    check_plausible(measure, values, path, segments.lon, segments.lat)
    if values.max() < _WEAKEST.get(measure, 0.0):
        raise InputError(
            f"{path}: at all {geodata.places(segments.lon, segments.lat, values >= 0)} {measure} is at most "
            f"{values.max() / factor:g} {stated[key]}, too weak for any damage, "
            "so it looks like another unit. Correct `units`, or drop the scenario."
        )
    return values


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
