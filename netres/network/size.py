"""Refusing a network with too many pipes, by a count that is far quicker than reading it.

A count is never more than the rows that the reader would find. It is 0 for a source that is plainly small
enough, and for one that cannot be counted, whose reader then says what is wrong with it.
"""

import csv
import io
import json
import re
import warnings
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from netres.core import limits
from netres.core.errors import InputError
from netres.io import layers, text
from netres.io.cells import tidy
from netres.io.table_files import SEARCHED_ROWS, column_key, find_header, guess_delimiter
from netres.network.fields.names import pipe_vocabulary
from netres.network.settings import NetworkSettings

_DELIMITED_SUFFIXES = (".csv", ".tsv", ".txt")  # a workbook's sheet has too few rows to pass the limit
_GEOJSON_SUFFIXES = (".geojson", ".json")
_STATED_DELIMITER = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)
_SECTION_START = re.compile(r"\n[ \t\x00]*\[(\w*)")
_LINK_LINE = re.compile(r"\n[ \t]*[^\s;\x00]+[ \t]+[^\s;\x00]")  # two words or more, before any comment


def refuse_too_many(source: Any, settings: NetworkSettings) -> None:
    """`source` is the network in any form that `read_network` takes."""
    if isinstance(source, Path):
        enforce(_in_file(source, settings), str(source))
    elif isinstance(source, pd.DataFrame):
        enforce(len(source), "the GeoDataFrame" if hasattr(source, "crs") else "the pipe table")
    elif hasattr(source, "num_pipes"):
        enforce(source.num_pipes, source.name or "the WNTR model")
    elif hasattr(source, "number_of_edges"):
        enforce(source.number_of_edges(), source.name or "the graph")


def enforce(pipes: int, name: str) -> None:
    """The message has no count, since counting stops at the limit."""
    if pipes > limits.PIPES:
        raise InputError(
            f"{name}: the number of pipes is past the limit of {limits.PIPES:,}. "
            "Study one district at a time."
        )


def _in_file(path: Path, settings: NetworkSettings) -> int:
    suffix = text.require(path).suffix.lower()
    if path.is_file() and path.stat().st_size <= limits.PIPES:  # a pipe takes more than a byte
        return 0
    if suffix == ".inp":
        return _in_model(text.read_text(path))
    if suffix in _DELIMITED_SUFFIXES:
        return _in_table(text.read_text(path), settings)
    if suffix in _GEOJSON_SUFFIXES:
        return _in_geojson(text.read_text(path))
    if suffix in layers.LAYER_SUFFIXES and suffix != ".zip":  # that is held to a size as it is unpacked
        return sum(
            _in_layer(path, name)
            for name in (settings.layer if isinstance(settings.layer, list) else [settings.layer])
        )
    return 0


def _count(items: Iterable[object]) -> int:
    """Up to one past the limit."""
    return sum(1 for _ in islice(items, limits.PIPES + 1))


def _in_model(content: str) -> int:
    """SWMM's conduits, or else EPANET's pipes. EPANET reads nothing after [END]."""
    if content.count("\n") <= limits.PIPES:
        return 0
    _, *parts = _SECTION_START.split(f"\n{content}")
    names, bodies = [name.upper() for name in parts[::2]], parts[1::2]
    wanted = "CONDUIT" if any(name.startswith("CONDUIT") for name in names) else "PIPES"
    if wanted == "PIPES" and "END" in names:
        names = names[: names.index("END")]
    sections = (body for name, body in zip(names, bodies, strict=False) if name.startswith(wanted))
    return _count(line for body in sections for line in _LINK_LINE.finditer(body))


def _in_table(content: str, settings: NetworkSettings) -> int:
    if content.count("\n") <= limits.PIPES:
        return 0
    expected = {column_key(name) for names in pipe_vocabulary(settings).values() for name in names}
    stated = _STATED_DELIMITER.match(content)
    delimiter = stated[1] if stated else guess_delimiter(content, expected)
    lines = io.StringIO(content[stated.end() :] if stated else content)
    try:
        return _count(_pipe_rows(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), expected))
    except (csv.Error, ValueError):
        return 0


def _pipe_rows(rows: Iterator[list[str]], expected: set[str]) -> Iterator[list[str]]:
    """The rows under the header, without empty ones and repeats of the header."""
    tidied = ([tidy(cell) for cell in row] for row in rows)
    top = list(islice(filter(any, tidied), SEARCHED_ROWS))
    if not top:
        return
    position = find_header(list(enumerate(top)), expected).position
    header = top[position]
    yield from (row for row in top[position:] if row != header)
    no_proof = {"", *header}
    for row in rows:
        # The first cell nearly always settles it, which saves tidying the others.
        if row and tidy(row[0]) not in no_proof:
            yield row
        elif any(cells := [tidy(cell) for cell in row]) and cells != header:
            yield cells


def _in_geojson(content: str) -> int:
    if content.count('"geometry"') <= limits.PIPES:
        return 0
    try:
        # Each object is dropped as soon as it is read, so the document comes back as a list of Nones.
        features = json.loads(content, object_hook=lambda members: members.get("features"))
    except (ValueError, RecursionError):
        return 0
    return len(features) if isinstance(features, list) and content.lstrip().startswith("{") else 0


def _in_layer(path: Path, layer: str | None) -> int:
    import pyogrio

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            names = [name for name, geometry_type in pyogrio.list_layers(path) if geometry_type]
            if layer is None and len(names) == 1:
                layer = names[0]
            if layer not in names or pyogrio.read_info(path, layer=layer)["features"] <= limits.PIPES:
                return 0
            # The file's own count can include deleted features, so their ids are read.
            only_ids = {"columns": [], "read_geometry": False, "return_fids": True}
            _, ids, _, _ = pyogrio.raw.read(path, layer=layer, max_features=limits.PIPES + 1, **only_ids)
    except Exception:  # GDAL has many errors for a damaged file
        return 0
    return len(ids)
