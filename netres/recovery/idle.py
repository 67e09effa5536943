"""The keys of [recovery] that have no effect, and when."""

from pathlib import Path

import pandas as pd

from netres.io.layers import LAYER_SUFFIXES, has_layers
from netres.network.facilities import list_facilities
from netres.network.model import Network
from netres.recovery.settings import RecoverySettings

_VALVE_KEYS = ("valves", "valve_layer", "valve_snap_m", "valve_minutes")
CREW_KEYS = (
    *("crews", "order", "start_hours", "hours_per_day", "travel_minutes_per_km", "work_factor"),
    *("visible_l_s", "hidden_hours", "critical_first", *_VALVE_KEYS),
)
TANK_KEYS, PUMP_KEYS = ("tank_days", "tank_repair_cost"), ("pump_days", "pump_repair_cost")
STUDY_KEYS = (
    "goals",
    "histories",
    "audit_histories",
    "strong_pgv_cm_s",
    "tank_repair_cost",
    "pump_repair_cost",
)


def warn_for_network(settings: RecoverySettings, network: Network, engine: str | None) -> None:
    """`engine` is None for connectivity."""
    assert network.graph
    kinds, valves = set(list_facilities(network)["kind"]), settings.valves
    if network.graph.drains:
        settings.warn_idle("a sewer is repaired without shutting valves", *_VALVE_KEYS)
    if not has_layers(valves):
        settings.warn_idle("the valves are not in a file with named layers", "valve_layer")
    in_layer = isinstance(valves, Path) and valves.suffix.lower() in LAYER_SUFFIXES
    if not in_layer and not (isinstance(valves, pd.DataFrame) and hasattr(valves, "crs")):
        settings.warn_idle("the valves are not points", "valve_snap_m")
    if network.lines is None:
        settings.warn_idle("the network has no coordinates", "travel_minutes_per_km")
    if engine is None:
        settings.warn_idle("connectivity has no flows", "fires")
    if engine != "native":
        settings.warn_idle("only the native engine is audited", "audit_histories")
    if "tank" not in kinds:
        settings.warn_idle("the network has no tanks", *TANK_KEYS)
    if "pump" not in kinds:
        settings.warn_idle("the network has no pumps", *PUMP_KEYS, "power_outage_hours")
    if not settings.power_outage_hours:
        settings.warn_idle("`power_outage_hours` is 0", "standby_power")
    if not (settings.power_outage_hours and "pump" in kinds) and not (settings.fires and engine):
        settings.warn_idle("there is no power outage, and no fire", "strong_pgv_cm_s")
    if not settings.critical:
        settings.warn_idle("no customer is `critical`", "critical_first")
