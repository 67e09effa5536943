"""States, and variations on them that each add or take away a little damage."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from netres.core.arrays import Index, Vector, offsets, spans
from netres.damage.states import DamageSet


@dataclass(frozen=True)
class Variations:
    states: DamageSet
    time_s: Vector  # per state: since the earthquake, which only tanks that drain depend on
    of: Index  # per variation: its state, in rising order
    added: DamageSet  # a row for each variation
    dropped_count: Index  # per variation
    dropped: Index  # the entries of its state that it lacks, counted from that state's first

    def __len__(self) -> int:
        return len(self.of)

    def take(self, rows: Index) -> "Variations":
        count = self.dropped_count[rows]
        dropped = self.dropped[spans(offsets(self.dropped_count)[rows], count)]
        return Variations(self.states, self.time_s, self.of[rows], self.added.take(rows), count, dropped)

    def of_states(self, first: int, last: int) -> "Variations":
        """From one state up to, but not with, another."""
        own, rows = self.take(np.arange(*np.searchsorted(self.of, [first, last]))), np.arange(first, last)
        return replace(own, states=self.states.take(rows), time_s=self.time_s[rows], of=own.of - first)

    def by_state(self) -> Iterator["Variations"]:
        return (self.of_states(state, state + 1) for state in range(len(self.states)))

    @property
    def rows(self) -> tuple[Index, Index]:
        """The place of each state, and of each variation, when every state is followed by its variations."""
        states = np.arange(len(self.states))
        return states + np.searchsorted(self.of, states), np.arange(len(self)) + self.of + 1

    def in_full(self) -> DamageSet:
        """The states and variations in those `rows`, each with all of its damage."""
        count, rows = 1 + np.bincount(self.of, minlength=len(self.states)), self.rows[1]
        copies = self.states.take(np.repeat(np.arange(len(count)), count))
        if not len(self):
            return copies
        kept = np.ones(len(copies.pipe), dtype=bool)
        kept[np.repeat(copies.start[rows], self.dropped_count) + self.dropped] = False
        return copies.where(kept).with_entries(rows[self.added.state], self.added)

    def parted(self, values: Vector) -> tuple[Vector, Vector]:
        """From values in those `rows`."""
        of_states, of_variations = self.rows
        return values[of_states], values[of_variations]


def unvaried(states: DamageSet, time_s: Vector) -> Variations:
    none = np.empty(0, dtype=np.int64)
    return Variations(states, time_s, none, states.take(none), none, none)


class Prober(ABC):
    """It measures one metric."""

    @abstractmethod
    def values(self, variations: Variations) -> tuple[Vector, Vector]:
        """For each state, and for each variation. They are NaN where it is not solved."""

    @property
    def together(self) -> int:
        """How many variations a state needs to repay the work of setting it up."""
        return 1

    def district(self, pipe: Index) -> Index:
        """A variation is quickest to solve along with others in its district."""
        return np.zeros(len(pipe), dtype=np.int64)


def joined(parts: list[tuple[Vector, Vector]]) -> tuple[Vector, Vector]:
    """The values of several states, each probed alone."""
    return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])
