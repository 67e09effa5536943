"""The metrics of one history."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from netres.core.arrays import Vector
from netres.performance.metrics import DAYS_TO_90, DAYS_TO_FULL, OUTAGE_DAYS, PEAK_LOSS, PERSON_DAYS, Metric

FULL_SERVICE = 0.999  # of demand
_HOURLY = 168  # a curve is kept by the hour for this long, and then by the day


def shares(lost: Vector, wanted: Vector) -> Vector:
    """Of each hour's volume. An hour with no demand loses none."""
    return np.clip(np.divide(lost, wanted, out=np.zeros(len(lost)), where=wanted > 0), 0, 1)


def days_to(service: float, share_lost: Vector) -> float:
    """Until at least this share of demand is met, for good."""
    short = np.flatnonzero(share_lost > 1 - min(service, FULL_SERVICE))
    return (short[-1] + 1) / 24 if len(short) else 0.0


@dataclass(frozen=True)
class Measures:
    population: float | None
    critical: pd.Series  # places among the customers, by name

    @property
    def metrics(self) -> list[Metric]:
        people = [PERSON_DAYS] if self.population else []
        named = [OUTAGE_DAYS.at(name) for name in self.critical.index]
        return [OUTAGE_DAYS, *people, PEAK_LOSS, DAYS_TO_90, DAYS_TO_FULL, *named]

    def values(self, outage_days: float, share_lost: Vector, node_days: Vector) -> list[float]:
        """In the order of `metrics`."""
        people = [outage_days * self.population] if self.population else []
        times = [days_to(0.9, share_lost), days_to(1.0, share_lost)]
        return [outage_days, *people, share_lost.max(initial=0), *times, *node_days[self.critical.to_numpy()]]


def curve_hours(longest_h: float) -> Vector:
    """When each period of a curve starts."""
    return np.append(np.arange(_HOURLY), np.arange(_HOURLY, longest_h + 24, 24)).astype(int)


def as_curve(share_lost: Vector, hours: Vector) -> Vector:
    """The mean in each period."""
    period = np.searchsorted(hours, np.arange(len(share_lost)), side="right") - 1
    return np.bincount(period, share_lost, len(hours)) / np.diff(hours, append=hours[-1] + 24)
