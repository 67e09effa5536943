"""Where the risk is and where it comes from: breakdowns by kind of pipe and by earthquake."""

from itertools import pairwise

import numpy as np
import pandas as pd

from netres.core.arrays import Index, Matrix, Vector, weighted_quantile
from netres.hazard.maps import Catalogue
from netres.hazard.subset import values_at
from netres.risk.assessment import Assessment, Assessor
from netres.risk.estimates import Sampling

_PERCENTILES = {"p16": 0.16, "p50": 0.5, "p84": 0.84}
_RETURN_PERIODS = (100, 500, 2500)
_BANDS: dict[str, tuple[str, float, list[float], str]] = {
    "diameter": ("diameter_m", 1000, [125, 225, 325, 525, 925], "mm"),
    "depth": ("depth_m", 1, [1.5, 3, 6, 12], "m"),
}


def system_table(assessor: Assessor, assessment: Assessment, sampling: Sampling) -> pd.DataFrame:
    """The expected value of each metric, its percentiles given that an earthquake happens, and
    its return values.
    """
    rows = []
    for name in assessment.metrics:
        values = assessor.added(assessment, name)
        percentiles = weighted_quantile(values.middle, sampling.rate, list(_PERCENTILES.values()))
        rows.append(
            {"metric": name}
            | sampling.total(values).columns("mean")
            | dict(zip(_PERCENTILES, percentiles, strict=True))
        )
        if sampling.annual:
            reached = values_at(
                assessment.metrics[name].middle[:, None], sampling.rate, 1 / np.array(_RETURN_PERIODS)
            )[0]
            rows[-1] |= {
                f"once_in_{years}_years": value for years, value in zip(_RETURN_PERIODS, reached, strict=True)
            }
    return pd.DataFrame(rows)


def pipe_breakdown(pipes: pd.DataFrame, expected_repairs: Matrix, repair_cost: Vector) -> pd.DataFrame:
    """`expected_repairs` is causes × pipes."""

    def amounts(repairs: Vector) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "length_m": pipes["length_m"],
                "expected_repairs": repairs,
                "expected_cost": repairs * repair_cost,
            }
        )

    whole = amounts(expected_repairs.sum(axis=0))
    groups = {
        name: pipes[name].fillna("").replace("", "not given")
        for name in ("zone", "material")
        if name in pipes
    }
    for name, (column, scale, edges, unit) in _BANDS.items():
        if pipes[column].notna().any():
            labels = [
                f"up to {edges[0]} {unit}",
                *(f"{a} to {b} {unit}" for a, b in pairwise(edges)),
                f"over {edges[-1]} {unit}",
            ]
            bands = pd.cut(pipes[column] * scale, [-np.inf, *edges, np.inf], labels=labels)
            groups[name] = bands.cat.add_categories("not given").fillna("not given")
    parts = {
        name: whole.groupby(labels, observed=True).sum().rename(index=str) for name, labels in groups.items()
    }
    causes = zip(("shaking", "ground failure"), expected_repairs, strict=False)
    parts["cause"] = pd.DataFrame({cause: amounts(repairs).sum() for cause, repairs in causes}).T
    table = pd.concat(
        {by: part.set_axis(list(part.index)) for by, part in parts.items()}, names=["by", "group"]
    ).reset_index()
    return table.assign(cost_share=table["expected_cost"] / (whole["expected_cost"].sum() or np.nan))


def source_breakdown(
    assessor: Assessor, assessment: Assessment, catalogue: Catalogue, maps: Index, rate: Vector
) -> pd.DataFrame:
    """The share of each metric's expected value from each source and each half unit of magnitude."""
    events = catalogue.events
    lower = np.floor(events["magnitude"].to_numpy(dtype=float) * 2 + 1e-9) / 2
    labels = {"source": events["source"].to_numpy(dtype=object)}
    if np.isfinite(lower).all():
        labels["magnitude"] = np.array([f"M {m:.1f} to {m + 0.5:.1f}" for m in lower], dtype=object)
    added = {name: assessor.added(assessment, name).middle for name in assessment.metrics if ":" not in name}
    rows = []
    for by, of_event in labels.items():
        for group, total_rate in pd.Series(catalogue.rate).groupby(of_event[catalogue.event]).sum().items():
            own = of_event[catalogue.event[maps]] == group
            row = {"by": by, "group": group, "rate": total_rate, "states": int(own.sum())}
            row |= {
                f"{name}_share": np.sum((rate * v)[own]) / (np.sum(rate * v) or np.nan)
                for name, v in added.items()
            }
            for name in ("repairs", "repair_cost") if own.any() else ():
                row[f"{name}_mean"] = np.average(added[name][own], weights=rate[own])
                row |= {
                    f"{name}_{p}": weighted_quantile(added[name][own], rate[own], q)
                    for p, q in _PERCENTILES.items()
                }
            rows.append(row)
    return pd.DataFrame(rows)
