"""Choosing among a few whole schemes, by trials on all that each adds and gives up."""

from dataclasses import dataclass

import numpy as np

from netres.core.arrays import Index, Matrix, Vector, coarse
from netres.retrofit.choices import NONE, Choices, sets_of
from netres.retrofit.gains.base import Gauge

# Work is counted in pipes solved, and a trial costs this many beyond the network's own.
_WORK, _TRIAL_PIPES = 1.2e7, 100
_HEAT_TRIALS, _MOST_ENTRANTS = 200, 80
_FEWEST_ENTRANTS, _FEWEST_TRIALS = 3, 24
_KEPT, _ROUNDS = 1 / 4, 3
_COPIES = 8  # of each set, so that several of its trials share a state
_CLEARLY = 1.0  # standard errors


@dataclass(frozen=True)
class Contest:
    choices: Choices
    gauge: Gauge
    gain: Matrix  # sites × options, as is known of each alone
    least_ratio: float
    rng: np.random.Generator

    def winner(self, held: Index, others: list[Index], effort: float) -> Index:
        """Each round keeps the best quarter, and gives them its trials. `held` wins unless clearly beaten."""
        trials = effort * _WORK / (len(self.choices.pipes.member) + _TRIAL_PIPES) / _ROUNDS
        others = [other for other in others if not np.array_equal(other, held)]
        others = others[: int(np.clip(trials / _HEAT_TRIALS, _FEWEST_ENTRANTS, _MOST_ENTRANTS))]
        for last in np.arange(_ROUNDS) == _ROUNDS - 1:
            if not others:
                break
            each = max(trials / len(others), _FEWEST_TRIALS)
            lead, error = np.array([self._lead(held, other, each) for other in others]).T
            best = np.argsort(-coarse(lead), kind="stable")[: int(np.ceil(_KEPT * len(others)))]
            others = [others[k] for k in best if lead[k] > (_CLEARLY if last else -_CLEARLY) * error[k]]
        return others[0] if others else held

    def _lead(self, held: Index, other: Index, trials: float) -> Vector:
        """What `other` gains beyond `held`, and the standard error. Facilities count as they do alone."""
        choices, differs = self.choices, held != other
        on_pipes, sides = choices.pipes.count > 0, ((-1.0, held), (1.0, other))
        lead, parts = -self.least_ratio * (choices.spent(other) - choices.spent(held)), []
        for sign, own in sides:
            lead += sign * self.gain[differs & ~on_pipes & (own != NONE), 0].sum()
            for option in range(len(choices.options)):
                if len(sites := np.flatnonzero(differs & on_pipes & (own == option))):
                    parts.append((sign, option, sites))
        if not parts:
            return np.array([lead, 0.0])
        signs, options, members = zip(*parts, strict=True)
        sets = sets_of(list(members)).united(choices.pipes).take(np.repeat(np.arange(len(parts)), _COPIES))
        count = np.full(len(sets), int(np.ceil(trials / len(sets))))
        found = self.gauge.of_pipes(np.where(differs & on_pipes, NONE, held), sets, count, self.rng).pooled(
            _COPIES
        )
        cell = (np.arange(len(parts)), options)
        return np.array([lead + found.value[cell] @ signs, np.linalg.norm(found.error[cell])])
