"""Simulated maps: ln Y = ln median + tau·eta + phi·epsilon, with epsilon a correlated field."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.special import ndtr

from netres.core import limits
from netres.core.arrays import Index, Matrix, Vector
from netres.hazard.fields.conditioning import Conditioning, Residuals, condition
from netres.hazard.fields.correlation import Exponential, make_field
from netres.hazard.fields.draws import Draws
from netres.hazard.fields.prediction import Moments, Predictor
from netres.hazard.fields.stations import Stations
from netres.hazard.fields.truncation import Truncation
from netres.hazard.gmm.base import Model
from netres.hazard.maps import Catalogue, EventShaking, Hazard, MapSet, Sites
from netres.hazard.settings import RandomHazard
from netres.hazard.sites import Soil
from netres.hazard.sources.ruptures import Ruptures
from netres.hazard.sources.source_model import Branches
from netres.io.geodata import space_km

# A rupture with far more than its share of the rate gets more maps, or a few draws would sway every result.
_HEAVIEST_MAP = 2.0  # times the mean rate of a map
_COUNT_DECIMALS = 6  # so that rounding error never adds a map


@dataclass(frozen=True)
class Event:
    """A rupture under one ground-motion model, or moments that were read from a file."""

    source: str
    magnitude: float
    rate: float
    rupture: Ruptures | None = None  # of one
    model: Model | None = None
    moments: Moments | None = None
    conditioning: Conditioning | None = None


@dataclass(frozen=True)
class SiteShaking:
    """How an event shakes a set of points: the sites, then any stations."""

    points_km: Matrix
    correlation: Exponential
    between_measures: float  # the correlation of PGA's residuals with PGV's
    pga: bool
    predictor: Predictor | None = None
    soil: Soil | None = None

    def moments(self, event: Event) -> Moments:
        if event.moments is not None:
            return event.moments
        assert self.predictor and event.model and event.rupture and self.soil
        at = event.rupture.context(self.points_km, self.soil)
        return Moments(*self.predictor.moments(event.model, at, self.pga)[:, :, 0])

    def draws(self, seed: int) -> Draws:
        return Draws(seed, make_field(self.points_km, self.correlation), 1 + self.pga, self.between_measures)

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


def site_shaking_at(
    lon: Vector,
    lat: Vector,
    settings: RandomHazard,
    pga: bool,
    predictor: Predictor | None = None,
    soil: Soil | None = None,
) -> SiteShaking:
    """`predictor` and `soil` are needed unless every event brings its own moments."""
    correlation = Exponential(settings.correlation_length_km)
    return SiteShaking(space_km(lon, lat), correlation, settings.pga_pgv_correlation, pga, predictor, soil)


def events_of(ruptures: list[Ruptures], models: Branches) -> list[Event]:
    """In an order of their own, so that the maps do not depend on how the sources were listed."""
    single = [one.compact() for batch in ruptures for one in batch.in_blocks(1)]
    single.sort(
        key=lambda r: (r.magnitude[0], *r.frame.axes[2], *r.hypocentre[0], r.rake[0], r.rate[0], _name(r))
    )
    return [
        Event(_name(r), r.magnitude[0], r.rate[0] * weight, r, model)
        for r in single
        for model, weight in models
    ]


def _name(rupture: Ruptures) -> str:
    return str(rupture.names[rupture.source[0]])


@dataclass(frozen=True)
class SimulatedHazard(Hazard):
    sites: Sites
    catalogue: Catalogue
    events: list[Event]
    site_shaking: SiteShaking
    draws: Draws
    stations: Stations | None = None
    truncation: Truncation = field(default_factory=Truncation)

    def maps(self, ids: Index) -> MapSet:
        return replace(self.draw(self.catalogue.event[ids], ids, ids), ids=ids, rate=self.catalogue.rate[ids])

    def draw(self, event: Index, between: Index, within: Index) -> MapSet:
        records = 0 if self.stations is None else len(self.stations.lon)
        eta, (epsilon, noise) = self.draws.between_event(between), self.draws.within_event(within, records)
        ln_values = np.empty_like(epsilon)  # measures × maps × points
        for index in np.unique(event):
            rows = np.flatnonzero(event == index)
            ln_values[:, rows] = self._ln_values(
                self.events[index], eta[:, rows], epsilon[:, rows], noise[rows]
            )
        pgv, *pga = np.exp(ln_values[:, :, : len(self.sites)])
        return MapSet(event, np.ones(len(event)), pgv, *pga)

    def _ln_values(self, event: Event, eta: Matrix, epsilon: Matrix, noise: Matrix) -> Matrix:
        m = self.site_shaking.moments(event)
        residual = m.tau[:, None] * eta[:, :, None] + m.phi[:, None] * epsilon
        free = m.ln_median[:, None] + self.truncation.applied(residual, m.sigma[:, None])
        if event.conditioning is None:
            return free
        given = event.conditioning.update(np.hstack(list(free)), noise[:, : len(event.conditioning.entries)])
        return given.reshape(len(noise), len(free), -1).swapaxes(0, 1)

    def median_pgv_cm_s(self) -> Vector | None:
        """With weighted alternatives, the weighted geometric mean of their medians."""
        if self.catalogue.annual:
            return None
        return np.exp(sum(e.rate * self.event_shaking(k).ln_median for k, e in enumerate(self.events)))

    @property
    def model_count(self) -> int:
        first = self.events[0].rupture
        return sum(event.rupture is first for event in self.events) if first else 1

    def ruptures(self) -> tuple[Ruptures, Index] | None:
        own = [event.rupture for event in self.events[:: self.model_count] if event.rupture]
        return (Ruptures.joined(own), np.arange(len(self.events)) // self.model_count) if own else None

    def by_event(self) -> "SimulatedHazard":
        return self

    @property
    def scatter(self) -> tuple[bool, bool]:
        moments = self.site_shaking.moments
        return any(moments(e).tau.any() for e in self.events), any(moments(e).phi.any() for e in self.events)

    @property
    def records(self) -> Conditioning | None:
        return max(self.events, key=lambda event: event.rate).conditioning

    @property
    def could_be_observed(self) -> bool:
        return not self.catalogue.annual

    def event_shaking(self, event: int) -> EventShaking:
        this = self.events[event]
        return EventShaking(
            name=f"{this.source}, {this.model.name}" if this.model else this.source,
            ln_median=self.site_shaking.ln_median(this)[0, : len(self.sites)],
            spread=this.conditioning or self.site_shaking.residuals(this),
        )


def simulated_hazard(
    sites: Sites,
    events: list[Event],
    shaking: SiteShaking,
    maps_each: int,
    seed: int,
    annual: bool,
    heaviest: float = np.inf,
) -> SimulatedHazard:
    """Each event gets at least `maps_each` maps, and none stands for more rate than `heaviest`.

    If no event has any scatter, each has just its median map.
    """
    scatter = any(shaking.moments(event).sigma.any() for event in events)
    rate = np.array([e.rate for e in events])
    heaviness = np.maximum(rate / (_HEAVIEST_MAP * rate.mean()), 1)
    wanted = np.ceil(np.maximum(maps_each * heaviness, rate / heaviest).round(_COUNT_DECIMALS))
    wanted = wanted if scatter else np.ones(len(events))
    limits.enforce(wanted.sum(), limits.MAPS, "baseline maps", "Lower `maps_per_rupture` or `maps`.")
    count = wanted.astype(int)
    event = np.repeat(np.arange(len(events)), count)
    table = pd.DataFrame({"source": [e.source for e in events], "magnitude": [e.magnitude for e in events]})
    catalogue = Catalogue((rate / count)[event], event, table, annual, scatter, shaking.pga)
    return SimulatedHazard(sites, catalogue, events, shaking, shaking.draws(seed))


def chance_of_exceeding(ln_median: Vector, sigma: Vector, levels: Vector) -> Matrix:
    """Points × levels."""
    return ndtr((ln_median[:, None] - np.log(levels)) / np.maximum(sigma, 1e-12)[:, None])
