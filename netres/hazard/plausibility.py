"""Refusing intensities that no earthquake gives, which are usually in another unit."""

from pathlib import Path

from netres.core.arrays import Vector
from netres.core.errors import InputError
from netres.io.geodata import places

_LARGEST = {"PGV": (600.0, "cm/s"), "PGA": (5.0, "g"), "PGD": (5000.0, "cm"), "probability": (1.0, "")}


def check_plausible(name: str, values: Vector, path: Path, lon: Vector, lat: Vector) -> None:
    """`values` are in netres's own units."""
    most, unit = _LARGEST[name]
    if (odd := (values < 0) | (values > most)).any():
        raise InputError(
            f"{path}: at {places(lon, lat, odd)} {name} is {values[odd].min():g} to {values[odd].max():g} "
            f"{unit}, which looks like another unit or a no-data code. Check the stated unit."
        )
