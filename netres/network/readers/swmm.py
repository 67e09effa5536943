"""Sewer networks from SWMM files: layout, sizes and dry-weather flows. SWMM itself is not run."""

from collections import Counter
from typing import TypeVar

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.arrays import Vector
from netres.core.errors import InputError, listing
from netres.io.units import FLOW_M3_S, FOOT_M
from netres.network.model import Draft
from netres.network.readers import inp_text
from netres.network.readers.inp_text import Line, Sections, number_at

_FLOW_UNITS = {"CFS": "cfs", "GPM": "gpm", "MGD": "mgd", "CMS": "m3/s", "LPS": "L/s", "MLD": "ML/d"}
_US_FLOW_UNITS = ("cfs", "gpm", "mgd")  # with these, lengths are in feet
_NODE_SECTIONS = {
    "JUNCTIONS": "junction",
    "DIVIDERS": "junction",
    "STORAGE": "storage",
    "OUTFALLS": "outfall",
}
_LINK_SECTIONS = {
    "CONDUITS": "pipe",
    "PUMPS": "pump",
    "ORIFICES": "valve",
    "WEIRS": "valve",
    "OUTLETS": "valve",
}
_SHAPES_WITHOUT_HEIGHT = ("IRREGULAR", "STREET", "DUMMY")
_CIRCULAR_SHAPES = ("CIRCULAR", "FORCE_MAIN")

# The position of each item on its line, from the input file format in the SWMM 5 user's manual.
_FROM_NODE = 1  # of any link
_TO_NODE = 2
_LENGTH = 3  # [CONDUITS]
_SHAPE = 1  # [XSECTIONS]
_FULL_HEIGHT = 2
_CONSTITUENT = 1  # [DWF], the dry-weather flows
_BASELINE = 2
_MAX_DEPTH = 2  # [JUNCTIONS] and [STORAGE]

_Ids = dict[str, str]  # ids as they were defined, by their upper case, since SWMM ignores case
_Value = TypeVar("_Value")


def read_swmm(text: str, name: str) -> Draft:
    sections = inp_text.sections(text)
    flow_unit = _flow_unit(sections["OPTIONS"], name)
    length_unit_m = FOOT_M if flow_unit in _US_FLOW_UNITS else 1.0
    node_ids = _ids(sections, _NODE_SECTIONS, name)
    link_ids = _ids(sections, _LINK_SECTIONS, name)
    nodes = _nodes(sections, node_ids, flow_unit, name)
    links = _links(sections, link_ids, node_ids, name)
    conduits = links[links["kind"] == "pipe"].drop(columns="kind")
    pipes = conduits.assign(
        length_m=_lengths_m(sections["CONDUITS"], length_unit_m, name),
        diameter_m=_heights(sections["XSECTIONS"], conduits.index, name) * length_unit_m,
        depth_m=_depths(sections, conduits, name) * length_unit_m,
    )
    return Draft(
        name=name,
        pipes=pipes,
        nodes=nodes,
        other_links=links[links["kind"] != "pipe"],
        vertices=_by_defined_id(inp_text.points(sections["VERTICES"], name), link_ids),
        tags=_by_defined_id(inp_text.link_tags(sections["TAGS"]), link_ids),
        directed=True,
    )


def _flow_unit(option_lines: list[Line], name: str) -> str:
    options = {line.words[0].upper(): line.words[-1].upper() for line in option_lines}
    if "FLOW_UNITS" not in options:
        notes.assume(f"{name} has no FLOW_UNITS, so it is in CFS and feet, as SWMM takes it.")
    stated = options.get("FLOW_UNITS", "CFS")
    if stated not in _FLOW_UNITS:
        raise InputError(f"{name}: FLOW_UNITS {stated} is unknown. Use {listing(_FLOW_UNITS)}.")
    return _FLOW_UNITS[stated]


def _ids(sections: Sections, kind_by_section: dict[str, str], name: str) -> _Ids:
    """The ids that these sections define, in order."""
    defined = [(line.number, line.words[0]) for section in kind_by_section for line in sections[section]]
    counts = Counter(word.upper() for _, word in defined)
    repeated = [f"{number} ('{word}')" for number, word in defined if counts[word.upper()] > 1]
    if repeated:
        raise InputError(f"{name}, lines {listing(repeated)}: duplicate ids. Give each its own name.")
    return {word.upper(): word for _, word in defined}


def _by_defined_id(values: dict[str, _Value], ids: _Ids) -> dict[str, _Value]:
    return {ids.get(written.upper(), written): value for written, value in values.items()}


def _node_at(line: Line, position: int, node_ids: _Ids, name: str) -> str:
    word = line.words[position] if position < len(line.words) else ""
    if word.upper() not in node_ids:
        raise InputError(
            f"{name}, line {line.number}: there is no node '{word}'. Add it, or correct the name."
        )
    return node_ids[word.upper()]


def _nodes(sections: Sections, node_ids: _Ids, flow_unit: str, name: str) -> pd.DataFrame:
    """The node table. A node's demand is its dry-weather flow."""
    kinds = [kind for section, kind in _NODE_SECTIONS.items() for _ in sections[section]]
    nodes = pd.DataFrame({"kind": kinds}, index=list(node_ids.values()))
    drawn = {node.upper(): at[-1] for node, at in inp_text.points(sections["COORDINATES"], name).items()}
    nodes[["x", "y"]] = np.array([drawn.get(node, (np.nan, np.nan)) for node in node_ids]).reshape(-1, 2)
    flows = {
        _node_at(line, 0, node_ids, name): number_at(line, _BASELINE, name) * FLOW_M3_S[flow_unit]
        for line in sections["DWF"]
        if len(line.words) > _CONSTITUENT and line.words[_CONSTITUENT].upper() == "FLOW"
    }
    nodes["demand_m3_s"] = [flows.get(node, 0.0) for node in nodes.index] if any(flows.values()) else np.nan
    return nodes


def _links(sections: Sections, link_ids: _Ids, node_ids: _Ids, name: str) -> pd.DataFrame:
    rows = [
        (_node_at(line, _FROM_NODE, node_ids, name), _node_at(line, _TO_NODE, node_ids, name), kind)
        for section, kind in _LINK_SECTIONS.items()
        for line in sections[section]
    ]
    return pd.DataFrame(rows, index=list(link_ids.values()), columns=["start_node", "end_node", "kind"])


def _lengths_m(conduits: list[Line], unit_m: float, name: str) -> list[float]:
    lengths_m = [number_at(line, _LENGTH, name) * unit_m for line in conduits]
    too_short = [line.number for line, length in zip(conduits, lengths_m, strict=True) if length <= 0]
    if too_short:
        raise InputError(
            f"{name}, line {listing(too_short)}: the conduit's length is zero or negative. Correct it."
        )
    return lengths_m


def _heights(cross_sections: list[Line], conduits: pd.Index, name: str) -> Vector:
    """The full height of each conduit, or NaN where its cross-section gives none."""
    by_link = {line.words[0].upper(): line for line in cross_sections if len(line.words) > _SHAPE}
    sized = {link: line for link, line in by_link.items() if _shape(line) not in _SHAPES_WITHOUT_HEIGHT}
    lines = [sized.get(conduit.upper()) for conduit in conduits]
    not_circular = sum(line is not None and _shape(line) not in _CIRCULAR_SHAPES for line in lines)
    if not_circular:
        notes.assume(f"{not_circular:,} conduits are not circular; their full height stands for a diameter.")
    return np.array([number_at(line, _FULL_HEIGHT, name) if line else np.nan for line in lines], dtype=float)


def _shape(cross_section: Line) -> str:
    return cross_section.words[_SHAPE].upper()


def _depths(sections: Sections, conduits: pd.DataFrame, name: str) -> pd.Series:
    """The mean depth of the manholes at each conduit's ends. A depth of 0 counts as not given."""
    manholes = [line for line in sections["JUNCTIONS"] + sections["STORAGE"] if len(line.words) > _MAX_DEPTH]
    depth = {line.words[0]: number_at(line, _MAX_DEPTH, name) or np.nan for line in manholes}
    at_ends = [conduits[end].map(depth).astype(float) for end in ("start_node", "end_node")]
    return pd.concat(at_ends, axis=1).mean(axis=1)
