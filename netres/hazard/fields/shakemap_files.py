"""The files of a USGS ShakeMap, as they are downloaded: grid.xml, raster.zip and shape.zip."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy.interpolate import RegularGridInterpolator

from netres.core import notes
from netres.core.arrays import Matrix, Vector
from netres.core.errors import InputError, listing
from netres.hazard.plausibility import check_plausible
from netres.io import layers, units
from netres.io.archives import unpacked
from netres.io.geodata import places
from netres.io.text import child, expecting, parse_xml, read_text, read_xml, require

_UNITS = {"PGV": ("cm/s", units.PGV_CM_S | {"cms": 1.0}), "PGA": ("%g", units.PGA_G | {"pctg": 0.01})}
_PRODUCT_UNITS = {"PGV": "cm/s", "PGA": "g"}  # of version 4's rasters and shapes
_WANTED = "Give its grid.xml (zipped or not), raster.zip or shape.zip."


@dataclass(frozen=True)
class Grid:
    path: Path
    event: dict[str, str]
    lon: Vector
    lat: Vector
    fields: dict[str, Matrix]  # latitude × longitude, both ascending
    units: dict[str, str]

    def has(self, name: str) -> bool:
        return name in self.fields

    def at(self, name: str, lon: Vector, lat: Vector) -> Vector:
        if name not in self.fields:
            raise InputError(
                f"{self.path}: it has no {name}, only {listing(self.fields, 12)}. "
                "Check that it is the right file."
            )
        east = (lon - self.lon[0]) % 360 + self.lon[0]
        values = RegularGridInterpolator((self.lat, self.lon), self.fields[name], bounds_error=False)(
            (lat, east)
        )
        if (outside := ~(values >= 0) | np.isinf(values)).any():
            raise InputError(
                f"{self.path}: {places(lon, lat, outside)} lie outside the grid (lon {self.lon[0]:g} to "
                f"{self.lon[-1]:g}, lat {self.lat[0]:g} to {self.lat[-1]:g}) or where it has no {name}. "
                "Check the network's `crs` or `centre`, or use a grid that covers it."
            )
        return values

    def intensity(self, name: str, lon: Vector, lat: Vector) -> Vector:
        values, (usual, known) = self.at(name, lon, lat), _UNITS[name]
        if not self.units[name]:
            notes.assume(f"{self.path.name} states no unit for {name}; ShakeMap's usual {usual} is used.")
        values = values * units.factor(self.units[name] or usual, known, str(self.path))
        check_plausible(name, values, self.path, lon, lat)
        return values


def _grid(root: Any, path: Path) -> Grid:
    with expecting(path, "a ShakeMap grid.xml or uncertainty.xml"):
        columns = sorted(root.iter("grid_field"), key=lambda column: int(column.attrib["index"]))
        names = [column.attrib["name"].upper() for column in columns]
        rows, across = (int(child(root, "grid_specification").attrib[key]) for key in ("nlat", "nlon"))
        data = np.array((child(root, "grid_data").text or "").split(), dtype=float).reshape(
            rows, across, len(names)
        )
        fields = {name: data[::-1, :, place] for place, name in enumerate(names)}
        lon, lat = np.unwrap(fields["LON"][0], period=360), fields["LAT"][:, 0]
        if min(rows, across) < 2 or not ((np.diff(lon) > 0).all() and (np.diff(lat) > 0).all()):
            raise ValueError("the points do not run west to east and north to south")
        stated = {name: column.get("units", "") for name, column in zip(names, columns, strict=True)}
        return Grid(path, child(root, "event").attrib, lon, lat, fields, stated)


@dataclass(frozen=True)
class Contours:
    """Bands between contours, each with the value at its middle."""

    path: Path
    bands: dict[str, Any]  # a layer for each measure
    event: dict[str, str] = field(default_factory=dict)

    def has(self, name: str) -> bool:
        return name in self.bands

    def intensity(self, name: str, lon: Vector, lat: Vector) -> Vector:
        if name not in self.bands:
            raise InputError(f"{self.path}: it has no {name.lower()}.shp. Use the ShakeMap's grid.xml.")
        layer, values = self.bands[name], np.full(len(lon), -1.0)
        with expecting(self.path, "ShakeMap's polygons, with PARAMVALUE"):
            levels = layer["PARAMVALUE"].to_numpy(float)
        for east in (0, 360, -360):  # a map across the date line runs on past it
            band, site = shapely.STRtree(shapely.points(lon + east, lat)).query(
                layer.geometry.to_numpy(), "intersects"
            )
            np.maximum.at(values, site, levels[band])
        if (outside := values < 0).any():
            raise InputError(
                f"{self.path}: {places(lon, lat, outside)} lie outside its contours of {name}. "
                "Check the network's `crs` or `centre`, or use the ShakeMap's grid.xml."
            )
        check_plausible(name, values, self.path, lon, lat)
        notes.warn(
            f"{self.path.name} has only the bands between contours, so weak shaking can be far out. "
            "raster.zip and grid.xml are exact."
        )
        return values


def read_shakemap(path: Path, name: str = "grid.xml") -> Grid | Contours:
    """`name` is the file that is wanted from a zip that has several grids."""
    if path.suffix.lower() in (".json", ".geojson", ".kmz", ".hdf", ".flt", ".shp"):
        raise InputError(f"{path}: this is another of ShakeMap's products, or a part of one. {_WANTED}")
    if path.suffix.lower() != ".zip":
        return _grid(read_xml(path), path)
    with unpacked(require(path)) as folder, notes.not_inputs():
        files = {file.name.lower(): file for file in sorted(folder.rglob("*")) if file.is_file()}
        if "pgv_mean.flt" in files:
            return _rasters(files, path)
        if "pgv.shp" in files:
            shapes = {key: files[file] for key in _UNITS if (file := f"{key.lower()}.shp") in files}
            return Contours(
                path, {key: layers.read_layer(file, None, "EPSG:4326", "") for key, file in shapes.items()}
            )
        grids = [file for key, file in files.items() if key.endswith(".xml")]
        if len(grids := [file for file in grids if file.name.lower().endswith(name)] or grids) == 1:
            return _grid(parse_xml(read_text(grids[0]), path), path)
    raise InputError(f"{path}: it holds no ShakeMap that netres can read, but {listing(files)}. {_WANTED}")


def _rasters(files: dict[str, Path], path: Path) -> Grid:
    """Version 4's. Their means are natural logs."""
    import rasterio

    fields = {}
    for measure in _UNITS:
        for name, suffix in ((measure, "mean"), (f"STD{measure}", "std")):
            if file := files.get(f"{measure.lower()}_{suffix}.flt"):
                try:
                    with rasterio.open(file) as raster:
                        values = raster.read(1, masked=True).astype(float).filled(np.nan)[::-1]
                        lon = raster.bounds.left + (np.arange(raster.width) + 0.5) * raster.res[0]
                        lat = raster.bounds.bottom + (np.arange(raster.height) + 0.5) * raster.res[1]
                except rasterio.errors.RasterioError:
                    raise InputError(f"{path}: its {file.name} cannot be read. Download it again.") from None
                fields[name] = np.exp(values) if suffix == "mean" else values
    if min(len(lon), len(lat)) < 2:
        raise InputError(f"{path}: its rasters have under two cells each way. Download it again.")
    return Grid(path, {}, lon, lat, fields, _PRODUCT_UNITS)
