"""What every engine of histories offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from netres.core.arrays import Index, Vector
from netres.recovery.timeline.layout import Job


@dataclass(frozen=True)
class Customers:
    nodes: Index  # those that have a demand at some time
    use: Vector  # the mean demand of each
    cycle_h: int = 24  # after which the demands repeat
    periodic_s: float = 0.0  # after the earthquake, from when the model's controls repeat too


@dataclass(frozen=True)
class Parts:
    """What a history can take out of service, by position in the network's graph."""

    segment_of_node: Index
    segment_of_link: Index
    facility_node: Index  # -1 for a link, and likewise
    facility_link: Index

    @property
    def segments(self) -> int:
        return int(max(self.segment_of_node.max(), self.segment_of_link.max())) + 1


class HistoryEngine(ABC):
    steady = False  # whether service changes only at events

    @abstractmethod
    def play(self, job: Job) -> object:
        """Run the job to its end. The results are left in its arrays."""
