"""The names that columns go by, and which column feeds each field."""

import re
from collections.abc import Iterable

from netres.core import notes, problems
from netres.core.errors import InputError, listing, suggest
from netres.io.table_files import column_key
from netres.io.tables import Table, Vocabulary, rename, with_units
from netres.io.units import FLOW_M3_S, LENGTH_M, PRESSURE_M
from netres.network.fields import lookalikes
from netres.network.settings import NetworkSettings


def _inverts(*ends: str) -> list[str]:
    words = ("invert", "inv", "invert_elevation", "invert_elev", "invert_level", "il")
    return [name for word in words for end in ends for name in (f"{end}_{word}", f"{word}_{end}")]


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
    "status": [],  # found by its values, in rows.py
    "start_invert": _inverts("start", "from", "begin"),
    "end_invert": _inverts("end", "to"),
    "upstream_invert": [*_inverts("upstream", "us", "up"), "upstreamin", "upelev"],
    "downstream_invert": [*_inverts("downstream", "ds", "down", "dn"), "downstream", "downelev"],
    "geometry": ["wkt", "geometry"],
}
PRESSURES = ("minimum_pressure", "required_pressure")
_NODE_FIELDS: Vocabulary = {
    "node": ["node", "node_id", "id", "name"],
    "x": ["x", "lon", "longitude", "easting"],
    "y": ["y", "lat", "latitude", "northing"],
    "kind": ["kind", "purpose", "role", "node_type", "type"],
    "demand": with_units(["demand"], FLOW_M3_S),
    "fragility": ["fragility"],
    "invert": ["invert", "invert_elevation", "invert_elev", "invert_level", "inv_elev"],
    **{name: with_units([name], PRESSURE_M) for name in PRESSURES},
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
_ID_FIELDS = ("pipe", "node")


def pipe_vocabulary(settings: NetworkSettings) -> Vocabulary:
    return rename(_PIPE_FIELDS, stated_columns(settings), "network.columns")


def stated_columns(settings: NetworkSettings) -> dict[str, str]:
    return {"pipe" if field == "id" else field: name for field, name in settings.columns.items()}


def node_vocabulary(settings: NetworkSettings) -> Vocabulary:
    columns = {"node" if field == "id" else field: name for field, name in settings.node_columns.items()}
    return rename(_NODE_FIELDS, columns, "network.node_columns")


def id_candidates(table: Table) -> list[str]:
    """The column that the user names for the pipes' ids or, if this table lacks it, the usual ones."""
    if table.candidates("pipe") or not table.vocabulary["pipe"]:
        return table.candidates("pipe")
    return Table(table.name, table.frame, _PIPE_FIELDS).candidates("pipe")


def is_unique(table: Table, header: str) -> bool:
    column = table.frame.iloc[:, list(table.frame.columns).index(header)]
    return bool(column.is_unique and (column != "").all())


def with_pipe_ids(table: Table) -> Table:
    """The table, with the first of its id columns that tells every row apart."""
    options = id_candidates(table)
    chosen = next((header for header in options if is_unique(table, header)), options[0] if options else None)
    if options and chosen != options[0]:
        notes.assume(f"{table.name}: '{options[0]}' has blanks or repeats, so the pipes' ids are '{chosen}'.")
    return table.using(pipe=chosen)


def without_empty_columns(table: Table, settings: NetworkSettings) -> Table:
    """The table, with a column that holds something for each field that has one.

    A column of years is also known by a name that only says that they are years of laying.
    """
    chosen: dict[str, str | None] = {}
    stated = stated_columns(settings)
    for field in table.vocabulary.keys() - {*stated, *_ID_FIELDS}:
        options = table.candidates(field)
        filled = next((header for header in options if not _is_empty(table, header, field)), None)
        if options and filled != options[0]:
            chosen[field] = filled
    table = table.using(**chosen)
    if (
        "year" not in stated
        and not table.candidates("year")
        and (found := lookalikes.year(table, plainly=True))
    ):
        notes.assume(f"{table.name}: '{found.header}' is taken as the year in which each pipe was laid.")
        return table.using(year=found.header)
    return table


def _is_empty(table: Table, header: str, field: str) -> bool:
    nothing = r"|0+([.,]0*)?" if field in ("length", "diameter", "depth", "year") else ""
    return all(re.fullmatch(nothing, cell) for cell in table.written(header).unique())


def require_stated(tables: Iterable[Table], settings: NetworkSettings) -> None:
    """Report each column that `columns` or `where` names and that no table has."""
    tables = list(tables)
    headers = [header for table in tables for header in table.frame.columns]
    wanted = {f"columns.{field}": name for field, name in settings.columns.items() if name and tables}
    for key, name in (wanted | {f"where.{name}": name for name in settings.where}).items():
        if not tables:
            raise InputError(f"network.{key}: a model has no columns. Give `attributes`, or remove `where`.")
        if column_key(name) not in map(column_key, headers):
            where = listing(table.name for table in tables)
            problems.report(
                f"network.{key}: there is no column '{name}' in {where}. {suggest(name, headers)}"
            )
