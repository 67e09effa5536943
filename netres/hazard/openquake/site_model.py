"""What a job says of the ground, apart from Vs30."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from netres.core import notes
from netres.core.arrays import Arrays, Matrix, Vector
from netres.hazard.openquake.library import module
from netres.io.geodata import space_km

_DEPTHS = {"z1pt0": "reference_depth_to_1pt0km_per_sec", "z2pt5": "reference_depth_to_2pt5km_per_sec"}
_NOT_OF_THE_GROUND = ("sids", "depth", "vs30", "custom_site_id", "lon", "lat")
_SPARE_SITES = 8  # kept around each of the study's, for places between them
_FAR_KM = 30.0


@dataclass(frozen=True)
class SiteModel:
    """Parameters by hazardlib's names.

    One that the points have comes before one that is the same everywhere.
    """

    everywhere: tuple[tuple[str, Any], ...] = ()
    points_km: Matrix | None = None
    at_points: Arrays = field(default_factory=dict, hash=False)

    def has(self, name: str) -> bool:
        return name in self.at_points or name in dict(self.everywhere)

    def values(self, names: list[str], sites_km: Matrix) -> dict[str, Any]:
        """Those of the nearest point."""
        found = {name: value for name, value in self.everywhere if name in names}
        if own := set(names) & set(self.at_points):
            nearest = KDTree(self.points_km).query(sites_km)[1]
            found |= {name: self.at_points[name][nearest] for name in own}
        return found

    def described(self, name: str) -> str:
        return (
            f"{name} from the job's sites"
            if name in self.at_points
            else f"{name} = {dict(self.everywhere)[name]}"
        )


def read_site_model(given: dict[str, Any], lon: Vector, lat: Vector, path: Path) -> SiteModel:
    """`given` has the job's keys as they are written."""
    everywhere: dict[str, Any] = {
        name: float(given[key]) for name, key in _DEPTHS.items() if float(given.get(key, -1)) >= 0
    }
    everywhere["vs30measured"] = (
        given.get("reference_vs30_type", "measured") == "measured"
    )  # OpenQuake's default
    if "reference_backarc" in given:
        everywhere["backarc"] = int(given["reference_backarc"].lower() in ("true", "1"))
    if "site_model" not in given["inputs"]:
        return SiteModel(tuple(everywhere.items()))
    readinput = module("commonlib.readinput")
    table = readinput.get_site_model(readinput.get_oqparam(given | {"calculation_mode": "preclassical"}))
    points_km = space_km(table["lon"].astype(float), table["lat"].astype(float))
    apart_km, nearest = KDTree(points_km).query(
        space_km(lon, lat), k=np.arange(min(_SPARE_SITES, len(table))) + 1
    )
    kept = np.unique(nearest)
    at_points = {
        name: np.array(table[name][kept])
        for name in table.dtype.names
        if name not in _NOT_OF_THE_GROUND and not (name in _DEPTHS and not (table[name][kept] >= 0).all())
    }
    if at_points and (furthest_km := apart_km[:, 0].max()) > _FAR_KM:
        notes.warn(
            f"{', '.join(at_points)} come from the nearest of {path.name}'s own sites, which is up to "
            f"{furthest_km:,.0f} km away. Add a site at the network to the job's site model."
        )
    return SiteModel(tuple(everywhere.items()), points_km[kept], at_points)
