"""The tables of a run that describe the network as it is today, and its hazard."""

import numpy as np
import pandas as pd

from netres.damage.survey import Subset, Survey
from netres.hazard.subset import values_at
from netres.network.facilities import list_facilities
from netres.performance.metrics import REPAIRS, damage_metrics, service_metrics
from netres.risk.assessment import Assessment, StateSet
from netres.risk.curves import curve_levels, exceedance_curve
from netres.risk.losses import Loss, system_loss
from netres.study.inputs import Inputs

_OTHER_FIELDS = ("year", "depth_m", "zone", "group", "start_node", "end_node", "asset", "island", "guessed")


def state_table(states: StateSet) -> pd.DataFrame:
    damage, found = states.sample.today, states.today
    columns: dict[str, object] = {
        "set": states.name,
        "state": np.arange(len(damage)),
        "map": damage.map,
        "rate": damage.rate,
    }
    breaks = damage.per_state(damage.broken).astype(int)  # repairs are given as their two kinds
    columns |= {"leaks": damage.count - breaks, "breaks": breaks}
    columns |= found.service.columns() if found.service else {m.name: np.nan for m in service_metrics()}
    columns |= {metric.name: found.metrics[metric].low for metric in damage_metrics() if metric != REPAIRS}
    table = pd.DataFrame(columns).assign(mean_repairs=states.sample.mean_repairs)
    return table.assign(failed_facilities=damage.failed.sum(axis=1)) if damage.failed.shape[1] else table


def exceedance_table(states: StateSet, scheme: str, found: Assessment) -> pd.DataFrame:
    """A curve for each metric, at the same levels as the network with no retrofit has."""
    curves = {
        (states.name, scheme, metric.name): exceedance_curve(
            states.sampling, values, curve_levels(metric, states.today.metrics[metric].high)
        )
        for metric, values in found.metrics.items()
    }
    return pd.concat(curves, names=["set", "scheme", "metric"]).reset_index(level=[0, 1, 2])


def loss_table(check: StateSet) -> pd.DataFrame:
    losses = [system_loss(check, metric) for metric in check.today.metrics]
    return pd.DataFrame(
        {"metric": loss.metric.name} | loss.mean.columns("mean") | loss.percentiles | return_columns(loss)
        for loss in losses
    )


def return_columns(loss: Loss) -> dict[str, float]:
    """The levels, and then their intervals."""
    named = {f"once_in_{years}_years": level for years, level in loss.return_levels.items()}
    columns = {name: level.value for name, level in named.items()}
    for name, level in named.items():
        columns |= level.columns(name)
    return columns


def pipe_table(inputs: Inputs, survey: Survey) -> pd.DataFrame:
    pipes, repairs = inputs.network.pipes, survey.expected_repairs.sum(axis=0)
    table = pipes[["length_m", "diameter_m", "material"]].assign(
        expected_repairs=repairs,
        expected_repair_cost=repairs * inputs.costs.repair,
        replacement_cost=inputs.costs.replacement,
    )
    if (median := inputs.hazard.median_pgv_cm_s()) is not None:
        table["pgv_median_cm_s"] = inputs.hazard.sites.per_pipe(median)
    known = [name for name in _OTHER_FIELDS if name in pipes]
    return table.join(pipes[known].dropna(axis=1, how="all")).reset_index()


def node_table(inputs: Inputs, check: Assessment) -> pd.DataFrame:
    """The outage rate is that of getting under 99 % of demand. A node with no demand has 0."""
    nodes, performance = inputs.network.nodes, inputs.performance
    table = nodes[["demand_m3_s"]].assign(outage_rate=np.nan, kind=nodes["kind"])
    if "population" in nodes:
        table["population"] = nodes["population"]
    if performance and check.service:
        table["outage_rate"] = np.bincount(performance.customers, check.service.outage_rate, len(nodes))
        if inputs.network.hydraulics:
            table["demand_m3_s"] = performance.demand
    return table.reset_index()


def facility_table(inputs: Inputs, check: StateSet) -> pd.DataFrame:
    assert inputs.damage.fragility
    damage, table = check.sample.today, list_facilities(inputs.network)[["kind"]]
    failure_rate = np.einsum("s,sf->f", damage.rate, damage.failed)
    return table.assign(fragility=inputs.damage.fragility.classes, failure_rate=failure_rate).reset_index()


def hazard_table(inputs: Inputs, survey: Survey, subset: Subset) -> pd.DataFrame:
    """The baseline's and the subset's curves, at each key site and for the proxy."""
    sites, values = inputs.hazard.sites, np.column_stack([survey.key_pgv, survey.mean_repairs])
    about = [
        (f"site {n + 1}", sites.lon[site], sites.lat[site], "pgv_cm_s")
        for n, site in enumerate(survey.key_sites)
    ]
    curves = pd.DataFrame(
        [*about, ("proxy", np.nan, np.nan, "mean_repairs")], columns=["curve", "lon", "lat", "quantity"]
    )
    return curves.loc[curves.index.repeat(len(subset.targets))].assign(
        rate=np.tile(subset.targets, len(curves)),
        baseline=values_at(values, survey.rate, subset.targets).ravel(),
        subset=values_at(values[subset.maps], subset.rate, subset.targets).ravel(),
    )


def example_map_table(inputs: Inputs, survey: Survey, subset: Subset) -> pd.DataFrame:
    """The design map whose damage is nearest to that at the middle of the fitted rates."""
    hazard, middle_rate = inputs.hazard, subset.targets[[len(subset.targets) // 2]]
    typical = values_at(survey.mean_repairs[:, None], survey.rate, middle_rate).item()
    shown = subset.maps[np.argmin(np.abs(survey.mean_repairs[subset.maps] - typical))]
    event = hazard.catalogue.events.iloc[hazard.catalogue.event[shown]]
    pgv = hazard.maps(np.array([shown])).pgv_cm_s[0]
    return pd.DataFrame(
        {"map": shown, **event, "lon": hazard.sites.lon, "lat": hazard.sites.lat, "pgv_cm_s": pgv}
    )
