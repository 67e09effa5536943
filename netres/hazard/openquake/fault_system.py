"""Multi-fault sources, whose ruptures each run over some of a shared set of sections."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netres.core.arrays import Matrix, Vector, blocks, offsets
from netres.hazard.openquake.surfaces import Wanted, joined, outcropping, quads_of
from netres.hazard.sources.ruptures import Ruptures
from netres.hazard.sources.surfaces import Surfaces

_RUPTURES_AT_ONCE = 2000


@dataclass(frozen=True)
class Sections:
    surfaces: Surfaces
    area: Vector
    shapes: Matrix  # dip, depth of the top, width
    middles: Matrix


def read_sections(source: Any, wanted: Wanted) -> Sections:
    sections = source.get_sections()
    parts = [quads_of(each, wanted) for each in sections]
    (quads, roles), counts = joined(parts), np.array([len(roles) for _, roles in parts])
    shapes = np.array([[each.get_dip(), each.get_top_edge_depth(), each.get_width()] for each in sections])
    middles = np.array([[at.x, at.y, at.z] for at in (each.get_middle_point() for each in sections)])
    return Sections(
        Surfaces.in_turn(quads, counts, outcropping(roles, np.repeat(shapes[:, 1], counts))),
        np.array([each.get_area() for each in sections]),
        shapes,
        wanted.reach.frame.placed(middles),
    )


def system_ruptures(source: Any, name: str, sections: Sections, wanted: Wanted) -> Iterator[Ruptures]:
    """Their dip, depth and width are means by area, as in hazardlib."""
    indices, chances = source.rupture_idxs, np.array(source.probs_occur)
    magnitude, rake = np.array(source.mags, dtype=float), np.array(source.rakes, dtype=float)
    mean_count = chances @ np.arange(chances.shape[1])
    rate = (
        np.array(source.occur_rates)
        if source.infer_occur_rates
        else mean_count / wanted.options.investigation_time
    )
    counts = sections.surfaces.counts
    near = [counts[own].any() for own in indices] & (magnitude >= wanted.least_magnitude)
    for rows in blocks(np.flatnonzero(near), _RUPTURES_AT_ONCE):
        members = np.concatenate([indices[row] for row in rows]).astype(int)
        start = offsets(np.array([len(indices[row]) for row in rows]))
        each, area = sections.surfaces.take(members), sections.area[members, None]
        sums = np.add.reduceat(area * sections.shapes[members], start[:-1])
        dip, ztor_km, width_km = (sums / np.add.reduceat(area, start[:-1])).T
        yield Ruptures.of(
            wanted.reach.frame,
            replace(each, start=each.start[start]).compact().near(wanted.reach.radius_km),
            name,
            magnitude=magnitude[rows],
            rate=rate[rows],
            rake=rake[rows],
            dip=dip,
            ztor_km=ztor_km,
            width_km=width_km,
            hypocentre=sections.middles[members[(start[:-1] + start[1:]) // 2]],
        )
