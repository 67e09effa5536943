"""Sites, map sets, and the interface that every kind of hazard offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from netres.core.arrays import Index, Matrix, Vector
from netres.hazard.fields.conditioning import Conditioning, Residuals

if TYPE_CHECKING:
    from netres.hazard.sources.ruptures import Ruptures

_LEAST_PGV_CM_S = 1e-3  # so that no shaking at all has a logarithm


@dataclass(frozen=True)
class Stretches:
    """The parts of each pipe that lie at one site, in order from the pipe's start."""

    start: Index  # of each pipe's stretches
    site: Index
    share: Vector  # of the pipe's length


@dataclass(frozen=True)
class Sites:
    """The points where intensity is known, and the kilometres of each pipe that each stands for."""

    lon: Vector
    lat: Vector
    exposure_km: csr_array  # pipes × sites
    stretches: Stretches

    @classmethod
    def without_pipes(cls, lon: Vector, lat: Vector) -> "Sites":
        none = np.empty(0, dtype=int)
        return cls(lon, lat, csr_array((0, len(lon))), Stretches(np.zeros(1, dtype=int), none, np.empty(0)))

    def __len__(self) -> int:
        return len(self.lon)

    def per_pipe(self, values: Vector) -> Vector:
        """The mean of a value along each pipe."""
        return self.exposure_km @ values / self.exposure_km.sum(axis=1)


@dataclass(frozen=True)
class GroundFailure:
    pgd_cm: Matrix  # given that the ground fails
    probability: Matrix
    ln_sigma: float = 0.0  # of the displacement about `pgd_cm`, which is then its median


@dataclass(frozen=True)
class Faulting:
    """Where each map's fault would cut the pipes, if it broke the ground."""

    magnitude: Vector
    position: csr_array  # maps × pipes: the share of the pipe that lies before the crossing, which is never 0


@dataclass(frozen=True)
class MapSet:
    """Intensity as maps × sites, with one rate for each map."""

    ids: Index
    rate: Vector
    pgv_cm_s: Matrix
    pga_g: Matrix | None = None
    ground: dict[str, GroundFailure] = field(default_factory=dict)  # "liquefaction", "landslide"
    faulting: Faulting | None = None

    def take(self, maps: Index | slice = slice(None), sites: Index | slice = slice(None)) -> "MapSet":
        def part(values: Matrix) -> Matrix:
            return values[maps][:, sites]

        ground = {
            kind: GroundFailure(part(g.pgd_cm), part(g.probability), g.ln_sigma)
            for kind, g in self.ground.items()
        }
        pga_g = None if self.pga_g is None else part(self.pga_g)
        faulting = self.faulting and Faulting(self.faulting.magnitude[maps], self.faulting.position[maps])
        return MapSet(self.ids[maps], self.rate[maps], part(self.pgv_cm_s), pga_g, ground, faulting)


@dataclass(frozen=True)
class Catalogue:
    """What is known of the baseline maps without making them."""

    rate: Vector  # per map: per year if `annual`, else a probability given the event
    event: Index  # per map: its row of `events`
    events: pd.DataFrame  # source, magnitude
    annual: bool
    sampled: bool  # whether the maps are themselves a random sample
    has_pga: bool
    ground: tuple[str, ...] = ()
    slides_apart: bool = False  # whether landslides count as a cause of their own, and not as ground failure
    enveloping: bool = False  # whether each map has every place's own worst, as a hazard map does
    crossings: bool = False  # whether faults can cut pipes


@dataclass(frozen=True)
class EventShaking:
    """What is known of ln PGV at the sites in one event."""

    name: str
    ln_median: Vector
    spread: Conditioning | Residuals | None  # None where it is exact


class Hazard(ABC):
    """A baseline of maps, made on demand. A map's values depend on its id alone.

    The defaults here suit a hazard with one fixed map for each event.
    """

    sites: Sites
    catalogue: Catalogue

    @abstractmethod
    def maps(self, ids: Index) -> MapSet: ...

    @abstractmethod
    def median_pgv_cm_s(self) -> Vector | None:
        """At each site, if the hazard is a single event."""

    @property
    def shaking(self) -> "Hazard":
        """The hazard without any ground failure that was added to it."""
        return self

    @property
    def model_count(self) -> int:
        """Events run through this many ground-motion models for each rupture in turn."""
        return 1

    @property
    def scatter(self) -> tuple[bool, bool]:
        """Whether an event's maps vary by a between-event residual, and by a within-event field."""
        return False, False

    @property
    def records(self) -> Conditioning | None:
        """The station records that the maps are conditioned on, for the event of greatest weight."""
        return None

    @property
    def could_be_observed(self) -> bool:
        """Whether each event could be the shaking of one earthquake that happened."""
        return self.catalogue.annual or not self.catalogue.sampled

    def ruptures(self) -> "tuple[Ruptures, Index] | None":
        """Those behind the maps, if they are known, and each event's row among them."""
        return None

    def draw(self, event: Index, between: Index, within: Index) -> MapSet:
        """A map of each event. `between` and `within` number the draws of its two residuals."""
        return self.maps(event)

    def event_shaking(self, event: int) -> EventShaking:
        pgv_cm_s = np.maximum(self.maps(np.array([event])).pgv_cm_s[0], _LEAST_PGV_CM_S)
        return EventShaking(
            str(self.catalogue.events["source"].iloc[event]), np.log(pgv_cm_s).astype(float), None
        )


@dataclass(frozen=True)
class StoredHazard(Hazard):
    """Maps that were read, not simulated."""

    sites: Sites
    catalogue: Catalogue
    stored: MapSet

    def maps(self, ids: Index) -> MapSet:
        return replace(self.stored.take(ids), ids=ids)

    def median_pgv_cm_s(self) -> Vector | None:
        if self.catalogue.annual and len(self.stored.ids) > 1:
            return None
        return np.median(self.stored.pgv_cm_s, axis=0)


def stored_hazard(
    sites: Sites, maps: MapSet, events: pd.DataFrame, annual: bool, sampled: bool
) -> StoredHazard:
    """A hazard with one event for each map."""
    catalogue = Catalogue(
        maps.rate, maps.ids, events, annual, sampled, maps.pga_g is not None, tuple(maps.ground)
    )
    return StoredHazard(sites, catalogue, maps)
