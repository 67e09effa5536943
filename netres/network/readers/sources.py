"""A table of pipes and their lines, from a GIS layer, a table file or a (Geo)DataFrame."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from netres.core import notes
from netres.core.arrays import Mask, Vector
from netres.io import layers
from netres.io.table_files import column_key
from netres.io.tables import Table, from_frame, read_table
from netres.network.fields.names import pipe_vocabulary
from netres.network.settings import NetworkSettings


@dataclass(frozen=True)
class PipeSource:
    table: Table
    lines: Vector | None = None  # for each row; one may be missing or empty
    crs: CRS | None = None

    def rows(self, keep: Mask) -> "PipeSource":
        return replace(
            self, table=self.table.rows(keep), lines=None if self.lines is None else self.lines[keep]
        )


def open_pipes(
    source: Any, settings: NetworkSettings, name: str, layer: str | list[str] | None, layer_key: str
) -> PipeSource:
    """`name` is for a source that is not a file. The CRS is the source's own, if it has one."""
    if layers.is_layer_file(source):
        source, name = _features(source, layer, layer_key), str(source)
    if isinstance(source, Path) or not hasattr(source, "crs"):
        table = read_table(source, pipe_vocabulary(settings), name)
        found = PipeSource(table, _wkt_lines(table))
    else:
        frame = pd.DataFrame(source.drop(columns=source.geometry.name))
        frame = frame.reset_index(drop=not source.index.name or source.index.name in frame)
        table = from_frame(frame, pipe_vocabulary(settings), name, "feature").using(geometry=None)
        found = PipeSource(table, shapely.force_2d(source.geometry.to_numpy()), source.crs)
    found.table.require_rows()
    return _only_lines(found, strict=layer_key == "layer")


def _features(path: Path, layer: str | list[str] | None, key: str) -> Any:
    """Several layers become one, whose `layer_kind` column says which each line came from."""
    if not isinstance(layer, list):
        return layers.read_features(path, layer, "LineString", key)
    first, *others = (
        layers.read_features(path, name, "LineString", key).assign(layer_kind=name)
        for name in dict.fromkeys(layer)
    )
    spelt = {column_key(str(header)): header for header in first.columns}
    others = [
        each.rename(columns=lambda header: spelt.get(column_key(str(header)), header)) for each in others
    ]
    others = [
        each.to_crs(first.crs) if each.crs and first.crs else each.set_crs(first.crs, allow_override=True)
        for each in others
    ]
    return pd.concat([first, *others], ignore_index=True)


def _wkt_lines(table: Table) -> Vector | None:
    """The geometry of each row, if the table has a column of well-known text."""
    if not table.has("geometry"):
        return None
    with np.errstate(invalid="ignore"):
        lines = shapely.from_wkt(table.raw("geometry"), on_invalid="ignore")
    return None if shapely.is_missing(lines).all() else shapely.force_2d(lines)


def _only_lines(source: PipeSource, strict: bool) -> PipeSource:
    """Without its points and polygons. If it has nothing else, that is an error or else a bare table."""
    if source.lines is None:
        return source
    is_line = layers.are(source.lines, "LineString")
    other = ~is_line & ~shapely.is_missing(source.lines) & ~shapely.is_empty(source.lines)
    if not is_line.any():
        source.table.refuse(other & strict, "pipe", "the geometry is not a line", "Give the layer of pipes.")
        return replace(source, lines=None)
    if other.any():
        kinds = pd.Series([shape.geom_type for shape in source.lines[other]]).value_counts()
        counts = ", ".join(f"{count:,} {kind}" for kind, count in kinds.items())
        message = (
            f"{source.table.name}: its {is_line.sum():,} lines are the pipes, and not its other features "
            f"({counts})."
        )
        notes.assume(message)
        if "GeometryCollection" in kinds:
            notes.warn(f"{message} If the collections are pipes, export them as lines.")
    return source.rows(~other)
