"""An EPANET model, and its state in one period as plain SI arrays."""

from dataclasses import dataclass

import numpy as np

from netres.core.arrays import Index, Mask, Matrix, Vector
from netres.io.units import FOOT_M
from netres.network.epanet.link_states import Control, read_link_states
from netres.network.epanet.toolkit import Count, Link, LinkType, Node, NodeType, Option, Project

CFS_M3_S = FOOT_M**3
_INCHES_PER_FOOT = 12
_MILLIFOOT_M = FOOT_M / 1000  # the US unit of Darcy-Weisbach roughness
_WATER_VISCOSITY_FT2_S = 1.1e-5  # VISCOS in EPANET's types.h; a model states its own as a multiple
_HEADLOSS_FORMULAS = ("H-W", "D-W", "C-M")  # in the order of EN_HeadLossType
_STOP_IF_UNBALANCED = -1.0  # the value of EN_UNBALANCED that allows no extra trials
# Rounding to these places removes the error of converting a metric file to feet and back.
_PRESSURE_DECIMALS = 9
_LENGTH_DECIMALS = 10
_DIAMETER_DECIMALS = 12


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
    def graph_links(self) -> Index:
        """The links in the order of a network's graph: the pipes, then the pumps and valves."""
        return np.argsort(self.link_type > LinkType.PIPE, kind="stable")

    @property
    def wells(self) -> Index:
        """The junctions with a negative demand."""
        return np.flatnonzero(self.demand_m3_s < 0)

    @property
    def supplies(self) -> Mask:
        """Whether each node is a reservoir, a tank or a well."""
        return (self.node_type != NodeType.JUNCTION) | (self.demand_m3_s < 0)

    @property
    def end_elevations_m(self) -> Matrix:
        """Of each link's start and end. A reservoir has only a water level, so the other end's is used."""
        ends = np.array([self.start, self.end])
        is_reservoir = self.node_type[ends] == NodeType.RESERVOIR
        return self.elevation_m[np.where(is_reservoir & ~is_reservoir[::-1], ends[::-1], ends)]


@dataclass(frozen=True)
class HydraulicModel:
    """The text of an EPANET file, with its first period and its demand model already read."""

    name: str
    text: str
    start: Period
    pressures_m: tuple[float, float] | None  # minimum and required, if the file is pressure-driven
    pressure_exponent: float
    rules: int  # how many rule-based controls it has

    def open(self, hour: float = 0.0) -> Project:
        return Project(self.text, self.name, hour)

    def period(self, hour: float) -> Period:
        return read_period(self.open(hour)) if hour else self.start


def read_model(project: Project, name: str, text: str) -> HydraulicModel:
    pressure_driven, minimum, required, exponent = project.get("getdemandmodel", out="iddd")
    pressures_m = None
    if pressure_driven:
        pressures_m = (
            round(minimum * FOOT_M, _PRESSURE_DECIMALS),
            round(required * FOOT_M, _PRESSURE_DECIMALS),
        )
    return HydraulicModel(name, text, read_period(project), pressures_m, exponent, project.count(Count.RULES))


def read_period(project: Project) -> Period:
    """The period that a freshly opened project starts in. The project is left unfit for solving."""
    node_type, link_type, start, end = _layout(project)
    states = read_link_states(project, link_type, node_type)
    headloss = _HEADLOSS_FORMULAS[int(project.option(Option.HEADLOSS))]
    exponent = project.option(Option.EMITTER_EXPONENT)
    tank_full, tank_empty = _full_and_empty_tanks(project, node_type)
    demand_cfs, head_ft = _patterned_demands_and_heads(project)
    is_junction = node_type == NodeType.JUNCTION
    return Period(
        node_type=node_type,
        elevation_m=project.nodes(Node.ELEVATION) * FOOT_M,
        source_head_m=np.where(is_junction, np.nan, head_ft * FOOT_M),
        demand_m3_s=np.where(is_junction, demand_cfs * CFS_M3_S, 0.0),
        emitter=project.nodes(Node.EMITTER) * CFS_M3_S * (project.psi_per_foot() / FOOT_M) ** exponent,
        emitter_exponent=exponent,
        tank_full=tank_full,
        tank_empty=tank_empty,
        link_type=link_type,
        start=start,
        end=end,
        length_m=np.round(project.links(Link.LENGTH) * FOOT_M, _LENGTH_DECIMALS),
        diameter_m=np.round(project.links(Link.DIAMETER) * FOOT_M / _INCHES_PER_FOOT, _DIAMETER_DECIMALS),
        roughness=project.links(Link.ROUGHNESS) * (_MILLIFOOT_M if headloss == "D-W" else 1),
        minor_loss=project.links(Link.MINOR_LOSS),
        is_open=states.is_open,
        setting=states.setting,
        power_hp=project.links(Link.POWER),
        curves=_curves(project),
        controls=states.pressure_controls,
        headloss=headloss,
        viscosity_m2_s=project.option(Option.VISCOSITY) * _WATER_VISCOSITY_FT2_S * FOOT_M**2,
        has_leakage=bool(project.links(Link.LEAK_AREA).any() or project.links(Link.LEAK_EXPANSION).any()),
    )


def _layout(project: Project) -> tuple[Index, Index, Index, Index]:
    """The type of each node, and the type, start node and end node of each link."""
    nodes = range(1, project.count(Count.NODES) + 1)
    links = range(1, project.count(Count.LINKS) + 1)
    node_type = np.array([project.get("getnodetype", node, out="i") for node in nodes])
    link_type = np.array([project.get("getlinktype", link, out="i") for link in links])
    start, end = np.array([project.get("getlinknodes", link, out="ii") for link in links]).T - 1
    return node_type, link_type, start, end


def _full_and_empty_tanks(project: Project, node_type: Index) -> tuple[Mask, Mask]:
    """The tanks that can take no more water, and those that can give no more."""
    is_tank = node_type == NodeType.TANK
    level = project.nodes(Node.TANK_LEVEL)
    full = is_tank & (level >= project.nodes(Node.MAX_LEVEL)) & (project.nodes(Node.CAN_OVERFLOW) == 0)
    empty = is_tank & (level <= project.nodes(Node.MIN_LEVEL))
    return full, empty


def _patterned_demands_and_heads(project: Project) -> tuple[Vector, Vector]:
    """Run one trial, which makes EPANET apply its patterns to demands and reservoir heads."""
    project.call("setoption", Option.TRIALS, 1.0)
    project.call("setoption", Option.UNBALANCED, _STOP_IF_UNBALANCED)
    project.call("openH")
    project.solve()
    demand_cfs = project.nodes(Node.FULL_DEMAND)
    head_ft = project.nodes(Node.HEAD)
    project.call("closeH")
    return demand_cfs, head_ft


def _curves(project: Project) -> dict[int, Matrix]:
    curves = {}
    for kind in (Link.HEAD_CURVE, Link.GPV_CURVE, Link.PCV_CURVE):
        index = project.links(kind).astype(int)
        for link in np.flatnonzero(index):
            scale = (1, 1) if kind == Link.PCV_CURVE else (CFS_M3_S, FOOT_M)
            curves[int(link)] = project.curve(int(index[link])) * scale
    return curves
