"""The asset register that the `attributes` setting gives, joined to the pipes by id or by position."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from netres.core import notes, problems
from netres.core.arrays import Index, Mask, Vector
from netres.core.errors import InputError, listing
from netres.io.cells import locate
from netres.io.layers import has_layers
from netres.io.tables import Table
from netres.network import findings
from netres.network.attributes import by_position
from netres.network.cleaning.leaving_out import leave_out
from netres.network.fields import names, rows
from netres.network.fields.pipes import pipe_fields
from netres.network.model import Draft
from netres.network.readers.sources import PipeSource, open_pipes
from netres.network.settings import NetworkSettings

_SAME_PIPE_M = 100.0  # lines with one id that mostly lie further apart than this share it only by chance
_OF_THE_WHOLE_LINE = ("cost", "start_invert", "end_invert", "upstream_invert", "downstream_invert")


def join(draft: Draft, settings: NetworkSettings) -> Draft:
    """The draft with the register's values in place of its own, and the register's columns as text."""
    source = open_pipes(
        settings.attributes, settings, "the attribute table", settings.attribute_layer, "attribute_layer"
    )
    if not has_layers(settings.attributes):
        settings.warn_idle("`attributes` is not a file with named layers", "attribute_layer")
    source = replace(source, table=names.without_empty_columns(source.table, settings))
    reasons = rows.reasons_to_leave_out(source.table, settings)
    table, pipe_of_row = _with_best_ids(source.table, draft)
    if _goes_by_position(source, pipe_of_row, draft, settings):
        return _join_by_position(source, reasons, draft, settings)
    settings.warn_idle("the attributes are joined by id", "match_m")
    return _join_by_id(table, pipe_of_row, reasons, draft, settings)


def _pipes_named(table: Table, header: str, draft: Draft) -> Index:
    return locate(table.using(pipe=header).raw("pipe"), draft.pipes.index)


def _with_best_ids(table: Table, draft: Draft) -> tuple[Table, Index]:
    """The table with the id column that names the most pipes, and each row's pipe or -1."""
    found = {header: _pipes_named(table, header, draft) for header in names.id_candidates(table)}
    if not found:
        return table, np.full(len(table), -1)
    best = max(found, key=lambda header: len(np.unique(found[header][found[header] >= 0])))
    return table.using(pipe=best), found[best]


def _mostly_match(pipe_of_row: Index, draft: Draft) -> bool:
    """A register may hold many more pipes than a skeleton of the network does, or only a few of them."""
    matched = pipe_of_row[pipe_of_row >= 0]
    return 2 * len(matched) >= len(pipe_of_row) or 2 * len(np.unique(matched)) >= len(draft.pipes)


def _goes_by_position(
    source: PipeSource, pipe_of_row: Index, draft: Draft, settings: NetworkSettings
) -> bool:
    if source.lines is None or draft.lines is None:
        if settings.match == "position":
            raise InputError(
                "network.match: to match by position, both the network and `attributes` need coordinates. "
                "Give a layer of lines, or remove this key."
            )
        settings.warn_idle("only ids can join the attributes", "match")
        return False
    if settings.match is not None:
        return settings.match == "position"
    if not _mostly_match(pipe_of_row, draft):
        return True
    with notes.muted():
        plane = by_position.on_one_plane(draft, source)
    if plane is None:
        return False
    named = pipe_of_row >= 0
    gap_m = shapely.distance(plane[0][pipe_of_row[named]], plane[1][named])
    return bool(np.mean(gap_m > _SAME_PIPE_M) > 0.5)


def _join_by_id(
    table: Table, pipe_of_row: Index, reasons: Vector, draft: Draft, settings: NetworkSettings
) -> Draft:
    table.header("pipe")
    in_use = reasons == ""
    _report_unmatched(table.rows(in_use), pipe_of_row[in_use], draft)
    # A main that was replaced may have left its id to the new one.
    used = (pipe_of_row >= 0) & (in_use | ~np.isin(pipe_of_row, pipe_of_row[in_use]))
    used &= in_use | ~pd.Index(pipe_of_row).duplicated()
    table, pipe, reasons = table.rows(used), pipe_of_row[used], reasons[used]
    table.refuse(pd.Index(pipe).duplicated(keep=False), "pipe", "duplicate ids", "Keep one row for each.")
    if lacking := len(draft.pipes) - len(pipe):
        notes.assume(f"{lacking:,} pipes have no row in {table.name}.")
    draft = _overlay(draft, table, pipe, np.arange(len(table)), settings)
    of_pipes = np.full(len(draft.pipes), "", dtype=object)
    of_pipes[pipe] = reasons
    return _without_left_out(draft, of_pipes, table)


def _without_left_out(draft: Draft, of_pipes: Vector, table: Table) -> Draft:
    """`of_pipes` says why each pipe's row is left out, if it is."""
    if not draft.is_model:
        return leave_out(draft, of_pipes)
    if (disused := of_pipes != "").any():
        notes.warn(
            f"{disused.sum():,} pipes ({listing(draft.pipes.index[disused])}) stay in the study, since they "
            f"are part of the model, though their rows in {table.name} are left out. Take them out of the "
            "model, or list them under `retrofit.exclude`."
        )
    return draft


def _report_unmatched(table: Table, pipe_of_row: Index, draft: Draft) -> None:
    ids = table.raw("pipe")
    not_pipes = (pipe_of_row < 0) & (locate(ids, draft.other_links.index) >= 0)
    if not_pipes.any():
        notes.assume(
            f"{table.name}: {not_pipes.sum():,} rows are pumps, valves or the like, and are not used."
        )
    unmatched = (pipe_of_row < 0) & ~not_pipes
    like = f"Its ids look like {listing(draft.pipes.index[:3])}; leading zeros count."
    if not _mostly_match(pipe_of_row[~not_pipes], draft):
        table.refuse(unmatched, "pipe", "the network has no such pipe", f"{like} {_other_way(table, draft)}")
    if unmatched.any():
        notes.warn(
            f"{table.name}: {unmatched.sum():,} of {len(table):,} rows ({listing(ids[unmatched])}) name no "
            f"pipe of the network, and are not used. {like}"
        )


def _other_way(table: Table, draft: Draft) -> str:
    for header in table.frame.columns[~table.frame.columns.duplicated(keep=False)]:
        if names.is_unique(table, header) and _mostly_match(_pipes_named(table, header, draft), draft):
            return f"Those under '{header}' match: give columns = {{ pipe = \"{header}\" }}."
    return "Correct them, or give a layer of lines, which is matched by position."


def _join_by_position(source: PipeSource, reasons: Vector, draft: Draft, settings: NetworkSettings) -> Draft:
    table = source.table.using(pipe=None, length=None, **dict.fromkeys(_OF_THE_WHOLE_LINE))
    match = by_position.match(draft, replace(source, table=table), reasons != "", settings)
    matched, km = match.row >= 0, draft.pipes["length_m"].to_numpy() / 1000
    doubtful = match.doubt != ""

    def amount(which: Mask) -> str:
        return f"{km[which].sum():,.1f} km ({km[which].sum() / km.sum():.1%})"

    message = (
        f"{table.name} is matched to the pipes by position: {amount(matched)} is matched, of which "
        f"{amount(doubtful)} is in doubt, and {amount(~matched)} has no match within {settings.match_m:g} m."
    )
    notes.assume(message)
    if (doubtful | ~matched).any():
        notes.warn(f"{message} The findings say where.")
    used, row = np.unique(match.row[matched], return_inverse=True)
    draft = _overlay(
        draft, table.rows(np.isin(np.arange(len(table)), used)), np.flatnonzero(matched), row, settings
    )
    ids, lines, tables = (
        draft.pipes.index,
        draft.lines,
        (*draft.tables[:-1], table.using(start_node=None, end_node=None)),
    )
    draft = replace(draft, pipes=draft.pipes.assign(match_in_doubt=doubtful), tables=tables).noting(
        findings.NO_MATCH.on(ids, lines, ~matched),
        findings.POOR_MATCH.on(ids, lines, doubtful, match.doubt[doubtful]),
    )
    return _without_left_out(draft, np.where(matched & ~doubtful, reasons[match.row], ""), table)


def _overlay(draft: Draft, table: Table, pipe: Index, row: Index, settings: NetworkSettings) -> Draft:
    """The draft in which each of these pipes has every value of its row that is not blank."""
    table = table.using(start_node=None, end_node=None, length=None)
    if keeps_diameters := bool(draft.hydraulics and table.candidates("diameter")):
        notes.assume(
            f"Diameters come from the hydraulic model, not from '{table.candidates('diameter')[0]}'."
        )
        table = table.using(diameter=None)
    index, pipes = draft.pipes.index, draft.pipes.copy()
    given = pipe_fields(table, settings.units).iloc[row].set_axis(index[pipe]).reindex(index)
    if (
        given.columns.empty
        and len(table.frame.columns) > 1
        and not keeps_diameters
        and not problems.any_found()
    ):
        notes.warn(f"{table.name}: none of its columns gives a known field. Name them with `columns`.")
    for name, values in given.items():
        pipes[name] = values.where(values.notna() & (values != ""), pipes[name]) if name in pipes else values
    others = pd.concat(
        [table.frame.iloc[row].set_axis(index[pipe]).reindex(index), draft.other_columns.reindex(index)],
        axis=1,
    )
    return replace(draft, pipes=pipes, other_columns=others, tables=(*draft.tables, table))
