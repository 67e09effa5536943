"""Head loss in pipes, linearised. The constants are EPANET's, so that the two engines solve one model.

Each law is replaced by a chord: the line through the point on it that has the present flow, and the point
that has the present drop in head. Near the solution that is the tangent, and Newton's method. Far from
it, it is right both where the network fixes the flow and where it fixes the heads, so steps do not
overshoot.
"""

from collections.abc import Iterable

import numpy as np

from netres.core.arrays import Vector
from netres.core.jit import inline
from netres.performance.hydraulics.native.compiling import merged
from netres.performance.hydraulics.native.fast_math import fixed_power, log
from netres.performance.hydraulics.native.layout import (
    CHEZY_MANNING,
    HAZEN_WILLIAMS,
    LEAST_SLOPE,
    Solution,
    Work,
)

_LEAST_FLOW, _LEAST_LOSS = 1e-12, 1e-20
_LOG10 = -2 / float(np.log(10))
_HAZEN_WILLIAMS_POWER = 0.852  # loss over flow goes as this power of the flow
# The friction factor is written in w = Re·π/4, which is flow over viscosity times diameter.
_LAMINAR_W, _TURBULENT_W = 500 * np.pi, 1000 * np.pi  # Re 2000 and 4000
_SWAMEE_JAIN = 4.618413198590667  # 5.74·(π/4)^0.9
_hazen_williams_power, _viscous_power = fixed_power(_HAZEN_WILLIAMS_POWER), fixed_power(-0.9)


@inline
def _chords(links: Iterable[int], flows: Vector, work: Work) -> None:
    """`work.conductance` comes holding friction's loss over flow, and `work.base` how much steeper its
    tangent is.
    """
    for link in links:
        flow, drop, active = flows[link], work.drop[link], work.active[link]
        local = work.minor[link] * (abs(flow) + _LEAST_FLOW)
        secant, excess = work.conductance[link] + local, work.base[link] + local
        loss = secant * flow
        # The slope is secant + excess·√(drop / loss), written with one division.
        size = abs(loss) + _LEAST_LOSS
        mean = np.sqrt(np.float32(abs(drop) * size))
        along = mean if drop * flow >= 0 else max(mean - size, 0.0)
        conductance = active * size / ((secant + LEAST_SLOPE) * size + excess * along)
        work.conductance[link] = conductance
        work.base[link] = active * flow + conductance * (drop - loss)
        work.error[link] = active * abs(drop - loss)


@inline
def _friction_factor(w: float, viscous: float, inside: float, root: float) -> tuple[float, float]:
    """f and d f / d ln Q above laminar flow, as the EPANET manual gives them.

    That is Swamee & Jain's formula, f = 1 / root², or Dunlop's cubic below Re 4000.
    """
    inverse = 1 / (inside * root)
    fa, slope = (inside * inverse) ** 2, 1.8 * _LOG10 * viscous * inverse
    fb, r = (2 + slope) * fa, min(w * (1 / _LAMINAR_W), 2.0)
    x2, x3, x4 = 0.128 - 17 * fa + 2.5 * fb, -0.128 + 13 * fa - 2 * fb, 0.032 - 3 * fa + 0.5 * fb
    f = 7 * fa - fb + r * (x2 + r * (x3 + r * x4))
    return f, slope * f if r >= 2 else r * (x2 + r * (2 * x3 + r * 3 * x4))


@inline
def _darcy_weisbach(links: Iterable[int], flow: Vector, work: Work) -> None:
    viscous, root = work.conductance, work.base  # until the last loop puts its results there
    for link in links:
        w = abs(flow[link]) * work.per_viscous[link]
        viscous[link] = _SWAMEE_JAIN * _viscous_power(max(w, _TURBULENT_W))
    for link in links:
        root[link] = _LOG10 * log(work.roughness[link] / 3.7 + viscous[link])
    for link in links:
        size, resistance = abs(flow[link]) + _LEAST_FLOW, work.resistance[link]
        w, inside = size * work.per_viscous[link], work.roughness[link] / 3.7 + viscous[link]
        f, rise = _friction_factor(w, viscous[link], inside, root[link])
        laminar, in_laminar = w <= _LAMINAR_W, 16 * np.pi * work.viscous[link]
        work.conductance[link] = resistance * (in_laminar if laminar else f * size)
        work.base[link] = 0.0 if laminar else resistance * (f + rise) * size


@merged
def linearise_pipes(formula: int, links: Iterable[int], solution: Solution, work: Work) -> None:
    """Treat every link as a plain pipe. The special ones are put right afterwards.

    The loops vectorise, and are short so that the processor can overlap their turns.
    """
    flow, friction, excess = solution.flow, work.conductance, work.base
    if formula == HAZEN_WILLIAMS:
        for link in links:
            secant = work.resistance[link] * _hazen_williams_power(abs(flow[link]) + _LEAST_FLOW)
            friction[link], excess[link] = secant, _HAZEN_WILLIAMS_POWER * secant
    elif formula == CHEZY_MANNING:
        for link in links:
            friction[link] = excess[link] = work.resistance[link] * (abs(flow[link]) + _LEAST_FLOW)
    else:
        _darcy_weisbach(links, flow, work)
    _chords(links, flow, work)
