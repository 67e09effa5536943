"""SeismoPi's corrosion factor on the repair rate from shaking."""

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.arrays import Vector
from netres.core.errors import InputError, listing

_BEFORE_1920 = {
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
    cast_iron = (pipes["material"] == "CI").to_numpy()
    soil = pipes.get("soil", pd.Series("", pipes.index)).fillna("").str.lower().where(cast_iron, "low")
    if len(unknown := soil[~soil.isin(list(_BEFORE_1920))]):
        raise InputError(
            f"damage.corrosion: pipes {listing(unknown.index)} have the soil {listing(unknown.unique())}. "
            "Give its corrosivity as high, moderate or low."
        )
    worst, year = soil.map(_BEFORE_1920).to_numpy(dtype=float), pipes["year"].to_numpy()
    if lacking := int(np.sum((soil == "").to_numpy() | (np.isnan(year) & (worst > 1)))):
        notes.warn(f"{lacking:,} cast iron pipes lack a `soil` or a `year`, so they get no corrosion factor.")
    oldness = np.nan_to_num(np.clip((1960 - year) / 40, 0, 1))
    return np.where(pipes["material"] == "DI", 1.5, 1 + (worst - 1) * oldness)
