"""The main job: maps, damage, service, curves, schemes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from netres.core import limits, notes
from netres.core.arrays import blocks
from netres.core.runner import Runner
from netres.damage.sampling import sample_states
from netres.damage.states import Sample
from netres.damage.survey import Subset, Survey, check_sample, choose_subset, survey_baseline
from netres.performance.audit import audit
from netres.report.content import Content
from netres.retrofit import planning, renewal
from netres.retrofit.comparison import Comparison
from netres.retrofit.problem import Pool, Problem
from netres.risk import losses
from netres.risk.assessment import Assessment, Assessor, assessor, exceedance_table, state_table
from netres.risk.estimates import Sampling, sampling_of
from netres.study import describing
from netres.study.inputs import Inputs, search_model


@dataclass(frozen=True)
class StateSet:
    name: str
    sample: Sample
    sampling: Sampling
    base: Assessment

    def curves(self, scheme: str, found: Assessment) -> pd.DataFrame:
        table = exceedance_table(found, self.base, self.sampling)
        return table.assign(set=self.name, scheme=scheme)[["set", "scheme", *table.columns]]


@dataclass(frozen=True)
class Simulation:
    """The network as it is today, on both sets of states."""

    inputs: Inputs
    assessor: Assessor
    survey: Survey
    subset: Subset
    design: StateSet
    check: StateSet


def simulate(inputs: Inputs, runner: Runner) -> Simulation:
    study, hazard = inputs.study, inputs.hazard
    judge = assessor(inputs.performance, inputs.costs.repair, runner)
    if (short := judge.baseline.get("demand_unsatisfaction", 0.0)) > 0.001:
        notes.warn(
            f"With no damage, {short:.1%} of demand is already not met. "
            "Expected values count only what earthquakes add."
        )
    survey = survey_baseline(hazard, inputs.damage, study.need("hazard"), study.seed, runner)
    subset = choose_subset(survey, study.need("hazard"), hazard.catalogue.annual)
    each = inputs.samples_per_map
    chosen = {
        "design": (np.repeat(subset.maps, each), np.repeat(subset.rate / each, each)),
        "check": check_sample(survey, study.damage.check_states, study.seed),
    }
    repairs = sum(survey.mean_repairs[ids].sum() for ids, _ in chosen.values())
    limits.enforce(
        repairs,
        limits.REPAIRS_IN_MEMORY,
        "repairs in all states",
        "Use fewer states, and check the repair rates.",
    )
    sets = []
    for name, (ids, rate) in chosen.items():
        sample = sample_states(hazard, inputs.damage, ids, rate, study.seed, name, runner)
        sets.append(
            StateSet(
                name,
                sample,
                sampling_of(hazard.catalogue, ids, rate),
                judge.assess(sample.today, f"Service, {name} set"),
            )
        )
    return Simulation(inputs, judge, survey, subset, *sets)


def retrofit_problem(simulation: Simulation) -> Problem:
    inputs, judge, design = simulation.inputs, simulation.assessor, simulation.design
    assert inputs.brief
    hazard, model, seed = inputs.hazard, inputs.damage, inputs.study.seed

    def pool(sample: Sample) -> Pool:
        maps, row = np.unique(sample.today.map, return_inverse=True)
        parts = [
            [mean.astype(np.float32) for mean in model.means(hazard.maps(ids))] for ids in blocks(maps, 32)
        ]
        return Pool(sample, row, [np.concatenate(case, axis=1) for case in zip(*parts, strict=True)])

    def fresh_states(states: int) -> Pool:
        ids, rate = check_sample(simulation.survey, states // 10, seed, "search")
        order = np.repeat(np.argsort(ids, kind="stable"), 10)
        return pool(sample_states(hazard, model, ids[order], rate[order] / 10, seed, "search", judge.runner))

    market, objective = inputs.brief.market, inputs.brief.objective
    return Problem(
        inputs.network,
        market,
        objective,
        judge,
        pool(design.sample),
        design.base,
        fresh_states,
        model.today.leaks,
        seed,
    )


def run_study(inputs: Inputs, runner: Runner) -> Content:
    simulation = simulate(inputs, runner)
    judge, survey, check, catalogue = (
        simulation.assessor,
        simulation.survey,
        simulation.check,
        inputs.hazard.catalogue,
    )
    sets, damage = (simulation.design, check), check.sample.today
    states = {s.name: state_table(s.sample.today, s.base, s.sample.mean_repairs) for s in sets}
    tables = {
        "states": pd.concat(states, names=["set"]).reset_index(level=0),
        "exceedance": pd.concat([s.curves("base", s.base) for s in sets]),
        "pipes": describing.pipe_table(inputs, survey),
        "nodes": describing.node_table(inputs, check.base),
        "losses": losses.system_table(judge, check.base, check.sampling),
        "breakdown": losses.pipe_breakdown(
            inputs.network.pipes, survey.expected_repairs, inputs.costs.repair
        ),
        "sources": losses.source_breakdown(judge, check.base, catalogue, damage.map, damage.rate),
    } | describing.hazard_tables(inputs, survey, simulation.subset)
    summary = describing.overview(inputs, simulation.subset, tables["losses"], judge.baseline)
    summary["states"] = {s.name: len(s.sample.today) for s in sets}
    assessments = [s.base for s in sets]
    if inputs.damage.fragility:
        tables["facilities"], summary["facility_share"] = _facilities(simulation, assessments)
    if inputs.brief:
        summary["retrofit"] = _retrofit(simulation, tables, assessments)
    if inputs.performance and check.base.service:
        summary["solver"] = describing.solver_record(assessments, check.base, check.sampling)
        count = inputs.study.performance.audit_states
        summary["audit"] = audit(
            inputs.performance, damage, check.base.service, count, inputs.study.seed, runner
        )
    return Content(summary, tables, *describing.geometry(inputs.network))


def _facilities(simulation: Simulation, assessments: list[Assessment]) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Their share of the risk is what goes when they cannot fail."""
    judge, check = simulation.assessor, simulation.check
    damage = check.sample.today
    assessments.append(
        sound := judge.assess(replace(damage, failed=damage.failed[:, :0]), "Service with sound facilities")
    )
    metrics = sound.service.low if sound.service else ()
    share = {
        m: check.sampling.reduction(judge.added(check.base, m), judge.added(sound, m))._asdict()
        for m in metrics
    }
    return describing.facility_table(simulation.inputs, damage), share


def _retrofit(
    simulation: Simulation, tables: dict[str, pd.DataFrame], assessments: list[Assessment]
) -> dict[str, Any]:
    """Add the schemes to `tables`, and return their part of the summary."""
    inputs, check = simulation.inputs, simulation.check
    assert inputs.brief
    brief, costs, length_m = inputs.brief, inputs.costs, inputs.network.column("length_m")
    model = search_model(inputs) if "optimised" in brief.names else None
    plan = planning.make_plan(retrofit_problem(simulation), brief, model)
    schemes = planning.schemes_at(plan, brief, brief.market.budget, length_m, costs)
    schemes += [planning.priced(name, pipes, length_m, costs) for name, pipes in brief.own.items()]
    comparison = Comparison(simulation.assessor, brief.objective, check.sample, check.sampling, check.base)
    base = planning.priced("base", np.zeros(len(length_m), dtype=bool), length_m, costs)
    rows = [comparison.row(scheme, every_metric=True) for scheme in (base, *schemes)]
    tables["schemes"] = pd.DataFrame(rows[:1] + sorted(rows[1:], key=lambda row: row["risk"]))
    tables["differences"] = comparison.differences(schemes)
    tables["frontier"] = planning.frontier(plan, brief, comparison, length_m, costs)
    tables["exceedance"] = pd.concat(
        [tables["exceedance"], *(check.curves(s.name, comparison.assess(s.pipes)) for s in schemes)]
    )
    tables["pipes"] = tables["pipes"].assign(
        **plan.columns, **{f"in_{scheme.name}": scheme.pipes for scheme in schemes}
    )
    if "renewal" in plan.orders:
        replaced = plan.columns["renewal_action"] == "replace"
        tables["renewal"] = renewal.repair_or_replace(
            replaced, length_m, costs, check.sample.today, check.sampling
        )
    assessments += comparison.done.values()
    market = brief.market
    affordable = [s.name for s in schemes if market.pipe_price[s.pipes].sum() <= market.budget * (1 + 1e-9)]
    best = planning.recommended(tables["schemes"], tables["differences"], affordable)
    listed = next((name for name in (best, *tables["schemes"]["scheme"]) if name in plan.orders), None)
    if listed:
        scheme = next(scheme for scheme in schemes if scheme.name == listed)
        tables["programme"] = planning.programme(
            plan.orders[listed], scheme, market, inputs.network.pipes, costs
        )
    return {
        "objective": brief.objective.metric,
        "return_period": brief.settings.return_period,
        "budget": market.budget,
        "budget_unit": inputs.study.costs.currency if market.in_money else "m",
        "recommended": best,
        "programme": listed,
        "order": list(tables["schemes"]["scheme"][1:]),
    }
