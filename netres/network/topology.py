"""The graph of a network: its links, where service comes from, and who needs it."""

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.arrays import Index, Mask, Vector
from netres.core.errors import InputError, listing
from netres.io.cells import locate
from netres.io.geodata import WGS84, space_km, transform
from netres.network.fields import SOURCE_KINDS
from netres.network.model import Draft, Graph
from netres.network.settings import NetworkSettings
from netres.network.snapping import components

_NEAREST_NODE_M = 250.0


def build_graph(draft: Draft, settings: NetworkSettings) -> Graph | None:
    if draft.nodes.empty:
        if settings.sources is not None or settings.outfalls is not None:
            raise InputError(
                f"{draft.name}: sources and outfalls need pipes with end nodes or lines. Add them."
            )
        return None
    links = pd.concat([draft.pipes[["start_node", "end_node"]].assign(kind="pipe"), draft.other_links])
    start, end = (draft.nodes.index.get_indexer(links[side]) for side in ("start_node", "end_node"))
    passable = np.ones(len(links), dtype=bool)
    if draft.closed is not None:
        passable[: len(draft.pipes)] = ~draft.closed
    kind = draft.nodes["kind"]
    drains = settings.outfalls is not None or (settings.sources is None and bool((kind == "outfall").any()))
    if settings.outfalls == "ends":
        roots = ~np.isin(np.arange(len(kind)), start)
        notes.assume(f"The {roots.sum():,} nodes that no pipe leaves are taken as outfalls.")
    elif (named := settings.outfalls if drains else settings.sources) is not None:
        roots = _named_nodes(draft, list(named), "network.outfalls" if drains else "network.sources")
    else:
        roots = kind.isin(["outfall"] if drains else SOURCE_KINDS).to_numpy()
        if "supplies" in draft.nodes and not drains:
            roots = roots | (draft.nodes["supplies"] == 1).to_numpy()
        if roots.any() and not drains and draft.hydraulics is None:
            notes.assume(
                f"The {roots.sum():,} nodes of kind {listing(kind[roots].unique())} are the sources."
            )
    _report_islands(draft, start, end, roots)
    directed = (draft.directed or drains) if settings.directed is None else settings.directed
    return Graph(
        links.index, links["kind"].to_numpy(dtype=object), start, end, passable, roots, directed, drains
    )


def _named_nodes(draft: Draft, named: list, key: str) -> Mask:
    """Each item is a node id, a kind of node, or a [lon, lat] near a node."""
    nodes = draft.nodes
    chosen = np.zeros(len(nodes), dtype=bool)
    for item in named:
        if not isinstance(item, str):
            chosen[_nearest_node(draft, item, key)] = True
        elif (place := locate([item], nodes.index)[0]) >= 0:
            chosen[place] = True
        elif (of_kind := (nodes["kind"] == item.lower()).to_numpy()).any():
            chosen |= of_kind
        else:
            raise InputError(
                f"{key}: '{item}' is neither a node nor a kind of node. "
                f"Ids look like {listing(nodes.index[:3])}; "
                f"the kinds are {listing(nodes['kind'].unique())}."
            )
    return chosen


def _nearest_node(draft: Draft, point: tuple[float, float], key: str) -> int:
    if draft.crs is None:
        raise InputError(
            f"{key}: a [lon, lat] needs the network on the map. Give `crs`, or name nodes by id."
        )
    at = space_km(*transform(draft.nodes["x"], draft.nodes["y"], draft.crs, WGS84))
    distance_m = 1000 * np.linalg.norm(at - space_km(*np.array(point)), axis=1)
    if not np.nanmin(distance_m) <= _NEAREST_NODE_M:
        raise InputError(
            f"{key}: the nearest node to {list(point)} is {np.nanmin(distance_m):,.0f} m away. Correct it."
        )
    return int(np.nanargmin(distance_m))


def _report_islands(draft: Draft, start: Index, end: Index, roots: Mask) -> None:
    island = components(start, end, len(draft.nodes))
    of_pipe = island[start[: len(draft.pipes)]]
    km = np.bincount(of_pipe, draft.pipes["length_m"] / 1000)
    if (count := np.count_nonzero(km)) > 1:
        notes.assume(
            f"The network is in {count:,} islands; the largest holds {km.max() / km.sum():.0%} of its length."
        )
    if roots.any() and (stranded := ~np.isin(of_pipe, island[roots])).any():
        notes.warn(
            f"{stranded.sum():,} pipes ({listing(draft.pipes.index[stranded])}) are on islands with no "
            "source or "
            "outfall, so they are out of service before any earthquake. Check the joins and `snap_m`."
        )


def demand_weights(nodes: pd.DataFrame, roots: Mask) -> Vector:
    """Each node's demand in any one unit. With none given, every customer node counts as one."""
    for column in ("demand_m3_s", "demand"):
        if column in nodes and nodes[column].notna().any():
            return nodes[column].fillna(0.0).to_numpy(dtype=float)
    marked = nodes["kind"].isin(["demand", "sink", "customer"]).to_numpy()
    customers = marked if marked.any() else ~roots
    if roots.any():
        notes.assume(f"No demands are given, so each of {customers.sum():,} nodes counts the same.")
    return customers.astype(float)
