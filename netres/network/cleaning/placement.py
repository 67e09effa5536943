"""Putting a network on the map, by its CRS or by centring its drawing on a point."""

from dataclasses import replace

import numpy as np
import shapely
from pyproj import CRS

from netres.core import notes, problems
from netres.core.arrays import Matrix
from netres.core.errors import InputError
from netres.io.geodata import WGS84, lies_outside, local_crs, parse_crs, transform_points
from netres.network.cleaning import geometry
from netres.network.model import Draft
from netres.network.settings import NetworkSettings

# Ranges for the ratio of the pipes' drawn length to their stated length.
_POSSIBLE_SCALE = (1e-3, 1e3)
_USUAL_SCALE = (0.5, 2)


def locate(draft: Draft, settings: NetworkSettings) -> Draft:
    """The draft with its lines drawn, and with their CRS if the settings or the file give one."""
    draft = geometry.draw(draft)
    if draft.lines is None:
        if settings.crs is not None or settings.centre is not None:
            raise InputError(
                f"{draft.name}: `crs` or `centre` is given, but most nodes have no coordinates. Add them, or "
                'remove that key and use a hazard with kind = "uniform".'
            )
        return replace(draft, crs=None)
    crs = draft.crs
    if crs is None and settings.crs is not None:
        crs = parse_crs(settings.crs, "network.crs")
    if crs is None or settings.centre is not None:
        return draft
    geometry.check_coordinates(draft.lines, crs, draft.name)
    if not problems.any_found():  # the lengths may be stand-ins
        drawn_m = geometry.true_length_m(draft.lines, crs).sum()
        _check_scale(drawn_m / draft.pipes["length_m"].sum(), crs, draft.name)
    if lies_outside(crs, *shapely.total_bounds(draft.lines).reshape(2, 2).mean(axis=0)):
        notes.warn(f"{draft.name}: it lies far outside the region that {crs.name} is meant for. Check `crs`.")
    return _unwrapped(replace(draft, crs=crs))


def _unwrapped(draft: Draft) -> Draft:
    assert draft.lines is not None and draft.crs
    lines = geometry.unwrapped(draft.lines, draft.crs)
    if not draft.crs.is_geographic or shapely.total_bounds(lines)[2] <= 180:
        return draft
    found = tuple(each.assign(x=each["x"] % 360) for each in draft.findings)
    return replace(draft, lines=lines, nodes=draft.nodes.assign(x=draft.nodes["x"] % 360), findings=found)


def _check_scale(ratio: float, crs: CRS, name: str) -> None:
    message = f"{name}: in {crs.name} the drawn pipes are {ratio:.3g} times their stated length."
    if not _POSSIBLE_SCALE[0] < ratio < _POSSIBLE_SCALE[1]:
        raise InputError(f"{message} Correct `crs`, or give `centre` if the coordinates are only a drawing.")
    if not _USUAL_SCALE[0] < ratio < _USUAL_SCALE[1]:
        notes.warn(f"{message} Check the CRS (feet or metres?) and the unit of length.")


def centred(draft: Draft, lon: float, lat: float) -> Draft:
    """The drawing scaled to the pipes' stated lengths, and moved so that its middle is at this point."""
    drawn = shapely.length(draft.lines)
    if not drawn.any():
        raise InputError(f"{draft.name}: every pipe is drawn with no length. Add real coordinates.")
    scale = float(np.median(draft.pipes["length_m"].to_numpy()[drawn > 0] / drawn[drawn > 0]))
    middle = shapely.total_bounds(draft.lines).reshape(2, 2).mean(axis=0)

    def move(xy: Matrix) -> Matrix:
        return transform_points((xy - middle) * scale, local_crs(lon, lat), WGS84)

    notes.assume(f"The drawing is centred on ({lon:g}, {lat:g}) with north up, at {scale:.4g} m per unit.")
    nodes, *found = (
        table.assign(**dict(zip("xy", move(table[["x", "y"]].to_numpy(dtype=float)).T, strict=True)))
        for table in (draft.nodes, *draft.findings)
    )
    lines = shapely.transform(draft.lines, move)
    return _unwrapped(replace(draft, nodes=nodes, lines=lines, crs=WGS84, findings=tuple(found)))
