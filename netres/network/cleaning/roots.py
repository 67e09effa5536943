"""The nodes that service comes from."""

import numpy as np

from netres.core import notes
from netres.core.arrays import Mask
from netres.core.errors import InputError, listing
from netres.core.settings import LonLat
from netres.io.cells import locate
from netres.io.geodata import WGS84, space_km, transform
from netres.network.fields.names import SOURCE_KINDS
from netres.network.model import Draft
from netres.network.settings import NetworkSettings

_NEAREST_NODE_M = 250.0  # how far a [lon, lat] may be from the node that it stands for


def sources(draft: Draft, settings: NetworkSettings) -> Mask:
    if settings.sources is not None:
        return named_nodes(draft, settings.sources, "network.sources")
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


def named_nodes(draft: Draft, named: list[str | LonLat], key: str) -> Mask:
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
