"""GIS layers, rasters and coordinate systems."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from netres.core import notes
from netres.core.arrays import Index, Mask, Matrix, Vector
from netres.core.errors import InputError, listing
from netres.io.text import read_json, require

WGS84 = CRS.from_epsg(4326)
EARTH_KM = 6371.0  # the mean radius
LAYER_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".gdb")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
_DEGREE_M = 111_000.0  # a degree of latitude, roughly
_TILE_CELLS = 2048  # a raster is read in squares of this side, so that a large one need not fit in memory


def parse_crs(text: Any, where: str) -> CRS:
    try:
        crs = CRS.from_user_input(text)
        Transformer.from_crs(crs, WGS84)
    except ProjError:
        raise InputError(f'{where}: {text!s:.80} is no known CRS. Give a code such as "EPSG:2227".') from None
    return crs


def unit_m(crs: CRS) -> float:
    """The length of one unit of the coordinates. For degrees it is rough, and right only north to south."""
    return _DEGREE_M if crs.is_geographic else crs.axis_info[0].unit_conversion_factor


def transform(x: Vector, y: Vector, source: CRS, target: CRS) -> tuple[Vector, Vector]:
    """Points in another CRS. Longitude or easting is always `x`, whatever order the CRS defines."""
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
    """Words for a message: how many points `which` selects, and where they are."""
    lon, lat = lon[which], lat[which]
    return (
        f"{len(lon):,} of {len(which):,} points along the pipes "
        f"(lon {lon.min():.4f} to {lon.max():.4f}, lat {lat.min():.4f} to {lat.max():.4f})"
    )


def has_layers(source: Any) -> bool:
    """Whether this is a file in a format whose layers have names."""
    return isinstance(source, Path) and source.suffix.lower() in (".gpkg", ".shp", ".gdb")


def read_layer(path: Path, layer: str | None, crs: str | None, key: str) -> Any:
    """A GeoDataFrame with a CRS: `crs` if given, else the file's. `key` is the setting that gives `crs`."""
    require(path)
    if path.suffix.lower() == ".shp":
        _record_sidecar_files(path)
    frame = _read_features(path, layer)
    if frame.empty or "geometry" not in frame:
        raise InputError(f"{path}: the layer has no features with geometry. Check that it is the right one.")
    return frame.set_crs(_layer_crs(path, frame.crs, crs, key), allow_override=True)


def _record_sidecar_files(shapefile: Path) -> None:
    """A shapefile keeps its attributes and its CRS in files beside it, which are inputs too."""
    for part in shapefile.parent.iterdir():
        if part.stem == shapefile.stem and part.suffix.lower() in (".dbf", ".prj"):
            notes.used(part)


def _read_features(path: Path, layer: str | None) -> Any:
    import pyogrio

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL remarks on measures, mixed types and repeated ids
            if path.suffix.lower() in (".geojson", ".json"):
                return _read_geojson(path)
            names = [name for name, geometry_type in pyogrio.list_layers(path) if geometry_type]
            if layer not in names and (layer is not None or len(names) != 1):
                raise InputError(f"{path}: its layers are {listing(names, 20)}. Name one with `layer`.")
            return pyogrio.read_dataframe(path, layer=layer or names[0], force_2d=True)
    except InputError:
        raise
    except Exception as error:  # GDAL, shapely and pyproj each have their own errors for a damaged file
        raise InputError(f"{path}: not a readable GIS layer ({error}). Export it again.") from None


def _layer_crs(path: Path, in_file: CRS | None, stated: str | None, key: str) -> CRS:
    if stated is None and in_file is None:
        raise InputError(f'{path}: the layer has no CRS. State it with {key} = "EPSG:…".')
    crs = parse_crs(in_file if stated is None else stated, str(path))
    if in_file is not None and not crs.equals(in_file, ignore_axis_order=True):
        notes.assume(f"{path.name} says its CRS is {in_file.name}; {key} overrides that with {crs.name}.")
    return crs


def _read_geojson(path: Path) -> Any:
    """Read GeoJSON without GDAL, so that any encoding works and dates and ids stay as they are written."""
    import geopandas

    document = read_json(path)
    features = [_with_id_property(feature) for feature in document["features"]]
    crs = ((document.get("crs") or {}).get("properties") or {}).get("name", WGS84)
    frame = geopandas.GeoDataFrame.from_features(features, crs=crs)
    return frame.set_geometry(frame.geometry.force_2d())


def _with_id_property(feature: dict[str, Any]) -> dict[str, Any]:
    """A feature's id may stand beside its properties (RFC 7946, section 3.2). This puts it among them."""
    own_id = {"id": feature["id"]} if "id" in feature else {}
    return feature | {"properties": own_id | (feature.get("properties") or {})}


def sample_raster(path: Path, lon: Vector, lat: Vector, crs: str | None, key: str) -> Vector:
    """The value of the cell under each point. A point with no value is an error, never a zero."""
    with _open_raster(path, crs, key) as raster:
        row, column = _cells_under(raster, lon, lat, _raster_crs(raster, crs, path), path)
        values = _read_cells(raster, row, column, path)
    if not np.isfinite(values).all():
        raise InputError(
            f"{path}: {places(lon, lat, ~np.isfinite(values))} lie on cells with no data. "
            "Fill those cells, with 0 where that is what they mean."
        )
    return values


def _cells_under(raster: Any, lon: Vector, lat: Vector, crs: CRS, path: Path) -> tuple[Index, Index]:
    """The row and column of the cell under each point."""
    x, y = transform(lon, lat, WGS84, crs)
    with np.errstate(invalid="ignore"):
        to_cell = np.reshape(tuple(~raster.transform), (3, 3))[:2]
        column, row = np.floor(to_cell @ [x, y, np.ones_like(x)])
    outside = ~((column >= 0) & (column < raster.width) & (row >= 0) & (row < raster.height))
    if outside.any():
        bounds = listing(f"{edge:g}" for edge in raster.bounds)
        raise InputError(
            f"{path}: {places(lon, lat, outside)} lie outside the raster, which spans {bounds}. "
            "Use one that covers them, or check both CRSs."
        )
    return row.astype(int), column.astype(int)


def _read_cells(raster: Any, row: Index, column: Index, path: Path) -> Vector:
    """The first band's values in these cells, with its scale and offset applied. NaN where it has no data."""
    import rasterio
    from rasterio.windows import Window

    values = np.empty(len(row))
    tiles_across = raster.width // _TILE_CELLS + 1
    tile_of = (row // _TILE_CELLS) * tiles_across + column // _TILE_CELLS
    for tile in np.unique(tile_of):
        in_tile = tile_of == tile
        rows, columns = row[in_tile], column[in_tile]
        window = Window.from_slices((rows.min(), rows.max() + 1), (columns.min(), columns.max() + 1))
        try:
            band = raster.read(1, window=window, masked=True).astype(float).filled(np.nan)
        except rasterio.errors.RasterioError as error:
            raise InputError(f"{path}: the raster is damaged ({error}). Export it again.") from None
        values[in_tile] = band[rows - rows.min(), columns - columns.min()]
    return values * raster.scales[0] + raster.offsets[0]


def raster_cell_m(path: Path, crs: str | None, key: str) -> float:
    """The length of the shorter side of the raster's cells."""
    with _open_raster(path, crs, key) as raster:
        return float(min(raster.res) * unit_m(_raster_crs(raster, crs, path)))


def _raster_crs(raster: Any, stated: str | None, path: Path) -> CRS:
    return parse_crs(stated or raster.crs.to_wkt(), str(path))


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
