"""Solving the cases of some trials: each state without its damage on the set, and with the case's instead."""

from dataclasses import dataclass

import numpy as np

from netres.core.arrays import Index, Vector, offsets, spans
from netres.core.runner import Runner
from netres.damage.states import DamageSet
from netres.performance.probing.running import probe
from netres.performance.probing.variations import Prober, Variations
from netres.retrofit.choices import Sets


@dataclass(frozen=True)
class Cases:
    states: DamageSet
    time_s: Vector
    cause: Index  # per entry of those states: the pipe whose damage it is, or for which it is shut
    of: Index  # per case, as are the rest: its state
    pipes: Sets
    added: DamageSet

    def solve(self, prober: Prober, pipes: int, runner: Runner) -> tuple[Vector, Vector]:
        """Each case's value without its damage, and with it. Both are 0 for a case that has none."""
        rows, found = np.flatnonzero(self.added.count), np.zeros((2, len(self.of)))
        count, dropped = self._own_entries(rows)
        # A case whose state has damage on its set takes two variations, of which the second adds nothing.
        row = np.repeat(np.arange(len(rows)), 1 + (count > 0))
        bare = np.diff(row, prepend=-1) == 0
        added, dropped = self.added.take(rows[row]), dropped[spans(offsets(count)[row], count[row])]
        used, of = np.unique(self.of[rows], return_inverse=True)
        variations = Variations(
            self.states.take(used),
            self.time_s[used],
            of[row],
            added.where(~bare[added.state]),
            count[row],
            dropped,
        )
        of_states, values = probe(prober, variations, pipes, runner)
        found[:, rows] = of_states[of], values[~bare]
        found[0, rows[row[bare]]] = values[bare]
        return found[0], found[1]

    def _own_entries(self, rows: Index) -> tuple[Index, Index]:
        """For each of these cases, how many of its state's entries its pipes cause; and those entries."""
        key, pipes = self.states.state << 32 | self.cause, self.pipes.take(rows)
        order, state = np.argsort(key, kind="stable"), self.of[rows][pipes.owner]
        first, last = (
            np.searchsorted(key[order], state << 32 | pipes.member, side) for side in ("left", "right")
        )
        entries = order[spans(first, last - first)] - np.repeat(self.states.start[state], last - first)
        return np.bincount(pipes.owner, last - first, len(rows)).astype(np.int64), entries
