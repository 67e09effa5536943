"""The tables and summary entries that describe a run's network, hazard and solver."""

from typing import Any

import geopandas
import numpy as np
import pandas as pd

from netres.core import notes
from netres.damage.states import DamageSet
from netres.damage.survey import Subset, Survey
from netres.hazard.loading import shaking_of
from netres.hazard.records import record_fit
from netres.hazard.simulation import SimulatedHazard
from netres.hazard.subset import values_at
from netres.network.facilities import list_facilities
from netres.network.model import Network
from netres.risk.assessment import Assessment
from netres.risk.estimates import Sampling
from netres.study.inputs import Inputs


def pipe_table(inputs: Inputs, survey: Survey) -> pd.DataFrame:
    pipes, repairs = inputs.network.pipes, survey.expected_repairs.sum(axis=0)
    table = pipes[["length_m", "diameter_m", "material"]].assign(
        expected_repairs=repairs,
        expected_repair_cost=repairs * inputs.costs.repair,
        replacement_cost=inputs.costs.replacement,
    )
    if (median := inputs.hazard.median_pgv_cm_s()) is not None:
        table["pgv_median_cm_s"] = inputs.hazard.sites.per_pipe(median)
    known = [name for name in ("year", "depth_m", "zone", "group", "start_node", "end_node") if name in pipes]
    return table.join(pipes[known].dropna(axis=1, how="all")).reset_index()


def node_table(inputs: Inputs, check: Assessment) -> pd.DataFrame:
    """The outage rate is that of getting under 99 % of demand. A node with no demand has 0."""
    nodes, performance = inputs.network.nodes, inputs.performance
    table = nodes[["demand_m3_s"]].assign(outage_rate=np.nan, kind=nodes["kind"])
    if performance and check.service:
        table["outage_rate"] = np.bincount(performance.customers, check.service.outage_rate, len(nodes))
        if inputs.network.hydraulics:
            table["demand_m3_s"] = performance.demand
    return table.reset_index()


def facility_table(inputs: Inputs, damage: DamageSet) -> pd.DataFrame:
    assert inputs.damage.fragility
    failure_rate = np.einsum("s,sf->f", damage.rate, damage.failed)
    return (
        list_facilities(inputs.network)[["kind"]]
        .assign(fragility=inputs.damage.fragility.classes, failure_rate=failure_rate)
        .reset_index()
    )


def hazard_tables(inputs: Inputs, survey: Survey, subset: Subset) -> dict[str, pd.DataFrame]:
    """The baseline's and the subset's curves, and a design map from the middle of their range."""
    sites, values = inputs.hazard.sites, np.column_stack([survey.key_pgv, survey.mean_repairs])
    about = [
        (f"site {n + 1}", sites.lon[site], sites.lat[site], "pgv_cm_s")
        for n, site in enumerate(survey.key_sites)
    ]
    curves = pd.DataFrame(
        [*about, ("proxy", np.nan, np.nan, "mean_repairs")], columns=["curve", "lon", "lat", "quantity"]
    )
    curves = curves.loc[curves.index.repeat(len(subset.targets))].assign(
        rate=np.tile(subset.targets, len(curves)),
        baseline=values_at(values, survey.rate, subset.targets).ravel(),
        subset=values_at(values[subset.maps], subset.rate, subset.targets).ravel(),
    )
    tables = {"hazard": curves}
    if np.isfinite(sites.lon).all():
        shown = subset.maps[
            [
                np.argmin(
                    np.abs(
                        survey.mean_repairs[subset.maps] - curves["baseline"].iloc[-len(subset.targets) // 2]
                    )
                )
            ]
        ]
        event = inputs.hazard.catalogue.events.iloc[inputs.hazard.catalogue.event[shown[0]]]
        pgv = inputs.hazard.maps(shown).pgv_cm_s[0]
        tables["example_map"] = pd.DataFrame(
            {"map": shown[0], **event, "lon": sites.lon, "lat": sites.lat, "pgv_cm_s": pgv}
        )
    return tables


def overview(
    inputs: Inputs, subset: Subset, losses: pd.DataFrame, undamaged: dict[str, float]
) -> dict[str, Any]:
    network, catalogue = inputs.network, inputs.hazard.catalogue
    hazard = {
        "kind": inputs.study.need("hazard").kind,
        "events": len(catalogue.events),
        "maps": len(catalogue.rate),
        "sites": len(inputs.hazard.sites),
        "total_rate": float(catalogue.rate.sum()),
        "subset_maps": len(subset.maps),
        "subset_error": subset.errors,
    }
    shaking = shaking_of(inputs.hazard)
    if isinstance(shaking, SimulatedHazard) and shaking.stations is not None:
        hazard["records"] = record_fit(shaking)[0]
    return {
        "rate_unit": "per year" if catalogue.annual else "probability given the event",
        "currency": inputs.study.costs.currency,
        "network": {
            "name": network.name.replace("\\", "/").rpartition("/")[2],
            "pipes": len(network.pipes),
            "nodes": len(network.nodes),
            "length_m": float(network.pipes["length_m"].sum()),
            "crs": network.crs.to_string() if network.crs else None,
        },
        "hazard": hazard,
        "performance": inputs.performance.settings if inputs.performance else {"method": "none"},
        "samples_per_map": inputs.samples_per_map,
        "undamaged": undamaged,
        "expected": {row.pop("metric"): row for row in losses.to_dict("records")},
    }


def solver_record(assessments: list[Assessment], check: Assessment, sampling: Sampling) -> dict[str, Any]:
    services = [found.service for found in assessments if found.service]
    states, unsolved = sum(len(s.solved) for s in services), sum(int(np.sum(~s.solved)) for s in services)
    if unsolved:
        notes.warn(
            f"{unsolved:,} of {states:,} states did not converge. "
            "Each lies between what connectivity allows and "
            "total loss; figures take the middle, and their intervals span both ends."
        )
    assert check.service
    return {
        "states": states,
        "unsolved": unsolved,
        "second_tries": sum(int(s.second_try.sum()) for s in services),
        "unsolved_check_rate": float(sampling.rate[~check.service.solved].sum()),
        "check_states_with_negative_pressure": int(np.sum(check.service.negative > 0)),
        "most_junctions_with_negative_pressure": int(check.service.negative.max()),
    }


def geometry(network: Network) -> tuple[Any, Any]:
    """The pipes' lines and the nodes' points, or None for a network with no coordinates."""
    if network.lines is None:
        return None, None
    points = geopandas.GeoSeries.from_xy(
        network.nodes["x"].to_numpy(), network.nodes["y"].to_numpy(), crs=network.crs
    )
    return geopandas.GeoSeries(network.lines, crs=network.crs), points.where(
        network.nodes["x"].notna().to_numpy()
    )
