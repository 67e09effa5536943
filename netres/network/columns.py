"""The columns of pipe and node tables: their accepted names, units and checks."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.arrays import Mask, Vector
from netres.core.errors import InputError, listing
from netres.io.tables import Table, Vocabulary, rename, with_units
from netres.io.units import FLOW_M3_S, INCH_M, LENGTH_M, PRESSURE_M
from netres.network.settings import NetworkSettings, StatedUnits

_PIPE_FIELDS: Vocabulary = {
    "pipe": [
        "pipe",
        "pipe_id",
        "pipid",
        "id",
        "link",
        "link_id",
        "facilityid",
        "asset_id",
        "objectid",
        "fid",
        "name",
    ],
    "start_node": ["start_node", "from_node", "from", "start", "node1", "us_node", "upstream_node"],
    "end_node": ["end_node", "to_node", "to", "end", "node2", "ds_node", "downstream_node"],
    "length": with_units(["length", "pipe_length", "pipe_lengt", "len", "shape_length"], LENGTH_M),
    "diameter": with_units(
        ["diameter", "diam", "dia", "pipe_diameter", "pipe_diame", "pipe_size", "size"], LENGTH_M
    ),
    "depth": with_units(["depth", "burial_depth"], LENGTH_M),
    "material": ["mat_type", "material", "pipe_material", "pipe_mater", "mat"],
    "joint": ["joint", "joint_type", "joints"],
    "year": [
        "year",
        "install_year",
        "year_installed",
        "year_laid",
        "installation_date",
        "install_date",
        "installed",
    ],
    "soil": ["soil_corrosivity", "corrosivity", "soil_type", "soil"],
    "zone": ["zone", "pressure_zone", "district"],
    "group": ["group"],
    "cost": ["cost", "replacement_cost"],
    "repair_cost": ["repair_cost"],
    "location_factor": ["location_factor"],
    "soil_factor": ["soil_factor"],
    "size_factor": ["size_factor"],
    "depth_factor": ["depth_factor"],
    "geometry": ["wkt", "geometry"],
}
_PRESSURES = ("minimum_pressure", "required_pressure")
_NODE_FIELDS: Vocabulary = {
    "node": ["node", "node_id", "id", "name"],
    "x": ["x", "lon", "longitude", "easting"],
    "y": ["y", "lat", "latitude", "northing"],
    "kind": ["kind", "purpose", "role", "node_type", "type"],
    "demand": with_units(["demand"], FLOW_M3_S),
    "fragility": ["fragility"],
    **{name: with_units([name], PRESSURE_M) for name in _PRESSURES},
}
SOURCE_KINDS = (
    "source",
    "supply",
    "reservoir",
    "tank",
    "storage tank",
    "well",
    "treatment plant",
    "gate station",
)
_TEXTS = ("material", "joint", "soil", "zone", "group")
_NUMBERS = ("cost", "repair_cost", "location_factor", "soil_factor", "size_factor", "depth_factor")
# A column whose median is outside its range is taken to be in another unit than was stated.
_PLAUSIBLE_MEDIAN_M: dict[Literal["diameter", "depth"], tuple[float, float]] = {
    "diameter": (0.008, 8.0),
    "depth": (0.15, 100.0),
}


def pipe_vocabulary(settings: NetworkSettings) -> Vocabulary:
    columns = {"pipe" if field == "id" else field: name for field, name in settings.columns.items()}
    return rename(_PIPE_FIELDS, columns, "network.columns")


def node_vocabulary(settings: NetworkSettings) -> Vocabulary:
    columns = {"node" if field == "id" else field: name for field, name in settings.node_columns.items()}
    return rename(_NODE_FIELDS, columns, "network.node_columns")


def require_pipe_fields(table: Table, fields: Iterable[str]) -> None:
    """Refuse a table that lacks the column for any of these keys of the `columns` setting."""
    for field in fields:
        table.header("pipe" if field == "id" else field)


def pipe_fields(table: Table, units: StatedUnits, skip: tuple[str, ...] = ()) -> pd.DataFrame:
    """Every known field but ids, ends and length, in SI, with one row for each of the table's."""
    fields = {name: table.text(name) for name in _TEXTS if table.has(name)}
    fields |= {name: table.numbers(name, blanks=True, least=0) for name in _NUMBERS if table.has(name)}
    if table.has("year"):
        fields["year"] = table.years("year")
    for name in _PLAUSIBLE_MEDIAN_M:
        if table.has(name) and name not in skip:
            fields[f"{name}_m"] = _size_m(table, name, units.get(name))
    return pd.DataFrame(fields, index=range(len(table)))


def _size_m(table: Table, name: Literal["diameter", "depth"], unit: str | None) -> Vector:
    values, factor = table.measures(name, LENGTH_M, unit, blanks=True)
    table.refuse(values < 0, name, "negative", "Correct it, or leave it blank.")
    known = values > 0  # databases write 0 for a size that is not known
    if factor is None:
        table.refuse(known, name, f"the {name} has no clear unit", _unit_remedy(name))
    if factor is None or not known.any():
        return np.full(len(values), np.nan)
    low_m, high_m = _PLAUSIBLE_MEDIAN_M[name]
    median_m = np.median(values[known]) * factor
    if not low_m <= median_m <= high_m:
        cause = f"a median {name} of {median_m:g} m looks like another unit"
        table.refuse(known, name, cause, _unit_remedy(name))
    return np.where(known, values * factor, np.nan)


def _unit_remedy(name: str) -> str:
    return f'State it under [network] as units = {{ {name} = "…" }}, with one of {listing(LENGTH_M, 9)}.'


def lengths_m(table: Table, units: StatedUnits) -> Vector:
    """The stated lengths. With no unit they are metres, unless diameters in inches put that in doubt."""
    if not table.has("length"):
        raise InputError(
            f"{table.name}: the pipes have neither lengths nor coordinates. Add a `length_m` column, or name "
            f'yours with columns = {{ length = "…" }}. Its columns are {listing(table.frame.columns, 30)}.'
        )
    values, factor = table.measures("length", LENGTH_M, units.get("length"))
    table.refuse(values <= 0, "length", "zero length, or less", "Correct it, or delete the row.")
    if factor is None:
        in_doubt = np.full(len(table), _diameters_in_inches(table, units))
        table.refuse(in_doubt, "length", "the length has no clear unit", _unit_remedy("length"))
        message = f"{table.name}: column '{table.header('length')}' has no unit and is taken as metres."
        notes.assume(message)
        notes.warn(f"{message} {_unit_remedy('length')}")
    return values * (factor or 1.0)


def _diameters_in_inches(table: Table, units: StatedUnits) -> bool:
    if not table.has("diameter"):
        return False
    _, factor = table.measures("diameter", LENGTH_M, units.get("diameter"), blanks=True)
    return factor == INCH_M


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
    return nodes.assign(**node_extras(table))


def node_extras(table: Table) -> dict[str, Vector]:
    """The node fields that an EPANET file cannot hold."""
    fields = {"fragility": table.text("fragility")} if table.has("fragility") else {}
    for name in filter(table.has, _PRESSURES):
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
