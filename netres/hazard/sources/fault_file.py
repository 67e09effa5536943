"""Sources from a GeoJSON fault file: lines are faults, and polygons are background seismicity."""

from pathlib import Path
from typing import Any

import numpy as np

from netres.core.arrays import Matrix, Vector
from netres.core.errors import InputError
from netres.hazard.sources.checks import RAKE_RANGE, check_depths, check_lon_lat, check_range
from netres.hazard.sources.geometry import (
    Area,
    Fault,
    HypocentreDepth,
    NodalPlane,
    dipping_surface,
    gutenberg_richter,
)
from netres.io import cells
from netres.io.text import expecting, read_json

_LAYOUT = (
    "a line with `dip`, `rake`, `top_km`, `bottom_km`, `floating`, "
    "and either `magnitudes` and `annual_rates` "
    "or `a_value`, `b_value`, `min_magnitude` and `max_magnitude`"
)
_BACKGROUND_ASPECT_RATIO = 1.5  # netres's own choice
_LEAST_RING_POINTS = 4  # a GeoJSON ring repeats its first corner


def read_fault_file(path: Path) -> list[Fault | Area]:
    with expecting(path, "a GeoJSON FeatureCollection of faults"):
        features = list(read_json(path)["features"])
    sources = []
    for number, feature in enumerate(features, 1):
        with expecting(f"{path}, feature {number}", _LAYOUT):
            given = _properties(feature)
            label = str(given.get("name", f"source {number}"))
        where = f"{path}, feature {number} ('{label:.60}')"
        with expecting(where, _LAYOUT):
            source = _source(str(given.get("fault", label)), given, feature["geometry"], where)
        source.check(where)
        sources.append(source)
    return sources


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    """Those that have a value, by their names in lower case."""
    return {key.strip().lower(): value for key, value in feature["properties"].items() if value is not None}


def _source(name: str, given: dict[str, Any], geometry: dict[str, Any], where: str) -> Fault | Area:
    magnitudes, rates = _recurrence(given, where)
    dip, rake, top_km, bottom_km = (float(given[key]) for key in ("dip", "rake", "top_km", "bottom_km"))
    check_range(rake, *RAKE_RANGE, "the rake", where)
    kind, coordinates = _single_part(geometry)
    if kind == "Polygon":
        check_depths(dip, top_km, bottom_km, where)
        outline, holes = _rings(coordinates, where)
        return Area(
            name,
            magnitudes,
            rates,
            region=str(given.get("tectonic_region", "")),
            scaling=None,
            aspect_ratio=_BACKGROUND_ASPECT_RATIO,
            outline=outline,
            holes=holes,
            top_km=top_km,
            bottom_km=bottom_km,
            planes=(NodalPlane(probability=1.0, strike=np.nan, dip=dip, rake=rake),),
            depths=(HypocentreDepth(probability=1.0, depth_km=(top_km + bottom_km) / 2),),
        )
    if kind != "LineString":
        raise InputError(
            f"{where}: a {kind} is not a supported source. Draw one line for a fault, or one polygon."
        )
    floating = _is_floating(given, where)
    frame, quads = dipping_surface(
        _lon_lat(coordinates), line_depth_km=top_km, dip=dip, top_km=top_km, bottom_km=bottom_km, where=where
    )
    return Fault(
        name,
        magnitudes,
        rates,
        region=str(given.get("tectonic_region", "")),
        scaling=None,
        aspect_ratio=None,
        frame=frame,
        quads=quads,
        rake=rake,
        floating=floating,
    )


def _recurrence(given: dict[str, Any], where: str) -> tuple[Vector, Vector]:
    """Magnitudes, and the annual rate of each."""
    if "a_value" not in given:
        return _numbers(given["magnitudes"]), _numbers(given["annual_rates"])
    return gutenberg_richter(
        a=float(given["a_value"]),
        b=float(given["b_value"]),
        low=float(given["min_magnitude"]),
        high=float(given["max_magnitude"]),
        where=where,
    )


def _numbers(value: Any) -> Vector:
    """A list, or the text that a GIS turns a list into."""
    if isinstance(value, str):
        value = value.strip("[] ").replace(",", " ").split()
    return np.array(value, dtype=float, ndmin=1)


def _is_floating(given: dict[str, Any], where: str) -> bool:
    text = str(given["floating"]).lower()
    if text not in cells.TRUE | cells.FALSE:
        raise InputError(f"{where}: `floating` is '{text:.40}'. Write true or false.")
    return text in cells.TRUE


def _single_part(geometry: dict[str, Any]) -> tuple[str, Any]:
    """The type and coordinates. A GIS often saves one line or polygon as a collection of one."""
    kind, coordinates = geometry["type"], geometry["coordinates"]
    if kind in ("MultiLineString", "MultiPolygon") and len(coordinates) == 1:
        return kind.removeprefix("Multi"), coordinates[0]
    return kind, coordinates


def _rings(coordinates: Any, where: str) -> tuple[Matrix, tuple[Matrix, ...]]:
    """A polygon's outline, and its holes."""
    outline, *holes = (check_lon_lat(_lon_lat(ring), where) for ring in coordinates)
    if min(len(ring) for ring in (outline, *holes)) < _LEAST_RING_POINTS:
        raise InputError(f"{where}: a ring of the polygon has under three corners. Redraw it.")
    return outline, tuple(holes)


def _lon_lat(points: Any) -> Matrix:
    """The points without any height."""
    return np.array(points, dtype=float)[:, [0, 1]]
