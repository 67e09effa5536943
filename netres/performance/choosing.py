"""From a [performance] table to a way of measuring service."""

from dataclasses import replace

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.arrays import Vector
from netres.core.errors import InputError, listing
from netres.damage.states import undamaged
from netres.io.cells import locate
from netres.network.epanet.hydraulic_model import HydraulicModel, Period
from netres.network.epanet.toolkit import LinkType
from netres.network.facilities import list_facilities
from netres.network.model import Network
from netres.performance import idle
from netres.performance.connectivity import connectivity_engine
from netres.performance.engine import Engine
from netres.performance.hydraulics.damage_rules import BOTH, PRESSURE_EXPONENT, Rules, open_ways
from netres.performance.hydraulics.epanet_engine import EpanetEngine
from netres.performance.hydraulics.native.build import unsupported
from netres.performance.hydraulics.native.engine import NativeEngine, native_engine
from netres.performance.service import Method, Performance
from netres.performance.settings import PerformanceSettings

_DEFAULT_PRESSURES_M = (0.0, 14.0)  # for no demand and for all of it; 14 m is 20 psi
_LEAST_PRESSURE_RANGE_M = 0.05
_STALLED_M3_S, _RUNNING_M3_S = 1e-7, 1e-4  # a pump's flow is below the first, or above the second


def choose_performance(settings: PerformanceSettings, network: Network) -> Performance | None:
    has_roots = network.graph is not None and network.graph.roots.any()
    method = settings.method or (
        "pressure-driven" if network.hydraulics else "connectivity" if has_roots else "none"
    )
    if settings.method is None and not network.hydraulics:
        measure = (
            "service is measured by connectivity"
            if has_roots
            else "no source or outfall is known, so only repairs are counted"
        )
        notes.assume(f"There is no hydraulic model, and {measure}.")
    idle.warn_for_method(settings, network, method)
    if method == "none":
        return None
    if method != "connectivity":
        return _hydraulic(settings, network, method)
    if not has_roots:
        raise InputError(
            f"{network.name}: connectivity needs to know where service comes from. "
            "Give `sources` or `outfalls`."
        )
    return _connectivity(settings, network)


def _require_demand(demand: np.ndarray, network: Network, hour: float) -> np.ndarray:
    if not (demand > 0).any():
        when = f" at hour {hour:g} of its patterns" if network.hydraulics else ""
        remedy = (
            "Choose another `hour` under [performance], or add demands."
            if network.hydraulics
            else "Add demands."
        )
        raise InputError(f"{network.name}: there is no demand{when}, so no service can be lost. {remedy}")
    return np.flatnonzero(demand > 0)


def _period(settings: PerformanceSettings, model: HydraulicModel) -> Period:
    if not settings.given("hour"):
        notes.assume(
            "The earthquake strikes at hour 0 of the model's patterns. Set `hour` for another time of day."
        )
    return model.period(settings.hour)


def _connectivity(settings: PerformanceSettings, network: Network) -> Performance:
    assert network.graph
    graph, demand, ways = network.graph, network.demand, np.array(BOTH)
    if network.hydraulics:
        period = _period(settings, network.hydraulics)
        graph = graph if graph.roots_named else replace(graph, roots=period.supplies)
        demand, ways = period.demand_m3_s, open_ways(period)
        notes.assume(
            "For connectivity, closed pipes, valves and pumps stay closed, pumps and one-way valves pass "
            "water only forward, and empty tanks give none."
        )
    if not settings.given("leaks_sever"):
        notes.assume("Only breaks sever a pipe. Set leaks_sever = true if leaking pipes are shut off.")
    customers = _require_demand(demand, network, settings.hour)
    sinks = pd.Series(locate(settings.sinks, network.nodes.index), settings.sinks)
    if (sinks < 0).any():
        raise InputError(
            f"performance.sinks: the network has no node {listing(sinks.index[sinks < 0])}. Correct it."
        )
    engine = replace(
        connectivity_engine(graph, demand, list_facilities(network), ways),
        leaks_sever=settings.leaks_sever,
        sinks=sinks if len(sinks) else None,
        losses=settings.connectivity_losses,
    )
    return Performance(Method("connectivity"), engine, engine, customers, demand)


def pressure_rules(settings: PerformanceSettings, network: Network, method: str) -> Rules:
    model = network.hydraulics
    assert model
    minimum, required = model.pressures_m or _DEFAULT_PRESSURES_M
    if settings.required_pressure_m is None and method == "pressure-driven":
        origin = "as the model file says" if model.pressures_m else "since the model is not pressure-driven"
        notes.assume(f"Full demand needs a pressure of {required:.4g} m, {origin}.")
    minimum = minimum if settings.minimum_pressure_m is None else settings.minimum_pressure_m
    required = settings.required_pressure_m or required
    if required - minimum < _LEAST_PRESSURE_RANGE_M:
        raise InputError(
            f"performance: required_pressure_m ({required:g}) must be above minimum_pressure_m "
            f"({minimum:g}). Raise it."
        )
    if model.pressures_m and model.pressure_exponent != PRESSURE_EXPONENT:
        notes.assume(
            f"The pressure exponent is {PRESSURE_EXPONENT:g}, not the file's {model.pressure_exponent:g}."
        )
    if model.rules:
        notes.assume(f"The model's {model.rules} rules do not act at the first moment, as in EPANET.")
    giraffe = method == "giraffe"
    of_nodes = _node_pressures_m(network, minimum, required, used=not giraffe)
    return Rules(
        float(minimum), float(required), *of_nodes, giraffe, giraffe or settings.air_entry, settings.hour
    )


def _node_pressures_m(network: Network, minimum: float, required: float, used: bool) -> tuple[Vector, Vector]:
    """Each node's minimum and required pressure: its own, or else the study's."""
    own = idle.own_pressures_m(network)
    own[(network.nodes["kind"] != "junction").to_numpy() | (not used)] = np.nan
    if count := own.notna().any(axis=1).sum():
        notes.assume(f"{count:,} junctions have pressures of their own, which override the study's.")
    least, most = own["minimum_pressure_m"].fillna(minimum), own["required_pressure_m"].fillna(required)
    if (narrow := most - least < _LEAST_PRESSURE_RANGE_M).any():
        raise InputError(
            f"{network.name}: at nodes {listing(own.index[narrow])}, the required pressure is not above the "
            f"minimum. A node that gives only one takes the other from the study: {minimum:.4g} m and "
            f"{required:.4g} m. Correct it among the nodes' own pressures."
        )
    return least.to_numpy(), most.to_numpy()


def _hydraulic(settings: PerformanceSettings, network: Network, method: str) -> Performance:
    model, graph = network.hydraulics, network.graph
    if model is None or graph is None:
        raise InputError(
            f"{network.name}: method '{method}' needs an EPANET model. "
            'Use method = "connectivity" or "none".'
        )
    rules = pressure_rules(settings, network, method)
    period, facilities = _period(settings, model), list_facilities(network)
    customers = _require_demand(period.demand_m3_s, network, settings.hour)
    if len(period.wells):
        notes.assume(
            f"Junctions with a negative demand ({listing(network.nodes.index[period.wells])}) are wells. "
            "Each gives that flow, or as much of it as the network can take."
        )
    if (closed := ~period.is_open[period.pipe_links]).any():
        notes.assume(
            f"The closed pipes ({listing(network.pipes.index[closed])}) are shut at their start nodes, so "
            "damage on them is fed from their end nodes."
        )
    epanet = EpanetEngine(model, period, rules, facilities["node"].to_numpy(), facilities["link"].to_numpy())
    name = settings.engine
    if name == "native" and (reason := unsupported(period)):
        notes.warn(
            f"The model has {reason}, so EPANET solves it in place of the native engine. That is slower."
        )
        name = "epanet"
    engine: Engine = epanet if name == "epanet" else _native(epanet, facilities, network)
    supplied = replace(graph, directed=False, drains=False, roots=period.supplies)
    best_case = connectivity_engine(supplied, period.demand_m3_s, facilities, open_ways(period))
    used = Method(method, name, rules.required_pressure_m, rules.minimum_pressure_m)
    return Performance(used, engine, best_case, customers, period.demand_m3_s)


def _native(epanet: EpanetEngine, facilities: pd.DataFrame, network: Network) -> NativeEngine:
    """EPANET can stall a constant-power pump that feeds a valve. The model's owner then knows it as off."""
    period = epanet.period
    engine = native_engine(period, epanet.rules, facilities, fallback=epanet)
    pumps = np.flatnonzero((period.power_hp > 0) & period.is_open)
    if not len(pumps) or (flows := epanet.flows_m3_s(undamaged())) is None:
        return engine
    could_run = engine.start.flow[engine.model.link_place[pumps]] > _RUNNING_M3_S
    stalled = pumps[(flows[pumps] < _STALLED_M3_S) & could_run]
    if not len(stalled):
        return engine
    assert network.graph
    names = network.graph.link_ids[len(network.pipes) :][
        np.isin(np.flatnonzero(period.link_type > LinkType.PIPE), stalled)
    ]
    notes.warn(
        f"EPANET stalls the constant-power pump {listing(names)} in the undamaged model, although it "
        "could run. It is kept off, to match EPANET. If it should run, give it a head curve."
    )
    is_open = period.is_open & ~np.isin(np.arange(len(period.start)), stalled)
    return native_engine(replace(period, is_open=is_open), epanet.rules, facilities, fallback=epanet)
