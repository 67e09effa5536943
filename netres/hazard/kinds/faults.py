"""Earthquake sources with annual rates: a national model, or a file of faults and background areas."""

from dataclasses import replace

import numpy as np

from netres.core import limits, notes
from netres.core.arrays import Arrays, Vector
from netres.core.memo import remembered
from netres.hazard.fields.importance import Earthquakes, draw_earthquakes, rough_chances
from netres.hazard.fields.logic_tree import predictor_for, site_soil
from netres.hazard.fields.sampled import SampledHazard, sampled_hazard
from netres.hazard.fields.simulation import (
    SimulatedHazard,
    SiteShaking,
    events_of,
    simulated_hazard,
    site_shaking_at,
)
from netres.hazard.kinds.base import Request, sample_factor, simulated_kind
from netres.hazard.maps import Sites
from netres.hazard.seismicity import FaultHazard, Nearby, Seismicity, read_seismicity
from netres.hazard.sites import Soil, spread_out
from netres.hazard.sources.frames import Reach

_MAPS_PER_ANNUAL_RATE = 2500 * 100  # so that about 100 maps lie beyond the 2,500-year level
_TOTAL_MAPS = (2000, 50_000)  # the fewest and the most that this rule asks for
_OUTLINE_SITES = 200  # about this many of the sites stand for them all in the test of distance
_MOST_RUPTURES_IN_FULL = 500_000
# Ruptures are judged at a few sites: one for about this much of the network's radius, and at most so many.
_KM_PER_JUDGING_SITE, _MOST_JUDGING_SITES = 5.0, 12


def simulate(settings: FaultHazard, sites: Sites, request: Request) -> SimulatedHazard | SampledHazard:
    """Every rupture gets maps under every model, if the sources are listed and share their models."""
    seismicity, soil = (
        read_seismicity(settings, sites.lon, sites.lat),
        site_soil(settings, sites.lon, sites.lat),
    )
    shaking = site_shaking_at(sites.lon, sites.lat, settings, request.pga, predictor_for(settings), soil)
    alike = all(region.models == seismicity.regions[0].models for region in seismicity.regions)
    if seismicity.is_listed and alike and not settings.given("maps"):
        return _in_full(seismicity, sites, soil, shaking, request)
    settings.warn_idle("the earthquakes are sampled, and `maps` says how many", "maps_per_rupture")
    count = request.maps(settings)
    limits.enforce(count, limits.MAPS, "baseline maps", "Lower `maps`.")
    inputs = (
        sites.lon,
        sites.lat,
        soil,
        count,
        request.seed,
        seismicity.regions,
        shaking.predictor,
        settings.step,
    )
    files = [str(path.resolve()) for path in settings.files]
    found = remembered(
        "Earthquakes",
        (inputs, files),
        lambda: _sample(seismicity, sites.lon, sites.lat, soil, count, request.seed),
    )
    return sampled_hazard(sites, Earthquakes.from_arrays(found), seismicity.regions, shaking, request.seed)


def _in_full(
    seismicity: Seismicity, sites: Sites, soil: Soil, shaking: SiteShaking, request: Request
) -> SimulatedHazard:
    settings, nearby, lon, lat = seismicity.settings, Nearby(seismicity), sites.lon, sites.lat
    some = np.arange(0, len(lon), max(1, len(lon) // _OUTLINE_SITES))
    seen = nearby.ruptures(Reach.around(lon, lat), lon[some], lat[some], soil.take(some))
    ruptures = [batch.ruptures for batch, _ in seen]
    remedy = "Give `maps`, to draw that many earthquakes from them, or raise `float_step_km`."
    limits.enforce(nearby.count, _MOST_RUPTURES_IN_FULL, "ruptures", remedy)
    nearby.report(lon, lat, soil.vs30)
    events = events_of(ruptures, seismicity.regions[0].models)
    total = sum(event.rate for event in events)
    heaviest = np.inf if settings.given("maps_per_rupture") else _heaviest_map(total, request.precision)
    hazard = simulated_hazard(sites, events, shaking, settings.maps_per_rupture, request.seed, True, heaviest)
    return replace(hazard, truncation=seismicity.regions[0].truncation)


def _heaviest_map(total_rate: float, precision: float) -> float:
    """The most annual rate that one map may stand for, however few ruptures there are."""
    return total_rate / float(
        np.clip(total_rate * _MAPS_PER_ANNUAL_RATE, *_TOTAL_MAPS) * sample_factor(precision)
    )


def _sample(seismicity: Seismicity, lon: Vector, lat: Vector, soil: Soil, count: int, seed: int) -> Arrays:
    for path in seismicity.settings.files:
        notes.used(path)
    reach, nearby, predictor = Reach.around(lon, lat), Nearby(seismicity), predictor_for(seismicity.settings)
    few = spread_out(reach.sites, int(min(1 + reach.radius_km / _KM_PER_JUDGING_SITE, _MOST_JUDGING_SITES)))
    batches, chances = [], []
    for batch, at in nearby.ruptures(reach, lon[few], lat[few], soil.take(few)):
        batches.append((batch.region, batch.ruptures))
        chances.append(rough_chances(seismicity.regions[batch.region], predictor, at))
        if batch.cluster is not None:
            notes.assume("The earthquakes of a cluster each get maps of their own, as if they came apart.")
    nearby.report(lon, lat, soil.vs30)
    notes.assume(
        f"{count:,} earthquakes are drawn, by their importance, from the {nearby.count:,} ruptures within "
        "reach."
    )
    quakes = draw_earthquakes(batches, np.concatenate(chances), seismicity.regions, count, seed)
    ruptures = quakes.ruptures.seen_in(reach.frame)
    return replace(
        quakes, ruptures=replace(ruptures, surfaces=ruptures.surfaces.near(reach.radius_km).compact())
    ).arrays()


KIND = simulated_kind("faults", FaultHazard, simulate)
