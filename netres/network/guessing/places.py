"""Guessing where a network lies, and which file holds its nodes."""

import re
import warnings
from difflib import SequenceMatcher
from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS

from netres.core.arrays import Vector
from netres.core.errors import InputError
from netres.io import geodata, layers, text
from netres.io.cells import locate
from netres.io.tables import Table
from netres.io.units import FOOT_M
from netres.network.cleaning.geometry import true_length_m
from netres.network.guessing.guesses import Guesses
from netres.network.model import Draft
from netres.network.readers.named_ends import ENDS
from netres.network.readers.node_table import read_nodes

_NODES = re.compile(r"node|junction|manhole|vertices|point", re.IGNORECASE)
_CODE = re.compile(r"EPSG\W{0,3}(\d{4,5})\b", re.IGNORECASE)
_TOP_CHARACTERS = 3000  # of a model, which hold its title
_SAME_LENGTH = (0.67, 1.5)
_FILES_TRIED = 5


def guess_nodes(found: Guesses, table: Table) -> None:
    """A file beside the pipes', with a name like theirs, that holds every node that they name."""
    if not all(map(table.has, ENDS)):
        return
    suffixes = (*geodata.TABLE_SUFFIXES, *layers.LAYER_SUFFIXES)
    files = [
        f
        for f in sorted(found.file.parent.iterdir())
        if f.suffix.lower() in suffixes and _NODES.search(f.stem)
    ]
    files.sort(key=lambda file: -SequenceMatcher(None, file.stem, found.file.stem).ratio())
    ids = np.unique(np.concatenate([table.raw(end) for end in ENDS]).astype(str))
    for file in [file for file in files if file != found.file][:_FILES_TRIED]:
        try:
            nodes = read_nodes(found.settings(nodes=file)).nodes
        except InputError:
            continue
        if nodes is not None and (locate(ids, nodes.index) >= 0).all():
            found.use(
                "nodes", file, f"It lies beside the pipes' file, and has all {len(ids):,} of their nodes."
            )
            return


def guess_stated_crs(found: Guesses) -> None:
    """From a .prj file beside a model or a table, or a code in a model's title."""
    beside, stated = found.file.with_suffix(".prj"), None
    if found.file.suffix.lower() == ".inp" and (
        code := _CODE.search(text.read_text(found.file)[:_TOP_CHARACTERS])
    ):
        stated, evidence = code[1], "The model's own text names it."
    elif beside.is_file():
        stated, evidence = text.read_text(beside), f"{beside.name} gives it."
    try:
        crs = stated and geodata.parse_crs(stated, "")
    except InputError:
        return
    if isinstance(crs, CRS):
        found.use("crs", f"EPSG:{crs.to_epsg()}" if crs.to_epsg() else crs.to_wkt(), evidence)


def check_guessed_crs(found: Guesses, draft: Draft) -> bool:
    """Whether the guess had to change. A projection that is defined in metres is often used in feet."""
    if "crs" not in found.keys or draft.lines is None or draft.crs is None:
        return False
    x, y = shapely.total_bounds(draft.lines).reshape(2, 2).mean(axis=0)
    if not geodata.lies_outside(draft.crs, x, y):
        return False
    named = found.keys.pop("crs").value
    if geodata.unit_m(draft.crs) == 1 and not geodata.lies_outside(draft.crs, FOOT_M * x, FOOT_M * y):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that such a string holds less than the CRS does
            in_feet = draft.crs.to_proj4().replace("+units=m", "+units=us-ft")
        found.use(
            "crs",
            in_feet,
            f"The file names {named}, but lies in its region only if the coordinates are in feet.",
        )
    else:
        found.facts.append(f"The file names {named:.60}, but lies far outside its region.")
    return True


def could_be_degrees(lines: Vector) -> bool:
    west, south, east, north = shapely.total_bounds(lines)
    return bool(max(-west, east) <= 180 and max(-south, north) <= 90)


def guess_degrees(found: Guesses, lines: Vector, length_m: Vector | None) -> None:
    """Coordinates are degrees if the pipes then have their stated lengths, or else if they span little."""
    if not could_be_degrees(lines):
        return
    if length_m is None:
        if np.ptp(shapely.total_bounds(lines).reshape(2, 2), axis=0).max() < 2:
            found.use(
                "crs",
                "EPSG:4326",
                "The coordinates could be degrees, and span too little for metres or feet.",
            )
    elif (
        _SAME_LENGTH[0]
        < (ratio := true_length_m(lines, geodata.WGS84).sum() / length_m.sum())
        < _SAME_LENGTH[1]
    ):
        found.use("crs", "EPSG:4326", f"As degrees, the coordinates give {ratio:.0%} of the stated lengths.")


def describe_place(found: Guesses, draft: Draft) -> None:
    if draft.lines is None:
        found.facts.append("It has no coordinates, so only a uniform hazard can be used.")
    elif draft.crs is None:
        x, y = shapely.total_bounds(draft.lines).reshape(2, 2).mean(axis=0)
        found.offer(
            "crs",
            "EPSG:…",
            f"Any hazard but a uniform one needs this or `centre`. The coordinates are near {x:.0f}, "
            f"{y:.0f}.",
        )
        found.offer(
            "centre", [-121.9, 37.32], "If they are only a drawing: the longitude and latitude of its middle."
        )
    else:
        lon, lat = geodata.middle(
            *geodata.transform_points(shapely.get_coordinates(draft.lines), draft.crs, geodata.WGS84).T
        )
        name = "as given" if draft.crs.name == "unknown" else draft.crs.name
        code = f" (EPSG:{draft.crs.to_epsg()})" if draft.crs.to_epsg() else ""
        found.facts.append(
            f"Its CRS is {name}{code}, which puts it at longitude {lon:.3f}, latitude {lat:.3f}."
        )


def is_table(path: Path) -> bool:
    return path.suffix.lower() in (*geodata.TABLE_SUFFIXES, *layers.LAYER_SUFFIXES)
