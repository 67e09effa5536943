"""Simple controls on time and tank level, and pump speed patterns, with EPANET's meaning."""

import numpy as np

from netres.core.arrays import Vector
from netres.core.jit import inner
from netres.performance.hydraulics.native.layout import PIPE, Model
from netres.recovery.engines.native.layout import ALWAYS, HIGH_LEVEL, LOW_LEVEL, TIMER, Plant, Running
from netres.recovery.engines.native.patterns import value_at
from netres.recovery.engines.native.tanks import capacity
from netres.recovery.timeline.layout import DAY_S

LINK, TANK, TRIGGER, THRESHOLD, OPENS, SETTING = range(6)  # the threshold is a volume, or a time


@inner
def would_change(model: Model, link: int, opens: bool, setting: float) -> bool:
    same = setting == model.setting[link] or (np.isnan(setting) and np.isnan(model.setting[link]))
    return opens != model.is_open[link] or (opens and model.kind[link] != PIPE and not same)


@inner
def set_link(model: Model, link: int, opens: bool, setting: float) -> bool:
    """Says whether that changes anything."""
    changed = would_change(model, link, opens, setting)
    model.is_open[link], model.setting[link] = opens, setting
    return changed


@inner
def _wait_s(plant: Plant, row: Vector, time_s: float) -> float:
    """Until a control on time next acts."""
    if row[TRIGGER] == TIMER:
        return row[THRESHOLD] - time_s if row[THRESHOLD] >= time_s else np.inf
    return (row[THRESHOLD] - time_s - plant.logic.clock_start_s) % DAY_S


@inner
def _leeway_s(plant: Plant, running: Running, tank: int) -> float:
    """How early or late a control on this tank may act, to spare a step of its own."""
    slack_s = (
        plant.level_slack * capacity(plant.tanks, tank) / (abs(running.work.storage.inflow[tank]) + 1e-30)
    )
    return min(max(slack_s, plant.shortest_s / 2), plant.longest_s / 2)


@inner
def _acts(plant: Plant, running: Running, row: Vector, time_s: float) -> bool:
    """A level that is about to be reached counts as reached, so that controls are as often early as late."""
    if row[TRIGGER] > HIGH_LEVEL:
        return row[TRIGGER] == ALWAYS or _wait_s(plant, row, time_s) == 0
    tank, sign = int(row[TANK]), -1.0 if row[TRIGGER] == LOW_LEVEL else 1.0
    ahead = max(sign * running.work.storage.inflow[tank], 0.0) * _leeway_s(plant, running, tank)
    return sign * (running.volume[tank] - row[THRESHOLD]) + ahead >= -1e-9 * abs(row[THRESHOLD])


@inner
def apply_controls(plant: Plant, running: Running, time_s: float) -> None:
    patterns, model = plant.patterns, running.model
    for row in range(len(patterns.speed_link)):
        speed = value_at(patterns, patterns.speed_pattern[row], time_s)
        set_link(model, patterns.speed_link[row], speed > 0, speed)
    for place in range(len(plant.logic.controls)):
        control = plant.logic.controls[place]
        if _acts(plant, running, control, time_s):
            set_link(model, int(control[LINK]), control[OPENS] > 0, control[SETTING])


@inner
def time_to_clock_control_s(plant: Plant, time_s: float) -> float:
    soonest = np.inf
    for place in range(len(plant.logic.controls)):
        row = plant.logic.controls[place]
        if HIGH_LEVEL < row[TRIGGER] < ALWAYS:
            soonest = min(soonest, 1 + _wait_s(plant, row, time_s + 1))
    return soonest


@inner
def time_to_level_control_s(plant: Plant, running: Running, span_s: float) -> float:
    """`span_s`, shortened to when a control that cannot wait changes its link, at the present flows."""
    soonest = span_s
    for place in range(len(plant.logic.controls)):
        row = plant.logic.controls[place]
        if row[TRIGGER] <= HIGH_LEVEL:
            tank, sign = int(row[TANK]), -1.0 if row[TRIGGER] == LOW_LEVEL else 1.0
            speed, away = (
                sign * running.work.storage.inflow[tank],
                sign * (row[THRESHOLD] - running.volume[tank]),
            )
            if 0 < away < speed * (span_s - _leeway_s(plant, running, tank)) and speed > 0:
                changes = would_change(running.model, int(row[LINK]), row[OPENS] > 0, row[SETTING])
                soonest = min(soonest, max(np.ceil(away / speed), plant.shortest_s)) if changes else soonest
    return soonest
