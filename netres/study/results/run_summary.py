"""What summary.json says of a run."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from netres.hazard.fields.records import RecordFit, record_fit
from netres.network.model import Network
from netres.performance.audit import TOLERANCE, Audit
from netres.performance.metrics import REPAIRS
from netres.performance.service import Service
from netres.report.content import rate_unit
from netres.retrofit.comparison import Comparison
from netres.retrofit.measures import NO_RETROFIT
from netres.risk.assessment import Assessment, StateSet
from netres.study.business import Decision
from netres.study.inputs import Inputs
from netres.study.pipeline import Run, Simulation
from netres.study.results.business_tables import economics_summary
from netres.study.results.recovery_tables import recovery_summary

Record = dict[str, Any]


def run_summary(run: Run, losses: pd.DataFrame) -> Record:
    simulation, inputs, check = run.simulation, run.simulation.inputs, run.simulation.check
    summary = {
        "rate_unit": rate_unit(inputs.hazard.catalogue.annual),
        "currency": inputs.study.costs.currency,
        "network": _network(inputs.network),
        "hazard": _hazard(simulation),
        "performance": {key: value for key, value in asdict(inputs.method).items() if value is not None},
        "samples_per_map": inputs.samples_per_map,
        "undamaged": {metric.name: value for metric, value in simulation.assessor.undamaged.items()},
        "expected": losses.set_index("metric").to_dict("index"),
        "states": {states.name: len(states.sample.today) for states in (simulation.design, check)},
    }
    if run.sound_facilities:
        summary["facility_share"] = _service_share(check, run.sound_facilities)
    if inputs.network.guessed.any():
        summary["guessed"] = _guessed(run)
    if run.comparison and run.decision:
        summary["retrofit"] = _retrofit(run.comparison, run.decision, inputs)
    if inputs.economics:
        summary["economics"] = economics_summary(run)
    if run.recovery:
        summary["recovery"] = recovery_summary(run.recovery)
    if check.today.service:
        summary["solver"] = _solver(run.services, check)
        summary["audit"] = _audit(run.audit) if run.audit else None
    return summary


def _network(network: Network) -> Record:
    return {
        "name": network.name.replace("\\", "/").rpartition("/")[2],
        "pipes": len(network.pipes),
        "nodes": len(network.nodes),
        "length_m": float(network.pipes["length_m"].sum()),
        "crs": network.crs.to_string() if network.crs else None,
    }


def _hazard(simulation: Simulation) -> Record:
    hazard = simulation.inputs.hazard
    record = {
        "kind": simulation.inputs.study.need("hazard").kind,
        "events": len(hazard.catalogue.events),
        "maps": len(hazard.catalogue.rate),
        "sites": len(hazard.sites),
        "total_rate": float(hazard.catalogue.rate.sum()),
        "subset_maps": len(simulation.subset.maps),
        "subset_error": simulation.subset.errors,
    }
    records = hazard.shaking.records
    return record | ({"records": records_summary(record_fit(records))} if records else {})


def records_summary(fit: RecordFit) -> Record:
    record = {
        "stations": fit.stations,
        "rms_error_unconditioned": fit.rms_error_unconditioned,
        "rms_error_leave_one_out": fit.rms_error_leave_one_out,
        "used_correlation_length_km": fit.used_correlation_length_km,
        "fitted_correlation_length_km": fit.variogram.length_km if fit.variogram else None,
    }
    return record | ({"sill": fit.variogram.sill} if fit.variogram else {})


def _guessed(run: Run) -> Record:
    simulation, network = run.simulation, run.simulation.inputs.network
    guessed, length_m, repairs = (
        network.guessed,
        network.column("length_m"),
        simulation.survey.expected_repairs.sum(axis=0),
    )
    shares = {REPAIRS.name: {"value": repairs[guessed].sum() / (repairs.sum() or np.nan)}}
    return {
        "fields": [
            name for name in ("material", "diameter") if network.pipes["guessed"].str.contains(name).any()
        ],
        "pipes": int(guessed.sum()),
        "length_share": float(length_m[guessed].sum() / length_m.sum()),
        "risk_share": shares
        | (_service_share(simulation.check, run.sound_guesses) if run.sound_guesses else {}),
    }


def _service_share(check: StateSet, sound: Assessment) -> Record:
    """The share of the risk that some assets have is what goes when they cannot fail."""
    return {
        metric.name: check.sampling.reduction(check.today.added(metric), sound.added(metric))._asdict()
        for metric in (sound.service.low if sound.service else ())
    }


def _retrofit(comparison: Comparison, decision: Decision, study: Inputs) -> Record:
    inputs, best, objection = (
        comparison.plan.inputs,
        decision.advice.best.scheme.name,
        decision.advice.objection,
    )
    affordable = [result.scheme.name for result in comparison.affordable]
    return {
        "objective": inputs.objective.metric.name,
        "return_period": inputs.settings.return_period,
        "budget": inputs.candidates.budget,
        "budget_unit": study.study.costs.currency if inputs.candidates.in_money else "m",
        "recommended": NO_RETROFIT.name if objection else best,
        "best": best,
        "objection": objection,
        "programme": best if decision.programme.projects else None,
        "order": [result.scheme.name for result in comparison.best_first],
        "over_budget": [r.scheme.name for r in comparison.best_first if r.scheme.name not in affordable],
        "placeholder_costs": list(study.costs.placeholders),
    }


def _solver(services: list[Service], check: StateSet) -> Record:
    today = check.today.service
    assert today
    return {
        "states": sum(len(service.solved) for service in services),
        "unsolved": sum(int(np.sum(~service.solved)) for service in services),
        "second_tries": sum(int(service.second_try.sum()) for service in services),
        "unsolved_check_rate": float(check.sampling.rate[~today.solved].sum()),
        "check_states_with_negative_pressure": int(np.sum(today.negative > 0)),
        "most_junctions_with_negative_pressure": int(today.negative.max()),
    }


def _audit(audit: Audit) -> Record:
    record = {"states": len(audit.states), "compared": audit.compared, "tolerance": TOLERANCE}
    if not audit.compared:
        return record
    return record | {
        "agreement": audit.agreement,
        "mean_difference": float(np.nanmean(audit.difference)),
        "largest_difference": float(np.nanmax(audit.difference)),
        "disagreeing_states": audit.states[audit.difference > TOLERANCE].tolist(),
    }
