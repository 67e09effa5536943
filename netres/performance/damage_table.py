"""Damage that the user gives as a table."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.arrays import Index, Matrix, Vector
from netres.damage.states import MIDDLE, DamageSet, given_damage
from netres.io.tables import Table, read_table
from netres.network.facilities import list_facilities
from netres.network.model import Network

_FIELDS = {name: [name] for name in ("state", "pipe", "leak_area_m2", "broken", "position", "facility")}


@dataclass(frozen=True)
class Schedule:
    """When damage is mended, in hours after the earthquake. Never is inf."""

    of_entries: Vector
    of_facilities: Matrix  # states × facilities, with no columns if none fails


def read_damage(source: Any, network: Network) -> tuple[pd.Index, DamageSet]:
    """The states' labels, in order of first appearance, and their damage."""
    return _read(source, network, _FIELDS)[:2]


def read_timed_damage(source: Any, network: Network) -> tuple[pd.Index, DamageSet, Schedule | None]:
    """The same, and the schedule if there is a column `repaired_h`."""
    return _read(source, network, _FIELDS | {"repaired_h": ["repaired_h"]})


def _read(
    source: Any, network: Network, fields: dict[str, list[str]]
) -> tuple[pd.Index, DamageSet, Schedule | None]:
    is_frame = isinstance(source, pd.DataFrame)
    table = read_table(source if is_frame else Path(source), fields, "damage")
    written = table.ids("state", unique=False) if table.has("state") else np.zeros(len(table), dtype=int)
    state, labels = pd.factorize(source["state"] if is_frame and "state" in source else written)
    is_facility = table.raw("facility") != "" if table.has("facility") else np.zeros(len(table), dtype=bool)
    timed, hours = "repaired_h" in fields and table.has("repaired_h"), np.zeros(len(table))
    if timed:
        hours = np.nan_to_num(table.numbers("repaired_h", blanks=True), nan=np.inf)
        table.refuse(hours < 0, "repaired_h", "before the earthquake", "Give the hours after it, from 0.")
    of_pipes = ~is_facility
    damage, mended_h = _pipe_damage(
        table.rows(of_pipes), state[of_pipes], len(labels), hours[of_pipes], network
    )
    back_h = np.zeros(damage.failed.shape)
    if is_facility.any():
        facilities = list_facilities(network).index
        facilities = facilities.where(~facilities.duplicated(), "pump " + facilities)
        which = table.rows(is_facility).locate("facility", facilities, "tank or pump", unique=False)
        back_h = np.full((len(labels), len(facilities)), -1.0)
        np.maximum.at(back_h, (state[is_facility], which), hours[is_facility])
        damage = replace(damage, failed=back_h >= 0)
    return (
        pd.Index(labels, name="state"),
        damage,
        Schedule(mended_h, np.maximum(back_h, 0)) if timed else None,
    )


def _pipe_damage(
    table: Table, state: Index, states: int, hours: Vector, network: Network
) -> tuple[DamageSet, Vector]:
    if not len(table):  # a table of facilities alone needs none of the pipes' columns
        return given_damage(states, state, state, hours, np.empty(0, dtype=bool)), hours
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
    place = {"state": state, "pipe": pipe, "position": np.nan_to_num(position, nan=MIDDLE), "hours": hours}
    rows = pd.DataFrame(place | {"area": area, "broken": broken})
    rows = rows.groupby(list(place), as_index=False).agg({"area": "sum", "broken": "any"})
    state, pipe, position, hours, area, broken = (
        v.to_numpy() for _, v in rows[rows["broken"] | (rows["area"] > 0)].items()
    )
    area = np.minimum(area, np.pi * network.column("diameter_m")[pipe] ** 2 / 4)
    return given_damage(states, state, pipe, area, broken, position), hours
