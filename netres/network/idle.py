"""The keys of [network] that have no effect on what is read, and when."""

from collections.abc import Iterable

import pandas as pd

from netres.io.geodata import has_layers
from netres.io.table_files import column_key
from netres.io.tables import Table
from netres.network.columns import pipe_vocabulary
from netres.network.materials import name_key
from netres.network.model import Draft
from netres.network.settings import NetworkSettings

_LAYOUT_FIELDS = ("start_node", "end_node", "length", "geometry")  # never read from the attribute table


def warn_for_draft(settings: NetworkSettings, draft: Draft, all_columns: pd.DataFrame) -> None:
    """`draft` is as its reader gave it. `all_columns` has those of the attribute table too."""
    own_fields, all_fields = (_fields(settings, frame) for frame in (draft.other_columns, all_columns))
    if not has_layers(settings.file):
        settings.warn_idle("the network's file has no named layers", "layer")
    if not draft.pipes.index.isin(draft.tags).any():
        settings.warn_idle("no pipe has a tag", "tags")
    if draft.lines is None or own_fields & {"start_node", "end_node"}:
        settings.warn_idle("the pipes are not joined by the ends of their lines", "snap_m")
    if draft.nodes.empty:
        settings.warn_idle("the pipes have no end nodes", "directed")
    if draft.hydraulics:
        settings.warn_idle("diameters come from the hydraulic model", "columns.diameter")
        all_fields.discard("diameter")
    if all_columns.columns.empty:
        settings.warn_idle("no table of pipes is read", "columns")
    else:
        unread = [field for field in _LAYOUT_FIELDS if field not in own_fields]
        settings.warn_idle("that field is not read from `attributes`", *(f"columns.{f}" for f in unread))
    if draft.hydraulics is None or settings.nodes is None:
        _warn_for_nodes(settings, draft)
        _warn_for_units(settings, draft, own_fields | all_fields.difference(_LAYOUT_FIELDS))


def _fields(settings: NetworkSettings, frame: pd.DataFrame) -> set[str]:
    """The pipe fields that have a column here."""
    headers = {column_key(header) for header in frame.columns}
    return {
        field for field, names in pipe_vocabulary(settings).items() if headers & set(map(column_key, names))
    }


def _is_model(draft: Draft) -> bool:
    """Whether it is from an EPANET or SWMM model, and not from a table, a layer or a graph."""
    return draft.other_columns.columns.empty and draft.lines is None


def _warn_for_nodes(settings: NetworkSettings, draft: Draft) -> None:
    if _is_model(draft):
        settings.warn_idle("the nodes come from the model", "nodes", "node_columns", "node_layer")
    elif settings.nodes is None and not hasattr(settings.file, "is_directed"):  # a graph has its own
        settings.warn_idle("`nodes` is not given", "node_columns", "node_layer")
    elif not has_layers(settings.nodes):
        settings.warn_idle("the nodes are not in a file with named layers", "node_layer")


def _warn_for_units(settings: NetworkSettings, draft: Draft, pipe_fields: set[str]) -> None:
    has_demands = not _is_model(draft) and draft.nodes["demand_m3_s"].notna().any()
    for field in settings.units:
        if not (has_demands if field == "demand" else field in pipe_fields):
            settings.warn_idle(f"no {field} is read from a table", f"units.{field}")


def warn_for_node_table(settings: NetworkSettings, table: Table, of_points: bool = False) -> None:
    if of_points:
        settings.warn_idle("the nodes lie where their points do", "node_columns.x", "node_columns.y")
    for field, header in settings.node_columns.items():
        if field not in ("id", "node") and not table.has(field):  # missing ids are an error
            settings.warn_idle(f"{table.name} has no column '{header}'", f"node_columns.{field}")


def warn_for_materials(settings: NetworkSettings, names: Iterable[str]) -> None:
    """`names` are the pipes' materials as written."""
    written = {name_key(name) for name in set(names) if name}
    unmatched = [f"materials.{name}" for name in settings.materials if name_key(name) not in written]
    settings.warn_idle("no pipe's material is written that way", *unmatched)
