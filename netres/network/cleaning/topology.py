"""The graph of a network: its links, where service comes from, and who needs it."""

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.arrays import Index, Mask, Vector
from netres.core.errors import InputError, listing
from netres.core.settings import LonLat
from netres.io.cells import locate
from netres.io.geodata import WGS84, space_km, transform
from netres.network.cleaning.snapping import components
from netres.network.columns import SOURCE_KINDS
from netres.network.model import Draft, Graph
from netres.network.settings import NetworkSettings

_NEAREST_NODE_M = 250.0  # how far a [lon, lat] may be from the node that it stands for
_CUSTOMER_KINDS = ("demand", "sink", "customer")


def build_graph(draft: Draft, settings: NetworkSettings) -> Graph | None:
    """The network's graph, or None for a bare list of pipes."""
    if draft.nodes.empty:
        if settings.sources is not None or settings.outfalls is not None:
            raise InputError(
                f"{draft.name}: sources and outfalls need pipes with end nodes or lines. Add them."
            )
        return None
    links = pd.concat([draft.pipes[["start_node", "end_node"]].assign(kind="pipe"), draft.other_links])
    start = draft.nodes.index.get_indexer(links["start_node"])
    end = draft.nodes.index.get_indexer(links["end_node"])
    drains = _drains(draft, settings)
    roots = _outfalls(draft, settings, start) if drains else _sources(draft, settings)
    _report_islands(draft, start, end, roots)
    return Graph(
        link_ids=links.index,
        link_kind=links["kind"].to_numpy(dtype=object),
        start=start,
        end=end,
        roots=roots,
        directed=(draft.directed or drains) if settings.directed is None else settings.directed,
        drains=drains,
        roots_named=settings.sources is not None or drains,
    )


def _drains(draft: Draft, settings: NetworkSettings) -> bool:
    """Whether the network is a sewer, which runs to outfalls, and not one that is fed from sources."""
    if settings.outfalls is not None:
        return True
    return settings.sources is None and bool((draft.nodes["kind"] == "outfall").any())


def _outfalls(draft: Draft, settings: NetworkSettings, start: Index) -> Mask:
    if settings.outfalls is None:
        return draft.nodes["kind"].isin(["outfall"]).to_numpy()
    if settings.outfalls == "ends":
        outfalls = ~np.isin(np.arange(len(draft.nodes)), start)
        notes.assume(f"The {outfalls.sum():,} nodes that no pipe leaves are taken as outfalls.")
        return outfalls
    return _named_nodes(draft, settings.outfalls, "network.outfalls")


def _sources(draft: Draft, settings: NetworkSettings) -> Mask:
    if settings.sources is not None:
        return _named_nodes(draft, settings.sources, "network.sources")
    if draft.hydraulics:
        return draft.hydraulics.start.supplies
    kind = draft.nodes["kind"]
    sources = kind.isin(SOURCE_KINDS).to_numpy()
    if "supplies" in draft.nodes:
        sources = sources | (draft.nodes["supplies"] == 1).to_numpy()  # NaN at nodes that snapping added
    if sources.any():
        notes.assume(
            f"The {sources.sum():,} nodes of kind {listing(kind[sources].unique())} are the sources."
        )
    return sources


def _named_nodes(draft: Draft, named: list[str | LonLat], key: str) -> Mask:
    """The nodes that the setting `key` lists. Each item is an id, a kind of node, or a [lon, lat]."""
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
                f"Ids look like {listing(nodes.index[:3])}; the kinds are {listing(nodes['kind'].unique())}."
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
    pipe_island = island[start[: len(draft.pipes)]]
    km = np.bincount(pipe_island, draft.pipes["length_m"] / 1000)
    count = np.count_nonzero(km)
    if count > 1:
        notes.assume(
            f"The network is in {count:,} islands; the largest holds {km.max() / km.sum():.0%} of its length."
        )
    stranded = ~np.isin(pipe_island, island[roots])
    if roots.any() and stranded.any():
        notes.warn(
            f"{stranded.sum():,} pipes ({listing(draft.pipes.index[stranded])}) "
            "are on islands with no source or outfall, so they are out of service before any earthquake. "
            "Check the joins and `snap_m`."
        )


def demand_weights(nodes: pd.DataFrame, roots: Mask) -> Vector:
    """Each node's demand in any one unit. With none given, every customer node counts as one."""
    for column in ("demand_m3_s", "demand"):
        if column in nodes and nodes[column].notna().any():
            return nodes[column].fillna(0.0).to_numpy(dtype=float)
    marked = nodes["kind"].isin(_CUSTOMER_KINDS).to_numpy()
    customers = marked if marked.any() else ~roots
    if roots.any():
        notes.assume(f"No demands are given, so each of {customers.sum():,} nodes counts the same.")
    return customers.astype(float)
