"""Allocating the solver's unknowns and scratch space."""

import numpy as np

from netres.core.arrays import Index, Vector
from netres.io.units import FOOT_M
from netres.performance.hydraulics.native.layout import Model, Solution, Storage, Work


def _padded(values: Vector, extra: int) -> Vector:
    return np.concatenate([values, np.zeros(extra, dtype=values.dtype)])


def cold_start(model: Model) -> Solution:
    """A foot per second in every link, as EPANET starts."""
    head = np.where(np.isnan(model.source_head), np.nanmax(model.source_head), model.source_head)
    nodes, links = len(head), len(model.node1)
    return Solution(
        head=head,
        share=np.ones(nodes),
        flow=FOOT_M * model.bore,
        outflow=np.zeros(len(model.emitter)),
        cut_of_link=np.full(links, -1, np.int32),
        cut_link=np.empty(0, np.int64),
        cut_position=np.empty(0),
        live=np.ones(nodes, bool),
    )


def with_room(solution: Solution, cuts: int) -> Solution:
    """A copy with room for this many more cuts."""
    fixed = ("share", "cut_of_link")
    return Solution(*(_padded(v, 0 if name in fixed else cuts) for name, v in solution._asdict().items()))


def workspace(model: Model, cuts: int, tanks: Index | None = None) -> Work:
    """`tanks` are the nodes whose level moves."""
    tanks = np.array([] if tanks is None else tanks, dtype=np.uint32)
    nodes, links, outlets = (
        len(model.elevation) + cuts,
        len(model.node1) + cuts,
        len(model.emitter) + cuts,
    )
    arrays = {
        name: np.zeros(nodes)
        for name in ("ground", "step", "excess", "wanted", "fixed", "floor", "share_slope")
    }
    arrays |= {name: np.zeros(nodes, dtype=bool) for name in ("removed", "spent", "reached")}
    arrays |= {name: np.zeros(links) for name in ("active", "drop", "base", "conductance", "error")}
    arrays |= {name: np.zeros(outlets) for name in ("outlet_due", "outlet_slope")}
    for name in (
        "node1",
        "node2",
        "slot",
        "resistance",
        "minor",
        "roughness",
        "viscous",
        "is_open",
        "setting",
        "special",
    ):
        arrays[name] = _padded(getattr(model, name), cuts)
    return Work(
        size=np.zeros(2, dtype=np.int64),
        lower=np.zeros(len(model.pattern.row) + 1),
        upper=np.zeros(len(model.pattern.row)),
        failed=np.zeros(links, dtype=bool),
        queue=np.zeros(nodes + 1, dtype=np.uint32),
        ways=np.zeros(links, dtype=np.uint8),
        passes=np.zeros(2 * links, dtype=bool),
        skew=np.zeros(len(model.special) + cuts),
        dry_after=np.zeros(cuts, dtype=bool),
        to_node1=np.zeros(cuts),
        outlet_node=_padded(model.emitter_node, cuts),
        outlet_coefficient=_padded(model.emitter, cuts),
        outlet_elevation=_padded(model.emitter_elevation, cuts),
        storage=Storage(tanks, *(np.zeros(len(tanks)) for _ in Storage._fields[1:])),
        **arrays,
    )
