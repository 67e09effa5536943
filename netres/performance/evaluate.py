"""The service that is left in damage states of the user's own."""

from typing import Any

import pandas as pd

from netres.core import notes
from netres.core.errors import InputError
from netres.core.runner import Runner
from netres.damage.states import undamaged
from netres.network.model import Network
from netres.network.reading import read_network
from netres.performance.choosing import choose_performance
from netres.performance.damage_table import read_damage
from netres.performance.settings import PerformanceSettings


def evaluate(network: Any, damage: Any, workers: int | None = None, **performance: Any) -> pd.DataFrame:
    """Lost service in each damage state.

    `damage` is a DataFrame or table file of `state`, `pipe`, `leak_area_m2` and `broken`. An optional
    `position`, from 0 at the pipe's start node to 1 at its end, puts damage elsewhere than at the middle and
    allows several rows for a pipe. A row may name a failed tank or pump under `facility` instead.
    The other arguments are the keys of [performance].

    The answer is indexed by `state`, with `nodal_unsatisfaction` and `demand_unsatisfaction`. These are NaN
    where `solved` is false, and their `_low` and `_high` columns then bound them. Its
    `attrs["assumptions"]` lists the defaults that were used.
    """
    network = network if isinstance(network, Network) else read_network(network)
    runner = Runner(workers)
    with notes.collect() as noted:
        labels, states = read_damage(damage, network)
        settings = PerformanceSettings.parse(performance, "evaluate", table="performance")
        settings.warn_idle("`evaluate` makes no audit", "audit_states")
        model = choose_performance(settings, network)
    if model is None:
        raise InputError(
            f"{network.name}: no service can be measured. "
            "Choose a `method`, and give `sources` or `outfalls`."
        )
    service = model.service(states if len(states) else undamaged(), runner)
    if not service.solved.all():
        notes.warn(
            f"{(~service.solved).sum():,} of {len(states):,} states did not converge. "
            "They have bounds, but no value."
        )
    table = pd.DataFrame(service.columns() | {"negative_pressure_nodes": service.negative})[
        : len(labels)
    ].set_axis(labels)
    table.attrs["assumptions"] = noted.assumptions
    return table
