"""One damaged state as a WNTR model."""

import re
import tempfile
import warnings
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import numpy as np
from shapely import LineString

from netres.core import notes
from netres.core.errors import InputError
from netres.core.streams import text_key
from netres.damage.states import undamaged
from netres.network.epanet.toolkit import Option
from netres.network.facilities import list_facilities
from netres.network.model import Network
from netres.network.reading import read_network
from netres.performance import idle
from netres.performance.choosing import pressure_rules
from netres.performance.damage_table import read_damage
from netres.performance.hydraulics.attachments import shared_pressures_m, taps, well_outfalls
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
    Damaged pipe P is cut at junctions P_a, P_b and so on, one for a leak and two for a break, and its further
    pieces are P_2, P_3 and so on. WNTR's EPANET 2.2 lets emitters draw water in, so each orifice is a check
    valve into a reservoir. A well W spills what it cannot deliver into W_out. EPANET has one required
    pressure for all junctions, so the demand of a junction J with its own is moved to J_tap.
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
    rules = pressure_rules(settings, network, settings.method or "pressure-driven")
    if rules.removes_negative:
        notes.warn("The WNTR model is the state before any junction with negative pressure is removed.")
    model = _undamaged_model(network)
    hydraulic = model.options.hydraulic
    hydraulic.demand_model, hydraulic.pressure_exponent = (
        "DDA" if rules.demand_driven else "PDA",
        PRESSURE_EXPONENT,
    )
    period = network.hydraulics.period(rules.hour)
    hydraulic.minimum_pressure, hydraulic.required_pressure = shared_pressures_m(period, rules)
    hydraulic.accuracy, hydraulic.trials = _ACCURACY, _TRIALS
    model.options.time.duration = 0
    model.options.time.pattern_start += round(3600 * rules.hour)
    cut = cut_network(period, state)
    for link in cut.cut_links.tolist():
        _cut_pipe(
            model, model.get_link(network.pipes.index[np.searchsorted(period.pipe_links, link)]), cut, link
        )
    for node, orifice, head_m in well_outfalls(period):
        _add_outfall(model, model.get_node(network.nodes.index[node]), orifice, head_m)
    for node, orifice, elevation_m in taps(period, rules):
        _add_tap(model, model.get_node(network.nodes.index[node]), orifice, elevation_m)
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


def _stem(name: str) -> str:
    return name if len(name) < _LONGEST_STEM else f"{text_key(name):x}"


def _letters(number: int) -> str:
    """a, b, … z, aa, ab, … from 0."""
    more, last = divmod(number, len(ascii_lowercase))
    return (_letters(more - 1) if more else "") + ascii_lowercase[last]


def _cut_pipe(model: Any, pipe: Any, cut: CutNetwork, link: int) -> None:
    stem, end, first_node = _stem(pipe.name), pipe.end_node, cut.model_nodes
    line = LineString([pipe.start_node.coordinates, *pipe.vertices, end.coordinates])
    names = {}
    for number, place in enumerate(np.flatnonzero(cut.orifice_link == link).tolist()):
        name = names[first_node + place] = f"{stem}_{_letters(number)}"
        elevation_m = float(cut.orifice_elevation_m[place])
        at = line.interpolate(cut.orifice_position[place], normalized=True)
        model.add_junction(name, elevation=elevation_m, coordinates=(at.x, at.y))
        _add_outfall(model, model.get_node(name), cut.orifice[place], elevation_m)
    length, minor_loss = pipe.length, pipe.minor_loss
    pieces = len(cut.share) - len(cut.piece_of) + np.flatnonzero(cut.piece_of == link)
    for number, piece in enumerate(pieces.tolist(), 2):
        ends, share = (names[cut.start[piece]], names.get(cut.end[piece], end.name)), float(cut.share[piece])
        model.add_pipe(
            f"{stem}_{number}", *ends, length * share, pipe.diameter, pipe.roughness, minor_loss * share
        )
    pipe.length, pipe.minor_loss = length * cut.share[link], minor_loss * cut.share[link]
    pipe.end_node, pipe.vertices = model.get_node(names[cut.end[link]]), []


def _add_orifice(model: Any, node: Any, name: str, orifice: float, check_valve: bool) -> None:
    diameter, smooth = orifice_diameter_m(orifice), SMOOTH[model.options.hydraulic.headloss]
    model.add_pipe(name, node.name, name, _OUTLET_M, diameter, smooth, 1.0, check_valve=check_valve)


def _add_outfall(model: Any, node: Any, orifice: float, head_m: float) -> None:
    name = f"{node.name if len(node.name) <= _LONGEST_STEM + 2 else _stem(node.name)}_out"
    model.add_reservoir(name, base_head=head_m, coordinates=node.coordinates)
    _add_orifice(model, node, name, orifice, check_valve=True)


def _add_tap(model: Any, node: Any, orifice: float, elevation_m: float) -> None:
    name = f"{_stem(node.name)}_tap"
    model.add_junction(name, elevation=float(elevation_m), coordinates=node.coordinates)
    demands = model.get_node(name).demand_timeseries_list
    demands.clear()
    for demand in node.demand_timeseries_list:
        demands.append((demand.base_value, demand.pattern_name, demand.category))
        demand.base_value = 0.0
    _add_orifice(model, node, name, orifice, check_valve=False)


def _close(model: Any, link: Any) -> None:
    for name, control in list(model.controls()):
        if any(action.target()[0] is link for action in control.actions()):
            model.remove_control(name)
    link.initial_status = "Closed"
    if link.link_type == "Pipe":
        link.check_valve = False
    elif link.link_type == "Pump":
        link.speed_pattern_name = None
