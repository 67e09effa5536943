"""GIS layers, rasters and coordinate systems."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from netres.core import notes
from netres.core.arrays import Mask, Matrix, Vector
from netres.core.errors import InputError, listing
from netres.io.text import read_json, require

WGS84 = CRS.from_epsg(4326)
EARTH_KM = 6371.0
LAYER_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".gdb")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")


def parse_crs(text: Any, where: str) -> CRS:
    try:
        crs = CRS.from_user_input(text)
        Transformer.from_crs(crs, WGS84)
    except ProjError:
        raise InputError(f'{where}: {text!s:.80} is no known CRS. Give a code such as "EPSG:2227".') from None
    return crs


def transform(x: Vector, y: Vector, source: CRS, target: CRS) -> tuple[Vector, Vector]:
    points = Transformer.from_crs(source, target, always_xy=True).transform(list(x), list(y))
    return np.array(points[0], dtype=float), np.array(points[1], dtype=float)


def transform_points(xy: Matrix, source: CRS, target: CRS) -> Matrix:
    return np.column_stack(transform(xy[:, 0], xy[:, 1], source, target))


def local_crs(lon: float, lat: float) -> CRS:
    """An equidistant projection in metres, centred on a point."""
    return CRS.from_proj4(f"+proj=aeqd +lon_0={lon:.6f} +lat_0={lat:.6f} +datum=WGS84 +units=m")


def space_km(lon: Vector, lat: Vector) -> Matrix:
    """Points on a spherical Earth. Straight distances are within 0.03 % of great circles up to 500 km."""
    lon, lat = np.radians(lon), np.radians(lat)
    return EARTH_KM * np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def middle(lon: Vector, lat: Vector) -> tuple[float, float]:
    """The mean position, right also across the date line."""
    x, y, z = space_km(lon, lat).mean(axis=0)
    return float(np.degrees(np.arctan2(y, x))), float(np.degrees(np.arctan2(z, np.hypot(x, y))))


def places(lon: Vector, lat: Vector, which: Mask) -> str:
    """How many points are meant, and where they are."""
    lon, lat = lon[which], lat[which]
    return (
        f"{len(lon):,} of {len(which):,} points along the pipes "
        f"(lon {lon.min():.4f} to {lon.max():.4f}, lat {lat.min():.4f} to {lat.max():.4f})"
    )


def read_layer(path: Path, layer: str | None, crs: str | None, key: str) -> Any:
    """A GeoDataFrame with a CRS: `crs` if given, else the file's. `key` is the setting that gives `crs`."""
    import pyogrio

    require(path)
    for part in path.parent.iterdir() if path.suffix.lower() == ".shp" else ():
        if part.stem == path.stem and part.suffix.lower() in (".dbf", ".prj"):
            notes.used(part)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL remarks on measures, mixed types and repeated ids
            if path.suffix.lower() in (".geojson", ".json"):
                frame = _read_geojson(path)
            else:
                names = [name for name, kind in pyogrio.list_layers(path) if kind]
                if layer not in names and (layer is not None or len(names) != 1):
                    raise InputError(f"{path}: its layers are {listing(names, 20)}. Name one with `layer`.")
                frame = pyogrio.read_dataframe(path, layer=layer or names[0], force_2d=True)
    except InputError:
        raise
    except Exception as error:  # GDAL, shapely and pyproj each have their own errors for a damaged file
        raise InputError(f"{path}: not a readable GIS layer ({error}). Export it again.") from None
    if frame.empty or "geometry" not in frame:
        raise InputError(f"{path}: the layer has no features with geometry. Check that it is the right one.")
    if crs is None and frame.crs is None:
        raise InputError(f'{path}: the layer has no CRS. State it with {key} = "EPSG:…".')
    stated = parse_crs(frame.crs if crs is None else crs, str(path))
    if frame.crs is not None and not stated.equals(frame.crs, ignore_axis_order=True):
        notes.assume(
            f"{path.name} says its CRS is {frame.crs.name}; {key} overrides that with {stated.name}."
        )
    return frame.set_crs(stated, allow_override=True)


def _read_geojson(path: Path) -> Any:
    """Through our own JSON reader, which takes any encoding and leaves dates and ids as they are written."""
    import geopandas

    document = read_json(path)
    features = document["features"]
    rows = [{"id": f["id"]} if "id" in f else {} for f in features]
    features = [
        f | {"properties": row | (f.get("properties") or {})} for f, row in zip(features, rows, strict=True)
    ]
    crs = ((document.get("crs") or {}).get("properties") or {}).get("name", WGS84)
    frame = geopandas.GeoDataFrame.from_features(features, crs=crs)
    return frame.set_geometry(frame.geometry.force_2d())


def sample_raster(path: Path, lon: Vector, lat: Vector, crs: str | None, key: str) -> Vector:
    """The value of the cell under each point. A point with no value is an error, never a zero."""
    import rasterio
    from rasterio.windows import Window

    with _open_raster(path, crs, key) as raster:
        x, y = transform(lon, lat, WGS84, parse_crs(crs or raster.crs.to_wkt(), str(path)))
        with np.errstate(invalid="ignore"):
            column, row = np.floor(np.reshape(tuple(~raster.transform), (3, 3))[:2] @ [x, y, np.ones_like(x)])
        outside = ~((column >= 0) & (column < raster.width) & (row >= 0) & (row < raster.height))
        if outside.any():
            raise InputError(
                f"{path}: {places(lon, lat, outside)} lie outside the raster, which spans "
                f"{listing(f'{edge:g}' for edge in raster.bounds)}. "
                "Use one that covers them, or check both CRSs."
            )
        values = np.empty(len(x))
        tiles = (row // 2048) * (raster.width // 2048 + 1) + column // 2048
        for tile in np.unique(tiles):
            rows, columns = row[tiles == tile].astype(int), column[tiles == tile].astype(int)
            window = Window.from_slices((rows.min(), rows.max() + 1), (columns.min(), columns.max() + 1))
            try:
                band = raster.read(1, window=window, masked=True).astype(float).filled(np.nan)
            except rasterio.errors.RasterioError as error:
                raise InputError(f"{path}: the raster is damaged ({error}). Export it again.") from None
            values[tiles == tile] = band[rows - rows.min(), columns - columns.min()]
        values = values * raster.scales[0] + raster.offsets[0]
    if not np.isfinite(values).all():
        raise InputError(
            f"{path}: {places(lon, lat, ~np.isfinite(values))} lie on cells with no data. "
            "Fill those cells, with 0 where that is what they mean."
        )
    return values


def raster_cell_m(path: Path, crs: str | None, key: str) -> float:
    with _open_raster(path, crs, key) as raster:
        system = parse_crs(crs or raster.crs.to_wkt(), str(path))
        unit_m = 111_000.0 if system.is_geographic else system.axis_info[0].unit_conversion_factor
        return float(min(raster.res) * unit_m)


def _open_raster(path: Path, crs: str | None, key: str) -> Any:
    import rasterio

    require(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            raster = rasterio.open(path)
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
        raise InputError(f"{path}: not a readable raster ({error}). Export it as a GeoTIFF.") from None
    if (crs is None and not raster.crs) or raster.transform.is_degenerate:
        raster.close()
        raise InputError(
            f'{path}: the raster has no CRS or no cell size. State its CRS with {key} = "EPSG:…".'
        )
    return raster
