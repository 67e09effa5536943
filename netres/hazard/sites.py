"""Cutting pipes into segments, and gathering the segments into sites."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from netres.core import limits
from netres.core.arrays import Index, Matrix, Vector, offsets, spans
from netres.hazard.maps import Sites, Stretches
from netres.io.geodata import WGS84, local_crs, middle, transform
from netres.network.model import Network

ZONE_SEGMENT_M = 50.0  # liquefaction zones are far finer than ground motion
_K_MEANS_ROUNDS = 10


@dataclass(frozen=True)
class Soil:
    """What lies under each site. The depths are those at which shear waves reach 1 and 2.5 km/s."""

    vs30: Vector
    z1_m: Vector | None = None
    z2p5_km: Vector | None = None

    def take(self, sites: Index) -> "Soil":
        return Soil(self.vs30[sites], *(None if z is None else z[sites] for z in (self.z1_m, self.z2p5_km)))


@dataclass(frozen=True)
class Segments:
    """Pieces of pipe, each short enough for the hazard along it to count as uniform."""

    pipe: Index
    length_km: Vector
    lon: Vector  # of the midpoint
    lat: Vector

    def gathered(self, site: Index) -> Sites:
        """Sites numbered by `site`, each at the centre of its pipe length."""
        km = np.bincount(site, self.length_km)
        # Longitudes are averaged as offsets from the first, so that a network may cross the date line.
        east = _wrapped(self.lon - self.lon[0])
        lon = _wrapped(np.bincount(site, self.length_km * east) / km + self.lon[0])
        lat = np.bincount(site, self.length_km * self.lat) / km
        return Sites(lon, lat, csr_array((self.length_km, (self.pipe, site))), self._stretches(site))

    def _stretches(self, site: Index) -> Stretches:
        first = np.flatnonzero((np.diff(self.pipe, prepend=-1) != 0) | (np.diff(site, prepend=-1) != 0))
        pipe = self.pipe[first]
        share = np.add.reduceat(self.length_km, first) / np.bincount(self.pipe, self.length_km)[pipe]
        return Stretches(offsets(np.bincount(pipe)), site[first], share)

    def cells(self, grid_m: float) -> Index:
        """A number for each segment's square of the grid."""
        x, y = transform(self.lon, self.lat, WGS84, local_crs(*middle(self.lon, self.lat)))
        cell = numbered(np.floor(x / grid_m), np.floor(y / grid_m))
        limits.enforce(cell.max() + 1, limits.SITES, "hazard sites", "Raise `grid_m`.")
        return cell


def _wrapped(degrees: Vector) -> Vector:
    """The same angles, from −180 to 180."""
    return (degrees + 180) % 360 - 180


def numbered(*columns: Vector) -> Index:
    """A number from 0 for each distinct row."""
    return np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel()


def cut(network: Network, longest_m: float) -> Segments:
    """Equal segments of each pipe, none longer than `longest_m`."""
    length_m = network.column("length_m")
    pieces = np.ceil(length_m / longest_m).astype(np.int64)
    limits.enforce(pieces.sum(), limits.SEGMENTS, "pipe segments", "Raise `grid_m`, or use a coarser raster.")
    pipe = np.repeat(np.arange(len(pieces)), pieces)
    place_in_pipe = spans(np.zeros_like(pieces), pieces)
    lon, lat = network.along(pipe, (place_in_pipe + 0.5) / pieces[pipe])
    return Segments(pipe, (length_m / pieces / 1000)[pipe], lon, lat)


def spread_out(points_km: Matrix, count: int) -> Index:
    """Up to `count` points that cover the set evenly: the nearest to each centre of a k-means clustering."""
    from scipy.cluster.vq import vq

    points = points_km - points_km.mean(axis=0)
    centres = points[_farthest_first(points_km, min(count, len(points_km)))]
    for _ in range(_K_MEANS_ROUNDS):
        cluster = vq(points, centres)[0]
        centres = np.array([points[cluster == k].mean(axis=0) for k in np.unique(cluster)])
    return np.unique(vq(centres, points)[0])


def _farthest_first(points: Matrix, count: int) -> list[int]:
    """The first point, and then each time the one farthest from all that are chosen."""
    chosen = [0]
    distance = np.full(len(points), np.inf)
    while len(chosen) < count:
        distance = np.minimum(distance, np.linalg.norm(points - points[chosen[-1]], axis=1))
        chosen.append(int(distance.argmax()))
    return chosen
