"""Simulated maps: ln Y = ln median + tau·eta + phi·epsilon, with epsilon a correlated field."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtr

from netres.core import limits, streams
from netres.core.arrays import Index, Matrix, Vector
from netres.hazard.fields.conditioning import Conditioning, Residuals, condition
from netres.hazard.fields.correlation import Exponential, Field, make_field
from netres.hazard.fields.logic_tree import LogicTree, Moments
from netres.hazard.fields.stations import Stations
from netres.hazard.gmm.base import Model
from netres.hazard.maps import Catalogue, EventShaking, Hazard, MapSet, Sites
from netres.hazard.settings import RandomHazard
from netres.hazard.sources.ruptures import Rupture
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
    rupture: Rupture | None = None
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
    tree: LogicTree | None = None
    vs30: Vector | None = None

    def moments(self, event: Event) -> Moments:
        if event.moments is not None:
            return event.moments
        assert self.tree and event.model and event.rupture and self.vs30 is not None
        return self.tree.moments(event.model, event.rupture, self.points_km, self.vs30, self.pga)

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
    tree: LogicTree | None = None,
    vs30: Vector | None = None,
) -> SiteShaking:
    """`tree` and `vs30` are needed unless every event brings its own moments."""
    correlation = Exponential(settings.correlation_length_km)
    return SiteShaking(space_km(lon, lat), correlation, settings.pga_pgv_correlation, pga, tree, vs30)


def events_of(ruptures: list[Rupture], tree: LogicTree) -> list[Event]:
    """In an order of their own, so that the maps do not depend on how the sources were listed."""
    ruptures = sorted(
        ruptures, key=lambda r: (r.magnitude, *r.frame.axes[2], *r.hypocentre, r.rake, r.rate, r.source)
    )
    return [
        Event(r.source, r.magnitude, r.rate * weight, r, model)
        for r in ruptures
        for model, weight in tree.models
    ]


@dataclass(frozen=True)
class SimulatedHazard(Hazard):
    sites: Sites
    catalogue: Catalogue
    events: list[Event]
    site_shaking: SiteShaking
    field: Field
    seed: int
    stations: Stations | None = None

    def maps(self, ids: Index) -> MapSet:
        return replace(self.draw(self.catalogue.event[ids], ids, ids), ids=ids, rate=self.catalogue.rate[ids])

    def draw(self, event: Index, between: Index, within: Index) -> MapSet:
        eta, (epsilon, noise) = self._between_event(between), self._within_event(within)
        ln_values = np.empty_like(epsilon)  # measures × maps × points
        for index in np.unique(event):
            rows = np.flatnonzero(event == index)
            ln_values[:, rows] = self._ln_values(
                self.events[index], eta[:, rows], epsilon[:, rows], noise[rows]
            )
        pgv, *pga = np.exp(ln_values[:, :, : len(self.sites)])
        return MapSet(event, np.ones(len(event)), pgv, *pga)

    def _between_event(self, draws: Index) -> Matrix:
        """eta, as measures × maps."""
        measures = range(1 + self.site_shaking.pga)
        keys = [streams.keys(self.seed, f"between {measure}", draws) for measure in measures]
        return self._across_measures(np.array([streams.normal(key) for key in keys]))

    def _within_event(self, draws: Index) -> tuple[Matrix, Matrix]:
        """epsilon, as measures × maps × points, and each map's normals for the errors of its records."""
        measures, points = 1 + self.site_shaking.pga, len(self.field)
        records = 0 if self.stations is None else len(self.stations.lon)
        normals = np.empty((len(draws), measures, points + records), dtype=np.float32)
        for row, number in enumerate(draws):
            streams.generator(self.seed, "within", number).standard_normal(dtype=np.float32, out=normals[row])
        epsilon = np.array([self.field.correlate(normals[:, m, :points]) for m in range(measures)], order="C")
        return self._across_measures(epsilon), normals[:, :, points:].reshape(len(draws), measures * records)

    def _across_measures(self, residual: Matrix) -> Matrix:
        """Correlate PGA's residuals, the second row if there is one, with PGV's."""
        if len(residual) == 1:
            return residual
        shared = self.site_shaking.between_measures
        of_pga = shared * residual[0] + np.sqrt(1 - shared**2) * residual[1]
        return np.array([residual[0], of_pga], dtype=residual.dtype)

    def _ln_values(self, event: Event, eta: Matrix, epsilon: Matrix, noise: Matrix) -> Matrix:
        m = self.site_shaking.moments(event)
        free = m.ln_median[:, None] + m.tau[:, None] * eta[:, :, None] + m.phi[:, None] * epsilon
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
        tree = self.site_shaking.tree
        return len(tree.models) if tree else 1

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
    field = make_field(shaking.points_km, shaking.correlation)
    return SimulatedHazard(sites, catalogue, events, shaking, field, seed)


def chance_of_exceeding(ln_median: Vector, sigma: Vector, levels: Vector) -> Matrix:
    """Points × levels."""
    return ndtr((ln_median[:, None] - np.log(levels)) / np.maximum(sigma, 1e-12)[:, None])
