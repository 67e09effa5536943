"""SeismoPi's renewal index, and its choice between repair and replacement (Mazumder et al.)."""

from datetime import date

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.arrays import Vector
from netres.core.errors import InputError
from netres.damage.states import DamageSet
from netres.retrofit.settings import RenewalSettings
from netres.risk.costs import Costs
from netres.risk.estimates import Sampling, exact

_IMPACT_WEIGHTS = {"location_factor": 0.2, "soil_factor": 0.267, "size_factor": 0.267, "depth_factor": 0.267}


def _scaled(values: Vector) -> Vector:
    return (values - values.min()) / (np.ptp(values) or 1.0)


def condition_and_impact(pipes: pd.DataFrame, settings: RenewalSettings) -> pd.DataFrame:
    year = pipes["year"]
    if settings.condition and year.isna().all():
        raise InputError(
            "retrofit: the scheme 'renewal' needs each pipe's `year`. "
            "Add it to the attributes, or drop the scheme."
        )
    if settings.condition and year.isna().any():
        notes.assume(
            f"{year.isna().sum():,} pipes have no year, and take the median, {year.median():.0f}, for "
            "renewal."
        )
    now = settings.year or date.today().year
    if settings.year is None:
        notes.assume(f"Ages are counted to {now}. Set retrofit.renewal.year to fix that.")
    age = np.maximum(now - year.fillna(year.median() if year.notna().any() else now), 0)
    factors = pipes.reindex(columns=list(_IMPACT_WEIGHTS))
    if settings.impact and factors.isna().any(axis=None):
        notes.assume("Failure-impact factors that are not given are 1.")
    impact = factors.fillna(1.0) @ pd.Series(_IMPACT_WEIGHTS)
    return pd.DataFrame({"condition_index": 0.0003 * age**2 - 0.0003 * age + 1, "impact_index": impact})


def renewal_index(indices: pd.DataFrame, betweenness: Vector, settings: RenewalSettings) -> Vector:
    condition, impact = (_scaled(indices[name].to_numpy()) for name in ("condition_index", "impact_index"))
    return (
        settings.condition * condition
        + settings.impact * impact
        + settings.betweenness * _scaled(betweenness)
    )


def repair_or_replace(
    replace: Vector, length_m: Vector, costs: Costs, damage: DamageSet, sampling: Sampling
) -> pd.DataFrame:
    """The expected count, length and cost of the damaged pipes that are repaired, and of those replaced."""
    rows = []
    for action, chosen in (("repair", ~replace[damage.pipe]), ("replace", replace[damage.pipe])):
        cost = (
            damage.repairs * costs.repair[damage.pipe]
            if action == "repair"
            else costs.replacement[damage.pipe]
        )
        row: dict[str, object] = {"action": action}
        for name, values in (("pipes", 1.0), ("length_m", length_m[damage.pipe]), ("cost", cost)):
            row |= sampling.total(exact(damage.per_state(values * chosen))).columns(name)
        rows.append(row)
    return pd.DataFrame(rows)
