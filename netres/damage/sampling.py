"""Drawing leaks, breaks and failed facilities from maps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pandas as pd

from netres.core import streams
from netres.core.arrays import Arrays, Index, Mask, Matrix, Vector, blocks, spans
from netres.core.runner import Runner
from netres.damage.arrivals import Arrivals, arrivals, arrivals_given_any
from netres.damage.curves import FAULT, GROUND, SHAKING
from netres.damage.facilities import Fragility, fragility
from netres.damage.leaks import LeakSizes, leak_sizes
from netres.damage.repair_rates import RateDraws, RepairRates, repair_rates
from netres.damage.settings import DamageSettings
from netres.damage.states import DamageSet, Sample, given_damage
from netres.damage.uncertainty import RateUncertainty, rate_uncertainty
from netres.hazard.maps import Hazard, MapSet
from netres.network.model import Network

BREAK_SHARE = np.array([0.2, 0.8, 0.8, 1.0])  # of the repairs from each cause; the first three are Hazus's
_BLOCK_VALUES = 500_000
_VECTOR, _MOST_VECTORS = 32, 8
NEW_PIPE_YEAR = 2000.0  # any year late enough to have no penalty for age


@dataclass(frozen=True)
class Vulnerability:
    rates: RepairRates
    leaks: LeakSizes


@dataclass(frozen=True)
class DamageModel:
    today: Vulnerability
    renewed: tuple[Vulnerability, ...]  # in each material of a retrofit
    uncertainty: RateUncertainty | None
    fragility: Fragility | None
    larger_cause_only: bool
    pipe_keys: Index
    # Per pipe: whether positions are drawn from its end. The ends' ids decide, so that a pipe which is drawn
    # the other way round has its damage in the same place.
    from_end: Mask
    strengthened: Fragility | None = None

    @property
    def cases(self) -> list[Vulnerability]:
        return [self.today, *self.renewed]

    def means(self, maps: MapSet, draws: RateDraws | None = None) -> list[Matrix]:
        """Causes × maps × pipes, for each case. With no `draws`, uncertain rates take their mean."""
        means = [case.rates.means(maps, draws) for case in self.cases]
        for cause in range(min(self.today.rates.causes, FAULT)) if self.uncertainty else ():
            assert self.uncertainty
            multiplier = (
                self.uncertainty.mean[cause]
                if draws is None
                else self.uncertainty.multipliers(draws.keys, cause)
            )
            for mean in means:
                mean[cause] *= multiplier
        if self.larger_cause_only:  # Alam eq. 11c
            totals = means[0].sum(axis=2)
            by_waves = totals[SHAKING] >= totals[GROUND:FAULT].sum(axis=0)
            kept = np.array([by_waves, ~by_waves, ~by_waves, np.ones_like(by_waves)])[: len(totals)]
            means = [mean * kept[:, :, None] for mean in means]
        return means

    def draw(self, maps: MapSet, draws: RateDraws, keys: Index, given_any: bool = False) -> Sample:
        """One state for each map.

        With `given_any`, each is drawn given that it has some damage, and its rate is lowered to match.
        """
        means = self.means(maps, draws)
        mean_repairs = means[0].sum(axis=(0, 2))
        # A crossing breaks at its first event, so that event must have the chance of a break.
        for mean in means:
            mean[FAULT:] = -np.log1p(-mean[FAULT:])
        # Repairs are drawn at the highest rate of any case, and each case keeps its share of them.
        highest, causes = reduce(np.maximum, means), len(means[0])
        unit_keys = [streams.derived(self.pipe_keys, f"cause {cause}") for cause in range(causes)]
        of_units = list(highest)
        if self.fragility:
            unit_keys.append(self.fragility.plant_keys)
            of_units.append(self.fragility.plant_means(maps))
        mean = np.hstack(of_units)
        events = (arrivals_given_any if given_any else arrivals)(keys, np.concatenate(unit_keys), mean)
        pipe_units = causes * len(self.pipe_keys)
        repairs, on_plants = events.where(events.unit < pipe_units), events.where(events.unit >= pipe_units)
        failed, if_strong = np.zeros((len(keys), 0), dtype=bool), None
        if self.fragility:
            on_plants = replace(on_plants, unit=on_plants.unit - pipe_units)
            failed = self.fragility.failed(maps, on_plants)
            if_strong = (
                self.fragility.failed(maps, on_plants, self.strengthened) if self.strengthened else None
            )
        rate = maps.rate * -np.expm1(-mean.sum(axis=1)) if given_any else maps.rate
        today, *renewed = (
            replace(
                self._pipe_damage(case, maps, draws, repairs, own, highest),
                map=maps.ids,
                rate=rate,
                failed=failed,
            )
            for case, own in zip(self.cases, means, strict=True)
        )
        return self.sample([today, *renewed], mean_repairs, if_strong)

    def sample(self, cases: list[DamageSet], mean_repairs: Vector, if_strong: Mask | None) -> Sample:
        renewed = cases[1] if len(cases) > 1 else None
        return Sample(cases[0], renewed, mean_repairs, len(self.pipe_keys), tuple(cases[2:]), if_strong)

    def _pipe_damage(
        self,
        case: Vulnerability,
        maps: MapSet,
        draws: RateDraws,
        repairs: Arrivals,
        mean: Matrix,
        highest: Matrix,
    ) -> DamageSet:
        cause, pipe = divmod(repairs.unit, len(self.pipe_keys))
        cell = (cause, repairs.state, pipe)
        kept = repairs.uniform("kept") * highest[cell] < mean[cell]
        at_fault = np.flatnonzero(kept & (cause == FAULT))
        kept[at_fault] = ~pd.Index(
            repairs.state[at_fault] * len(self.pipe_keys) + pipe[at_fault]
        ).duplicated()
        repairs, cause, pipe = repairs.where(kept), cause[kept], pipe[kept]
        broken = repairs.uniform("break") < BREAK_SHARE[cause]
        area = case.leaks.draw(pipe, repairs.uniform("leak")) * ~broken
        level = np.abs(self.from_end[pipe] - repairs.uniform("position"))
        position = case.rates.positions(maps, draws, cause, repairs.state, pipe, level)
        return given_damage(len(maps.ids), repairs.state, pipe, area, broken, position)


def damage_model(
    settings: DamageSettings,
    network: Network,
    hazard: Hazard,
    new_materials: Sequence[str] = (),
    pump_factor: float | None = None,
) -> DamageModel:
    """`pump_factor` is given if facilities can be strengthened."""

    def vulnerability(of: Network) -> Vulnerability:
        return Vulnerability(repair_rates(settings, of, hazard), leak_sizes(of.pipes))

    renewed = [network.pipes.assign(material=material, year=NEW_PIPE_YEAR) for material in new_materials]
    facilities = fragility(settings.facilities, network, hazard) if settings.facilities else None
    start, end = (network.pipes[name].astype(str) for name in ("start_node", "end_node"))
    return DamageModel(
        today=vulnerability(network),
        renewed=tuple(vulnerability(replace(network, pipes=pipes)) for pipes in renewed),
        uncertainty=rate_uncertainty(settings.uncertainty, network) if settings.uncertainty else None,
        fragility=facilities,
        larger_cause_only=settings.combine == "max",
        pipe_keys=streams.text_keys(network.pipes.index),
        from_end=(start > end).to_numpy(dtype=bool),
        strengthened=facilities.strengthened(pump_factor) if facilities and pump_factor else None,
    )


def block_size(values_each: int) -> int:
    """How many maps or states to hold at once, in whole vectors."""
    return _VECTOR * int(np.clip(_BLOCK_VALUES // values_each // _VECTOR, 1, _MOST_VECTORS))


@dataclass(frozen=True)
class SampleBlock:
    hazard: Hazard
    model: DamageModel
    given_any: bool

    def __call__(self, states: tuple[Index, Index, Vector]) -> Arrays:
        ids, keys, rate = states
        distinct, row = np.unique(ids, return_inverse=True)
        maps = replace(self.hazard.maps(distinct).take(row), rate=rate)
        sample = self.model.draw(maps, RateDraws(keys), keys, self.given_any)
        arrays = {"mean_repairs": sample.mean_repairs}
        cases = [case for case in (sample.today, sample.renewed, *sample.others) if case is not None]
        for number, damage in enumerate(cases):
            arrays |= {f"{number} {key}": values for key, values in damage.arrays().items()}
        return arrays | ({} if sample.failed_if_strong is None else {"if_strong": sample.failed_if_strong})


def sample_states(
    hazard: Hazard,
    model: DamageModel,
    ids: Index,
    rate: Vector,
    seed: int,
    name: str,
    runner: Runner,
    given_any: bool = False,
) -> Sample:
    """One state for each entry of `ids`. Repeats of a map must be adjacent; they are its samples 0, 1, 2 …

    With `given_any`, no state is wasted on an earthquake that does nothing, however rare damage is. Each
    has damage, and one more state, the last, takes the rate of all the undamaged outcomes.
    """
    repeats = np.diff(np.flatnonzero(np.diff(ids, prepend=-1, append=-1)))
    keys = streams.keys(seed, name, ids, spans(np.zeros_like(repeats), repeats))
    size = block_size(max(len(model.pipe_keys), len(hazard.sites)))
    items = [(ids[rows], keys[rows], rate[rows]) for rows in blocks(np.arange(len(ids)), size)]
    arrays = runner.gather(SampleBlock(hazard, model, given_any), items, f"Damage, {name} set")

    def damage(case: int) -> DamageSet:
        drawn = DamageSet(**{key.split()[1]: v for key, v in arrays.items() if key.startswith(f"{case} ")})
        return drawn.with_undamaged(np.sum(rate - drawn.rate)) if given_any else drawn

    if_strong = np.pad(arrays["if_strong"], ((0, int(given_any)), (0, 0))) if "if_strong" in arrays else None
    mean_repairs = np.pad(arrays["mean_repairs"], (0, int(given_any)))
    return model.sample([damage(case) for case in range(len(model.cases))], mean_repairs, if_strong)
