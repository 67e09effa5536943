"""Sewer networks from SWMM files: layout, sizes, levels and loads."""

import re
from collections import Counter
from typing import TypeVar

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.errors import InputError, listing
from netres.io.units import FLOW_M3_S, FOOT_M
from netres.network.model import Draft
from netres.network.readers import inp_text
from netres.network.readers.inp_text import Line, Sections, keyword, number_at, word_at
from netres.network.readers.swmm.loads import steady_loads
from netres.network.readers.swmm.shapes import Section, read_section

_FLOW_UNITS = {"CFS": "cfs", "GPM": "gpm", "MGD": "mgd", "CMS": "m3/s", "LPS": "L/s", "MLD": "ML/d"}
_US_FLOW_UNITS = ("cfs", "gpm", "mgd")  # with these, lengths are in feet
# SWMM knows a section by these first letters.
_NODE_SECTIONS = {"JUNC": "junction", "DIVIDER": "junction", "STORAGE": "storage", "OUTFALL": "outfall"}
_LINK_SECTIONS = {"CONDUIT": "pipe", "PUMP": "pump", "ORIFICE": "valve", "WEIR": "valve", "OUTLET": "valve"}
_SECTIONS = (
    *_NODE_SECTIONS,
    *_LINK_SECTIONS,
    "OPTION",
    "XSECT",
    "LOSS",
    "DWF",
    "INFLOW",
    "PATTERN",
    "TIMESERIES",
    "POLLUT",
    "FILE",
    "COORDINATE",
    "VERTICES",
    "TAG",
)
_OWN_SECTION = re.compile(r"^[ \t]*\[(CONDUIT|OUTFALL|XSECT|SUBCATCH)", re.IGNORECASE | re.MULTILINE)

# The position of each item on its line.
_INVERT, _MAX_DEPTH = 1, 2  # of a node
_FROM_NODE, _TO_NODE = 1, 2  # of any link
_LENGTH, _END_OFFSET = 3, 6  # of a conduit
_START_OFFSET = {
    "CONDUIT": 5,
    "PUMP": 5,
    "ORIFICE": 4,
    "WEIR": 4,
    "OUTLET": 3,
}  # a pump's is its start-up depth
_FLAP_GATE = {"LOSS": 4, "ORIFICE": 6, "WEIR": 6}
_PUMP_STATUS = 4
_DIVERTED_LINK = 2  # of a divider
_DIVERSION_M = 0.1  # how far a divider's diverted link counts as raised, since only excess flow takes it

_Ids = dict[str, str]  # ids as they were defined, by their upper case, since SWMM ignores case
_Value = TypeVar("_Value")


def is_swmm(text: str) -> bool:
    """SWMM and EPANET files both end in .inp, but only SWMM has these sections."""
    return _OWN_SECTION.search(text) is not None


def read_swmm(text: str, name: str) -> Draft:
    sections = inp_text.sections(text, _SECTIONS)
    flow_unit = _flow_unit(sections, name)
    unit_m = FOOT_M if flow_unit in _US_FLOW_UNITS else 1.0
    node_ids = _ids(sections, _NODE_SECTIONS, name)
    link_ids = _ids(sections, _LINK_SECTIONS, name)
    nodes = _nodes(sections, node_ids, flow_unit, name)
    links = _links(sections, link_ids, node_ids, unit_m, name)
    conduits = _conduits(sections, links[links["kind"] == "pipe"], unit_m, name)
    is_pipe = conduits["kind"] == "pipe"
    return Draft(
        name=name,
        pipes=conduits[is_pipe].drop(columns="kind"),
        nodes=nodes,
        other_links=pd.concat([links[links["kind"] != "pipe"], conduits.loc[~is_pipe, links.columns]]),
        vertices=_by_defined_id(inp_text.points(sections["VERTICES"], name), link_ids),
        tags=_by_defined_id(inp_text.link_tags(sections["TAG"]), link_ids),
        directed=True,
        is_model=True,
    )


def _option(sections: Sections, key: str) -> str | None:
    return next(
        (word_at(line, 1) for line in reversed(sections["OPTION"]) if keyword(line.words[0], [key])), None
    )


def _flow_unit(sections: Sections, name: str) -> str:
    stated = _option(sections, "FLOW_UNITS")
    if stated is None:
        notes.assume(f"{name} has no FLOW_UNITS, so it is in CFS and feet, as SWMM takes it.")
        return _FLOW_UNITS["CFS"]
    if (unit := keyword(stated, _FLOW_UNITS)) is None:
        raise InputError(f"{name}: FLOW_UNITS {stated} is unknown. Use {listing(_FLOW_UNITS)}.")
    return _FLOW_UNITS[unit]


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
    word = word_at(line, position)
    if word.upper() not in node_ids:
        raise InputError(
            f"{name}, line {line.number}: there is no node '{word}'. Add it, or correct the name."
        )
    return node_ids[word.upper()]


def _nodes(sections: Sections, node_ids: _Ids, flow_unit: str, name: str) -> pd.DataFrame:
    """The node table. A node's demand is its steady load."""
    kinds = [kind for section, kind in _NODE_SECTIONS.items() for _ in sections[section]]
    nodes = pd.DataFrame({"kind": kinds}, index=list(node_ids.values()))
    drawn = {node.upper(): at[-1] for node, at in inp_text.points(sections["COORDINATE"], name).items()}
    nodes[["x", "y"]] = np.array([drawn.get(node, (np.nan, np.nan)) for node in node_ids]).reshape(-1, 2)
    loads = steady_loads(sections, lambda line: _node_at(line, 0, node_ids, name), name)
    flows = [loads.get(node, 0.0) * FLOW_M3_S[flow_unit] for node in nodes.index]
    return nodes.assign(demand_m3_s=flows if any(flows) else np.nan)


def _links(sections: Sections, link_ids: _Ids, node_ids: _Ids, unit_m: float, name: str) -> pd.DataFrame:
    """With each link's levels at its start and its end, in metres, and whether it is one-way."""
    invert = {
        line.words[0]: number_at(line, _INVERT, name, 0) for s in _NODE_SECTIONS for line in sections[s]
    }
    by_elevation = keyword(_option(sections, "LINK_OFFSETS") or "", ["ELEVATION"]) is not None
    diverted = {word_at(line, _DIVERTED_LINK).upper() for line in sections["DIVIDER"]}
    gated = {
        line.words[0].upper()
        for section, position in _FLAP_GATE.items()
        for line in sections[section]
        if keyword(word_at(line, position), ["YES"])
    }

    def level_m(line: Line, position: int, node: str, is_depth: bool) -> float:
        offset = number_at(line, position, name, -np.inf)
        return unit_m * max(invert[node], offset + invert[node] * is_depth)

    rows = []
    for section, kind in _LINK_SECTIONS.items():
        for line in sections[section]:
            start, end = (_node_at(line, position, node_ids, name) for position in (_FROM_NODE, _TO_NODE))
            key = line.words[0].upper()
            high = level_m(line, _START_OFFSET[section], start, kind == "pump" or not by_elevation)
            low = level_m(line, _END_OFFSET, end, not by_elevation) if kind == "pipe" else np.nan
            one_way = key in gated or section in ("PUMP", "OUTLET")
            rows.append((start, end, kind, high + _DIVERSION_M * (key in diverted), low, one_way))
    columns = ["start_node", "end_node", "kind", "start_invert", "end_invert", "one_way"]
    return _with_standby_pumps_last(
        pd.DataFrame(rows, index=list(link_ids.values()), columns=columns), sections
    )


def _with_standby_pumps_last(links: pd.DataFrame, sections: Sections) -> pd.DataFrame:
    """A pump that is off, and that no depth starts, runs after the others of its wet well."""
    idle = [
        line.words[0]
        for line in sections["PUMP"]
        if keyword(word_at(line, _PUMP_STATUS), ["OFF"])
        and not word_at(line, _START_OFFSET["PUMP"]).strip("0.")
    ]
    last = links["start_invert"].where(links["kind"] == "pump").groupby(links["start_node"]).transform("max")
    return links.assign(start_invert=links["start_invert"].mask(links.index.isin(idle), last + _DIVERSION_M))


def _conduits(sections: Sections, links: pd.DataFrame, unit_m: float, name: str) -> pd.DataFrame:
    """With their sizes. Those that are not buried pipes get another `kind`."""
    lines = {line.words[0].upper(): line for line in sections["XSECT"]}
    found = [
        read_section(lines[key], unit_m, name) if key in lines else Section()
        for key in map(str.upper, links.index)
    ]
    shapes = pd.DataFrame(found, index=links.index, columns=Section._fields)
    is_pipe = (shapes["kind"] == "pipe").to_numpy()
    for kind, words in (("connector", "dummy links"), ("channel", "open channels")):
        if len(ids := links.index[shapes["kind"] == kind]):
            notes.assume(
                f"{len(ids):,} conduits are {words} ({listing(ids)}). They carry flow, and are not damaged."
            )
    if len(links) and not is_pipe.any():
        raise InputError(
            f"{name}: there are no pipes to damage, since its conduits ({listing(links.index)}) are all "
            "dummy links or open channels. Check that it is the right file."
        )
    if not_round := int(np.sum(~shapes["is_round"].to_numpy(dtype=bool))):
        notes.assume(f"{not_round:,} conduits are not circular; their full height stands for a diameter.")
    length_m = np.array([number_at(line, _LENGTH, name) * unit_m for line in sections["CONDUIT"]])
    if too_short := [sections["CONDUIT"][row].number for row in np.flatnonzero(is_pipe & (length_m <= 0))]:
        raise InputError(
            f"{name}, line {listing(too_short)}: the conduit's length is zero or negative. Correct it."
        )
    sizes = {
        "length_m": length_m,
        "diameter_m": shapes["height_m"],
        "depth_m": _depths(sections, links, name) * unit_m,
    }
    return links.assign(kind=shapes["kind"], barrels=shapes["barrels"], **sizes)


def _depths(sections: Sections, conduits: pd.DataFrame, name: str) -> pd.Series:
    """The mean depth of the manholes at each conduit's ends. A depth of 0 counts as not given."""
    manholes = [line for line in sections["JUNC"] + sections["STORAGE"] if len(line.words) > _MAX_DEPTH]
    depth = {line.words[0]: number_at(line, _MAX_DEPTH, name) or np.nan for line in manholes}
    at_ends = [conduits[end].map(depth).astype(float) for end in ("start_node", "end_node")]
    return pd.concat(at_ends, axis=1).mean(axis=1)
