"""The network as it runs when water is short: mean demands, every pump that can run, and tanks that drain."""

from dataclasses import replace

import numpy as np

from netres.core.arrays import Mask, Vector
from netres.damage.states import undamaged
from netres.network.epanet.hydraulic_model import Period
from netres.network.epanet.operation import Operation, read_operation
from netres.network.epanet.toolkit import ControlType, LinkType
from netres.network.facilities import list_facilities
from netres.network.model import Network
from netres.performance.choosing import pressure_rules
from netres.performance.hydraulics.native import build, workspace
from netres.performance.metrics import DU
from netres.performance.probing.choosing import choose_prober
from netres.performance.probing.district import Source
from netres.performance.probing.local import localised
from netres.performance.probing.variations import Prober
from netres.performance.probing.whole import NativeProber, Summing, Tanks
from netres.performance.service import Performance
from netres.performance.settings import PerformanceSettings
from netres.recovery.timeline.layout import HOUR_S

_USUAL_S = 12 * HOUR_S  # the time of the undamaged solution, which every state starts from


def _links_when_short(period: Period, operation: Operation) -> tuple[Mask, Vector]:
    """Which links are open, and their settings, once every control on a low tank has acted."""
    is_open, setting = period.is_open.copy(), period.setting.copy()
    is_pump = period.link_type == LinkType.PUMP
    actions = [action for rule in operation.rules for action in rule.then + rule.otherwise]
    started = is_pump & (operation.speed_pattern > 0)
    started[[c.link for c in operation.controls if c.opens and is_pump[c.link]]] = True
    started[[action.link for action in actions]] = True
    is_open |= started
    for control in operation.controls:
        if control.trigger == ControlType.LOW_LEVEL and control.node >= 0:
            is_open[control.link], setting[control.link] = control.opens, control.setting
    return is_open, np.where(is_pump & is_open & ~(setting > 0), 1.0, setting)


def _tanks(period: Period, operation: Operation) -> Tanks:
    """With their nodes in the period's order."""
    rows = []
    for tank in operation.tanks:
        head_m, most_m3 = period.source_head_m[tank.node], tank.volume_m3[-1]
        water_m3 = np.interp(head_m, tank.head_m, tank.volume_m3)
        area_m2 = most_m3 / np.ptp(tank.head_m) if most_m3 > 0 else 1.0
        rows.append((head_m, area_m2, water_m3, most_m3 - water_m3))
    nodes = np.array([tank.node for tank in operation.tanks], dtype=np.int64)
    return Tanks(nodes, *np.array(rows).reshape(-1, 4).T.copy())


def supply_prober(settings: PerformanceSettings, network: Network, performance: Performance) -> Prober:
    """It gives the share of demand that is not met."""
    source = network.hydraulics
    if source is None or performance.used.engine is None:
        return choose_prober(performance, DU)
    if build.unsupported(replace(source.start, has_leakage=False)):
        return choose_prober(replace(performance, engine=performance.best_case), DU)
    operation = read_operation(source)
    (use, inflow), (is_open, setting) = (
        operation.use_and_inflow_m3_s(),
        _links_when_short(source.start, operation),
    )
    demand, never = np.where(inflow > 0, -inflow, use), np.zeros(len(use), dtype=bool)
    period = replace(
        source.start, demand_m3_s=demand, is_open=is_open, setting=setting, tank_full=never, tank_empty=never
    )
    rules = replace(pressure_rules(settings, network, "pressure-driven"), removes_negative=False)
    model, tanks = build.build_model(period, rules, list_facilities(network)), _tanks(period, operation)
    cold, tanks = (
        workspace.cold_start(model),
        tanks._replace(node=model.node_place[tanks.node].astype(np.int64)),
    )
    model.source_head[tanks.node] = np.nan
    prober = NativeProber(model, cold, Summing(DU, np.ones(len(model.customers)), demand[demand > 0]), tanks)
    usual = prober.solve(undamaged(), np.zeros(1, dtype=int), np.array([_USUAL_S]))
    prober = replace(prober, start=usual.solution) if usual.block.steps[0] >= 0 else prober
    return localised(prober, Source(period, rules, list_facilities(network)))
