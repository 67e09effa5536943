"""Reading and checking everything that a study needs, before any long work."""

from dataclasses import dataclass, replace

import numpy as np

from netres.core import limits, notes
from netres.damage.sampling import DamageModel, damage_model
from netres.hazard.loading import load_hazard
from netres.hazard.maps import Hazard
from netres.network.materials import material_named
from netres.network.model import Network
from netres.network.reading import load_network
from netres.performance.choosing import choose_performance
from netres.performance.service import Performance
from netres.retrofit.objective import node_importance
from netres.retrofit.optimiser import trial_count
from netres.retrofit.planning import Brief, brief
from netres.risk.costs import Costs, pipe_costs
from netres.study.settings import Study

_DESIGN_STATES = 2000


@dataclass(frozen=True)
class Inputs:
    study: Study
    network: Network
    hazard: Hazard
    damage: DamageModel
    performance: Performance | None
    costs: Costs
    brief: Brief | None

    @property
    def design_maps(self) -> int:
        return int(min(self.study.need("hazard").subset, len(self.hazard.catalogue.rate)))

    @property
    def samples_per_map(self) -> int:
        """By default 20, or more if there are too few maps to make 2,000 states."""
        return self.study.damage.samples_per_map or max(20, -(-_DESIGN_STATES // self.design_maps))


def load_inputs(study: Study) -> Inputs:
    network, retrofit = load_network(study.need("network")), study.retrofit
    hazard = load_hazard(study.need("hazard"), network, study.seed, pga=study.damage.facilities is not None)
    new_material = (
        retrofit and retrofit.new_material and material_named(retrofit.new_material, "retrofit.new_material")
    )
    damage = damage_model(study.damage, network, hazard, new_material or None)
    if not study.damage.given("repair_rate"):
        notes.assume("Repair rates follow ala-2001, which was fitted to water pipes.")
    costs = pipe_costs(study.costs, network.pipes)
    performance = choose_performance(study.performance, network)
    if study.damage.combine == "max" and (performance or retrofit):
        notes.warn(
            'damage.combine = "max" keeps one cause in each state. Pipes that only the other cause would '
            'damage look safe in the loss of service and in the rankings. Use "sum" for planning.'
        )
    if retrofit and performance and retrofit.node_weights is not None:
        performance = replace(
            performance, importance=node_importance(retrofit.node_weights, network, performance)
        )
    checked = brief(retrofit, network, performance, hazard.catalogue, costs) if retrofit else None
    inputs = Inputs(study, network, hazard, damage, performance, costs, checked)
    states = inputs.design_maps * inputs.samples_per_map + study.damage.check_states
    limits.enforce(states, limits.STATES, "damage states", "Lower `samples_per_map` or `check_states`.")
    limits.enforce(inputs.design_maps, limits.SUBSET, "hazard.subset", "Lower it.")
    return inputs


def search_model(inputs: Inputs) -> Performance | None:
    """What the optimiser runs its trials on: the study's own method, by the native engine where it can."""
    assert inputs.brief
    performance = inputs.performance
    if performance is None or inputs.brief.objective.metric == "repair_cost":
        return None
    if performance.settings.get("engine") == "epanet" == inputs.study.performance.engine:
        notes.assume(
            "The optimiser searches with the native engine if it can; EPANET gives every reported figure."
        )
        native = choose_performance(
            inputs.study.performance.model_copy(update={"engine": "native"}), inputs.network
        )
        assert native
        return replace(native, importance=performance.importance)
    return performance


def estimate(inputs: Inputs, workers: int) -> tuple[float, float]:
    """Rough seconds and bytes for `netres run`, from the costs that docs/performance.md reports."""
    pipes, sites, maps = (
        len(inputs.network.pipes),
        len(inputs.hazard.sites),
        len(inputs.hazard.catalogue.rate),
    )
    design, check = inputs.design_maps * inputs.samples_per_map, inputs.study.damage.check_states
    solves, trials = float(design + check), 0.0
    if inputs.brief:
        names = inputs.brief.names
        solves += check * (len(names) * len(inputs.brief.budgets) + len(inputs.brief.own))
        solves += pipes / 3 * bool({"raw", "combined", "risk"} & set(names))
        trials = trial_count(pipes, inputs.brief.settings.effort) * ("optimised" in names)
    used = inputs.performance.settings if inputs.performance else {}
    per_pipe = {"pressure-driven": 1.4e-7, "giraffe": 4e-6, "connectivity": 1e-8}.get(
        str(used.get("method")), 0.0
    )
    per_pipe *= 10 if inputs.study.performance.air_entry else 1
    solving = per_pipe * pipes * (solves * (20 if used.get("engine") == "epanet" else 1) + 0.7 * trials)
    seconds = (
        8
        + 3e-4 * pipes
        + (solving + maps * (5e-5 + 5e-8 * sites) + (design + check) * pipes * 3e-8) / workers
    )
    damaged = min(pipes, 0.3 * np.sum(inputs.network.column("length_m")) / 1000)
    memory = (
        4.5e8
        + 1500 * maps
        + 1000 * sites
        + (design + check) * (100 * damaged + 1000)
        + pipes * (5000 + 24 * inputs.design_maps)
    )
    return float(seconds), float(memory + workers * (5e7 + 2000 * pipes))
