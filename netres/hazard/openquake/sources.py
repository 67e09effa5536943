"""The ruptures of hazardlib's sources, as arrays."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from netres.core.arrays import Index, Matrix, blocks, offsets
from netres.hazard.sources.distances import CORNERS_ONLY, OUTCROPS, TOP
from netres.hazard.sources.frames import Frame, Reach
from netres.hazard.sources.geometry import cells_by_distance, centroids
from netres.hazard.sources.ruptures import Ruptures
from netres.hazard.sources.surfaces import Surfaces, fault_role

_POINT_CELL_KM = 2.0  # near the sites, points closer than this are merged; the cells double with distance
# A mesh's cells are merged up to this size, or this share of their distance. Coarser ones are kept as they
# are.
_CELL_KM, _CELL_PER_DISTANCE = 3.0, 0.2
_ROUND = [0, 1, 3, 2]  # hazardlib lists a plane's corners as top left, top right, bottom left, bottom right
_RUPTURES_AT_ONCE = 2000


@dataclass(frozen=True)
class SourceReader:
    reach: Reach
    limit_km: float
    least_magnitude: float
    options: Any
    _sections: dict[str, tuple[Surfaces, Matrix]] = field(default_factory=dict)  # by the file that holds them

    def ruptures(self, source: Any, group: Any) -> Iterator[Ruptures]:
        is_plain = not group.cluster and group.rup_interdep != "mutex"
        if is_plain and source.code == b"A":
            mesh = source.polygon.discretize(source.area_discretization)
            yield from self._of_points(next(iter(source)), mesh.lons, mesh.lats, _name(source))
        elif is_plain and source.code == b"P":
            yield from self._of_points(
                source, [source.location.x], [source.location.y], "Background (points)"
            )
        elif is_plain and source.code == b"M":
            for point in source:
                yield from self._of_points(point, [point.location.x], [point.location.y], _name(source))
        elif is_plain and source.code == b"F":
            yield from self._of_many_faults(source)
        else:
            yield from self._of_any(source, group)

    def _sections_of(self, source: Any) -> tuple[Surfaces, Matrix]:
        """Their quads within reach; and the area, dip, top depth, width, lon, lat and depth of each."""
        if source.hdf5path not in self._sections:
            sections = source.get_sections()
            found = [
                self._surface(each) or (np.empty((0, 4, 3)), np.empty(0, dtype=int)) for each in sections
            ]
            middles = [each.get_middle_point() for each in sections]
            facts = np.array(
                [
                    [
                        each.get_area(),
                        each.get_dip(),
                        each.get_top_edge_depth(),
                        each.get_width(),
                        at.x,
                        at.y,
                        at.z,
                    ]
                    for each, at in zip(sections, middles, strict=True)
                ]
            )
            counts = np.array([len(roles) for _, roles in found])
            roles = _outcropping(
                np.concatenate([roles for _, roles in found]), np.repeat(facts[:, 2], counts)
            )
            self._sections[source.hdf5path] = (
                Surfaces.in_turn(np.concatenate([q for q, _ in found]), counts, roles),
                facts,
            )
        return self._sections[source.hdf5path]

    def _of_many_faults(self, source: Any) -> Iterator[Ruptures]:
        """A fault system's ruptures share sections.

        Their dip, depth and width are means by area, as in hazardlib.
        """
        sections, facts = self._sections_of(source)
        chances, magnitude, indices = (
            np.array(source.probs_occur),
            np.array(source.mags, dtype=float),
            source.rupture_idxs,
        )
        rate = chances @ np.arange(chances.shape[1]) / self.options.investigation_time
        rate = np.array(source.occur_rates) if source.infer_occur_rates else rate
        near = np.flatnonzero(
            [sections.counts[own].any() for own in indices] & (magnitude >= self.least_magnitude)
        )
        for rows in blocks(near, _RUPTURES_AT_ONCE):
            members, start = (
                np.concatenate([indices[row] for row in rows]).astype(int),
                offsets(np.array([len(indices[row]) for row in rows])),
            )
            each, area = sections.take(members), facts[members, :1]
            means = np.add.reduceat(area * facts[members, 1:4], start[:-1]) / np.add.reduceat(
                area, start[:-1]
            )
            yield Ruptures.of(
                self.reach.frame,
                replace(each, start=each.start[start]).compact().near(self.reach.radius_km),
                _name(source),
                magnitude=magnitude[rows],
                rate=rate[rows],
                rake=np.array(source.rakes, dtype=float)[rows],
                hypocentre=self.reach.frame.placed(facts[members[(start[:-1] + start[1:]) // 2], 4:]),
                **dict(zip(("dip", "ztor_km", "width_km"), means.T, strict=True)),
            )

    def _of_points(self, point: Any, lon: Any, lat: Any, name: str) -> Iterator[Ruptures]:
        """The ruptures of one point source, repeated at each of these places."""
        places = self.reach.frame.placed(np.column_stack([lon, lat]))
        distance_km = self.reach.distance_km(places)
        if distance_km.min() > 1.5 * self.limit_km or not (rates := point.get_annual_occurrence_rates()):
            return
        pattern = self._pattern(point, dict(rates), name)
        extent_km = np.linalg.norm(pattern.surfaces.quads[:, :, :2], axis=2).max(axis=1)
        cell = cells_by_distance(places, distance_km, _POINT_CELL_KM)
        places, count = centroids(places, np.ones(len(places)), cell)
        within = self.reach.distance_km(places)[:, None] <= self.limit_km + extent_km
        place, row = np.nonzero(within & (pattern.magnitude >= self.least_magnitude))
        if len(row):
            ruptures, shift = pattern.take(row), np.pad(places[place], ((0, 0), (0, 1)))
            surfaces = Surfaces.in_turn(pattern.surfaces.quads[row] + shift[:, None], np.ones_like(row))
            yield replace(
                ruptures,
                surfaces=surfaces,
                hypocentre=ruptures.hypocentre + shift,
                rate=ruptures.rate * count[place],
            )

    def _pattern(self, point: Any, rates: dict[float, float], name: str) -> Ruptures:
        """The point's ruptures, as if it lay at the origin."""
        by_magnitude = point.get_planar(self.options.shift_hypo)
        planes = np.concatenate([found[0] for found in by_magnitude.values()])
        magnitude = np.repeat(list(by_magnitude), [len(found[0]) for found in by_magnitude.values()])
        own = Frame.around(np.array([point.location.x]), np.array([point.location.y]))
        quads = own.placed(planes["corners"].swapaxes(1, 2)[:, _ROUND].astype(float))
        return Ruptures.of(
            self.reach.frame,
            Surfaces.in_turn(quads, np.ones(len(quads), dtype=int)),
            name,
            magnitude=magnitude.astype(float),
            rate=planes["wlr"][:, 2] * np.array([rates[each] for each in magnitude], dtype=float),
            rake=planes["sdr"][:, 2],
            dip=planes["sdr"][:, 1],
            ztor_km=quads[:, 0, 2],
            width_km=planes["wlr"][:, 0],
            hypocentre=own.placed(planes["hypo"].astype(float)),
        )

    def _of_any(self, source: Any, group: Any) -> Iterator[Ruptures]:
        if not self._may_reach(source):
            return
        waiting = []
        for rupture in source.iter_ruptures(shift_hypo=self.options.shift_hypo):
            if rupture.mag >= self.least_magnitude and (surface := self._surface(rupture.surface)):
                waiting.append((surface, _facts(rupture, self._rate(rupture, group))))
            if len(waiting) == _RUPTURES_AT_ONCE:
                yield self._as_ruptures(source, waiting)
                waiting = []
        if waiting:
            yield self._as_ruptures(source, waiting)

    def _may_reach(self, source: Any) -> bool:
        if source.code not in (b"S", b"C", b"X"):
            return True
        outline = self.reach.frame.placed(np.column_stack([source.polygon.lons, source.polygon.lats]))
        middle = outline.mean(axis=0)
        return bool(
            self.reach.distance_km(middle) - np.linalg.norm(outline - middle, axis=1).max() <= self.limit_km
        )

    def _rate(self, rupture: Any, group: Any) -> float:
        """A rupture that has probabilities of 0, 1, 2 … occurrences has its mean number in a year."""
        chances = np.array(getattr(rupture, "probs_occur", ()))
        if group.cluster:  # a rupture comes with its cluster, unless it has a probability of its own
            rate = group.temporal_occurrence_model.occurrence_rate * (1 - chances[0] if len(chances) else 1)
        elif len(chances):
            rate = np.arange(len(chances)) @ chances / self.options.investigation_time
        else:
            rate = rupture.occurrence_rate
        return float(rate * (rupture.weight if group.rup_interdep == "mutex" else 1.0))

    def _as_ruptures(self, source: Any, found: list[tuple[tuple[Matrix, Index], list[float]]]) -> Ruptures:
        quads, roles = (np.concatenate([surface[k] for surface, _ in found]) for k in (0, 1))
        counts = np.array([len(surface[1]) for surface, _ in found])
        facts = np.array([own for _, own in found])
        if source.code not in (b"P", b"A", b"M"):
            top_km = getattr(source, "upper_seismogenic_depth", facts[:, 4].min())
            roles = _outcropping(roles, top_km)
        surfaces = Surfaces.in_turn(quads, counts, roles).near(self.reach.radius_km).compact()
        columns = dict(
            zip(("magnitude", "rate", "rake", "dip", "ztor_km", "width_km"), facts.T, strict=False)
        )
        return Ruptures.of(
            self.reach.frame,
            surfaces,
            _name(source),
            hypocentre=self.reach.frame.placed(facts[:, 6:]),
            **columns,
        )

    def _surface(self, surface: Any) -> tuple[Matrix, Index] | None:
        """Quads and their roles, if any is within reach."""
        if hasattr(surface, "surfaces"):
            parts = [part for part in map(self._surface, surface.surfaces) if part]
            return (
                (np.concatenate([q for q, _ in parts]), np.concatenate([r for _, r in parts]))
                if parts
                else None
            )
        is_plane = hasattr(surface, "corner_lons")
        corners = (
            np.column_stack([surface.corner_lons, surface.corner_lats, surface.corner_depths]).reshape(
                2, 2, 3
            )
            if is_plane
            else np.stack(
                [np.atleast_2d(axis) for axis in (surface.mesh.lons, surface.mesh.lats, surface.mesh.depths)],
                axis=-1,
            )
        )
        mesh = self.reach.frame.placed(corners.astype(float))
        distance_km = np.nanmin(np.linalg.norm(mesh[..., :2], axis=-1)) - self.reach.radius_km
        if is_plane:
            is_near = distance_km <= self.limit_km + np.linalg.norm(mesh[0, 0] - mesh[1, 1])
            return (mesh.reshape(1, 4, 3)[:, _ROUND], np.array([TOP])) if is_near else None
        if distance_km > self.limit_km:
            return None
        if min(mesh.shape[:2]) == 1:  # a cloud of points
            cloud = mesh[np.isfinite(mesh).all(axis=-1)]
            return np.repeat(cloud[:, None], 4, axis=1), np.full(len(cloud), TOP)
        return _cells(mesh, max(_CELL_KM, _CELL_PER_DISTANCE * distance_km))


def _cells(mesh: Matrix, cell_km: float) -> tuple[Matrix, Index]:
    """The quads of a mesh, whose rows run along strike from the top down, and which may have gaps."""
    spacing_km = max(np.nanmax(np.linalg.norm(mesh[:, 1:] - mesh[:, :-1], axis=-1)), 1e-3)
    has_gaps = np.isnan(mesh).any()
    stride = 1 if has_gaps else max(int(cell_km / spacing_km), 1)
    rows, columns = (np.append(np.arange(0, size - 1, stride), size - 1) for size in mesh.shape[:2])
    kept = mesh[np.ix_(rows, columns)]
    quads = np.stack([kept[:-1, :-1], kept[:-1, 1:], kept[1:, 1:], kept[1:, :-1]], axis=2)
    whole = np.isfinite(quads).all(axis=(2, 3))
    roles = TOP * (np.cumsum(whole, axis=0) == 1) + CORNERS_ONLY * (stride == 1)
    if not whole.any():
        cloud = mesh[np.isfinite(mesh).all(axis=-1)]
        return np.repeat(cloud[:, None], 4, axis=1), np.full(len(cloud), TOP)
    return quads[whole], roles[whole]


def _outcropping(roles: Index, fault_top_km: Any) -> Index:
    return np.where(roles & TOP, roles | (fault_role(fault_top_km) & OUTCROPS), roles)


def _facts(rupture: Any, rate: float) -> list[float]:
    surface, at = rupture.surface, rupture.hypocenter
    try:
        dip, width_km = surface.get_dip(), surface.get_width()
    except NotImplementedError:  # a cloud of points has neither
        dip, width_km = 90.0, 0.0
    return [rupture.mag, rate, rupture.rake, dip, surface.get_top_edge_depth(), width_km, at.x, at.y, at.z]


def _name(source: Any) -> str:
    return str(source.name or source.source_id)
