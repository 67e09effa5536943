"""Rough time and memory for `netres run`. The unit costs are fitted to the runs in docs/performance.md."""

from netres.performance.probing.local import LARGE_PIPES
from netres.study.inputs import Inputs
from netres.study.recovery import CREW_FACTORS, histories_wanted

_START_S, _READ_PIPE_S = 8, 3e-4
_MAP_S, _MAP_SITE_S = 5e-5, 5e-8
_DRAW_PIPE_S = 3e-8  # in each state
_SOLVE_PIPE_S = {"pressure-driven": 1.4e-7, "giraffe": 4e-6, "connectivity": 1e-8, "none": 0.0}
_HISTORY_PIPE_S = {"native": 1.5e-5, "epanet": 1e-3, None: 3e-7}
_AIR_ENTRY_FACTOR, _EPANET_FACTOR = 10, 20
_TORNADO_PASSES = 3  # other repair rates, before and after a scheme, on fewer states
_DISTRICT_PIPES = 3500  # a trial in a district takes as long as a whole solve of so many

_START_BYTES, _MAP_BYTES, _SITE_BYTES = 4.5e8, 1500, 1000
_STATE_BYTES, _REPAIR_BYTES = 1000, 100
_PIPE_BYTES, _PIPE_MAP_BYTES = 5000, 24
_WORKER_BYTES, _WORKER_PIPE_BYTES = 5e7, 2000


def _states(inputs: Inputs) -> int:
    return inputs.design_states + inputs.check_states[0]


def seconds(inputs: Inputs, workers: int) -> float:
    pipes, retrofit = len(inputs.network.pipes), inputs.retrofit
    reported, ranking = float(_states(inputs)), 0.0  # solves
    if retrofit:
        schemes = len(retrofit.rankings) * len(retrofit.budgets) + len(retrofit.own)
        reported += inputs.check_states[0] * schemes
        ranking = sum(needed.solves(pipes, retrofit.settings) for needed in retrofit.needed)
    removes_nodes = inputs.method.method == "giraffe" or inputs.study.performance.air_entry
    ranking *= 1 if removes_nodes or pipes < LARGE_PIPES else _DISTRICT_PIPES / pipes
    solve_s = pipes * _SOLVE_PIPE_S[inputs.method.method]
    solve_s *= _AIR_ENTRY_FACTOR if inputs.study.performance.air_entry else 1
    solving = solve_s * (reported * (_EPANET_FACTOR if inputs.method.engine == "epanet" else 1) + ranking)
    mapping = len(inputs.hazard.catalogue.rate) * (_MAP_S + _MAP_SITE_S * len(inputs.hazard.sites))
    drawing = _states(inputs) * pipes * _DRAW_PIPE_S
    return _START_S + _READ_PIPE_S * pipes + (solving + mapping + drawing + _following(inputs)) / workers


def _following(inputs: Inputs) -> float:
    """Today, with other crews, and under each scheme."""
    if inputs.follower is None:
        return 0.0
    retrofit, pipes = inputs.retrofit, len(inputs.network.pipes)
    passes = 1 + len(CREW_FACTORS) + (len(retrofit.rankings) + len(retrofit.own) if retrofit else 0)
    passes += _TORNADO_PASSES if inputs.economics and retrofit else 0
    histories = passes * min(histories_wanted(inputs), inputs.check_states[0])
    audited = inputs.study.need("recovery").audit_histories if inputs.follower.fallback else 0
    return pipes * (histories * _HISTORY_PIPE_S[inputs.method.engine] + audited * _HISTORY_PIPE_S["epanet"])


def memory_bytes(inputs: Inputs, workers: int) -> float:
    pipes = len(inputs.network.pipes)
    return float(
        _START_BYTES
        + _MAP_BYTES * len(inputs.hazard.catalogue.rate)
        + _SITE_BYTES * len(inputs.hazard.sites)
        + _states(inputs) * (_STATE_BYTES + _REPAIR_BYTES * inputs.repairs_per_state)
        + pipes * (_PIPE_BYTES + _PIPE_MAP_BYTES * inputs.design_maps)
        + workers * (_WORKER_BYTES + _WORKER_PIPE_BYTES * pipes)
    )
