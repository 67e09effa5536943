"""Guessing what joins a network up, and where its service comes from."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from netres.core.arrays import Index
from netres.core.errors import InputError, listing
from netres.io import geodata, layers
from netres.network import findings, reading
from netres.network.cleaning import islands, roots
from netres.network.cleaning.joining import in_metres
from netres.network.guessing.guesses import Guesses
from netres.network.model import Draft
from netres.network.sewers.outfalls import is_sewer

_SOURCE = re.compile(
    r"reservoir|tank|tower|fixed.?head|source|treatment|(?<![a-z])(wells?|wt[wp])(?![a-z])|gate.?station",
    re.I,
)
_OUTFALL = re.compile(r"outfall|treatment|(?<![a-z])(wwt[pw]|st[pw])(?![a-z])", re.IGNORECASE)
_TREATMENT = re.compile(r"treatment|wwt[pw]|(?<![a-z])st[pw](?![a-z])", re.IGNORECASE)
_OVERFLOW = re.compile(r"overflow|(?<![a-z])[cs]so|storm|emergency|spill", re.IGNORECASE)
_SOURCE_ID = re.compile(r"(r|t|res|reservoir|tank|well|source|wt[wp])([-_ ]?\d{1,2})?", re.IGNORECASE)
_OUTFALL_ID = re.compile(r"(out|outfall|wwt[pw]|st[pw])([-_ ]?\d{1,2})?", re.IGNORECASE)
_MOST_ROOTS, _NEAR_M = 40, 50.0
_SAMPLE_SHARE = 0.5  # the largest island of a sample has less of its length than this


def guess_joins(found: Guesses, draft: Draft) -> Draft:
    """`draft` is not yet joined. Gives it joined as the guesses say."""
    joined = reading.join_up(draft, found.settings())
    if not joined.snapped:
        return joined
    mended = reading.join_up(draft, found.settings(split_tees=True))
    before = np.count_nonzero(islands.number_islands(mended)[1])
    if proposal := islands.propose_snap(mended, found.settings().snap_m):
        found.use(
            "snap_m",
            proposal[0],
            f"At the usual 0.5 m the lines are in {before:,} islands, and at this in {proposal[1]:,}.",
        )
        mended = reading.join_up(draft, found.settings(split_tees=True))
    table = findings.table_of(mended.findings)
    if tees := int(np.sum(table["finding"] == findings.SPLIT.name)):
        found.use("split_tees", True, f"At {tees:,} places a line ends on the side of another.")
    return mended


def guess_roots(found: Guesses, draft: Draft) -> None:
    settings = found.settings()
    if draft.nodes.empty:
        found.facts.append(
            "The pipes are not joined to each other, so they are ranked by their repairs alone."
        )
    elif is_sewer(draft, settings):
        found.carries = "sewage"
    elif (own := roots.sources(draft, settings)).any():
        found.facts.append(f"Its sources are {listing(draft.nodes.index[own], 12)}.")
    elif (length_m := islands.number_islands(draft)[1])[0] < _SAMPLE_SHARE * length_m.sum():
        reason = (
            f"It is in {np.count_nonzero(length_m):,} islands, and looks like a sample, so it is ranked by "
            "its repairs alone."
        )
        key = "outfalls" if found.carries == "sewage" else "sources"
        found.offer(
            key,
            _as_setting(draft, _largest_dead_end(draft)),
            f"{reason} This is the dead end of the largest main.",
        )
    else:
        _guess_named_roots(found, draft)


def _guess_named_roots(found: Guesses, draft: Draft) -> None:
    is_drain = found.carries == "sewage"
    key, words, ids = ("outfalls", _OUTFALL, _OUTFALL_ID) if is_drain else ("sources", _SOURCE, _SOURCE_ID)
    marked = {
        label: nodes for label, nodes in _marked_nodes(found, draft, words) if not _OVERFLOW.search(label)
    }
    if is_drain:
        marked = {label: nodes for label, nodes in marked.items() if _TREATMENT.search(label)} or marked
    by_id = np.flatnonzero([ids.fullmatch(str(node)) is not None for node in draft.nodes.index])
    if marked and len(nodes := np.unique(np.concatenate(list(marked.values())))) <= _MOST_ROOTS:
        found.use(key, _as_setting(draft, nodes), f"The file's points say so: {listing(marked)}.")
    elif 0 < len(by_id) <= min(_MOST_ROOTS, len(draft.nodes) / 4) and _stand_out(draft, by_id):
        found.use(key, _as_setting(draft, by_id), f"The ids of these nodes look like those of {key}.")
    elif is_drain:
        found.use(
            key,
            "ends",
            "Nothing marks the outfalls, so they are the nodes that no pipe leaves. Name them if you can.",
        )
    else:
        reason = "Nothing marks the sources. Until you give them, pipes are ranked by their repairs alone."
        found.offer(
            key,
            _as_setting(draft, _largest_dead_end(draft)),
            f"{reason} This is the dead end of the largest main.",
        )


def _stand_out(draft: Draft, nodes: Index) -> bool:
    """R1 is no reservoir where the other nodes are A1, B1, C1 and so on."""
    letters = draft.nodes.index.delete(nodes).str.extract(r"^([A-Za-z])[-_ ]?\d+$", expand=False)
    return bool(letters.nunique() <= 2)


def _marked_nodes(found: Guesses, draft: Draft, words: re.Pattern[str]) -> Iterator[tuple[str, Index]]:
    """The nodes at the file's points whose layer, or one of whose values, has such a word."""
    if not layers.is_layer_file(found.file) or draft.crs is None:
        return
    tree = KDTree(in_metres(draft.node_points(np.arange(len(draft.nodes))), draft.crs))
    for layer in layers.list_layers(found.file):
        if not ("Point" in layer.shape or layer.shape == "Unknown"):
            continue
        try:
            frame = layers.read_features(found.file, layer.name)
        except InputError:  # it is empty
            continue
        frame = frame[layers.are(frame.geometry.to_numpy(), "Point")]
        marks = (
            {f"layer {layer.name}": frame} if layer.shape != "Unknown" and words.search(layer.name) else {}
        )
        for name in [] if marks else frame.columns.drop("geometry"):
            if re.search("type|kind|class|table|categ|group|role", name, re.IGNORECASE):
                marks |= {
                    f"{name} is {v}": rows
                    for v, rows in frame.groupby(frame[name].astype(str))
                    if words.search(v)
                }
        for label, rows in marks.items():
            gap_m, node = tree.query(
                in_metres(shapely.bounds(rows.geometry.to_numpy())[:, :2], frame.crs or draft.crs)
            )
            if (gap_m <= _NEAR_M).any():
                yield label, node[gap_m <= _NEAR_M]


def _largest_dead_end(draft: Draft) -> Index:
    ends = np.concatenate([nodes[: len(draft.pipes)] for nodes in draft.link_ends()])
    is_dead, in_largest = np.bincount(ends)[ends] == 1, islands.number_islands(draft)[0][ends] == 0
    return ends[np.lexsort((np.tile(draft.pipes["diameter_m"], 2), is_dead, in_largest))[-1:]]


def _as_setting(draft: Draft, nodes: Index) -> list[Any]:
    """By id, unless joining made the ids, which then change with `snap_m`."""
    if not draft.snapped or draft.crs is None:
        return list(draft.nodes.index[nodes])
    return geodata.transform_points(draft.node_points(nodes), draft.crs, geodata.WGS84).round(7).tolist()
