"""From the [recovery] and [performance] tables to a way of following histories."""

from dataclasses import replace

import numpy as np

from netres.core import notes
from netres.core.arrays import Mask, Vector
from netres.core.errors import InputError
from netres.network.epanet.operation import Operation, read_operation
from netres.network.facilities import list_facilities
from netres.network.model import Network
from netres.performance.choosing import pressure_rules
from netres.performance.connectivity import ConnectivityEngine, connectivity_engine
from netres.performance.hydraulics.damage_rules import open_ways
from netres.performance.service import Performance
from netres.performance.settings import PerformanceSettings
from netres.recovery import idle
from netres.recovery.engines.base import Customers, HistoryEngine
from netres.recovery.engines.connectivity import ConnectivityHistories, Links
from netres.recovery.engines.epanet import EpanetHistories
from netres.recovery.engines.native.build import unsupported
from netres.recovery.engines.native.engine import native_histories
from netres.recovery.histories import Follower
from netres.recovery.response.plan import make_plan
from netres.recovery.settings import RecoverySettings
from netres.recovery.timeline.job import fixed_horizon
from netres.recovery.timeline.layout import HOUR_S, OUT_OF_TIME, STILL_SHORT
from netres.recovery.timeline.steps import LONGEST_REFILL_H

_NOTABLE_SHORTFALL = 0.001  # of a day's demand


def choose_follower(
    settings: RecoverySettings,
    measuring: PerformanceSettings,
    network: Network,
    performance: Performance | None,
    with_crews: bool = True,
) -> Follower:
    """Its histories have no length until it is given a horizon."""
    if performance is None:
        raise InputError(
            f"{network.name}: recovery needs a measure of service. Choose a `method` under [performance], "
            "and give `sources` or `outfalls` under [network]."
        )
    idle.warn_for_network(settings, network, performance.used.engine)
    if not with_crews:  # every choice is made, so that no default is reported
        unused = {key: RecoverySettings.model_fields[key].default for key in idle.CREW_KEYS}
        settings = settings.model_copy(
            update=unused | {"crews": [(0, 1)], "valves": "all", "travel_minutes_per_km": 0}
        )
    if isinstance(performance.engine, ConnectivityEngine):
        return _by_connectivity(settings, network, performance, performance.engine)
    return _by_hydraulics(settings, measuring, network, performance)


def _by_connectivity(
    settings: RecoverySettings, network: Network, performance: Performance, reach: ConnectivityEngine
) -> Follower:
    assert network.graph
    customers = Customers(performance.customers, performance.demand[performance.customers].astype(float))
    plan = make_plan(settings, network, customers, reach, flows=False)
    parts, ends = plan.parts, (network.graph.start.astype(np.int64), network.graph.end.astype(np.int64))
    closable = (parts.segment_of_node, parts.segment_of_link, parts.facility_node, parts.facility_link)
    engine = ConnectivityHistories(
        Links(reach.arcs, reach.roots, *ends, customers.nodes, customers.use, *closable), parts.segments
    )
    return Follower(plan, customers, engine, None, fixed_horizon(0, steady=True))


def _by_hydraulics(
    settings: RecoverySettings, measuring: PerformanceSettings, network: Network, performance: Performance
) -> Follower:
    model = network.hydraulics
    assert model
    if performance.used.method == "giraffe" or measuring.air_entry:
        notes.warn(
            "Histories are pressure-driven, and water may pass where pressure is negative. "
            "'giraffe' and `air_entry` bear only on the first moment."
        )
    rules, operation = pressure_rules(measuring, network, "pressure-driven"), read_operation(model)
    use, inflow = operation.use_and_inflow_m3_s()
    if operation.last_timed_s:
        notes.assume(
            f"The model's last control on elapsed time is at hour {operation.last_timed_s / HOUR_S:g}. Such "
            "controls do not repeat, so after it their links stay as they are. Use clock times for a daily "
            "schedule."
        )
    periodic_s = max(operation.last_timed_s - rules.hour * HOUR_S, 0.0)
    customers = Customers(np.flatnonzero(use > 0), use[use > 0], operation.cycle_h, periodic_s)
    plan = make_plan(settings, network, customers, _reach(network, operation, inflow > 0), flows=True)
    epanet: HistoryEngine = EpanetHistories(model, operation, rules, customers, plan.parts)
    if performance.used.engine == "native" and (reason := unsupported(model.start, operation)):
        notes.warn(f"The model has {reason}, so EPANET follows its histories. That is far slower.")
    elif performance.used.engine == "native":
        native = native_histories(model.start, operation, rules, customers, plan.parts)
        return Follower(plan, customers, native, epanet, fixed_horizon(0))
    return Follower(plan, customers, epanet, None, fixed_horizon(0))


def _reach(network: Network, operation: Operation, wells: Mask) -> ConnectivityEngine:
    """The ways that water can go at some time or other."""
    assert network.hydraulics and network.graph
    period, never = network.hydraulics.start, np.zeros(len(wells), dtype=bool)
    is_open = period.is_open | (operation.speed_pattern > 0)
    is_open[[control.link for control in operation.controls if control.opens]] = True
    is_open[[action.link for rule in operation.rules for action in rule.then + rule.otherwise]] = True
    ways = open_ways(replace(period, is_open=is_open, tank_full=never, tank_empty=never))
    graph = replace(network.graph, directed=False, drains=False, roots=period.supplies | wells)
    return connectivity_engine(graph, network.demand, list_facilities(network), ways)


def note_restoration(settings: RecoverySettings, network: Network) -> None:
    """For a study or a table of damage in which tanks and pumps can fail."""
    for kind in sorted(set(list_facilities(network)["kind"])):
        if not settings.given(f"{kind}_days"):
            days = getattr(settings, f"{kind}_days")
            notes.assume(
                f"A failed {kind} is out for {days:g} days, as Hazus has it. Set `recovery.{kind}_days`."
            )


def note_shortfall(follower: Follower) -> None:
    assert follower.usual
    lost = follower.usual.lost[follower.usual.row]
    by_day = np.add.reduceat(lost, np.arange(0, len(lost), 24)) / follower.daily_volume
    if by_day.max() > _NOTABLE_SHORTFALL:
        dries = by_day.max() > 2 * by_day[0] + _NOTABLE_SHORTFALL
        notes.warn(
            f"With no damage, the model already fails to meet {by_day[0]:.1%} of demand on the first day"
            + (f", and {by_day.max():.1%} on day {by_day.argmax() + 1}, as if it runs dry" if dries else "")
            + ". Service counts as back when it is no worse than that."
        )


def note_endings(status: Vector, longest_days: float) -> None:
    if unended := int(np.sum(status == OUT_OF_TIME)):
        notes.warn(
            f"{unended:,} of {len(status):,} histories had not ended after {longest_days:g} days, and their "
            "outage is counted only until then. Add crews, or raise `recovery.longest_days`."
        )
    if unended := int(np.sum(status == STILL_SHORT)):
        notes.warn(
            f"In {unended:,} of {len(status):,} histories, service was still short {LONGEST_REFILL_H // 24} "
            "days after the last repair, and their outage is counted only until then. Check that the "
            "model's controls refill an empty tank."
        )
