"""Sources from a GeoJSON fault file: lines are faults, and polygons are background seismicity."""

from pathlib import Path
from typing import Any

import numpy as np

from netres.core.errors import InputError
from netres.hazard import sources
from netres.hazard.sources import Area, Fault
from netres.io import cells
from netres.io.text import expecting, read_json

_LAYOUT = (
    "a line with `dip`, `rake`, `top_km`, `bottom_km`, `floating`, and either `magnitudes` and "
    "`annual_rates` "
    "or `a_value`, `b_value`, `min_magnitude` and `max_magnitude`"
)


def read_fault_file(path: Path) -> list[Fault | Area]:
    with expecting(path, "a GeoJSON FeatureCollection of faults"):
        features = list(read_json(path)["features"])
    found = []
    for number, feature in enumerate(features, 1):
        with expecting(f"{path}, feature {number}", _LAYOUT):
            given = {
                key.strip().lower(): value
                for key, value in feature["properties"].items()
                if value is not None
            }
            label = str(given.get("name", f"source {number}"))
        where = f"{path}, feature {number} ('{label:.60}')"
        with expecting(where, _LAYOUT):
            found.append(_source(str(given.get("fault", label)), given, feature["geometry"], where))
        found[-1].check(where)
    return found


def _numbers(value: Any) -> np.ndarray:
    """A list, or the text that a GIS turns a list into."""
    return np.array(
        value.strip("[] ").replace(",", " ").split() if isinstance(value, str) else value, float, ndmin=1
    )


def _source(name: str, given: dict[str, Any], geometry: dict[str, Any], where: str) -> Fault | Area:
    if "a_value" in given:
        law = (float(given[key]) for key in ("a_value", "b_value", "min_magnitude", "max_magnitude"))
        magnitudes, rates = sources.gutenberg_richter(next(law), next(law), next(law), next(law), where)
    else:
        magnitudes, rates = _numbers(given["magnitudes"]), _numbers(given["annual_rates"])
    dip, rake, top, bottom = (float(given[key]) for key in ("dip", "rake", "top_km", "bottom_km"))
    sources.check_range(rake, -180, 180, "the rake", where)
    kind, points = geometry["type"], geometry["coordinates"]
    if kind in ("MultiLineString", "MultiPolygon") and len(points) == 1:
        kind, points = kind.removeprefix("Multi"), points[0]
    if kind == "Polygon":
        sources.check_depths(dip, top, bottom, where)
        outline, *holes = (
            sources.check_lon_lat(np.array(ring, dtype=float)[:, [0, 1]], where) for ring in points
        )
        if min(len(ring) for ring in (outline, *holes)) < 4:
            raise InputError(f"{where}: a ring of the polygon has under three corners. Redraw it.")
        planes, depths = ((1.0, np.nan, dip, rake),), ((1.0, (top + bottom) / 2),)
        return Area(
            name, magnitudes, rates, "", None, 1.5, outline, tuple(holes), top, bottom, planes, depths
        )
    if kind != "LineString":
        raise InputError(
            f"{where}: a {kind} is not a supported source. Draw one line for a fault, or one polygon."
        )
    floating = str(given["floating"]).lower()
    if floating not in cells.TRUE | cells.FALSE:
        raise InputError(f"{where}: `floating` is '{floating:.40}'. Write true or false.")
    frame, quads = sources.dipping_surface(
        np.array(points, dtype=float)[:, [0, 1]], top, dip, top, bottom, where
    )
    return Fault(name, magnitudes, rates, "", None, None, frame, quads, rake, floating in cells.TRUE)
