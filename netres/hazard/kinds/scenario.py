"""One earthquake, from a magnitude and epicentre or from a ShakeMap or OpenQuake rupture file."""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from netres.core import notes
from netres.core.arrays import Vector
from netres.core.errors import InputError
from netres.core.settings import File, LonLat, Positive, Settings, check_weights
from netres.hazard.fields.logic_tree import (
    RangeCheck,
    note_models,
    predictor_for,
    site_soil,
    site_vs30,
    with_models,
)
from netres.hazard.fields.reliance import relied_on
from netres.hazard.fields.simulation import SimulatedHazard, events_of, simulated_hazard, site_shaking_at
from netres.hazard.fields.stations import Stations, read_stations
from netres.hazard.kinds.base import Request, simulated_kind
from netres.hazard.maps import Sites
from netres.hazard.settings import Count, Magnitude, ModelledHazard, is_by_region
from netres.hazard.sites import Soil
from netres.hazard.sources import nrml
from netres.hazard.sources.catalogue import too_far
from netres.hazard.sources.checks import MAGNITUDE_RANGE, RAKE_RANGE, check_range
from netres.hazard.sources.rupture_files import read_rupture_file
from netres.hazard.sources.ruptures import Ruptures
from netres.hazard.sources.source_model import Region
from netres.hazard.sources.surfaces import Surfaces, fault_role
from netres.io.geodata import space_km

_POINT_DEPTH_KM = 10.0
_FURTHEST_KM = 1000.0  # past this the network or the rupture is surely in the wrong place


class Earthquake(Settings):
    name: str | None = None
    weight: Positive | None = None
    file: File | None = None
    magnitude: Magnitude | None = None
    epicentre: LonLat | None = None
    depth_km: Annotated[float, Field(ge=0, le=700)] | None = None
    rake: Annotated[float, Field(ge=-180, le=180)] | None = None


class ScenarioHazard(ModelledHazard, Earthquake):
    alternatives: list[Earthquake] = []
    stations: File | None = None
    maps: Count = 2000


def scenario_ruptures(settings: ScenarioHazard) -> list[Ruptures]:
    """The alternatives, each with its weight as its rate.

    A key outside `alternatives` applies to them all.
    """
    shared = {key: getattr(settings, key) for key in Earthquake.model_fields if settings.given(key)}
    choices = [
        Earthquake.model_construct(**shared | choice.model_dump(exclude_unset=True))
        for choice in settings.alternatives or [Earthquake()]
    ]
    weights = {place: choice.weight or 1 / len(choices) for place, choice in enumerate(choices)}
    if len(choices) > 1 and all(choice.weight is None for choice in choices):
        notes.assume(f"The {len(choices)} alternative earthquakes have equal weights.")
    try:
        weights = check_weights(weights)
    except ValueError as error:
        raise InputError(f"hazard.alternatives: {error}.") from None
    names = [choice.name or (choice.file.stem if choice.file else "scenario") for choice in choices]
    names = [f"{name} {place + 1}" if names.count(name) > 1 else name for place, name in enumerate(names)]
    return [_rupture(choice, names[place], weights[place]) for place, choice in enumerate(choices)]


def _rupture(quake: Earthquake, name: str, weight: float) -> Ruptures:
    known, surface = ({}, None) if quake.file is None else read_rupture_file(quake.file)
    known |= {key: value for key in Earthquake.model_fields if (value := getattr(quake, key)) is not None}
    where = str(quake.file or "hazard")
    if "magnitude" not in known or ("epicentre" not in known and surface is None):
        raise InputError(
            f"{where}: a scenario needs `magnitude` and `epicentre`, or a rupture `file` that has them."
        )
    if "rake" not in known:
        notes.assume(f"'{name}' has no rake and is taken as strike-slip. Set `rake` if it is not.")
    check_range(known["magnitude"], *MAGNITUDE_RANGE, "the magnitude", where)
    check_range(known.setdefault("rake", 0.0), *RAKE_RANGE, "the rake", where)
    if "depth_km" not in known and "epicentre" in known:
        notes.assume(f"'{name}' has no depth; {_POINT_DEPTH_KM:g} km is used.")
    point = np.array([*known.get("epicentre", (0.0, 0.0)), known.get("depth_km", _POINT_DEPTH_KM)])
    if surface is None:
        notes.assume(f"'{name}' is a point source, which understates shaking along a large rupture.")
    frame, quads = nrml.checked_corners(np.tile(point, (1, 4, 1)), where)
    frame, quads = surface or (frame, quads)
    own = {"hypocentre": frame.placed(point)} if "epicentre" in known else {}
    surfaces = Surfaces.in_turn(quads, np.array([len(quads)]), fault_role(quads[:, :, 2].min(axis=1)))
    return Ruptures.of(
        frame, surfaces, name, magnitude=known["magnitude"], rate=weight, rake=known["rake"], **own
    )


def _warn_of_idle_keys(settings: ScenarioHazard, ruptures: list[Ruptures], relied: set[str]) -> None:
    """`relied` is what the models read of an earthquake."""
    choices: list[Earthquake] = settings.alternatives or [settings]
    if len(choices) == 1:
        settings.warn_idle("there is only one earthquake", "weight", "alternatives.weight")
    elif not any(choice.weight for choice in choices):
        settings.warn_idle("it makes the alternatives weigh the same, as they would anyway", "weight")
    if settings.alternatives:
        overridden = [key for key in Earthquake.model_fields if all(c.given(key) for c in choices)]
        settings.warn_idle("every alternative has its own", *overridden)
    unused = [_unused_keys(rupture, relied) for rupture in ruptures]
    for quake, keys in (*zip(choices, unused, strict=True), (settings, set.intersection(*unused))):
        quake.warn_idle("no model depends on it for this rupture", *sorted(keys))


def _unused_keys(rupture: Ruptures, relied: set[str]) -> set[str]:
    """A point lies at its hypocentre, but a surface stays where its file has it."""
    if (rupture.surfaces.quads == rupture.surfaces.quads[0, 0]).all():
        sets = {"depth_km": {"hypocentre_depth_km", "ztor_km", "rrup_km"}}
    else:
        sets = {"depth_km": {"hypocentre_depth_km"}, "epicentre": {"hypocentre_depth_km", "repi_km"}}
    return {key for key, facts in (sets | {"rake": {"rake"}}).items() if not facts & relied}


def simulate(settings: ScenarioHazard, sites: Sites, request: Request) -> SimulatedHazard:
    lon, lat = sites.lon, sites.lat
    if is_by_region(settings.model):
        raise InputError(
            "hazard.model: a scenario has no regions. Name one model, or give a table of weights."
        )
    (region,), vs30 = with_models(settings, [Region("")]), site_vs30(settings, lon, lat)
    note_models(settings, region)
    ruptures, check = scenario_ruptures(settings), RangeCheck(region)
    _warn_of_idle_keys(settings, ruptures, relied_on(model for model, _ in region.models))
    stations = None if settings.stations is None else read_stations(settings.stations)
    for rupture in ruptures:
        check.add(at := rupture.context(space_km(lon, lat), Soil(vs30)))
        if at.rjb_km.min() > _FURTHEST_KM:
            where = f"hazard '{rupture.names[0]}'"
            raise InputError(too_far(where, "rupture", at.rjb_km.min(), _FURTHEST_KM, lon, lat))
    check.warn(vs30)
    if stations is not None:
        lon, lat = np.append(lon, stations.lon), np.append(lat, stations.lat)
        vs30 = np.append(vs30, _station_vs30(settings, stations))
    soil = site_soil(settings, lon, lat, vs30)
    shaking = site_shaking_at(lon, lat, settings, request.pga, predictor_for(settings), soil)
    events = events_of(ruptures, region.models)
    if stations is not None:
        if not all(shaking.moments(event).sigma.any() for event in events):
            raise InputError("hazard.stations: a model with no scatter cannot be conditioned. Set `sigma`.")
        events = [shaking.conditioned(event, stations) for event in events]
    maps_each = math.ceil(request.maps(settings) / len(events))
    hazard = simulated_hazard(sites, events, shaking, maps_each, request.seed, annual=False)
    return replace(hazard, stations=stations)


def _station_vs30(settings: ScenarioHazard, stations: Stations) -> Vector:
    """A station's own, or else the study's at that place."""
    vs30, unknown = stations.vs30.copy(), np.isnan(stations.vs30)
    if unknown.any():
        vs30[unknown] = site_vs30(settings, stations.lon[unknown], stations.lat[unknown])
    return vs30


KIND = simulated_kind("scenario", ScenarioHazard, simulate)
