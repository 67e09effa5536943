"""Networks from EPANET files and WNTR models. EPANET's own parser reads the hydraulics."""

import re
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from netres.core.errors import InputError, suggest
from netres.network.epanet.hydraulic_model import Period, read_model
from netres.network.epanet.toolkit import Count, LinkType, Project
from netres.network.model import Draft
from netres.network.readers import inp_text

# These options would have EPANET read or write files of the model's choosing.
_FILE_OPTIONS = re.compile(r"^[ \t]*(HYDR\w*[ \t]+(USE|SAVE)|FILE|MAP)\b.*$", re.IGNORECASE | re.MULTILINE)
_QUOTING_LINE = re.compile(r'^([^;"\n]*"[^;\n]*).*$', re.MULTILINE)
_NODE_KINDS = ("junction", "reservoir", "tank")  # in the order of NodeType


def library_path(name: str) -> Path:
    """A model that ships with WNTR, found without the two seconds that importing it takes."""
    spec = find_spec("wntr")
    assert spec is not None and spec.origin is not None
    known = {path.stem: path for path in (Path(spec.origin).parent / "library" / "networks").glob("*.inp")}
    if name not in known:
        raise InputError(f"wntr:{name}: WNTR has no such model. {suggest(name, sorted(known))}")
    return known[name]


def read_epanet(text: str, name: str) -> Draft:
    text = _QUOTING_LINE.sub(_padded, _without_file_options(text.replace("\x00", " ")))
    project = Project(text, name)
    model = read_model(project, name, text)
    node_ids = _ids(project, "getnodeid", Count.NODES)
    link_ids = _ids(project, "getlinkid", Count.LINKS)
    project.close()
    period = model.start
    _require_finite(period, name)

    sections = inp_text.sections(text, ("COORD", "VERTICES", "TAGS"))
    nodes = _nodes(period, node_ids, inp_text.points(sections["COORD"], name))
    links = pd.DataFrame(
        {"start_node": node_ids[period.start], "end_node": node_ids[period.end]}, index=link_ids
    )
    is_pipe = period.link_type <= LinkType.PIPE
    return Draft(
        name=name,
        pipes=links.assign(length_m=period.length_m, diameter_m=period.diameter_m)[is_pipe],
        nodes=nodes,
        other_links=links.assign(kind=np.where(period.link_type == LinkType.PUMP, "pump", "valve"))[~is_pipe],
        vertices=inp_text.points(sections["VERTICES"], name),
        tags=inp_text.link_tags(sections["TAGS"]),
        hydraulics=model,
        is_model=True,
    )


def _without_file_options(text: str) -> str:
    sections = re.split(r"(?m)^(?=[ \t]*\[)", text)
    return "".join(
        _FILE_OPTIONS.sub("", part) if re.match(r"\s*\[(OPTIONS|REPORT)", part, re.IGNORECASE) else part
        for part in sections
    )


def _padded(line: re.Match[str]) -> str:
    """EPANET miscounts the length of a quoted id, and then reads on past the line's end.

    Let it find spaces.
    """
    spaces = " " * sum(map(len, re.findall(r'"[^"]*"', line[1])))
    return f"{line[1]}{spaces};{spaces}"


def _ids(project: Project, function: str, what: Count) -> pd.Index:
    return pd.Index([project.get(function, index, out="s") for index in range(1, project.count(what) + 1)])


def _require_finite(period: Period, name: str) -> None:
    numbers = [period.elevation_m, period.demand_m3_s, period.length_m, period.diameter_m, period.roughness]
    if not all(np.isfinite(values).all() for values in numbers):
        raise InputError(
            f"{name}: an elevation, demand, length, diameter or roughness is not finite. Correct it."
        )


def _nodes(period: Period, ids: pd.Index, coordinates: dict[str, list[inp_text.Point]]) -> pd.DataFrame:
    """The node table. A node that is listed twice under [COORDINATES] takes its last point."""
    x, y = np.array([coordinates[node][-1] if node in coordinates else (np.nan, np.nan) for node in ids]).T
    kind = np.array(_NODE_KINDS)[period.node_type]
    return pd.DataFrame({"kind": kind, "demand_m3_s": period.demand_m3_s, "x": x, "y": y}, index=ids)
