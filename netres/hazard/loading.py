"""From a [hazard] table and a network to a hazard."""

import numpy as np

from netres.hazard import idle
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
    if settings.liquefaction is None:
        segments = cut(network, kind.segment_m(settings)) if kind.varies_by_place else _unplaced(network)
        hazard = kind.load(settings, segments, Request(seed, pga, precision))[0]
    else:
        segments = cut(network, min(kind.segment_m(settings), ZONE_SEGMENT_M))
        shaking, site = kind.load(settings, segments, Request(seed, True, precision))
        hazard = with_liquefaction(shaking, segments, site, settings.liquefaction)
    idle.warn_for_maps(settings, hazard)
    return hazard


def _unplaced(network: Network) -> Segments:
    """Each pipe as one segment, with no position."""
    length_km = network.column("length_m") / 1000
    nowhere = np.full(len(length_km), np.nan)
    return Segments(np.arange(len(length_km)), length_km, nowhere, nowhere)
