"""Scenarios that come as rasters of PGV, PGA and permanent ground deformation."""

from pathlib import Path

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.arrays import Index, Matrix, Vector
from netres.core.errors import InputError, listing
from netres.hazard.maps import GroundFailure, MapSet, StoredHazard, stored_hazard
from netres.hazard.settings import RasterHazard, RasterScenario
from netres.hazard.shakemap import check_plausible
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
_KEY = "hazard.crs"


def _scenarios(settings: RasterHazard) -> list[RasterScenario]:
    return settings.scenarios or [settings]


def finest_cell_m(settings: RasterHazard) -> float:
    paths = [path for scenario in _scenarios(settings) for key in _LAYERS if (path := getattr(scenario, key))]
    return min(geodata.raster_cell_m(path, settings.crs, _KEY) for path in paths)


def raster_hazard(settings: RasterHazard, segments: Segments) -> tuple[StoredHazard, Index]:
    """The hazard, and the site of each segment. Segments with the same values share a site."""
    scenarios = _scenarios(settings)
    layers: dict[str, Matrix] = {}
    for key, measure in _LAYERS.items():
        paths = [getattr(scenario, key) for scenario in scenarios]
        if any(paths) and not all(paths):
            if key == "pga":
                raise InputError("hazard.scenarios: give `pga` for every scenario or for none.")
            notes.assume(
                f"Scenarios with no `{key}` have {'a probability of 1' if key.endswith('y') else 'none'}."
            )
        if any(paths):
            absent = np.full(len(segments.lon), float(measure == "probability"))
            layers[key] = np.array(
                [_sample(path, measure, settings, segments) if path else absent for path in paths]
            )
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
    if values.max() < {"PGV": 2.0, "PGA": 0.02}.get(measure, 0.0):
        raise InputError(
            f"{path}: at all {geodata.places(segments.lon, segments.lat, values >= 0)} {measure} is at most "
            f"{values.max() / factor:g} {stated[key]}, too weak for any damage, so it looks like "
            "another unit. "
            "Correct `units`, or drop the scenario."
        )
    return values
