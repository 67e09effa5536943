"""The mean number of repairs on every pipe, from a map."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from netres.core import notes, streams
from netres.core.arrays import Index, Matrix, Vector, offsets, spans
from netres.core.jit import kernel
from netres.damage import own_rates
from netres.damage.corrosion import corrosion_factor
from netres.damage.crossings import CrossingRule, crossing_rule
from netres.damage.curves import FAULT, GROUND, LANDSLIDE, SHAKING, Curve, Term
from netres.damage.published import PUBLISHED, ala_ground
from netres.damage.settings import DamageSettings
from netres.hazard.maps import Hazard, MapSet, Stretches
from netres.network.model import Network


@dataclass(frozen=True)
class RateDraws:
    """What settles each state's repair rates, where they are uncertain."""

    keys: Index
    function: Index | None = None  # one function for each state, in place of their average


@dataclass(frozen=True)
class RateTerm:
    """One term of one function, on the sites where its pipes are."""

    curve: Curve
    cause: int
    function: int
    factor: Vector  # per pipe
    sites: Index
    weighted_km: csr_array  # pipes × its sites: length times the factor

    def per_km(self, maps: MapSet, draw: Vector | None = None) -> Matrix:
        return self.curve(
            maps if len(self.sites) == maps.pgv_cm_s.shape[1] else maps.take(sites=self.sites), draw
        )


@kernel
def _inverse_cdf(start: Index, weight: Vector, share: Vector, level: Vector) -> Vector:
    """For each run of stretches, the position by which this level of its total weight is reached."""
    position = np.empty(len(level))
    for run in range(len(level)):
        stretch, last, passed = start[run], start[run + 1] - 1, 0.0
        left = level[run] * weight[stretch : last + 1].sum()
        while stretch < last and left >= weight[stretch]:
            left -= weight[stretch]
            passed += share[stretch]
            stretch += 1
        position[run] = passed + share[stretch] * (
            min(left / weight[stretch], 1.0) if weight[stretch] else 0.0
        )
    return position


@dataclass(frozen=True)
class RepairRates:
    """A weighted mix of functions, whose rates are averaged (Alam et al. 2023, eq. 10)."""

    terms: tuple[RateTerm, ...]
    weights: Vector  # per function
    stretches: Stretches
    pipes: int
    causes: int  # the first so many of CAUSES
    crossing: CrossingRule | None = None

    def _per_km(self, term: RateTerm, maps: MapSet, draws: RateDraws | None) -> Matrix:
        if draws is None:
            return self.weights[term.function] * term.per_km(maps)
        weight = (
            self.weights[term.function]
            if draws.function is None
            else (draws.function == term.function)[:, None]
        )
        return weight * term.per_km(maps, streams.uniform(streams.derived(draws.keys, "repair rate")))

    def means(self, maps: MapSet, draws: RateDraws | None = None) -> Matrix:
        """Causes × maps × pipes. A fault breaks a pipe once at most, so its mean is a chance."""
        means = np.zeros((self.causes, len(maps.ids), self.pipes))
        for term in self.terms:
            means[term.cause] += (term.weighted_km @ self._per_km(term, maps, draws).T).T
        if self.crossing and maps.faulting:
            draw = None if draws is None else streams.uniform(streams.derived(draws.keys, "fault offset"))
            means[FAULT] = self.crossing.chances(maps.faulting, draw)
        return means

    def positions(
        self, maps: MapSet, draws: RateDraws, cause: Index, row: Index, pipe: Index, level: Vector
    ) -> Vector:
        """Where repairs fall along their pipes, from a uniform `level` and the `row` of each one's map.

        They fall most densely where the repair rate is highest.
        """
        if maps.faulting and (at_fault := cause == FAULT).any():
            level = level.copy()
            level[at_fault] = maps.faulting.position[row[at_fault], pipe[at_fault]]
        count = np.diff(self.stretches.start)[pipe] * (cause != FAULT)
        if not len(varied := np.flatnonzero(count > 1)):
            return level
        stretch, repair = (
            spans(self.stretches.start[pipe[varied]], count[varied]),
            np.repeat(varied, count[varied]),
        )
        per_km = np.zeros(len(stretch))
        for term in self.terms:
            factor = term.factor[pipe[repair]] * (cause[repair] == term.cause)
            if len(own := np.flatnonzero(factor)):
                column = np.searchsorted(term.sites, self.stretches.site[stretch[own]])
                per_km[own] += factor[own] * self._per_km(term, maps, draws)[row[repair[own]], column]
        share, position = self.stretches.share[stretch], level.copy()
        position[varied] = _inverse_cdf(offsets(count[varied]), per_km * share, share, level[varied])
        return position

    def totals(self, maps: MapSet) -> tuple[Matrix, Matrix]:
        """The sum over pipes (maps × causes), and the rate-weighted sum over maps (causes × pipes)."""
        by_map, by_pipe = np.zeros((len(maps.ids), self.causes)), np.zeros((self.causes, self.pipes))
        for term in self.terms:
            per_km = self.weights[term.function] * term.per_km(maps)
            by_map[:, term.cause] += per_km @ term.weighted_km.sum(axis=0)
            by_pipe[term.cause] += term.weighted_km @ (maps.rate @ per_km)
        if self.crossing and maps.faulting:
            chances = self.crossing.chances(maps.faulting, None)
            by_map[:, FAULT], by_pipe[FAULT] = chances.sum(axis=1), maps.rate @ chances
        return by_map, by_pipe


def repair_rates(settings: DamageSettings, network: Network, hazard: Hazard) -> RepairRates:
    choices = settings.repair_rate if isinstance(settings.repair_rate, dict) else {settings.repair_rate: 1.0}
    catalogue, ground = hazard.catalogue, hazard.catalogue.ground
    corrosion = corrosion_factor(network.pipes) if settings.corrosion else 1.0
    terms = []
    for function, choice in enumerate(choices):
        for term in _terms(choice, network, ground):
            if term.cause == SHAKING:
                term = replace(term, factor=term.factor * corrosion)
            elif catalogue.slides_apart and getattr(term.curve, "kind", "") == "landslide":
                term = replace(term, cause=LANDSLIDE)
            weighted = csr_array(hazard.sites.exposure_km.multiply(term.factor[:, None]))
            weighted.eliminate_zeros()
            sites = np.unique(weighted.indices)
            if len(sites):
                terms.append(
                    RateTerm(term.curve, term.cause, function, term.factor, sites, weighted[:, sites])
                )
    return RepairRates(
        tuple(terms),
        np.array(list(choices.values())),
        hazard.sites.stretches,
        len(network.pipes),
        1 + max(GROUND * bool(ground), LANDSLIDE * catalogue.slides_apart, FAULT * catalogue.crossings),
        crossing_rule(network.pipes) if catalogue.crossings else None,
    )


def _terms(choice: Any, network: Network, ground: tuple[str, ...]) -> list[Term]:
    pipes = network.pipes
    if isinstance(choice, Path):
        is_posterior = choice.suffix.lower() == ".json"
        terms = (
            own_rates.posterior_terms(choice, network)
            if is_posterior
            else own_rates.table_terms(choice, pipes)
        )
    else:
        terms = (
            own_rates.function_terms(choice, pipes) if callable(choice) else PUBLISHED[choice](pipes, ground)
        )
    if ground and not any(term.cause == GROUND for term in terms):
        name = getattr(choice, "name", getattr(choice, "__name__", choice))
        notes.assume(f"{name} has no rate for ground failure, so that of ala-2001 is used.")
        terms += ala_ground(pipes, ground)
    return terms
