"""hazardlib's surfaces, as quads and their roles."""

from typing import Any, NamedTuple

import numpy as np

from netres.core.arrays import Index, Matrix
from netres.hazard.sources.distances import CORNERS_ONLY, OUTCROPS, TOP
from netres.hazard.sources.frames import Reach
from netres.hazard.sources.surfaces import fault_role

ROUND = [0, 1, 3, 2]  # hazardlib lists a plane's corners as top left, top right, bottom left, bottom right
# A mesh's cells are merged up to this size, or this share of their distance. Coarser ones are kept.
_CELL_KM, _CELL_PER_DISTANCE = 3.0, 0.2

Quads = tuple[Matrix, Index]
_NO_QUADS: Quads = (np.empty((0, 4, 3)), np.empty(0, dtype=int))


class Wanted(NamedTuple):
    """Which ruptures of one region are read."""

    reach: Reach
    limit_km: float
    least_magnitude: float
    options: Any  # OpenQuake's OqParam


def joined(parts: list[Quads]) -> Quads:
    return np.concatenate([quads for quads, _ in parts]), np.concatenate([roles for _, roles in parts])


def quads_of(surface: Any, wanted: Wanted) -> Quads:
    """A mesh that is out of reach has none."""
    reach = wanted.reach
    if hasattr(surface, "surfaces"):
        return joined([quads_of(part, wanted) for part in surface.surfaces])
    if hasattr(surface, "corner_lons"):
        corners = np.column_stack([surface.corner_lons, surface.corner_lats, surface.corner_depths])
        return reach.frame.placed(corners.astype(float))[None, ROUND], np.array([TOP])
    axes = [np.atleast_2d(axis) for axis in (surface.mesh.lons, surface.mesh.lats, surface.mesh.depths)]
    mesh = reach.frame.placed(np.stack(axes, axis=-1).astype(float))
    distance_km = np.nanmin(np.linalg.norm(mesh[..., :2], axis=-1)) - reach.radius_km
    if distance_km > wanted.limit_km:
        return _NO_QUADS
    return (
        _points(mesh)
        if min(mesh.shape[:2]) == 1
        else _cells(mesh, max(_CELL_KM, _CELL_PER_DISTANCE * distance_km))
    )


def _points(mesh: Matrix) -> Quads:
    cloud = mesh[np.isfinite(mesh).all(axis=-1)]
    return np.repeat(cloud[:, None], 4, axis=1), np.full(len(cloud), TOP)


def _cells(mesh: Matrix, cell_km: float) -> Quads:
    """The quads of a mesh, whose rows run along strike from the top down, and which may have gaps."""
    spacing_km = max(np.nanmax(np.linalg.norm(mesh[:, 1:] - mesh[:, :-1], axis=-1)), 1e-3)
    has_gaps = np.isnan(mesh).any()
    stride = 1 if has_gaps else max(int(cell_km / spacing_km), 1)
    rows, columns = (np.append(np.arange(0, size - 1, stride), size - 1) for size in mesh.shape[:2])
    kept = mesh[np.ix_(rows, columns)]
    quads = np.stack([kept[:-1, :-1], kept[:-1, 1:], kept[1:, 1:], kept[1:, :-1]], axis=2)
    whole = np.isfinite(quads).all(axis=(2, 3))
    roles = TOP * (np.cumsum(whole, axis=0) == 1) + CORNERS_ONLY * (stride == 1)
    return (quads[whole], roles[whole]) if whole.any() else _points(mesh)


def outcropping(roles: Index, fault_top_km: Any) -> Index:
    return np.where(roles & TOP, roles | (fault_role(fault_top_km) & OUTCROPS), roles)
