"""The sampling variance of a rate-weighted sum over states.

States are drawn in two phases: a baseline of maps, and then states on some of those maps. The variance has
a part for each, as in any two-phase sample.

- The second phase draws one state from each of many narrow strata, in order of expected damage. So the
  differences between neighbours measure the scatter within a stratum. States that
  share a map are not independent, and count as one cluster.
- The first phase decides how much rate falls at each level of expected damage. That is known to vary as a
  multinomial draw within each earthquake, and the states show what each level is worth.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from netres.core.arrays import Index, Matrix, Vector
from netres.hazard.maps import Catalogue

_OVERLAP = 2  # each difference between neighbours is in two terms
_BINS = 100  # levels of expected damage, for the first phase


@dataclass(frozen=True)
class Variance:
    of_states: float
    of_maps: float
    freedom: float  # Satterthwaite's degrees of freedom: few if a few states make most of the variance

    @property
    def total(self) -> float:
        return self.of_states + self.of_maps


@dataclass(frozen=True)
class Design:
    first: Index  # the first state of each cluster
    cluster_rate: Vector
    bin_of_cluster: Index
    covariance: Matrix  # of the baseline's rate in each bin

    def variance(self, weighted: Vector) -> Variance:
        """Of the sum of these rate-weighted values, one for each drawn state."""
        sums, rate, count = np.add.reduceat(weighted, self.first), self.cluster_rate, len(self.first)
        terms = np.diff(sums / rate) ** 2 * rate[1:] * rate[:-1] * count / (2 * (count - 1))
        of_states = float(terms.sum())
        freedom = 1 / float(np.sum((terms / of_states) ** 2)) if of_states else np.inf

        bins, bin_rate = len(self.covariance), np.bincount(self.bin_of_cluster, rate)
        worth = np.bincount(self.bin_of_cluster, sums) / bin_rate
        # The worth of a bin is itself an estimate, whose noise is already counted.
        noise = np.bincount(self.bin_of_cluster[1:], terms, bins) / bin_rate**2
        of_maps = float(worth @ self.covariance @ worth - np.diag(self.covariance) @ noise)
        return Variance(of_states, max(of_maps, 0.0), freedom)


def design_of(catalogue: Catalogue, maps: Index, rate: Vector, order: Index | None) -> Design:
    """`order` lists the baseline's maps as the states were drawn from it, or is None for a fitted subset."""
    first = np.flatnonzero(np.diff(maps, prepend=-1))
    if not catalogue.sampled or len(first) == 1:
        first = np.arange(len(maps))
    cluster_rate = np.add.reduceat(rate, first)
    if not catalogue.sampled or order is None:
        return Design(first, cluster_rate, np.zeros(len(first), dtype=int), np.zeros((1, 1)))
    rank = np.argsort(order)
    drawn = rank[maps[first]]
    edges = np.unique(drawn[:: max(1, len(drawn) // _BINS)])[1:]
    of_cluster, of_map = (np.searchsorted(edges, ranks, side="right") for ranks in (drawn, rank))
    return Design(first, cluster_rate, of_cluster, _bin_covariance(catalogue, of_map))


def _bin_covariance(catalogue: Catalogue, bin_of_map: Index) -> Matrix:
    """Each earthquake has a fixed number of maps. With only one, its count is taken as Poisson.

    That is so for a simulated catalogue of years. Stored fields of a scenario share one earthquake.
    """
    one_scenario = not catalogue.annual and len(catalogue.events) == len(catalogue.rate)
    event = np.zeros_like(catalogue.event) if one_scenario else catalogue.event
    count, rate = np.bincount(event), catalogue.rate
    unbiased = count / np.maximum(count - 1, 1)
    mass = csr_array((rate * np.sqrt(((count > 1) * unbiased / count)[event]), (event, bin_of_map)))
    return np.diag(np.bincount(bin_of_map, rate**2 * unbiased[event])) - (mass.T @ mass).toarray()


@dataclass(frozen=True)
class ThinnedDesign:
    """A further phase: the states of a design are put in strata, and one stands for each."""

    parent: Design
    share: csr_array  # the parent's states × strata: the share of each stratum's rate that each state has
    rate: Vector  # per stratum
    chance_of_other: Vector  # per stratum: that two draws from it would differ

    @property
    def first(self) -> Index:
        return np.arange(min(len(self.rate), len(self.parent.first)))

    def variance(self, weighted: Vector) -> Variance:
        """The parent's variance, as if each state had its stratum's value, and that within the strata.

        The scatter within a stratum is measured by the differences from its neighbours.
        """
        before = self.parent.variance(self.share @ weighted)
        halves = np.diff(weighted / self.rate) ** 2 / 2
        scatter = (np.append(halves[:1], halves) + np.append(halves, halves[-1:])) / 2 if len(halves) else 0.0
        terms = self.rate**2 * scatter * self.chance_of_other
        total = before.of_states + float(terms.sum())
        spread = before.of_states**2 / before.freedom + float(np.sum(terms**2)) * _OVERLAP
        return Variance(total, before.of_maps, total**2 / spread if spread else np.inf)
