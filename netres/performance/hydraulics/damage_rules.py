"""The rules of the damaged-network model that both engines follow. docs/hydraulics.md states them."""

from dataclasses import dataclass

import numpy as np

from netres.core.arrays import Index
from netres.network.epanet.hydraulic_model import Period
from netres.network.epanet.toolkit import LinkType

DISCHARGE_COEFFICIENT = 0.75  # of the orifice at a leak or break, as in WNTR's leak model
PRESSURE_EXPONENT = 0.5  # demand follows the square root of pressure, as in EPANET by default
NEGATIVE_M = -0.005  # a pressure below this is negative beyond the solvers' tolerance
FORWARD, BACKWARD, BOTH = 1, 2, 3  # the ways that a link lets water pass


@dataclass(frozen=True)
class Rules:
    minimum_pressure_m: float
    required_pressure_m: float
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
