"""Turning a period of an EPANET model into the solver's arrays."""

import numpy as np
import pandas as pd

from netres.core.arrays import Matrix, Vector, adjacency, offsets
from netres.io.units import FOOT_M
from netres.network.epanet.hydraulic_model import CFS_M3_S, Period
from netres.network.epanet.toolkit import LinkType
from netres.performance.hydraulics.damage_rules import BOTH, Rules, ways_at_ends, well_ceiling_m
from netres.performance.hydraulics.native import layout
from netres.performance.hydraulics.native.layout import Model
from netres.performance.hydraulics.native.ordering import analyse, link_slots

_KINDS = {
    LinkType.CHECK_VALVE: layout.PIPE,
    LinkType.PIPE: layout.PIPE,
    LinkType.PUMP: layout.POWER_PUMP,
    LinkType.PRV: layout.PRV,
    LinkType.PSV: layout.PSV,
    LinkType.PBV: layout.PBV,
    LinkType.FCV: layout.FCV,
    LinkType.TCV: layout.THROTTLE,
    LinkType.GPV: layout.GPV,
    LinkType.PCV: layout.THROTTLE,
}
_SQUARE_LAW = FOOT_M / CFS_M3_S**2  # from EPANET's feet per cfs² to metres per (m³/s)²
# EPANET's own constants, in feet and seconds.
_MINOR_LOSS = 0.02517  # 8 / (g·π²)
_GRAVITY_FT_S2 = 32.2
_FT_CFS_PER_HP = 8.814  # lift times flow, for each horsepower
_SHUT_OFF = 1.33334  # a one-point pump's head at no flow, over its design head
_SHUT_VALVE = 1e8  # the loss coefficient of a closed valve
_LEAST_OPENING = 1e-6  # of a positional valve
_FIRST_FLOW, _NO_LOSS_M = 1e-10, 1e-6  # where a valve's curve starts, and the loss there that counts as none


def unsupported(period: Period) -> str | None:
    """What the model has that only EPANET can solve, if anything."""
    if period.has_leakage:
        return "a [LEAKAGE] section"
    for link in np.flatnonzero(period.link_type == LinkType.GPV).tolist():
        if (
            link not in period.curves
            or len(period.curves[link]) < 2
            or (np.diff(_valve_curve(period.curves[link])[:, 1]) < 0).any()
        ):
            return "a general-purpose valve whose head loss does not rise with flow"
    return None


def minor_factor(period: Period, coefficient: Vector) -> Vector:
    return _MINOR_LOSS * coefficient / np.maximum(period.diameter_m / FOOT_M, 1e-6) ** 4 * _SQUARE_LAW


def _resistance(period: Period) -> Vector:
    """Hazen-Williams, Darcy-Weisbach or Chezy-Manning, with EPANET's constants, which are in feet."""
    pipe = period.link_type <= LinkType.PIPE
    length, d = period.length_m / FOOT_M, np.where(pipe, period.diameter_m / FOOT_M, 1)
    c = np.where(pipe, period.roughness, 1)
    if period.headloss == "H-W":
        return 4.727 * length / c**1.852 / d**4.871 * FOOT_M / CFS_M3_S**1.852
    if period.headloss == "D-W":
        return length / (2 * _GRAVITY_FT_S2 * d * (np.pi * d**2 / 4) ** 2) * _SQUARE_LAW
    return (4 * c / (1.49 * np.pi * d**2)) ** 2 * (d / 4) ** -1.333 * length * _SQUARE_LAW


def solver_setting(period: Period, link: int, setting: float, unit_minor: Vector) -> float:
    """A throttle's or positional valve's setting becomes its loss coefficient."""
    if period.link_type[link] == LinkType.TCV:
        return setting * unit_minor[link]
    if period.link_type[link] != LinkType.PCV or np.isnan(setting):
        return setting
    points = np.vstack([[0, 0], period.curves.get(link, np.empty((0, 2))), [100, 100]])
    opening = np.clip(np.interp(setting, *points.T) / 100, _LEAST_OPENING, 1) if setting < 100 else 1.0
    shut = _SHUT_VALVE * _SQUARE_LAW
    return min(period.minor_loss[link] * unit_minor[link] / opening**2, shut) if setting > 0 else shut


def _valve_curve(points: Matrix) -> Matrix:
    """The same loss in both directions. A loss at zero flow becomes a steep piece."""
    (q1, h1), (q2, h2) = points[:2]
    forward = np.vstack(
        [[_FIRST_FLOW, h1 - (q1 - _FIRST_FLOW) * (h2 - h1) / (q2 - q1)], points[points[:, 0] > _FIRST_FLOW]]
    )
    forward[0, 1] *= abs(forward[0, 1]) > _NO_LOSS_M
    return np.vstack([-forward[::-1], forward])


def _pump(period: Period, link: int) -> tuple[int, tuple[float, float, float], Matrix]:
    """The kind, the coefficients, and any curve of loss against flow."""
    no_curve = np.empty((0, 2))
    if link not in period.curves:
        return (
            layout.POWER_PUMP,
            (_FT_CFS_PER_HP * period.power_hp[link] * FOOT_M * CFS_M3_S, 0.0, 0.0),
            no_curve,
        )
    points = period.curves[link]
    if len(points) == 1:
        points = np.array([[0, _SHUT_OFF], [1, 1], [2, 0]]) * points[0]
    if len(points) == 3 and points[0, 0] == 0:
        (_, h0), (q1, h1), (q2, h2) = points
        exponent = np.log((h0 - h2) / (h0 - h1)) / np.log(q2 / q1)
        return layout.FORMULA_PUMP, (h0, (h0 - h1) / q1**exponent, exponent), no_curve
    # EPANET shuts a pump at the head of its first point, even if that point has some flow, and then cycles
    # when less flow is needed. Holding that head down to zero flow is the steady state of the cycle.
    if points[0, 0] > 0:
        points = np.vstack([[0, points[0, 1]], points])
    return layout.CURVE_PUMP, (points[0, 1], 0.0, 0.0), points * [1, -1]


def _devices(period: Period, unit_minor: Vector) -> tuple[Vector, Matrix, list[Matrix], Vector]:
    """Each link's kind, pump coefficients, curve and setting."""
    kind = np.array([_KINDS[kind] for kind in period.link_type], dtype=np.uint8)
    pump, curves, setting = np.zeros((len(kind), 3)), [np.empty((0, 2))] * len(kind), period.setting.copy()
    for k in np.flatnonzero(kind != layout.PIPE).tolist():
        setting[k] = solver_setting(period, k, setting[k], unit_minor)
        if kind[k] == layout.POWER_PUMP:
            kind[k], pump[k], curves[k] = _pump(period, k)
        elif kind[k] == layout.GPV:
            curves[k] = _valve_curve(period.curves[k])
    return kind, pump, curves, setting


def _controls(period: Period, node_place: Vector, link_place: Vector, unit_minor: Vector) -> Matrix:
    rows = []
    for c in period.controls:
        setting = solver_setting(period, c.link, c.setting, unit_minor)
        rows.append(
            (link_place[c.link], node_place[c.node], 1 if c.above else -1, c.head_m, c.opens, setting)
        )
    return np.array(rows, dtype=float).reshape(-1, 6)


def build_model(period: Period, rules: Rules, facilities: pd.DataFrame) -> Model:
    place, pattern = analyse(
        period.start,
        period.end,
        len(period.elevation_m),
        np.isin(period.link_type, (LinkType.PRV, LinkType.PSV)),
    )
    node = np.argsort(place)
    link = np.argsort(np.minimum(place[period.start], place[period.end]), kind="stable")
    link_place = np.argsort(link)
    node1, node2 = place[period.start][link], place[period.end][link]

    unit_minor = minor_factor(period, np.ones(len(link)))
    kind, pump, curves, setting = _devices(period, unit_minor)
    points = np.vstack([curves[k] for k in link])
    at_node1, at_node2 = (ways[link] for ways in ways_at_ends(period))
    arc_start, arc_node, arc = adjacency(
        np.column_stack([node1, node2]).ravel(), np.column_stack([node2, node1]).ravel(), len(node)
    )
    darcy, diameter = period.headloss == "D-W", np.maximum(period.diameter_m[link], 1e-3)
    demand, emitters, wells = period.demand_m3_s, np.flatnonzero(period.emitter > 0), period.wells

    def index(values: Vector) -> Vector:
        return np.ascontiguousarray(values, dtype=np.uint32)

    return Model(
        pattern=pattern,
        elevation=period.elevation_m[node],
        source_head=period.source_head_m[node],
        demand=demand[node],
        roots=index(place[period.supplies]),
        customers=index(place[demand > 0]),
        emitter_node=index(place[np.append(emitters, wells)]),
        emitter=np.append(period.emitter[emitters], -demand[wells]),
        emitter_elevation=np.append(
            period.elevation_m[emitters], np.full(len(wells), well_ceiling_m(period))
        ),
        emitter_exponent=period.emitter_exponent,
        arc_start=index(arc_start),
        arc_node=index(arc_node),
        arc_link=index(arc),
        kind=kind[link],
        node1=index(node1),
        node2=index(node2),
        slot=index(link_slots(pattern, node1, node2)),
        resistance=_resistance(period)[link],
        minor=(period.minor_loss * unit_minor)[link],
        roughness=darcy * period.roughness[link] / diameter,
        viscous=darcy * period.viscosity_m2_s * diameter,
        bore=np.pi * diameter**2 / 4,
        end_elevation=np.ascontiguousarray(period.end_elevations_m.T[link]),
        ways_at_node1=at_node1,
        ways_at_node2=at_node2,
        special=index(np.flatnonzero((kind[link] != layout.PIPE) | (at_node1 & at_node2 != BOTH))),
        pump=pump[link],
        curve_start=offsets(np.array([len(curves[k]) for k in link])),
        curve_flow=points[:, 0].copy(),
        curve_loss=points[:, 1] + layout.LEAST_SLOPE * points[:, 0],  # rising, so that it has an inverse
        is_open=period.is_open[link],
        setting=setting[link],
        controls=_controls(period, place, link_place, unit_minor),
        facility_node=np.where(facilities["node"] >= 0, place[facilities["node"]], -1),
        facility_link=np.where(facilities["link"] >= 0, link_place[facilities["link"]], -1),
        node_place=place,
        link_place=link_place,
        link_of_pipe=link_place[period.pipe_links],
        formula=("H-W", "D-W", "C-M").index(period.headloss),
        dry_head=(period.elevation_m + rules.node_minimum_m)[node],
        per_metre=1 / (rules.node_required_m - rules.node_minimum_m)[node],
        demand_driven=rules.demand_driven,
        removes_negative=rules.removes_negative,
        total_demand=float(demand[demand > 0].sum()),
    )
