"""Completing the pipe table: the attribute table, tags, materials and missing sizes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from netres.core import problems
from netres.core.errors import InputError
from netres.network.attributes import filling, register
from netres.network.attributes.tags import fill_from_tags
from netres.network.fields import names, uses
from netres.network.model import Draft
from netres.network.settings import NetworkSettings
from netres.network.sewers.outfalls import is_sewer

_LONGEST_PIPE_M = 2e7  # half way round the Earth
_FIRST_COLUMNS = ["length_m", "diameter_m", "material", "year", "depth_m", "start_node", "end_node"]
_GUESSED = np.array(["", "material", "diameter", "material and diameter"], dtype=object)


def complete(draft: Draft, settings: NetworkSettings) -> Draft:
    """The draft with every pipe's material and diameter. Its `guessed` column says where they stand in."""
    pipes = draft.pipes.reindex(columns=list(dict.fromkeys([*_FIRST_COLUMNS, *draft.pipes.columns])))
    pipes["material"] = pipes["material"].astype(object).fillna("")
    draft, origin = replace(draft, pipes=pipes), draft.name
    joined = (
        draft
        if settings.attributes is None
        else problems.attempt(lambda: register.join(draft, settings), None)
    )
    if joined is not None:
        draft, origin = joined, joined.tables[-1].name if joined.tables else origin
        names.require_stated(draft.tables, settings)
    uses.warn_of_missed(draft, settings)
    pipes = draft.pipes
    if settings.tags:
        pipes, tags_gave_materials = fill_from_tags(pipes, draft, settings)
        if tags_gave_materials:
            origin = f"{draft.name} [TAGS] (set tags = false if they are not materials)"
    material, no_material = filling.settle_materials(pipes, settings, origin, is_sewer(draft, settings))
    diameter_m, no_diameter = filling.settle_diameters(pipes["diameter_m"], settings.default_diameter_m)
    _refuse_absurd_lengths(pipes["length_m"])
    in_doubt = pipes.get("match_in_doubt", pd.Series(False, pipes.index)).to_numpy(dtype=bool)
    guessed = _GUESSED[(no_material | in_doubt) + 2 * no_diameter]
    pipes = pipes.drop(columns=["joint", "match_in_doubt"], errors="ignore")
    pipes = pipes.assign(material=material, diameter_m=diameter_m)
    return replace(draft, pipes=pipes.assign(guessed=guessed) if (guessed != "").any() else pipes)


def _refuse_absurd_lengths(length_m: pd.Series) -> None:
    if not np.isfinite(length_m.sum()) or length_m.max() > _LONGEST_PIPE_M:
        raise InputError(f"Pipe {length_m.idxmax()} is longer than any on Earth. Check its length and unit.")
