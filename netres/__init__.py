"""Earthquake risk and retrofit planning for pipe networks. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from netres.core.errors import InputError, NetresWarning

if TYPE_CHECKING:
    from netres.hazard.curves import hazard_curves
    from netres.network.model import Network
    from netres.network.reading import read_network
    from netres.performance.evaluate import evaluate
    from netres.performance.hydraulics.to_wntr import to_wntr
    from netres.recovery.recover import Recovery, recover
    from netres.study.commands import calibrate, link, run, sensitivity
    from netres.study.results.access import Results, load_results

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "NetresWarning",
    "Network",
    "Recovery",
    "Results",
    "calibrate",
    "evaluate",
    "hazard_curves",
    "link",
    "load_results",
    "read_network",
    "recover",
    "run",
    "sensitivity",
    "to_wntr",
]

# Imported on first use, so that `netres --help` does not wait for numba and GDAL.
_HOMES = {
    "Network": "network.model",
    "Recovery": "recovery.recover",
    "Results": "study.results.access",
    "calibrate": "study.commands",
    "evaluate": "performance.evaluate",
    "hazard_curves": "hazard.curves",
    "link": "study.commands",
    "load_results": "study.results.access",
    "read_network": "network.reading",
    "recover": "recovery.recover",
    "run": "study.commands",
    "sensitivity": "study.commands",
    "to_wntr": "performance.hydraulics.to_wntr",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'netres' has no attribute '{name}'")
    return getattr(import_module(f"netres.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
