"""Giving the solver the damage, shut segments and failed facilities of this moment."""

from netres.core.jit import inner
from netres.performance.hydraulics.native.layout import Solution
from netres.performance.hydraulics.native.state import load_state
from netres.recovery.engines.native.layout import ESCAPED, Plant, Running
from netres.recovery.timeline.layout import Damage, Events


@inner
def _add_cut(running: Running, damage: Damage, entry: int, dry_after: bool) -> None:
    cuts, cut = running.cuts, running.cuts.start[1]
    cuts.pipe[cut], cuts.position[cut] = damage.pipe[entry], damage.position[entry]
    cuts.orifice[cut], cuts.dry_after[cut], running.entry_of_cut[cut] = (
        damage.orifice[entry],
        dry_after,
        entry,
    )
    cuts.start[1] += 1


@inner
def _cut_pipe(running: Running, damage: Damage, events: Events, first: int, last: int) -> None:
    """As for a steady state: the pipe between its first and last break is dry."""
    opens = closes = -1
    for entry in range(first, last):
        if damage.severs[entry] and not events.mended[entry]:
            opens, closes = entry if opens < 0 else opens, entry
    for entry in range(first, last):
        if entry == opens:
            _add_cut(running, damage, entry, True)
        if not events.mended[entry] and not opens <= entry < closes:
            _add_cut(running, damage, entry, False)


@inner
def load_damage(plant: Plant, running: Running, damage: Damage, events: Events, start: Solution) -> None:
    model, work, shut = running.model, running.work, running.shut
    for segment in range(len(shut)):
        shut[segment] = False
    any_shut = False
    for entry in range(len(damage.pipe)):
        if events.shut[entry]:
            any_shut = shut[damage.segment[entry]] = True
    running.cuts.start[1] = first = 0
    for entry in range(len(damage.pipe)):
        if entry + 1 == len(damage.pipe) or damage.pipe[entry + 1] != damage.pipe[entry]:
            if not shut[plant.segment_of_link[model.link_of_pipe[damage.pipe[entry]]]]:
                _cut_pipe(running, damage, events, first, entry + 1)
            first = entry + 1
    load_state(model, running.solution, work, start, running.cuts, 0, events.out)
    for node in range(len(plant.segment_of_node) if any_shut else 0):
        work.removed[node] |= shut[plant.segment_of_node[node]]
    for link in range(len(plant.segment_of_link) if any_shut else 0):
        work.failed[link] |= shut[plant.segment_of_link[link]]


@inner
def empty_wrecked_tanks(running: Running, events: Events) -> None:
    for facility in range(len(events.wrecked)):
        for tank in range(len(running.volume) if events.wrecked[facility] else 0):
            if running.work.storage.node[tank] == running.model.facility_node[facility]:
                running.tallies[ESCAPED] += running.volume[tank]
                running.volume[tank] = 0.0
