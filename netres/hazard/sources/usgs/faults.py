"""Faults, the subduction interface, and clusters of faults that break together."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from netres.core.arrays import Matrix
from netres.hazard.sources.checks import MAGNITUDE_RANGE, check_depths, check_range
from netres.hazard.sources.floating import Sheet, Step
from netres.hazard.sources.frames import Reach
from netres.hazard.sources.geometry import swept_down
from netres.hazard.sources.ruptures import Ruptures
from netres.hazard.sources.source_model import Cluster
from netres.hazard.sources.surfaces import quads_between
from netres.hazard.sources.usgs.files import points
from netres.hazard.sources.usgs.recurrence import Defaults, size_km
from netres.io.text import child

# Far from the sites, a trace is straightened by up to the first share of its distance, and floating ruptures
# are the second share apart.
_TOLERANCE_PER_DISTANCE, _STEP_PER_DISTANCE = 0.005, 0.1
_INTERFACE_QUADS = 30
_NSHM_DROP_KM = 2.0  # between the depths at which the top of a small rupture is put
_AREA_SIGMA, _AREA_BRANCHES = (
    0.25,
    21,
)  # of log10 of the area, in PEER's tests; spread over two sigmas either way


def simplified(trace: Matrix, distance_km: float) -> Matrix:
    line = shapely.simplify(shapely.LineString(trace), _TOLERANCE_PER_DISTANCE * distance_km)
    return shapely.get_coordinates(line, include_z=True)


@dataclass(frozen=True)
class FaultSet:
    """One file of faults, as some sites see it."""

    root: Element
    config: dict[str, Any]
    reach: Reach
    limit_km: float
    step: Step
    where: str

    def ruptures(self, source: Element) -> Iterator[Ruptures]:
        where = f"{self.where}, source '{source.attrib['name']:.60}'"
        sheet = self._sheet(child(source, "Geometry"), where)
        distance_km = float(
            sheet.whole(1).distances_km(self.reach.sites[:: len(self.reach.sites) // 50 + 1])[0].min()
        )
        if distance_km > self.limit_km:
            return
        sheet = self._sheet(child(source, "Geometry"), where, distance_km)
        step = self.step
        if step.finer_near_sites:
            step = replace(step, km=max(step.km, _STEP_PER_DISTANCE * distance_km))
        name = re.sub(r" (35|50|65)$", "", source.attrib["name"])  # one fault's branches of dip share a name
        name = "Subduction interface" if self.root.tag == "SubductionSourceSet" else name
        given = child(source, "Geometry").attrib
        # Along a winding trace the quads are steeper than the fault, whose own dip is what the models mean.
        frame, shared = self.reach.frame, {key: float(given[key]) for key in ("rake", "dip") if key in given}
        for magnitudes, rates, floats in Defaults(self.root).of_fault(source):
            rates = rates * float(self.root.attrib["weight"])
            check_range(magnitudes, *MAGNITUDE_RANGE, "a magnitude", where)
            check_range(rates, 0, 1000, "an annual rate", where)
            if not floats or self.config["ruptureFloating"] == "OFF":
                yield Ruptures.of(
                    frame, sheet.whole(len(rates)), name, magnitude=magnitudes, rate=rates, **shared
                )
                continue
            for magnitude, rate in zip(magnitudes, rates, strict=True):
                for weight, length, width, down_km in self._forms(sheet, magnitude):
                    surfaces, share = sheet.floated(length, width, step, self.reach, down_km)
                    yield Ruptures.of(
                        frame, surfaces, name, magnitude=magnitude, rate=rate * weight * share, **shared
                    )

    def cluster(self, cluster: Element) -> tuple[Ruptures, Cluster] | None:
        """Each of its faults has the cluster's whole rate, shared among its magnitudes."""
        faults = [list(self.ruptures(source)) for source in cluster.iter("Source")]
        if not any(faults):
            return None
        joined = Ruptures.joined([part for parts in faults for part in parts])
        member = np.repeat(np.arange(len(faults)), [sum(map(len, parts)) for parts in faults])
        names = np.full(len(joined.names), f"{self.root.attrib['name']} (cluster)")
        rate = joined.rate * float(cluster.attrib["weight"])
        return replace(joined, rate=rate, names=names), Cluster(np.bincount(member, rate).max(), member)

    def _sheet(self, geometry: Element, where: str, distance_km: float | None = None) -> Sheet:
        """With no distance, it is only a rough one."""
        trace = self.reach.frame.placed(points(geometry, "Trace", where))
        if geometry.find("LowerTrace") is not None:
            lower = self.reach.frame.placed(points(geometry, "LowerTrace", where))
            return Sheet(quads_between(_evenly(trace), _evenly(lower)))
        dip, top_km, width_km = (float(geometry.attrib[key]) for key in ("dip", "depth", "width"))
        bottom_km = top_km + width_km * np.sin(np.radians(dip))
        check_depths(dip, top_km, bottom_km, where)
        trace = simplified(trace, self.limit_km if distance_km is None else distance_km)
        trace[:, 2] = top_km  # nshmp-haz puts the top edge directly under the trace
        return Sheet(swept_down(trace, dip, top_km, bottom_km, where))

    def _forms(self, sheet: Sheet, magnitude: float) -> Iterator[tuple[float, float, float, float | None]]:
        """A floating rupture's forms: the weight, length and width of each, and its top's place if fixed."""
        scaling = child(self.root, "SourceProperties").attrib["ruptureScaling"]
        floating = self.config["ruptureFloating"]
        if floating == "STRIKE_ONLY":
            yield 1.0, size_km(scaling, magnitude, sheet.width_km)[0], sheet.width_km, 0.0
        elif floating == "NSHM":
            count = 1 if sheet.top_km > 1 else 1 + int(np.sum(magnitude <= np.array([7.0, 6.75, 6.5])))
            sin_dip = (sheet.quads[0, 3, 2] - sheet.quads[0, 0, 2]) / sheet.width_km
            downs = [km for km in np.arange(count) * _NSHM_DROP_KM / sin_dip if km < sheet.width_km]
            for down_km in downs:
                yield 1 / len(downs), *size_km(scaling, magnitude, sheet.width_km - down_km), down_km
        elif floating == "ON":
            z = np.linspace(-2, 2, _AREA_BRANCHES) if self.config.get("ruptureVariability") else np.zeros(1)
            weights = np.exp(-(z**2) / 2)
            for change, weight in zip(_AREA_SIGMA * z, weights / weights.sum(), strict=True):
                yield weight, *size_km(scaling, magnitude + change, sheet.width_km), None
        else:
            raise ValueError(f"ruptureFloating '{floating}' is not supported")


def _evenly(line: Matrix) -> Matrix:
    """Points at equal steps along a line, so that an upper and a lower edge can be paired."""
    along = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))])
    steps = np.linspace(0, along[-1], _INTERFACE_QUADS + 1)
    return np.column_stack([np.interp(steps, along, axis) for axis in line.T])
