"""Damaged states solved by EPANET 2.3, held in memory."""

import threading
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from netres.core.arrays import Index, Mask, Vector
from netres.damage.states import DamageSet
from netres.network.epanet.hydraulic_model import HydraulicModel, Period
from netres.network.epanet.toolkit import NodeType, Option
from netres.performance.engine import Engine, Outcome
from netres.performance.hydraulics.cut_network import CutNetwork, cut_network
from netres.performance.hydraulics.damage_rules import NEGATIVE_M, Rules
from netres.performance.hydraulics.epanet_session import Session, Solved

_OPTIONS = (Option.ACCURACY, Option.TRIALS, Option.DAMP_LIMIT, Option.CHECK_FREQUENCY, Option.MAX_CHECK)
TRIES = (  # the second and later tries also delete whatever water cannot reach
    (1e-5, 60, 0, 2, 10),
    (1e-5, 150, 0.1, 5, 100),
    (1e-3, 150, 0, 2, 10),
    (1e-3, 300, 1.0, 10, 300),
)
_NO_FLOW = 1e-6  # as a share of the total demand


class _PerThread(threading.local):
    session: Session | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _PerThread, ()


@dataclass(frozen=True)
class EpanetEngine(Engine):
    model: HydraulicModel
    period: Period
    rules: Rules
    facility_node: Index
    facility_link: Index
    _local: _PerThread = field(default_factory=_PerThread, compare=False)

    @property
    def session(self) -> Session:
        if self._local.session is None:
            self._local.session = Session(self.model, self.period, self.rules)
        return self._local.session

    def solve(self, damage: DamageSet, service_only: bool = False) -> Outcome:
        customers = np.flatnonzero(self.period.demand_m3_s > 0)
        served = np.zeros((len(damage), len(customers)), dtype=np.float32)
        tries, negative = np.zeros((2, len(damage)), dtype=np.int64)
        for row in range(len(damage)):
            state = damage.take(np.array([row]))
            session = self.session
            self._local.session = None  # a failure must not leave a half-cut model behind
            tries[row], live, solved = self.settle(session, state)
            if solved:
                share = solved.delivered_m3_s[customers] / self.period.demand_m3_s[customers]
                served[row] = np.where(live[customers], np.clip(share, 0, 1), 0)
                negative[row] = np.sum(self._pressure_m(solved, live) < NEGATIVE_M)
            session.restore()
            self._local.session = session
        return Outcome(served, tries > 0, negative, tries > 1)

    def flows_m3_s(self, state: DamageSet) -> Vector | None:
        """The flow in each link of one state, or None if it does not converge."""
        solved = self.settle(Session(self.model, self.period, self.rules), state)[2]
        return solved.flow_m3_s if solved else None

    def settle(self, session: Session, state: DamageSet) -> tuple[int, Mask, Solved | None]:
        """The most tries that any solve took (0 if one failed), the nodes with water, and any solution."""
        cut = cut_network(self.period, state)
        session.cut(cut)
        nodes, links = session.node_kept.copy(), session.link_kept.copy()
        for kept, place in ((nodes, self.facility_node), (links, self.facility_link)):
            failed = place[np.flatnonzero(state.failed[0])]
            kept[failed[failed >= 0]] = False
        most = 1
        while True:
            live = cut.live(nodes, links)
            if self.rules.removes_negative or not (nodes.all() and links.all()):
                session.keep_only(live, links)
            if not (live & session.node_kept)[self._junctions(len(live))].any():
                return most, np.zeros_like(live), None
            tries, solved = self._solve(session, live, links)
            live, most = live & session.node_kept, max(most, tries)
            if solved is None:
                return 0, live, None
            worst = (
                self._worst_junctions(solved, cut, live) if self.rules.removes_negative else np.empty(0, int)
            )
            if not len(worst):
                return most, live, solved
            nodes[worst] = False

    def _solve(self, session: Session, live: Mask, links: Mask) -> tuple[int, Solved | None]:
        for number, values in enumerate(TRIES, 1):
            if number == 2:
                session.keep_only(live, links)
            for option, value in zip(_OPTIONS, values, strict=True):
                session.project.call("setoption", option, float(value))
            if solved := session.solve():
                return number, solved
        return 0, None

    def _junctions(self, nodes: int) -> Mask:
        return np.pad(self.period.node_type == NodeType.JUNCTION, (0, nodes - len(self.period.node_type)))

    def _pressure_m(self, solved: Solved, live: Mask) -> Vector:
        """At the model's own live junctions, and 0 elsewhere."""
        nodes = len(self.period.elevation_m)
        pressure = solved.head_m[:nodes] - self.period.elevation_m
        return np.where((live & self._junctions(len(live)))[:nodes], pressure, 0.0)

    def _worst_junctions(self, solved: Solved, cut: CutNetwork, live: Mask) -> Index:
        """Those with negative pressure, most negative first, up to the first that carries flow."""
        pressure = self._pressure_m(solved, live)
        worst_first = np.argsort(pressure, kind="stable")[: np.sum(pressure < NEGATIVE_M)]
        flowing = np.abs(solved.flow_m3_s) > _NO_FLOW * np.maximum(self.period.demand_m3_s, 0).sum()
        carries = np.isin(worst_first, np.append(cut.start[flowing], cut.end[flowing]))
        return worst_first[: np.argmax(carries) + 1 if carries.any() else None]
