"""Drawing damage with common random numbers.

A pipe's draws are hashes of its id and the state's key. Its repairs are the first n of a fixed sequence,
with n from the inverse Poisson distribution, so a lower repair rate only ever removes repairs.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import pdtrik

from netres.core import streams
from netres.core.arrays import Arrays, Index, Matrix, Vector, blocks, spans
from netres.core.runner import Runner
from netres.damage.facilities import Fragility, fragility
from netres.damage.leaks import LeakSizes, leak_sizes
from netres.damage.repair_rates import RepairRates, repair_rates
from netres.damage.settings import DamageSettings
from netres.damage.states import DamageSet, Sample
from netres.damage.uncertainty import RateUncertainty, rate_uncertainty
from netres.hazard.maps import Hazard, MapSet
from netres.network.model import Network

BREAK_SHARE = np.array([0.2, 0.8])  # of repairs from shaking, and from ground failure
_BLOCK_VALUES = 500_000
_VECTOR, _MOST_VECTORS = 32, 8
_LARGE_MEAN, _MOST_TERMS = 30, 120  # up to this mean, the Poisson distribution is summed term by term
_NEW_PIPE_YEAR = 2000.0  # any year late enough to have no penalty for age
_RATE_STREAM, _FIRST_CAUSE_STREAM = 1, 2  # added to a state's key, to give each use of it its own draws


@dataclass(frozen=True)
class Vulnerability:
    rates: RepairRates
    leaks: LeakSizes


@dataclass(frozen=True)
class DamageModel:
    today: Vulnerability
    renewed: Vulnerability | None
    uncertainty: RateUncertainty | None
    fragility: Fragility | None
    larger_cause_only: bool
    pipe_keys: Index

    def means(self, maps: MapSet, keys: Index | None = None, function: Index | None = None) -> list[Matrix]:
        """Causes × maps × pipes, today and then renewed. With no `keys`, uncertain rates take their mean."""
        draw = None if keys is None else streams.uniform(streams.scramble(keys + np.uint64(_RATE_STREAM)))
        means = [case.rates.means(maps, draw, function) for case in (self.today, self.renewed) if case]
        for cause in range(self.today.rates.causes) if self.uncertainty else ():
            assert self.uncertainty
            multiplier = (
                self.uncertainty.mean[cause] if keys is None else self.uncertainty.multipliers(keys, cause)
            )
            for mean in means:
                mean[cause] *= multiplier
        if self.larger_cause_only:  # Alam eq. 11c
            larger = means[0].sum(axis=2).argmax(axis=0) == np.arange(len(means[0]))[:, None]
            means = [mean * larger[:, :, None] for mean in means]
        return means

    def _repairs(self, keys: Index, cause: int, mean: Vector) -> tuple[Index, Index, Index]:
        """For each repair from one cause: its place in states × pipes, its own key, and that cause."""
        of_state = streams.scramble(keys + np.uint64(_FIRST_CAUSE_STREAM + cause))
        cell = streams.scramble(of_state[:, None] ^ self.pipe_keys).ravel()
        uniform = streams.uniform(cell)
        near = np.flatnonzero(uniform < mean)  # the chance of any repair is below the mean
        count = poisson_count(1 - uniform[near], mean[near])
        place = np.repeat(near, count)
        mark = streams.scramble(cell[place] + spans(np.ones_like(count), count).astype(np.uint64))
        return place, mark, np.full(len(place), cause)

    def draw(self, maps: MapSet, keys: Index, mean: Matrix, leaks: LeakSizes) -> DamageSet:
        """One state for each map."""
        found = [self._repairs(keys, cause, of_cause.ravel()) for cause, of_cause in enumerate(mean)]
        place, mark, cause_of = (np.concatenate(column) for column in zip(*found, strict=True))
        is_break = streams.uniform(mark) < BREAK_SHARE[cause_of]
        area = leaks.draw(place % len(self.pipe_keys), streams.uniform(streams.scramble(mark))) * ~is_break
        damaged, entry = np.unique(place, return_inverse=True)
        state, pipe = divmod(damaged, len(self.pipe_keys))

        def counted(which: Vector) -> Index:
            return np.bincount(entry[which], minlength=len(damaged)).astype(np.int32)

        return DamageSet(
            count=np.bincount(state, minlength=len(keys)),
            map=maps.ids,
            rate=maps.rate,
            failed=self.fragility.sample(maps, keys)
            if self.fragility
            else np.zeros((len(keys), 0), dtype=bool),
            pipe=pipe.astype(np.int32),
            leak_area_m2=np.minimum(np.bincount(entry, area, len(damaged)), leaks.bore_m2[pipe]),
            leaks=counted(~is_break),
            breaks=counted(is_break),
        )


def poisson_count(level: Vector, mean: Vector) -> Index:
    """The least n at which the Poisson distribution function reaches `level`."""
    count = np.zeros(len(mean), dtype=np.int64)
    large = mean > _LARGE_MEAN
    count[large] = np.ceil(pdtrik(np.minimum(level[large], 1 - 1e-15), mean[large]))
    rows = np.flatnonzero(~large)
    term = np.exp(-mean[rows])
    short = level[rows] - term
    for n in range(1, _MOST_TERMS):
        rows, term, short = rows[short > 0], term[short > 0], short[short > 0]
        if not len(rows):
            break
        count[rows] = n
        term = term * mean[rows] / n
        short = short - term
    return count


def damage_model(
    settings: DamageSettings, network: Network, hazard: Hazard, new_material: str | None = None
) -> DamageModel:
    def vulnerability(of: Network) -> Vulnerability:
        return Vulnerability(repair_rates(settings, of, hazard), leak_sizes(of.pipes))

    renewed = replace(network, pipes=network.pipes.assign(material=new_material, year=_NEW_PIPE_YEAR))
    return DamageModel(
        vulnerability(network),
        vulnerability(renewed) if new_material else None,
        rate_uncertainty(settings.uncertainty, network) if settings.uncertainty else None,
        fragility(settings.facilities, network, hazard) if settings.facilities else None,
        settings.combine == "max",
        streams.text_keys(network.pipes.index),
    )


def block_size(values_each: int) -> int:
    """How many maps or states to hold at once, in whole vectors."""
    return _VECTOR * int(np.clip(_BLOCK_VALUES // values_each // _VECTOR, 1, _MOST_VECTORS))


@dataclass(frozen=True)
class SampleBlock:
    hazard: Hazard
    model: DamageModel

    def __call__(self, states: tuple[Index, Index, Vector]) -> Arrays:
        ids, keys, rate = states
        distinct, row = np.unique(ids, return_inverse=True)
        maps = replace(self.hazard.maps(distinct).take(row), rate=rate)
        means = self.model.means(maps, keys)
        arrays = {"mean_repairs": means[0].sum(axis=(0, 2))}
        for name, mean in zip(("today", "renewed"), means, strict=False):
            drawn = self.model.draw(maps, keys, mean, getattr(self.model, name).leaks)
            arrays |= {f"{name} {key}": values for key, values in drawn.arrays().items()}
        return arrays


def sample_states(
    hazard: Hazard, model: DamageModel, ids: Index, rate: Vector, seed: int, name: str, runner: Runner
) -> Sample:
    """One state for each entry of `ids`. Repeats of a map must be adjacent; they are its samples 0, 1, 2 …"""
    repeats = np.diff(np.flatnonzero(np.diff(ids, prepend=-1, append=-1)))
    keys = streams.keys(seed, name, ids, spans(np.zeros_like(repeats), repeats))
    size = block_size(max(len(model.pipe_keys), len(hazard.sites)))
    items = [(ids[rows], keys[rows], rate[rows]) for rows in blocks(np.arange(len(ids)), size)]
    arrays = runner.gather(SampleBlock(hazard, model), items, f"Damage, {name} set")

    def damage(case: str) -> DamageSet:
        return DamageSet(**{key.split()[1]: values for key, values in arrays.items() if key.startswith(case)})

    return Sample(
        damage("today"),
        damage("renewed") if model.renewed else None,
        arrays["mean_repairs"],
        len(model.pipe_keys),
    )
