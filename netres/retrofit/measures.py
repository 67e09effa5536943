"""What can be done to an asset, and schemes, which are sets of such measures."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple, Protocol

import numpy as np

from netres.core.arrays import Index, Mask, Vector
from netres.damage.states import DamageSet, Sample


class AssetKind(StrEnum):
    PIPE = "pipe"
    FACILITY = "facility"


class Asset(NamedTuple):
    kind: AssetKind
    row: int  # in the table of pipes, or of facilities


class Option(Protocol):
    """Something that can be done to assets of one kind. It must be hashable."""

    def apply(self, sample: Sample, rows: Index) -> Sample:
        """The same earthquakes and draws, once this has been done to these assets."""


@dataclass(frozen=True)
class Replacement:
    """A new pipe. It is of the study's new material, or else cannot be damaged."""

    def apply(self, sample: Sample, rows: Index) -> Sample:
        return replace(sample, today=sample.retrofitted(np.bincount(rows, minlength=sample.pipes) > 0))


class Measure(NamedTuple):
    asset: Asset
    option: Option
    cost: float
    length_m: float = 0.0  # of pipe that it works on


def replacements(cost: Vector, length_m: Vector) -> tuple[Measure, ...]:
    """One for each pipe, in order."""
    option = Replacement()
    pipes = enumerate(zip(cost.tolist(), length_m.tolist(), strict=True))
    return tuple(Measure(Asset(AssetKind.PIPE, row), option, price, length) for row, (price, length) in pipes)


@dataclass(frozen=True)
class Scheme:
    name: str
    measures: tuple[Measure, ...] = ()

    @property
    def cost(self) -> float:
        return float(np.sum([measure.cost for measure in self.measures]))

    @property
    def length_m(self) -> float:
        return float(np.sum([measure.length_m for measure in self.measures]))

    @property
    def pipe_rows(self) -> Index:
        return np.unique([m.asset.row for m in self.measures if m.asset.kind == AssetKind.PIPE]).astype(int)

    def touches(self, pipes: int) -> Mask:
        """For each of the network's pipes, whether the scheme works on it."""
        return np.bincount(self.pipe_rows, minlength=pipes) > 0

    def damage(self, sample: Sample) -> DamageSet:
        """The sample's states once the scheme has been carried out."""
        rows: dict[Option, list[int]] = {}
        for measure in self.measures:
            rows.setdefault(measure.option, []).append(measure.asset.row)
        for option, assets in rows.items():
            sample = option.apply(sample, np.array(assets))
        return sample.today


NO_RETROFIT = Scheme("base")
