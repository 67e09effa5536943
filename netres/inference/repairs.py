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
from netres.io import geodata, layers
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
_NO_PIPE = -1
_GREATEST_COUNT = 1e7
_FAR_SIDE_OF_EARTH_M = 2e7  # stands in for a point that the local CRS cannot project

# For guessing why no repair is near a pipe.
_DATUM_SHIFT_M = 2000
_SAME_PLACE_DEGREES = 1


@dataclass(frozen=True)
class Repairs:
    """The rows of the repair table that are on an eligible pipe, and a table of those that are not."""

    pipe: Index
    count: Vector
    lon: Vector  # NaN where only the pipe is known
    lat: Vector
    unmatched: pd.DataFrame  # line, repairs, reason


def read_repair_table(settings: CalibrationSettings) -> Table:
    """The file as a table. From a GIS layer, that is a point on each feature and any count of repairs."""
    path = settings.repairs
    if path.suffix.lower() not in layers.LAYER_SUFFIXES:
        return read_table(path, _FIELDS)
    layer = layers.read_layer(path, None, settings.crs, _KEY).to_crs(geodata.WGS84)
    points = layer.geometry.representative_point()
    count_columns = [name for name in layer.columns if name.lower() in _FIELDS["repairs"]]
    frame = pd.DataFrame(layer[count_columns]).assign(lon=points.x, lat=points.y)
    return from_frame(frame, _FIELDS, str(path), "feature")


def is_binned(table: Table) -> bool:
    """Whether each row totals the pipes in a range of PGV, as in Gehl et al. (2020) table 4."""
    return table.has("pgv_cm_s") and table.has("length_km")


def counts(table: Table) -> Vector:
    """The repairs in each row. A list of repairs with no such column has one in each."""
    if not (table.has("repairs") or is_binned(table)):
        return np.ones(len(table))
    count = table.numbers("repairs", least=0)
    not_count = (count % 1 != 0) | (count > _GREATEST_COUNT)
    table.refuse(not_count, "repairs", "not a count", "Give a whole number of repairs.")
    return count


def match_repairs(table: Table, network: Network, eligible: Mask, settings: CalibrationSettings) -> Repairs:
    """Put each row on the pipe that it names, or else on the nearest eligible pipe within `snap_m`."""
    _require_place_columns(table)
    count = counts(table)
    named = table.raw("pipe") != "" if table.has("pipe") else np.zeros(len(table), dtype=bool)
    pipe = _named_pipes(table, named, network)
    lon, lat = np.full((2, len(table)), np.nan)
    reason = np.full(len(table), "no such pipe", dtype=object)  # read only for rows that are left out

    unnamed = ~named
    if unnamed.any():
        lon[unnamed], lat[unnamed] = _positions(table.rows(unnamed), network, settings)
        pipe[unnamed], distance_m = _snap(lon[unnamed], lat[unnamed], network, eligible, settings.snap_m)
        reason[unnamed] = [f"{distance:,.0f} m from the nearest eligible pipe" for distance in distance_m]
        if (pipe == _NO_PIPE).all():
            message = _all_missed(table, lon[unnamed], lat[unnamed], distance_m.min(), network, settings)
            raise InputError(message)

    found = pipe != _NO_PIPE
    reason[found & ~eligible[pipe]] = "its pipe is not of the chosen material or size"
    kept = found & eligible[pipe]
    _warn_of_unmatched(table, ~kept)
    unmatched = pd.DataFrame({"line": table.frame.index, "repairs": count, "reason": reason})[~kept]
    return Repairs(pipe[kept], count[kept], lon[kept], lat[kept], unmatched)


def _require_place_columns(table: Table) -> None:
    if not (table.has("pipe") or table.has("lon") or table.has("x")):
        raise InputError(
            f"{table.name}: repairs need a `pipe` column, or `lon` and `lat`, or `x` and `y`; "
            "binned data needs `pgv_cm_s`, `length_km` and `repairs`. "
            f"Its columns are {listing(table.frame.columns, 20)}."
        )


def _named_pipes(table: Table, named: Mask, network: Network) -> Index:
    """The pipe that each row names, or _NO_PIPE."""
    pipe = np.full(len(table), _NO_PIPE)
    if named.any():
        pipe[named] = locate(table.raw("pipe")[named], network.pipes.index)
        if named.all() and (pipe == _NO_PIPE).all():
            table.locate("pipe", network.pipes.index, "pipe")  # raises the usual error for unknown ids
    return pipe


def _warn_of_unmatched(table: Table, unmatched: Mask) -> None:
    if unmatched.any():
        notes.warn(
            f"{table.name}: {unmatched.sum():,} of {len(table):,} rows match no eligible pipe "
            f"and are left out ({table.row_word}s {listing(table.frame.index[unmatched])}). "
            "unmatched_repairs.csv lists them."
        )


def _positions(table: Table, network: Network, settings: CalibrationSettings) -> tuple[Vector, Vector]:
    """Each row's longitude and latitude."""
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
    """The nearest eligible pipe, or _NO_PIPE past the tolerance, and the distance to it."""
    assert network.lines is not None and network.crs is not None
    local = geodata.local_crs(*geodata.middle(*network.midpoints()))
    lines = shapely.transform(
        network.lines[eligible], partial(geodata.transform_points, source=network.crs, target=local)
    )
    x, y = np.nan_to_num(geodata.transform(lon, lat, geodata.WGS84, local), posinf=_FAR_SIDE_OF_EARTH_M)
    points = shapely.points(x, y)
    (_, nearest), distance_m = shapely.STRtree(lines).query_nearest(
        points, return_distance=True, all_matches=False
    )
    return np.where(distance_m <= snap_m, np.flatnonzero(eligible)[nearest], _NO_PIPE), distance_m


def _all_missed(
    table: Table, lon: Vector, lat: Vector, nearest_m: float, network: Network, settings: CalibrationSettings
) -> str:
    """The message for when no repair is near a pipe."""
    repairs_at = np.array(geodata.middle(lon, lat))
    network_at = np.array(geodata.middle(*network.midpoints()))
    return (
        f"{table.name}: no repair is within {settings.snap_m:g} m of an eligible pipe. "
        f"They lie around lon {repairs_at[0]:.3f}, lat {repairs_at[1]:.3f}, "
        f"and the network around lon {network_at[0]:.3f}, lat {network_at[1]:.3f}. "
        f"{_likely_cause(repairs_at, network_at, nearest_m)}"
    )


def _likely_cause(repairs_at: Vector, network_at: Vector, nearest_m: float) -> str:
    if nearest_m < _DATUM_SHIFT_M:
        return "They are near, so the datum may differ: check the CRS, or raise `snap_m`."
    if np.abs(repairs_at[::-1] - network_at).max() < _SAME_PLACE_DEGREES:
        return "Their lon and lat look swapped."
    if np.abs(np.abs(repairs_at) - np.abs(network_at)).max() < _SAME_PLACE_DEGREES:
        return "The sign of their lon or lat looks wrong: west and south are negative."
    return (
        "Their CRS is probably another, or x and y (lon and lat) are swapped. "
        f'State it with {_KEY} = "EPSG:…".'
    )
