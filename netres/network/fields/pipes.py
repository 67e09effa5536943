"""The fields of a pipe table, in SI."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from netres.core import problems
from netres.core.arrays import Vector
from netres.io.tables import Table
from netres.network.fields import rows, sizes
from netres.network.settings import StatedUnits

INVERTS = ("start_invert", "end_invert", "upstream_invert", "downstream_invert")
_TEXTS = ("material", "joint", "soil", "zone", "group")
_NUMBERS = ("cost", "repair_cost", "location_factor", "soil_factor", "size_factor", "depth_factor")


def pipe_fields(table: Table, units: StatedUnits, skip: tuple[str, ...] = ()) -> pd.DataFrame:
    """Every known field but ids, ends and length, with one row for each of the table's.

    A column that is at fault is reported, and left out.
    """
    readers: dict[str, Callable[[], Vector]] = {name: partial(table.text, name) for name in _TEXTS}
    readers |= {name: partial(table.numbers, name, blanks=True, least=0) for name in _NUMBERS}
    readers["year"] = partial(table.years, "year")
    readers["diameter_m"] = partial(sizes.diameters_m, table, units.get("diameter"))
    readers["depth_m"] = partial(sizes.depths_m, table, units.get("depth"))
    readers |= {name: partial(sizes.levels, table, name) for name in INVERTS}
    fields = {
        name: values
        for name, read in readers.items()
        if table.candidates(field := name.removesuffix("_m"))
        and field not in skip
        and (values := problems.attempt(read, None)) is not None
    }
    if (forced := rows.force_mains(table)).any():
        fields["force_main"] = forced.astype(float)
    return pd.DataFrame(fields, index=np.arange(len(table)))
