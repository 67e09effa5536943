"""Comparing schemes on the check set, which none of them has seen."""

from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import pandas as pd

from netres.core.arrays import Mask
from netres.damage.states import Sample
from netres.retrofit.budget import Scheme
from netres.retrofit.objective import Objective
from netres.risk.assessment import Assessment, Assessor
from netres.risk.estimates import Bounded, Sampling


@dataclass
class Comparison:
    assessor: Assessor
    objective: Objective
    check: Sample
    sampling: Sampling
    base: Assessment
    done: dict[bytes, Assessment] = field(default_factory=dict)

    def assess(self, pipes: Mask) -> Assessment:
        if not pipes.any():
            return self.base
        if (key := pipes.tobytes()) not in self.done:
            self.done[key] = self.assessor.assess(self.check.retrofitted(pipes), "Comparing schemes")
        return self.done[key]

    def risk(self, assessment: Assessment) -> Bounded:
        return self.objective.terms(
            self.assessor.added(assessment, self.objective.metric), self.sampling.rate
        )

    def row(self, scheme: Scheme, every_metric: bool = False) -> dict[str, Any]:
        """`risk` is the objective. Expected values are above those of the undamaged network."""
        found = self.assess(scheme.pipes)
        pairs = {"risk": (self.risk(self.base), self.risk(found))}
        for name in found.metrics if every_metric else ():
            pairs[name] = (self.assessor.added(self.base, name), self.assessor.added(found, name))
        row: dict[str, Any] = {
            "scheme": scheme.name,
            "length_m": scheme.length_m,
            "cost": scheme.cost,
            "pipes": int(scheme.pipes.sum()),
        }
        for name, (before, after) in pairs.items():
            row |= self.sampling.total(after).columns(name) | self.sampling.reduction(before, after).columns(
                f"{name}_reduction"
            )
        return row | {"unsolved_states": int((~found.service.solved).sum()) if found.service else 0}

    def differences(self, schemes: list[Scheme]) -> pd.DataFrame:
        """For each pair, the first's risk less the second's.

        It is `real` if its paired interval leaves out 0.
        """
        rows = []
        for first, second in combinations(schemes, 2):
            gap = self.sampling.total(
                self.risk(self.assess(first.pipes)) - self.risk(self.assess(second.pipes))
            )
            rows.append((first.name, second.name, *gap, gap.low > 0 or gap.high < 0))
        return pd.DataFrame(
            rows, columns=["scheme", "other", "difference", "difference_low", "difference_high", "real"]
        )
