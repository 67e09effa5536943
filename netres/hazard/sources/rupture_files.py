"""One earthquake's rupture, from a ShakeMap rupture.json or an OpenQuake rupture XML."""

from pathlib import Path
from typing import Any

import numpy as np

from netres.core.arrays import Matrix
from netres.hazard.sources import nrml
from netres.hazard.sources.frames import Frame
from netres.io.text import child, expecting, read_json, read_xml

Surface = tuple[Frame, Matrix]
_RAKE_OF_MECHANISM = {"SS": 0.0, "RS": 90.0, "NM": -90.0}


def read_rupture_file(path: Path) -> tuple[dict[str, Any], Surface | None]:
    """Whichever of `magnitude`, `rake`, `epicentre` and `depth_km` the file gives, and any surface."""
    with expecting(path, "a ShakeMap rupture.json or an OpenQuake rupture XML"):
        return _openquake(path) if path.suffix.lower() == ".xml" else _shakemap(path)


def _openquake(path: Path) -> tuple[dict[str, Any], Surface | None]:
    root = read_xml(path)
    lon, lat, depth = (float(child(root, "hypocenter").attrib[key]) for key in ("lon", "lat", "depth"))
    known = {key: nrml.number(root, key) for key in ("magnitude", "rake")}
    return known | {"epicentre": (lon, lat), "depth_km": depth}, nrml.read_surface(root, str(path))


def _shakemap(path: Path) -> tuple[dict[str, Any], Surface | None]:
    document = read_json(path)
    about = {key: value for key, value in document.get("metadata", {}).items() if value is not None}
    known: dict[str, Any] = {
        ours: float(about[key]) for ours, key in (("magnitude", "mag"), ("depth_km", "depth")) if key in about
    }
    if "lon" in about:
        known["epicentre"] = (float(about["lon"]), float(about["lat"]))
    # ShakeMap writes a rake of 0 with the mechanism "ALL" when it knows neither.
    rake = float(about.get("rake") or 0) or _RAKE_OF_MECHANISM.get(about.get("mech", ""))
    if rake is not None:
        known["rake"] = rake
    quads = []
    for geometry in (feature["geometry"] for feature in document["features"]):
        if geometry["type"] == "Point":
            continue
        polygons = [geometry["coordinates"]] if geometry["type"] == "Polygon" else geometry["coordinates"]
        for ring in (np.array(ring, dtype=float)[:-1] for polygon in polygons for ring in polygon):
            if len(ring) < 4 or len(ring) % 2 or ring.shape[1] != 3:
                raise ValueError(
                    "each ring needs top and bottom edges with equally many lon, lat, depth points"
                )
            quads += [ring[[k, k + 1, -k - 2, -k - 1]] for k in range(len(ring) // 2 - 1)]
    return known, nrml.checked_corners(np.array(quads), str(path)) if quads else None
