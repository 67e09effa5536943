"""What every way of turning damage into service offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from netres.core.arrays import Index, Mask, Matrix, Vector
from netres.damage.states import DamageSet
from netres.performance.metrics import Metric


@dataclass(frozen=True)
class Outcome:
    served: Matrix  # states × nodes with a demand: the share of it that each gets
    solved: Mask
    negative: Index  # junctions with negative pressure
    second_try: Mask  # states that needed looser settings or the other engine
    extra: tuple[Vector, ...] = ()  # per state, for each of the engine's own metrics


class Engine(ABC):
    @property
    def metrics(self) -> tuple[Metric, ...]:
        """Those that it supplies besides the service at each node."""
        return ()

    @abstractmethod
    def solve(self, damage: DamageSet, service_only: bool = False) -> Outcome:
        """`service_only` spares it the work of its own metrics."""
