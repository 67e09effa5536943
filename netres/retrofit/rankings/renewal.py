"""SeismoPi's renewal index, and its choice between repair and replacement (Mazumder et al.)."""

from datetime import date

import numpy as np
import pandas as pd

from netres.core import notes, palette
from netres.core.arrays import Vector
from netres.core.errors import InputError
from netres.network.model import Network
from netres.retrofit.problem import RetrofitProblem
from netres.retrofit.rankings import betweenness
from netres.retrofit.rankings.base import Ranked, Ranking
from netres.retrofit.settings import RenewalSettings
from netres.risk.assessment import StateSet
from netres.risk.costs import Costs
from netres.risk.estimates import exact

_AGEING = 0.0003  # the poster's condition index at age T is _AGEING·(T² − T) + 1
_IMPACT_WEIGHTS = {"location_factor": 0.2, "soil_factor": 0.267, "size_factor": 0.267, "depth_factor": 0.267}


def _scaled(values: Vector) -> Vector:
    """From 0 to 1 over the network."""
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
    return pd.DataFrame({"condition_index": _AGEING * age**2 - _AGEING * age + 1, "impact_index": impact})


def rank(problem: RetrofitProblem, by_betweenness: Vector | None = None) -> Ranked:
    weights = problem.settings.renewal
    indices = condition_and_impact(problem.network.pipes, weights)
    condition, impact = indices["condition_index"].to_numpy(), indices["impact_index"].to_numpy()
    score = weights.condition * _scaled(condition) + weights.impact * _scaled(impact)
    if by_betweenness is not None:
        score = score + weights.betweenness * _scaled(by_betweenness)
    action = np.where(score >= weights.threshold, "replace", "repair")
    details = {
        "condition_index": condition,
        "impact_index": impact,
        RANKING.name: score,
        "renewal_action": action,
    }
    return Ranked(problem.candidates.ranked(score), score, details)


def repair_or_replace(
    ranked: Ranked, network: Network, costs: Costs, check: StateSet
) -> dict[str, pd.DataFrame]:
    """The expected count, length and cost of the damaged pipes that are repaired, and of those replaced."""
    replace, length_m = ranked.details["renewal_action"] == "replace", network.column("length_m")
    damage, sampling = check.sample.today, check.sampling
    rows = []
    for action, chosen in (("repair", ~replace[damage.pipe]), ("replace", replace[damage.pipe])):
        once = damage.first_on_pipe
        cost = costs.repair[damage.pipe] if action == "repair" else costs.replacement[damage.pipe] * once
        row: dict[str, object] = {"action": action}
        for name, values in (("pipes", once), ("length_m", length_m[damage.pipe] * once), ("cost", cost)):
            row |= sampling.total(exact(damage.per_state(values * chosen))).columns(name)
        rows.append(row)
    return {"renewal": pd.DataFrame(rows)}


RANKING = Ranking(
    "renewal",
    "Renewal",
    palette.RED,
    ":",
    rank,
    keys=("renewal",),
    uses=lambda settings: [betweenness.RANKING] if settings.renewal.betweenness else [],
    check=lambda network, settings: condition_and_impact(network.pipes, settings.renewal),
    tables=repair_or_replace,
)
