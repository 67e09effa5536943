"""The keys of [performance] that have no effect, and when."""

import pandas as pd

from netres.core import notes
from netres.core.errors import listing
from netres.network.epanet.toolkit import Count
from netres.network.model import Network
from netres.performance.settings import PerformanceSettings

_PRESSURE_KEYS = ("required_pressure_m", "minimum_pressure_m", "air_entry")
_SOLVER_KEYS = ("engine", "audit_states")
_CONNECTIVITY_KEYS = ("leaks_sever", "sinks", "connectivity_losses")
_IDLE_BY_METHOD = {
    "pressure-driven": _CONNECTIVITY_KEYS,
    "giraffe": (*_PRESSURE_KEYS, *_CONNECTIVITY_KEYS),
    "connectivity": (*_PRESSURE_KEYS, *_SOLVER_KEYS),
    "none": (*_PRESSURE_KEYS, *_SOLVER_KEYS, *_CONNECTIVITY_KEYS, "hour"),
}


def warn_for_method(settings: PerformanceSettings, network: Network, method: str) -> None:
    settings.warn_idle(f"the method is '{method}'", *_IDLE_BY_METHOD[method])
    if settings.engine == "epanet":
        settings.warn_idle("only the native engine is audited", "audit_states")
    _warn_for_own_pressures(settings, network, method)
    if settings.given("hour") and not _has_patterns(network):
        settings.warn_idle("the network has no time patterns", "hour")


def own_pressures_m(network: Network) -> pd.DataFrame:
    return network.nodes.reindex(columns=["minimum_pressure_m", "required_pressure_m"]).astype(float)


def _warn_for_own_pressures(settings: PerformanceSettings, network: Network, method: str) -> None:
    own, is_junction = own_pressures_m(network).notna(), network.nodes["kind"] == "junction"
    used = method == "pressure-driven"
    if (idle := own.any(axis=1) & ~(is_junction & used)).any():
        reason = "they are not junctions" if used else f"the method is '{method}'"
        notes.warn(f"The pressures of nodes {listing(own.index[idle])} have no effect, since {reason}.")
    settings.warn_idle("every junction has its own", *own.columns[own[is_junction].all() & own.any()])


def warn_for_wntr(settings: PerformanceSettings, network: Network) -> None:
    settings.warn_idle("`to_wntr` solves nothing", *_SOLVER_KEYS, *_CONNECTIVITY_KEYS, "air_entry")
    if settings.method in ("connectivity", "none"):
        settings.warn_idle("`to_wntr` always gives a hydraulic model", "method")
    warn_for_method(settings, network, "giraffe" if settings.method == "giraffe" else "pressure-driven")


def _has_patterns(network: Network) -> bool:
    return network.hydraulics is not None and network.hydraulics.open().count(Count.PATTERNS) > 0
