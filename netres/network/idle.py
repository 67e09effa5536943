"""The keys of [network] that have no effect on what is read, and when."""

from collections.abc import Iterable

from netres.io.layers import has_layers
from netres.io.tables import Table
from netres.network.materials import name_key
from netres.network.model import Draft
from netres.network.settings import NetworkSettings

_LAYOUT_FIELDS = ("start_node", "end_node", "length", "geometry")  # never read from the attribute table


def warn_for_draft(settings: NetworkSettings, draft: Draft) -> None:
    """`draft` has its attributes, and is joined."""
    fields = {field for table in draft.tables for field in table.vocabulary if table.candidates(field)}
    if not has_layers(settings.file):
        settings.warn_idle("the network's file has no named layers", "layer")
    if settings.attributes is None:
        settings.warn_idle("`attributes` is not given", "attribute_layer", "match", "match_m")
    if not draft.pipes.index.isin(draft.tags).any():
        settings.warn_idle("no pipe has a tag", "tags")
    if not draft.snapped and not settings.split_tees:
        settings.warn_idle("the pipes are not joined by the ends of their lines", "snap_m")
    if draft.nodes.empty:
        settings.warn_idle("the pipes have no end nodes", "directed")
    if draft.hydraulics and "diameter" not in fields:
        settings.warn_idle("diameters come from the hydraulic model", "columns.diameter")
    if not draft.tables:
        settings.warn_idle("no table of pipes is read", "columns")
    unread = [field for field in _LAYOUT_FIELDS if field not in fields and settings.columns.get(field)]
    settings.warn_idle("that field is not read from `attributes`", *(f"columns.{f}" for f in unread))
    if draft.hydraulics is None or settings.nodes is None:
        _warn_for_nodes(settings, draft)
    has_demands = settings.customers or (not draft.is_model and draft.nodes["demand_m3_s"].notna().any())
    for field in settings.units:
        if not (has_demands if field == "demand" else field in fields):
            settings.warn_idle(f"no {field} is read from a table", f"units.{field}")


def _warn_for_nodes(settings: NetworkSettings, draft: Draft) -> None:
    if draft.is_model:
        settings.warn_idle("the nodes come from the model", "nodes", "node_columns", "node_layer")
    elif settings.nodes is None and not hasattr(settings.file, "is_directed"):  # a graph has its own
        settings.warn_idle("`nodes` is not given", "node_columns", "node_layer")
    elif not has_layers(settings.nodes):
        settings.warn_idle("the nodes are not in a file with named layers", "node_layer")


def warn_for_node_table(settings: NetworkSettings, table: Table, of_points: bool = False) -> None:
    if of_points:
        settings.warn_idle("the nodes lie where their points do", "node_columns.x", "node_columns.y")
    for field, header in settings.node_columns.items():
        if header and field not in ("id", "node") and not table.has(field):  # missing ids are an error
            settings.warn_idle(f"{table.name} has no column '{header}'", f"node_columns.{field}")


def warn_for_materials(settings: NetworkSettings, names: Iterable[str]) -> None:
    """`names` are the pipes' materials as written."""
    written = {name_key(name) for name in set(names) if name}
    unmatched = [f"materials.{name}" for name in settings.materials if name_key(name) not in written]
    settings.warn_idle("no pipe's material is written that way", *unmatched)
