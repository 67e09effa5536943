"""Damaged states solved by EPANET 2.3, held in memory."""

import threading
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from netres.core.arrays import Index, Mask, Vector
from netres.damage.states import DamageSet
from netres.io.units import FOOT_M
from netres.network.epanet.hydraulic_model import CFS_M3_S, HydraulicModel, Period
from netres.network.epanet.toolkit import LAST_WARNING_CODE, Node, NodeType, Option
from netres.performance.engine import Engine, Outcome
from netres.performance.hydraulics.cut_network import CutNetwork, cut_network
from netres.performance.hydraulics.damage_rules import NEGATIVE_M, Rules
from netres.performance.hydraulics.epanet_session import Session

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

    def solve(self, damage: DamageSet, variations: bool = False) -> Outcome:
        customers = np.flatnonzero(self.period.demand_m3_s > 0)
        served = np.zeros((len(damage), len(customers)), dtype=np.float32)
        tries, negative = np.zeros((2, len(damage)), dtype=np.int64)
        for row in range(len(damage)):
            state = damage.take(np.array([row]))
            session = self.session
            self._local.session = None  # a failure must not leave a half-cut model behind
            tries[row], live = self._settle(session, state)
            if tries[row] and live[customers].any():
                share = (
                    session.node_values(Node.DELIVERED)[customers]
                    * CFS_M3_S
                    / self.period.demand_m3_s[customers]
                )
                served[row] = np.where(live[customers], np.clip(share, 0, 1), 0)
            if tries[row] and live.any():
                negative[row] = np.sum(self._pressure_m(session, live) < NEGATIVE_M)
            session.restore()
            self._local.session = session
        return Outcome(served, tries > 0, negative, tries > 1)

    def flows_m3_s(self, state: DamageSet) -> Vector | None:
        """The flow in each link of one state, or None if it does not converge."""
        session = Session(self.model, self.period, self.rules)
        return session.flows_m3_s() if self._settle(session, state)[0] else None

    def _settle(self, session: Session, state: DamageSet) -> tuple[int, Mask]:
        """The most tries that any solve took (0 if one failed), and the nodes that still have water."""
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
                return most, np.zeros_like(live)
            tries = self._solve(session, live, links)
            most = max(most, tries)
            if not tries or not (
                self.rules.removes_negative and self._remove_negative(session, cut, live, nodes)
            ):
                return most if tries else 0, live & session.node_kept

    def _solve(self, session: Session, live: Mask, links: Mask) -> int:
        for number, values in enumerate(TRIES, 1):
            if number == 2:
                session.keep_only(live, links)
            for option, value in zip(_OPTIONS, values, strict=True):
                session.project.call("setoption", option, float(value))
            solved = session.project.attempt("openH") <= LAST_WARNING_CODE and session.project.solve()
            solved = solved and bool(np.isfinite(session.project.nodes(Node.HEAD)).all())
            session.project.call("closeH")
            if solved:
                return number
        return 0

    def _junctions(self, nodes: int) -> Mask:
        return np.pad(self.period.node_type == NodeType.JUNCTION, (0, nodes - len(self.period.node_type)))

    def _pressure_m(self, session: Session, live: Mask) -> Vector:
        """At the model's own live junctions, and 0 elsewhere."""
        nodes = len(self.period.elevation_m)
        pressure = session.node_values(Node.HEAD)[:nodes] * FOOT_M - self.period.elevation_m
        return np.where((live & session.node_kept & self._junctions(len(live)))[:nodes], pressure, 0.0)

    def _remove_negative(self, session: Session, cut: CutNetwork, live: Mask, nodes: Mask) -> bool:
        """Take junctions out of `nodes`, most negative first, up to the first that carries flow."""
        pressure = self._pressure_m(session, live)
        worst_first = np.argsort(pressure, kind="stable")[: np.sum(pressure < NEGATIVE_M)]
        flowing = np.abs(session.flows_m3_s()) > _NO_FLOW * np.maximum(self.period.demand_m3_s, 0).sum()
        carries = np.isin(worst_first, np.append(cut.start[flowing], cut.end[flowing]))
        nodes[worst_first[: np.argmax(carries) + 1 if carries.any() else None]] = False
        return len(worst_first) > 0
