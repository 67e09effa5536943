"""What recovery adds to a run's tables and summary."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netres.performance.metrics import DU, OUTAGE_DAYS
from netres.recovery import audit
from netres.recovery.timeline.layout import HOUR_S, RECOVERED
from netres.risk.estimates import Estimate
from netres.risk.losses import system_loss
from netres.risk.outage import Followed
from netres.study.inputs import Inputs
from netres.study.recovery import RecoveryRun
from netres.study.results.risk_tables import exceedance_table, loss_table, return_columns

Tables = dict[str, pd.DataFrame]
_SHOWN_LOSS = 1e-5  # a curve ends one period after its last that loses more than this
_FEWEST_HOURS = 24


def with_recovery(tables: Tables, run: RecoveryRun, inputs: Inputs) -> Tables:
    states = run.states
    curves = [exceedance_table(states, name, found.assessment) for name, found in run.schemes.items()]
    grown = {
        "states": _with_histories(tables["states"], run),
        "exceedance": pd.concat([tables["exceedance"], *curves]),
        "losses": pd.concat([tables["losses"], loss_table(states)], ignore_index=True),
        "nodes": tables["nodes"].assign(**_node_columns(run, len(tables["nodes"]))),
        "recovery": _courses(run),
        "crews": _crews(run),
    }
    if "schemes" in tables:
        effects = pd.DataFrame(_effects(run, run.schemes[name]) for name in tables["schemes"]["scheme"])
        grown["schemes"] = pd.concat([tables["schemes"], effects], axis=1)
    if run.outlook.goals:
        grown["goals"] = _goals(run)
    if inputs.network.graph and not inputs.network.graph.drains:
        segment = pd.factorize(run.outlook.follower.plan.pipes.segment)[0] + 1
        grown |= {
            "pipes": tables["pipes"].assign(segment=segment),
            "segments": _segments(run, inputs, segment),
        }
    return tables | grown


def _with_histories(table: pd.DataFrame, run: RecoveryRun) -> pd.DataFrame:
    """A state that was not followed has blanks, and a `history_rate` of 0."""
    rate, metrics = run.thinned.sampling.rate, run.today.assessment.metrics
    found = pd.DataFrame({metric.name: values.middle for metric, values in metrics.items()})
    found = found.assign(
        **{f"{OUTAGE_DAYS.name}_{side}": getattr(metrics[OUTAGE_DAYS], side) for side in ("low", "high")}
    )
    # The state with no damage is followed twice if the power can fail, and has the mean of the two.
    weight = rate + np.finfo(float).tiny
    weight /= np.bincount(run.thinned.rows, weight)[run.thinned.rows]
    found = found.mul(weight, axis=0).assign(history_rate=rate).groupby(run.thinned.rows).sum()
    table = table.merge(found.assign(set="check", state=found.index), on=["set", "state"], how="left")
    return table.fillna({"history_rate": 0.0})


def _node_columns(run: RecoveryRun, nodes: int) -> dict[str, Any]:
    days = {OUTAGE_DAYS.name: run.today.outages.node_days}
    days |= {
        f"{OUTAGE_DAYS.name}_{years}_years": c.node_days for years, c in run.today.courses.items() if years
    }
    return {
        name: np.bincount(run.outlook.follower.customers.nodes, values, nodes)
        for name, values in days.items()
    }


def _courses(run: RecoveryRun) -> pd.DataFrame:
    parts, hours = [], run.outlook.hours
    for name, found in run.schemes.items():
        for years, course in found.courses.items():
            shown = slice(max(np.flatnonzero(course.curve > _SHOWN_LOSS).max(initial=0) + 2, _FEWEST_HOURS))
            about = {"scheme": name, "return_period": years or np.nan, "hour": hours[shown]}
            parts.append(
                pd.DataFrame(about | {DU.name: course.curve[shown], OUTAGE_DAYS.name: course.outage_days})
            )
    return pd.concat(parts, ignore_index=True)


def _effects(run: RecoveryRun, found: Followed) -> dict[str, float]:
    """Each metric's expected value, and the share of today's that is removed."""
    states = run.states
    row: dict[str, float] = {}
    for metric, after in found.assessment.metrics.items():
        removed = states.sampling.reduction(states.today.metrics[metric], after)
        removed = Estimate(*[removed.value] * 3) if found is run.today else removed
        row |= states.total(metric, after).columns(metric.name)
        row |= removed.columns(f"{metric.name}_reduction")
    return row


def _crews(run: RecoveryRun) -> pd.DataFrame:
    rows = []
    for factor, found in sorted((run.crews | {1.0: run.today}).items()):
        count, states = run.outlook.follower.plan.with_crews(factor).crews.number, run.states
        loss = system_loss(replace(states, today=found.assessment), OUTAGE_DAYS)
        about = {"factor": factor, "first_crews": count[0], "most_crews": count.max()}
        rows.append(about | _effects(run, found) | return_columns(loss))
    return pd.DataFrame(rows)


def _goals(run: RecoveryRun) -> pd.DataFrame:
    return pd.DataFrame(
        {"scheme": name, "percent": round(100 * service, 9), "days": days} | missed.columns("missed_rate")
        for name, found in run.schemes.items()
        for (service, days), missed in zip(run.outlook.goals, found.missed, strict=True)
    )


def _segments(run: RecoveryRun, inputs: Inputs, segment: Any) -> pd.DataFrame:
    follower, population = run.outlook.follower, run.outlook.measures.population
    facts, segments = follower.plan.pipes, follower.plan.segments
    own = np.bincount(segments.of_node[follower.customers.nodes], follower.customers.use, len(segments))
    whole = follower.customers.use.sum()
    pipes = pd.DataFrame(
        {
            "segment": segment,
            "length_m": inputs.network.column("length_m"),
            "valves": segments.valves[facts.segment],
            "demand_inside": own[facts.segment] / whole,
            "demand_cut_off": facts.cut_off / whole,
        }
    ).groupby("segment")
    table = pipes.first().assign(length_m=pipes["length_m"].sum(), pipes=pipes.size()).reset_index()
    return table.assign(people_cut_off=population * table["demand_cut_off"]) if population else table


def recovery_summary(run: RecoveryRun) -> dict[str, Any]:
    crews, every = run.outlook.follower.plan.crews, [found.outages for found in run.followed]
    return {
        "histories": len(run.thinned.rows),
        "population": run.outlook.measures.population,
        "crews": [
            [start / HOUR_S, count]
            for start, count in zip(crews.from_s.tolist(), crews.number.tolist(), strict=True)
        ],
        "followed": sum(len(found.low) for found in every),
        "with_unsolved_periods": sum(int(np.sum(found.low[:, 0] < found.high[:, 0])) for found in every),
        "unended": sum(int(np.sum(found.status != RECOVERED)) for found in every),
        "second_tries": sum(int(found.second_try.sum()) for found in every),
        "audit": _audit(run.audit, run) if run.audit else None,
    }


def _audit(found: audit.HistoryAudit, run: RecoveryRun) -> dict[str, Any]:
    record = {
        "states": run.thinned.rows[found.states].tolist(),
        "hours": found.hours.astype(int).tolist(),
        "compared": int(found.compared.sum()),
        "native_outage_days": found.native.tolist(),
        "epanet_outage_days": found.epanet.tolist(),
    }
    if not record["compared"]:
        return record
    return record | {"agreement": found.agreement, "largest_difference": float(found.difference.max())}
