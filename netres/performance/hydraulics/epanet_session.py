"""Editing an EPANET project in memory: cutting pipes, removing parts, and putting it all back."""

from dataclasses import dataclass

import numpy as np

from netres.core.arrays import Mask, Vector
from netres.io.units import FOOT_M, INCH_M
from netres.network.epanet.hydraulic_model import CFS_M3_S, HydraulicModel, Period
from netres.network.epanet.link_states import SETTING_TO_SI, enabled_controls
from netres.network.epanet.toolkit import LAST_WARNING_CODE, Count, Link, LinkType, Node, NodeType, Option
from netres.performance.hydraulics.attachments import Outfall, shared_pressures_m, taps, well_outfalls
from netres.performance.hydraulics.cut_network import SMOOTH, CutNetwork, orifice_diameter_m
from netres.performance.hydraulics.damage_rules import PRESSURE_EXPONENT, Rules

_COPIED = (Link.LENGTH, Link.DIAMETER, Link.ROUGHNESS, Link.MINOR_LOSS, Link.LEAK_AREA, Link.LEAK_EXPANSION)
_ATTACHED_FT = 1e-6  # the length of a pipe that stands for an orifice


@dataclass(frozen=True)
class Solved:
    """In SI. A deleted node has NaN, and a deleted link no flow."""

    head_m: Vector
    delivered_m3_s: Vector
    flow_m3_s: Vector


class Session:
    """One thread's project. Nodes and links are numbered as in a CutNetwork."""

    def __init__(self, model: HydraulicModel, period: Period, rules: Rules) -> None:
        self.project, self._period, self._rules = model.open(rules.hour), period, rules
        self._junctions = int(np.sum(period.node_type == NodeType.JUNCTION))
        self.model_ids = [
            self.project.get("getnodeid", node + 1, out="s") for node in range(len(period.node_type))
        ]
        self.pipes = np.array([self.project.links(value) for value in _COPIED]).T.tolist()
        # EPANET has one exponent for all emitters. If the model needs another, orifices become check valves.
        self.as_emitters = period.emitter_exponent == 0.5 or not period.emitter.any()
        self._wells, self._taps = well_outfalls(period), taps(period, rules)
        controls = enabled_controls(self.project, period.link_type)
        self._on_tanks = [control for control in controls if control.node >= self._junctions]
        self._configure()

    def _configure(self) -> None:
        project, rules = self.project, self._rules
        pressures = [metres / FOOT_M for metres in shared_pressures_m(self._period, rules)]
        project.call("setdemandmodel", int(not rules.demand_driven), *pressures, PRESSURE_EXPONENT)
        for option in (Option.EMITTER_BACKFLOW, Option.HEAD_ERROR, Option.FLOW_CHANGE):
            project.call("setoption", option, 0.0)
        project.call("setoption", Option.UNBALANCED, -1.0)
        if self._period.emitter_exponent != 0.5 and self.as_emitters:
            project.call("setoption", Option.EMITTER_EXPONENT, 0.5)
        for control in range(project.count(Count.CONTROLS), 0, -1):
            if not project.get("getcontrolenabled", control, out="i"):
                project.call("deletecontrol", control)  # EPANET acts on a disabled pressure control
        for link in self._period.pipe_links.tolist():
            if self.pipes[link][3]:  # a minor loss is rounded when set, and must not change at a first cut
                self.scale(link, 1.0)
        self._spoilt = False  # set by a change that only opening the model again undoes

    def scale(self, link: int, share: float) -> None:
        length, _, _, minor_loss, _, _ = self.pipes[link]
        self.project.call("setlinkvalue", link + 1, Link.LENGTH, length * share)
        if minor_loss:
            self.project.call("setlinkvalue", link + 1, Link.MINOR_LOSS, minor_loss * share)

    def _index(self, node: int) -> int:
        return int(self.project.get("getnodeindex", self._ids[node], out="i"))

    def cut(self, cut: CutNetwork) -> None:
        project, nodes, links = self.project, len(self.model_ids), len(self._period.start)
        self._cut, self._ids = cut, self.model_ids + [f"~netres{k}" for k in range(len(cut.orifice))]
        self.node_kept, self.link_kept = (
            np.ones(len(self._ids), dtype=bool),
            np.ones(len(cut.start), dtype=bool),
        )
        per_psi = (FOOT_M / project.psi_per_foot()) ** 0.5 / CFS_M3_S
        for name, orifice, elevation in zip(
            self._ids[nodes:], cut.orifice, cut.orifice_elevation_m, strict=True
        ):
            index = project.get("addnode", name, NodeType.JUNCTION, out="i")
            project.call("setnodevalue", index, Node.ELEVATION, elevation / FOOT_M)
            if self.as_emitters:
                project.call("setnodevalue", index, Node.EMITTER, orifice * per_psi)
        for link in cut.cut_links.tolist():
            project.call("setlinknodes", link + 1, self._index(cut.start[link]), self._index(cut.end[link]))
            self.scale(link, cut.share[link])
        for piece, link in enumerate(cut.piece_of.tolist(), links):
            ends, share = (self._ids[cut.start[piece]], self._ids[cut.end[piece]]), cut.share[piece]
            index = project.get("addlink", f"~netres{piece}", LinkType.PIPE, *ends, out="i")
            length, diameter, roughness, minor_loss, *leakage = self.pipes[link]
            project.call("setpipedata", index, length * share, diameter, roughness, minor_loss * share)
            for value, amount in zip(_COPIED[4:], leakage, strict=True) if self._period.has_leakage else ():
                project.call("setlinkvalue", index, value, amount)

    def solve(self) -> Solved | None:
        """Solve with the present options. None if that does not converge."""
        project, nodes = self.project, len(self.model_ids)
        outfalls = list(self._wells)
        if not self.as_emitters:
            orifices = zip(self._cut.orifice, self._cut.orifice_elevation_m, strict=True)
            outfalls += [Outfall(node, *orifice) for node, orifice in enumerate(orifices, nodes)]
        outfalls = [outfall for outfall in outfalls if self.node_kept[outfall.node]]
        tapped = [tap for tap in self._taps if self.node_kept[tap.node]]
        names = [
            self.attach(self._ids[tap.node], tap, f"~tap{tap.node}", NodeType.JUNCTION, LinkType.PIPE)
            for tap in tapped
        ]
        for tap, name in zip(tapped, names, strict=True):
            self.move_demands(self._ids[tap.node], name)
        names += [
            self.attach(self._ids[o.node], o, f"~out{o.node}", NodeType.RESERVOIR, LinkType.CHECK_VALVE)
            for o in outfalls
        ]

        converged = project.attempt("openH") <= LAST_WARNING_CODE and project.solve()
        converged = converged and bool(np.isfinite(project.nodes(Node.HEAD)).all())
        solved = self._read([tap.node for tap in tapped]) if converged else None
        project.call("closeH")

        for tap, name in zip(tapped, names, strict=False):
            self.move_demands(name, self._ids[tap.node])
        for name in reversed(names):
            project.call("deletenode", project.get("getnodeindex", name, out="i"), 0)  # its pipe goes too
        return solved

    def attach(
        self, node: str, what: tuple[int, float, float], name: str, node_type: NodeType, link_type: LinkType
    ) -> str:
        """Join a new node to one of ours by a pipe with no friction, whose minor loss is an orifice's."""
        project, (_, orifice, elevation_m) = self.project, what
        index = project.get("addnode", name, node_type, out="i")
        project.call("setnodevalue", index, Node.ELEVATION, elevation_m / FOOT_M)
        link = project.get("addlink", name, link_type, node, name, out="i")
        diameter_in, smooth = orifice_diameter_m(orifice) / INCH_M, SMOOTH[self._period.headloss]
        project.call("setpipedata", link, _ATTACHED_FT, diameter_in, smooth, 1.0)
        return name

    def move_demands(self, source: str, target: str) -> None:
        project = self.project
        old, new = (project.get("getnodeindex", name, out="i") for name in (source, target))
        count = project.get("getnumdemands", old, out="i")
        for _ in range(project.get("getnumdemands", new, out="i"), count):
            project.call("adddemand", new, 0.0, "", "")
        for category in range(1, count + 1):
            project.call("setbasedemand", new, category, project.get("getbasedemand", old, category))
            project.call(
                "setdemandpattern", new, category, project.get("getdemandpattern", old, category, out="i")
            )
            project.call("setbasedemand", old, category, 0.0)

    def _read(self, tapped: list[int]) -> Solved:
        """EPANET puts the junctions that were added after the model's own, and before its tanks."""
        nodes, count = len(self.model_ids), len(self._ids)
        order = np.r_[: self._junctions, nodes : count + len(tapped), self._junctions : nodes]
        kept = order[np.append(self.node_kept, np.ones(len(tapped), dtype=bool))[order]]
        head, delivered = np.full((2, len(order)), np.nan)
        head[kept] = self.project.nodes(Node.HEAD)[: len(kept)] * FOOT_M
        delivered[kept] = self.project.nodes(Node.DELIVERED)[: len(kept)] * CFS_M3_S
        delivered[tapped] = delivered[count:]
        flow = np.zeros(len(self.link_kept))
        flow[self.link_kept] = self.project.links(Link.FLOW)[: self.link_kept.sum()] * CFS_M3_S
        return Solved(head[:count], delivered[:count], flow)

    def keep_only(self, nodes: Mask, links: Mask) -> None:
        """Delete every other node and link, and any junction that is left with no link."""
        cut = self._cut
        links = links & self.link_kept & nodes[cut.start] & nodes[cut.end]
        nodes = (
            nodes
            & self.node_kept
            & np.isin(np.arange(len(nodes)), np.append(cut.start[links], cut.end[links]))
        )
        self._keep_what_controls_did(self.node_kept & ~nodes)
        for index in np.cumsum(self.link_kept)[self.link_kept & ~links][::-1].tolist():
            self.project.call("deletelink", index, 0)
        for node in np.flatnonzero(self.node_kept & ~nodes)[::-1].tolist():
            self.project.call("deletenode", self._index(node), 0)
        self._spoilt |= bool((links != self.link_kept).any())
        self.node_kept, self.link_kept = nodes, links

    def _keep_what_controls_did(self, going: Mask) -> None:
        """A tank that is deleted takes its controls with it, but they acted before the earthquake."""
        period, place = self._period, np.cumsum(self.link_kept)
        for link in (c.link for c in self._on_tanks if going[c.node] and self.link_kept[c.link]):
            index, setting = int(place[link]), period.setting[link]
            self.project.call("setlinkvalue", index, Link.INITIAL_STATUS, float(period.is_open[link]))
            if period.is_open[link] and period.link_type[link] > LinkType.PIPE and np.isfinite(setting):
                unit = SETTING_TO_SI.get(period.link_type[link], 1.0)
                self.project.call("setlinkvalue", index, Link.INITIAL_SETTING, float(setting / unit))

    def restore(self) -> None:
        project, period = self.project, self._period
        if self._spoilt:
            project.reopen()
            self._configure()
            return
        for index in range(len(self._cut.start), len(period.start), -1):
            project.call("deletelink", index, 0)
        for link in self._cut.cut_links.tolist():
            project.call(
                "setlinknodes", link + 1, self._index(period.start[link]), self._index(period.end[link])
            )
            self.scale(link, 1.0)
        for index in range(self._junctions + len(self._cut.orifice), self._junctions, -1):
            project.call("deletenode", index, 0)
