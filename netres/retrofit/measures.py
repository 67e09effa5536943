"""What can be done to an asset, and schemes, which are sets of such measures."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple, Protocol

import numpy as np

from netres.core.arrays import Index, Mask, Vector
from netres.damage.states import DamageSet, Sample

WITHIN = 1 + 1e-12  # a sum of prices may pass the budget by its own rounding


class AssetKind(StrEnum):
    PIPE = "pipe"
    FACILITY = "facility"


class Asset(NamedTuple):
    kind: AssetKind
    row: int  # in the table of pipes, or of facilities


class Option(Protocol):
    """Something that can be done to assets of one kind. It must be hashable."""

    @property
    def name(self) -> str: ...

    def apply(self, sample: Sample, rows: Index) -> Sample:
        """The same earthquakes and draws, once this has been done to these assets."""


@dataclass(frozen=True)
class Replacement:
    """A new pipe. It is of one of the study's new materials, or else cannot be damaged."""

    material: int = 0  # its place among them
    name: str = "replace"

    def apply(self, sample: Sample, rows: Index) -> Sample:
        replaced = np.bincount(rows, minlength=sample.pipes) > 0
        return replace(sample, today=sample.retrofitted(replaced, self.material))


@dataclass(frozen=True)
class Strengthening:
    name: str

    def apply(self, sample: Sample, rows: Index) -> Sample:
        assert sample.failed_if_strong is not None
        failed = sample.today.failed.copy()
        failed[:, rows] = sample.failed_if_strong[:, rows]
        return replace(sample, today=replace(sample.today, failed=failed))


@dataclass(frozen=True)
class StandbyPower:
    """It changes no damage. A history reads it from the scheme's `powered`."""

    name: str = "standby power"

    def apply(self, sample: Sample, rows: Index) -> Sample:
        return sample


class Measure(NamedTuple):
    asset: Asset
    option: Option
    cost: float
    length_m: float = 0.0  # of pipe that it works on


def replacements(cost: Vector, length_m: Vector, option: Option) -> tuple[Measure, ...]:
    """One for each pipe, in order."""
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

    @property
    def powered(self) -> Index:
        """The facilities that it gives standby power."""
        return np.array([m.asset.row for m in self.measures if isinstance(m.option, StandbyPower)], dtype=int)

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


@dataclass(frozen=True)
class Project:
    """Measures that are carried out together, under one contract."""

    measures: tuple[Measure, ...]
    forced: bool = False

    @property
    def cost(self) -> float:
        return sum(measure.cost for measure in self.measures)

    @property
    def option(self) -> Option:
        return self.measures[0].option

    @property
    def kind(self) -> AssetKind:
        return self.measures[0].asset.kind

    @property
    def rows(self) -> Index:
        return np.array([measure.asset.row for measure in self.measures])


def scheme_of(name: str, projects: Iterable[Project]) -> Scheme:
    return Scheme(name, tuple(measure for project in projects for measure in project.measures))


NO_RETROFIT = Scheme("base")
