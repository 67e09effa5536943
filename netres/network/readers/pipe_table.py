"""A draft from a table with one row for each pipe, whichever format the table came in."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from netres.core import notes, problems
from netres.core.arrays import Mask, Vector
from netres.core.errors import InputError, listing
from netres.io.tables import Table
from netres.io.units import LENGTH_M
from netres.network import findings
from netres.network.cleaning import geometry, strays
from netres.network.cleaning.leaving_out import without_bare_nodes
from netres.network.fields import names, rows, sizes
from netres.network.fields.nodes import no_nodes
from netres.network.fields.pipes import pipe_fields
from netres.network.model import Draft
from netres.network.readers import named_ends
from netres.network.readers.node_table import read_nodes
from netres.network.readers.sources import PipeSource
from netres.network.settings import NetworkSettings


def draft_from_table(source: PipeSource, settings: NetworkSettings) -> Draft:
    """Ends that no id names are left blank, to be joined by their positions."""
    source, ids, left_out = _rows_in_use(source, settings)
    table = names.without_empty_columns(source.table, settings)
    pipes = pipe_fields(table, settings.units).set_axis(ids)
    given = read_nodes(settings)
    nodes, crs = given.in_crs(source.crs)
    draft = Draft(table.name, pipes, no_nodes(), crs=crs, other_columns=table.frame.set_axis(ids))
    draft = replace(draft, node_table=given.table).noting(left_out)
    if source.lines is not None:
        draft, kept = _with_lines(draft, table, nodes, source.lines)
        table = table.rows(kept)
    elif named_ends.has_named_ends(table) or nodes is not None:
        (start, end), nodes = named_ends.without_lines(table, nodes)
        draft = replace(draft, pipes=pipes.assign(start_node=start, end_node=end), nodes=nodes)
    return _with_lengths(without_bare_nodes(draft) if len(left_out) else draft, table, settings)


def _rows_in_use(source: PipeSource, settings: NetworkSettings) -> tuple[PipeSource, pd.Index, pd.DataFrame]:
    """Those rows, their ids, and findings for the others."""
    reasons = rows.reasons_to_leave_out(source.table, settings)
    kept = reasons == ""
    if not kept.any():
        raise InputError(
            f"{source.table.name}: every row is left out ({listing(pd.unique(reasons))}). Change `where`."
        )
    table = names.with_pipe_ids(source.table.rows(kept))
    numbers = np.arange(1, len(kept) + 1).astype(str).astype(object)
    if table.has("pipe"):
        ids = replace(source.table, vocabulary=table.vocabulary).raw("pipe")
        if problems.attempt(lambda: _require_own_ids(table), False) is False:
            ids = numbers
    else:
        ids = numbers
        notes.assume(f"{table.name} has no id column, so pipes are numbered from 1 in its order.")
    left_out = findings.LEFT_OUT.on(ids, source.lines, ~kept, reasons[~kept])
    return replace(source.rows(kept), table=table), pd.Index(ids[kept]), left_out


def _require_own_ids(table: Table) -> None:
    ids = table.raw("pipe")
    unique = [
        header for header in table.frame.columns if "id" in header.lower() and names.is_unique(table, header)
    ]
    other = f'use another column, as in columns = {{ pipe = "{unique[0]}" }}, or ' if unique else ""
    remedy = f'Give each row its own id, or {other}number the rows with columns = {{ pipe = "" }}.'
    table.refuse(ids == "", "pipe", "the id is blank", remedy)
    table.refuse(pd.Index(ids).duplicated(keep=False), "pipe", "duplicate ids", remedy)


def _with_lines(draft: Draft, table: Table, nodes: pd.DataFrame | None, lines: Vector) -> tuple[Draft, Mask]:
    """The draft with its lines and their named ends, and which of the table's rows are still pipes."""
    with np.errstate(all="ignore"):
        absurd = ~shapely.is_missing(lines) & ~(shapely.length(lines) < geometry.ABSURD_LENGTH)
    table.refuse(absurd, "pipe", "a coordinate is not a usable number", "Redraw the line.")
    lines, redrawn = strays.without_origin(lines, draft.pipes.index)
    lines = np.where(shapely.length(lines) > 0, lines, np.array(None))
    table.refuse(
        shapely.is_missing(lines) & shapely.is_missing(lines).all(), "pipe", "zero length", "Draw the lines."
    )
    if draft.crs is not None:
        geometry.check_coordinates(lines, draft.crs, table.name)
    lines = geometry.merge_parts(geometry.unwrapped(lines, draft.crs))
    (start, end), nodes, far_apart = named_ends.with_lines(table, nodes, lines, draft.crs)
    draft = replace(draft, pipes=draft.pipes.assign(start_node=start, end_node=end), nodes=nodes, lines=lines)
    return _without_undrawn(draft.noting(redrawn, far_apart))


def _without_undrawn(draft: Draft) -> tuple[Draft, Mask]:
    """A pipe with no line is drawn between its named nodes. Failing that, it only keeps them joined."""
    assert draft.lines is not None
    ids, lines, undrawn = draft.pipes.index, draft.lines.copy(), shapely.is_missing(draft.lines)
    if not undrawn.any():
        return draft, ~undrawn
    start, end = (
        draft.nodes.reindex(draft.pipes[end])[["x", "y"]].to_numpy(float) for end in named_ends.ENDS
    )
    straight = undrawn & (np.linalg.norm(start - end, axis=1) > 0)
    lines[straight] = shapely.linestrings(np.stack([start, end], axis=1)[straight])
    if straight.any():
        notes.assume(
            f"{straight.sum():,} pipes with no line ({listing(ids[straight])}) are drawn between their nodes."
        )
    lost, ends = undrawn & ~straight, draft.pipes[list(named_ends.ENDS)]
    joining = lost & (ends != "").all(axis=1).to_numpy()
    if lost.any():
        notes.warn(
            f"{draft.name}: {lost.sum():,} pipes ({listing(ids[lost])}) have an empty line, or one of no "
            f"length, and are left out.{' Their nodes stay joined.' * bool(joining.any())}"
        )
    draft = replace(draft, lines=lines, other_links=ends[joining].assign(kind="connector")).noting(
        findings.REDRAWN.on(ids, lines, straight, "it had no line"),
        findings.LEFT_OUT.at(np.fmin(start, end)[lost], ids[lost], detail="it has no line"),
    )
    return without_bare_nodes(draft.with_pipes(~lost)), ~lost


def _with_lengths(draft: Draft, table: Table, settings: NetworkSettings) -> Draft:
    """Stated lengths come first, unless they have no unit and the pipes have lines of their own."""
    has_own_lines = draft.lines is not None
    can_measure = draft.crs is not None and (has_own_lines or geometry.can_draw(draft))
    is_stated = table.has("length") and (
        "length" in settings.columns
        or not has_own_lines
        or table.unit_factor("length", LENGTH_M, settings.units.get("length")) is not None
    )
    length_m = np.full(len(table), np.nan)
    if is_stated or not can_measure:
        length_m = problems.attempt(
            lambda: sizes.lengths_m(table, settings.units, can_measure), np.ones(len(table))
        )
    elif table.has("length"):
        notes.assume(f"Lengths are measured on the geometry, since '{table.header('length')}' has no unit.")
        table = table.using(length=None)
    draft = geometry.draw(replace(draft, pipes=draft.pipes.assign(length_m=length_m), tables=(table,)))
    if (lacking := np.isnan(length_m)).any():
        length_m = np.where(lacking, _measured_m(table, draft.lines, draft.crs, lacking), length_m)
        if is_stated:
            notes.assume(
                f"{lacking.sum():,} pipes have no length ({listing(draft.pipes.index[lacking])}), and are "
                "measured."
            )
    return replace(draft, pipes=draft.pipes.assign(length_m=length_m))


def _measured_m(table: Table, lines: Vector | None, crs: CRS | None, needed: Mask) -> Vector:
    if lines is None or crs is None:
        raise InputError(
            f"{table.name}: some pipes have no length, and most nodes have no coordinates. Add either."
        )
    geometry.check_coordinates(lines, crs, table.name)
    length_m = geometry.true_length_m(lines, crs)
    table.refuse(needed & ~(length_m > 0), "pipe", "zero length", "Redraw the line, or delete it.")
    return length_m
