"""GIS layers, in a file or in an archive."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from shapely import GeometryType

from netres.core import notes
from netres.core.arrays import Mask, Vector
from netres.core.errors import InputError, listing
from netres.io.archives import unpacked
from netres.io.geodata import WGS84, lies_outside, parse_crs
from netres.io.text import read_json, require

Shape = Literal["Point", "LineString", "Polygon"]
LAYER_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".gdb", ".zip")
_JSON_SUFFIXES = (".geojson", ".json")
_TYPES = {
    "Point": (GeometryType.POINT, GeometryType.MULTIPOINT),
    "LineString": (GeometryType.LINESTRING, GeometryType.MULTILINESTRING),
    "Polygon": (GeometryType.POLYGON, GeometryType.MULTIPOLYGON),
}


class Layer(NamedTuple):
    name: str
    shape: str  # as GDAL names it, such as "MultiLineString Z" or "Unknown"
    file: Path


def is_layer_file(source: Any) -> bool:
    return isinstance(source, Path) and source.suffix.lower() in LAYER_SUFFIXES


def has_layers(source: Any) -> bool:
    """Whether this is a file in a format whose layers have names."""
    return is_layer_file(source) and source.suffix.lower() not in _JSON_SUFFIXES


def are(geometry: Vector, shape: Shape) -> Mask:
    """Which have this shape, in one part or several."""
    return np.isin(shapely.get_type_id(geometry), _TYPES[shape])


def read_layer(
    path: Path,
    layer: str | None,
    crs: str | None,
    key: str,
    shape: Shape | None = None,
    layer_key: str = "layer",
) -> Any:
    """A GeoDataFrame with a CRS: `crs` if given, else the file's.

    `key` and `layer_key` are the settings that give `crs` and `layer`. With no `layer`, the file must have
    only one, or only one of this `shape`.
    """
    frame = read_features(path, layer, shape, layer_key)
    return frame.set_crs(layer_crs(path, frame.crs, crs, key), allow_override=True)


def read_features(path: Path, layer: str | None, shape: Shape | None = None, layer_key: str = "layer") -> Any:
    """As `read_layer`, but with the file's CRS or none."""
    if require(path).suffix.lower() == ".shp":
        _record_sidecar_files(path)
    with _opened(path) as layers:
        chosen = layers[0] if not has_layers(path) else _choose(layers, layer, shape, path, layer_key)
        frame = _read_json(chosen.file, path) if not has_layers(chosen.file) else _read_by_gdal(chosen)
    if frame.empty or "geometry" not in frame:
        raise InputError(f"{path}: the layer has no features with geometry. Check that it is the right one.")
    return frame


def list_layers(path: Path) -> list[Layer]:
    with _opened(require(path)) as layers:
        return layers


@contextmanager
def _opened(path: Path) -> Iterator[list[Layer]]:
    """The file's layers, which can be read within the block."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="pyogrio|geopandas|shapely")  # measures, repeated ids
            if path.suffix.lower() != ".zip":
                yield _layers_in(path)
                return
            with unpacked(path) as folder:
                yield _unpacked_layers(folder, path)
    except InputError:
        raise
    except Exception as error:  # GDAL, shapely and pyproj each have their own errors for a damaged file
        raise InputError(f"{path}: not a readable GIS layer ({error}). Export it again.") from None


def _layers_in(file: Path) -> list[Layer]:
    import pyogrio

    if not has_layers(file):
        return [Layer(file.stem, "Unknown", file)]
    return [Layer(name, shape, file) for name, shape in pyogrio.list_layers(file) if shape]


def _unpacked_layers(folder: Path, archive: Path) -> list[Layer]:
    files = [
        file for file in sorted(folder.rglob("*")) if is_layer_file(file) and file.suffix.lower() != ".zip"
    ]
    files = [file for file in files if file.suffix.lower() != ".json"] or files  # a .json is often metadata
    if not files:
        raise InputError(
            f"{archive}: it holds no shapefile, geodatabase, GeoPackage or GeoJSON. Unzip it, and name the "
            "file that you mean."
        )
    return [layer for file in files for layer in _layers_in(file)]


def _choose(layers: list[Layer], name: str | None, shape: Shape | None, path: Path, key: str) -> Layer:
    if name is not None:
        found = [layer for layer in layers if layer.name == name]
    else:
        found = layers if len(layers) == 1 else [layer for layer in layers if shape and shape in layer.shape]
    if len(found) > 1 and name is not None:
        raise InputError(
            f"{path}: {len(found)} of its layers are named '{name}'. Unzip it, and name one file."
        )
    if len(found) != 1:
        names = listing((layer.name for layer in layers), 20)
        raise InputError(f"{path}: its layers are {names}. Name one with `{key}`.")
    if name is None and len(layers) > 1:
        notes.assume(
            f"{path.name} has {len(layers)} layers. '{found[0].name}' is its only {shape} layer, and is read."
        )
    return found[0]


def _record_sidecar_files(shapefile: Path) -> None:
    """A shapefile keeps its attributes and its CRS in files beside it, which are inputs too."""
    for part in shapefile.parent.iterdir():
        if part.stem == shapefile.stem and part.suffix.lower() in (".dbf", ".prj"):
            notes.used(part)


def _read_by_gdal(layer: Layer) -> Any:
    import pyogrio

    return pyogrio.read_dataframe(layer.file, layer=layer.name, force_2d=True, on_invalid="ignore")


def layer_crs(path: Path, in_file: CRS | None, stated: str | None, key: str) -> CRS:
    if stated is None and in_file is None:
        raise InputError(f'{path}: the layer has no CRS. State it with {key} = "EPSG:…".')
    crs = parse_crs(in_file if stated is None else stated, str(path))
    if in_file is not None and not crs.equals(in_file, ignore_axis_order=True):
        notes.assume(f"{path.name} says its CRS is {in_file.name}; {key} overrides that with {crs.name}.")
    return crs


def _read_json(file: Path, path: Path) -> Any:
    """Read GeoJSON without GDAL, so that any encoding works and dates and ids stay as they are written."""
    import geopandas

    with notes.not_inputs(file != path):
        document = read_json(file)
    if document.get("exceededTransferLimit") or (document.get("properties") or {}).get(
        "exceededTransferLimit"
    ):
        notes.warn(f"{path}: the server sent only some of the layer's features. Export the whole layer.")
    features = document["features"]
    geometry = shapely.force_2d(
        np.array([_geometry(feature["geometry"]) for feature in features], dtype=object)
    )
    properties = pd.DataFrame([_properties(feature) for feature in features], index=range(len(features)))
    crs = _json_crs((document.get("crs") or {}).get("properties") or {}, geometry, path)
    return geopandas.GeoDataFrame(properties, geometry=geometry, crs=crs)


def _geometry(given: dict[str, Any] | None) -> Any:
    if not given or (given["type"] == "LineString" and len(given["coordinates"] or ()) < 2):
        return None
    return shapely.geometry.shape(given)


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    """A feature's id may stand beside its properties (RFC 7946, section 3.2). This puts it among them."""
    return ({"id": feature["id"]} if "id" in feature else {}) | (feature.get("properties") or {})


def _json_crs(stated: dict[str, Any], geometry: Vector, path: Path) -> CRS:
    """Some exports give a CRS by name and by definition, and the two can differ."""
    named = CRS.from_user_input(stated.get("name", WGS84))
    if "proj4" not in stated or not lies_outside(named, *np.nanmean(shapely.bounds(geometry), axis=0)[:2]):
        return named
    defined = CRS.from_proj4(stated["proj4"])
    defined = CRS.from_epsg(code) if (code := defined.to_epsg()) else defined
    notes.warn(
        f"{path}: it names its CRS as {named.name}, but lies far outside that. Its own definition, "
        f"{defined.name}, is used."
    )
    return defined
