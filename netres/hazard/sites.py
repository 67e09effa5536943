"""Cutting pipes into segments, and gathering the segments into sites."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from netres.core import limits
from netres.core.arrays import Index, Vector, spans
from netres.hazard.maps import Sites
from netres.io.geodata import WGS84, local_crs, middle, transform
from netres.network.model import Network


@dataclass(frozen=True)
class Segments:
    pipe: Index
    length_km: Vector
    lon: Vector  # of the midpoint
    lat: Vector

    def gathered(self, site: Index) -> Sites:
        """Sites numbered by `site`, each at the centre of its pipe length."""
        km = np.bincount(site, self.length_km)
        east = (self.lon - self.lon[0] + 180) % 360 - 180
        lon = (np.bincount(site, self.length_km * east) / km + self.lon[0] + 180) % 360 - 180
        lat = np.bincount(site, self.length_km * self.lat) / km
        return Sites(lon, lat, csr_array((self.length_km, (self.pipe, site))))

    def cells(self, grid_m: float) -> Index:
        """A number for each segment's square of the grid."""
        x, y = transform(self.lon, self.lat, WGS84, local_crs(*middle(self.lon, self.lat)))
        cell = numbered(np.floor(x / grid_m), np.floor(y / grid_m))
        limits.enforce(cell.max() + 1, limits.SITES, "hazard sites", "Raise `grid_m`.")
        return cell


def numbered(*columns: Vector) -> Index:
    """A number from 0 for each distinct row."""
    return np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel()


def cut(network: Network, longest_m: float) -> Segments:
    """Equal segments of each pipe, none longer than `longest_m`."""
    length_m = network.column("length_m")
    pieces = np.ceil(length_m / longest_m).astype(np.int64)
    limits.enforce(pieces.sum(), limits.SEGMENTS, "pipe segments", "Raise `grid_m`, or use a coarser raster.")
    pipe = np.repeat(np.arange(len(pieces)), pieces)
    lon, lat = network.along(pipe, (spans(np.zeros_like(pieces), pieces) + 0.5) / pieces[pipe])
    return Segments(pipe, (length_m / pieces / 1000)[pipe], lon, lat)


def spread_out(points_km: Vector, count: int) -> Index:
    """Points that cover the set evenly: the nearest to each centre of a k-means clustering."""
    from scipy.cluster.vq import vq

    count = min(count, len(points_km))
    chosen = [0]
    distance = np.full(len(points_km), np.inf)
    while len(chosen) < count:
        distance = np.minimum(distance, np.linalg.norm(points_km - points_km[chosen[-1]], axis=1))
        chosen.append(int(distance.argmax()))
    points = points_km - points_km.mean(axis=0)
    centres = points[chosen]
    for _ in range(10):
        cluster = vq(points, centres)[0]
        centres = np.array([points[cluster == k].mean(axis=0) for k in np.unique(cluster)])
    return np.unique(vq(centres, points)[0])
