"""Point sources, and the areas that are made of them. Millions of ruptures repeat a few patterns."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from netres.hazard.openquake.surfaces import ROUND, Wanted
from netres.hazard.sources.frames import Frame
from netres.hazard.sources.geometry import cells_by_distance, centroids
from netres.hazard.sources.ruptures import Ruptures
from netres.hazard.sources.surfaces import Surfaces

_POINT_CELL_KM = 2.0  # near the sites, points closer than this are merged; the cells double with distance


def point_ruptures(point: Any, lon: Any, lat: Any, name: str, wanted: Wanted) -> Iterator[Ruptures]:
    """The ruptures of one point source, repeated at each of these places."""
    places = wanted.reach.frame.placed(np.column_stack([lon, lat]))
    distance_km = wanted.reach.distance_km(places)
    if distance_km.min() > 1.5 * wanted.limit_km or not (rates := point.get_annual_occurrence_rates()):
        return
    pattern = _pattern(point, dict(rates), name, wanted)
    extent_km = np.linalg.norm(pattern.surfaces.quads[:, :, :2], axis=2).max(axis=1)
    cell = cells_by_distance(places, distance_km, _POINT_CELL_KM)
    places, count = centroids(places, np.ones(len(places)), cell)
    within = wanted.reach.distance_km(places)[:, None] <= wanted.limit_km + extent_km
    place, row = np.nonzero(within & (pattern.magnitude >= wanted.least_magnitude))
    if len(row):
        ruptures, shift = pattern.take(row), np.pad(places[place], ((0, 0), (0, 1)))
        surfaces = Surfaces.in_turn(pattern.surfaces.quads[row] + shift[:, None], np.ones_like(row))
        yield replace(
            ruptures,
            surfaces=surfaces,
            hypocentre=ruptures.hypocentre + shift,
            rate=ruptures.rate * count[place],
        )


def _pattern(point: Any, rates: dict[float, float], name: str, wanted: Wanted) -> Ruptures:
    """The point's ruptures, as if it lay at the origin."""
    by_magnitude = point.get_planar(wanted.options.shift_hypo)
    planes = np.concatenate([found[0] for found in by_magnitude.values()])
    magnitude = np.repeat(list(by_magnitude), [len(found[0]) for found in by_magnitude.values()])
    own = Frame.around(np.array([point.location.x]), np.array([point.location.y]))
    quads = own.placed(planes["corners"].swapaxes(1, 2)[:, ROUND].astype(float))
    return Ruptures.of(
        wanted.reach.frame,
        Surfaces.in_turn(quads, np.ones(len(quads), dtype=int)),
        name,
        magnitude=magnitude.astype(float),
        rate=planes["wlr"][:, 2] * np.array([rates[each] for each in magnitude], dtype=float),
        rake=planes["sdr"][:, 2],
        dip=planes["sdr"][:, 1],
        ztor_km=quads[:, 0, 2],
        width_km=planes["wlr"][:, 0],
        hypocentre=own.placed(planes["hypo"].astype(float)),
    )
