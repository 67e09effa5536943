"""Networks from WNTR models, with what WNTR knows and an EPANET file cannot hold."""

import copy
import re
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.errors import listing
from netres.io.units import GRAVITY
from netres.network.model import Draft
from netres.network.readers.epanet import read_epanet

_ORIFICE_EXPONENT = 0.5


def read_wntr(model: Any) -> Draft:
    """A WaterNetworkModel, by way of the file that WNTR writes for it."""
    import wntr

    name = Path(model.name).name if model.name else "the WNTR model"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.inp")
        wntr.network.write_inpfile(_with_leaks_as_emitters(model, name), str(path))
        text = path.read_bytes().decode("utf-8", "replace").replace("\r\n", "\n")
    draft = read_epanet(re.sub(r"^; (Filename|WNTR|Created): .*\n", "", text, flags=re.MULTILINE), name)
    return replace(draft, nodes=draft.nodes.join(_own_pressures(model, name)))


def _own_pressures(model: Any, name: str) -> pd.DataFrame:
    junctions = dict(model.junctions())
    if other := [n for n, j in junctions.items() if j.pressure_exponent not in (None, _ORIFICE_EXPONENT)]:
        notes.warn(
            f"{name}: junctions {listing(other)} have a pressure exponent of their own, but 0.5 is used."
        )
    own = {n: (j.minimum_pressure, j.required_pressure) for n, j in junctions.items()}
    table = pd.DataFrame(own.values(), list(own), ["minimum_pressure_m", "required_pressure_m"], dtype=float)
    return table.dropna(axis=1, how="all")


def _leak_controls(model: Any) -> dict[str, Any]:
    """WNTR starts and stops each leak by a control."""
    return {
        name: control
        for name, control in model.controls()
        if any(action.target()[1] == "leak_status" for action in control.actions())
    }


def _leaks_at_start(model: Any, node: Any) -> bool:
    """Whether the last control to act on the node's leak at time 0 turns it on."""
    running = bool(node.leak_status)
    for control in _leak_controls(model).values():
        for action in control.actions():
            if action.target()[0] is node and getattr(control.condition, "_threshold", None) == 0:
                running = bool(action._value)
    return running


def _with_leaks_as_emitters(model: Any, name: str) -> Any:
    """The model, or a copy in which each junction's leak is an emitter with the same law."""
    if not any(getattr(node, "leak_area", 0) for _, node in model.nodes()):
        return model
    model, left_out = copy.deepcopy(model), []
    options = model.options.hydraulic
    if not any(junction.emitter_coefficient for _, junction in model.junctions()):
        options.emitter_exponent = _ORIFICE_EXPONENT
    for node_name, node in model.nodes():
        if not getattr(node, "leak_area", 0):
            continue
        is_usable = node.node_type == "Junction" and options.emitter_exponent == _ORIFICE_EXPONENT
        if is_usable and _leaks_at_start(model, node):
            orifice = node.leak_discharge_coeff * node.leak_area * np.sqrt(2 * GRAVITY)
            node.emitter_coefficient = (node.emitter_coefficient or 0.0) + orifice
        else:
            left_out.append(node_name)
    for control in _leak_controls(model):
        model.remove_control(control)
    if left_out:
        notes.warn(
            f"{name}: the leaks at {listing(left_out)} are left out. A leak is used only if it is at a "
            "junction, runs from time 0, and any emitters have an exponent of 0.5."
        )
    return model
