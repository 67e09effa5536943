"""An EPANET project that is built, before it starts, so that every event of one history is a change of value.

Each damaged place becomes a node with an orifice. Wherever the history may have to stop the flow there is a
gate: a short pipe with no friction, which no control or rule of the model knows of.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from netres.core.arrays import Index, Mask, Vector
from netres.io.units import FOOT_M, INCH_M
from netres.network.epanet.hydraulic_model import CFS_M3_S, HydraulicModel
from netres.network.epanet.operation import Operation
from netres.network.epanet.toolkit import EpanetError, Link, LinkType, Node, NodeType, Option, Time
from netres.performance.hydraulics.attachments import Outfall, taps, well_outfalls
from netres.performance.hydraulics.cut_network import SMOOTH, orifice_diameter_m
from netres.performance.hydraulics.cuts import SHORTEST_PIECE
from netres.performance.hydraulics.damage_rules import Rules
from netres.performance.hydraulics.epanet_session import Session
from netres.recovery.engines.base import Customers, Parts
from netres.recovery.timeline.layout import Job

_GATE_FT, _GATE_IN = 0.01, 40.0
_SHUT_IN = 1e-3  # the diameter of an outfall that stands for a mended orifice
_NO_FLOW_M3_S, _ROUNDING_M = 1e-6, 1e-9
_ENDLESS_S = 2**31 - 100_000
_TRIALS, _SECOND_TRY = 60, (1e-3, 200, 0.1)  # accuracy, trials and damping
_SHUT_SEGMENT, _FAILED_FACILITY, _BREAK = range(3)  # what closes a gate


class EditedModel:
    accuracy = 1e-5
    trials = 0  # so far

    def __init__(
        self,
        model: HydraulicModel,
        operation: Operation,
        rules: Rules,
        customers: Customers,
        parts: Parts,
        job: Job,
    ) -> None:
        use, inflow = operation.use_and_inflow_m3_s()
        period = replace(model.start, demand_m3_s=np.where(inflow > 0, -inflow, use))
        rules = replace(rules, demand_driven=False, hour=0.0)
        self._session = Session(model, period, rules)
        self.project, self._period, self._operation = self._session.project, period, operation
        self._job, self._parts, self._ids = job, parts, self._session.model_ids
        self._link_of_graph = period.graph_links
        self._ends = [[self._ids[a], self._ids[b]] for a, b in zip(period.start, period.end, strict=True)]
        self._gates: list[tuple[int, int, int]] = []  # the link, what closes it, and which one
        self._orifices: list[tuple[str, int]] = []  # the node, and its entry
        self._names, self.time_s = 0, 0

        self._add_gates()
        for pipe in np.unique(job.damage.pipe).tolist():
            self._cut(int(period.pipe_links[pipe]), np.flatnonzero(job.damage.pipe == pipe))
        for well in well_outfalls(period):
            self._session.attach(
                self._ids[well.node], well, self._name(), NodeType.RESERVOIR, LinkType.CHECK_VALVE
            )
        self._draws = list(self._ids)  # where each node's demand is drawn
        self._taps = self._add_taps(use, rules)
        self._fires = self._add_fires()
        self._start()

    def _name(self) -> str:
        self._names += 1
        return f"~netres{self._names}"

    def _index(self, node: str) -> int:
        return int(self.project.get("getnodeindex", node, out="i"))

    def _junction(self, elevation_m: float) -> str:
        index = self.project.get("addnode", name := self._name(), NodeType.JUNCTION, out="i")
        self.project.call("setnodevalue", index, Node.ELEVATION, elevation_m / FOOT_M)
        return name

    def _pipe(self, start: str, end: str, *data: float) -> int:
        link = int(self.project.get("addlink", self._name(), LinkType.PIPE, start, end, out="i"))
        self.project.call("setpipedata", link, *data)
        return link

    def _gate(self, start: str, end: str, cause: int, which: int) -> None:
        link = self._pipe(start, end, _GATE_FT, _GATE_IN, SMOOTH[self._period.headloss], 0.0)
        self._gates.append((link, cause, which))

    def _move_end(self, link: int, side: int, node: str) -> None:
        self._ends[link][side] = node
        self.project.call("setlinknodes", link + 1, *map(self._index, self._ends[link]))

    def _gate_at_end(self, link: int, side: int, cause: int, which: int) -> None:
        node = (self._period.start, self._period.end)[side][link]
        before, inner = self._ends[link][side], self._junction(self._period.elevation_m[node])
        self._move_end(link, side, inner)
        self._gate(before, inner, cause, which)

    def _add_gates(self) -> None:
        parts, period, damage = self._parts, self._period, self._job.damage
        ends, of_link = (
            np.array([period.start, period.end]),
            parts.segment_of_link[np.argsort(self._link_of_graph)],
        )
        for segment in np.unique(damage.segment[damage.segment >= 0]).tolist():
            for side, link in np.argwhere(
                (parts.segment_of_node[ends] == segment) != (of_link == segment)
            ).tolist():
                self._gate_at_end(link, side, _SHUT_SEGMENT, segment)
        for facility in np.flatnonzero(self._job.events.back_s > 0).tolist():
            places = np.argwhere(ends == parts.facility_node[facility]).tolist()
            for side, link in places or [[1, int(self._link_of_graph[parts.facility_link[facility]])]]:
                self._gate_at_end(link, side, _FAILED_FACILITY, facility)

    def _cut(self, link: int, entries: Index) -> None:
        damage, last = self._job.damage, self._ends[link][1]
        length, diameter, roughness, minor_loss, *leakage = self._session.pipes[link]
        low, high = self._period.end_elevations_m[:, link]
        shares = np.maximum(np.diff(damage.position[entries], prepend=0, append=1), SHORTEST_PIECE).tolist()
        sides = []
        for entry in entries.tolist():
            elevation_m = low + damage.position[entry] * (high - low)
            sides.append([self._junction(elevation_m) for _ in range(1 + damage.severs[entry])])
            for node in sides[-1]:
                self._orifices.append((node, entry))
                if not self._session.as_emitters:
                    outfall = Outfall(-1, 0.0, elevation_m)
                    self._session.attach(node, outfall, f"{node}o", NodeType.RESERVOIR, LinkType.CHECK_VALVE)
            if damage.severs[entry]:
                self._gate(sides[-1][0], sides[-1][1], _BREAK, entry)
        self._move_end(link, 1, sides[0][0])
        self._session.scale(link, shares[0])
        for side, after, share in zip(sides, [*(s[0] for s in sides[1:]), last], shares[1:], strict=True):
            piece = self._pipe(side[-1], after, length * share, diameter, roughness, minor_loss * share)
            for value, amount in zip((Link.LEAK_AREA, Link.LEAK_EXPANSION), leakage, strict=True):
                if amount:
                    self.project.call("setlinkvalue", piece, value, amount)

    def _add_taps(self, use: Vector, rules: Rules) -> list[tuple[int, int, float]]:
        """For each: its node, its link, and its orifice for a unit of demand."""
        found = []
        for tap in taps(self._period, rules):
            name = self._draws[tap.node] = self._name()
            self._session.attach(self._ids[tap.node], tap, name, NodeType.JUNCTION, LinkType.PIPE)
            self._session.move_demands(self._ids[tap.node], name)
            found.append(
                (tap.node, self.project.get("getlinkindex", name, out="i"), tap.orifice / use[tap.node])
            )
        return found

    def _add_fires(self) -> list[tuple[str, int]]:
        """For each: its node, and its demand category there."""
        project, found = self.project, []
        project.call("addpattern", constant := self._name())
        for node in self._job.events.fire_node.tolist():
            index = self._index(self._draws[node])
            project.call("adddemand", index, 0.0, constant, "")
            found.append((self._draws[node], project.get("getnumdemands", index, out="i")))
        return found

    def _start(self) -> None:
        project = self.project
        self._place = np.array([self._index(name) for name in self._draws]) - 1
        self._orifice_index = [self._index(node) for node, _ in self._orifices]
        self._tanks = np.array([self._place[tank.node] for tank in self._operation.tanks], dtype=int)
        project.set_seconds(Time.DURATION, _ENDLESS_S)
        project.set_seconds(Time.REPORT_STEP, _ENDLESS_S)
        project.call("setoption", Option.UNBALANCED, 0.0)  # carry on after a period that is not solved
        project.call("openH")
        project.start()
        self.live = np.ones(len(self._ids), dtype=bool)

    def empty_wrecked_tanks(self) -> None:
        wrecked = self._parts.facility_node[np.flatnonzero(self._job.events.wrecked)]
        for tank, place in zip(self._operation.tanks, self._tanks.tolist(), strict=True):
            if tank.node in wrecked:
                lowest = self.project.get("getnodevalue", place + 1, Node.MIN_LEVEL)
                self.project.call("setnodevalue", place + 1, Node.TANK_LEVEL, lowest + 1e-9)

    def apply_events(self) -> None:
        project, damage, events = self.project, self._job.damage, self._job.events
        shut = np.zeros(self._parts.segments, dtype=bool)
        shut[damage.segment[events.shut]] = True
        closed = {_SHUT_SEGMENT: shut, _FAILED_FACILITY: events.out, _BREAK: ~events.mended}
        for link, cause, which in self._gates:
            project.call("setlinkvalue", link, Link.STATUS, float(not closed[cause][which]))
        per_psi = (FOOT_M / project.psi_per_foot()) ** 0.5 / CFS_M3_S
        for (node, entry), index in zip(self._orifices, self._orifice_index, strict=True):
            orifice = damage.orifice[entry] * (not events.mended[entry])
            if self._session.as_emitters:
                project.call("setnodevalue", index, Node.EMITTER, orifice * per_psi)
            else:
                self._resize(project.get("getlinkindex", f"{node}o", out="i"), orifice)
        multiplier = project.option(Option.DEMAND_MULTIPLIER)
        for (node, category), flow in zip(self._fires, events.burning * events.fire_m3_s, strict=True):
            project.call("setbasedemand", self._index(node), category, flow / CFS_M3_S / multiplier)
        self.live = self._reached(shut)

    def _resize(self, link: int, orifice: float) -> None:
        self.project.call(
            "setlinkvalue", link, Link.DIAMETER, max(orifice_diameter_m(orifice) / INCH_M, _SHUT_IN)
        )

    def _reached(self, shut: Mask) -> Mask:
        """The nodes that are joined to any source at all."""
        parts, period, damage, events = self._parts, self._period, self._job.damage, self._job.events
        nodes, links = ~shut[parts.segment_of_node], ~shut[parts.segment_of_link]
        links[damage.pipe[damage.severs & ~events.mended]] = False
        for kept, place in ((nodes, parts.facility_node), (links, parts.facility_link)):
            failed = place[np.flatnonzero(events.out)]
            kept[failed[failed >= 0]] = False
        start, end, above = period.start[self._link_of_graph], period.end[self._link_of_graph], len(nodes)
        links &= nodes[start] & nodes[end]
        roots = np.flatnonzero(period.supplies & nodes)
        ends = (np.append(start[links], roots), np.append(end[links], np.full(len(roots), above)))
        joined = csr_array((np.ones(len(ends[0])), ends), shape=(above + 1, above + 1))
        return np.isin(np.arange(above), breadth_first_order(joined, above, False, False))

    def use_m3_s(self) -> Vector:
        return self._operation.base_demand_m3_s @ self._operation.multipliers(self.time_s)

    def solve(self) -> bool:
        if self._taps:
            events = self._job.events
            use = self.use_m3_s() + np.bincount(
                events.fire_node, events.burning * events.fire_m3_s, len(self._ids)
            )
            for node, link, orifice in self._taps:
                self._resize(link, orifice * max(use[node], 1e-9))
        for values in ((self.accuracy, _TRIALS, 0.0), _SECOND_TRY):
            for option, value in zip(
                (Option.ACCURACY, Option.TRIALS, Option.DAMP_LIMIT), values, strict=True
            ):
                self.project.call("setoption", option, float(value))
            converged = self.project.solve_period()
            self.trials += self.project.trials()
            if converged and np.isfinite(self.project.nodes(Node.HEAD)).all():
                return True
        return False

    def advance(self, span_s: int) -> int:
        """Returns the time taken, which tanks, patterns, controls and rules may shorten."""
        step_s = self._operation.pattern_step_s
        span_s = min(span_s, step_s - (self.time_s + self._operation.pattern_start_s) % step_s)
        self.project.set_seconds(Time.HYDRAULIC_STEP, round(min(span_s, self._time_to_empty_s())))
        if (taken_s := int(self.project.get("nextH", out="l"))) <= 0:
            raise EpanetError(f"EPANET stopped {self.time_s / 3600:g} hours into a history")
        self.time_s += taken_s
        return taken_s

    def _time_to_empty_s(self) -> float:
        """EPANET rounds this to whole seconds, and lets a tank with under half a second left give a whole
        step.
        """
        held, inflow = self._volumes_m3(), self.project.nodes(Node.DEMAND)[self._tanks] * CFS_M3_S
        draining = (inflow < -_NO_FLOW_M3_S) & (held > 0)
        return float(np.ceil(held[draining] / -inflow[draining]).min(initial=np.inf))

    def shares(self) -> Vector:
        """Of its demand that each of the model's nodes gets."""
        wanted, delivered = (
            self.project.nodes(what)[self._place] for what in (Node.FULL_DEMAND, Node.DELIVERED)
        )
        return np.clip(np.divide(delivered, wanted, out=np.ones(len(wanted)), where=wanted > 0), 0, 1)

    def outflows_m3_s(self) -> Vector:
        if self._session.as_emitters:
            flows = self.project.nodes(Node.EMITTED)[np.array(self._orifice_index, dtype=int) - 1]
        else:
            links = [self.project.get("getlinkindex", f"{node}o", out="i") - 1 for node, _ in self._orifices]
            flows = self.project.links(Link.FLOW)[links]
        entries = np.array([entry for _, entry in self._orifices], dtype=int)
        mended = self._job.events.mended  # EPANET still reports the last flow of an emitter that is removed
        return np.bincount(entries, np.maximum(flows, 0) * CFS_M3_S, len(mended)) * ~mended

    def _volumes_m3(self) -> Vector:
        tanks, heads = (
            self._operation.tanks,
            self.project.nodes(Node.HEAD)[self._tanks] * FOOT_M - _ROUNDING_M,
        )
        return np.array(
            [np.interp(head, t.head_m, t.volume_m3) for t, head in zip(tanks, heads, strict=True)]
        )

    def stored_m3(self) -> float:
        return float(self._volumes_m3().sum())
