"""Demands, reservoir heads and pump speeds at a time."""

import numpy as np

from netres.core.jit import inner
from netres.recovery.engines.native.layout import Patterns, Plant, Running
from netres.recovery.timeline.layout import Events


@inner
def value_at(patterns: Patterns, pattern: int, time_s: float) -> float:
    first, period = patterns.start[pattern], int((time_s + patterns.start_s) // patterns.step_s)
    return patterns.values[first + period % (patterns.start[pattern + 1] - first)]


@inner
def left_in_period_s(patterns: Patterns, time_s: float) -> float:
    return patterns.step_s - (time_s + patterns.start_s) % patterns.step_s


@inner
def _mean(patterns: Patterns, pattern: int, time_s: float, span_s: float) -> float:
    first, total, done_s = value_at(patterns, pattern, time_s), 0.0, left_in_period_s(patterns, time_s)
    while done_s < span_s:
        total += (value_at(patterns, pattern, time_s + done_s) - first) * min(
            patterns.step_s, span_s - done_s
        )
        done_s += patterns.step_s
    return first + total / span_s


@inner
def set_multipliers(patterns: Patterns, running: Running, time_s: float, span_s: float) -> bool:
    """Says whether any has changed."""
    changed = False
    for pattern in range(len(running.multiplier)):
        mean = _mean(patterns, pattern, time_s, span_s)
        changed |= mean != running.multiplier[pattern]
        running.multiplier[pattern] = mean
    return changed


@inner
def set_demands_and_heads(plant: Plant, running: Running, events: Events) -> None:
    patterns, model, use = plant.patterns, running.model, running.use
    for node in range(len(use)):
        use[node] = 0.0
    for row in range(len(patterns.use_node)):
        use[patterns.use_node[row]] += patterns.use_base[row] * running.multiplier[patterns.use_pattern[row]]
    for node in range(len(use)):
        model.demand[node] = use[node]
    for fire in range(len(events.burning)):
        model.demand[model.node_place[events.fire_node[fire]]] += (
            events.burning[fire] * events.fire_m3_s[fire]
        )
    for row in range(len(patterns.head_node)):
        head = patterns.head_base[row] * running.multiplier[patterns.head_pattern[row]]
        if not np.isnan(model.source_head[patterns.head_node[row]]):
            running.solution.head[patterns.head_node[row]] = head
