"""Turning a period of an EPANET model into the solver's arrays."""

import numpy as np
import pandas as pd

from netres.core.arrays import Matrix, Vector, adjacency, offsets
from netres.io.units import FOOT_M
from netres.network.hydraulic_model import CFS_M3_S, Period
from netres.network.toolkit import LinkType
from netres.performance.hydraulics.damage_rules import BOTH, Rules, ways_at_ends
from netres.performance.hydraulics.native import layout
from netres.performance.hydraulics.native.layout import Model, Solution, Work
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


def _minor(period: Period, coefficient: Vector) -> Vector:
    return 0.02517 * coefficient / np.maximum(period.diameter_m / FOOT_M, 1e-6) ** 4 * _SQUARE_LAW


def _resistance(period: Period) -> Vector:
    """EPANET's formulas, whose constants are in feet."""
    pipe = period.link_type <= LinkType.PIPE
    length, d, c = (
        period.length_m / FOOT_M,
        np.where(pipe, period.diameter_m / FOOT_M, 1),
        np.where(pipe, period.roughness, 1),
    )
    if period.headloss == "H-W":
        return 4.727 * length / c**1.852 / d**4.871 * FOOT_M / CFS_M3_S**1.852
    if period.headloss == "D-W":
        return length / (2 * 32.2 * d * (np.pi * d**2 / 4) ** 2) * _SQUARE_LAW
    return (4 * c / (1.49 * np.pi * d**2)) ** 2 * (d / 4) ** -1.333 * length * _SQUARE_LAW


def _setting(period: Period, link: int, setting: float, unit_minor: Vector) -> float:
    """A throttle's or positional valve's setting becomes its loss coefficient."""
    if period.link_type[link] == LinkType.TCV:
        return setting * unit_minor[link]
    if period.link_type[link] != LinkType.PCV or np.isnan(setting):
        return setting
    points = np.vstack([[0, 0], period.curves.get(link, np.empty((0, 2))), [100, 100]])
    opening = np.clip(np.interp(setting, *points.T) / 100, 1e-6, 1) if setting < 100 else 1.0
    shut = 1e8 * _SQUARE_LAW
    return min(period.minor_loss[link] * unit_minor[link] / opening**2, shut) if setting > 0 else shut


def _valve_curve(points: Matrix) -> Matrix:
    """The same loss in both directions. A loss at zero flow becomes a steep piece."""
    (q1, h1), (q2, h2) = points[:2]
    forward = np.vstack([[1e-10, h1 - (q1 - 1e-10) * (h2 - h1) / (q2 - q1)], points[points[:, 0] > 1e-10]])
    forward[0, 1] *= abs(forward[0, 1]) > 1e-6
    return np.vstack([-forward[::-1], forward])


def _pump(period: Period, link: int) -> tuple[int, tuple[float, float, float], Matrix]:
    """The kind, the coefficients, and any curve of loss against flow."""
    no_curve = np.empty((0, 2))
    if link not in period.curves:
        return layout.POWER_PUMP, (8.814 * period.power_hp[link] * FOOT_M * CFS_M3_S, 0.0, 0.0), no_curve
    points = period.curves[link]
    if len(points) == 1:
        points = np.array([[0, 1.33334], [1, 1], [2, 0]]) * points[0]
    if len(points) == 3 and points[0, 0] == 0:
        (_, h0), (q1, h1), (q2, h2) = points
        exponent = np.log((h0 - h2) / (h0 - h1)) / np.log(q2 / q1)
        return layout.FORMULA_PUMP, (h0, (h0 - h1) / q1**exponent, exponent), no_curve
    # EPANET shuts a pump at the head of its first point, even if that point has some flow, and then cycles
    # when less flow is needed. Holding that head down to zero flow is the steady state of the cycle.
    if points[0, 0] > 0:
        points = np.vstack([[0, points[0, 1]], points])
    return layout.CURVE_PUMP, (points[0, 1], 0.0, 0.0), points * [1, -1]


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
    tail, head = place[period.start][link], place[period.end][link]

    kind = np.array([_KINDS[kind] for kind in period.link_type], dtype=np.uint8)
    pump, curves = np.zeros((len(link), 3)), [np.empty((0, 2))] * len(link)
    setting, unit_minor = period.setting.copy(), _minor(period, np.ones(len(link)))
    for k in np.flatnonzero(kind != layout.PIPE).tolist():
        setting[k] = _setting(period, k, setting[k], unit_minor)
        if kind[k] == layout.POWER_PUMP:
            kind[k], pump[k], curves[k] = _pump(period, k)
        elif kind[k] == layout.GPV:
            curves[k] = _valve_curve(period.curves[k])
    points = np.vstack([curves[k] for k in link])
    controls = [
        (
            link_place[c.link],
            place[c.node],
            1 if c.above else -1,
            c.head_m,
            c.opens,
            _setting(period, c.link, c.setting, unit_minor),
        )
        for c in period.controls
    ]
    at_tail, at_head = (ways[link] for ways in ways_at_ends(period))
    arc_start, arc_head, arc = adjacency(
        np.column_stack([tail, head]).ravel(), np.column_stack([head, tail]).ravel(), len(node)
    )
    darcy, diameter = period.headloss == "D-W", np.maximum(period.diameter_m[link], 1e-3)
    demand = period.demand_m3_s

    def index(values: Vector) -> Vector:
        return np.ascontiguousarray(values, dtype=np.uint32)

    return Model(
        pattern=pattern,
        elevation=period.elevation_m[node],
        source_head=period.source_head_m[node],
        demand=demand[node],
        roots=index(place[~np.isnan(period.source_head_m) | (demand < 0)]),
        customers=index(place[demand > 0]),
        emitter_node=index(place[period.emitter > 0]),
        emitter=period.emitter[period.emitter > 0],
        emitter_exponent=period.emitter_exponent,
        arc_start=index(arc_start),
        arc_head=index(arc_head),
        arc_link=index(arc),
        kind=kind[link],
        tail=index(tail),
        head=index(head),
        slot=index(link_slots(pattern, tail, head)),
        resistance=_resistance(period)[link],
        minor=(period.minor_loss * unit_minor)[link],
        roughness=darcy * period.roughness[link] / diameter,
        viscous=darcy * period.viscosity_m2_s * diameter,
        bore=np.pi * diameter**2 / 4,
        cut_elevation=period.cut_elevation_m[link],
        ways_at_tail=at_tail,
        ways_at_head=at_head,
        special=index(np.flatnonzero((kind[link] != layout.PIPE) | (at_tail & at_head != BOTH))),
        pump=pump[link],
        curve_start=offsets(np.array([len(curves[k]) for k in link])),
        curve_flow=points[:, 0].copy(),
        curve_loss=points[:, 1]
        + layout.LEAST_SLOPE * points[:, 0],  # rising strictly, so that it has an inverse
        is_open=period.is_open[link],
        setting=setting[link],
        controls=np.array(controls, dtype=float).reshape(-1, 6),
        facility_node=np.where(facilities["node"] >= 0, place[facilities["node"]], -1),
        facility_link=np.where(facilities["link"] >= 0, link_place[facilities["link"]], -1),
        node_place=place,
        link_place=link_place,
        link_of_pipe=link_place[period.pipe_links],
        formula=("H-W", "D-W", "C-M").index(period.headloss),
        minimum_pressure=rules.minimum_pressure_m,
        pressure_range=rules.required_pressure_m - rules.minimum_pressure_m,
        demand_driven=rules.demand_driven,
        removes_negative=rules.removes_negative,
        total_demand=float(demand[demand > 0].sum()),
    )


def _padded(values: Vector, extra: int) -> Vector:
    return np.concatenate([values, np.zeros(extra, dtype=values.dtype)])


def cold_start(model: Model) -> Solution:
    """A foot per second in every link, as EPANET starts."""
    level = np.where(np.isnan(model.source_head), np.nanmax(model.source_head), model.source_head)
    nodes, links = len(level), len(model.tail)
    return Solution(
        level,
        np.ones(nodes),
        FOOT_M * model.bore,
        np.zeros(len(model.emitter)),
        np.full(links, -1, np.int32),
        np.ones(nodes, bool),
    )


def with_room(solution: Solution, cuts: int) -> Solution:
    """A copy with room for this many more cuts."""
    extra = (2 * cuts, 0, cuts, 2 * cuts, 0, 2 * cuts)
    return Solution(*(_padded(values, more) for values, more in zip(solution, extra, strict=True)))


def workspace(model: Model, cuts: int) -> Work:
    nodes, links, outlets = (
        len(model.elevation) + 2 * cuts,
        len(model.tail) + cuts,
        len(model.emitter) + 2 * cuts,
    )
    arrays = {
        name: np.zeros(nodes)
        for name in ("ground", "step", "excess", "wanted", "fixed", "floor", "share_slope")
    }
    arrays |= {name: np.zeros(nodes, dtype=bool) for name in ("removed", "reached")}
    arrays |= {name: np.zeros(links) for name in ("active", "drop", "base", "conductance", "error")}
    arrays |= {name: np.zeros(outlets) for name in ("outlet_due", "outlet_slope")}
    for name in (
        "tail",
        "head",
        "slot",
        "resistance",
        "minor",
        "roughness",
        "viscous",
        "is_open",
        "setting",
        "special",
    ):
        arrays[name] = _padded(getattr(model, name), cuts)
    return Work(
        size=np.zeros(2, dtype=np.int64),
        lower=np.zeros(len(model.pattern.row) + 1),
        upper=np.zeros(len(model.pattern.row)),
        failed=np.zeros(links, dtype=bool),
        queue=np.zeros(nodes + 1, dtype=np.uint32),
        ways=np.zeros(links, dtype=np.uint8),
        passes=np.zeros(2 * links, dtype=bool),
        skew=np.zeros(len(model.special) + cuts),
        cut_link=np.zeros(cuts, dtype=np.int64),
        cut_broken=np.zeros(cuts, dtype=bool),
        outlet_node=_padded(model.emitter_node, 2 * cuts),
        outlet_coefficient=_padded(model.emitter, 2 * cuts),
        outlet_elevation=_padded(model.elevation[model.emitter_node], 2 * cuts),
        **arrays,
    )
