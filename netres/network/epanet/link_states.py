"""Which links are open, and at what settings, when EPANET starts to solve a period."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from netres.core.arrays import Index, Mask, Vector
from netres.io.units import FLOW_M3_S, FOOT_M
from netres.network.epanet.toolkit import ControlType, Count, Link, LinkType, Node, NodeType, Project, Time

SETTING_TO_SI = {
    LinkType.PRV: FOOT_M,
    LinkType.PSV: FOOT_M,
    LinkType.PBV: FOOT_M,
    LinkType.FCV: FLOW_M3_S["cfs"],
}
_ACTIVE = 2  # the EN_INITSTATUS of a valve that follows its setting; 0 is closed and 1 is open
# A control that only opens or closes its link has the setting EN_SET_OPEN (1e10) or EN_SET_CLOSED (-1e10).
_LARGEST_REAL_SETTING = 1e9
_SECONDS_PER_DAY = 86400


@dataclass(frozen=True)
class Control:
    """A control on a junction's pressure, the one kind that damage can set off within a period."""

    link: int
    node: int
    above: bool
    head_m: float
    opens: bool
    setting: float


@dataclass(frozen=True)
class LinkStates:
    """Each link's status and setting, and the controls that may yet change them."""

    is_open: Mask
    setting: Vector
    pressure_controls: tuple[Control, ...]


@dataclass(frozen=True)
class SimpleControl:
    """A line of the [CONTROLS] section, with links and nodes counted from 0."""

    trigger: int  # a ControlType
    link: int
    node: int  # -1 for a control on time
    threshold: float  # a level or pressure in feet, or a time in seconds
    opens: bool
    setting: float  # in SI; NaN if the control only opens or closes the link


def read_link_states(project: Project, link_type: Index, node_type: Index) -> LinkStates:
    """The states before EPANET's first trial: the file's, changed by speed patterns and then by controls."""
    to_si = np.array([SETTING_TO_SI.get(kind, 1.0) for kind in link_type])
    is_pump = link_type == LinkType.PUMP
    status = project.links(Link.INITIAL_STATUS)
    is_open = status > 0
    setting = np.where(is_pump | (status == _ACTIVE), project.links(Link.INITIAL_SETTING) * to_si, np.nan)

    for link, speed in _pattern_speeds(project).items():
        is_open[link] = speed > 0
        setting[link] = speed

    clock_s = project.seconds(Time.CLOCK_START) % _SECONDS_PER_DAY
    level_ft = project.nodes(Node.TANK_LEVEL)
    elevation_ft = project.nodes(Node.ELEVATION)
    pressure_controls = []
    for control in enabled_controls(project, link_type):
        if control.node >= 0 and node_type[control.node] == NodeType.JUNCTION:
            pressure_controls.append(_pressure_control(control, elevation_ft[control.node]))
        elif _acts_at_start(control, clock_s, level_ft, node_type):
            is_open[control.link] = control.opens
            setting[control.link] = control.setting

    is_stopped_pump = is_pump & (setting == 0)
    return LinkStates(is_open & ~is_stopped_pump, setting, tuple(pressure_controls))


def _pattern_speeds(project: Project) -> dict[int, float]:
    """By link, the speed in this period of each pump that follows a pattern."""
    period = project.seconds(Time.PATTERN_START) // project.seconds(Time.PATTERN_STEP)
    patterns = project.links(Link.PATTERN).astype(int)
    speeds = {}
    for link in np.flatnonzero(patterns):
        pattern = int(patterns[link])
        step = period % project.get("getpatternlen", pattern, out="i")
        speeds[int(link)] = project.get("getpatternvalue", pattern, step + 1)
    return speeds


def enabled_controls(project: Project, link_type: Index) -> Iterator[SimpleControl]:
    for index in range(1, project.count(Count.CONTROLS) + 1):
        if not project.get("getcontrolenabled", index, out="i"):
            continue
        trigger, link_index, value, node_index, threshold = project.get("getcontrol", index, out="iidid")
        link = link_index - 1
        if abs(value) > _LARGEST_REAL_SETTING:
            opens = value > 0
            setting = np.nan
        else:
            is_valve = bool(link_type[link] > LinkType.PUMP)
            opens = is_valve or value > 0
            setting = value * SETTING_TO_SI.get(link_type[link], 1.0)
        yield SimpleControl(trigger, link, node_index - 1, threshold, opens, setting)


def _pressure_control(control: SimpleControl, elevation_ft: float) -> Control:
    return Control(
        link=control.link,
        node=control.node,
        above=control.trigger == ControlType.HIGH_LEVEL,
        head_m=(elevation_ft + control.threshold) * FOOT_M,
        opens=control.opens,
        setting=control.setting,
    )


def _acts_at_start(control: SimpleControl, clock_s: int, level_ft: Vector, node_type: Index) -> bool:
    """Whether a control on time or on a tank's level is set off as the simulation starts."""
    if control.node < 0:
        now_s = 0 if control.trigger == ControlType.TIMER else clock_s
        return control.threshold == now_s
    if node_type[control.node] == NodeType.RESERVOIR:
        return True  # EPANET compares volumes, and a reservoir's is always 0
    if control.trigger == ControlType.LOW_LEVEL:
        return level_ft[control.node] <= control.threshold
    return level_ft[control.node] >= control.threshold
