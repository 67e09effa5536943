"""What every way of turning damage into service offers."""

from dataclasses import dataclass, field
from typing import Protocol

from netres.core.arrays import Arrays, Index, Mask, Matrix
from netres.damage.states import DamageSet


@dataclass(frozen=True)
class Outcome:
    served: Matrix  # states × nodes with a demand: the share of it that each gets
    solved: Mask
    negative: Index  # junctions with negative pressure
    second_try: Mask  # states that needed looser settings or the other engine
    extra: Arrays = field(default_factory=dict)  # further metrics, per state


class Engine(Protocol):
    def solve(self, damage: DamageSet, variations: bool = False) -> Outcome:
        """`variations` says that the states differ little from the first, and that a rough answer will do."""
