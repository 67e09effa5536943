"""The flat maps on which ruptures are laid out, and the sites as a source sees them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from netres.core.arrays import Matrix, Vector
from netres.hazard.sources.distances import project
from netres.io.geodata import EARTH_KM, lon_lat_of, middle, space_km


@dataclass(frozen=True)
class Frame:
    """An azimuthal equidistant map centred on a source, in km east and north."""

    axes: Matrix  # east, north and up

    @classmethod
    def around(cls, lon: Vector, lat: Vector) -> "Frame":
        centre = np.array(middle(np.ravel(lon), np.ravel(lat)))
        up = space_km(*centre) / EARTH_KM
        lon_radians = np.radians(centre[0])
        east = np.array([-np.sin(lon_radians), np.cos(lon_radians), 0.0])
        return cls(np.array([east, np.cross(up, east), up]))

    def project(self, points_km: Matrix) -> Matrix:
        """East and north of points in space, as `space_km` gives them. The last axis goes from 3 to 2."""
        flat = project(np.ascontiguousarray(points_km).reshape(-1, 3), self.axes)
        return flat.reshape(*points_km.shape[:-1], 2)

    def in_space(self, flat: Matrix) -> Matrix:
        """The inverse of `project`."""
        angle = np.linalg.norm(flat, axis=-1, keepdims=True) / EARTH_KM
        return np.concatenate([flat * np.sinc(angle / np.pi), EARTH_KM * np.cos(angle)], axis=-1) @ self.axes

    def lon_lat(self, flat: Matrix) -> tuple[Vector, Vector]:
        return lon_lat_of(self.in_space(flat))

    def placed(self, points: Matrix) -> Matrix:
        """Points given as lon, lat and perhaps depth, as east, north and the same depth."""
        flat = self.project(space_km(points[..., 0], points[..., 1]))
        return np.concatenate([flat, points[..., 2:]], axis=-1)

    def from_other(self, other: "Frame", points: Matrix) -> Matrix:
        """Points that are east, north and depth in another frame."""
        return np.concatenate([self.project(other.in_space(points[..., :2])), points[..., 2:]], axis=-1)


def from_corners(corners: Matrix) -> tuple[Frame, Matrix]:
    """A frame and quads from corners given as (lon, lat, depth)."""
    frame = Frame.around(corners[..., 0], corners[..., 1])
    return frame, frame.placed(corners)


@dataclass(frozen=True)
class Reach:
    """The sites in one frame. Sources are divided finely near them, and left out far from them."""

    frame: Frame
    sites: Matrix  # east, north

    @classmethod
    def around(cls, lon: Vector, lat: Vector) -> "Reach":
        frame = Frame.around(lon, lat)
        return cls(frame, frame.project(space_km(lon, lat)))

    def seen_in(self, frame: Frame) -> "Reach":
        return Reach(frame, frame.from_other(self.frame, self.sites))

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.sites)

    @cached_property
    def radius_km(self) -> float:
        """From the frame's origin to the furthest site."""
        return float(np.linalg.norm(self.sites, axis=1).max())

    def distance_km(self, points: Matrix) -> Vector:
        """On the map, from each point to the nearest site."""
        return self._tree.query(points[..., :2])[0]
