"""A USGS ShakeMap, of version 3 or 4."""

import numpy as np

from netres.core import notes
from netres.core.arrays import Matrix, Vector
from netres.core.errors import InputError
from netres.core.settings import File, Share
from netres.hazard.fields.prediction import Moments
from netres.hazard.fields.shakemap_files import Contours, Grid, read_shakemap
from netres.hazard.fields.simulation import Event, SimulatedHazard, simulated_hazard, site_shaking_at
from netres.hazard.kinds.base import Request, simulated_kind
from netres.hazard.maps import Sites
from netres.hazard.settings import Count, Magnitude, RandomHazard
from netres.io.text import expecting

_LARGEST_SIGMA = 3  # in natural logs


class ShakeMapHazard(RandomHazard):
    file: File
    uncertainty: File | None = None
    magnitude: Magnitude | None = None
    between_event_share: Share = 0.0
    maps: Count = 2000


def shakemap_event(settings: ShakeMapHazard, lon: Vector, lat: Vector, pga: bool) -> Event:
    grid, measures = read_shakemap(settings.file), ("PGV", "PGA")[: 1 + pga]
    median = np.array([grid.intensity(name, lon, lat) for name in measures])
    notes.assume(
        "A ShakeMap gives the larger horizontal component, which is some 10 to 20 % above the geometric "
        "mean. It is not converted."
    )
    sigma, share = _sigma(settings, grid, measures, lon, lat), settings.between_event_share
    moments = Moments(np.log(np.maximum(median, 1e-9)), sigma * np.sqrt(share), sigma * np.sqrt(1 - share))
    with expecting(grid.path, "a magnitude in its <event>"):
        magnitude = settings.magnitude or (float(grid.event["magnitude"]) if grid.event else np.nan)
    return Event(grid.event.get("event_description") or grid.path.stem, magnitude, 1.0, moments=moments)


def _sigma(
    settings: ShakeMapHazard, grid: Grid | Contours, measures: tuple[str, ...], lon: Vector, lat: Vector
) -> Matrix:
    """From the `uncertainty` file, or else from a raster.zip's own."""
    if settings.uncertainty is None and (grid.event or not grid.has("STDPGV")):
        notes.assume("No `uncertainty` file is given, so the ShakeMap's medians are taken as exact.")
        return np.zeros((len(measures), len(lon)))
    spread = grid if settings.uncertainty is None else read_shakemap(settings.uncertainty, "uncertainty.xml")
    if isinstance(spread, Contours):
        raise InputError(
            f"{spread.path}: it has no scatter. Give uncertainty.xml or raster.zip as `uncertainty`."
        )
    if spread.event and grid.event and spread.event.get("event_id") != grid.event.get("event_id"):
        raise InputError(
            f"{spread.path}: it is for another event than {grid.path}. Download the pair together."
        )
    sigma = np.array([spread.at(f"STD{name}", lon, lat) for name in measures])
    if sigma.max() > _LARGEST_SIGMA:
        raise InputError(f"{spread.path}: a sigma of {sigma.max():g} is not in natural logs. Check the file.")
    notes.assume(
        f"{settings.between_event_share:.0%} of the ShakeMap's variance is taken as common to all sites."
    )
    return sigma


def simulate(settings: ShakeMapHazard, sites: Sites, request: Request) -> SimulatedHazard:
    event = shakemap_event(settings, sites.lon, sites.lat, request.pga)
    shaking = site_shaking_at(sites.lon, sites.lat, settings, request.pga)
    return simulated_hazard(sites, [event], shaking, request.maps(settings), request.seed, annual=False)


KIND = simulated_kind("shakemap", ShakeMapHazard, simulate)
