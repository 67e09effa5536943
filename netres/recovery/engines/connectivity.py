"""Histories by connectivity: a node is served while a path joins it to a source or an outfall."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from netres.core.arrays import Index, Mask, Vector
from netres.core.jit import inner, kernel, source_stamp
from netres.performance import connectivity
from netres.performance.connectivity import Arcs, search
from netres.recovery.engines.base import HistoryEngine
from netres.recovery.timeline import loop
from netres.recovery.timeline.layout import WANTED, Job

_SHOWING_M = 30.0  # no flows are known, so damage that service reaches shows as it would at this pressure


class Links(NamedTuple):
    arcs: Arcs
    roots: Index
    start: Index
    end: Index
    customers: Index
    use: Vector
    segment_of_node: Index
    segment_of_link: Index
    facility_node: Index
    facility_link: Index


@inner
def _close(links: Links, job: Job, usable: Mask, shut: Mask, hops: Index) -> None:
    damage, events = job.damage, job.events
    for segment in range(len(shut)):
        shut[segment] = False
    for entry in range(len(damage.pipe)):
        if events.shut[entry]:
            shut[damage.segment[entry]] = True
    for link in range(len(usable)):
        usable[link] = not shut[links.segment_of_link[link]]
    for node in range(len(hops)):
        hops[node] = -2 if shut[links.segment_of_node[node]] else -1
    for entry in range(len(damage.pipe)):
        usable[damage.pipe[entry]] &= events.mended[entry] or not damage.severs[entry]
    for facility in range(len(events.out)):
        if events.out[facility] and links.facility_node[facility] >= 0:
            hops[links.facility_node[facility]] = -2
        elif events.out[facility]:
            usable[links.facility_link[facility]] = False


@inner
def _observe(links: Links, job: Job, shut: Mask, hops: Index) -> None:
    damage, seen, wanted = job.damage, job.seen, 0.0
    for place in range(len(links.customers)):
        seen.lack[place] = links.use[place] * (hops[links.customers[place]] < 0)
        wanted += links.use[place]
    seen.totals[WANTED] = wanted
    for entry in range(len(damage.pipe)):
        pipe = damage.pipe[entry]
        reached = max(hops[links.start[pipe]], hops[links.end[pipe]]) >= 0
        shows = reached and not shut[links.segment_of_link[pipe]] and not job.events.mended[entry]
        seen.outflow[entry] = shows * damage.orifice[entry] * np.sqrt(_SHOWING_M)


def _entry_point(sources: str) -> Callable[..., None]:
    @kernel
    def play(links: Links, job: Job, usable: Mask, shut: Mask, hops: Index, queue: Index) -> None:
        _ = sources
        while True:
            span_s = loop.begin(job)
            if span_s == 0:
                return
            _close(links, job, usable, shut, hops)
            search(links.arcs, links.roots, usable, hops, queue)
            _observe(links, job, shut, hops)
            loop.end(job, loop.respond(job, span_s))

    return play


_play = _entry_point(source_stamp(Path(loop.__file__).parent, Path(connectivity.__file__).parent))


@dataclass(frozen=True)
class ConnectivityHistories(HistoryEngine):
    links: Links
    segments: int
    steady = True

    def play(self, job: Job) -> None:
        nodes, usable = len(self.links.segment_of_node), np.empty(len(self.links.start), dtype=bool)
        shut = np.empty(self.segments, dtype=bool)
        _play(self.links, job, usable, shut, np.empty(nodes, np.int32), np.empty(nodes + 1, np.uint32))
