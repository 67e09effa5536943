"""All that is known of the response before an earthquake, and what it makes of one state's damage."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from netres.core import notes, streams
from netres.core.arrays import Index, Mask, Matrix, Vector
from netres.core.errors import InputError, listing
from netres.damage.states import DamageSet
from netres.io.cells import locate
from netres.network.facilities import list_facilities
from netres.network.model import Network
from netres.performance.connectivity import ConnectivityEngine
from netres.performance.hydraulics.cuts import orifice_of
from netres.recovery.engines.base import Customers, Parts
from netres.recovery.response import crews as work
from netres.recovery.response.feeding import Feeding, find_feeding
from netres.recovery.response.segments import Segments, demand_cut_off, find_segments
from netres.recovery.response.valves import place_valves
from netres.recovery.settings import RecoverySettings
from netres.recovery.timeline.job import NO_FIRES, new_events
from netres.recovery.timeline.layout import DAY_S, HOUR_S, Crews, Damage, Events

_OBVIOUS_BREAK_M, _OBVIOUS_LEAK_M = 0.1499, 0.2999  # diameters from which damage is seen at once
_LONGEST_FIRE_H = 168.0  # for one that is given a volume which it never gets


@dataclass(frozen=True)
class PipeFacts:
    diameter_m: Vector
    ends_m: Matrix
    tie: Vector
    segment: Index  # -1 where a break needs no isolation
    isolation_s: Vector
    repair_s: Vector
    replacement_s: Vector
    below: Index
    cut_off: Vector
    carried: Vector
    urgent: Mask


@dataclass(frozen=True)
class Plan:
    crews: Crews
    pipes: PipeFacts
    segments: Segments
    parts: Parts
    leaks_sever: bool
    restoration_s: Vector  # per facility
    unpowered_s: Vector
    fires: Matrix
    critical: pd.Series  # places among the customers, by name

    def with_crews(self, factor: float) -> "Plan":
        count = np.ceil(self.crews.number * factor).astype(np.int64)
        return replace(self, crews=self.crews._replace(number=count))

    def with_standby_power(self, facilities: Index) -> "Plan":
        powered = np.isin(np.arange(len(self.unpowered_s)), facilities)
        return replace(self, unpowered_s=self.unpowered_s * ~powered)

    def damage(self, state: DamageSet) -> Damage:
        facts, pipe, broken = self.pipes, state.pipe.astype(np.int64), state.broken
        diameter_m, at, severs = (
            facts.diameter_m[pipe],
            state.position.astype(float),
            broken | self.leaks_sever,
        )
        start, end = facts.ends_m[:, pipe]
        return Damage(
            pipe=pipe,
            position=at,
            orifice=orifice_of(np.where(broken, np.pi * diameter_m**2 / 4, state.leak_area_m2)),
            severs=severs,
            broken=broken.copy(),
            segment=np.where(broken, facts.segment[pipe], -1),
            obvious=diameter_m >= np.where(broken, _OBVIOUS_BREAK_M, _OBVIOUS_LEAK_M),
            urgent=facts.urgent[pipe] & severs,
            diameter_m=diameter_m,
            xy_m=np.ascontiguousarray(start + at[:, None] * (end - start)),
            tie=facts.tie[pipe],
            isolation_s=facts.isolation_s[pipe],
            work_s=np.where(broken, facts.replacement_s[pipe], facts.repair_s[pipe]),
            below=facts.below[pipe],
            cut_off_m3_s=facts.cut_off[pipe],
            carried_m3_s=facts.carried[pipe],
        )

    def events(self, state: DamageSet, strong: bool) -> Events:
        """`strong` says that the shaking cuts the power and starts the fires."""
        failed = state.failed[0] if state.failed.shape[1] else np.zeros(len(self.restoration_s), dtype=bool)
        back_s = np.maximum(np.where(failed, self.restoration_s, 0.0), strong * self.unpowered_s)
        return new_events(len(state.pipe), back_s, failed, self.fires if strong else NO_FIRES)


def make_plan(
    settings: RecoverySettings, network: Network, customers: Customers, reach: ConnectivityEngine, flows: bool
) -> Plan:
    """`reach` says which way service can spread. `flows` says that service is found by hydraulics."""
    graph = network.graph
    assert graph
    use = np.bincount(customers.nodes, customers.use, len(network.nodes))
    feeding = find_feeding(network, reach.arcs, reach.roots, use)
    valved = np.ones((2, len(graph.start)), dtype=bool)
    if not graph.drains:
        valved = place_valves(settings, network, use, reach.roots, feeding)
    segments, facilities = find_segments(graph, valved), list_facilities(network)
    critical = _critical(settings, network, customers)
    first = customers.nodes[critical.to_numpy()][: None if settings.critical_first else 0]
    return Plan(
        crews=work.make_crews(settings, network, customers.nodes, feeding, flows),
        pipes=_pipe_facts(settings, network, segments, feeding, use, reach.roots, first),
        segments=segments,
        parts=Parts(
            segments.of_node, segments.of_link, *facilities[["node", "link"]].to_numpy(np.int64).T.copy()
        ),
        leaks_sever=reach.leaks_sever,
        restoration_s=DAY_S * np.where(facilities["kind"] == "tank", settings.tank_days, settings.pump_days),
        unpowered_s=_unpowered_s(settings, facilities),
        fires=_fires(settings, network) if flows else NO_FIRES,
        critical=critical,
    )


def _pipe_facts(
    settings: RecoverySettings,
    network: Network,
    segments: Segments,
    feeding: Feeding,
    use: Vector,
    roots: Index,
    first: Index,
) -> PipeFacts:
    assert network.graph
    segment, diameter_m = segments.of_link[: len(network.pipes)], network.column("diameter_m").astype(float)
    fed = np.flatnonzero(feeding.link >= 0)
    fed = fed[np.argsort(feeding.load[fed], kind="stable")]
    below, urgent = np.full(len(segments), -1), np.zeros(len(segments), dtype=bool)
    # A segment cuts off the nodes in it, and those that its links feed. The last to be written has most load.
    cutting = np.column_stack([segments.of_node[fed], segments.of_link[feeding.link[fed]]])
    below[cutting.ravel()] = np.repeat(fed, 2)
    urgent[cutting[feeding.paths_to(first)[fed]]] = True
    is_root = np.isin(np.arange(len(use)), roots)
    return PipeFacts(
        diameter_m=diameter_m,
        ends_m=work.pipe_ends_m(network, settings.travel_minutes_per_km > 0),
        tie=streams.uniform(streams.text_keys(network.pipes.index)),
        segment=np.full(len(segment), -1) if network.graph.drains else segment,
        isolation_s=60 * settings.valve_minutes * segments.valves[segment],
        repair_s=settings.work_factor * work.repair_s(diameter_m),
        replacement_s=settings.work_factor * work.replacement_s(diameter_m),
        below=below[segment],
        cut_off=demand_cut_off(segments, use, is_root)[segment],
        carried=np.append(feeding.load, 0.0)[below[segment]],
        urgent=urgent[segment],
    )


def _nodes(ids: list[str], network: Network, key: str) -> Index:
    found = locate(ids, network.nodes.index)
    if (found < 0).any():
        raise InputError(
            f"recovery.{key}: the network has no node {listing(np.array(ids)[found < 0])}. "
            f"Its ids look like {listing(network.nodes.index[:3])}."
        )
    return found


def _critical(settings: RecoverySettings, network: Network, customers: Customers) -> pd.Series:
    nodes = _nodes(list(settings.critical.values()), network, "critical")
    if (idle := ~np.isin(nodes, customers.nodes)).any():
        raise InputError(
            f"recovery.critical: node {listing(network.nodes.index[nodes[idle]])} has no demand, so it can "
            "lose no service. Give the node that the customer draws from."
        )
    return pd.Series(np.searchsorted(customers.nodes, nodes), list(settings.critical), dtype=np.int64)


def _unpowered_s(settings: RecoverySettings, facilities: pd.DataFrame) -> Vector:
    is_pump = (facilities["kind"] == "pump").to_numpy()
    pumps = facilities.index[is_pump]
    standby = locate(settings.standby_power, pumps)
    if (standby < 0).any():
        raise InputError(
            "recovery.standby_power: the network has no pump "
            f"{listing(np.array(settings.standby_power)[standby < 0])}. Its pumps are "
            f"{listing(pumps) if len(pumps) else 'none'}."
        )
    if len(pumps) and not settings.given("power_outage_hours"):
        notes.assume("Pumps never lose power. Set `recovery.power_outage_hours` if they could.")
    needs_power = is_pump.copy()
    needs_power[np.flatnonzero(is_pump)[standby]] = False
    return needs_power * settings.power_outage_hours * HOUR_S


def _fires(settings: RecoverySettings, network: Network) -> Matrix:
    nodes = _nodes([fire.node for fire in settings.fires], network, "fires")
    if (stores := network.nodes["kind"].to_numpy()[nodes] != "junction").any():
        raise InputError(
            f"recovery.fires: {listing(network.nodes.index[nodes[stores]])} is a tank or reservoir. "
            "Give the junction that the hydrant is on."
        )
    rows = [
        (node, fire.flow_l_s / 1000, fire.volume_m3 or np.inf, HOUR_S * (fire.hours or _LONGEST_FIRE_H))
        for node, fire in zip(nodes, settings.fires, strict=True)
    ]
    return np.array(rows, dtype=float).reshape(-1, 4)
