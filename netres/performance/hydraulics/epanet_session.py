"""Editing an EPANET project in memory: cutting pipes, removing parts, and putting it all back."""

import numpy as np

from netres.core.arrays import Mask, Vector
from netres.io.units import FOOT_M
from netres.network.epanet.hydraulic_model import CFS_M3_S, HydraulicModel, Period
from netres.network.epanet.toolkit import Count, Link, LinkType, Node, NodeType, Option
from netres.performance.hydraulics.cut_network import SMOOTH, CutNetwork, orifice_diameter_m
from netres.performance.hydraulics.damage_rules import PRESSURE_EXPONENT, Rules

_COPIED = (Link.LENGTH, Link.DIAMETER, Link.ROUGHNESS, Link.MINOR_LOSS, Link.LEAK_AREA, Link.LEAK_EXPANSION)


class Session:
    """One thread's project. Nodes and links are numbered as in a CutNetwork."""

    def __init__(self, model: HydraulicModel, period: Period, rules: Rules) -> None:
        self.project, self._period, self._rules = model.open(rules.hour), period, rules
        self._junctions = int(np.sum(period.node_type == NodeType.JUNCTION))
        self._model_ids = [
            self.project.get("getnodeid", node + 1, out="s") for node in range(len(period.node_type))
        ]
        self._pipes = np.array([self.project.links(value) for value in _COPIED]).T.tolist()
        # EPANET has one exponent for all emitters. If the model needs another, orifices become check valves.
        self._as_emitters = period.emitter_exponent == 0.5 or not period.emitter.any()
        self._configure()

    def _configure(self) -> None:
        project, rules = self.project, self._rules
        pressures = (rules.minimum_pressure_m / FOOT_M, rules.required_pressure_m / FOOT_M)
        project.call("setdemandmodel", int(not rules.demand_driven), *pressures, PRESSURE_EXPONENT)
        for option in (Option.EMITTER_BACKFLOW, Option.HEAD_ERROR, Option.FLOW_CHANGE):
            project.call("setoption", option, 0.0)
        project.call("setoption", Option.UNBALANCED, -1.0)
        if self._period.emitter_exponent != 0.5 and self._as_emitters:
            project.call("setoption", Option.EMITTER_EXPONENT, 0.5)
        for control in range(project.count(Count.CONTROLS), 0, -1):
            if not project.get("getcontrolenabled", control, out="i"):
                project.call("deletecontrol", control)  # EPANET acts on a disabled pressure control
        for link in self._period.pipe_links.tolist():
            if self._pipes[link][3]:  # a minor loss is rounded when set, and must not change at a first cut
                self._scale(link, 1.0)
        self._spoilt = not self._as_emitters  # set by a change that only opening the model again undoes

    def _scale(self, link: int, share: float) -> None:
        length, _, _, minor_loss, _, _ = self._pipes[link]
        self.project.call("setlinkvalue", link + 1, Link.LENGTH, length * share)
        if minor_loss:
            self.project.call("setlinkvalue", link + 1, Link.MINOR_LOSS, minor_loss * share)

    def _index(self, node: int) -> int:
        return int(self.project.get("getnodeindex", self._ids[node], out="i"))

    def cut(self, cut: CutNetwork) -> None:
        project, nodes, links = self.project, len(self._model_ids), len(self._period.start)
        self._cut, self._ids = cut, self._model_ids + [f"~netres{k}" for k in range(len(cut.orifice))]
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
            if self._as_emitters:
                project.call("setnodevalue", index, Node.EMITTER, orifice * per_psi)
        for k, link in enumerate(cut.cut_links.tolist()):
            project.call("setlinknodes", link + 1, self._index(cut.start[link]), self._index(cut.end[link]))
            self._scale(link, 0.5)
            ends = self._ids[cut.start[links + k]], self._ids[cut.end[links + k]]
            half = project.get("addlink", f"~netres{k}", LinkType.PIPE, *ends, out="i")
            length, diameter, roughness, minor_loss, *leakage = self._pipes[link]
            project.call("setpipedata", half, length / 2, diameter, roughness, minor_loss / 2)
            for value, amount in zip(_COPIED[4:], leakage, strict=True) if self._period.has_leakage else ():
                project.call("setlinkvalue", half, value, amount)
        if not self._as_emitters:
            self._add_outfalls(cut)

    def _add_outfalls(self, cut: CutNetwork) -> None:
        """Each orifice as a check valve with no friction, whose minor loss is the orifice's."""
        smooth = SMOOTH[self._period.headloss]
        for name, orifice, elevation in zip(
            self._ids[len(self._model_ids) :], cut.orifice, cut.orifice_elevation_m, strict=True
        ):
            index = self.project.get("addnode", f"{name}o", NodeType.RESERVOIR, out="i")
            self.project.call("setnodevalue", index, Node.ELEVATION, elevation / FOOT_M)
            link = self.project.get("addlink", f"{name}o", LinkType.CHECK_VALVE, name, f"{name}o", out="i")
            diameter_in = orifice_diameter_m(orifice) * 12 / FOOT_M
            self.project.call("setpipedata", link, 1e-6, diameter_in, smooth, 1.0)

    def keep_only(self, nodes: Mask, links: Mask) -> None:
        """Delete every other node and link, and any junction that is left with no link."""
        cut = self._cut
        links = links & self.link_kept & nodes[cut.start] & nodes[cut.end]
        nodes = (
            nodes
            & self.node_kept
            & np.isin(np.arange(len(nodes)), np.append(cut.start[links], cut.end[links]))
        )
        for index in np.cumsum(self.link_kept)[self.link_kept & ~links][::-1].tolist():
            self.project.call("deletelink", index, 0)
        for node in np.flatnonzero(self.node_kept & ~nodes)[::-1].tolist():
            self.project.call("deletenode", self._index(node), 0)
        self._spoilt |= bool((links != self.link_kept).any())
        self.node_kept, self.link_kept = nodes, links

    def node_values(self, value: Node) -> Vector:
        """NaN for a deleted node."""
        nodes = len(self._model_ids)
        order = np.r_[: self._junctions, nodes : len(self._ids), self._junctions : nodes]
        kept, values = order[self.node_kept[order]], np.full(len(order), np.nan)
        values[kept] = self.project.nodes(value)[: len(kept)]
        return values

    def flows_m3_s(self) -> Vector:
        flows = np.zeros(len(self.link_kept))
        flows[self.link_kept] = self.project.links(Link.FLOW)[: self.link_kept.sum()] * CFS_M3_S
        return flows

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
            self._scale(link, 1.0)
        for index in range(self._junctions + len(self._cut.orifice), self._junctions, -1):
            project.call("deletenode", index, 0)
