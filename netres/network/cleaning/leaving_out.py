"""Taking pipes out of a network."""

from dataclasses import replace

import pandas as pd

from netres.core.arrays import Mask, Vector
from netres.core.errors import InputError
from netres.network import findings
from netres.network.fields.names import SOURCE_KINDS
from netres.network.model import Draft


def leave_out(draft: Draft, reasons: Vector) -> Draft:
    """The draft without the pipes that have a reason."""
    gone = reasons != ""
    if not gone.any():
        return draft
    if gone.all():
        raise InputError(f"{draft.name}: every pipe is left out. Change `where`.")
    noted = draft.noting(findings.LEFT_OUT.on(draft.pipes.index, draft.lines, gone, reasons[gone]))
    return without_bare_nodes(noted.with_pipes(~gone))


def has_a_role(nodes: pd.DataFrame) -> Mask:
    """Which nodes would be missed: those with a demand, and sources, outfalls and facilities."""
    kind = nodes["kind"]
    is_special = kind.isin(SOURCE_KINDS) | kind.str.contains("outfall|tank|pump|lift|demand|sink|customer")
    has_demand = nodes.reindex(columns=["demand_m3_s", "demand", "supplies"]).astype(float).gt(0).any(axis=1)
    has_class = nodes.get("fragility", pd.Series("", nodes.index)).fillna("") != ""
    return (is_special | has_demand | has_class).to_numpy()


def without_bare_nodes(draft: Draft) -> Draft:
    """The draft without the junctions that no link ends at. That is not known until all ends are joined."""
    if draft.nodes.empty:
        return draft
    ends = draft.links[["start_node", "end_node"]].to_numpy().ravel()
    if (ends == "").any():
        return draft
    return replace(draft, nodes=draft.nodes[draft.nodes.index.isin(ends) | has_a_role(draft.nodes)])
