"""Head loss in pipes, linearised. The constants are EPANET's, so that the two engines solve one model.

Each law is replaced by a chord: the line through the point on it that has the present flow, and the point
that has the present drop in head. Near the solution that is the tangent, and Newton's method. Far from
it, it is right both where the network fixes the flow and where it fixes the heads, so steps do not
overshoot.
"""

import numpy as np

from netres.core.jit import inline, inner
from netres.performance.hydraulics.native.fast_math import log, power
from netres.performance.hydraulics.native.layout import (
    CHEZY_MANNING,
    HAZEN_WILLIAMS,
    LEAST_SLOPE,
    Solution,
    Work,
)

_LEAST_FLOW = 1e-12
_LOG10 = -2 / float(np.log(10))
_HAZEN_WILLIAMS_POWER = 0.852  # loss over flow goes as this power of the flow
# The friction factor is written in w = Re·π/4, which is flow over viscosity times diameter.
_LAMINAR_W, _TURBULENT_W = 500 * np.pi, 1000 * np.pi  # Re 2000 and 4000
_SWAMEE_JAIN = 4.618413198590667  # 5.74·(π/4)^0.9


@inline
def _store(work: Work, link: int, flow: float, secant: float, excess: float) -> None:
    """`secant` is loss over flow, and the tangent's slope is `secant + excess`."""
    loss, drop = secant * flow, work.drop[link]
    ratio = np.sqrt(np.float32(abs(drop) / (abs(loss) + 1e-20)))
    along = ratio if drop * flow >= 0 else max(ratio - 1.0, 0.0)
    conductance = work.active[link] / (secant + excess * along + LEAST_SLOPE)
    work.conductance[link] = conductance
    work.base[link] = work.active[link] * flow + conductance * (drop - loss)
    work.error[link] = work.active[link] * abs(drop - loss)


@inline
def _friction_factor(w: float, roughness: float) -> tuple[float, float]:
    """f and d ln f / d ln Q above laminar flow, as the EPANET manual gives them.

    That is Swamee & Jain's formula, or Dunlop's cubic below Re 4000.
    """
    viscous = _SWAMEE_JAIN * power(max(w, _TURBULENT_W), -0.9)
    inside = roughness / 3.7 + viscous
    root = _LOG10 * log(inside)
    fa, slope = 1 / (root * root), 1.8 * _LOG10 * viscous / (inside * root)
    fb, r = (2 + slope) * fa, min(w / _LAMINAR_W, 2.0)
    x2, x3, x4 = 0.128 - 17 * fa + 2.5 * fb, -0.128 + 13 * fa - 2 * fb, 0.032 - 3 * fa + 0.5 * fb
    f = 7 * fa - fb + r * (x2 + r * (x3 + r * x4))
    return f, slope if r >= 2 else r * (x2 + r * (2 * x3 + r * 3 * x4)) / f


@inner
def linearise_pipes(formula: int, links: int, solution: Solution, work: Work) -> None:
    """Treat every link as a plain pipe, in loops that vectorise.

    The special ones are put right afterwards.
    """
    flow, resistance, minor = solution.flow, work.resistance, work.minor
    if formula == HAZEN_WILLIAMS:
        for link in range(links):
            size = abs(flow[link]) + _LEAST_FLOW
            friction, local = resistance[link] * power(size, _HAZEN_WILLIAMS_POWER), minor[link] * size
            _store(work, link, flow[link], friction + local, _HAZEN_WILLIAMS_POWER * friction + local)
    elif formula == CHEZY_MANNING:
        for link in range(links):
            secant = (resistance[link] + minor[link]) * (abs(flow[link]) + _LEAST_FLOW)
            _store(work, link, flow[link], secant, secant)
    else:
        for link in range(links):
            size = abs(flow[link]) + _LEAST_FLOW
            w = size / work.viscous[link]
            f, slope = _friction_factor(max(w, _LAMINAR_W), work.roughness[link])
            laminar = w <= _LAMINAR_W
            friction = resistance[link] * (16 * np.pi * work.viscous[link] if laminar else f * size)
            local = minor[link] * size
            _store(
                work, link, flow[link], friction + local, (0.0 if laminar else (1 + slope) * friction) + local
            )
