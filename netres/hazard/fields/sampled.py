"""The maps of earthquakes that were drawn from a large source model: one map for each."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from netres.core import notes, streams
from netres.core.arrays import Index, Matrix
from netres.hazard.fields.draws import Draws
from netres.hazard.fields.importance import Earthquakes
from netres.hazard.fields.prediction import Moments
from netres.hazard.fields.simulation import Event, SimulatedHazard, SiteShaking, simulated_hazard
from netres.hazard.maps import Catalogue, Hazard, MapSet, Sites
from netres.hazard.sites import numbered
from netres.hazard.sources.ruptures import Ruptures
from netres.hazard.sources.source_model import Region

_EVENTS_IN_FULL = 4000
_GLANCE_MAPS = 64


@dataclass(frozen=True)
class SampledHazard(Hazard):
    sites: Sites
    catalogue: Catalogue
    earthquakes: Earthquakes
    regions: list[Region]
    site_shaking: SiteShaking
    draws: Draws

    def maps(self, ids: Index) -> MapSet:
        eta = self.draws.between_event(ids, self.earthquakes.eta[ids])
        return replace(self._maps(ids, eta, ids), rate=self.catalogue.rate[ids])

    def draw(self, event: Index, between: Index, within: Index) -> MapSet:
        return self._maps(event, self.draws.between_event(between), within)

    def _maps(self, event: Index, eta: Matrix, within: Index) -> MapSet:
        ln_median, tau, phi = self._moments(event)
        residual, sigma = tau * eta[:, :, None] + phi * self.draws.within_event(within)[0], np.hypot(tau, phi)
        region = self.earthquakes.region[event]
        for number in np.unique(region):
            rows = region == number
            residual[:, rows] = self.regions[number].truncation.applied(residual[:, rows], sigma[:, rows])
        pgv, *pga = np.exp(ln_median + residual).astype(np.float32)
        return MapSet(event, np.ones(len(event)), pgv, *pga)

    def _moments(self, event: Index) -> Matrix:
        """ln median, tau and phi, as 3 × measures × events × sites."""
        quakes, shaking = self.earthquakes, self.site_shaking
        assert shaking.predictor and shaking.soil
        values = np.empty((3, 1 + shaking.pga, len(event), len(self.sites)))
        branch = numbered(quakes.region[event], quakes.model[event])
        for number in range(branch.max() + 1):
            own = event[rows := np.flatnonzero(branch == number)]
            region = self.regions[quakes.region[own[0]]]
            at = quakes.ruptures.take(own).context(shaking.points_km, shaking.soil)
            found = shaking.predictor.moments(region.models[quakes.model[own[0]]][0], at, shaking.pga)
            if quakes.sign[own].any():
                found[0] += quakes.sign[own, None] * region.spread.size(at)
            values[:, :, rows] = found
        return values

    def median_pgv_cm_s(self) -> None:
        return None

    @property
    def scatter(self) -> tuple[bool, bool]:
        _, tau, phi = self._moments(np.linspace(0, len(self.catalogue.rate) - 1, _GLANCE_MAPS).astype(int))
        return bool(tau.any()), bool(phi.any())

    @property
    def could_be_observed(self) -> bool:
        return False

    def ruptures(self) -> tuple[Ruptures, Index]:
        return self.earthquakes.ruptures, self.catalogue.event

    def by_event(self) -> SimulatedHazard:
        """Every so many of the earthquakes, each with its median and its whole scatter."""
        every = -(-len(self.catalogue.rate) // _EVENTS_IN_FULL)
        kept = np.arange(
            streams.generator(self.draws.seed, "events").integers(every), len(self.catalogue.rate), every
        )
        notes.assume(
            f"{len(kept):,} of the sampled earthquakes stand for the source model, each with its whole "
            "scatter."
        )
        about, rate = self.catalogue.events, self.earthquakes.rate_of_rupture() * every
        events = [
            Event(
                about.at[k, "source"],
                about.at[k, "magnitude"],
                rate[k],
                moments=Moments(*self._moments(np.array([k]))[:, :, 0]),
            )
            for k in kept
        ]
        return simulated_hazard(self.sites, events, self.site_shaking, 1, self.draws.seed, annual=True)


def sampled_hazard(
    sites: Sites, earthquakes: Earthquakes, regions: list[Region], shaking: SiteShaking, seed: int
) -> SampledHazard:
    ruptures = earthquakes.ruptures
    events = pd.DataFrame(
        {"source": ruptures.names[ruptures.source].astype(object), "magnitude": ruptures.magnitude}
    )
    catalogue = Catalogue(ruptures.rate, np.arange(len(ruptures)), events, True, True, shaking.pga)
    return SampledHazard(sites, catalogue, earthquakes, regions, shaking, shaking.draws(seed))
