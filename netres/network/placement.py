"""Pipe lines, and putting them on the map."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS, Geod

from netres.core import notes
from netres.core.arrays import Matrix, Vector
from netres.core.errors import InputError, listing
from netres.io.geodata import WGS84, local_crs, parse_crs, transform, transform_points
from netres.network.model import Draft
from netres.network.settings import NetworkSettings


def draw(draft: Draft) -> Vector | None:
    """A line for each pipe, or None if there are no usable coordinates."""
    if draft.lines is not None:
        return draft.lines
    xy = draft.nodes[["x", "y"]].dropna()
    if len(xy) < len(draft.nodes) / 2 or len(xy.drop_duplicates()) < 2:
        return None
    _fill_from_neighbours(draft)
    at = dict(zip(draft.nodes.index, draft.nodes[["x", "y"]].to_numpy().tolist(), strict=True))
    ends = zip(draft.pipes.index, draft.pipes["start_node"], draft.pipes["end_node"], strict=True)
    paths = [[at[start], *draft.vertices.get(pipe, ()), at[end]] for pipe, start, end in ends]
    owner = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
    return shapely.linestrings([point for path in paths for point in path], indices=owner)


def _fill_from_neighbours(draft: Draft) -> None:
    nodes = draft.nodes
    missing = nodes.index[nodes[["x", "y"]].isna().any(axis=1)]
    if missing.empty:
        return
    links = pd.concat([draft.pipes, draft.other_links])
    one = pd.concat([links["start_node"], links["end_node"]]).to_numpy()
    other = pd.concat([links["end_node"], links["start_node"]]).to_numpy()
    for _ in range(20):
        nodes[["x", "y"]] = nodes[["x", "y"]].fillna(nodes.loc[other, ["x", "y"]].groupby(one).mean())
    lost = nodes.index[nodes[["x", "y"]].isna().any(axis=1)].intersection(one)
    if len(lost):
        raise InputError(
            f"{draft.name}: nodes {listing(lost)} have no coordinates, nor have those near them. Add them."
        )
    notes.assume(
        f"{len(missing):,} nodes have no coordinates ({listing(missing)}) and are put among their neighbours."
    )


def check_degrees(lines: Vector, crs: CRS, name: str) -> None:
    """Refuse coordinates that cannot be in this CRS."""
    west, south, east, north = shapely.total_bounds(lines)
    span = f"x runs from {west:g} to {east:g} and y from {south:g} to {north:g}"
    most_x, most_y = max(abs(west), abs(east)), max(abs(south), abs(north))
    if crs.is_geographic and most_x <= 90 < most_y <= 180:
        raise InputError(
            f"{name}: {span}, so lon and lat look swapped. Put longitude in x and latitude in y."
        )
    corners = transform(np.array([west, east]), np.array([south, north]), crs, WGS84)
    if (crs.is_geographic and (most_x > 360 or most_y > 90)) or not np.isfinite(corners).all():
        raise InputError(
            f"{name}: {span}, which cannot be {crs.name}. Correct `crs`, or give `centre` for a drawing."
        )


def true_length_m(lines: Vector, crs: CRS) -> Vector:
    """Length on the ellipsoid, which is right even in a projection that distorts."""
    parts, line_of = shapely.get_parts(lines, return_index=True)
    xy, part_of = shapely.get_coordinates(parts, return_index=True)
    lon, lat = transform(xy[:, 0], xy[:, 1], crs, WGS84)
    step = np.array(Geod(ellps="WGS84").line_lengths(lon, lat)) * (part_of[1:] == part_of[:-1])
    return np.bincount(line_of[part_of[1:]], step, minlength=len(lines))


def place(draft: Draft, settings: NetworkSettings) -> Draft:
    """The draft with its lines drawn and, where the settings or the file allow, located."""
    lines = draw(draft)
    if lines is None:
        if settings.crs is not None or settings.centre is not None:
            raise InputError(
                f"{draft.name}: `crs` or `centre` is given, but most nodes have no coordinates. Add them, or "
                'remove that key and use a hazard with kind = "uniform".'
            )
        return replace(draft, crs=None)
    if settings.centre is not None:
        return _centred(replace(draft, lines=lines), *settings.centre)
    crs = draft.crs or (None if settings.crs is None else parse_crs(settings.crs, "network.crs"))
    if crs is not None:
        check_degrees(lines, crs, draft.name)
        _check_scale(true_length_m(lines, crs).sum() / draft.pipes["length_m"].sum(), crs, draft.name)
    return replace(draft, lines=lines, crs=crs)


def _check_scale(ratio: float, crs: CRS, name: str) -> None:
    message = f"{name}: in {crs.name} the drawn pipes are {ratio:.3g} times their stated length."
    if not 1e-3 < ratio < 1e3:
        raise InputError(f"{message} Correct `crs`, or give `centre` if the coordinates are only a drawing.")
    if not 0.5 < ratio < 2:
        notes.warn(f"{message} Check the CRS (feet or metres?) and the unit of length.")


def _centred(draft: Draft, lon: float, lat: float) -> Draft:
    drawn = shapely.length(draft.lines)
    if not drawn.any():
        raise InputError(f"{draft.name}: every pipe is drawn with no length. Add real coordinates.")
    scale = float(np.median(draft.pipes["length_m"].to_numpy()[drawn > 0] / drawn[drawn > 0]))
    middle = shapely.total_bounds(draft.lines).reshape(2, 2).mean(axis=0)

    def move(xy: Matrix) -> Matrix:
        return transform_points((xy - middle) * scale, local_crs(lon, lat), WGS84)

    notes.assume(f"The drawing is centred on ({lon:g}, {lat:g}) with north up, at {scale:.4g} m per unit.")
    x, y = move(draft.nodes[["x", "y"]].to_numpy()).T
    return replace(
        draft, nodes=draft.nodes.assign(x=x, y=y), lines=shapely.transform(draft.lines, move), crs=WGS84
    )
