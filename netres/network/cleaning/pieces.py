"""Pipes that become several: the barrels of a conduit, and the pieces of a line that is split."""

from dataclasses import replace

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.arrays import Index, Mask, Vector, spans
from netres.core.errors import listing
from netres.network.model import Draft


def multiplied(draft: Draft, count: Index, share: Vector, numbered: Mask) -> Draft:
    """The draft with `count` copies of each pipe. Its `asset` column has the id that they had.

    `share` is each copy's part of the pipe's cost. Those that are `numbered` get an id such as 'W7:2'.
    """
    row = np.repeat(np.arange(len(count)), count)
    draft = draft.with_pipes(row)
    asset = draft.pipes.index.to_numpy(dtype=object)
    number = (spans(np.ones_like(count), count)).astype(str).astype(object)
    mark = ":"
    while not (ids := pd.Index(np.where(numbered, asset + mark + number, asset))).is_unique:
        mark += ":"
    pipes = draft.pipes.assign(asset=draft.pipes.get("asset", asset))
    if "cost" in pipes:
        pipes["cost"] *= share
    return replace(draft, pipes=pipes.set_axis(ids), other_columns=draft.other_columns.set_axis(ids))


def with_barrels(draft: Draft) -> Draft:
    """Each barrel is a pipe of its own, beside the others. The first keeps the conduit's id."""
    if "barrels" not in draft.pipes or not (several := draft.pipes["barrels"] > 1).any():
        return draft
    count = draft.pipes["barrels"].to_numpy(dtype=np.int64)
    notes.assume(
        f"{several.sum():,} conduits ({listing(draft.pipes.index[several])}) have several barrels. Each "
        "barrel is a pipe of its own, and sewage passes while any is whole."
    )
    return multiplied(draft, count, 1 / np.repeat(count, count), spans(np.zeros_like(count), count) > 0)
