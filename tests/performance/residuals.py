"""Does a solution obey the equations? Written from EPANET's manual, with none of the solver's code."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

G, FT = 9.80665, 0.3048
CV, PIPE, PUMP, PRV, PSV, PBV, FCV, TCV, GPV, PCV = range(10)
HEAD_M, FLOW_SHARE = 3e-3, 3e-5  # tolerances: of head, and of the total demand


def native_solution(engine, state):
    """Heads, flows and liveness in EPANET's order.

    Each cut adds a node, and the link after it, at the end.
    """
    block, solution = engine.run(state)
    model, cuts = engine.model, len(block.cuts.pipe)
    nodes = np.append(model.node_place, len(model.node_place) + np.arange(cuts))
    links = np.append(model.link_place, len(model.link_place) + np.arange(cuts))
    return (
        block.steps[0] >= 0,
        solution.head[nodes],
        solution.flow[links],
        solution.live[nodes],
        block.served[0],
    )


def friction_m(period, q, length, d, rough):
    size = np.abs(q) + 1e-15
    if period.headloss == "H-W":
        return 4.727 * FT * (length / FT) * (size / FT**3) ** 1.852 / rough**1.852 / (d / FT) ** 4.871
    if period.headloss == "C-M":
        return (
            length * (4 * rough * size / FT**3 / (1.49 * np.pi * (d / FT) ** 2)) ** 2 * (d / FT / 4) ** -1.333
        )
    re = 4 * size / (np.pi * d * period.viscosity_m2_s)
    y2 = rough / d / 3.7 + 5.74 / 4000**0.9
    y3 = -0.8685889638 * np.log(y2)
    fa, r = y3**-2, re / 2000
    fb = fa * (2 - 0.00514215 / (y2 * y3))
    cubic = (
        7 * fa
        - fb
        + r * (0.128 - 17 * fa + 2.5 * fb + r * (-0.128 + 13 * fa - 2 * fb + r * (0.032 - 3 * fa + 0.5 * fb)))
    )
    f = np.select(
        [re <= 2000, re < 4000],
        [64 / re, cubic],
        0.25 / np.log10(rough / d / 3.7 + 5.74 / np.maximum(re, 1) ** 0.9) ** 2,
    )
    return f * length / d * (size / (np.pi * d * d / 4)) ** 2 / (2 * 32.2 * FT)


def minor_m(k, q, d):
    return 0.02517 * k * (q / FT**3) * abs(q / FT**3) / (d / FT) ** 4 * FT


def _extended(x, points):
    k = int(np.clip(np.searchsorted(points[:, 0], x), 1, len(points) - 1))
    (x1, y1), (x2, y2) = points[k - 1], points[k]
    return y1 + (y2 - y1) * (x - x1) / (x2 - x1)


def pump_lift_m(period, link, q):
    speed, points = period.setting[link], period.curves.get(link)
    if points is None:
        return min(8.814 * period.power_hp[link] * speed**3 / max(q / FT**3, 1e-30) * FT, 5000)
    if len(points) == 1:
        points = np.array([[0, 1.33334 * points[0, 1]], points[0], [2 * points[0, 0], 0]])
    if len(points) != 3 or points[0, 0] > 0:
        return speed**2 * min(_extended(q / speed, points), points[0, 1])
    (_, h0), (q1, h1), (q2, h2) = points
    return speed**2 * (
        h0 - (h0 - h1) * (max(q, 0) / speed / q1) ** (np.log((h0 - h2) / (h0 - h1)) / np.log(q2 / q1))
    )


def device_error_m(period, link, q, h1, h2, dry):
    """How far a pump or valve is from the nearest point that its law allows."""
    kind, setting, d = period.link_type[link], period.setting[link], period.diameter_m[link]
    if kind == PUMP:
        spare = pump_lift_m(period, link, q) - (h2 - h1)
        return np.inf if q < -dry else max(spare, 0) if q <= dry else abs(spare)
    loss = minor_m(period.minor_loss[link], q, d)
    if kind == GPV:
        return abs(h1 - h2 - np.sign(q) * _extended(abs(q), period.curves[link]))
    if np.isnan(setting):
        return abs(h1 - h2 - loss)
    if kind in (PRV, PSV):
        target = setting + period.elevation_m[period.end[link] if kind == PRV else period.start[link]]
        spare = min(h1 - h2 - loss, target - h2 if kind == PRV else h1 - target)
        return np.inf if q < -dry else max(spare, 0) if q <= dry else abs(spare)
    if kind == FCV:
        return (
            np.inf
            if q > setting + dry
            else max(loss - (h1 - h2), 0)
            if q >= setting - dry
            else abs(h1 - h2 - loss)
        )
    if kind == PBV:
        return abs(h1 - h2 - (setting if 0 < setting >= abs(loss) else loss))
    if kind == PCV:
        x, y = np.vstack([[0, 0], period.curves.get(link, np.empty((0, 2))), [100, 100]]).T
        setting = period.minor_loss[link] / (np.interp(setting, x, y) / 100) ** 2
    return abs(h1 - h2 - minor_m(setting, q, d))


def open_points(period, state):
    """For each leak or open end that water could reach: its link, position, area, and if pipe follows."""
    points = []
    for pipe in np.unique(state.pipe):
        link, rows = np.flatnonzero(period.link_type <= PIPE)[pipe], np.flatnonzero(state.pipe == pipe)
        leaks = [(link, state.position[k], state.leak_area_m2[k], True) for k in rows]
        if len(breaks := np.flatnonzero(state.broken[rows])):
            bore, (first, last) = np.pi * period.diameter_m[link] ** 2 / 4, breaks[[0, -1]]
            ends = [(link, leaks[first][1], bore, False), (link, leaks[last][1], bore, True)]
            leaks = leaks[:first] + ends + leaks[last + 1 :]
        points += leaks
    link, at, area, joined = np.array(points, dtype=float).reshape(-1, 4).T
    return link.astype(int), at, area, joined > 0


def residuals(period, state, head, flow, live, served, is_open, required_m=14.0):
    """The largest head error on a link, and the summed flow errors at nodes, each over its tolerance."""
    nodes, links = len(period.elevation_m), len(period.start)
    cut, at, area, joined = open_points(period, state)
    parent, kind = np.append(np.arange(links), cut), np.append(period.link_type, np.full(len(cut), PIPE))
    tail, tip = np.append(period.start, nodes + np.arange(len(cut))), period.end[parent]
    begins, finishes = np.append(np.zeros(links), at), np.ones(len(parent))
    for k, link in enumerate(cut):
        before = links + k - 1 if k and cut[k - 1] == link else link
        tip[before], finishes[before] = nodes + k, at[k]
    half, is_open = np.maximum(finishes - begins, 1e-5), np.append(is_open, joined)
    full, empty = (np.pad(flags, (0, len(cut))) for flags in (period.tank_full, period.tank_empty))
    regulates = np.isin(kind, (PRV, PSV)) & ~np.isnan(period.setting[parent])
    forward = is_open & ~empty[tail] & ~full[tip]
    backward = is_open & ~empty[tip] & ~full[tail] & ~np.isin(kind, (CV, PUMP)) & ~regulates
    total = period.demand_m3_s[period.demand_m3_s > 0].sum()
    dry = 1e-7

    roots = np.flatnonzero((period.node_type > 0) | (period.demand_m3_s < 0))
    arcs = (
        np.r_[tail[forward], tip[backward], np.full(len(roots), len(head))],
        np.r_[tip[forward], tail[backward], roots],
    )
    reached = breadth_first_order(
        coo_array((np.ones(len(arcs[0])), arcs), shape=(len(head) + 1,) * 2).tocsr(), len(head)
    )[0]
    assert set(reached) - {len(head)} == set(np.flatnonzero(live)), (
        "the parts taken out are not those cut off"
    )
    assert (np.abs(head[:nodes] - period.source_head_m) < 1e-9)[period.node_type > 0].all()
    works = live[tail] & live[tip] & (forward | backward)
    assert (flow[~works] == 0).all() and (flow[~forward] <= dry).all() and (flow[~backward] >= -dry).all()

    pipe, d, drop = works & (kind <= PIPE), period.diameter_m[parent], head[tail] - head[tip]
    loss = np.sign(flow[pipe]) * friction_m(
        period, flow[pipe], (period.length_m[parent] * half)[pipe], d[pipe], period.roughness[parent][pipe]
    )
    error = np.zeros(len(flow))
    error[pipe] = np.abs(
        drop[pipe] - loss - minor_m((period.minor_loss[parent] * half)[pipe], flow[pipe], d[pipe])
    )
    for link in np.flatnonzero(works & (kind > PIPE)):
        error[link] = device_error_m(period, link, flow[link], head[tail[link]], head[tip[link]], dry)
    held_back = (
        (np.abs(flow) <= dry)
        & (kind != PUMP)
        & ~regulates
        & ((~backward & (drop < 0)) | (~forward & (drop > 0)))
    )
    error[held_back] = 0

    ends = np.array([period.start[cut], period.end[cut]])
    counted = (period.node_type[ends] != 1) | (period.node_type[ends] == 1).all(axis=0)
    weight = counted * np.array([1 - at, at]) + 1e-12 * counted
    ground = np.append(
        period.elevation_m, (period.elevation_m[ends] * weight).sum(axis=0) / weight.sum(axis=0)
    )
    inflow = np.bincount(tip, flow, len(head)) - np.bincount(tail, flow, len(head))

    def outflow(pressure):
        p, wanted = np.maximum(pressure, 0), period.demand_m3_s
        demand = np.where(wanted > 0, wanted * np.sqrt(np.minimum(p[:nodes] / required_m, 1)), wanted)
        return live * np.append(
            demand + period.emitter * p[:nodes] ** period.emitter_exponent,
            0.75 * area * np.sqrt(2 * G * p[nodes:]),
        )

    least, most = outflow(head - ground - HEAD_M), outflow(head - ground + HEAD_M)
    is_junction = np.append(period.node_type == 0, np.ones(len(cut), bool))
    mass = np.maximum(np.maximum(least - inflow, inflow - most), 0)[is_junction].sum()
    plain = (period.demand_m3_s > 0) & (period.emitter == 0)
    mass += np.abs(
        inflow[:nodes][plain]
        - (served * period.demand_m3_s[period.demand_m3_s > 0])[plain[period.demand_m3_s > 0]]
    ).sum()
    return error.max() / HEAD_M, mass / (FLOW_SHARE * total)


def worst_residual(engine, period, state):
    """At most 1 for a state that converged and obeys the equations."""
    converged, *solution = native_solution(engine, state)
    is_open = engine.model.is_open[engine.model.link_place]
    return max(residuals(period, state, *solution, is_open)) if converged else np.inf
