"""One history, step by step: the one kernel that Python calls."""

from collections.abc import Callable
from pathlib import Path

from netres.core.jit import inline, inner, source_stamp
from netres.performance.hydraulics import native
from netres.performance.hydraulics.native.compiling import entry_kernel
from netres.performance.hydraulics.native.driver import apply_controls as apply_pressure_controls
from netres.performance.hydraulics.native.layout import Solution
from netres.performance.hydraulics.native.newton import converge
from netres.performance.hydraulics.native.reach import find_live, set_demands
from netres.performance.hydraulics.native.state import copy_solution, reset_links
from netres.recovery.engines.native import controls, patterns, ports, tanks
from netres.recovery.engines.native.damage import empty_wrecked_tanks, load_damage
from netres.recovery.engines.native.layout import (
    ESCAPED,
    ITERATIONS,
    SOLVES,
    SUPPLIED,
    TIME,
    TO_FIRES,
    Plant,
    Running,
)
from netres.recovery.engines.native.rules import run_rules
from netres.recovery.timeline import loop
from netres.recovery.timeline.layout import DOUBT, STORED, WANTED, Job

_UNSOLVED_S = 300.0  # the length of a step that is not solved
_MOST_CONTROL_ROUNDS = 10  # controls on pressure that undo each other are then left as they are


@inner
def _links_changed(plant: Plant, running: Running) -> bool:
    """Whether controls or wells have changed where water can go."""
    model, work, changed = running.model, running.work, False
    for link in plant.switched:
        differs = controls.would_change(model, link, work.is_open[link], work.setting[link])
        changed |= differs and not work.failed[link]
    for node in plant.wells:
        changed |= work.spent[node] != (model.demand[node] >= 0)
        work.spent[node] = model.demand[node] >= 0
    return changed


@inner
def _keep_pressure_controls(running: Running) -> None:
    model, work = running.model, running.work
    for place in range(len(model.controls)):
        link = int(model.controls[place, 0])
        if not work.failed[link]:
            controls.set_link(model, link, work.is_open[link], work.setting[link])


@inner
def _settle(plant: Plant, running: Running, reshaped: bool, span_s: float) -> bool:
    """Solve, and act on tanks' ports and controls on pressure until nothing changes.

    False if a solve fails.
    """
    model, solution, work = running.model, running.solution, running.work
    if reshaped:
        reset_links(model, work)
    else:
        set_demands(model, solution, work)
    ports.open_idle_ports(plant, running)
    attempt = rounds = 0
    while True:
        if reshaped:
            find_live(model, solution, work)
        steps = converge(model, solution, work, plant.looseness)
        running.tallies[SOLVES] += 1
        running.tallies[ITERATIONS] += steps
        if steps < 0:
            return False
        reshaped = rounds < _MOST_CONTROL_ROUNDS and apply_pressure_controls(model, solution, work)
        if reshaped:
            _keep_pressure_controls(running)
            attempt, rounds = 0, rounds + 1
        elif attempt < len(ports.CREDIT) and ports.throttle(plant, running, span_s, attempt):
            attempt += 1
        else:
            return True


@inner
def _start_afresh(plant: Plant, running: Running, job: Job, start: Solution) -> None:
    for tank in range(len(running.volume)):
        running.work.storage.inflow[tank] = 0.0
    load_damage(plant, running, job.damage, job.events, start)
    patterns.set_demands_and_heads(plant, running, job.events)


@inner
def _observe(plant: Plant, running: Running, job: Job, solved: bool) -> None:
    """In a step that was not solved, those whom water can reach may have all of it or none."""
    model, solution, seen, events = running.model, running.solution, job.seen, job.events
    wanted = reached = 0.0
    for place in range(len(plant.customers)):
        node = plant.customers[place]
        use, live = max(running.use[node], 0.0), solution.live[node]
        seen.lack[place] = use * (1 - live * (solution.share[node] if solved else 1.0))
        wanted, reached = wanted + use, reached + use * live
    seen.totals[WANTED], seen.totals[DOUBT] = wanted, 0.0 if solved else reached
    for entry in range(len(seen.outflow)):
        seen.outflow[entry] = 0.0
    for cut in range(running.work.size[0] if solved else 0):
        seen.outflow[running.entry_of_cut[cut]] += solution.outflow[len(model.emitter) + cut]
    for fire in range(len(events.burning)):
        node = model.node_place[events.fire_node[fire]]
        share = solution.share[node] * solution.live[node] if solved and events.burning[fire] else 0.0
        seen.fire_flow[fire] = events.fire_m3_s[fire] * share


@inner
def _tally_water(plant: Plant, running: Running, job: Job, span_s: float) -> None:
    work, tallies, seen = running.work, running.tallies, job.seen
    for node in plant.reservoirs:
        tallies[SUPPLIED] -= work.excess[node] * span_s
    for node in plant.wells:
        tallies[SUPPLIED] -= work.fixed[node] * span_s
    for outlet in range(len(running.model.emitter) + work.size[0]):
        tallies[ESCAPED] += running.solution.outflow[outlet] * span_s
    for fire in range(len(seen.fire_flow)):
        tallies[TO_FIRES] += seen.fire_flow[fire] * span_s


@inner
def _step_s(plant: Plant, running: Running, span_s: float, solved: bool) -> float:
    """How far the present flows can be carried. Before a solve, that is a guess from the last step's."""
    span_s = controls.time_to_level_control_s(plant, running, span_s)
    limit_s = tanks.time_to_limit_s(plant, running, solved)
    return min(span_s, limit_s if solved else max(limit_s, plant.shortest_s))


@inner
def _moving(running: Running) -> bool:
    moving = False
    for tank in range(len(running.volume)):
        moving |= running.work.storage.inflow[tank] != 0
    return moving


@inline
def _follow(plant: Plant, running: Running, start: Solution, job: Job) -> None:
    empty_wrecked_tanks(running, job.events)
    job.seen.totals[STORED] = tanks.move_tanks(plant, running, 0.0)
    solved, moved = False, True
    while True:
        span_s = loop.begin(job)
        if span_s == 0:
            return
        time_s = running.tallies[TIME]
        span_s = min(span_s, plant.longest_s, controls.time_to_clock_control_s(plant, time_s))
        if plant.patterns.ends_steps:
            span_s = min(span_s, patterns.left_in_period_s(plant.patterns, time_s))
        reshaped = job.events.changed[0] or not solved
        if reshaped:
            copy_solution(running.model, running.solution, running.last, running.work.size[0])
            load_damage(plant, running, job.damage, job.events, running.last)
        controls.apply_controls(plant, running, time_s)
        new_demands = patterns.set_multipliers(plant.patterns, running, time_s, span_s)
        if new_demands or reshaped:
            patterns.set_demands_and_heads(plant, running, job.events)
        guess_s = _step_s(plant, running, span_s, False)
        reshaped |= tanks.set_storage(plant, running, guess_s)
        reshaped |= _links_changed(plant, running)

        if reshaped or new_demands or moved:
            solved = _settle(plant, running, reshaped, guess_s)
            if not solved:
                _start_afresh(plant, running, job, start)
                solved = _settle(plant, running, True, guess_s)
            _observe(plant, running, job, solved)
            if not solved:
                _start_afresh(plant, running, job, start)
                span_s = min(span_s, _UNSOLVED_S)

        span_s = loop.respond(job, _step_s(plant, running, span_s, True))
        span_s = run_rules(plant, running, time_s, span_s)
        moved = _moving(running)
        if solved:
            _tally_water(plant, running, job, span_s)
        job.seen.totals[STORED] = tanks.move_tanks(plant, running, span_s)
        running.tallies[TIME] += span_s
        loop.end(job, span_s)


def _entry_point(sources: str) -> Callable[..., None]:
    @entry_kernel
    def follow(plant: Plant, running: Running, start: Solution, job: Job) -> None:
        """`start` is the undamaged solution, from which a step that fails is tried again."""
        _ = sources
        _follow(plant, running, start, job)

    return follow


follow = _entry_point(
    source_stamp(*(Path(path).parent for path in (__file__, loop.__file__, native.__file__)))
)
