"""The programme, its projects, and their money."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from netres.core.numbers import figure, percent
from netres.damage.curves import CAUSES
from netres.network.facilities import list_facilities
from netres.retrofit.appraisal import Appraisal, appraise, scaled
from netres.retrofit.measures import NO_RETROFIT, AssetKind, Project, StandbyPower
from netres.study.business import Decision, yearly_loss
from netres.study.inputs import Inputs
from netres.study.pipeline import Run

Tables = dict[str, pd.DataFrame]
_NOTABLE_SHARE = 0.001  # of demand
_MOSTLY = 0.5


def with_business(tables: Tables, run: Run) -> Tables:
    inputs, decision, grown = run.simulation.inputs, run.decision, {}
    if inputs.economics and run.recovery and inputs.economics.annual:
        grown["crews"] = pd.concat([tables["crews"], _crew_money(run)], axis=1)
    if decision is None:
        return tables | grown
    if decision.programme.projects:
        grown["programme"] = _programme(decision, inputs)
    if decision.schemes:
        money = pd.DataFrame(decision.schemes[name].columns() for name in tables["schemes"]["scheme"])
        grown["schemes"] = pd.concat([tables["schemes"], money], axis=1)
    if decision.cases:
        chosen = decision.schemes[decision.advice.best.scheme.name]
        grown["robustness"] = pd.DataFrame(
            {"factor": c.factor, "choice": c.choice} | c.of(chosen).columns() for c in decision.cases
        )
    settings = inputs.study.need("retrofit")
    if decision.listed and (settings.projects or settings.by_worth or inputs.economics):
        grown["projects"] = _projects(run, decision)
        name = np.full(len(inputs.network.pipes), "", dtype=object)
        for project, label in zip(decision.listed, grown["projects"]["project"], strict=True):
            name[project.rows if project.kind == AssetKind.PIPE else []] = label
        grown["pipes"] = tables["pipes"].assign(project=name)
    return tables | grown


def _years(projects: list[Project], inputs: Inputs) -> dict[str, Any]:
    """Work goes on in order at the yearly budget, and a project's year is that in which it is paid off."""
    yearly = inputs.study.need("retrofit").yearly_budget
    spent = np.cumsum([project.cost for project in projects])
    return {"year": np.maximum(np.ceil(spent / yearly - 1e-9), 1).astype(int)} if yearly else {}


def _programme(decision: Decision, inputs: Inputs) -> pd.DataFrame:
    """A row for each measure: the scheme's own, then those that come next."""
    projects, facilities = decision.programme.projects, list_facilities(inputs.network).index
    measures = [measure for project in projects for measure in project.measures]
    place = np.repeat(np.arange(len(projects)), [len(project.measures) for project in projects])
    row, is_pipe = np.array([(m.asset.row, m.asset.kind == AssetKind.PIPE) for m in measures]).T
    pipes = inputs.network.pipes[["length_m", "diameter_m", "material"]].reset_index()
    table = pipes.reindex(np.where(is_pipe, row, -1)).reset_index(drop=True).fillna({"length_m": 0.0})
    table = table.assign(cost=[m.cost for m in measures], within_budget=place < decision.programme.chosen)
    table.insert(0, "rank", place + 1)
    table = table.assign(
        cumulative_length_m=table["length_m"].cumsum(), cumulative_cost=table["cost"].cumsum()
    )
    table = table.assign(scheme=decision.advice.best.scheme.name, measure=[m.option.name for m in measures])
    if not is_pipe.all():
        table["facility"] = ["" if pipe else facilities[k] for k, pipe in zip(row, is_pipe, strict=True)]
    return table.assign(**{name: values[place] for name, values in _years(projects, inputs).items()})


def _projects(run: Run, decision: Decision) -> pd.DataFrame:
    inputs, rows, blank = run.simulation.inputs, [], {"benefit": np.nan, "benefit_cost_ratio": np.nan}
    for place, project in enumerate(decision.listed):
        found = decision.projects[place] if decision.projects else None
        name, extent = _name_and_extent(project, inputs)
        row = {"rank": place + 1, "project": f"P{place + 1}", "measure": project.option.name}
        row |= {"length_m": sum(m.length_m for m in project.measures), "cost": project.cost} | blank
        row |= {"within_budget": place < decision.programme.chosen, "name": name, "extent": extent}
        row |= {"reason": _reason(project, found, run)} | (found.columns() if found else {})
        if found and decision.cases:
            lowest = min(found.ratio.value, *(case.of(found).ratio.value for case in decision.cases))
            row |= {"lowest_ratio": lowest, "pays_throughout": lowest >= 1}
        rows.append(row)
    return pd.DataFrame(rows).assign(**_years(decision.listed, inputs))


def _name_and_extent(project: Project, inputs: Inputs) -> tuple[str, str]:
    network = inputs.network
    if project.kind == AssetKind.FACILITY:
        found = list_facilities(network).iloc[project.rows]
        what = "Tank" if found["kind"].iloc[0] == "tank" else "Pump station"
        return (
            f"{what} {found.index[0]}",
            f"{', '.join(found.index)}, at node {network.nodes.index[found['at'].iloc[0]]}",
        )
    pipes = network.pipes.iloc[project.rows]
    main = pipes.sort_index().sort_values("length_m", kind="stable").iloc[-1]
    name, count = f"{1000 * main['diameter_m']:.0f} mm {main['material']} at {main.name}", len(pipes)
    if network.graph is None:
        return name, f"{count} pipe{'s' * (count > 1)}"
    ends, nodes = pd.factorize(np.append(pipes["start_node"], pipes["end_node"]), sort=True)
    joined = coo_array(
        (pipes["length_m"] + 1e-6, tuple(ends.astype(np.int32).reshape(2, -1))), (len(nodes),) * 2
    )
    far = [0]
    for _ in range(2):  # the node farthest from any node is an end, and the farthest from that is the other
        far.append(int(np.nan_to_num(dijkstra(joined.tocsr(), False, far[-1]), posinf=-1).argmax()))
    return name, f"{count} pipe{'s' * (count > 1)}, from {nodes[far[1]]} to {nodes[far[2]]}"


def _reason(project: Project, found: Appraisal | None, run: Run) -> str:
    inputs, rows = run.simulation.inputs, project.rows
    annual, follower = inputs.hazard.catalogue.annual, inputs.follower
    if isinstance(project.option, StandbyPower):
        why = "These pumps stop when the power fails"
    elif project.kind == AssetKind.FACILITY and follower:
        damage = run.simulation.check.sample.today
        rate, days = (
            float(damage.rate @ damage.failed[:, rows].any(axis=1)),
            follower.plan.restoration_s[rows[0]] / 86_400,
        )
        often = (
            f"once in {figure(1 / rate, 2)} years" if annual and rate else f"with a chance of {percent(rate)}"
        )
        why = f"It fails {often}, and is then out for {days:g} days"
    else:
        repairs = run.simulation.survey.expected_repairs[:, rows].sum(axis=1)
        total = float(repairs.sum())
        often = (
            f"a repair once in {figure(1 / total, 2)} years"
            if annual and total
            else f"{figure(total, 2)} repairs"
        )
        cause = CAUSES[1 + int(repairs[1:].argmax()) if repairs[0] < _MOSTLY * total else 0]
        why = f"Earthquakes cause it {often}, mostly by {cause}"
        carried = follower.plan.pipes.carried[rows].max() / follower.customers.use.sum() if follower else 0.0
        why += f", and it feeds {percent(carried)} of demand" if carried >= _NOTABLE_SHARE else ""
        in_plan = inputs.retrofit and inputs.retrofit.offers.in_plan[rows].all()
        why += "; it is being renewed anyway" if in_plan else ""
    if found is None:
        return f"{why}."
    person_days = figure(found.outage_days.value * found.economics.population, 2)
    return f"{why}; the work avoids {person_days} person-days without service{' a year' * annual}."


def project_shapes(run: Run) -> list[Any]:
    """The pipes of each listed project, or its facility's place."""
    network, shapes = run.simulation.inputs.network, []
    assert run.decision and network.lines is not None
    at = network.nodes[["x", "y"]].to_numpy()[list_facilities(network)["at"]]
    for project in run.decision.listed:
        if project.kind == AssetKind.PIPE:
            shapes.append(shapely.multilinestrings(shapely.get_parts(network.lines[project.rows])))
        else:
            shapes.append(
                shapely.Point(at[project.rows[0]]) if np.isfinite(at[project.rows[0]]).all() else None
            )
    return shapes


def _crew_money(run: Run) -> pd.DataFrame:
    """Other numbers of crews, as if they were schemes. Fewer crews have a negative benefit and cost."""
    economics, recovery, check, rows = run.simulation.inputs.economics, run.recovery, run.simulation.check, []
    assert economics and recovery
    plan, price = recovery.outlook.follower.plan, economics.settings.crew_cost_per_year or np.nan
    for factor, found in sorted((recovery.crews | {1.0: recovery.today}).items()):
        more = int(plan.with_crews(factor).crews.number.max() - plan.crews.number.max())
        benefit = appraise(
            economics, NO_RETROFIT, check, check.today, recovery.states, found.assessment
        ).benefit
        cost = more * price * economics.annuity
        row = benefit.columns("benefit") | {"cost": cost}
        row |= scaled(benefit, 1 / cost if more > 0 else np.nan).columns("benefit_cost_ratio")
        rows.append(
            row | {"break_even_crew_cost": benefit.value / more / economics.annuity if more else np.nan}
        )
    return pd.DataFrame(rows)


def economics_summary(run: Run) -> dict[str, Any]:
    economics, check = run.simulation.inputs.economics, run.simulation.check
    assert economics and run.recovery
    loss, repairs = yearly_loss(economics, check, run.recovery)
    return {
        "value_per_person_day": economics.value_per_person_day,
        "discount_rate": economics.settings.discount_rate,
        "years": economics.settings.years,
        "expected": loss.columns("loss") | repairs.columns("repairs"),
    }
