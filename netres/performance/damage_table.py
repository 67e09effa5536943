"""Damage that the user gives as a table."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netres.damage.states import DamageSet, given_damage
from netres.io.tables import read_table
from netres.network.facilities import list_facilities
from netres.network.model import Network

_FIELDS = {name: [name] for name in ("state", "pipe", "leak_area_m2", "broken", "facility")}


def read_damage(source: Any, network: Network) -> tuple[pd.Index, DamageSet]:
    """The states' labels, in order of first appearance, and their damage."""
    is_frame = isinstance(source, pd.DataFrame)
    table = read_table(source if is_frame else Path(source), _FIELDS, "damage")
    written = table.ids("state", unique=False) if table.has("state") else np.zeros(len(table), dtype=int)
    state, labels = pd.factorize(source["state"] if is_frame and "state" in source else written)
    is_facility = table.raw("facility") != "" if table.has("facility") else np.zeros(len(table), dtype=bool)
    pipes = table.rows(~is_facility)
    pipe, broken = pipes.locate("pipe", network.pipes.index, "pipe", unique=False), pipes.flags("broken")
    area = pipes.numbers("leak_area_m2", blanks=True, least=0)
    pipes.refuse(
        np.isnan(area) & ~broken, "leak_area_m2", "a leak has no area", "Give it, or 0 for no damage."
    )

    # Rows for one pipe add up, to no more than its bore.
    rows = pd.DataFrame({"state": state[~is_facility], "pipe": pipe, "area": area, "broken": broken})
    rows = rows.groupby(["state", "pipe"], as_index=False).agg({"area": "sum", "broken": "any"})
    rows = rows[rows["broken"] | (rows["area"] > 0)]
    state_of, pipe, area, broken = (rows[name].to_numpy() for name in rows)
    area = np.minimum(area, np.pi * network.column("diameter_m")[pipe] ** 2 / 4)
    damage = given_damage(len(labels), state_of, pipe, area, broken)
    if is_facility.any():
        facilities = list_facilities(network).index
        facilities = facilities.where(~facilities.duplicated(), "pump " + facilities)
        failed = np.zeros((len(labels), len(facilities)), dtype=bool)
        failed[
            state[is_facility],
            table.rows(is_facility).locate("facility", facilities, "tank or pump", unique=False),
        ] = True
        damage = replace(damage, failed=failed)
    return pd.Index(labels, name="state"), damage
