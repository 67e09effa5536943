"""Materials and years from the [TAGS] of an EPANET or SWMM file, such as 'CI', '1925' or 'CI_1925'."""

import re

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.errors import listing
from netres.io.cells import PLACEHOLDERS
from netres.network import materials
from netres.network.model import Draft
from netres.network.settings import NetworkSettings

_YEAR = re.compile(r"(?<!\d)((?:1[6-9]|20)\d\d)(?!\d)")  # 1600 to 2099
_SEPARATORS = " _-:,/|"


def fill_from_tags(pipes: pd.DataFrame, draft: Draft, settings: NetworkSettings) -> tuple[pd.DataFrame, bool]:
    """The pipes with blank materials and years filled in, and whether any material came from a tag."""
    tags = pd.Series(draft.tags, dtype=object).reindex(pipes.index).fillna("")
    names = tags.map(_without_year)
    names = names.where(~names.str.lower().isin(PLACEHOLDERS), "")
    from_tag = (pipes["material"] == "") & (names != "")
    any_known = any(
        materials.recognise(name)[0] or materials.is_stated(name, settings.materials)
        for name in names.unique()
    )
    if from_tag.any() and not any_known and settings.default_material is not None:
        unused = listing(names[from_tag].unique())
        notes.warn(f"{draft.name}: its tags ({unused}) are not materials, and are not used.")
        return pipes, False
    filled = pipes.assign(
        material=names.where(from_tag, pipes["material"]),
        year=pipes["year"].fillna(tags.map(_year).astype(float)),
    )
    return filled, bool(from_tag.any())


def _without_year(tag: str) -> str:
    return _YEAR.sub("", tag).strip(_SEPARATORS)


def _year(tag: str) -> float:
    found = _YEAR.search(tag)
    return float(found[1]) if found else np.nan
