"""An EPANET model, and its state in one period as plain SI arrays."""

from dataclasses import dataclass

import numpy as np

from netres.core.arrays import Index, Mask, Matrix, Vector
from netres.io.units import FOOT_M
from netres.network.toolkit import Count, Link, LinkType, Node, NodeType, Option, Project, Time

CFS_M3_S = FOOT_M**3
_BELOW, _ABOVE, _TIMER = 0, 1, 2
_SETTING_UNITS = {LinkType.PRV: FOOT_M, LinkType.PSV: FOOT_M, LinkType.PBV: FOOT_M, LinkType.FCV: CFS_M3_S}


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
class Period:
    """The model at one instant, with patterns and the controls on time and tank level already applied.

    Nodes and links are in EPANET's order, counted from 0: junctions come first. A valve's setting is NaN
    when it is fixed open or closed. A pump's setting is its speed.
    """

    node_type: Index
    elevation_m: Vector
    source_head_m: Vector  # NaN at junctions
    demand_m3_s: Vector
    emitter: Vector  # flow in m³/s at 1 m of pressure
    emitter_exponent: float
    tank_full: Mask
    tank_empty: Mask
    link_type: Index
    start: Index
    end: Index
    length_m: Vector
    diameter_m: Vector
    roughness: Vector  # in metres for Darcy-Weisbach
    minor_loss: Vector
    is_open: Mask
    setting: Vector
    power_hp: Vector
    curves: dict[int, Matrix]  # by link: flow and head, or a PCV's percent open and percent flow
    controls: tuple[Control, ...]
    headloss: str
    viscosity_m2_s: float
    has_leakage: bool

    @property
    def pipe_links(self) -> Index:
        return np.flatnonzero(self.link_type <= LinkType.PIPE)

    @property
    def cut_elevation_m(self) -> Vector:
        """For each link, the mean elevation of its ends, leaving out an end that is a reservoir."""
        ends = np.array([self.start, self.end])
        counts = self.node_type[ends] != NodeType.RESERVOIR
        return np.average(self.elevation_m[ends], axis=0, weights=counts | ~counts.any(axis=0))


@dataclass(frozen=True)
class HydraulicModel:
    name: str
    text: str
    start: Period
    pressures_m: tuple[float, float] | None  # minimum and required, if the file is pressure-driven
    pressure_exponent: float
    rules: int

    def open(self, hour: float = 0.0) -> Project:
        return Project(self.text, self.name, hour)

    def period(self, hour: float) -> Period:
        return read_period(self.open(hour)) if hour else self.start


def read_model(project: Project, name: str, text: str) -> HydraulicModel:
    pressure_driven, minimum, required, exponent = project.get("getdemandmodel", out="iddd")
    pressures = (round(minimum * FOOT_M, 9), round(required * FOOT_M, 9)) if pressure_driven else None
    return HydraulicModel(name, text, read_period(project), pressures, exponent, project.count(Count.RULES))


def read_period(project: Project) -> Period:
    nodes, links = range(1, project.count(Count.NODES) + 1), range(1, project.count(Count.LINKS) + 1)
    node_type = np.array([project.get("getnodetype", node, out="i") for node in nodes])
    link_type = np.array([project.get("getlinktype", link, out="i") for link in links])
    start, end = np.array([project.get("getlinknodes", link, out="ii") for link in links]).T - 1
    is_open, setting, controls = _link_states(project, link_type, node_type)
    headloss = ("H-W", "D-W", "C-M")[int(project.option(Option.HEADLOSS))]
    exponent = project.option(Option.EMITTER_EXPONENT)
    level, tank = project.nodes(Node.TANK_LEVEL), node_type == NodeType.TANK

    # One trial makes EPANET apply its patterns to demands and reservoir heads.
    project.call("setoption", Option.TRIALS, 1.0)
    project.call("setoption", Option.UNBALANCED, -1.0)
    project.call("openH")
    project.solve()
    demand, head = project.nodes(Node.FULL_DEMAND), project.nodes(Node.HEAD)
    project.call("closeH")

    junction = node_type == NodeType.JUNCTION
    return Period(
        node_type=node_type,
        elevation_m=project.nodes(Node.ELEVATION) * FOOT_M,
        source_head_m=np.where(junction, np.nan, head * FOOT_M),
        demand_m3_s=np.where(junction, demand * CFS_M3_S, 0.0),
        emitter=project.nodes(Node.EMITTER) * CFS_M3_S * (project.psi_per_foot() / FOOT_M) ** exponent,
        emitter_exponent=exponent,
        tank_full=tank & (level >= project.nodes(Node.MAX_LEVEL)) & (project.nodes(Node.CAN_OVERFLOW) == 0),
        tank_empty=tank & (level <= project.nodes(Node.MIN_LEVEL)),
        link_type=link_type,
        start=start,
        end=end,
        length_m=np.round(project.links(Link.LENGTH) * FOOT_M, 10),
        diameter_m=np.round(project.links(Link.DIAMETER) * FOOT_M / 12, 12),
        roughness=project.links(Link.ROUGHNESS) * (FOOT_M / 1000 if headloss == "D-W" else 1),
        minor_loss=project.links(Link.MINOR_LOSS),
        is_open=is_open,
        setting=setting,
        power_hp=project.links(Link.POWER),
        curves=_curves(project),
        controls=controls,
        headloss=headloss,
        viscosity_m2_s=project.option(Option.VISCOSITY) * 1.1e-5 * FOOT_M**2,
        has_leakage=bool(project.links(Link.LEAK_AREA).any() or project.links(Link.LEAK_EXPANSION).any()),
    )


def _curves(project: Project) -> dict[int, Matrix]:
    curves = {}
    for kind in (Link.HEAD_CURVE, Link.GPV_CURVE, Link.PCV_CURVE):
        index = project.links(kind).astype(int)
        for link in np.flatnonzero(index):
            scale = (1, 1) if kind == Link.PCV_CURVE else (CFS_M3_S, FOOT_M)
            curves[int(link)] = project.curve(int(index[link])) * scale
    return curves


def _link_states(
    project: Project, link_type: Index, node_type: Index
) -> tuple[Mask, Vector, tuple[Control, ...]]:
    """Each link's status and setting as EPANET has them before its first trial, and the pressure controls."""
    status = project.links(Link.INITIAL_STATUS)
    unit = np.array([_SETTING_UNITS.get(kind, 1.0) for kind in link_type])
    is_open, setting = status > 0, project.links(Link.INITIAL_SETTING) * unit
    pump = link_type == LinkType.PUMP
    setting[~pump & (status != 2)] = np.nan

    period = project.get("gettimeparam", Time.PATTERN_START, out="l") // project.get(
        "gettimeparam", Time.PATTERN_STEP, out="l"
    )
    patterns = project.links(Link.PATTERN).astype(int)
    for link in np.flatnonzero(patterns):
        pattern = int(patterns[link])
        step = period % project.get("getpatternlen", pattern, out="i")
        setting[link] = project.get("getpatternvalue", pattern, step + 1)
        is_open[link] = setting[link] > 0

    clock = project.get("gettimeparam", Time.CLOCK_START, out="l") % 86400
    level, elevation = project.nodes(Node.TANK_LEVEL), project.nodes(Node.ELEVATION)
    on_pressure = []
    for index in range(1, project.count(Count.CONTROLS) + 1):
        if not project.get("getcontrolenabled", index, out="i"):
            continue
        kind, link, value, node, threshold = project.get("getcontrol", index, out="iidid")
        link, node = link - 1, node - 1
        as_status = abs(value) > 1e9
        opens = value > 0 if as_status or link_type[link] <= LinkType.PUMP else True
        value = np.nan if as_status else value * unit[link]
        if node >= 0 and node_type[node] == NodeType.JUNCTION:
            head_m = (elevation[node] + threshold) * FOOT_M
            on_pressure.append(Control(link, node, kind == _ABOVE, head_m, opens, value))
            continue
        if node < 0:
            acts = threshold == (0 if kind == _TIMER else clock)
        else:  # EPANET compares volumes, and a reservoir's is always 0
            reached = level[node] <= threshold if kind == _BELOW else level[node] >= threshold
            acts = reached or node_type[node] == NodeType.RESERVOIR
        if acts:
            is_open[link], setting[link] = opens, value
    return is_open & ~(pump & (setting == 0)), setting, tuple(on_pressure)
