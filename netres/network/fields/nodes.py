"""The fields of a node table, in SI."""

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.arrays import Mask, Vector
from netres.core.errors import listing
from netres.io.tables import Table
from netres.io.units import FLOW_M3_S, PRESSURE_M
from netres.network.fields.names import PRESSURES, SOURCE_KINDS
from netres.network.fields.sizes import levels
from netres.network.settings import StatedUnits


def no_nodes() -> pd.DataFrame:
    return pd.DataFrame({"kind": [], "demand_m3_s": [], "x": [], "y": []}, index=pd.Index([], dtype=str))


def junctions(ids: Vector) -> pd.DataFrame:
    """Nodes of which nothing is known."""
    return pd.DataFrame({"kind": "junction", "demand_m3_s": np.nan, "x": np.nan, "y": np.nan}, index=ids)


def node_fields(table: Table, units: StatedUnits) -> pd.DataFrame:
    """Every known field of a node table, by node id."""
    nodes = pd.DataFrame(index=pd.Index(table.ids("node")))
    if table.has("kind"):
        nodes["kind"] = [kind.lower() or "junction" for kind in table.text("kind")]
    else:
        nodes["kind"] = "junction"
    for axis in "xy":
        nodes[axis] = table.numbers(axis, blanks=True) if table.has(axis) else np.nan
    nodes["demand_m3_s"] = np.nan
    if table.has("demand"):
        is_source = nodes["kind"].isin(SOURCE_KINDS).to_numpy()
        nodes = nodes.assign(**_demand_fields(table, units.get("demand"), is_source))
    if table.candidates("invert"):
        nodes["invert"] = levels(table, "invert")
    return nodes.assign(**node_extras(table))


def node_extras(table: Table) -> dict[str, Vector]:
    """The node fields that an EPANET file cannot hold."""
    fields = {"fragility": table.text("fragility")} if table.has("fragility") else {}
    for name in filter(table.has, PRESSURES):
        values, factor = table.measures(name, PRESSURE_M, None, blanks=True)
        remedy = f"Name the column with its unit, such as `{name}_m`. The units are {listing(PRESSURE_M)}."
        table.refuse(np.isfinite(values) & (factor is None), name, "the pressure has no clear unit", remedy)
        table.refuse(values < 0, name, "negative", "Correct it, or leave it blank.")
        fields[f"{name}_m"] = values * (factor or 1.0)
    return fields


def _demand_fields(table: Table, unit: str | None, is_source: Mask) -> dict[str, Vector]:
    """`demand_m3_s`, or `demand` if it has no unit; and `supplies`, if its sign marks the nodes that do."""
    fields = {}
    demand, factor = table.measures("demand", FLOW_M3_S, unit, blanks=True)
    if (demand < 0).any():
        supply_sign = _supply_sign(table, demand, is_source)
        fields["supplies"] = supply_sign * demand > 0
        demand = np.maximum(-supply_sign * demand, 0.0)
    if blanks := np.isnan(demand).sum():
        notes.assume(f"{blanks:,} nodes have a blank demand, taken as none.")
    if factor is None:
        fields["demand"] = np.nan_to_num(demand)
    else:
        fields["demand_m3_s"] = np.nan_to_num(demand) * factor
    return fields


def _supply_sign(table: Table, demand: Vector, is_source: Mask) -> float:
    """The sign that marks a supply in a column of both demands and supplies: the one its sources have."""
    signs = np.unique(np.sign(demand[is_source & (np.abs(demand) > 0)]))
    remedy = "Give demands as positive numbers, and name the supplies under `sources`."
    table.refuse((demand < 0) & (len(signs) != 1), "demand", "negative", remedy)
    word = "positive" if signs[0] > 0 else "negative"
    notes.assume(f"{table.name}: a {word} demand marks a supply, as at its sources.")
    return signs[0]
