"""What every reader of earthquake sources gives: tectonic regions, and the ruptures in each."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from netres.core.arrays import Index, Mask, Matrix
from netres.hazard.fields.truncation import Truncation
from netres.hazard.gmm.base import Context, Model
from netres.hazard.sources.floating import Step
from netres.hazard.sources.frames import Reach
from netres.hazard.sources.ruptures import Ruptures

Branches = tuple[tuple[Model, float], ...]


@dataclass(frozen=True)
class DistanceLimit:
    """How far off a rupture still counts. It may vary with magnitude, and is 0 outside those listed."""

    km: tuple[float, ...]
    magnitudes: tuple[float, ...] = (0.0, 11.0)
    to_rupture: bool = False  # by Rrup, as OpenQuake has it, and not by Rjb

    @classmethod
    def of(cls, km: float) -> "DistanceLimit":
        return cls((km, km))

    @property
    def greatest_km(self) -> float:
        return max(self.km)

    def reaches(self, at: Context) -> Mask:
        km = np.interp(at.magnitude, self.magnitudes, self.km, left=-1, right=-1)
        return (at.rrup_km if self.to_rupture else at.rjb_km) <= km


@dataclass(frozen=True)
class MedianSpread:
    """The USGS's added uncertainty in a median: branches that lie below it, on it and above it."""

    ln_sizes: tuple[float, ...] = (
        0.0,
    ) * 9  # by Rjb (under 10, 30 km, more), then magnitude (under 6, 7, more)
    signs: tuple[float, ...] = (0.0,)
    weights: tuple[float, ...] = (1.0,)

    def size(self, at: Context) -> Matrix:
        return np.take(
            self.ln_sizes, 3 * np.digitize(at.rjb_km, [10, 30]) + np.digitize(at.magnitude, [6, 7])
        )


@dataclass(frozen=True)
class Region:
    """Sources that share ground-motion models. What a file does not say, the study or a default fills in."""

    name: str
    models: Branches = ()
    limit: DistanceLimit | None = None
    truncation: Truncation = field(default_factory=Truncation)
    spread: MedianSpread = field(default_factory=MedianSpread)
    pga_weights: tuple[float, ...] = ()  # where they differ from those for PGV
    official: bool = False  # whether the models are the source model's own choice, or stand for it
    remark: str = ""  # for the user, if these models are used
    lacking: str = ""  # why the file's own models cannot be used, if they cannot

    def branches(self, measure: str) -> Branches:
        weights = self.pga_weights if measure == "PGA" and self.pga_weights else [w for _, w in self.models]
        return tuple(
            (model, weight) for (model, _), weight in zip(self.models, weights, strict=True) if weight
        )


class Cluster(NamedTuple):
    """Earthquakes that come together."""

    rate: float
    member: Index  # per rupture: which of the earthquakes it is a form of


@dataclass(frozen=True)
class Batch:
    region: int
    ruptures: Ruptures
    cluster: Cluster | None = None  # if the batch is one


class SourceModel(Protocol):
    """One entry of `file`."""

    takes_step: ClassVar[bool]  # whether a Step changes how its sources are divided

    @property
    def regions(self) -> list[Region]: ...

    def batches(self, reach: Reach, limits_km: list[float], step: Step) -> Iterator[Batch]:
        """At least all the ruptures that are within their region's limit of a site."""
