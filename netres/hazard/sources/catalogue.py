"""From source files to the ruptures that matter at a set of sites."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from netres.core import limits, notes
from netres.core.arrays import Matrix, Vector
from netres.core.errors import InputError
from netres.hazard.sources.fault_file import read_fault_file
from netres.hazard.sources.geometry import Area, Fault
from netres.hazard.sources.nrml import read_source_model
from netres.hazard.sources.ruptures import Rupture
from netres.io.geodata import middle, space_km

_OUTLINE_POINTS = 200  # about this many of the sites stand for them all in the test of distance


def read_sources(path: Path) -> list[Fault | Area]:
    found = read_source_model(path) if path.suffix.lower() == ".xml" else read_fault_file(path)
    if not any(source.rates.any() for source in found):
        raise InputError(
            f"{path}: it holds no source with a rate above zero. Check that it is the right file."
        )
    return found


def nearby_ruptures(
    sources: list[Fault | Area], lon: Vector, lat: Vector, step_km: float, limit_km: float, where: str
) -> list[Rupture]:
    """Every rupture within `limit_km` of a site. `step_km` is the spacing of floating ruptures."""
    sites = space_km(lon, lat)
    outline = sites[:: max(1, len(sites) // _OUTLINE_POINTS)]
    near: list[Rupture] = []
    nearest, left_out = np.inf, 0
    for rupture in _ruptures(sources, sites, step_km):
        distance = rupture.distances_km(outline)[0].min()
        nearest = min(nearest, distance)
        if distance <= limit_km:
            near.append(rupture)
        else:
            left_out += 1
        limits.enforce(
            len(near) + left_out, limits.RUPTURES, "ruptures", "Raise `float_step_km`, or drop far sources."
        )
    if not near:
        raise InputError(too_far(where, "fault", nearest, limit_km, lon, lat))
    if left_out:
        notes.assume(f"{left_out:,} ruptures further than {limit_km:g} km are left out.")
    if not any(isinstance(source, Area) for source in sources):
        notes.assume("The catalogue has no background seismicity: only earthquakes on its faults count.")
    return near


def too_far(where: str, what: str, distance_km: float, limit_km: float, lon: Vector, lat: Vector) -> str:
    centre_lon, centre_lat = middle(lon, lat)
    return (
        f"{where}: the nearest {what} is {distance_km:,.0f} km from the sites, which lie around lon "
        f"{centre_lon:.3f}, lat {centre_lat:.3f}. That is too far (the limit is {limit_km:g} km). "
        "Check `crs` or `centre`, and that lon and lat are not swapped."
    )


def _ruptures(sources: list[Fault | Area], sites: Matrix, step_km: float) -> Iterator[Rupture]:
    return (rupture for source in sources for rupture in source.ruptures(sites, step_km) if rupture.rate > 0)
