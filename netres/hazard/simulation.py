"""Simulated maps: ln Y = ln median + tau·eta + phi·epsilon, with epsilon a correlated field."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.special import ndtr

from netres.core import limits, streams
from netres.core.arrays import Index, Matrix, Vector
from netres.hazard.conditioning import Conditioning, Residuals, condition
from netres.hazard.correlation import Exponential, Field, make_field
from netres.hazard.distances import Rupture
from netres.hazard.gmm.base import Model
from netres.hazard.maps import Catalogue, MapSet, Sites
from netres.hazard.settings import RandomHazard
from netres.hazard.shaking import Moments, Shaking
from netres.hazard.stations import Stations
from netres.io.geodata import space_km

_HEAVIEST_MAP = 2.0  # times the mean rate of a map


@dataclass(frozen=True)
class Event:
    """A rupture under one ground-motion model, or moments that were read from a file."""

    source: str
    magnitude: float
    rate: float
    rupture: Rupture | None = None
    model: Model | None = None
    moments: Moments | None = None
    conditioning: Conditioning | None = None


@dataclass(frozen=True)
class Ground:
    """The points that shaking is worked out at: the sites, then any stations."""

    points_km: Matrix
    correlation: Exponential
    between_measures: float
    pga: bool
    shaking: Shaking | None = None
    vs30: Vector = field(default_factory=lambda: np.empty(0))

    def moments(self, event: Event) -> Moments:
        if event.moments is not None:
            return event.moments
        assert self.shaking and event.model and event.rupture
        return self.shaking.moments(event.model, event.rupture, self.points_km, self.vs30, self.pga)

    def residuals(self, event: Event) -> Residuals:
        return Residuals(self.moments(event), self.points_km, self.correlation, self.between_measures)

    def ln_median(self, event: Event) -> Matrix:
        return (event.conditioning or self.moments(event)).ln_median

    def conditioned(self, event: Event, stations: Stations) -> Event:
        assert event.model
        records = stations.ln_records(event.model)[: 1 + self.pga]
        measure, station = np.nonzero(np.isfinite(records))
        entries = (measure + 1) * len(self.points_km) - len(stations.lon) + station
        prior = self.residuals(event)
        conditioning = condition(prior, entries, records[measure, station], stations.ln_sigma[station])
        return replace(event, moments=prior.moments, conditioning=conditioning)


def ground_at(lon: Vector, lat: Vector, settings: RandomHazard, pga: bool) -> Ground:
    return Ground(
        space_km(lon, lat), Exponential(settings.correlation_length_km), settings.pga_pgv_correlation, pga
    )


def events_of(ruptures: list[Rupture], shaking: Shaking) -> list[Event]:
    return [
        Event(r.source, r.magnitude, r.rate * weight, r, model)
        for r in ruptures
        for model, weight in shaking.models
    ]


@dataclass(frozen=True)
class SimulatedHazard:
    sites: Sites
    catalogue: Catalogue
    events: list[Event]
    ground: Ground
    field: Field
    seed: int
    stations: Stations | None = None

    def maps(self, ids: Index) -> MapSet:
        pgv, *pga = self.draw(self.catalogue.event[ids], ids, ids)
        return MapSet(ids, self.catalogue.rate[ids], pgv, *pga)

    def draw(self, event: Index, between: Index, within: Index) -> Matrix:
        """Intensity as measures × maps × sites.

        `between` and `within` number the draws of eta and epsilon.
        """
        measures, points = 1 + self.ground.pga, len(self.field)
        records = 0 if self.stations is None else len(self.stations.lon)
        normals = np.empty((len(event), measures, points + records), dtype=np.float32)
        for row, number in enumerate(within):
            streams.generator(self.seed, "within", number).standard_normal(dtype=np.float32, out=normals[row])
        epsilon = np.array([self.field.correlate(normals[:, m, :points]) for m in range(measures)], order="C")
        eta = np.array(
            [streams.normal(streams.keys(self.seed, f"between {m}", between)) for m in range(measures)]
        )
        if self.ground.pga:
            shared = self.ground.between_measures
            for residual in (eta, epsilon):
                residual[1] = shared * residual[0] + np.sqrt(1 - shared**2) * residual[1]
        for index in np.unique(event):
            rows, this = np.flatnonzero(event == index), self.events[index]
            m = self.ground.moments(this)
            ln = (
                m.ln_median[:, None] + m.tau[:, None] * eta[:, rows, None] + m.phi[:, None] * epsilon[:, rows]
            )
            if this.conditioning is not None:
                noise = normals[rows, :, points:].reshape(len(rows), -1)[:, : len(this.conditioning.entries)]
                ln = (
                    this.conditioning.update(np.hstack(list(ln)), noise)
                    .reshape(len(rows), measures, -1)
                    .swapaxes(0, 1)
                )
            epsilon[:, rows] = ln
        return np.exp(epsilon[:, :, : len(self.sites)])

    def median_pgv_cm_s(self) -> Vector | None:
        """With weighted alternatives, the weighted geometric mean of their medians."""
        if self.catalogue.annual:
            return None
        return np.exp(
            sum(event.rate * self.ground.ln_median(event)[0, : len(self.sites)] for event in self.events)
        )


def simulated_hazard(
    sites: Sites, events: list[Event], ground: Ground, maps_each: int, annual: bool, seed: int
) -> SimulatedHazard:
    scatter = bool(ground.moments(events[0]).sigma.any())
    limits.enforce(
        len(events) * maps_each, limits.MAPS, "baseline maps", "Lower `maps_per_rupture` or `maps`."
    )
    rate = np.array([e.rate for e in events])
    # A rupture with far more than its share of the rate gets more maps, or a few draws would sway every
    # result.
    count = (
        np.ceil(maps_each * np.maximum(rate / (_HEAVIEST_MAP * rate.mean()), 1)).astype(int) if scatter else 1
    )
    event = np.repeat(np.arange(len(events)), count)
    table = pd.DataFrame({"source": [e.source for e in events], "magnitude": [e.magnitude for e in events]})
    catalogue = Catalogue((rate / count)[event], event, table, annual, scatter, ground.pga)
    return SimulatedHazard(
        sites, catalogue, events, ground, make_field(ground.points_km, ground.correlation), seed
    )


def chance_of_exceeding(ln_median: Vector, sigma: Vector, levels: Vector) -> Matrix:
    """Points × levels."""
    return ndtr((ln_median[:, None] - np.log(levels)) / np.maximum(sigma, 1e-12)[:, None])
