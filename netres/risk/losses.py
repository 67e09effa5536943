"""How large the risk is, where it is and where it comes from."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from netres.core.arrays import Mask, Matrix, Vector, weighted_quantile
from netres.damage.curves import CAUSES
from netres.damage.states import NO_MAP
from netres.hazard.maps import Catalogue
from netres.performance.metrics import Metric, damage_metrics
from netres.risk.assessment import StateSet
from netres.risk.estimates import Estimate

PERCENTILES = {"p16": 0.16, "p50": 0.5, "p84": 0.84}
RETURN_PERIODS = (100, 500, 2500)
_BANDS: dict[str, tuple[str, float, list[float], str]] = {  # the column, its scale, the edges and their unit
    "diameter": ("diameter_m", 1000, [125, 225, 325, 525, 925], "mm"),
    "depth": ("depth_m", 1, [1.5, 3, 6, 12], "m"),
}


@dataclass(frozen=True)
class Loss:
    """One metric, for the network as it is today."""

    metric: Metric
    mean: Estimate  # of what earthquakes add, as are the percentiles
    percentiles: dict[str, float]  # given that an earthquake happens
    return_levels: dict[int, Estimate]  # by return period in years; none for a single event


def system_loss(states: StateSet, metric: Metric) -> Loss:
    added, sampling = states.today.added(metric), states.sampling
    percentiles = weighted_quantile(added.middle, sampling.rate, list(PERCENTILES.values()))
    values, periods = states.today.metrics[metric], RETURN_PERIODS if sampling.annual else ()
    return Loss(
        metric,
        states.total(metric, added),
        dict(zip(PERCENTILES, percentiles, strict=True)),
        {years: sampling.return_level(values, 1 / years, metric.upper_bound) for years in periods},
    )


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
    if "guessed" in pipes:
        groups["guessed"] = pipes["guessed"].replace("", "nothing")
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
    causes = list(zip(CAUSES, expected_repairs, strict=False))
    causes = [each for each in causes[:-1] if each[0] == CAUSES[0] or each[1].any()] + causes[-1:]
    parts["cause"] = pd.DataFrame({cause: amounts(repairs).sum() for cause, repairs in causes}).T
    table = pd.concat(
        {by: part.set_axis(list(part.index)) for by, part in parts.items()}, names=["by", "group"]
    ).reset_index()
    return table.assign(cost_share=table["expected_cost"] / (whole["expected_cost"].sum() or np.nan))


def source_breakdown(states: StateSet, catalogue: Catalogue) -> pd.DataFrame:
    """The share of each metric's expected value from each source and each half unit of magnitude."""
    events = catalogue.events
    lower = np.floor(events["magnitude"].to_numpy(dtype=float) * 2 + 1e-9) / 2
    labels = {"source": events["source"].to_numpy(dtype=object)}
    if np.isfinite(lower).all():
        labels["magnitude"] = np.array([f"M {m:.1f} to {m + 0.5:.1f}" for m in lower], dtype=object)
    added = {m: states.today.added(m).middle for m in states.today.metrics if m.node is None}
    rows, maps = [], states.sample.today.map
    for by, of_event in labels.items():
        for group, total_rate in pd.Series(catalogue.rate).groupby(of_event[catalogue.event]).sum().items():
            own = (maps != NO_MAP) & (of_event[catalogue.event[maps]] == group)
            spared = float(states.sampling.spared_rate[own[maps != NO_MAP]].sum())
            about = {"by": by, "group": group, "rate": total_rate, "states": int(own.sum())}
            rows.append(about | _group_columns(added, states.sampling.rate, own, spared))
    return pd.DataFrame(rows)


def _group_columns(added: dict[Metric, Vector], rate: Vector, own: Mask, spared: float) -> dict[str, Any]:
    """The `own` states' share of each metric, and their damage given that their earthquakes happen.

    `spared` is the rate at which those do no damage.
    """
    row = {
        f"{m.name}_share": np.sum((rate * v)[own]) / (np.sum(rate * v) or np.nan) for m, v in added.items()
    }
    for metric in damage_metrics() if own.any() else ():
        values, weight = np.append(added[metric][own], 0.0), np.append(rate[own], spared)
        row[f"{metric.name}_mean"] = np.average(values, weights=weight)
        row |= {f"{metric.name}_{p}": weighted_quantile(values, weight, q) for p, q in PERCENTILES.items()}
    return row
