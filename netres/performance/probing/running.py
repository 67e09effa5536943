"""Probing in blocks, on a runner."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from netres.core.arrays import Arrays, Vector, offsets
from netres.core.runner import Runner
from netres.performance.probing.variations import Prober, Variations

_BLOCK_WORK = 3_000_000  # pipes × solves in a block
_BLOCK_SOLVES = (64, 1000)


@dataclass(frozen=True)
class _Probe:
    prober: Prober

    def __call__(self, variations: Variations) -> Arrays:
        return dict(zip(("states", "variations"), self.prober.values(variations), strict=True))


class _Blocks(Sequence[Variations]):
    """Runs of states with their variations, cut only when they are asked for."""

    def __init__(self, variations: Variations, pipes: int) -> None:
        solves = 1 + np.bincount(variations.of, minlength=len(variations.states))
        block = offsets(solves)[:-1] // int(np.clip(_BLOCK_WORK // pipes, *_BLOCK_SOLVES))
        self._variations = variations
        self._bounds = np.append(np.flatnonzero(np.diff(block, prepend=-1)), len(block))

    def __len__(self) -> int:
        return len(self._bounds) - 1

    def __getitem__(self, place: Any) -> Any:
        if place >= len(self):
            raise IndexError
        return self._variations.of_states(self._bounds[place], self._bounds[place + 1])


def probe(
    prober: Prober, variations: Variations, pipes: int, runner: Runner, label: str = "Optimiser"
) -> tuple[Vector, Vector]:
    """The values of the states, and of the variations."""
    found = runner.gather(_Probe(prober), _Blocks(variations, pipes), label)
    return found.get("states", np.empty(0)), found.get("variations", np.empty(0))
