"""What EPANET has no feature for, built from extra nodes and pipes that have no friction.

An outfall is a check valve into a reservoir: an orifice that never draws water in. A tap is a junction of
its own that takes over a demand, behind a loss that makes up its own required pressure.
"""

from typing import NamedTuple

import numpy as np

from netres.network.epanet.hydraulic_model import Period
from netres.performance.hydraulics.damage_rules import Rules, well_ceiling_m


class Outfall(NamedTuple):
    node: int
    orifice: float  # flow in m³/s at 1 m above `head_m`
    head_m: float


class Tap(NamedTuple):
    node: int
    orifice: float  # flow in m³/s at a loss of 1 m
    elevation_m: float


_LEAST_LOSS_M = 1e-4  # of a tap whose junction differs only in its minimum pressure


def well_outfalls(period: Period) -> list[Outfall]:
    ceiling_m = well_ceiling_m(period)
    return [Outfall(node, -period.demand_m3_s[node], ceiling_m) for node in period.wells.tolist()]


def shared_pressures_m(period: Period, rules: Rules) -> tuple[float, float]:
    """EPANET's one minimum and required pressure. Their range is the narrowest that any customer has."""
    ranges = (rules.node_required_m - rules.node_minimum_m)[period.demand_m3_s > 0]
    if not len(ranges):
        return rules.minimum_pressure_m, rules.required_pressure_m
    return rules.minimum_pressure_m, rules.minimum_pressure_m + float(ranges.min())


def taps(period: Period, rules: Rules) -> list[Tap]:
    """A share s of demand needs the pressure minimum + range·s², so a loss·s² in series adds to the range."""
    if rules.demand_driven:
        return []
    minimum_m, required_m = shared_pressures_m(period, rules)
    rise_m = rules.node_minimum_m - minimum_m
    loss_m = rules.node_required_m - rise_m - required_m
    differs = (period.demand_m3_s > 0) & ((rise_m != 0) | (loss_m > _LEAST_LOSS_M))
    orifice = period.demand_m3_s / np.sqrt(np.maximum(loss_m, _LEAST_LOSS_M))
    return [Tap(n, orifice[n], period.elevation_m[n] + rise_m[n]) for n in np.flatnonzero(differs).tolist()]
