"""The rules of the damaged-network model that both engines follow. docs/hydraulics.md states them."""

from dataclasses import dataclass

import numpy as np

from netres.core.arrays import Index, Mask, Vector
from netres.network.epanet.hydraulic_model import Period
from netres.network.epanet.toolkit import LinkType

DISCHARGE_COEFFICIENT = 0.75  # of the orifice at a leak or break, as in WNTR's leak model
PRESSURE_EXPONENT = 0.5  # demand follows the square root of pressure, as in EPANET by default
NEGATIVE_M = -0.005  # a pressure below this is negative beyond the solvers' tolerance
FORWARD, BACKWARD, BOTH = 1, 2, 3  # the ways that a link lets water pass
_WELL_HEADROOM_M = 300.0


@dataclass(frozen=True)
class Rules:
    minimum_pressure_m: float
    required_pressure_m: float
    node_minimum_m: Vector  # those two, unless a junction has its own
    node_required_m: Vector
    demand_driven: bool
    removes_negative: bool
    hour: float


def ways_at_ends(period: Period) -> tuple[Index, Index]:
    """The ways that water may pass at each link's start and end. A check valve is at the start."""
    one_way = np.isin(period.link_type, (LinkType.CHECK_VALVE, LinkType.PUMP))
    gives, takes = ~period.tank_empty, ~period.tank_full
    at_start = FORWARD * gives[period.start] + BACKWARD * (takes[period.start] & ~one_way)
    at_end = FORWARD * takes[period.end] + BACKWARD * gives[period.end]
    return at_start.astype(np.uint8), at_end.astype(np.uint8)


def open_ways(period: Period) -> Index:
    """The ways that water may pass along each undamaged link, now or once a pressure control has acted."""
    at_start, at_end = ways_at_ends(period)
    regulates = np.isin(period.link_type, (LinkType.PRV, LinkType.PSV)) & ~np.isnan(period.setting)
    regulates[[control.link for control in period.controls if np.isnan(control.setting)]] = False
    return (at_start & at_end & np.where(regulates, FORWARD, BOTH)) * can_open(period)


def can_open(period: Period) -> Mask:
    found = period.is_open.copy()
    found[[control.link for control in period.controls if control.opens]] = True
    return found


def well_ceiling_m(period: Period) -> float:
    """The head at which a well, which is a negative demand, spills what the network cannot take.

    It is far above any head of normal running, so a well gives its whole flow whenever that can be used.
    """
    return float(np.nanmax([period.source_head_m, period.elevation_m])) + _WELL_HEADROOM_M
