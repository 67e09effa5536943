"""Observed repairs, matched to the pipes that they were on."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import shapely

from netres.core import notes
from netres.core.arrays import Index, Mask, Vector
from netres.core.errors import InputError, listing
from netres.inference.settings import CalibrationSettings
from netres.io import geodata
from netres.io.cells import locate
from netres.io.tables import LON_LAT, Table, from_frame, read_table
from netres.network.model import Network

_FIELDS = {
    **LON_LAT,
    "x": ["x", "easting"],
    "y": ["y", "northing"],
    "pipe": ["pipe", "pipe_id"],
    "repairs": ["repairs", "count"],
    "pgv_cm_s": ["pgv_cm_s"],
    "length_km": ["length_km"],
}
_KEY = "calibration.crs"


@dataclass(frozen=True)
class Repairs:
    pipe: Index
    count: Vector
    lon: Vector  # NaN where only the pipe is known
    lat: Vector
    unmatched: pd.DataFrame  # line, repairs, reason


def read_repair_table(settings: CalibrationSettings) -> Table:
    path = settings.repairs
    if path.suffix.lower() not in geodata.LAYER_SUFFIXES:
        return read_table(path, _FIELDS)
    layer = geodata.read_layer(path, None, settings.crs, _KEY).to_crs(geodata.WGS84)
    at = layer.geometry.representative_point()
    counts = [name for name in layer.columns if name.lower() in _FIELDS["repairs"]]
    return from_frame(pd.DataFrame(layer[counts]).assign(lon=at.x, lat=at.y), _FIELDS, str(path), "feature")


def is_binned(table: Table) -> bool:
    return table.has("pgv_cm_s") and table.has("length_km")


def counts(table: Table) -> Vector:
    count = (
        table.numbers("repairs", least=0) if table.has("repairs") or is_binned(table) else np.ones(len(table))
    )
    table.refuse(
        (count % 1 != 0) | (count > 1e7), "repairs", "not a count", "Give a whole number of repairs."
    )
    return count


def match_repairs(table: Table, network: Network, eligible: Mask, settings: CalibrationSettings) -> Repairs:
    if not (table.has("pipe") or table.has("lon") or table.has("x")):
        raise InputError(
            f"{table.name}: repairs need a `pipe` column, or `lon` and `lat`, or `x` and `y`; "
            "binned data needs "
            f"`pgv_cm_s`, `length_km` and `repairs`. Its columns are {listing(table.frame.columns, 20)}."
        )
    count, pipe = counts(table), np.full(len(table), -1)
    lon, lat = np.full((2, len(table)), np.nan)
    reason = np.full(len(table), "no such pipe", dtype=object)
    named = table.raw("pipe") != "" if table.has("pipe") else np.zeros(len(table), dtype=bool)
    if named.any():
        pipe[named] = locate(table.raw("pipe")[named], network.pipes.index)
        if (pipe < 0).all() and named.all():
            table.locate("pipe", network.pipes.index, "pipe")
    if not named.all():
        lon[~named], lat[~named] = _positions(table.rows(~named), network, settings)
        pipe[~named], distance_m = _snap(lon[~named], lat[~named], network, eligible, settings.snap_m)
        reason[~named] = [f"{distance:,.0f} m from the nearest eligible pipe" for distance in distance_m]
        if (pipe < 0).all():
            raise InputError(
                _all_missed(table, lon[~named], lat[~named], distance_m.min(), network, settings)
            )
    filtered = (pipe >= 0) & ~eligible[pipe]
    reason[filtered], kept = "its pipe is not of the chosen material or size", (pipe >= 0) & ~filtered
    if not kept.all():
        notes.warn(
            f"{table.name}: {np.sum(~kept):,} of {len(table):,} rows match no eligible pipe and are left out "
            f"({table.row_word}s {listing(table.frame.index[~kept])}). unmatched_repairs.csv lists them."
        )
    unmatched = pd.DataFrame({"line": table.frame.index, "repairs": count, "reason": reason})[~kept]
    return Repairs(pipe[kept], count[kept], lon[kept], lat[kept], unmatched)


def _positions(table: Table, network: Network, settings: CalibrationSettings) -> tuple[Vector, Vector]:
    network.require_location()
    assert network.crs
    if table.has("lon") and np.abs([table.numbers("lon"), table.numbers("lat")]).max() > 360:
        raise InputError(
            f"{table.name}: `lon` and `lat` are not degrees. "
            f'Name them `x` and `y`, and give their CRS as {_KEY} = "EPSG:…".'
        )
    if settings.crs is None and not table.has("lon"):
        notes.assume(f"The repairs' x and y are taken to be in the network's CRS, {network.crs.name}.")
    return table.positions(settings.crs or network.crs.to_string(), _KEY)


def _snap(lon: Vector, lat: Vector, network: Network, eligible: Mask, snap_m: float) -> tuple[Index, Vector]:
    """The nearest eligible pipe, or -1 past the tolerance, and the distance to it."""
    assert network.lines is not None and network.crs is not None
    local = geodata.local_crs(*geodata.middle(*network.midpoints()))
    lines = shapely.transform(
        network.lines[eligible], partial(geodata.transform_points, source=network.crs, target=local)
    )
    points = shapely.points(*np.nan_to_num(geodata.transform(lon, lat, geodata.WGS84, local), posinf=2e7))
    (_, nearest), distance_m = shapely.STRtree(lines).query_nearest(
        points, return_distance=True, all_matches=False
    )
    return np.where(distance_m <= snap_m, np.flatnonzero(eligible)[nearest], -1), distance_m


def _all_missed(
    table: Table, lon: Vector, lat: Vector, nearest_m: float, network: Network, settings: CalibrationSettings
) -> str:
    centre, ours = np.array(geodata.middle(lon, lat)), np.array(geodata.middle(*network.midpoints()))
    if nearest_m < 2000:
        cause = "They are near, so the datum may differ: check the CRS, or raise `snap_m`."
    elif np.abs(centre[::-1] - ours).max() < 1:
        cause = "Their lon and lat look swapped."
    elif np.abs(np.abs(centre) - np.abs(ours)).max() < 1:
        cause = "The sign of their lon or lat looks wrong: west and south are negative."
    else:
        cause = (
            "Their CRS is probably another, or x and y (lon and lat) are swapped. "
            f'State it with {_KEY} = "EPSG:…".'
        )
    return (
        f"{table.name}: no repair is within {settings.snap_m:g} m of an eligible pipe. They lie around lon "
        f"{centre[0]:.3f}, lat {centre[1]:.3f}, and the network around lon {ours[0]:.3f}, lat "
        f"{ours[1]:.3f}. {cause}"
    )
