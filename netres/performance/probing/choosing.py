"""The quickest prober that suits an engine, a metric and a network's size."""

import pandas as pd

from netres.performance.connectivity import ConnectivityEngine
from netres.performance.hydraulics.epanet_engine import EpanetEngine
from netres.performance.hydraulics.native.engine import NativeEngine
from netres.performance.metrics import Metric
from netres.performance.probing.district import Source
from netres.performance.probing.local import localised
from netres.performance.probing.reach import ReachProber
from netres.performance.probing.variations import Prober
from netres.performance.probing.whole import ROUGH, EngineProber, NativeProber, summing_of
from netres.performance.service import Performance

_FEW_LINKS = 1000  # with fewer, a whole search is as quick as a call for each state


def choose_prober(performance: Performance, metric: Metric, looseness: float = ROUGH) -> Prober:
    engine, summing = performance.engine, summing_of(performance, metric)
    if isinstance(engine, ConnectivityEngine) and metric.counts and engine.links > _FEW_LINKS:
        return ReachProber(engine, summing)
    if isinstance(engine, NativeEngine) and isinstance(epanet := engine.fallback, EpanetEngine):
        facilities = pd.DataFrame({"node": epanet.facility_node, "link": epanet.facility_link})
        whole = NativeProber(engine.model, engine.start, summing, looseness=looseness)
        return localised(whole, Source(epanet.period, epanet.rules, facilities))
    return EngineProber(performance, summing)
