"""Vs30, the mean shear-wave velocity of the top 30 m in m/s, and the depth of a basin, from files."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from netres.core.arrays import Index, Mask, Vector
from netres.core.errors import InputError
from netres.io import geodata, layers
from netres.io.tables import LON_LAT, from_frame, read_table

_FIELDS = {**LON_LAT, "x": ["x", "easting"], "y": ["y", "northing"], "vs30": ["vs30", "vs30_m_s", "vs30_mps"]}
_KEY = "hazard.vs30_crs"
PLAUSIBLE_M_S = (50, 4000)
DEEPEST = {"z1_m": 5000.0, "z2p5_km": 20.0}
_LEAST_REACH_KM = 2.0


def implausible(vs30: Vector) -> Mask:
    """Values that no ground has, and that are likely another unit or a no-data code. NaN is not one."""
    low, high = PLAUSIBLE_M_S
    return (vs30 < low) | (vs30 > high)


def read_vs30(path: Path, crs: str | None, lon: Vector, lat: Vector) -> Vector:
    """Vs30 at each site: that of its raster cell, or of its nearest point."""
    if path.suffix.lower() in geodata.TABLE_SUFFIXES + layers.LAYER_SUFFIXES:
        at_lon, at_lat, values = _points(path, crs)
        vs30 = values[nearest_point(path, at_lon, at_lat, lon, lat, limit_m=None, remedy="Add points there.")]
    else:
        vs30 = geodata.sample_raster(path, lon, lat, crs, _KEY)
    if (odd := implausible(vs30)).any():
        raise InputError(
            f"{path}: at {geodata.places(lon, lat, odd)} Vs30 is {vs30[odd].min():g} to {vs30[odd].max():g}, "
            "which looks like another unit or a no-data code. Give it in m/s."
        )
    return vs30


def read_depth(key: str, path: Path, lon: Vector, lat: Vector) -> Vector:
    """`key` is one of DEEPEST, and its name ends in the raster's unit."""
    depth = geodata.sample_raster(path, lon, lat, None, f"hazard.{key}")
    if (odd := (depth < 0) | (depth > DEEPEST[key])).any():
        raise InputError(
            f"{path}: at {geodata.places(lon, lat, odd)} {key} is {depth[odd].min():g} to "
            f"{depth[odd].max():g}, which looks like another unit or a no-data code. Give it in "
            f"{key.partition('_')[2]}."
        )
    return depth


def takes_crs(path: Path) -> bool:
    """False for a table of longitudes and latitudes, which needs none."""
    return path.suffix.lower() not in geodata.TABLE_SUFFIXES or not read_table(path, _FIELDS).has("lon")


def _points(path: Path, crs: str | None) -> tuple[Vector, Vector, Vector]:
    """Longitude, latitude and Vs30, from a GIS layer or a table."""
    if path.suffix.lower() in layers.LAYER_SUFFIXES:
        layer = layers.read_layer(path, None, crs, _KEY)
        table = from_frame(pd.DataFrame(layer.drop(columns="geometry")), _FIELDS, str(path), "feature")
        not_point = (layer.geom_type != "Point").to_numpy()
        table.refuse(not_point, None, "not a point", "Give points, or a raster.")
        lon, lat = geodata.transform(layer.geometry.x, layer.geometry.y, layer.crs, geodata.WGS84)
    else:
        table = read_table(path, _FIELDS)
        lon, lat = table.positions(crs, _KEY)
    table.require_rows()
    return lon, lat, table.numbers("vs30", positive=True)


def nearest_point(
    path: Path, at_lon: Vector, at_lat: Vector, lon: Vector, lat: Vector, limit_m: float | None, remedy: str
) -> Index:
    """For each site (`lon`, `lat`), the nearest of the file's points (`at_lon`, `at_lat`).

    A site further than `limit_m` from them all is an error, whose message ends with `remedy`.
    The default limit is twice the points' median spacing, and 2 km at least.
    """
    tree = KDTree(geodata.space_km(at_lon, at_lat))
    if limit_m is None:
        spacing_km = np.median(tree.query(tree.data, k=2)[0][:, 1]) if tree.n > 1 else 0.0
        limit_m = 1000 * max(_LEAST_REACH_KM, 2 * spacing_km)
    distance_km, nearest = tree.query(geodata.space_km(lon, lat))
    if (far := 1000 * distance_km > limit_m).any():
        raise InputError(
            f"{path}: {geodata.places(lon, lat, far)} are over {limit_m:,.0f} m from its nearest point "
            f"(up to {distance_km.max():,.1f} km). Check both CRSs. {remedy}"
        )
    return nearest
