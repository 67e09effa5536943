"""USGS ShakeMap grids, versions 3 and 4."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from netres.core import notes
from netres.core.arrays import Matrix, Vector
from netres.core.errors import InputError, listing
from netres.core.settings import File, Share
from netres.hazard.fields.logic_tree import Moments
from netres.hazard.fields.simulation import Event, SimulatedHazard, simulated_hazard, site_shaking_at
from netres.hazard.kinds.base import Request, simulated_kind
from netres.hazard.maps import Sites
from netres.hazard.plausibility import check_plausible
from netres.hazard.settings import Count, RandomHazard
from netres.io import units
from netres.io.geodata import places
from netres.io.text import child, expecting, read_xml

_UNITS = {"PGV": ("cm/s", units.PGV_CM_S | {"cms": 1.0}), "PGA": ("%g", units.PGA_G | {"pctg": 0.01})}
_LARGEST_SIGMA = 3  # in natural logs


class ShakeMapHazard(RandomHazard):
    file: File
    uncertainty: File | None = None
    between_event_share: Share = 0.0
    maps: Count = 2000


@dataclass(frozen=True)
class Grid:
    path: Path
    event: dict[str, str]
    lon: Vector
    lat: Vector
    fields: dict[str, Matrix]  # latitude × longitude, both ascending
    units: dict[str, str]

    def at(self, name: str, lon: Vector, lat: Vector) -> Vector:
        if name not in self.fields:
            raise InputError(
                f"{self.path}: it has no {name}, only {listing(self.fields, 12)}. "
                "Check that it is the right file."
            )
        east = (lon - self.lon[0]) % 360 + self.lon[0]
        values = RegularGridInterpolator((self.lat, self.lon), self.fields[name], bounds_error=False)(
            (lat, east)
        )
        if (outside := ~(values >= 0) | np.isinf(values)).any():
            raise InputError(
                f"{self.path}: {places(lon, lat, outside)} lie outside the grid (lon {self.lon[0]:g} to "
                f"{self.lon[-1]:g}, lat {self.lat[0]:g} to {self.lat[-1]:g}) or where it has no {name}. "
                "Check the network's `crs` or `centre`, or use a grid that covers it."
            )
        return values

    def intensity(self, name: str, lon: Vector, lat: Vector) -> Vector:
        values, (usual, known) = self.at(name, lon, lat), _UNITS[name]
        if not self.units[name]:
            notes.assume(f"{self.path.name} states no unit for {name}; ShakeMap's usual {usual} is used.")
        values = values * units.factor(self.units[name] or usual, known, str(self.path))
        check_plausible(name, values, self.path, lon, lat)
        return values


def read_grid(path: Path) -> Grid:
    root = read_xml(path)
    with expecting(path, "a ShakeMap grid.xml or uncertainty.xml"):
        columns = sorted(root.iter("grid_field"), key=lambda column: int(column.attrib["index"]))
        names = [column.attrib["name"].upper() for column in columns]
        rows, across = (int(child(root, "grid_specification").attrib[key]) for key in ("nlat", "nlon"))
        data = np.array((child(root, "grid_data").text or "").split(), dtype=float).reshape(
            rows, across, len(names)
        )
        fields = {name: data[::-1, :, place] for place, name in enumerate(names)}
        lon, lat = np.unwrap(fields["LON"][0], period=360), fields["LAT"][:, 0]
        if min(rows, across) < 2 or not ((np.diff(lon) > 0).all() and (np.diff(lat) > 0).all()):
            raise ValueError("the points do not run west to east and north to south")
        stated = {name: column.get("units", "") for name, column in zip(names, columns, strict=True)}
        return Grid(path, child(root, "event").attrib, lon, lat, fields, stated)


def shakemap_event(settings: ShakeMapHazard, lon: Vector, lat: Vector, pga: bool) -> Event:
    grid = read_grid(settings.file)
    measures = ("PGV", "PGA")[: 1 + pga]
    median = np.array([grid.intensity(name, lon, lat) for name in measures])
    if settings.uncertainty is None:
        notes.assume("No `uncertainty` file is given, so the ShakeMap's medians are taken as exact.")
        sigma = np.zeros_like(median)
    else:
        spread = read_grid(settings.uncertainty)
        if spread.event.get("event_id") != grid.event.get("event_id"):
            raise InputError(
                f"{spread.path}: it is for another event than {grid.path}. Download the pair together."
            )
        sigma = np.array([spread.at(f"STD{name}", lon, lat) for name in measures])
        if sigma.max() > _LARGEST_SIGMA:
            raise InputError(
                f"{spread.path}: a sigma of {sigma.max():g} is not in natural logs. Check the file."
            )
        notes.assume(
            f"{settings.between_event_share:.0%} of the ShakeMap's variance is taken as common to all sites."
        )
    share = settings.between_event_share
    moments = Moments(np.log(np.maximum(median, 1e-9)), sigma * np.sqrt(share), sigma * np.sqrt(1 - share))
    with expecting(grid.path, "a magnitude in its <event>"):
        magnitude = float(grid.event["magnitude"])
    return Event(grid.event.get("event_description") or grid.path.stem, magnitude, 1.0, moments=moments)


def simulate(settings: ShakeMapHazard, sites: Sites, request: Request) -> SimulatedHazard:
    event = shakemap_event(settings, sites.lon, sites.lat, request.pga)
    shaking = site_shaking_at(sites.lon, sites.lat, settings, request.pga)
    return simulated_hazard(sites, [event], shaking, request.maps(settings), request.seed, annual=False)


KIND = simulated_kind("shakemap", ShakeMapHazard, simulate)
