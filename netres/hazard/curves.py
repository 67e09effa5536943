"""Hazard curves by exact integration over ruptures."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.arrays import Index, Matrix, Vector
from netres.core.errors import InputError
from netres.hazard import idle
from netres.hazard.fields.logic_tree import predictor_for, site_soil
from netres.hazard.fields.prediction import Predictor
from netres.hazard.fields.vs30 import DEEPEST, implausible
from netres.hazard.gmm.base import Context
from netres.hazard.kinds.faults import KIND
from netres.hazard.seismicity import FaultHazard, Nearby, read_seismicity
from netres.hazard.sites import Soil
from netres.hazard.sources.frames import Reach
from netres.hazard.sources.source_model import Batch, Region
from netres.io.geodata import space_km
from netres.io.tables import LON_LAT, Table, read_table

_FIELDS = {
    **LON_LAT,
    "site": ["site", "id", "name"],
    "vs30": ["vs30", "vs30_m_s"],
    **{key: [key] for key in DEEPEST},
}
_GROUP_KM = (
    200.0  # sites this close to one of them share a map, and one division of a national model's sources
)


@notes.collect()  # so that no warning is shown twice
def hazard_curves(sites: Any, pgv_cm_s: Any = None, *, pga_g: Any = None, **hazard: Any) -> pd.DataFrame:
    """The annual rate at which each level of PGV, or of PGA, is exceeded at each site.

    `sites` is a DataFrame or a table file with `site`, `lon`, `lat` and `vs30`, and perhaps `z1_m` and
    `z2p5_km`. Give either `pgv_cm_s` or `pga_g`. The other arguments are the keys of a [hazard] table of
    kind "faults". The answer has `site`, `pgv_cm_s` or `pga_g`, and `annual_rate`. A rupture counts at the
    sites within `max_distance_km` of it.
    """
    settings = FaultHazard.parse({"kind": KIND.name} | hazard, "hazard_curves", table="hazard")
    if settings.kind != KIND.name:
        raise InputError(
            f"hazard_curves: kind is '{settings.kind}', and curves need '{KIND.name}'. Give that."
        )
    if (pgv_cm_s is None) == (pga_g is None):
        raise InputError("hazard_curves: it needs the levels of one measure. Give `pgv_cm_s` or `pga_g`.")
    measure, column = ("PGV", "pgv_cm_s") if pga_g is None else ("PGA", "pga_g")
    levels = _levels(column, pgv_cm_s if pga_g is None else pga_g)
    table = read_table(sites if isinstance(sites, pd.DataFrame) else Path(sites), _FIELDS, "sites")
    table.require_rows()
    lon, lat = table.lon_lat()
    names = (
        sites["site"].to_numpy() if isinstance(sites, pd.DataFrame) and "site" in sites else table.ids("site")
    )
    soil = _soil(settings, table, lon, lat)
    idle.warn_for_curves(settings, [key for key in ("vs30", *DEEPEST) if table.has(key)])

    seismicity, predictor = read_seismicity(settings, lon, lat), predictor_for(settings)
    nearby = Nearby(seismicity, measure)
    rate, reached = np.zeros((len(lon), len(levels))), np.zeros(len(lon), dtype=bool)
    for own in [np.arange(len(lon))] if seismicity.is_listed else _groups(space_km(lon, lat)):
        for batch, at in nearby.ruptures(
            Reach.around(lon[own], lat[own]), lon[own], lat[own], soil.take(own)
        ):
            region = seismicity.regions[batch.region]
            assert region.limit
            near = region.limit.reaches(at)
            rate[own] += _rates(batch, region, predictor, measure, at, near, levels)
            reached[own] |= near.any(axis=0)
    nearby.report(lon, lat, soil.vs30)
    cause = f"no fault is within {max(seismicity.limits_km):g} km"
    table.refuse(~reached, "site", cause, "Check that lon and lat are not swapped.")
    return pd.DataFrame(
        {
            "site": np.repeat(names, len(levels)),
            column: np.tile(levels, len(lon)),
            "annual_rate": rate.ravel(),
        }
    )


def _levels(name: str, given: Any) -> Vector:
    try:
        levels = np.array(given, dtype=float).ravel()
    except (TypeError, ValueError):
        levels = np.array([np.nan])
    if not len(levels) or not (np.isfinite(levels) & (levels > 0)).all():
        raise InputError(f"hazard_curves: {name} is {given!r:.80}. Give levels above zero.")
    return levels


def _soil(settings: FaultHazard, table: Table, lon: Vector, lat: Vector) -> Soil:
    """The sites' own columns come before the settings."""
    vs30 = None if settings.given("vs30") and not table.has("vs30") else table.numbers("vs30")
    soil = site_soil(settings, lon, lat, vs30)
    table.refuse(implausible(soil.vs30), "vs30", "not a Vs30 in m/s", "Correct it.")
    depths = {key: table.numbers(key, least=0) for key in DEEPEST if table.has(key)}
    for key, depth in depths.items():
        table.refuse(depth > DEEPEST[key], key, "too deep, so it looks like another unit", "Correct it.")
    return replace(soil, **depths)


def _groups(points_km: Matrix) -> list[Index]:
    groups, left = [], np.arange(len(points_km))
    while len(left):
        near = np.linalg.norm(points_km[left] - points_km[left[0]], axis=1) <= _GROUP_KM
        groups.append(left[near])
        left = left[~near]
    return groups


def _rates(
    batch: Batch,
    region: Region,
    predictor: Predictor,
    measure: str,
    at: Context,
    near: Matrix,
    levels: Vector,
) -> Matrix:
    """Sites × levels, averaged over the region's branches."""
    total, spread = np.zeros((near.shape[1], len(levels))), region.spread.size(at)
    for model, weight in region.branches(measure):
        ln_median, tau, phi = predictor(model, measure, at)
        sigma = np.maximum(np.hypot(tau, phi), 1e-12)
        for sign, share in zip(region.spread.signs, region.spread.weights, strict=True):
            shifted = ln_median + sign * spread
            for place, ln_level in enumerate(np.log(levels)):
                chance = near * region.truncation.chance_above((ln_level - shifted) / sigma)
                total[:, place] += weight * share * _rate_of_any(batch, chance)
    return total


def _rate_of_any(batch: Batch, chance: Matrix) -> Vector:
    """A cluster counts once, however many of its earthquakes exceed the level."""
    rate = batch.ruptures.rate
    if batch.cluster is None:
        return rate @ chance
    whole, member = batch.cluster
    share = (member == np.unique(member)[:, None]) * rate / whole
    return whole * (1 - np.prod(1 - share @ chance, axis=0))
