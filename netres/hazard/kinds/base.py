"""What a kind of hazard is."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from netres.core.arrays import Index
from netres.hazard import idle
from netres.hazard.fields.sampled import SampledHazard
from netres.hazard.fields.simulation import SimulatedHazard
from netres.hazard.maps import Hazard, Sites
from netres.hazard.settings import AnyHazard
from netres.hazard.sites import Segments

USUAL_PRECISION = 0.1  # half the width of an interval, as a share of its value


def sample_factor(precision: float) -> float:
    """How many times the usual numbers of maps and states this precision needs."""
    return max((USUAL_PRECISION / precision) ** 2, 1.0)


@dataclass(frozen=True)
class Request:
    """What a study asks of its hazard, besides where."""

    seed: int
    pga: bool = False  # PGA as well as PGV, if the kind has it
    precision: float = USUAL_PRECISION

    def maps(self, settings: Any) -> int:
        """The number of `maps` that these settings give, or else that which the precision needs."""
        return (
            settings.maps if settings.given("maps") else round(settings.maps * sample_factor(self.precision))
        )


Simulated = SimulatedHazard | SampledHazard
Simulator = Callable[[Any, Sites, Request], Simulated]


@dataclass(frozen=True)
class HazardKind:
    """One value of `kind` under [hazard]. Each function takes the kind's own settings first."""

    name: str
    settings: type[AnyHazard]
    # The hazard on the pipes' segments, and the number of each segment's site.
    load: Callable[[Any, Segments, Request], tuple[Hazard, Index]]
    # The hazard at any given sites. Only a kind with medians and scatter has this.
    simulate: Simulator | None = None
    # How finely pipes must be cut to follow the hazard.
    segment_m: Callable[[Any], float] = lambda settings: settings.grid_m
    # False if it is the same everywhere, so that the network need not be on the map.
    varies_by_place: bool = True
    # Its keys that serve only PGA, and only ground failure. A study that has no use for them warns.
    pga_keys: tuple[str, ...] = ()
    ground_keys: tuple[str, ...] = ()


def simulated_kind(name: str, settings: type[AnyHazard], simulate: Simulator) -> HazardKind:
    """A kind whose maps are simulated, with one site for each square of the grid that has pipes."""

    def checked(given: AnyHazard, sites: Sites, request: Request) -> Simulated:
        hazard = simulate(given, sites, request)
        idle.warn_for_scatter(given, hazard)
        return hazard

    def load(given: AnyHazard, segments: Segments, request: Request) -> tuple[Hazard, Index]:
        site = segments.cells(given.grid_m)
        return checked(given, segments.gathered(site), request), site

    return HazardKind(name, settings, load, checked, pga_keys=("pga_pgv_correlation",))
