"""Allocating the solver's unknowns and scratch space."""

import numpy as np

from netres.core.arrays import Index, Vector
from netres.io.units import FOOT_M
from netres.performance.hydraulics.native.layout import Group, Model, Parts, Search, Solution, Storage, Work
from netres.performance.hydraulics.native.ordering import undivided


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


def _parts(model: Model, cuts: int, tanks: int) -> Parts:
    """A model whose links are not in order of their earlier nodes is solved as one part, which is slower."""
    earlier = np.minimum(model.node1, model.node2)
    in_order = (earlier[:-1] <= earlier[1:]).all()
    division = model.pattern.division if in_order else undivided(len(model.elevation))
    start, borders = division.node_start, len(division.border_node)
    sizes = {"cuts": cuts, "pieces": cuts, "tanks": tanks}
    sizes |= {"outlets": len(model.emitter) + cuts, "special": len(model.special) + cuts}
    return Parts(
        division=division,
        link_start=np.searchsorted(earlier, start).astype(np.uint32),
        of_node=_padded(np.repeat(np.arange(len(start) - 1, dtype=np.uint32), start[1:] - start[:-1]), cuts),
        stage=np.zeros(len(start) - 1, np.uint8),
        owner=np.zeros(max(sizes.values()), np.uint32),
        ground=np.zeros(borders),
        inflow=np.zeros(borders),
        conductance=np.zeros(len(division.bridge)),
        pending=np.zeros(borders),
        **{name: Group(np.zeros(len(start), np.uint32), np.zeros(n, np.uint32)) for name, n in sizes.items()},
    )


def _search(model: Model) -> Search:
    nodes, links = len(model.elevation), len(model.node1)
    return Search(
        through=np.zeros(links, np.uint8),
        joins=np.zeros(len(model.pattern.row) + 1, bool),
        island=np.zeros(nodes, np.uint32),
        last_arc=np.zeros(nodes, np.uint32),
        arcs=np.empty((2 * links + 1, 2), np.uint32),
        queue=np.empty(nodes, np.uint32),
    )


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
    arrays |= {name: np.zeros(links) for name in ("drop", "base", "conductance")}
    arrays |= {name: np.zeros(links, dtype=np.float32) for name in ("active", "error")}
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
    viscous = arrays["viscous"]
    return Work(
        per_viscous=np.divide(1, viscous, out=np.zeros(links), where=viscous > 0),
        size=np.zeros(2, dtype=np.int64),
        lower=np.zeros(len(model.pattern.row) + 1),
        upper=np.zeros(len(model.pattern.row)),
        failed=np.zeros(links, dtype=bool),
        ways=np.zeros(links, dtype=np.uint8),
        skew=np.zeros(len(model.special) + cuts),
        dry_after=np.zeros(cuts, dtype=bool),
        to_node1=np.zeros(cuts),
        outlet_node=_padded(model.emitter_node, cuts),
        outlet_coefficient=_padded(model.emitter, cuts),
        outlet_elevation=_padded(model.emitter_elevation, cuts),
        storage=Storage(tanks, *(np.zeros(len(tanks)) for _ in Storage._fields[1:])),
        parts=_parts(model, cuts, len(tanks)),
        search=_search(model),
        **arrays,
    )
