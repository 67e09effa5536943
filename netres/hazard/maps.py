"""Sites, map sets, and the interface that every kind of hazard offers."""

from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from netres.core.arrays import Index, Matrix, Vector


@dataclass(frozen=True)
class Sites:
    """The points where intensity is known, and the kilometres of each pipe that each stands for."""

    lon: Vector
    lat: Vector
    exposure_km: csr_array  # pipes × sites

    def __len__(self) -> int:
        return len(self.lon)

    def per_pipe(self, values: Vector) -> Vector:
        """The mean of a value along each pipe."""
        return self.exposure_km @ values / self.exposure_km.sum(axis=1)


@dataclass(frozen=True)
class GroundFailure:
    pgd_cm: Matrix  # given that the ground fails
    probability: Matrix


@dataclass(frozen=True)
class MapSet:
    """Intensity as maps × sites, with one rate for each map."""

    ids: Index
    rate: Vector
    pgv_cm_s: Matrix
    pga_g: Matrix | None = None
    ground: dict[str, GroundFailure] = field(default_factory=dict)  # "liquefaction", "landslide"

    def take(self, maps: Index | slice = slice(None), sites: Index | slice = slice(None)) -> "MapSet":
        def part(values: Matrix) -> Matrix:
            return values[maps][:, sites]

        ground = {kind: GroundFailure(part(g.pgd_cm), part(g.probability)) for kind, g in self.ground.items()}
        pga_g = None if self.pga_g is None else part(self.pga_g)
        return MapSet(self.ids[maps], self.rate[maps], part(self.pgv_cm_s), pga_g, ground)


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


class Hazard(Protocol):
    """A baseline of maps, made on demand. A map's values depend on its id alone."""

    @property
    def sites(self) -> Sites: ...

    @property
    def catalogue(self) -> Catalogue: ...

    def maps(self, ids: Index) -> MapSet: ...

    def median_pgv_cm_s(self) -> Vector | None:
        """At each site, if the hazard is a single event."""


@dataclass(frozen=True)
class StoredHazard:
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
