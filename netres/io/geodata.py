"""Coordinate systems and rasters."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from netres.core import notes
from netres.core.arrays import Index, Mask, Matrix, Vector
from netres.core.errors import InputError, listing
from netres.io.text import require

WGS84 = CRS.from_epsg(4326)
EARTH_KM = 6371.0  # the mean radius
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
_ONE_BAND = "For another, export that band alone."
_DEGREE_M = 111_000.0  # a degree of latitude, roughly
_MARGIN_DEGREES = 5.0  # a projection is often used some way beyond its stated region
_POINTS_FOR_A_MIDDLE = 1000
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
    given: Any = (list(axis) if len(axis) == 1 else np.array(axis, dtype=float) for axis in (x, y))
    points = Transformer.from_crs(source, target, always_xy=True).transform(*given)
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


def lon_lat_of(points_km: Matrix) -> tuple[Vector, Vector]:
    """The inverse of `space_km`."""
    x, y, z = np.moveaxis(points_km, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def middle(lon: Vector, lat: Vector) -> tuple[float, float]:
    """The mean position, right also across the date line."""
    east, north = lon_lat_of(space_km(lon, lat).mean(axis=0))
    return float(east), float(north)


def places(lon: Vector, lat: Vector, which: Mask) -> str:
    """Words for a message: how many points `which` selects, and where they are."""
    lon, lat = lon[which], lat[which]
    return (
        f"{len(lon):,} of {len(which):,} points along the pipes "
        f"(lon {lon.min():.4f} to {lon.max():.4f}, lat {lat.min():.4f} to {lat.max():.4f})"
    )


def lies_outside(crs: CRS, x: float, y: float) -> bool:
    """Whether a point lies far from the region that a projected CRS is meant for."""
    area = crs.area_of_use
    if area is None or crs.is_geographic:
        return False
    (lon,), (lat,) = transform(np.array([x]), np.array([y]), crs, WGS84)
    width = (area.east - area.west) % 360 or 360
    within_lon = (lon - area.west + _MARGIN_DEGREES) % 360 <= width + 2 * _MARGIN_DEGREES
    return not (within_lon and area.south - _MARGIN_DEGREES <= lat <= area.north + _MARGIN_DEGREES)


def to_metres(crs: CRS | None, xy: Matrix) -> Callable[[Matrix], Matrix]:
    """A function from points in this CRS to metres on a plane around `xy`. With no CRS it changes nothing."""
    if crs is None:
        return lambda points: points
    known = xy[np.isfinite(xy).all(axis=1)]
    some = known[:: len(known) // _POINTS_FOR_A_MIDDLE + 1]
    local = local_crs(*middle(*transform_points(some, crs, WGS84).T))
    return lambda points: transform_points(points, crs, local)


def sample_raster(
    path: Path,
    lon: Vector,
    lat: Vector,
    crs: str | None,
    key: str,
    band: int | None = None,
    remedy: str = _ONE_BAND,
) -> Vector:
    """The value of the cell under each point. A point with no value is an error, never a zero.

    `remedy` says how another band is chosen.
    """
    with _open_raster(path, crs, key) as raster:
        _check_band(raster, band, path, remedy)
        row, column = _cells_under(raster, lon, lat, _raster_crs(raster, crs, path), path)
        values = _read_cells(raster, band or 1, row, column, path)
    if not np.isfinite(values).all():
        raise InputError(
            f"{path}: {places(lon, lat, ~np.isfinite(values))} lie on cells with no data. "
            "Fill those cells with the value that they stand for."
        )
    return values


def _check_band(raster: Any, band: int | None, path: Path, remedy: str) -> None:
    names = [f"{number} ({name})" if name else number for number, name in enumerate(raster.descriptions, 1)]
    if band is None and raster.count > 1:
        notes.warn(
            f"{path.name} has the bands {listing(names, 12)}, and band 1 is used. Is that the one? {remedy}"
        )
    elif band is not None and band > raster.count:
        raise InputError(f"{path}: it has no band {band}, only {listing(names, 12)}. {remedy}")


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


def _read_cells(raster: Any, band: int, row: Index, column: Index, path: Path) -> Vector:
    """The band's values in these cells, with its scale and offset applied. NaN where it has no data."""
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
            cells = raster.read(band, window=window, masked=True).astype(float).filled(np.nan)
        except rasterio.errors.RasterioError as error:
            raise InputError(f"{path}: the raster is damaged ({error}). Export it again.") from None
        values[in_tile] = cells[rows - rows.min(), columns - columns.min()]
    return values * raster.scales[band - 1] + raster.offsets[band - 1]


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
