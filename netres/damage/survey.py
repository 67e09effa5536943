"""One pass over the baseline maps, and the design and check sets that are chosen from it."""

from dataclasses import dataclass

import numpy as np

from netres.core import notes, streams
from netres.core.arrays import Arrays, Index, Matrix, Vector, blocks, stratified
from netres.core.runner import Runner
from netres.damage.sampling import DamageModel, block_size
from netres.hazard import subset
from netres.hazard.maps import Hazard
from netres.hazard.settings import AnyHazard
from netres.hazard.sites import spread_out
from netres.io.geodata import space_km

_OTHER_SITES = 50  # at which the subset is checked but not fitted
_GLANCE_MAPS = 128
_POOR_SUBSET = 0.15  # mean relative error
_REPAIRS_PER_FAILURE = 10  # a failed facility counts as this many repairs, in choosing which maps to sample
_BY_RATE, _BY_DAMAGE = (
    0.2,
    0.8,
)  # the shares of a sample's maps that follow the rates alone, and expected damage
_PROXY_WEIGHT = 0.56  # alpha in Miller & Baker (2015)


@dataclass(frozen=True)
class Survey:
    rate: Vector
    key_sites: Index
    key_pgv: Matrix  # maps × key sites
    other_pgv: Matrix  # at sites that the subset is not fitted to
    mean_repairs: Vector  # per map: the proxy
    mean_failures: Vector  # of facilities, per map
    expected_repairs: Matrix  # causes × pipes, summed over the maps by rate

    @property
    def harm(self) -> Vector:
        """Each map's expected damage."""
        return self.mean_repairs + _REPAIRS_PER_FAILURE * self.mean_failures

    @property
    def order(self) -> Index:
        """The maps, least damaging first."""
        return np.argsort(self.harm, kind="stable")


@dataclass(frozen=True)
class SurveyBlock:
    hazard: Hazard
    model: DamageModel
    watched: Index

    def __call__(self, ids: Index) -> Arrays:
        maps, model = self.hazard.maps(ids), self.model
        if model.larger_cause_only and model.today.rates.causes > 1:
            mean = model.means(maps)[0]
            by_map, by_pipe = mean.sum(axis=(0, 2)), maps.rate @ mean
        else:
            by_cause, by_pipe = model.today.rates.totals(maps)
            uplift = model.uncertainty.mean[: len(by_pipe)] if model.uncertainty else np.ones(len(by_pipe))
            by_map, by_pipe = by_cause @ uplift, by_pipe * uplift[:, None]
        failures = model.fragility.chance(maps).sum(axis=1) if model.fragility else np.zeros(len(ids))
        return {
            "pgv": maps.pgv_cm_s[:, self.watched],
            "repairs": by_map,
            "failures": failures,
            "by_pipe": by_pipe,
        }


def survey_baseline(
    hazard: Hazard, model: DamageModel, settings: AnyHazard, seed: int, runner: Runner
) -> Survey:
    sites, rate = hazard.sites, hazard.catalogue.rate
    key = spread_out(space_km(sites.lon, sites.lat), settings.key_sites) if len(sites) > 1 else np.array([0])
    unfitted = np.setdiff1d(np.arange(len(sites)), key)
    other = streams.generator(seed, "other sites").permutation(unfitted)[:_OTHER_SITES]
    items = blocks(np.arange(len(rate)), block_size(len(sites)))
    found = runner.gather(
        SurveyBlock(hazard, model, np.append(key, other)), items, "Ground-motion maps", add=["by_pipe"]
    )
    key_pgv, other_pgv = np.split(found["pgv"].astype(float), [len(key)], axis=1)
    return Survey(rate, key, key_pgv, other_pgv, found["repairs"], found["failures"], found["by_pipe"])


@dataclass(frozen=True)
class Subset:
    maps: Index
    rate: Vector
    targets: Vector  # the exceedance rates at which it was fitted
    errors: dict[str, float]  # mean relative error at key sites, other sites and for the proxy


def repairs_per_state(hazard: Hazard, model: DamageModel) -> float:
    """Roughly, from a few maps. States favour damaging maps, so this is the mean weighted by damage."""
    count = len(hazard.catalogue.rate)
    ids = np.unique(np.linspace(0, count - 1, min(count, _GLANCE_MAPS)).astype(int))
    glance = SurveyBlock(hazard, model, np.empty(0, dtype=int))
    repairs = np.concatenate(
        [glance(block)["repairs"] for block in blocks(ids, block_size(len(hazard.sites)))]
    )
    weight = hazard.catalogue.rate[ids] * repairs
    return float(np.average(repairs, weights=weight)) if weight.any() else 0.0


def choose_subset(survey: Survey, settings: AnyHazard, annual: bool) -> Subset:
    rate = survey.rate
    targets = subset.target_rates(rate.sum(), annual)
    if len(rate) <= settings.subset:
        return Subset(np.arange(len(rate)), rate, targets, {})
    if annual and targets[-1] < 1 / 100:
        notes.assume(
            f"Earthquakes are rare here, so the subset is fitted from {1 / targets[-1]:,.0f} years upward."
        )
    curves = {
        "key_sites": survey.key_pgv,
        "other_sites": survey.other_pgv,
        "proxy": survey.mean_repairs[:, None],
    }
    importance = np.append(np.full(len(survey.key_sites), 1 - _PROXY_WEIGHT), _PROXY_WEIGHT)
    problem = subset.pose(np.hstack([curves["key_sites"], curves["proxy"]]), importance, rate, targets)
    if settings.subset_method == "greedy":
        maps, weight = subset.greedy(problem, settings.subset)
    else:
        maps, weight = subset.relaxation(problem, settings.subset, rate.sum())
    errors = {
        name: subset.mean_error(v, rate, maps, weight, targets) for name, v in curves.items() if v.shape[1]
    }
    if max(errors.values()) > _POOR_SUBSET:
        notes.warn(
            f"The map subset misses the baseline's curves by {max(errors.values()):.0%}. "
            "Raise `hazard.subset`."
        )
    return Subset(np.sort(maps), weight[np.argsort(maps)], targets, errors)


def check_sample(survey: Survey, count: int, seed: int, name: str = "check") -> tuple[Index, Vector]:
    """An importance sample of the baseline: a map and a rate for each state, unbiased for any quantity.

    Most draws follow expected damage. A fifth follow the rates alone, which bounds the weights. The draws
    are stratified by expected damage, and come in that order.
    """
    rate, harm = survey.rate, survey.harm
    chance = rate / rate.sum()
    if rate @ harm > 0:
        chance = _BY_RATE * chance + _BY_DAMAGE * rate * harm / (rate @ harm)
    order = survey.order
    ids = order[stratified(chance[order], count, streams.generator(seed, f"{name} maps"))]
    weight = rate[ids] / chance[ids]
    return ids, weight * rate.sum() / weight.sum()
