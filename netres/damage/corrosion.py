"""The corrosion factor on the repair rate from shaking, from Mazumder et al.'s SeismoPi poster."""

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.arrays import Vector
from netres.core.errors import InputError, listing

_DUCTILE_IRON_FACTOR = 1.5
_OLD_YEAR, _NEW_YEAR = 1920, 1960
# The factor of cast iron laid by _OLD_YEAR, for each way to write the soil's corrosivity.
_OLD_CAST_IRON_FACTOR = {
    "h": 3.0,
    "high": 3.0,
    "m": 2.0,
    "moderate": 2.0,
    "medium": 2.0,
    "l": 1.0,
    "low": 1.0,
    "": 1.0,
}


def corrosion_factor(pipes: pd.DataFrame) -> Vector:
    """1.5 for ductile iron. For cast iron it falls from the soil's own factor in 1920 to 1 in 1960."""
    soil = _soil_around_cast_iron(pipes)
    if_old = soil.map(_OLD_CAST_IRON_FACTOR).to_numpy(dtype=float)
    year = pipes["year"].to_numpy()
    lacking = (soil == "").to_numpy() | (np.isnan(year) & (if_old > 1))
    if lacking.any():
        notes.warn(
            f"{lacking.sum():,} cast iron pipes lack a `soil` or a `year`, so they get no corrosion factor."
        )
    oldness = np.nan_to_num(np.clip((_NEW_YEAR - year) / (_NEW_YEAR - _OLD_YEAR), 0, 1))
    return np.where(pipes["material"] == "DI", _DUCTILE_IRON_FACTOR, 1 + (if_old - 1) * oldness)


def _soil_around_cast_iron(pipes: pd.DataFrame) -> pd.Series:
    """Each pipe's corrosivity, or "" if it is not given. Soil matters to no other material: theirs is low."""
    cast_iron = (pipes["material"] == "CI").to_numpy()
    written = pipes.get("soil", pd.Series("", pipes.index)).fillna("")
    soil = written.str.lower().where(cast_iron, "low")
    unknown = soil[~soil.isin(list(_OLD_CAST_IRON_FACTOR))]
    if len(unknown):
        raise InputError(
            f"damage.corrosion: pipes {listing(unknown.index)} have the soil {listing(unknown.unique())}. "
            "Give its corrosivity as high, moderate or low."
        )
    return soil
