"""From a [hazard] table and a network to a hazard."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from netres.core.arrays import Index
from netres.core.errors import InputError
from netres.hazard import settings as kinds
from netres.hazard.catalogue import nearby_ruptures, too_far
from netres.hazard.liquefaction import LiquefiedHazard, with_liquefaction
from netres.hazard.maps import GroundFailure, Hazard, MapSet, Sites, stored_hazard
from netres.hazard.openquake_fields import fields_hazard
from netres.hazard.rasters import finest_cell_m, raster_hazard
from netres.hazard.scenario import scenario_ruptures
from netres.hazard.shakemap import shakemap_event
from netres.hazard.shaking import shaking_for, site_vs30
from netres.hazard.simulation import SimulatedHazard, events_of, ground_at, simulated_hazard
from netres.hazard.sites import Segments, cut
from netres.hazard.stations import read_stations
from netres.io.geodata import space_km
from netres.network.model import Network

_ZONE_SEGMENT_M = 50.0  # liquefaction zones are far finer than ground motion
_SHORTEST_SEGMENT_M = 10.0
_FURTHEST_SCENARIO_KM = 1000.0


def load_hazard(settings: kinds.HazardSettings, network: Network, seed: int, pga: bool = False) -> Hazard:
    """`pga` asks for PGA as well as PGV, where the kind has it."""
    if isinstance(settings, kinds.UniformHazard) and settings.liquefaction is None:
        exposure = csr_array(network.column("length_m")[:, None] / 1000)
        return _uniform(settings, Sites(np.array([np.nan]), np.array([np.nan]), exposure))
    longest_m = min(settings.grid_m, _ZONE_SEGMENT_M if settings.liquefaction else np.inf)
    if isinstance(settings, kinds.RasterHazard):
        longest_m = min(longest_m, max(finest_cell_m(settings), _SHORTEST_SEGMENT_M))
    segments = cut(network, longest_m)
    hazard, site = _on_segments(settings, segments, seed, pga or settings.liquefaction is not None)
    return (
        with_liquefaction(hazard, segments, site, settings.liquefaction) if settings.liquefaction else hazard
    )


def shaking_of(hazard: Hazard) -> Hazard:
    """The hazard without any liquefaction that was added to it."""
    return hazard.shaking if isinstance(hazard, LiquefiedHazard) else hazard


def _on_segments(
    settings: kinds.HazardSettings, segments: Segments, seed: int, pga: bool
) -> tuple[Hazard, Index]:
    if isinstance(settings, kinds.RasterHazard):
        return raster_hazard(settings, segments)
    if isinstance(settings, kinds.FieldsHazard):
        return fields_hazard(settings, segments)
    if isinstance(settings, kinds.UniformHazard):
        site = np.zeros(len(segments.pipe), dtype=int)
        return _uniform(settings, segments.gathered(site)), site
    site = segments.cells(settings.grid_m)
    return simulated(settings, segments.gathered(site), seed, pga), site


def simulated(
    settings: kinds.FaultHazard | kinds.ScenarioHazard | kinds.ShakeMapHazard,
    sites: Sites,
    seed: int,
    pga: bool = False,
) -> SimulatedHazard:
    lon, lat = sites.lon, sites.lat
    if isinstance(settings, kinds.ShakeMapHazard):
        event = shakemap_event(settings, lon, lat, pga)
        return simulated_hazard(
            sites, [event], ground_at(lon, lat, settings, pga), settings.maps, False, seed
        )
    shaking, vs30, stations = shaking_for(settings), site_vs30(settings, lon, lat), None
    if isinstance(settings, kinds.FaultHazard):
        ruptures, maps_each = nearby_ruptures(settings, shaking, lon, lat), settings.maps_per_rupture
    else:
        ruptures = scenario_ruptures(settings)
        maps_each = -(-settings.maps // (len(ruptures) * len(shaking.models)))
        stations = None if settings.stations is None else read_stations(settings.stations)
        for rupture in ruptures:
            if (distance := rupture.distances_km(space_km(lon, lat))[0].min()) > _FURTHEST_SCENARIO_KM:
                raise InputError(
                    too_far(
                        f"hazard '{rupture.source}'", "rupture", distance, _FURTHEST_SCENARIO_KM, lon, lat
                    )
                )
    shaking.check_ranges(ruptures, lon, lat, vs30)
    if stations is not None:
        own, unknown = stations.vs30.copy(), np.isnan(stations.vs30)
        if unknown.any():
            own[unknown] = site_vs30(settings, stations.lon[unknown], stations.lat[unknown])
        lon, lat, vs30 = np.append(lon, stations.lon), np.append(lat, stations.lat), np.append(vs30, own)
    ground = replace(ground_at(lon, lat, settings, pga), shaking=shaking, vs30=vs30)
    events = events_of(ruptures, shaking)
    if stations is not None:
        if not all(ground.moments(event).sigma.any() for event in events):
            raise InputError("hazard.stations: a model with no scatter cannot be conditioned. Set `sigma`.")
        events = [ground.conditioned(event, stations) for event in events]
    hazard = simulated_hazard(sites, events, ground, maps_each, isinstance(settings, kinds.FaultHazard), seed)
    return replace(hazard, stations=stations)


def _uniform(settings: kinds.UniformHazard, sites: Sites) -> Hazard:
    one = np.ones((1, 1))
    pga = None if settings.pga_g is None else settings.pga_g * one
    ground = {"liquefaction": GroundFailure(settings.pgd_cm * one, one)} if settings.pgd_cm else {}
    maps = MapSet(np.array([0]), np.array([1.0]), settings.pgv_cm_s * one, pga, ground)
    events = pd.DataFrame({"source": ["uniform"], "magnitude": [settings.magnitude or np.nan]})
    return stored_hazard(sites, maps, events, annual=False, sampled=False)
