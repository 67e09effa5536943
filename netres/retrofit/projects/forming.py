"""From pipes to the projects that are on offer."""

from dataclasses import replace

import numpy as np
import pandas as pd

from netres.core import notes, streams
from netres.core.arrays import Index, Vector
from netres.core.errors import InputError, listing
from netres.network.model import Network
from netres.retrofit.candidates import LEAST_PRICE, Candidates
from netres.retrofit.projects.offers import Offers
from netres.retrofit.projects.runs import blocks_of, grow_runs
from netres.retrofit.settings import ProjectSettings

_IN_PLAN, _FORCED, _BARRED = 1, 2, 4  # kinds of pipe, which never share a run


def margin_of(worth: Vector, cost: Vector, budget: float) -> float:
    """The worth for its cost of the last pipe that the budget buys, in a free choice."""
    ratio = worth / (cost + LEAST_PRICE)
    order = np.argsort(-ratio, kind="stable")
    return float(ratio[order[np.searchsorted(np.cumsum(cost[order])[:-1], budget)]])


def in_runs(
    candidates: Candidates,
    offers: Offers,
    network: Network,
    limits: ProjectSettings,
    segment: Index,
    worth: Vector,
    cost: Vector,
    margin: float,
    seed: int,
) -> Candidates:
    """The same measures, gathered into runs that share a fixed cost by length. Pipes in the renewal plan have
    a contract already, so they need no least length and bear no fixed cost.
    """
    if defaults := [f"{key} = {value:,g}" for key, value in limits if not limits.given(key)]:
        notes.assume(f"Projects have {', '.join(defaults)}.")
    group, length_m = candidates.project, network.column("length_m")
    kind = _IN_PLAN * offers.in_plan + (_FORCED * candidates.forced + _BARRED * candidates.barred)[group]
    block = blocks_of(network, group, kind, segment, limits.most_m)
    run = grow_runs(network, block, kind, worth, cost, margin, limits, candidates.budget)
    if (left_out := run < 0).all():
        raise InputError(
            f"retrofit.projects: no connected run of pipe is {limits.least_m:g} m long. Lower `least_m`."
        )
    if left_out.any():
        notes.assume(
            f"{left_out.sum():,} pipes ({length_m[left_out].sum() / 1000:,.1f} km) fit into no project of "
            f"{limits.least_m:g} m or more, and are not offered."
        )
    project = pd.factorize(np.where(left_out, -1 - block, run))[0]
    project_m = np.bincount(project, length_m)[project]
    if (long := (project_m > limits.most_m) & ~left_out).any():
        notes.assume(
            f"Pipes {listing(network.pipes.index[long])} are longer than `most_m`, alone or in their groups. "
            "They are projects as they stand."
        )
    price = candidates.measure_price + limits.fixed_cost * ~offers.in_plan * length_m / (
        project_m + LEAST_PRICE
    )
    ties = streams.uniform(streams.keys(seed, "ties", streams.text_keys(network.pipes.index)))
    gathered = replace(
        candidates,
        measures=tuple(
            m._replace(cost=own) for m, own in zip(candidates.measures, price.tolist(), strict=True)
        ),
        project=project,
        tie_break=np.bincount(project, ties) % 1,
        measure_price=price,
        forced=np.bincount(project, candidates.forced[group]) > 0,
        barred=np.bincount(project, candidates.barred[group] | left_out) > 0,
    )
    return gathered
