"""Demand or population from meter points or polygons, given to the nearest pipes."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from netres.core import notes
from netres.core.arrays import Index, Mask, Matrix, Vector, blocks, spans
from netres.core.errors import InputError
from netres.io import geodata, layers
from netres.io.tables import LON_LAT, Table, from_frame, read_table, with_units
from netres.io.units import FLOW_M3_S
from netres.network import findings
from netres.network.model import Draft
from netres.network.settings import CustomerSettings, NetworkSettings

_KEY = "network.customers"
_FIELDS = {
    "demand": with_units(["demand", "consumption", "usage", "flow", "load"], FLOW_M3_S),
    "population": [
        "population",
        "pop",
        "people",
        "persons",
        "residents",
        "inhabitants",
        "total_pop",
        "totpop",
    ],
    "x": ["x", "easting"],
    "y": ["y", "northing"],
    **LON_LAT,
}
_SPACING_M, _POINTS_ON_A_SIDE = 40.0, (1, 25)  # of the grid that stands for a polygon
_POLYGONS_AT_ONCE = 5000


def assign(draft: Draft, settings: NetworkSettings, roots: Mask, drains: bool) -> Draft:
    """The draft with each node's share.

    A sewer's load enters at its upper end; a main's is shared by nearness.
    """
    own = settings.customers
    assert own
    if draft.lines is None or draft.crs is None or draft.nodes.empty:
        raise InputError(f"{_KEY}: the network must be on the map. Give its `crs`, or remove this key.")
    table, shapes, crs = _read(own)
    measure, amount, factor = _amounts(table, own, settings.units.get("demand"))
    wanted, to_metres = draft.crs, geodata.to_metres(draft.crs, shapely.get_coordinates(draft.lines))
    shapes = shapely.transform(shapes, lambda xy: geodata.transform_points(xy, crs, wanted))
    lines = shapely.transform(draft.lines, to_metres)
    row, points = _points(shapely.transform(shapes, to_metres))
    near, pipe = shapely.STRtree(lines).query_nearest(points, max_distance=own.within_m, all_matches=False)
    count = np.bincount(row[near], minlength=len(table))
    far = (count == 0) & (amount > 0)
    _report(table, measure, amount, far, 2 * count < np.bincount(row, minlength=len(table)), own.within_m)
    start, end = (nodes[pipe] for nodes in draft.link_ends())
    to_end = (
        np.zeros(len(pipe))
        if drains
        else np.nan_to_num(shapely.line_locate_point(lines[pipe], points[near], normalized=True))
    )
    to_end = np.where(roots[start] != roots[end], roots[start], to_end)  # a source never loses service
    share = (amount / np.maximum(count, 1))[row[near]]
    at_nodes = np.bincount(np.append(start, end), np.append(share * (1 - to_end), share * to_end), len(roots))
    where = shapely.bounds(shapely.centroid(shapes[far]))[:, :2]
    noted = draft.noting(
        findings.FAR_CUSTOMER.at(where, detail=[f"{table.row_word} {k}" for k in table.frame.index[far]])
    )
    return replace(noted, nodes=_with_amounts(draft, measure, at_nodes, factor, table.name))


def _read(own: CustomerSettings) -> tuple[Table, Vector, CRS]:
    source: Any = own.file
    stated, name = None if own.crs is None else str(own.crs), "the customers"
    if not layers.has_layers(source):
        own.warn_idle("the customers are not in a file with named layers", "layer")
    if layers.is_layer_file(source):
        source, name = layers.read_layer(source, own.layer, stated, f"{_KEY}.crs"), str(source)
    elif not hasattr(source, "crs"):
        table = read_table(source, _FIELDS, name)
        table.require_rows()
        if table.has("lon"):
            own.warn_idle("the table has longitudes and latitudes", "crs")
        return table, shapely.points(*table.positions(stated, f"{_KEY}.crs")), geodata.WGS84
    if (crs := stated or source.crs) is None:
        raise InputError(f'{_KEY}: the layer has no CRS. State it with {_KEY}.crs = "EPSG:…".')
    table = from_frame(pd.DataFrame(source.drop(columns=source.geometry.name)), _FIELDS, name, "feature")
    shapes = source.geometry.to_numpy()
    is_line = layers.are(shapes, "LineString")
    table.refuse(is_line, None, "a line", "Give a layer of points or polygons.")
    return table, shapes, geodata.parse_crs(crs, _KEY)


def _amounts(table: Table, own: CustomerSettings, unit: str | None) -> tuple[str, Vector, float | None]:
    """What is measured, each row's amount, and its factor to m³/s if it is a flow with a unit."""
    measure: str
    if own.column:
        is_people = any(word in own.column.lower() for word in ("pop", "people", "person", "resid", "inhab"))
        measure = own.measure or ("population" if is_people else "demand")
        table = table.using(**{measure: own.column})
    else:
        measure = own.measure or next((name for name in ("demand", "population") if table.has(name)), "")
    if not measure:
        notes.warn(
            f"{table.name} has no column of demand or population, so each row counts the same. Name one with "
            f"`{_KEY}.column`."
        )
        return "demand", np.ones(len(table)), None
    amount = table.numbers(measure, blanks=True)
    if (negative := amount < 0).any():
        notes.warn(
            f"{table.name}: {negative.sum():,} amounts under '{table.header(measure)}' are negative, and "
            "count as blanks."
        )
        amount[negative] = np.nan
    blanks = f" {np.isnan(amount).sum():,} blanks are taken as none." * bool(np.isnan(amount).any())
    notes.assume(f"{table.name}: '{table.header(measure)}' is the {measure}.{blanks}")
    return (
        measure,
        np.nan_to_num(amount),
        table.unit_factor(measure, FLOW_M3_S, unit) if measure == "demand" else None,
    )


def _points(shapes: Vector) -> tuple[Index, Vector]:
    """Points that stand for the shapes, and the row of each: a grid in a polygon, or one if it is small."""
    usable = np.isfinite(shapely.bounds(shapes)).all(axis=1)
    is_area = usable & layers.are(shapes, "Polygon")
    shapely.prepare(shapes[is_area])
    grids = [_grid(shapes, rows) for rows in blocks(np.flatnonzero(is_area), _POLYGONS_AT_ONCE)]
    row = np.concatenate([np.empty(0, dtype=int), *(rows for rows, _ in grids)])
    single = np.setdiff1d(np.flatnonzero(usable), row)
    inside = shapely.points(np.vstack([np.empty((0, 2)), *(xy for _, xy in grids)]))
    return np.append(row, single), np.append(inside, shapely.point_on_surface(shapes[single]))


def _grid(shapes: Vector, rows: Index) -> tuple[Index, Matrix]:
    box = shapely.bounds(shapes[rows])
    size = box[:, 2:] - box[:, :2]
    across = np.clip(size // _SPACING_M, *_POINTS_ON_A_SIDE).astype(np.int64)
    count = across.prod(axis=1)
    own, place = np.repeat(np.arange(len(rows)), count), spans(np.zeros_like(count), count)
    cell = np.column_stack([place % across[own, 0], place // across[own, 0]])
    xy = box[own, :2] + (cell + 0.5) / across[own] * size[own]
    inside = shapely.contains_xy(shapes[rows][own], *xy.T)
    return rows[own[inside]], xy[inside]


def _report(table: Table, measure: str, amount: Vector, far: Mask, mostly_far: Mask, within_m: float) -> None:
    if not amount[~far].sum() > 0:
        raise InputError(
            f"{table.name}: no {measure} lies within {within_m:g} m of a pipe. Check both CRSs, or raise "
            f"`{_KEY}.within_m`."
        )
    notes.assume(f"{table.name}: a {measure} of {amount[~far].sum():,.6g} is given to the nearest pipes.")
    if far.any():
        notes.warn(
            f"{table.name}: {far.sum():,} rows, with {amount[far].sum() / amount.sum():.1%} of the "
            f"{measure}, have no position within {within_m:g} m of a pipe, and are left out. Raise "
            f"`{_KEY}.within_m` if the network serves them."
        )
    if (partly := mostly_far & ~far & (amount > 0)).any():
        notes.warn(
            f"{table.name}: {partly.sum():,} polygons, with {amount[partly].sum() / amount.sum():.1%} of the "
            f"{measure}, lie mostly more than {within_m:g} m from any pipe. All of theirs is given to the "
            "network. If others serve them, clip them to the service area."
        )


def _with_amounts(
    draft: Draft, measure: str, amount: Vector, factor: float | None, name: str
) -> pd.DataFrame:
    nodes = draft.nodes.assign(population=amount) if measure == "population" else draft.nodes
    if draft.hydraulics:
        use = "only its total is used, as the people served" if measure == "population" else "it is not used"
        notes.warn(f"{name}: lost service is shared out by the hydraulic model's own demands, so {use}.")
        return nodes
    if nodes.reindex(columns=["demand_m3_s", "demand"]).gt(0).any(axis=None):
        notes.assume(f"{name} takes the place of the nodes' own demands.")
    if factor is None:
        return nodes.assign(demand_m3_s=np.nan, demand=amount)
    return nodes.drop(columns="demand", errors="ignore").assign(demand_m3_s=amount * factor)
