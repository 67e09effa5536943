"""One earthquake, from a magnitude and epicentre or from a ShakeMap or OpenQuake rupture file."""

from pathlib import Path
from typing import Any

import numpy as np

from netres.core import notes
from netres.core.arrays import Matrix
from netres.core.errors import InputError
from netres.core.settings import check_weights
from netres.hazard import nrml, sources
from netres.hazard.distances import Frame, Rupture
from netres.hazard.settings import Earthquake, ScenarioHazard
from netres.io.geodata import space_km
from netres.io.text import child, expecting, read_json, read_xml

_POINT_DEPTH_KM = 10.0


def scenario_ruptures(settings: ScenarioHazard) -> list[Rupture]:
    """The alternatives, each with its weight as its rate.

    A key outside `alternatives` applies to them all.
    """
    shared = {key: getattr(settings, key) for key in Earthquake.model_fields if settings.given(key)}
    choices = [
        Earthquake.model_construct(**shared | choice.model_dump(exclude_unset=True))
        for choice in settings.alternatives or [Earthquake()]
    ]
    weights = {place: choice.weight or 1 / len(choices) for place, choice in enumerate(choices)}
    if len(choices) > 1 and all(choice.weight is None for choice in choices):
        notes.assume(f"The {len(choices)} alternative earthquakes have equal weights.")
    try:
        weights = check_weights(weights)
    except ValueError as error:
        raise InputError(f"hazard.alternatives: {error}.") from None
    names = [choice.name or (choice.file.stem if choice.file else "scenario") for choice in choices]
    names = [f"{name} {place + 1}" if names.count(name) > 1 else name for place, name in enumerate(names)]
    return [_rupture(choice, names[place], weights[place]) for place, choice in enumerate(choices)]


def _rupture(quake: Earthquake, name: str, weight: float) -> Rupture:
    known: dict[str, Any] = {}
    surface = None
    if quake.file is not None:
        with expecting(quake.file, "a ShakeMap rupture.json or an OpenQuake rupture XML"):
            known, surface = (_openquake if quake.file.suffix.lower() == ".xml" else _shakemap)(quake.file)
    known |= {key: value for key in Earthquake.model_fields if (value := getattr(quake, key)) is not None}
    where = str(quake.file or "hazard")
    if "magnitude" not in known or ("epicentre" not in known and surface is None):
        raise InputError(
            f"{where}: a scenario needs `magnitude` and `epicentre`, or a rupture `file` that has them."
        )
    if "rake" not in known:
        notes.assume(f"'{name}' has no rake and is taken as strike-slip. Set `rake` if it is not.")
    sources.check_range(known["magnitude"], 2, 10, "the magnitude", where)
    sources.check_range(known.setdefault("rake", 0.0), -180, 180, "the rake", where)
    if "depth_km" not in known and "epicentre" in known:
        notes.assume(f"'{name}' has no depth; {_POINT_DEPTH_KM:g} km is used.")
    point = np.array([*known.get("epicentre", (0.0, 0.0)), known.get("depth_km", _POINT_DEPTH_KM)])
    if surface is None:
        notes.assume(f"'{name}' is a point source, which understates shaking along a large rupture.")
    frame, quads = nrml.checked_corners(np.tile(point, (1, 4, 1)), where)
    frame, quads = surface or (frame, quads)
    hypocentre = np.array([*frame.project(space_km(*point[:2])), point[2]])
    if "epicentre" not in known:
        hypocentre = sources.centre(quads)
    return Rupture(name, known["magnitude"], weight, known["rake"], frame, quads, hypocentre)


def _openquake(path: Path) -> tuple[dict[str, Any], tuple[Frame, Matrix] | None]:
    root = read_xml(path)
    lon, lat, depth = (float(child(root, "hypocenter").attrib[key]) for key in ("lon", "lat", "depth"))
    known = {key: nrml.number(root, key) for key in ("magnitude", "rake")}
    return known | {"epicentre": (lon, lat), "depth_km": depth}, nrml.read_surface(root, str(path))


def _shakemap(path: Path) -> tuple[dict[str, Any], tuple[Frame, Matrix] | None]:
    document = read_json(path)
    about = {key: value for key, value in document.get("metadata", {}).items() if value is not None}
    known: dict[str, Any] = {
        ours: float(about[key]) for ours, key in (("magnitude", "mag"), ("depth_km", "depth")) if key in about
    }
    if "lon" in about:
        known["epicentre"] = (float(about["lon"]), float(about["lat"]))
    # ShakeMap writes a rake of 0 with the mechanism "ALL" when it knows neither.
    rake = float(about.get("rake") or 0) or {"SS": 0.0, "RS": 90.0, "NM": -90.0}.get(about.get("mech", ""))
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
