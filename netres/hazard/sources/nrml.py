"""OpenQuake's NRML files: source models, and the surfaces that rupture files share with them."""

from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from netres.core.arrays import Matrix, Vector
from netres.core.errors import InputError
from netres.hazard.sources.checks import DEPTH_RANGE_KM, RAKE_RANGE, check_depths, check_lon_lat, check_range
from netres.hazard.sources.frames import Frame, from_corners
from netres.hazard.sources.geometry import (
    Area,
    Fault,
    HypocentreDepth,
    NodalPlane,
    Source,
    dipping_surface,
    gutenberg_richter,
)
from netres.io.text import child, expecting, read_xml

_SUPPORTED = ("simpleFaultSource", "characteristicFaultSource", "areaSource")
_CORNERS = ("topLeft", "topRight", "bottomRight", "bottomLeft")  # in the order of a quad's
_INSTEAD = "Remove it, or name the model's job.ini as `file`: netres then reads it through OpenQuake."


def numbers(element: Element, tag: str) -> Vector:
    """The numbers in the text of the element's descendant with this tag."""
    return np.array((child(element, tag).text or "").split(), dtype=float)


def number(element: Element, tag: str) -> float:
    return float(numbers(element, tag)[0])


def _attributes(element: Element, *keys: str) -> list[float]:
    return [float(element.attrib[key]) for key in keys]


def read_source_model(path: Path) -> list[Fault | Area]:
    with expecting(path, "an NRML source model"):
        model = child(read_xml(path), "sourceModel")
    sources = []
    for group in model:
        _require_independence(group, path)
        # Older files list their sources directly, with no groups.
        members = list(group) if group.tag == "sourceGroup" else [group]
        sources += [_read_source(element, group, path) for element in members]
    return sources


def _require_independence(group: Element, path: Path) -> None:
    exclusive = "mutex" in (group.get("src_interdep"), group.get("rup_interdep"))
    if exclusive or group.get("cluster") == "true":
        raise InputError(
            f"{path}: group '{group.get('name')}' has sources that are not independent. {_INSTEAD}"
        )


def _read_source(element: Element, group: Element, path: Path) -> Fault | Area:
    name = element.get("name") or element.get("id") or element.tag
    region = element.get("tectonicRegion", group.get("tectonicRegion", ""))
    where = f"{path}, source '{name:.60}'"
    if element.tag not in _SUPPORTED:
        raise InputError(f"{where}: {element.tag} is not a supported type of source. {_INSTEAD}")
    with expecting(where, f"a complete NRML {element.tag}"):
        common = _common(element, name, region, where)
        source = (
            _area(element, common, where) if element.tag == "areaSource" else _fault(element, common, where)
        )
    source.check(where)
    return source


def _floats(element: Element) -> bool:
    """Whether ruptures are sized by their magnitude. A characteristic source always ruptures whole."""
    return element.tag != "characteristicFaultSource"


def _common(element: Element, name: str, region: str, where: str) -> Source:
    """The part that every type of source has."""
    magnitudes, rates = _recurrence(element, where)
    if not _floats(element):
        return Source(name, magnitudes, rates, region, scaling=None, aspect_ratio=None)
    scaling = (child(element, "magScaleRel").text or "").strip()
    return Source(name, magnitudes, rates, region, scaling, aspect_ratio=number(element, "ruptAspectRatio"))


def _fault(element: Element, common: Source, where: str) -> Fault:
    rake = number(element, "rake")
    check_range(rake, *RAKE_RANGE, "the rake", where)
    frame, quads = read_surface(element, where)
    return Fault(**vars(common), frame=frame, quads=quads, rake=rake, floating=_floats(element))


def _area(element: Element, common: Source, where: str) -> Area:
    planes = np.array(
        [_attributes(plane, "probability", "strike", "dip", "rake") for plane in element.iter("nodalPlane")]
    )
    depths = np.array([_attributes(depth, "probability", "depth") for depth in element.iter("hypoDepth")])
    top_km = number(element, "upperSeismoDepth")
    bottom_km = number(element, "lowerSeismoDepth")
    check_depths(planes[:, 2], top_km, bottom_km, where)
    check_range(planes[:, [1, 3]], -360, 360, "a strike or rake", where)
    check_range(depths[:, 1], top_km, bottom_km, "a hypocentre's depth", where)
    for probabilities in (planes[:, 0], depths[:, 0]):
        check_range(probabilities, 0, 1, "a probability", where)
        check_range(probabilities.sum(), 0.99, 1.01, "a sum of probabilities", where)
    outline = check_lon_lat(numbers(element, "posList").reshape(-1, 2), where)
    check_range(len(outline), 3, np.inf, "the number of corners", where)
    return Area(
        **vars(common),
        outline=outline,
        holes=(),
        top_km=top_km,
        bottom_km=bottom_km,
        planes=tuple(NodalPlane(*row) for row in planes),
        depths=tuple(HypocentreDepth(*row) for row in depths),
    )


def _recurrence(element: Element, where: str) -> tuple[Vector, Vector]:
    """Magnitudes and annual rates, from the source's magnitude-frequency distribution (MFD)."""
    mfd = next((item for item in element if item.tag.endswith("MFD")), None)
    if mfd is None:
        raise KeyError("a magnitude-frequency distribution")
    if mfd.tag == "truncGutenbergRichterMFD":
        a, b, low, high = _attributes(mfd, "aValue", "bValue", "minMag", "maxMag")
        return gutenberg_richter(a, b, low, high, where)
    if mfd.tag == "incrementalMFD":
        rates = numbers(mfd, "occurRates")
        low, bin_width = _attributes(mfd, "minMag", "binWidth")
        return low + bin_width * np.arange(len(rates)), rates
    if mfd.tag == "arbitraryMFD":
        return numbers(mfd, "magnitudes"), numbers(mfd, "occurRates")
    raise InputError(f"{where}: {mfd.tag} is not a supported distribution. Give it as an incrementalMFD.")


def read_surface(element: Element, where: str) -> tuple[Frame, Matrix]:
    """The frame and quads of a source or rupture that is given as a simple fault or as planes."""
    if (simple := element.find(".//simpleFaultGeometry")) is not None:
        return dipping_surface(
            numbers(simple, "posList").reshape(-1, 2),
            line_depth_km=0.0,  # NRML gives the trace where the plane meets the ground, not the top edge
            dip=number(simple, "dip"),
            top_km=number(simple, "upperSeismoDepth"),
            bottom_km=number(simple, "lowerSeismoDepth"),
            where=where,
        )
    planes = list(element.iter("planarSurface"))
    if not planes:
        others = [item.tag for item in element.iter() if item.tag.endswith(("Geometry", "Surface"))]
        found = others[0] if others else "a missing surface"
        raise InputError(f"{where}: {found} is not supported; planes and simple faults are. {_INSTEAD}")
    corners = [
        [_attributes(child(plane, tag), "lon", "lat", "depth") for tag in _CORNERS] for plane in planes
    ]
    return checked_corners(np.array(corners), where)


def checked_corners(corners: Matrix, where: str) -> tuple[Frame, Matrix]:
    """The frame and quads of corners given as quads × 4 × (lon, lat, depth), if those are possible."""
    check_range(corners[..., 2], *DEPTH_RANGE_KM, "a depth in km", where)
    return from_corners(check_lon_lat(corners, where))
