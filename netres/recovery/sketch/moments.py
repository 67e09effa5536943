"""Damage as it stands at a moment: what is still open, and the valves that are closed around the rest."""

from dataclasses import dataclass, replace

import numpy as np

from netres.core.arrays import Index, Mask, Vector, offsets, spans
from netres.damage.states import SHUT, DamageSet
from netres.network.model import Network
from netres.recovery.response.plan import Plan
from netres.recovery.sketch.queue import Times


@dataclass(frozen=True)
class Closures:
    """The valves on pipes that shut each segment, and how long facilities are out."""

    segment: Index  # per pipe
    start: Index  # of each segment's valves
    pipe: Index
    position: Vector  # 0 or 1
    restoration_s: Vector
    unpowered_s: Vector

    def at(self, damage: DamageSet, times: Times, time_s: Vector) -> tuple[DamageSet, Index]:
        """The pipes' damage at each state's time; and for each new entry, the pipe that causes it."""
        state, now = damage.state, time_s[damage.state]
        waiting = times.mended_s > now
        shut = waiting & (times.shut_s <= now)
        segment = self.segment[damage.pipe[shut]]
        count = np.diff(self.start)[segment]
        valve, still_open = spans(self.start[segment], count), waiting & ~shut
        cause = np.append(np.flatnonzero(still_open), np.repeat(np.flatnonzero(shut), count))
        entries = {
            "pipe": np.append(damage.pipe[still_open], self.pipe[valve]),
            "position": np.append(damage.position[still_open], self.position[valve]),
            "leak_area_m2": np.append(damage.leak_area_m2[still_open], np.full(len(valve), SHUT)),
            "broken": np.append(damage.broken[still_open], np.ones(len(valve), dtype=bool)),
        }
        order = np.lexsort((entries["position"], entries["pipe"], state[cause]))
        count = np.bincount(state[cause], minlength=len(damage))
        found = replace(damage, count=count, **{name: values[order] for name, values in entries.items()})
        return found, damage.pipe[cause][order]

    def out_at(self, failed: Mask, unpowered: Mask, time_s: Vector) -> Mask:
        """States × facilities, as are the first two."""
        now = time_s[:, None]
        out = unpowered & (self.unpowered_s > now)
        return out | (failed & (self.restoration_s > now)) if failed.shape[1] else out


def list_closures(plan: Plan, network: Network) -> Closures:
    assert network.graph
    segments, pipes = plan.segments, len(network.pipes)
    beside = segments.of_node[np.array([network.graph.start[:pipes], network.graph.end[:pipes]])]
    end, pipe = np.nonzero(beside != segments.of_link[:pipes])
    shuts = np.append(beside[end, pipe], segments.of_link[pipe])
    order = np.argsort(shuts, kind="stable")
    return Closures(
        segment=segments.of_link[:pipes],
        start=offsets(np.bincount(shuts, minlength=len(segments))),
        pipe=np.tile(pipe, 2)[order].astype(np.int32),
        position=np.tile(end, 2)[order].astype(np.float32),
        restoration_s=plan.restoration_s,
        unpowered_s=plan.unpowered_s,
    )
