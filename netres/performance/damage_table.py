"""Damage that the user gives as a table."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.arrays import Index
from netres.damage.states import MIDDLE, DamageSet, given_damage
from netres.io.tables import Table, read_table
from netres.network.facilities import list_facilities
from netres.network.model import Network

_FIELDS = {name: [name] for name in ("state", "pipe", "leak_area_m2", "broken", "position", "facility")}


def read_damage(source: Any, network: Network) -> tuple[pd.Index, DamageSet]:
    """The states' labels, in order of first appearance, and their damage."""
    is_frame = isinstance(source, pd.DataFrame)
    table = read_table(source if is_frame else Path(source), _FIELDS, "damage")
    written = table.ids("state", unique=False) if table.has("state") else np.zeros(len(table), dtype=int)
    state, labels = pd.factorize(source["state"] if is_frame and "state" in source else written)
    is_facility = table.raw("facility") != "" if table.has("facility") else np.zeros(len(table), dtype=bool)
    damage = _pipe_damage(table.rows(~is_facility), state[~is_facility], len(labels), network)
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


def _pipe_damage(table: Table, state: Index, states: int, network: Network) -> DamageSet:
    pipe, broken = table.locate("pipe", network.pipes.index, "pipe", unique=False), table.flags("broken")
    area = table.numbers("leak_area_m2", blanks=True, least=0)
    table.refuse(
        np.isnan(area) & ~broken, "leak_area_m2", "a leak has no area", "Give it, or 0 for no damage."
    )
    position = (
        table.numbers("position", blanks=True) if table.has("position") else np.full(len(table), MIDDLE)
    )
    remedy = "Give the share of the way along the pipe, from 0 at its start node to 1 at its end node."
    table.refuse((position < 0) | (position > 1), "position", "outside 0 to 1", remedy)
    if blanks := np.sum(np.isnan(position) & (broken | (area > 0))):
        notes.assume(f"{blanks:,} rows of damage have no position, and are at the middle of their pipes.")

    # Rows for one place add up, to no more than the pipe's bore.
    place = {"state": state, "pipe": pipe, "position": np.nan_to_num(position, nan=MIDDLE)}
    rows = pd.DataFrame(place | {"area": area, "broken": broken})
    rows = rows.groupby(list(place), as_index=False).agg({"area": "sum", "broken": "any"})
    state, pipe, position, area, broken = (
        v.to_numpy() for _, v in rows[rows["broken"] | (rows["area"] > 0)].items()
    )
    area = np.minimum(area, np.pi * network.column("diameter_m")[pipe] ** 2 / 4)
    return given_damage(states, state, pipe, area, broken, position)
