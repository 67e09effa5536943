"""A catalogue of faults and background sources, with annual rates."""

from typing import Annotated

import numpy as np
from pydantic import Field

from netres.core.arrays import Vector
from netres.core.errors import listing
from netres.core.settings import File, Positive
from netres.hazard.fields.logic_tree import LogicTree, logic_tree_for, site_vs30
from netres.hazard.fields.simulation import SimulatedHazard, events_of, simulated_hazard, site_shaking_at
from netres.hazard.kinds.base import Request, sample_factor, simulated_kind
from netres.hazard.maps import Sites
from netres.hazard.settings import Count, ModelledHazard
from netres.hazard.sources.catalogue import nearby_ruptures, read_sources
from netres.hazard.sources.geometry import Area
from netres.hazard.sources.ruptures import Rupture

_MAPS_PER_ANNUAL_RATE = 2500 * 100  # so that about 100 maps lie beyond the 2,500-year level
_TOTAL_MAPS = (2000, 50_000)  # the fewest and the most that this rule asks for


class FaultHazard(ModelledHazard):
    file: File | Annotated[list[File], Field(min_length=1)]
    maps_per_rupture: Count = 10
    max_distance_km: Positive = 200
    float_step_km: Annotated[float, Field(ge=0.1)] = 5


def fault_ruptures(settings: FaultHazard, tree: LogicTree, lon: Vector, lat: Vector) -> list[Rupture]:
    """Those within reach of the sites."""
    paths = settings.file if isinstance(settings.file, list) else [settings.file]
    sources = [source for path in paths for source in read_sources(path)]
    if not any(isinstance(source, Area) or source.floating for source in sources):
        settings.warn_idle("every earthquake breaks the whole of its fault", "float_step_km")
    ruptures = nearby_ruptures(
        sources, lon, lat, settings.float_step_km, settings.max_distance_km, listing(paths)
    )
    tree.check_regions({source.region for source in sources})
    return ruptures


def simulate(settings: FaultHazard, sites: Sites, request: Request) -> SimulatedHazard:
    lon, lat = sites.lon, sites.lat
    tree, vs30 = logic_tree_for(settings), site_vs30(settings, lon, lat)
    ruptures = fault_ruptures(settings, tree, lon, lat)
    tree.check_ranges(ruptures, lon, lat, vs30)
    shaking = site_shaking_at(lon, lat, settings, request.pga, tree, vs30)
    events = events_of(ruptures, tree)
    heaviest = np.inf if settings.given("maps_per_rupture") else _heaviest_map(ruptures, request.precision)
    return simulated_hazard(sites, events, shaking, settings.maps_per_rupture, request.seed, True, heaviest)


def _heaviest_map(ruptures: list[Rupture], precision: float) -> float:
    """The most annual rate that one map may stand for, however few ruptures there are."""
    total = sum(rupture.rate for rupture in ruptures)
    return total / float(np.clip(total * _MAPS_PER_ANNUAL_RATE, *_TOTAL_MAPS) * sample_factor(precision))


KIND = simulated_kind("faults", FaultHazard, simulate)
