"""A model of one district. What is outside it becomes straight-line links: between nodes on its border, and
from each of those to one added reservoir.
"""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from netres.core.arrays import Index, Mask, Vector, spans
from netres.network.epanet.hydraulic_model import Period
from netres.network.epanet.toolkit import LinkType, NodeType
from netres.performance.hydraulics.damage_rules import Rules
from netres.performance.hydraulics.native.build import build_model
from netres.performance.hydraulics.native.layout import Model
from netres.performance.hydraulics.native.workspace import cold_start
from netres.performance.probing.outside import Factors, Outside
from netres.performance.probing.whole import NativeProber, Summing, Tanks

_NODE_FIELDS = (
    "node_type",
    "elevation_m",
    "source_head_m",
    "demand_m3_s",
    "emitter",
    "tank_full",
    "tank_empty",
)
_WEAK = 0.02  # a link across the outside is left out if it is under this share of all such at both its ends
_LEAST_CONDUCTANCE = 1e-8
_LINE = np.array([[1.0, 1.0], [2.0, 2.0]])
_POINTS = np.array([-2.0, -1.0, 1.0, 2.0])  # that a valve's curve has, once it is built from that line


@dataclass(frozen=True)
class Source:
    """What a model was built from."""

    period: Period
    rules: Rules
    facilities: pd.DataFrame


@dataclass(frozen=True)
class Border:
    """Places in the whole network's model and factors."""

    node: Index
    entry: Index  # those from a node outside to one on the border
    entry_column: Index
    entry_place: Index  # on the border
    pair: Index  # 2 × pairs of those, in one column
    pair_bridge: Index
    bridge: Index  # 2 × bridges: places on the border
    link_end: Index  # of the links that cross it, in `Outside.end_flow`
    link_place: Index
    link_sign: Vector

    def passed(self, factors: Factors, values: Vector) -> Vector:
        """What each node on the border gets of a value outside."""
        share = factors.joining[self.entry] * factors.inverse[self.entry_column]
        return np.bincount(self.entry_place, share * values[self.entry_column], len(self.node))

    def bridging(self, factors: Factors) -> Vector:
        first, second = factors.joining[self.entry[self.pair]]
        across = first * second * factors.inverse[self.entry_column[self.pair[0]]]
        return np.bincount(self.pair_bridge, across, self.bridge.shape[1])

    def spare_m(self, factors: Factors) -> Vector:
        found = np.full(len(self.node), np.inf)
        np.minimum.at(found, self.entry_place, factors.spare_m[self.entry_column])
        return found


def _border(model: Model, kept: Mask, nominal: Factors) -> Border:
    start, row = model.pattern.start.astype(np.int64), model.pattern.row
    entry = np.flatnonzero(kept[row])
    column = np.searchsorted(start, entry, side="right") - 1
    entry, column = entry[~kept[column]], column[~kept[column]]
    node, place = np.unique(row[entry], return_inverse=True)
    later = np.searchsorted(column, column, side="right") - 1 - np.arange(len(entry))
    pair = np.array([np.repeat(np.arange(len(entry)), later), spans(np.arange(len(entry)) + 1, later)])
    keys, pair_bridge = np.unique(place[pair[0]] * len(node) + place[pair[1]], return_inverse=True)
    bridge, ends = np.array(divmod(keys, max(len(node), 1))), np.append(model.node1, model.node2)
    crossing = np.flatnonzero(kept[ends] & np.tile(kept[model.node1] != kept[model.node2], 2))
    sign = np.where(crossing < len(model.node1), -1.0, 1.0)
    border = Border(
        node,
        entry,
        column,
        place,
        pair,
        pair_bridge,
        bridge,
        crossing,
        np.searchsorted(node, ends[crossing]),
        sign,
    )
    conductance = border.bridging(nominal)
    strong = conductance >= _WEAK * np.bincount(bridge.ravel(), np.tile(conductance, 2))[bridge].min(axis=0)
    used = strong[pair_bridge]
    number = (np.cumsum(strong) - 1)[pair_bridge[used]]
    return replace(border, pair=pair[:, used], pair_bridge=number, bridge=bridge[:, strong])


def _cut_out(source: Source, nodes: Index, links: Index, added: Index) -> tuple[Source, Index]:
    """`added` is 2 × straight-line links: their ends among the period's nodes, or -1 for the reservoir.

    Also gives the facilities that are kept.
    """
    period, count = source.period, added.shape[1]
    node_at, link_at = np.full(len(period.elevation_m) + 1, -1), np.full(len(period.start) + 1, -1)
    node_at[nodes], link_at[links] = np.arange(len(nodes)), np.arange(len(links))
    highest = np.nanmax([period.source_head_m, period.elevation_m])
    start, end = np.where(added < 0, len(nodes), node_at[added])
    given = {"node_type": NodeType.RESERVOIR, "elevation_m": highest, "source_head_m": highest}
    given |= {"link_type": LinkType.GPV, "start": start, "end": end, "is_open": True, "setting": np.nan}
    period, cut = replace(period, start=node_at[period.start], end=node_at[period.end]), dict[str, Any]()
    for item in fields(period):
        if isinstance(values := getattr(period, item.name), np.ndarray):
            rows, more = (nodes, 1) if item.name in _NODE_FIELDS else (links, count)
            cut[item.name] = np.append(values[rows], np.full(more, given.get(item.name, 0), values.dtype))
    curves = {int(link_at[link]): curve for link, curve in period.curves.items() if link_at[link] >= 0}
    controls = tuple(
        replace(own, link=int(link_at[own.link]), node=int(node_at[own.node]))
        for own in period.controls
        if min(link_at[own.link], node_at[own.node]) >= 0
    )
    curves |= dict.fromkeys(range(len(links), len(links) + count), _LINE)
    rules = replace(
        source.rules,
        node_minimum_m=np.append(source.rules.node_minimum_m[nodes], 0.0),
        node_required_m=np.append(source.rules.node_required_m[nodes], 1.0),
    )
    facilities = pd.DataFrame(
        {"node": node_at[source.facilities["node"]], "link": link_at[source.facilities["link"]]}
    )
    inside = np.flatnonzero(facilities.max(axis=1) >= 0)
    return Source(
        replace(period, curves=curves, controls=controls, **cut), rules, facilities.iloc[inside]
    ), inside


@dataclass(frozen=True)
class District:
    prober: NativeProber
    border: Border
    part: float  # of the metric, that its customers count for
    pipes: Index  # these four are the whole network's, for its own
    facilities: Index
    node: Index
    link: Index
    node_place: Index  # its own, for those
    link_place: Index
    line_place: Index  # of the straight-line links: the reservoir's, and then the bridges

    def within(self, outside: Outside) -> NativeProber:
        """With the border's laws, the links' statuses and a first guess taken from a state."""
        model, border, factors = self.prober.model, self.border, outside.factors
        solution, work = outside.solved.solution, outside.solved.work
        head, live, bridging = (
            solution.head[border.node],
            solution.live[border.node],
            border.bridging(factors),
        )
        inflow = np.bincount(
            border.link_place, border.link_sign * outside.end_flow[border.link_end], len(head)
        )
        conductance = np.maximum(
            np.append(border.passed(factors, factors.ground), bridging), _LEAST_CONDUCTANCE
        )
        drop = np.append(np.nanmax(model.source_head) - head, head[border.bridge[0]] - head[border.bridge[1]])
        flow = np.pad(inflow, (0, len(bridging)))
        changed = {n: getattr(model, n).copy() for n in ("curve_flow", "curve_loss", "is_open", "setting")}
        point = model.curve_start[self.line_place, None] + np.arange(len(_POINTS))
        changed["curve_flow"][point] = flow[:, None] + _POINTS
        changed["curve_loss"][point] = drop[:, None] + _POINTS / conductance[:, None]
        changed["is_open"][self.line_place] = np.append(
            live, live[border.bridge].all(axis=0) & (bridging > _LEAST_CONDUCTANCE)
        )
        plain = ~np.isin(self.link_place, model.controls[:, 0])
        for name in ("is_open", "setting"):
            changed[name][self.link_place[plain]] = getattr(work, name)[self.link[plain]]
        start = cold_start(model)
        for name in ("head", "share", "live"):
            getattr(start, name)[self.node_place] = getattr(solution, name)[self.node]
        start.flow[self.link_place], start.flow[self.line_place] = solution.flow[self.link], flow
        return replace(self.prober, model=model._replace(**changed), start=start)


def make_district(source: Source, whole: NativeProber, kept: Mask, nominal: Factors) -> District:
    model, period, border = whole.model, source.period, _border(whole.model, kept, nominal)
    inside, listed = kept[model.node_place], np.argsort(model.node_place)[border.node]
    has_link = inside[period.start] & inside[period.end]
    nodes, links = np.flatnonzero(inside), np.flatnonzero(has_link)
    added = np.hstack([[np.full(len(listed), -1), listed], listed[border.bridge]]).astype(np.int64)
    cut, facilities = _cut_out(source, nodes, links, added)
    own = build_model(cut.period, cut.rules, cut.facilities)
    node, place = model.node_place[nodes], np.full(len(kept), -1)
    place[node] = own.node_place[:-1]
    tanks = Tanks(
        *(values[kept[whole.tanks.node]] for values in whole.tanks._replace(node=place[whole.tanks.node]))
    )
    own = own._replace(total_demand=max(own.total_demand, model.total_demand * kept.mean()))
    start, customers, summing = cold_start(own), kept[model.customers], whole.summing
    own.source_head[tanks.node] = np.nan
    summing = Summing(summing.metric, summing.weight[customers], summing.demand[customers])
    return District(
        prober=NativeProber(own, start, summing, tanks, whole.looseness, place[border.node]),
        border=border,
        part=float(whole.summing.parts[customers].sum()),
        pipes=np.flatnonzero(has_link[period.pipe_links]),
        facilities=facilities,
        node=node,
        link=model.link_place[links],
        node_place=own.node_place[:-1],
        link_place=own.link_place[: len(links)],
        line_place=own.link_place[len(links) :],
    )
