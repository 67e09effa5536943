"""The tables that compare retrofit schemes."""

from typing import Any

import numpy as np
import pandas as pd

from netres.core.arrays import Vector
from netres.retrofit.comparison import Comparison, Effect, SchemeResult
from netres.risk.assessment import StateSet
from netres.study.inputs import Inputs


def retrofit_tables(comparison: Comparison, inputs: Inputs, check: StateSet) -> dict[str, pd.DataFrame]:
    tables = {
        "schemes": pd.DataFrame(
            _row(r, every_metric=True) for r in (comparison.today, *comparison.best_first)
        ),
        "differences": pd.DataFrame(
            [(d.scheme, d.other, *d.estimate, d.real) for d in comparison.differences],
            columns=["scheme", "other", "difference", "difference_low", "difference_high", "real"],
        ),
        "frontier": _frontier(comparison),
    }
    for ranking, ranked in comparison.plan.ranked.items():
        tables |= ranking.tables(ranked, inputs.network, inputs.costs, check)
    return tables


def pipe_columns(comparison: Comparison, pipes: int) -> dict[str, Vector]:
    """Each ranking's score, and which pipes each scheme works on."""
    columns: dict[str, Vector] = {}
    for ranking, ranked in comparison.plan.ranked.items():
        columns |= ranked.details | {ranking.name: ranked.score}
    return columns | {f"in_{r.scheme.name}": r.scheme.touches(pipes) for r in comparison.schemes}


def _effect_columns(name: str, effect: Effect) -> dict[str, float]:
    return effect.left.columns(name) | effect.reduction.columns(f"{name}_reduction")


def _row(result: SchemeResult, every_metric: bool = False) -> dict[str, Any]:
    scheme, service = result.scheme, result.assessment.service
    row = {
        "scheme": scheme.name,
        "length_m": scheme.length_m,
        "cost": scheme.cost,
        "pipes": len(scheme.pipe_rows),
    }
    row |= _effect_columns("risk", result.risk)
    for metric, effect in result.by_metric.items() if every_metric else ():
        row |= _effect_columns(metric.name, effect)
    return row | {"unsolved_states": int(np.sum(~service.solved)) if service else 0}


def _frontier(comparison: Comparison) -> pd.DataFrame:
    whole = comparison.plan.inputs.candidates.measure_price.sum() or np.nan
    table = pd.DataFrame(
        {"scheme": r.scheme.name, "budget": r.budget, "budget_fraction": r.budget / whole} | _row(r)
        for r in comparison.frontier
    )
    return table.sort_values(["scheme", "budget"], kind="stable", ignore_index=True)
