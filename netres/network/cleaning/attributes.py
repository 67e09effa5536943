"""Completing the pipe table: the attribute table, tags, materials and missing sizes."""

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.arrays import Vector
from netres.core.errors import InputError, listing
from netres.io.cells import locate
from netres.io.table_files import column_key
from netres.io.tables import Table, read_table
from netres.io.units import INCH_M
from netres.network import columns, idle, materials
from netres.network.cleaning.tags import fill_from_tags
from netres.network.model import Draft
from netres.network.settings import NetworkSettings

_ABSURD_DIAMETER_M = 8.0
_FALLBACK_DIAMETER_M = 0.3  # used only when no pipe has a diameter and the user gives no default
_LONGEST_PIPE_M = 2e7  # half way round the Earth
_FIRST_COLUMNS = ["length_m", "diameter_m", "material", "year", "depth_m", "start_node", "end_node"]


def complete(draft: Draft, settings: NetworkSettings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The finished pipe table, and every other column as text."""
    pipes = draft.pipes.reindex(columns=list(dict.fromkeys([*_FIRST_COLUMNS, *draft.pipes.columns])))
    pipes["material"] = pipes["material"].astype(object).fillna("")
    other_columns = draft.other_columns.reindex(pipes.index)
    materials_origin = draft.name
    if settings.attributes is not None:
        table = _read_attribute_table(draft, settings)
        pipes, table_columns = _join_attributes(pipes, table, draft, settings)
        other_columns = pd.concat([table_columns, other_columns], axis=1)
        materials_origin = table.name
    if settings.tags:
        pipes, tags_gave_materials = fill_from_tags(pipes, draft, settings)
        if tags_gave_materials:
            materials_origin = f"{draft.name} [TAGS] (set tags = false if they are not materials)"
    pipes = _resolve_materials(pipes, settings, materials_origin)
    _warn_of_absurd_diameters(pipes["diameter_m"])
    pipes = pipes.assign(diameter_m=_filled_diameters(pipes["diameter_m"], settings.default_diameter_m))
    _refuse_absurd_lengths(pipes["length_m"])
    return pipes.rename_axis("pipe"), other_columns.loc[:, ~other_columns.columns.duplicated()]


def _read_attribute_table(draft: Draft, settings: NetworkSettings) -> Table:
    """The table that the `attributes` setting gives, without its rows for pumps and valves."""
    table = read_table(settings.attributes, columns.pipe_vocabulary(settings), "the attribute table")
    table.require_rows()
    found = {column_key(header) for header in draft.other_columns}
    columns.require_pipe_fields(
        table, [field for field, header in settings.columns.items() if column_key(header) not in found]
    )
    ids = table.ids("pipe", unique=False)
    not_pipes = (locate(ids, draft.pipes.index) < 0) & (locate(ids, draft.other_links.index) >= 0)
    if not not_pipes.any():
        return table
    notes.assume(f"{table.name}: {not_pipes.sum():,} rows are pumps or valves, and are not used.")
    return table.rows(~not_pipes)


def _join_attributes(
    pipes: pd.DataFrame, table: Table, draft: Draft, settings: NetworkSettings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The pipes with the table's values in place of their own, and the table's columns as text, by pipe."""
    ids = pipes.index[table.locate("pipe", pipes.index, "pipe")]
    skip = ("diameter",) if draft.hydraulics else ()
    if skip and table.has("diameter"):
        notes.assume(f"Diameters come from the hydraulic model, not from '{table.header('diameter')}'.")
    given = columns.pipe_fields(table, settings.units, skip).set_axis(ids).reindex(pipes.index)
    if given.columns.empty and len(table.frame.columns) > 1 and not skip:
        notes.warn(f"{table.name}: none of its columns is a known field. Name them with `columns`.")
    if len(ids) < len(pipes):
        notes.assume(f"{len(pipes) - len(ids):,} pipes have no row in {table.name}.")
    return _overlay(pipes, given), table.frame.set_axis(ids).reindex(pipes.index)


def _overlay(pipes: pd.DataFrame, given: pd.DataFrame) -> pd.DataFrame:
    """The pipes with every value of `given` that is not blank."""
    merged = pipes.copy()
    for name, values in given.items():
        stated = values.notna() & (values != "")
        merged[name] = values.where(stated, pipes[name]) if name in pipes else values
    return merged


def _resolve_materials(pipes: pd.DataFrame, settings: NetworkSettings, origin: str) -> pd.DataFrame:
    """The pipes with netres's own material names, which take the place of any `joint` column too."""
    names = pipes["material"].to_numpy(dtype=object)
    if "joint" in pipes:
        names = _with_joints(names, pipes["joint"].fillna(""), settings)
    idle.warn_for_materials(settings, names)
    length_m = pipes["length_m"].to_numpy()
    resolved = materials.resolve(names, length_m, settings.materials, settings.default_material, origin)
    return pipes.drop(columns="joint", errors="ignore").assign(material=resolved)


def _with_joints(names: Vector, joints: pd.Series, settings: NetworkSettings) -> Vector:
    """Add the joint to the name where the joint decides the material, and the pair is understood."""

    def with_joint(name: str, joint: str) -> str:
        if not joint or materials.is_stated(name, settings.materials):
            return name
        _, joint_decides = materials.recognise(name)
        material, _ = materials.recognise(f"{name} {joint}")
        return f"{name} {joint}" if joint_decides and material else name

    pairs = list(zip(names, joints, strict=True))
    name_of = {pair: with_joint(*pair) for pair in set(pairs)}
    return np.array([name_of[pair] for pair in pairs], dtype=object)


def _warn_of_absurd_diameters(diameter_m: pd.Series) -> None:
    absurd = diameter_m[diameter_m > _ABSURD_DIAMETER_M]
    if len(absurd):
        sizes = listing(f"{pipe} ({size:.1f} m, {size / INCH_M:.0f} in)" for pipe, size in absurd.items())
        notes.warn(f"{len(absurd)} pipes have absurd diameters: {sizes}. They are used as given; check them.")


def _filled_diameters(diameter_m: pd.Series, default_m: float | None) -> pd.Series:
    """The diameters, with the user's default or else their median in place of those that are unknown."""
    unknown = ~(diameter_m > 0)
    if not unknown.any():
        return diameter_m
    if default_m is not None:
        stand_in_m = default_m
    elif unknown.all():
        stand_in_m = _FALLBACK_DIAMETER_M
    else:
        stand_in_m = float(diameter_m[~unknown].median())
    which = listing(diameter_m.index[unknown])
    message = f"{unknown.sum():,} pipes have no diameter ({which}); {stand_in_m:g} m is used."
    notes.assume(message)
    if default_m is None:
        notes.warn(f"{message} Set `default_diameter_m` to choose another.")
    return diameter_m.where(~unknown, stand_in_m)


def _refuse_absurd_lengths(length_m: pd.Series) -> None:
    if not np.isfinite(length_m.sum()) or length_m.max() > _LONGEST_PIPE_M:
        raise InputError(f"Pipe {length_m.idxmax()} is longer than any on Earth. Check its length and unit.")
