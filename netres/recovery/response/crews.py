"""The crews of a study, and how long their work takes.

The times are those of the Battle of Post-Disaster Response and Restoration (Paez et al. 2020).
"""

from typing import get_args

import numpy as np

from netres.core import notes
from netres.core.arrays import Index, Matrix, Vector
from netres.io.geodata import space_km
from netres.network.model import Network
from netres.recovery.response.feeding import Feeding
from netres.recovery.settings import Order, RecoverySettings
from netres.recovery.timeline.layout import HOUR_S, Crews

_KM_PER_CREW = 402 / 3
_CITY_PIPES, _GRAIN_S = 8000, 1800.0
# For the order "most-gain". They were chosen on random damage to six networks, and matter little near here.
_WATER_WORTH, _BORE_WORTH = 0.3, 0.2


def repair_s(diameter_m: Vector) -> Vector:
    return HOUR_S * 0.223 * (1000 * diameter_m) ** 0.577


def replacement_s(diameter_m: Vector) -> Vector:
    return HOUR_S * 0.156 * (1000 * diameter_m) ** 0.719


def _grain_s(network: Network) -> float:
    """Each end of a task takes a solve, so in a city they are gathered. Its time then grows with its size."""
    if len(network.pipes) < _CITY_PIPES:
        return 1.0
    notes.assume(f"In so large a network, the crews' tasks end at multiples of {_GRAIN_S / 60:g} minutes.")
    return _GRAIN_S


def make_crews(
    settings: RecoverySettings, network: Network, customers: Index, feeding: Feeding, flows: bool
) -> Crews:
    """`flows` says whether lost water takes service from anyone, as it does with hydraulics."""
    schedule = settings.crews
    if schedule is None:
        schedule = [(0, max(round(network.pipes["length_m"].sum() / 1000 / _KM_PER_CREW), 1))]
        notes.assume(
            f"There are {schedule[0][1]:,} repair crews, one for each {_KM_PER_CREW:.0f} km. Set `crews`."
        )
    timing = ("start_hours", "hours_per_day", "travel_minutes_per_km", "valve_minutes", "work_factor")
    finding = ("visible_l_s", "hidden_hours", "order")
    if defaults := [
        f"{key} = {getattr(settings, key)!r}" for key in timing + finding if not settings.given(key)
    ]:
        notes.assume(f"Crews work by these defaults of [recovery]: {', '.join(defaults)}.")
    from_h, count = np.array(schedule, dtype=float).T
    return Crews(
        order=get_args(Order).index(settings.order),
        from_s=np.rint(from_h * HOUR_S),
        number=count.astype(np.int64),
        start_s=float(round(settings.start_hours * HOUR_S)),
        shift_s=float(round(settings.hours_per_day * HOUR_S)),
        grain_s=_grain_s(network),
        travel_s_per_m=settings.travel_minutes_per_km * 60 / 1000,
        visible_m3_s=settings.visible_l_s / 1000,
        hidden_s=float(round(settings.hidden_hours * HOUR_S)),
        water_worth=_WATER_WORTH if flows else 0.01 * _WATER_WORTH,
        bore_worth=_BORE_WORTH if flows else 0.0,
        customers=customers,
        outward=feeding.outward,
        feeder=feeding.feeder,
    )


def pipe_ends_m(network: Network, travels: bool) -> Matrix:
    """2 × pipes × 2: where each pipe starts and ends, in metres from the middle of the network."""
    assert network.graph
    xy, length_m = network.nodes[["x", "y"]].to_numpy(dtype=float), network.column("length_m")
    nodes = np.array([network.graph.start, network.graph.end])[:, : len(length_m)]
    if network.lines is None or not np.isfinite(xy[nodes]).any():
        if travels:
            notes.assume("The network has no coordinates, so crews take no time to travel.")
        return np.zeros((*nodes.shape, 2))
    xy = np.where(np.isfinite(xy), xy, np.nanmean(xy, axis=0))
    if network.crs is not None:
        points = 1000 * space_km(*network.lon_lat(*xy.T))
        points -= points.mean(axis=0)
        ends = (points @ np.linalg.svd(points.T @ points)[0][:, :2])[nodes]
    else:  # a drawing, scaled to the lengths of its pipes
        ends = xy[nodes] * length_m.sum() / (np.hypot(*(xy[nodes[1]] - xy[nodes[0]]).T).sum() or np.inf)
    return ends - np.average(ends.mean(axis=0), axis=0, weights=length_m)
