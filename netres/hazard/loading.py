"""From a [hazard] table and a network to a hazard."""

import numpy as np

from netres.hazard import idle
from netres.hazard.ground_failure.faulting import with_fault_crossings
from netres.hazard.ground_failure.landslide import with_landslides
from netres.hazard.ground_failure.liquefaction import with_liquefaction
from netres.hazard.kinds import KINDS
from netres.hazard.kinds.base import USUAL_PRECISION, Request
from netres.hazard.maps import Hazard
from netres.hazard.settings import AnyHazard
from netres.hazard.sites import ZONE_SEGMENT_M, Segments, cut
from netres.network.model import Network


def load_hazard(
    settings: AnyHazard, network: Network, seed: int, pga: bool = False, precision: float = USUAL_PRECISION
) -> Hazard:
    """`pga` asks for PGA as well as PGV, where the kind has it."""
    kind = KINDS[settings.kind]
    if settings.zones:
        segments = cut(network, min(kind.segment_m(settings), ZONE_SEGMENT_M))
    else:
        segments = cut(network, kind.segment_m(settings)) if kind.varies_by_place else _unplaced(network)
    hazard, site = kind.load(settings, segments, Request(seed, pga or bool(settings.zones), precision))
    if settings.liquefaction:
        hazard, site = with_liquefaction(hazard, segments, site, settings.liquefaction)
    if settings.landslide:
        hazard, site = with_landslides(hazard, segments, site, settings.landslide)
    if settings.fault_crossing:
        hazard = with_fault_crossings(hazard, network, settings.fault_crossing)
    idle.warn_for_maps(settings, hazard)
    return hazard


def _unplaced(network: Network) -> Segments:
    """Each pipe as one segment, with no position."""
    length_km = network.column("length_m") / 1000
    nowhere = np.full(len(length_km), np.nan)
    return Segments(np.arange(len(length_km)), length_km, nowhere, nowhere)
