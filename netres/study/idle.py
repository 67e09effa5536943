"""Keys that have no effect because of what the study's other tables hold.

A key counts as used if any command could use it, so these rules look at the whole study.
"""

from netres.damage.idle import warn_for_damage
from netres.hazard.kinds import KINDS
from netres.hazard.maps import Hazard
from netres.network.findings import TURNED
from netres.network.materials import recognise
from netres.network.model import Network
from netres.performance.service import Method
from netres.retrofit.idle import warn_for_retrofit
from netres.retrofit.inputs import RetrofitInputs
from netres.retrofit.rankings import RANKINGS
from netres.study.settings import Study

_GRAPH_KEYS = ("sources", "outfalls", "directed")
_RUN_TABLES = (
    "damage",
    "performance",
    "recovery",
    "costs",
    "retrofit",
    "economics",
    "sensitivity",
    "link",
    "report.basemap",
)


def warn_for_run(
    study: Study, network: Network, hazard: Hazard, method: Method, retrofit: RetrofitInputs | None
) -> None:
    named = study.retrofit.new_material if study.retrofit else None
    warn_for_damage(study.damage, network, hazard, recognise(named)[0] if named else None)
    if retrofit:
        warn_for_retrofit(retrofit, min(study.need("hazard").subset, len(hazard.catalogue.rate)))
    _warn_for_graph(study, network, method.method)
    warn_for_pga(study)
    if len(hazard.shaking.sites) == 1 and not hazard.shaking.records and not study.given("link"):
        study.warn_idle("there is only one site", "hazard.correlation_length_km")
    if network.crs is None:
        study.warn_idle("it is not known where on Earth the network lies", "report.basemap")


def warn_for_pga(study: Study) -> None:
    if study.hazard and not study.hazard.zones and study.damage.facilities is None:
        reason = "only `damage.facilities`, `hazard.liquefaction` and `hazard.landslide` use PGA"
        study.hazard.warn_idle(reason, *KINDS[study.hazard.kind].pga_keys)


def warn_for_calibration(study: Study, binned: bool) -> None:
    """Without both [network] and [hazard], no other command can run."""
    if study.network and study.hazard:
        warn_for_pga(study)
    else:
        unread = ("network", "hazard") if binned else tuple(f"network.{key}" for key in _GRAPH_KEYS)
        study.warn_idle(
            f"the study has no [{'hazard' if study.network else 'network'}]", *unread, *_RUN_TABLES
        )


def _warn_for_graph(study: Study, network: Network, method: str) -> None:
    """Connectivity follows the graph from its roots. A ranking by routes follows only its directions."""
    if method == "connectivity":
        return
    settings, retrofit = study.need("network"), study.retrofit
    keys = set(_GRAPH_KEYS)
    if len(network.findings) and (network.findings["finding"] == TURNED.name).any():
        keys.remove("outfalls")
    if retrofit and any(
        used.needs_graph for name in retrofit.schemes for used in RANKINGS[name].with_ingredients(retrofit)
    ):
        keys.remove("directed")
        if settings.directed is None:  # then a network is directed if it drains to outfalls
            keys -= {"outfalls", "sources"} if (network.nodes["kind"] == "outfall").any() else {"outfalls"}
    settings.warn_idle(f"the method is '{method}'", *sorted(keys))
