"""Choosing among a few whole schemes: by trials on all that each adds and gives up, or on whole states."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netres.core.arrays import GOLDEN_STEP, Index, Matrix, Vector, coarse
from netres.damage.states import DamageSet, differs
from netres.retrofit.choices import NONE, Choices, sets_of
from netres.retrofit.gains.base import Gauge, Terms, known_gains
from netres.retrofit.gains.outage import OutageGauge

_HEAT_TRIALS, _MOST_ENTRANTS = 200, 80
_FEWEST_ENTRANTS, _FEWEST_TRIALS = 4, 24
_KEPT, _ROUNDS = 1 / 4, 3
_COPIES = 4  # of each set, so that several of its trials share a state
_CLEARLY = 1.0  # standard errors

# From two choices and a number of trials: what the second's pipes gain beyond the first's, and its error.
Lead = Callable[[Index, Index, float], tuple[float, float]]


@dataclass(frozen=True)
class Contest:
    choices: Choices
    lead: Lead
    gain: Matrix  # sites × options, as is known of each alone. Facilities count by it
    least_ratio: float

    def winner(self, held: Index, others: list[Index], trials: float) -> Index:
        """Each round keeps the best quarter, and gives them its trials. `held` wins unless clearly beaten."""
        trials /= _ROUNDS
        others = [other for other in others if not np.array_equal(other, held)]
        others = others[: int(np.clip(trials / _HEAT_TRIALS, _FEWEST_ENTRANTS, _MOST_ENTRANTS))]
        for last in np.arange(_ROUNDS) == _ROUNDS - 1:
            if not others:
                break
            each = max(trials / len(others), _FEWEST_TRIALS)
            lead, error = np.array([self.lead(held, other, each) for other in others]).T
            lead += [self._apart_from_pipes(other) - self._apart_from_pipes(held) for other in others]
            best = np.argsort(-coarse(lead), kind="stable")[: int(np.ceil(_KEPT * len(others)))]
            others = [others[k] for k in best if lead[k] > (_CLEARLY if last else -_CLEARLY) * error[k]]
        return others[0] if others else held

    def _apart_from_pipes(self, held: Index) -> float:
        facilities = (self.choices.pipes.count == 0) & (held != NONE)
        return float(self.gain[facilities, 0].sum()) - self.least_ratio * self.choices.spent(held)


@dataclass(frozen=True)
class ByTrials:
    choices: Choices
    gauge: Gauge
    rng: np.random.Generator

    def __call__(self, held: Index, other: Index, trials: float) -> tuple[float, float]:
        choices = self.choices
        changed = (held != other) & (choices.pipes.count > 0)
        parts = [
            (sign, option, sites)
            for sign, own in ((-1.0, held), (1.0, other))
            for option in range(len(choices.options))
            if len(sites := np.flatnonzero(changed & (own == option)))
        ]
        if not parts:
            return 0.0, 0.0
        signs, options, members = zip(*parts, strict=True)
        sets = sets_of(list(members)).united(choices.pipes).take(np.repeat(np.arange(len(parts)), _COPIES))
        count = np.full(len(sets), int(np.ceil(trials / len(sets))))
        found = self.gauge.of_pipes(np.where(changed, NONE, held), sets, count, self.rng).pooled(_COPIES)
        cell = (np.arange(len(parts)), options)
        return float(found.value[cell] @ signs), float(np.linalg.norm(found.error[cell]))


class ByStates:
    """Both choices are solved on the same states, so that each has its own tail."""

    def __init__(self, terms: Terms) -> None:
        self._terms, self._known = terms, dict[bytes, Vector]()

    def __call__(self, held: Index, other: Index, trials: float) -> tuple[float, float]:
        for own in (held, other):
            if own.tobytes() not in self._known:
                self._known[own.tobytes()] = self._terms(own)
        saved = self._known[held.tobytes()] - self._known[other.tobytes()]
        return float(saved.sum()), float(saved.std() * np.sqrt(len(saved)))


class ByHistories:
    """Both choices are followed on the same states, with sound facilities. Any first few span the damage."""

    def __init__(self, gauge: OutageGauge, rng: np.random.Generator) -> None:
        self._gauge, self._valuer, self._start = gauge, gauge.valuer, rng.random()
        self._sample = gauge.valuer.problem.search_states.sample
        self._order = np.argsort(self._sample.today.count, kind="stable")
        self._size = (self._sample.today.rate * self._sample.today.count)[self._order]
        self._known: dict[bytes, Vector] = {}
        # A state is in the tail if its pipes add this much to what facilities do there on average.
        of_facilities = gauge.days - gauge.valuer.scale * gauge.outlines.outage_days
        counted = gauge.sample.today.rate * gauge.counted
        self._threshold = gauge.threshold - of_facilities @ counted / counted.sum()

    def __call__(self, held: Index, other: Index, trials: float) -> tuple[float, float]:
        if not self._size.any():
            return 0.0, 0.0
        level = (self._start + GOLDEN_STEP * np.arange(int(trials))) % 1 * self._size.sum()
        place = np.minimum(np.searchsorted(np.cumsum(self._size), level, side="right"), len(self._size) - 1)
        place, times = np.unique(place, return_counts=True)
        rows, choices = self._order[place], self._valuer.choices
        before, after = (self._damage(own, rows) for own in (held, other))
        changed, saved = np.flatnonzero(differs(before, after)), np.zeros(len(rows))
        saved[changed] = self._days(held, rows[changed]) - self._days(other, rows[changed])
        saved *= times * self._size.sum() / self._sample.today.count[rows] / times.sum()
        error = np.linalg.norm(saved - saved.sum() * times / times.sum())
        # With no days, a site's gain is the repairs that it avoids, if those count.
        nothing = known_gains(np.zeros(choices.price.shape))
        money = self._gauge.valued(nothing, self._gauge.repairs(choices.pipes), choices.pipes).value
        more = (
            money[other != NONE, other[other != NONE]].sum() - money[held != NONE, held[held != NONE]].sum()
        )
        per_day = self._valuer.per_day
        return float(per_day * saved.sum() + more), float(per_day * error)

    def _damage(self, held: Index, rows: Index) -> DamageSet:
        return self._valuer.choices.damage(held, self._sample.take(rows)).with_sound_facilities()

    def _days(self, held: Index, rows: Index) -> Vector:
        known = self._known.setdefault(held.tobytes(), np.full(len(self._order), np.nan))
        if len(fresh := rows[np.isnan(known[rows])]):
            outlook, runner = self._valuer.in_time.outlook, self._valuer.problem.assessor.runner
            found = outlook.outages(
                self._damage(held, fresh), np.zeros(len(fresh), bool), runner, "Optimiser"
            )
            known[fresh] = found.low[:, 0]
        return np.maximum(known[rows], self._threshold)
