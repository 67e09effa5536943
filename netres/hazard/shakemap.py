"""USGS ShakeMap grids, versions 3 and 4."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from netres.core import notes
from netres.core.arrays import Matrix, Vector
from netres.core.errors import InputError, listing
from netres.hazard.settings import ShakeMapHazard
from netres.hazard.shaking import Moments
from netres.hazard.simulation import Event
from netres.io import units
from netres.io.geodata import places
from netres.io.text import child, expecting, read_xml

_UNITS = {"PGV": ("cm/s", units.PGV_CM_S | {"cms": 1.0}), "PGA": ("%g", units.PGA_G | {"pctg": 0.01})}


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


def check_plausible(name: str, values: Vector, path: Path, lon: Vector, lat: Vector) -> None:
    """Refuse values, in our own units, that no earthquake gives."""
    most, unit = {"PGV": (600.0, "cm/s"), "PGA": (5.0, "g"), "PGD": (5000.0, "cm"), "probability": (1.0, "")}[
        name
    ]
    if (odd := (values < 0) | (values > most)).any():
        raise InputError(
            f"{path}: at {places(lon, lat, odd)} {name} is {values[odd].min():g} to "
            f"{values[odd].max():g} {unit}, "
            "which looks like another unit or a no-data code. Check the stated unit."
        )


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
        if sigma.max() > 3:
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
