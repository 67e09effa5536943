"""OpenQuake's NRML files: source models, and the surfaces that rupture files share with them."""

from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from netres.core.arrays import Matrix, Vector
from netres.core.errors import InputError
from netres.hazard import sources
from netres.hazard.distances import Frame, from_corners
from netres.hazard.sources import Area, Fault
from netres.io.text import child, expecting, read_xml

_SUPPORTED = ("simpleFaultSource", "characteristicFaultSource", "areaSource")
_INSTEAD = 'Remove it, or run the model in OpenQuake and use kind = "fields".'


def numbers(element: Element, tag: str) -> Vector:
    return np.array((child(element, tag).text or "").split(), dtype=float)


def number(element: Element, tag: str) -> float:
    return float(numbers(element, tag)[0])


def read_source_model(path: Path) -> list[Fault | Area]:
    with expecting(path, "an NRML source model"):
        model = child(read_xml(path), "sourceModel")
    found = []
    for item in model:
        if "mutex" in (item.get("src_interdep"), item.get("rup_interdep")) or item.get("cluster") == "true":
            raise InputError(
                f"{path}: group '{item.get('name')}' has sources that are not independent. {_INSTEAD}"
            )
        for element in item if item.tag == "sourceGroup" else [item]:
            name = element.get("name") or element.get("id") or element.tag
            where = f"{path}, source '{name:.60}'"
            if element.tag not in _SUPPORTED:
                raise InputError(f"{where}: {element.tag} is not a supported type of source. {_INSTEAD}")
            with expecting(where, f"a complete NRML {element.tag}"):
                found.append(
                    _source(
                        element, name, element.get("tectonicRegion", item.get("tectonicRegion", "")), where
                    )
                )
            found[-1].check(where)
    return found


def _source(element: Element, name: str, region: str, where: str) -> Fault | Area:
    magnitudes, rates = _recurrence(element, where)
    floats = element.tag != "characteristicFaultSource"
    scaling = (child(element, "magScaleRel").text or "").strip() if floats else None
    common = (
        name,
        magnitudes,
        rates,
        region,
        scaling,
        number(element, "ruptAspectRatio") if floats else None,
    )
    if element.tag != "areaSource":
        sources.check_range(rake := number(element, "rake"), -180, 180, "the rake", where)
        return Fault(*common, *read_surface(element, where), rake, floats)
    keys = ("probability", "strike", "dip", "rake")
    planes = np.array([[float(plane.attrib[key]) for key in keys] for plane in element.iter("nodalPlane")])
    depths = np.array(
        [[float(d.attrib["probability"]), float(d.attrib["depth"])] for d in element.iter("hypoDepth")]
    )
    top, bottom = number(element, "upperSeismoDepth"), number(element, "lowerSeismoDepth")
    sources.check_depths(planes[:, 2], top, bottom, where)
    sources.check_range(planes[:, [1, 3]], -360, 360, "a strike or rake", where)
    sources.check_range(depths[:, 1], top, bottom, "a hypocentre's depth", where)
    for chances in (planes[:, 0], depths[:, 0]):
        sources.check_range(chances, 0, 1, "a probability", where)
        sources.check_range(chances.sum(), 0.99, 1.01, "a sum of probabilities", where)
    outline = sources.check_lon_lat(numbers(element, "posList").reshape(-1, 2), where)
    sources.check_range(len(outline), 3, np.inf, "the number of corners", where)
    return Area(*common, outline, (), top, bottom, tuple(map(tuple, planes)), tuple(map(tuple, depths)))


def _recurrence(element: Element, where: str) -> tuple[Vector, Vector]:
    mfd = next((item for item in element if item.tag.endswith("MFD")), None)
    if mfd is None:
        raise KeyError("a magnitude-frequency distribution")
    if mfd.tag == "truncGutenbergRichterMFD":
        a, b, low, high = (float(mfd.attrib[key]) for key in ("aValue", "bValue", "minMag", "maxMag"))
        return sources.gutenberg_richter(a, b, low, high, where)
    if mfd.tag == "incrementalMFD":
        rates = numbers(mfd, "occurRates")
        return float(mfd.attrib["minMag"]) + float(mfd.attrib["binWidth"]) * np.arange(len(rates)), rates
    if mfd.tag == "arbitraryMFD":
        return numbers(mfd, "magnitudes"), numbers(mfd, "occurRates")
    raise InputError(f"{where}: {mfd.tag} is not a supported distribution. Give it as an incrementalMFD.")


def read_surface(element: Element, where: str) -> tuple[Frame, Matrix]:
    if (simple := element.find(".//simpleFaultGeometry")) is not None:
        depths = (number(simple, tag) for tag in ("dip", "upperSeismoDepth", "lowerSeismoDepth"))
        # NRML gives the trace where the plane meets the ground, not the top edge.
        trace = numbers(simple, "posList").reshape(-1, 2)
        return sources.dipping_surface(trace, 0.0, next(depths), next(depths), next(depths), where)
    planes = list(element.iter("planarSurface"))
    if not planes:
        other = next(
            (e.tag for e in element.iter() if e.tag.endswith(("Geometry", "Surface"))), "a missing surface"
        )
        raise InputError(f"{where}: {other} is not supported; planes and simple faults are. {_INSTEAD}")
    order = ("topLeft", "topRight", "bottomRight", "bottomLeft")
    corners = [
        [[float(child(p, tag).attrib[k]) for k in ("lon", "lat", "depth")] for tag in order] for p in planes
    ]
    return checked_corners(np.array(corners), where)


def checked_corners(corners: Matrix, where: str) -> tuple[Frame, Matrix]:
    sources.check_range(corners[..., 2], -5, 700, "a depth in km", where)
    return from_corners(sources.check_lon_lat(corners, where))
