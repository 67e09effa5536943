"""Reading and checking everything that a study needs, before any long work."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from netres.core import limits, notes, problems
from netres.core.arrays import Mask
from netres.core.errors import InputError, listing
from netres.damage.sampling import NEW_PIPE_YEAR, DamageModel, damage_model
from netres.damage.settings import DamageSettings
from netres.damage.survey import repairs_per_state
from netres.hazard.kinds.base import sample_factor
from netres.hazard.loading import load_hazard
from netres.hazard.maps import Hazard
from netres.io.text import require
from netres.network.facilities import list_facilities
from netres.network.materials import material_named
from netres.network.model import Network
from netres.network.reading import load_network
from netres.performance.choosing import choose_performance
from netres.performance.metrics import Assets, Metric
from netres.performance.service import NO_METHOD, Method, Performance
from netres.recovery.choosing import choose_follower, note_restoration
from netres.recovery.histories import Follower
from netres.recovery.idle import PUMP_KEYS, TANK_KEYS
from netres.retrofit.candidates import named_pipes
from netres.retrofit.economics import Economics, load_economics
from netres.retrofit.inputs import RetrofitInputs, load_retrofit
from netres.retrofit.objective import default_metric, read_node_weights
from netres.retrofit.projects.offers import list_offers, new_materials, pump_factor
from netres.retrofit.settings import NET_BENEFIT, RetrofitSettings
from netres.risk.costs import Costs, pipe_costs
from netres.study import idle
from netres.study.settings import Study

_FEWEST_CHECK_STATES, _MOST_CHECK_STATES = 2000, 20_000  # the second is at the usual precision
_SAMPLES_PER_MAP = 20
_DESIGN_STATES = 2000  # with few maps, each gets enough samples to make this many


@dataclass(frozen=True)
class Inputs:
    study: Study
    network: Network
    hazard: Hazard
    damage: DamageModel
    performance: Performance | None
    costs: Costs
    retrofit: RetrofitInputs | None
    repairs_per_state: float  # roughly
    follower: Follower | None
    economics: Economics | None

    @property
    def assets(self) -> Assets:
        recovery, facility_cost = self.study.recovery, None
        if recovery:
            is_tank = list_facilities(self.network)["kind"] == "tank"
            facility_cost = np.where(is_tank, recovery.tank_repair_cost, recovery.pump_repair_cost)
        return Assets(self.network.pipes, self.costs.repair, facility_cost)

    @property
    def main_metric(self) -> Metric:
        """Of the first moment."""
        if self.retrofit and not self.retrofit.objective.metric.from_histories:
            return self.retrofit.objective.metric
        return default_metric(self.performance is not None)

    @property
    def method(self) -> Method:
        return self.performance.used if self.performance else NO_METHOD

    @property
    def design_maps(self) -> int:
        return int(min(self.study.need("hazard").subset, len(self.hazard.catalogue.rate)))

    @property
    def samples_per_map(self) -> int:
        return self.study.damage.samples_per_map or max(
            _SAMPLES_PER_MAP, math.ceil(_DESIGN_STATES / self.design_maps)
        )

    @property
    def design_states(self) -> int:
        return self.design_maps * self.samples_per_map

    @property
    def check_states(self) -> tuple[int, int]:
        """The fewest and the most. Between them, the precision that is needed decides."""
        if given := self.study.damage.check_states:
            return given, given
        room = (
            min(limits.STATES, limits.REPAIRS_IN_MEMORY / max(self.repairs_per_state, 1)) - self.design_states
        )
        most = min(_MOST_CHECK_STATES * sample_factor(self.study.precision), room)
        return _FEWEST_CHECK_STATES, max(round(most), _FEWEST_CHECK_STATES)


def study_network(study: Study) -> Network:
    """If it cannot be read, the other files that the study lacks are reported too."""
    network = problems.attempt(lambda: load_network(study.need("network")), None)
    if network is None:
        raise _stopped(study)
    return network


def _stopped(study: Study) -> InputError:
    for path in study.paths():
        problems.attempt(partial(require, path), None)
    return problems.stop()


def load_inputs(study: Study, with_retrofit: bool = True, network: Network | None = None) -> Inputs:
    """Faults are gathered as far as the parts do not depend on each other.

    `network` is the study's, if read.
    """
    with problems.together():
        network = network or study_network(study)
        return _load_inputs(_with_population(study, network), network, with_retrofit)


def _with_population(study: Study, network: Network) -> Study:
    if study.recovery is None or study.recovery.population or "population" not in network.nodes:
        return study
    population = float(network.nodes["population"].sum())
    notes.assume(f"The population is {population:,.0f}, as `network.customers` has it.")
    return study.model_copy(update={"recovery": study.recovery.model_copy(update={"population": population})})


def _load_inputs(study: Study, read: Network, with_retrofit: bool) -> Inputs:
    retrofit, needs_pga = study.retrofit if with_retrofit else None, study.damage.facilities is not None
    hazard = problems.attempt(
        lambda: load_hazard(study.need("hazard"), read, study.seed, needs_pga, study.precision), None
    )
    network, in_plan = _with_renewal_plan(read, retrofit)
    damage = (
        None if hazard is None else problems.attempt(lambda: _damage(study, network, hazard, retrofit), None)
    )
    costs = problems.attempt(lambda: pipe_costs(study.costs, network.pipes), None)
    performance = problems.attempt(lambda: choose_performance(study.performance, network), False)
    if hazard is None or damage is None or costs is None or isinstance(performance, bool):
        raise _stopped(study)
    if study.damage.combine == "max" and hazard.catalogue.ground and (performance or retrofit):
        notes.warn(
            'damage.combine = "max" keeps one cause in each state. Pipes that only the other cause would '
            'damage look safe in the loss of service and in the rankings. Use "sum" for planning.'
        )
    if retrofit and performance and retrofit.node_weights is not None:
        performance = replace(
            performance, node_weights=read_node_weights(retrofit.node_weights, network, performance)
        )
    follower = _follower(study, network, performance) if study.recovery and with_retrofit else None
    checked = None
    if retrofit:
        _require_tables(study, retrofit, hazard)
        unpowered = follower.plan.unpowered_s > 0 if follower else np.empty(0, dtype=bool)
        offers = list_offers(retrofit, network, costs.replacement, in_plan, damage, unpowered)
        valued = study.economics is not None
        checked = load_retrofit(retrofit, network, performance, hazard.catalogue, offers, study.seed, valued)
    economics = None
    if study.economics and with_retrofit:
        population, materials = (
            study.recovery.population if study.recovery else None,
            checked.offers.materials if checked else [],
        )
        economics = load_economics(
            study.economics, network, population, hazard.catalogue.annual, costs.repair, materials
        )
        if not retrofit:
            study.economics.warn_idle(
                "there is no [retrofit]", "routine_breaks", "routine_break_cost", "other_repair_rates"
            )
    inputs = Inputs(
        study,
        network,
        hazard,
        damage,
        performance,
        costs,
        checked,
        repairs_per_state(hazard, damage),
        follower,
        economics,
    )
    idle.warn_for_run(study, network, hazard, inputs.method, checked)
    states = inputs.design_states + inputs.check_states[0]
    limits.enforce(states, limits.STATES, "damage states", "Lower `samples_per_map` or `check_states`.")
    limits.enforce(inputs.design_maps, limits.SUBSET, "hazard.subset", "Lower it.")
    remedy = "Use fewer states, and check the repair rates."
    limits.enforce(
        states * inputs.repairs_per_state, limits.REPAIRS_IN_MEMORY, "repairs in all states", remedy
    )
    return inputs


def _damage(study: Study, network: Network, hazard: Hazard, retrofit: RetrofitSettings | None) -> DamageModel:
    model = (
        study_damage(study, study.damage, network, hazard)
        if retrofit
        else damage_model(study.damage, network, hazard)
    )
    if not study.damage.given("repair_rate"):
        notes.assume("Repair rates follow ala-2001, which was fitted to water pipes.")
    if (
        study.damage.facilities is None
        and network.graph
        and network.graph.drains
        and len(stations := list_facilities(network).query("kind == 'pump'"))
    ):
        notes.assume(
            f"The lift stations ({listing(stations.index)}) cannot fail. Set `damage.facilities` to let them."
        )
    return model


def study_damage(study: Study, settings: DamageSettings, network: Network, hazard: Hazard) -> DamageModel:
    """With the options of the study's retrofit."""
    retrofit = study.need("retrofit")
    return damage_model(settings, network, hazard, new_materials(retrofit), pump_factor(retrofit))


def _with_renewal_plan(network: Network, retrofit: RetrofitSettings | None) -> tuple[Network, Mask]:
    """Pipes that are being renewed anyway count as already renewed, with ordinary pipe."""
    if not (retrofit and retrofit.renewal_plan):
        return network, np.zeros(len(network.pipes), dtype=bool)
    in_plan, pipes = (
        named_pipes(retrofit.renewal_plan, network, "retrofit.renewal_plan"),
        network.pipes.copy(),
    )
    material = material_named(retrofit.renewal_material, "retrofit.renewal_material")
    pipes.loc[in_plan, ["material", "year"]] = material, NEW_PIPE_YEAR
    notes.assume(
        f"The {in_plan.sum():,} pipes of `renewal_plan` count as already renewed in {material}, even with no "
        "retrofit. A scheme pays only the premium on them, and gains only the difference."
    )
    return replace(network, pipes=pipes), in_plan


def _require_tables(study: Study, retrofit: RetrofitSettings, hazard: Hazard) -> None:
    if retrofit.by_worth and study.recovery is None:
        raise InputError(
            f"retrofit.objective: '{retrofit.objective}' needs service through time. Add [recovery]."
        )
    if retrofit.objective == NET_BENEFIT and study.economics is None:
        raise InputError("retrofit.objective: 'net_benefit' needs the value of service. Add [economics].")
    if retrofit.objective == NET_BENEFIT and not hazard.catalogue.annual:
        raise InputError(
            "retrofit.objective: a single event has no annual rate, and so no net benefit. "
            'Use "outage_days", which gives the return period at which a scheme breaks even.'
        )


def _follower(study: Study, network: Network, performance: Performance | None) -> Follower:
    settings = study.need("recovery")
    if study.damage.facilities is None:
        settings.warn_idle("`damage.facilities` is off", *TANK_KEYS, *PUMP_KEYS)
    else:
        note_restoration(settings, network)
        for kind in sorted(set(list_facilities(network)["kind"])):
            if not settings.given(key := f"{kind}_repair_cost"):
                notes.assume(
                    f"A failed {kind} costs {getattr(settings, key):,.0f} US dollars to restore, which is a "
                    f"placeholder. Set `recovery.{key}`."
                )
    if settings.population is None:
        notes.assume("No `recovery.population` is given, so outages are in days, and not in person-days.")
    return choose_follower(settings, study.performance, network, performance)


def search_performance(inputs: Inputs) -> Performance | None:
    """What the optimiser runs its trials on: the study's own method, by the native engine where it can."""
    assert inputs.retrofit
    performance = inputs.performance
    if performance is None or inputs.retrofit.objective.metric.of_damage:
        return None
    if performance.used.engine == "epanet" == inputs.study.performance.engine:
        notes.assume(
            "The optimiser searches with the native engine if it can; EPANET gives every reported figure."
        )
        native = choose_performance(
            inputs.study.performance.model_copy(update={"engine": "native"}), inputs.network
        )
        assert native
        return replace(native, node_weights=performance.node_weights)
    return performance
