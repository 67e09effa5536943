"""The mean number of repairs on every pipe, from a map."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from netres.core import notes
from netres.core.arrays import Index, Matrix, Vector
from netres.damage import own_rates
from netres.damage.corrosion import corrosion_factor
from netres.damage.curves import GROUND, SHAKING, Curve, Term
from netres.damage.published import PUBLISHED, ala_ground
from netres.damage.settings import DamageSettings
from netres.hazard.maps import Hazard, MapSet
from netres.network.model import Network


@dataclass(frozen=True)
class RateTerm:
    """One term of one function, on the sites where its pipes are."""

    curve: Curve
    cause: int
    function: int
    sites: Index
    weighted_km: csr_array  # pipes × its sites: length times the term's factor

    def per_km(self, maps: MapSet, draw: Vector | None = None) -> Matrix:
        return self.curve(
            maps if len(self.sites) == maps.pgv_cm_s.shape[1] else maps.take(sites=self.sites), draw
        )


@dataclass(frozen=True)
class RepairRates:
    """A weighted mix of functions, whose rates are averaged (Alam et al. 2023, eq. 10)."""

    terms: tuple[RateTerm, ...]
    weights: Vector  # per function
    pipes: int
    causes: int

    def means(self, maps: MapSet, draw: Vector | None = None, function: Index | None = None) -> Matrix:
        """Causes × maps × pipes. `function` picks one function for each map in place of the average."""
        means = np.zeros((self.causes, len(maps.ids), self.pipes))
        for term in self.terms:
            weight = self.weights[term.function] if function is None else (function == term.function)[:, None]
            means[term.cause] += (term.weighted_km @ (weight * term.per_km(maps, draw)).T).T
        return means

    def totals(self, maps: MapSet) -> tuple[Matrix, Matrix]:
        """The sum over pipes (maps × causes), and the rate-weighted sum over maps (causes × pipes)."""
        by_map, by_pipe = np.zeros((len(maps.ids), self.causes)), np.zeros((self.causes, self.pipes))
        for term in self.terms:
            per_km = self.weights[term.function] * term.per_km(maps)
            by_map[:, term.cause] += per_km @ term.weighted_km.sum(axis=0)
            by_pipe[term.cause] += term.weighted_km @ (maps.rate @ per_km)
        return by_map, by_pipe


def repair_rates(settings: DamageSettings, network: Network, hazard: Hazard) -> RepairRates:
    choices = settings.repair_rate if isinstance(settings.repair_rate, dict) else {settings.repair_rate: 1.0}
    ground = hazard.catalogue.ground
    corrosion = corrosion_factor(network.pipes) if settings.corrosion else 1.0
    terms = []
    for function, choice in enumerate(choices):
        for term in _terms(choice, network, ground):
            if term.cause == SHAKING:
                term = replace(term, factor=term.factor * corrosion)
            weighted = csr_array(hazard.sites.exposure_km.multiply(term.factor[:, None]))
            weighted.eliminate_zeros()
            sites = np.unique(weighted.indices)
            if len(sites):
                terms.append(RateTerm(term.curve, term.cause, function, sites, weighted[:, sites]))
    return RepairRates(tuple(terms), np.array(list(choices.values())), len(network.pipes), 1 + bool(ground))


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
