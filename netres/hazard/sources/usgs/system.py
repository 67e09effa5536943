"""UCERF3's fault system: some 250,000 ruptures, each over a run of shared sections."""

import re
from collections.abc import Iterator
from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from netres.core.arrays import Index, Matrix, blocks, offsets, spans
from netres.hazard.sources.checks import MAGNITUDE_RANGE, check_depths, check_range
from netres.hazard.sources.distances import UNDER_TRACE
from netres.hazard.sources.frames import Reach
from netres.hazard.sources.ruptures import Ruptures
from netres.hazard.sources.surfaces import Surfaces, down_dip, fault_role, heading_of, quads_between
from netres.hazard.sources.usgs.faults import simplified
from netres.hazard.sources.usgs.files import ModelFiles, beside, points
from netres.io.text import child

SECTIONS, RUPTURES = "fault_sections.xml", "fault_ruptures.xml"
_OUTCROP_KM = 0.5  # creep has its own attribute here, so a section with a deeper top is blind
_BLOCK = 20_000


def _section_quads(geometry: Element, reach: Reach, where: str) -> Matrix:
    """The top is lowered by the share of the fault that creeps."""
    creep, top_km, dip, direction, bottom_km = (
        float(geometry.attrib[key]) for key in ("aseis", "depth", "dip", "dipDir", "lowerDepth")
    )
    check_depths(dip, top_km, bottom_km, where)
    trace = reach.frame.placed(points(geometry, "Trace", where))
    trace, slope = (
        simplified(trace, reach.distance_km(trace).min()),
        down_dip(heading_of(direction - 90), dip),
    )
    trace[:, 2] = top_km + creep * (bottom_km - top_km)
    return quads_between(trace, trace + (bottom_km - trace[:, 2:]) * slope)


def _attribute(text: str, name: str, count: int) -> list[str]:
    """Of every rupture. The file is too large to be parsed as a tree."""
    values = re.findall(rf' {name}="([^"]*)"', text)
    if len(values) != count:
        raise ValueError(f"{len(values):,} of {count:,} ruptures have `{name}`")
    return values


def _sections_of(written: list[str]) -> tuple[Index, Index]:
    """How many sections each rupture has, and all of them in turn, from such as "1:0,1127:1126,7"."""
    runs = offsets(np.array([text.count(",") + 1 for text in written]))
    pairs = [
        run if ":" in run else f"{run}:{run}"
        for run in ",".join(written).replace("[", "").replace("]", "").split(",")
    ]
    ends = np.array(":".join(pairs).split(":"), dtype=int).reshape(-1, 2)
    length = np.ptp(ends, axis=1) + 1
    return np.diff(offsets(length)[runs]), spans(ends.min(axis=1), length)


def system_ruptures(files: ModelFiles, name: str, reach: Reach, limit_km: float) -> Iterator[Ruptures]:
    """Each is named for the fault on which it comes nearest to the sites."""
    where = files.where(beside(name, SECTIONS))
    elements = sorted(
        files.xml(beside(name, SECTIONS)).iter("Section"), key=lambda each: int(each.attrib["index"])
    )
    geometries = [child(element, "Geometry") for element in elements]
    quads = [_section_quads(geometry, reach, where) for geometry in geometries]
    counts, tops_km = (
        np.array(list(map(len, quads))),
        np.array([float(each.attrib["depth"]) for each in geometries]),
    )
    sections = Surfaces.in_turn(
        np.concatenate(quads), counts, np.repeat(fault_role(tops_km, _OUTCROP_KM) | UNDER_TRACE, counts)
    )
    distance_km = sections.distances_km(np.zeros((1, 2)))[0, :, 0]
    if distance_km.min() > limit_km + reach.radius_km:
        return
    names = np.array(
        [re.sub(r"( 2011)?( CFM)?, Subsection \d+$", "", each.attrib["name"]) for each in elements]
    )
    by_distance = np.argsort(distance_km, kind="stable")
    rank, middles = np.argsort(by_distance), sections.shapes()[3]

    head, _, text = re.sub(r"<!--.*?-->", "", files.text(name), flags=re.DOTALL).partition("</Settings>")
    weight, count = (
        float(re.findall(r'<SystemSourceSet[^>]* weight="([^"]*)"', head)[0]),
        text.count("<Source>"),
    )
    if not text.rstrip().endswith("</SystemSourceSet>"):
        raise ValueError("the file is cut short")
    magnitude, rate, top_km, dip, rake, width_km = (
        np.array(_attribute(text, key, count), dtype=float)
        for key in ("m", "rate", "depth", "dip", "rake", "width")
    )
    check_range(
        np.array([magnitude.min(), magnitude.max()]), *MAGNITUDE_RANGE, "a magnitude", files.where(name)
    )
    check_range(np.array([rate.min(), rate.max()]), 0, 1000, "an annual rate", files.where(name))
    indices = _attribute(text, "indices", count)
    for rows in blocks(np.arange(count), _BLOCK):
        sizes, members = _sections_of(indices[rows[0] : rows[-1] + 1])
        start = offsets(sizes)
        nearest = by_distance[np.minimum.reduceat(rank[members], start[:-1])]
        near = np.flatnonzero((distance_km[nearest] <= limit_km + reach.radius_km) & (rate[rows] > 0))
        if not len(near):
            continue
        each = sections.take(members[spans(start[near], sizes[near])])
        surfaces, rows = (
            replace(each, start=each.start[offsets(sizes[near])]).near(reach.radius_km),
            rows[near],
        )
        depth_km = top_km[rows] + width_km[rows] * np.sin(np.radians(dip[rows])) / 2
        ruptures = Ruptures.of(
            reach.frame,
            surfaces,
            "",
            source=nearest[near],
            magnitude=magnitude[rows],
            rate=weight * rate[rows],
            rake=rake[rows],
            dip=dip[rows],
            ztor_km=top_km[rows],
            width_km=width_km[rows],
            hypocentre=np.column_stack([middles[members[start[near] + sizes[near] // 2], :2], depth_km]),
        )
        yield replace(ruptures, names=names)
