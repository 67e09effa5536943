"""One damaged state as a WNTR model."""

import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from netres.core import notes
from netres.core.errors import InputError
from netres.damage.states import undamaged
from netres.network.epanet.toolkit import Option
from netres.network.facilities import list_facilities
from netres.network.model import Network
from netres.network.reading import read_network
from netres.performance import idle
from netres.performance.choosing import pressure_rules
from netres.performance.damage_table import read_damage
from netres.performance.hydraulics.cut_network import SMOOTH, CutNetwork, cut_network, orifice_diameter_m
from netres.performance.hydraulics.damage_rules import PRESSURE_EXPONENT
from netres.performance.settings import PerformanceSettings

_GPM, _PSI = 1, 0.0  # EPANET's codes
_ACCURACY, _TRIALS = 1e-5, 300
_LONGEST_STEM = 25  # of an id, to leave room for a suffix within EPANET's 31 characters
_OUTLET_M = 1e-3  # the length of the pipe that stands for an orifice


@notes.collect()  # so that no warning is shown twice
def to_wntr(network: Any, damage: Any, **performance: Any) -> Any:
    """A WaterNetworkModel of one damage state, set up for a single pressure-driven period.

    `damage` is as for `evaluate`, with one state. The other arguments are the keys of [performance].
    Damaged pipe P is cut at junctions P_a and, if broken, P_b, and its second half is P_2. WNTR's
    EPANET 2.2 lets emitters draw water in, so each orifice is a check valve into a reservoir.
    """
    network = network if isinstance(network, Network) else read_network(network)
    if network.hydraulics is None:
        raise InputError(f"{network.name}: it has no hydraulic model. Give an EPANET model.")
    labels, state = read_damage(damage, network)
    if len(labels) > 1:
        raise InputError(
            f"damage: it has {len(labels):,} states. Pass the rows of one, as damage[damage.state == …]."
        )
    state = state if len(state) else undamaged()
    settings = PerformanceSettings.parse(performance, "to_wntr", table="performance")
    idle.warn_for_wntr(settings, network)
    rules = pressure_rules(settings, network.hydraulics, settings.method or "pressure-driven")
    if rules.removes_negative:
        notes.warn("The WNTR model is the state before any junction with negative pressure is removed.")
    model = _undamaged_model(network)
    hydraulic = model.options.hydraulic
    hydraulic.demand_model, hydraulic.pressure_exponent = (
        "DDA" if rules.demand_driven else "PDA",
        PRESSURE_EXPONENT,
    )
    hydraulic.minimum_pressure, hydraulic.required_pressure = (
        rules.minimum_pressure_m,
        rules.required_pressure_m,
    )
    hydraulic.accuracy, hydraulic.trials = _ACCURACY, _TRIALS
    model.options.time.duration = 0
    model.options.time.pattern_start += round(3600 * rules.hour)
    cut = cut_network(network.hydraulics.start, state)
    for place, name in enumerate(network.pipes.index[state.pipe]):
        _cut_pipe(model, model.get_link(name), cut, place, bool(state.breaks[place]))
    for name, facility in list_facilities(network).iloc[np.flatnonzero(state.failed[0])].iterrows():
        for link in model.get_links_for_node(name) if facility["node"] >= 0 else [name]:
            _close(model, model.get_link(link))
    return model


def _undamaged_model(network: Network) -> Any:
    """Through a file that EPANET writes, which WNTR can read more often than the original."""
    import wntr

    assert network.hydraulics
    project = network.hydraulics.open()
    project.call("setflowunits", _GPM)  # so that four decimal places lose nothing
    project.call("setoption", Option.PRESSURE_UNITS, _PSI)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path = Path(folder, "model.inp")
        project.call("saveinpfile", str(path))
        path.write_text(_as_version_2_2(path.read_text("utf-8", "replace")), "utf-8")
        try:
            return wntr.network.WaterNetworkModel(str(path))
        except Exception as error:  # its reader raises whatever it meets
            raise InputError(
                f"{network.name}: WNTR cannot hold this model ({error}). Inspect it in EPANET 2.3."
            ) from None


def _as_version_2_2(text: str) -> str:
    """Without what WNTR's reader does not know and one period does not need."""
    text = re.sub(
        r"(?ms)^\[(LEAKAGE|RULES|REACTIONS|REPORT|ENERGY|SOURCES|QUALITY|MIXING|LABELS|BACKDROP)\].*?(?=^\[)",
        "",
        text,
    )
    text = re.sub(r"(?m)^ *(BACKFLOW ALLOWED|QUALITY |PRESSURE +PSI|.* DISABLED *$).*", "", text)
    return re.sub(r"(?m)[ \t]+(VOLUME|PUMP|EFFIC|HEADLOSS|GENERIC|VALVE)[ \t]*$", "", text)


def _cut_pipe(model: Any, pipe: Any, cut: CutNetwork, place: int, broken: bool) -> None:
    stem, end, first = (
        pipe.name if len(pipe.name) < _LONGEST_STEM else f"cut{place}",
        pipe.end_node,
        cut.orifice_of_cut[place],
    )
    middle = tuple(np.mean([pipe.start_node.coordinates, end.coordinates], axis=0).tolist())
    names = [f"{stem}_a", f"{stem}_b"][: 1 + broken]
    elevation, smooth = float(cut.orifice_elevation_m[first]), SMOOTH[model.options.hydraulic.headloss]
    for name in names:
        model.add_junction(name, elevation=elevation, coordinates=middle)
        model.add_reservoir(f"{name}_out", base_head=elevation, coordinates=middle)
        diameter = orifice_diameter_m(cut.orifice[first])
        model.add_pipe(f"{name}_out", name, f"{name}_out", _OUTLET_M, diameter, smooth, 1.0, check_valve=True)
    pipe.length, pipe.minor_loss, pipe.vertices = pipe.length / 2, pipe.minor_loss / 2, []
    pipe.end_node = model.get_node(names[0])
    model.add_pipe(
        f"{stem}_2", names[-1], end.name, pipe.length, pipe.diameter, pipe.roughness, pipe.minor_loss
    )


def _close(model: Any, link: Any) -> None:
    for name, control in list(model.controls()):
        if any(action.target()[0] is link for action in control.actions()):
            model.remove_control(name)
    link.initial_status = "Closed"
    if link.link_type == "Pipe":
        link.check_valve = False
    elif link.link_type == "Pump":
        link.speed_pattern_name = None
