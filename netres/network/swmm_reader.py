"""Sewer networks from SWMM files: layout, sizes and dry-weather flows. SWMM itself is not run."""

from collections import Counter

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.errors import InputError, listing
from netres.io.units import FLOW_M3_S, FOOT_M
from netres.network import inp_text
from netres.network.inp_text import Line, number_at
from netres.network.model import Draft

_FLOW_UNITS = {"CFS": "cfs", "GPM": "gpm", "MGD": "mgd", "CMS": "m3/s", "LPS": "L/s", "MLD": "ML/d"}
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


def read_swmm(text: str, name: str) -> Draft:
    sections = inp_text.sections(text)
    options = {words[0].upper(): words[-1].upper() for _, words in sections["OPTIONS"]}
    if "FLOW_UNITS" not in options:
        notes.assume(f"{name} has no FLOW_UNITS, so it is in CFS and feet, as SWMM takes it.")
    flow_unit = _FLOW_UNITS.get(options.get("FLOW_UNITS", "CFS"))
    if flow_unit is None:
        raise InputError(
            f"{name}: FLOW_UNITS {options['FLOW_UNITS']} is unknown. Use {listing(_FLOW_UNITS)}."
        )
    metres = FOOT_M if flow_unit in ("cfs", "gpm", "mgd") else 1.0

    node_lines = [(line, kind) for section, kind in _NODE_SECTIONS.items() for line in sections[section]]
    link_lines = [(line, kind) for section, kind in _LINK_SECTIONS.items() for line in sections[section]]
    node_named, link_named = _names(node_lines, name), _names(link_lines, name)

    def node_at(line: Line, place: int) -> str:
        word = line[1][place] if place < len(line[1]) else ""
        if word.upper() not in node_named:
            raise InputError(
                f"{name}, line {line[0]}: there is no node '{word}'. Add it, or correct the name."
            )
        return node_named[word.upper()]

    nodes = pd.DataFrame({"kind": [kind for _, kind in node_lines]}, index=list(node_named.values()))
    drawn = {node.upper(): at[-1] for node, at in inp_text.points(sections["COORDINATES"], name).items()}
    nodes[["x", "y"]] = np.array([drawn.get(node, (np.nan, np.nan)) for node in node_named]).reshape(-1, 2)
    flows = {
        node_at(line, 0): number_at(line, 2, name) * FLOW_M3_S[flow_unit]
        for line in sections["DWF"]
        if [word.upper() for word in line[1][1:2]] == ["FLOW"]
    }
    nodes["demand_m3_s"] = [flows.get(node, 0.0) for node in nodes.index] if any(flows.values()) else np.nan

    links = pd.DataFrame(
        [(node_at(line, 1), node_at(line, 2), kind) for line, kind in link_lines],
        index=list(link_named.values()),
        columns=["start_node", "end_node", "kind"],
    )
    pipes = links[links["kind"] == "pipe"].drop(columns="kind")
    pipes["length_m"] = [number_at(line, 3, name) * metres for line in sections["CONDUITS"]]
    if short := [
        line[0] for line, length in zip(sections["CONDUITS"], pipes["length_m"], strict=True) if length <= 0
    ]:
        raise InputError(
            f"{name}, line {listing(short)}: the conduit's length is zero or negative. Correct it."
        )
    pipes["diameter_m"] = _heights(sections["XSECTIONS"], pipes.index, name) * metres
    pipes["depth_m"] = _depths(sections, pipes, name) * metres

    def by_pipe(values: dict) -> dict:
        return {link_named.get(link.upper(), link): value for link, value in values.items()}

    return Draft(
        name=name,
        pipes=pipes,
        nodes=nodes,
        other_links=links[links["kind"] != "pipe"],
        vertices=by_pipe(inp_text.points(sections["VERTICES"], name)),
        tags=by_pipe(inp_text.link_tags(sections["TAGS"])),
        directed=True,
    )


def _names(lines: list[tuple[Line, str]], name: str) -> dict[str, str]:
    """Names by their upper case, since SWMM ignores case."""
    counts = Counter(words[0].upper() for (_, words), _ in lines)
    if repeated := [
        f"{number} ('{words[0]}')" for (number, words), _ in lines if counts[words[0].upper()] > 1
    ]:
        raise InputError(f"{name}, lines {listing(repeated)}: duplicate ids. Give each its own name.")
    return {words[0].upper(): words[0] for (_, words), _ in lines}


def _heights(lines: list[Line], pipes: pd.Index, name: str) -> np.ndarray:
    shapes = {line[1][0].upper(): line for line in lines if len(line[1]) > 1}
    own = [shapes.get(pipe.upper()) for pipe in pipes]
    sized = [
        line if line and line[1][1].upper() not in ("IRREGULAR", "STREET", "DUMMY") else None for line in own
    ]
    if other := sum(
        line is not None and line[1][1].upper() not in ("CIRCULAR", "FORCE_MAIN") for line in sized
    ):
        notes.assume(f"{other:,} conduits are not circular; their full height stands for a diameter.")
    return np.array([number_at(line, 2, name) if line else np.nan for line in sized], dtype=float)


def _depths(sections: dict[str, list[Line]], pipes: pd.DataFrame, name: str) -> pd.Series:
    """The mean depth of the manholes at each conduit's ends."""
    lines = [line for line in sections["JUNCTIONS"] + sections["STORAGE"] if len(line[1]) > 2]
    depth = {line[1][0]: number_at(line, 2, name) or np.nan for line in lines}
    return pd.concat(
        [pipes[end].map(depth).astype(float) for end in ("start_node", "end_node")], axis=1
    ).mean(axis=1)
