"""Completing the pipe table: the attribute table, tags, materials and missing sizes."""

import re

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.errors import InputError, listing
from netres.io.cells import PLACEHOLDERS, locate
from netres.io.tables import read_table
from netres.network import fields, materials
from netres.network.model import Draft
from netres.network.settings import NetworkSettings

_ABSURD_DIAMETER_M = 8.0
_FIRST_COLUMNS = ["length_m", "diameter_m", "material", "year", "depth_m", "start_node", "end_node"]


def complete(draft: Draft, settings: NetworkSettings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The finished pipe table, and every other column as text."""
    pipes = draft.pipes.reindex(columns=list(dict.fromkeys([*_FIRST_COLUMNS, *draft.pipes.columns])))
    pipes["material"] = pipes["material"].astype(object).fillna("")
    other = draft.other_columns.reindex(pipes.index)
    where = draft.name
    if settings.attributes is not None:
        joined, where = _join(pipes, draft, settings)
        other = pd.concat([joined, other], axis=1)
    if settings.tags and _apply_tags(pipes, draft, settings):
        where = f"{draft.name} [TAGS] (set tags = false if they are not materials)"
    names = pipes["material"].to_numpy(dtype=object)
    if "joint" in pipes:
        names = _with_joints(names, pipes.pop("joint").fillna(""), settings)
    length_m = pipes["length_m"].to_numpy()
    pipes["material"] = materials.resolve(
        names, length_m, settings.materials, settings.default_material, where
    )
    _settle_diameters(pipes, settings)
    return pipes.rename_axis("pipe"), other.loc[:, ~other.columns.duplicated()]


def _join(pipes: pd.DataFrame, draft: Draft, settings: NetworkSettings) -> tuple[pd.DataFrame, str]:
    table = read_table(settings.attributes, fields.pipe_vocabulary(settings), "the attribute table")
    table.require_rows()
    for field, name in settings.columns.items():
        if name not in draft.other_columns:
            table.header("pipe" if field == "id" else field)
    ids = table.ids("pipe", unique=False)
    not_pipes = (locate(ids, pipes.index) < 0) & (locate(ids, draft.other_links.index) >= 0)
    if not_pipes.any():
        notes.assume(f"{table.name}: {not_pipes.sum():,} rows are pumps or valves, and are not used.")
        table = table.rows(~not_pipes)
    index = pipes.index[table.locate("pipe", pipes.index, "pipe")]
    skip = ("diameter",) if draft.hydraulics else ()
    if skip and table.has("diameter"):
        notes.assume(f"Diameters come from the hydraulic model, not from '{table.header('diameter')}'.")
    given = fields.pipe_fields(table, settings.units, skip).set_axis(index).reindex(pipes.index)
    if given.columns.empty and len(table.frame.columns) > 1 and not skip:
        notes.warn(f"{table.name}: none of its columns is a known field. Name them with `columns`.")
    for name, values in given.items():
        stated = values.notna() & (values != "")
        pipes[name] = values.where(stated, pipes[name]) if name in pipes else values
    if len(index) < len(pipes):
        notes.assume(f"{len(pipes) - len(index):,} pipes have no row in {table.name}.")
    return table.frame.set_axis(index).reindex(pipes.index), table.name


def _apply_tags(pipes: pd.DataFrame, draft: Draft, settings: NetworkSettings) -> bool:
    """Fill blanks from tags such as 'CI', '1925' or 'CI_1925'. Says whether any material came from one."""
    tags = pd.Series(draft.tags, dtype=object).reindex(pipes.index).fillna("")
    year = r"(?<!\d)((?:1[6-9]|20)\d\d)(?!\d)"
    names = tags.map(lambda tag: re.sub(year, "", tag).strip(" _-:,/|"))
    names = names.where(~names.str.lower().isin(PLACEHOLDERS), "")
    wanted = (pipes["material"] == "") & (names != "")
    known = [name for name in names.unique() if materials.recognise(name)[0] or name in settings.materials]
    if wanted.any() and not known and settings.default_material is not None:
        notes.warn(
            f"{draft.name}: its tags ({listing(names[wanted].unique())}) are not materials, and are not used."
        )
        return False
    pipes["material"] = names.where(wanted, pipes["material"])
    years = tags.map(lambda tag: float(found[1]) if (found := re.search(year, tag)) else np.nan)
    pipes["year"] = pipes["year"].fillna(years.astype(float))
    return bool(wanted.any())


def _with_joints(names: np.ndarray, joints: pd.Series, settings: NetworkSettings) -> np.ndarray:
    """Add the joint to the name where the joint decides the material, and the pair is understood."""

    def joined(name: str, joint: str) -> str:
        decides = joint and name not in settings.materials and materials.recognise(name)[1]
        return f"{name} {joint}" if decides and materials.recognise(f"{name} {joint}")[0] else name

    pairs = list(zip(names, joints, strict=True))
    known = {pair: joined(*pair) for pair in set(pairs)}
    return np.array([known[pair] for pair in pairs], dtype=object)


def _settle_diameters(pipes: pd.DataFrame, settings: NetworkSettings) -> None:
    diameter = pipes["diameter_m"]
    if len(absurd := diameter[diameter > _ABSURD_DIAMETER_M]):
        sizes = (f"{pipe} ({size:.1f} m, {size / 0.0254:.0f} in)" for pipe, size in absurd.items())
        notes.warn(
            f"{len(absurd)} pipes have absurd diameters: {listing(sizes)}. They are used as given; "
            "check them."
        )
    if (unknown := ~(diameter > 0)).any():
        stand_in = settings.default_diameter_m or (
            0.3 if unknown.all() else float(diameter[~unknown].median())
        )
        pipes["diameter_m"] = diameter.where(~unknown, stand_in)
        message = (
            f"{unknown.sum():,} pipes have no diameter ({listing(pipes.index[unknown])}); "
            f"{stand_in:g} m is used."
        )
        notes.assume(message)
        if settings.default_diameter_m is None:
            notes.warn(f"{message} Set `default_diameter_m` to choose another.")
    if not np.isfinite(pipes["length_m"].sum()) or pipes["length_m"].max() > 2e7:
        raise InputError(
            f"Pipe {pipes['length_m'].idxmax()} is longer than any on Earth. Check its length and unit."
        )
