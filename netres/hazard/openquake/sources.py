"""The ruptures of any of hazardlib's sources, as arrays."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from netres.hazard.openquake.fault_system import Sections, read_sections, system_ruptures
from netres.hazard.openquake.points import point_ruptures
from netres.hazard.openquake.surfaces import Quads, Wanted, joined, outcropping, quads_of
from netres.hazard.sources.ruptures import Ruptures
from netres.hazard.sources.surfaces import Surfaces

# hazardlib's codes for its types of source
_AREA, _POINT, _POINTS, _MULTI_FAULT = b"A", b"P", b"M", b"F"
_WITH_OUTLINE = (b"S", b"C", b"X")  # simple, complex and characteristic faults
_RUPTURES_AT_ONCE = 2000


class SourceReader:
    """Types that have a great many ruptures are read in bulk, and the rest one rupture at a time."""

    def __init__(self, wanted: Wanted) -> None:
        self._wanted = wanted
        self._sections: dict[str, Sections] = {}  # by the file that holds them

    def ruptures(self, source: Any, group: Any) -> Iterator[Ruptures]:
        wanted, name = self._wanted, str(source.name or source.source_id)
        code = None if group.cluster or group.rup_interdep == "mutex" else source.code
        if code == _AREA:
            mesh = source.polygon.discretize(source.area_discretization)
            yield from point_ruptures(next(iter(source)), mesh.lons, mesh.lats, name, wanted)
        elif code in (_POINT, _POINTS):
            points, name = (source, name) if code == _POINTS else ([source], "Background (points)")
            for point in points:
                yield from point_ruptures(point, [point.location.x], [point.location.y], name, wanted)
        elif code == _MULTI_FAULT:
            if source.hdf5path not in self._sections:
                self._sections[source.hdf5path] = read_sections(source, wanted)
            yield from system_ruptures(source, name, self._sections[source.hdf5path], wanted)
        elif self._may_reach(source):
            yield from self._one_at_a_time(source, name, group)

    def _may_reach(self, source: Any) -> bool:
        if source.code not in _WITH_OUTLINE:
            return True
        reach = self._wanted.reach
        outline = reach.frame.placed(np.column_stack([source.polygon.lons, source.polygon.lats]))
        middle = outline.mean(axis=0)
        return (
            reach.distance_km(middle) - np.linalg.norm(outline - middle, axis=1).max()
            <= self._wanted.limit_km
        )

    def _one_at_a_time(self, source: Any, name: str, group: Any) -> Iterator[Ruptures]:
        waiting = []
        for rupture in source.iter_ruptures(shift_hypo=self._wanted.options.shift_hypo):
            if rupture.mag >= self._wanted.least_magnitude and len(
                (quads := quads_of(rupture.surface, self._wanted))[0]
            ):
                waiting.append((quads, _facts(rupture, self._rate(rupture, group))))
            if len(waiting) == _RUPTURES_AT_ONCE:
                yield self._as_ruptures(source, name, waiting)
                waiting = []
        if waiting:
            yield self._as_ruptures(source, name, waiting)

    def _rate(self, rupture: Any, group: Any) -> float:
        """A rupture that has probabilities of 0, 1, 2 … occurrences has its mean number in a year."""
        chances = np.array(getattr(rupture, "probs_occur", ()))
        if group.cluster:  # a rupture comes with its cluster, unless it has a probability of its own
            rate = group.temporal_occurrence_model.occurrence_rate * (1 - chances[0] if len(chances) else 1)
        elif len(chances):
            rate = np.arange(len(chances)) @ chances / self._wanted.options.investigation_time
        else:
            rate = rupture.occurrence_rate
        return float(rate * (rupture.weight if group.rup_interdep == "mutex" else 1.0))

    def _as_ruptures(self, source: Any, name: str, found: list[tuple[Quads, list[float]]]) -> Ruptures:
        reach, facts = self._wanted.reach, np.array([own for _, own in found])
        quads, roles = joined([part for part, _ in found])
        columns = dict(
            zip(("magnitude", "rate", "rake", "dip", "ztor_km", "width_km"), facts.T, strict=False)
        )
        if source.code not in (_AREA, _POINT, _POINTS):
            roles = outcropping(roles, getattr(source, "upper_seismogenic_depth", columns["ztor_km"].min()))
        counts = np.array([len(part[1]) for part, _ in found])
        surfaces = Surfaces.in_turn(quads, counts, roles).near(reach.radius_km).compact()
        return Ruptures.of(
            reach.frame, surfaces, name, hypocentre=reach.frame.placed(facts[:, 6:]), **columns
        )


def _facts(rupture: Any, rate: float) -> list[float]:
    surface, at = rupture.surface, rupture.hypocenter
    try:
        dip, width_km = surface.get_dip(), surface.get_width()
    except NotImplementedError:  # a cloud of points has neither
        dip, width_km = 90.0, 0.0
    return [rupture.mag, rate, rupture.rake, dip, surface.get_top_edge_depth(), width_km, at.x, at.y, at.z]
