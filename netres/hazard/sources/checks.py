"""Checks that the numbers in a source or rupture file are possible.

The ranges are netres's own. They are wide, to catch a wrong unit or column rather than an unusual source.
In each function, `where` names the file and source for the error message.
"""

import numpy as np

from netres.core.arrays import Matrix, Vector
from netres.core.errors import InputError

MAGNITUDE_RANGE = (2, 10)
RAKE_RANGE = (-180, 180)
DEPTH_RANGE_KM = (-5, 700)
_LEAST_HEIGHT_KM = 0.01


def check_range(values: Vector | float, low: float, high: float, what: str, where: str) -> None:
    """Refuse the first value that is NaN or outside `low` to `high`."""
    for value in np.ravel(values):
        if not low <= value <= high:
            raise InputError(f"{where}: {what} is {value:g}, outside {low:g} to {high:g}. Correct it.")


def check_lon_lat(points: Matrix, where: str) -> Matrix:
    """Return the points if their last axis starts with a longitude and a latitude."""
    lon, lat = points[..., 0], points[..., 1]
    if np.abs(lon).max() <= 90 < np.abs(lat).max() <= 180:
        raise InputError(f"{where}: lon and lat look swapped. Give each point as longitude, then latitude.")
    check_range(lon, -180, 360, "a longitude", where)
    check_range(lat, -90, 90, "a latitude", where)
    return points


def check_depths(dip: Vector | float, top_km: float, bottom_km: float, where: str) -> None:
    """Refuse a plane that is level, or whose bottom is not below its top."""
    shallowest_km, deepest_km = DEPTH_RANGE_KM
    check_range(dip, 1, 90, "the dip", where)
    check_range(top_km, shallowest_km, deepest_km, "the top depth in km", where)
    check_range(bottom_km, top_km + _LEAST_HEIGHT_KM, deepest_km, "the bottom depth in km", where)
