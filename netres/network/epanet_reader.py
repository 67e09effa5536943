"""Networks from EPANET files and WNTR models. EPANET's own parser reads the hydraulics."""

import re
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netres.core.errors import InputError, suggest
from netres.network import inp_text
from netres.network.hydraulic_model import read_model
from netres.network.model import Draft
from netres.network.toolkit import Count, LinkType, Project

# These options would have EPANET read or write files of the model's choosing.
_FILE_OPTIONS = re.compile(r"^[ \t]*(HYDR\w*[ \t]+(USE|SAVE)|FILE|MAP)\b.*$", re.IGNORECASE | re.MULTILINE)


def library_path(name: str) -> Path:
    """A model that ships with WNTR, found without the two seconds that importing it takes."""
    spec = find_spec("wntr")
    assert spec is not None and spec.origin is not None
    known = {path.stem: path for path in (Path(spec.origin).parent / "library" / "networks").glob("*.inp")}
    if name not in known:
        raise InputError(f"wntr:{name}: WNTR has no such model. {suggest(name, sorted(known))}")
    return known[name]


def read_wntr(model: Any) -> Draft:
    import wntr

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.inp")
        wntr.network.write_inpfile(model, str(path))
        text = path.read_bytes().decode("utf-8", "replace").replace("\r\n", "\n")
    text = re.sub(r"^; (Filename|WNTR|Created): .*\n", "", text, flags=re.MULTILINE)
    return read_epanet(text, Path(model.name).name if model.name else "the WNTR model")


def read_epanet(text: str, name: str) -> Draft:
    text = "".join(
        _FILE_OPTIONS.sub("", part) if re.match(r"\s*\[(OPTIONS|REPORT)", part, re.IGNORECASE) else part
        for part in re.split(r"(?m)^(?=[ \t]*\[)", text.replace("\x00", " "))
    )
    project = Project(text, name)
    model = read_model(project, name, text)
    period = model.start
    node_ids = pd.Index([project.get("getnodeid", i + 1, out="s") for i in range(project.count(Count.NODES))])
    link_ids = pd.Index([project.get("getlinkid", i + 1, out="s") for i in range(project.count(Count.LINKS))])
    project.close()
    numbers = [period.elevation_m, period.demand_m3_s, period.length_m, period.diameter_m, period.roughness]
    if not all(np.isfinite(values).all() for values in numbers):
        raise InputError(
            f"{name}: an elevation, demand, length, diameter or roughness is not finite. Correct it."
        )

    sections = inp_text.sections(text)
    drawn = inp_text.points(sections["COORDINATES"], name)
    x, y = np.array([drawn.get(node, [(np.nan, np.nan)])[-1] for node in node_ids]).T
    kind = np.array(["junction", "reservoir", "tank"])[period.node_type]
    links = pd.DataFrame(
        {"start_node": node_ids[period.start], "end_node": node_ids[period.end]}, index=link_ids
    )
    is_pipe = period.link_type <= LinkType.PIPE
    return Draft(
        name=name,
        pipes=links.assign(length_m=period.length_m, diameter_m=period.diameter_m)[is_pipe],
        nodes=pd.DataFrame({"kind": kind, "demand_m3_s": period.demand_m3_s, "x": x, "y": y}, index=node_ids),
        other_links=links.assign(kind=np.where(period.link_type == LinkType.PUMP, "pump", "valve"))[~is_pipe],
        closed=~period.is_open[is_pipe],
        vertices=inp_text.points(sections["VERTICES"], name),
        tags=inp_text.link_tags(sections["TAGS"]),
        hydraulics=model,
    )
