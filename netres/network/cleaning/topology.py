"""The graph of a network: its links, where service comes from, and who needs it."""

import numpy as np
import pandas as pd

from netres.core import notes, problems
from netres.core.arrays import Mask, Vector
from netres.core.errors import InputError
from netres.network.attributes import customers
from netres.network.cleaning import islands, roots
from netres.network.model import Draft, Graph
from netres.network.settings import NetworkSettings
from netres.network.sewers import drainage
from netres.network.sewers.outfalls import is_sewer

_CUSTOMER_KINDS = ("demand", "sink", "customer")


def build_graph(draft: Draft, settings: NetworkSettings) -> tuple[Draft, Graph | None, Vector]:
    """The draft with its directions and customers settled; its graph, unless it is a bare list of pipes; and
    each node's demand in any one unit.
    """
    drains = bool(is_sewer(draft, settings))
    if not drains:
        settings.warn_idle("the network does not drain to outfalls", "drawn")
    if draft.nodes.empty:
        if settings.sources is not None or settings.outfalls is not None or settings.customers:
            raise InputError(
                f"{draft.name}: sources, outfalls and customers need pipes with end nodes or lines. Add them."
            )
        return draft, None, np.empty(0)
    everywhere = np.ones(len(draft.nodes), dtype=bool)
    if drains:
        draft, chosen, spilling = problems.attempt(
            lambda: drainage.drain(draft, settings), (draft, everywhere, ~everywhere)
        )
    else:
        chosen, spilling = problems.attempt(lambda: roots.sources(draft, settings), everywhere), ~everywhere
    draft = islands.report(draft, settings, chosen)
    if settings.customers:
        draft = problems.attempt(lambda: customers.assign(draft, settings, chosen, drains), draft)
    links, (start, end) = draft.links, draft.link_ends()
    graph = Graph(
        link_ids=links.index,
        link_kind=links["kind"].to_numpy(dtype=object),
        start=start,
        end=np.where(links.index.isin(draft.spilling), start, end),  # so they lead nowhere
        roots=chosen,
        directed=(draft.directed or drains) if settings.directed is None else settings.directed,
        drains=drains,
        roots_named=settings.sources is not None or drains,
    )
    return draft, graph, _demand_weights(draft.nodes, chosen, spilling)


def _demand_weights(nodes: pd.DataFrame, roots: Mask, spilling: Mask) -> Vector:
    """With no demands given, every customer node counts as one. Those beyond an overflow are none."""
    for column in ("demand_m3_s", "demand"):
        if column in nodes and nodes[column].notna().any():
            return nodes[column].fillna(0.0).to_numpy(dtype=float)
    if problems.any_found():
        return np.ones(len(nodes))
    marked = nodes["kind"].isin(_CUSTOMER_KINDS).to_numpy()
    counted = marked if marked.any() else ~roots & ~spilling
    if roots.any():
        notes.assume(f"No demands are given, so each of {counted.sum():,} nodes counts the same.")
    return counted.astype(float)
