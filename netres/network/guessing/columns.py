"""Guessing the layer, rows, columns, units and materials of a layer or table of pipes."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from netres.core.errors import InputError, listing
from netres.io import layers
from netres.io.table_files import column_key
from netres.io.tables import Table
from netres.io.units import LENGTH_M
from netres.network import materials
from netres.network.attributes.filling import PRESSURE_MATERIALS, SEWER_MATERIALS
from netres.network.fields import lookalikes, names, rows, sizes
from netres.network.guessing.guesses import Guesses
from netres.network.readers.sources import PipeSource, open_pipes
from netres.network.readers.tables import is_seismopi

_MAINS = re.compile(r"main|pipe|gravity|sewer|line|conduit|leitung")
_NOT_MAINS = re.compile(
    r"hydrant|lead|lateral|service|aband|retire|propos|casing|road|street|contour|centre|center"
)
_SEWER = re.compile(r"sewer|sewage|sanit|waste|storm|drain|foul|kanal|abwasser")
_PUMPED = re.compile(r"pressur|force|rising")
_GAS = re.compile(r"(?<![a-z])gas|gas(?![a-z])")
_ROW_NUMBERS = ("objectid", "fid")  # a GIS gives these afresh with each export
_UNIT_NAMES = {"in": "inches", "ft": "feet", "m": "metres"}


def guess_layer(found: Guesses) -> None:
    if not layers.has_layers(found.file):
        return
    listed = layers.list_layers(found.file)
    options = [layer.name for layer in listed if "LineString" in layer.shape] or [
        each.name for each in listed
    ]
    if len(listed) == 1:
        return
    best = max(options, key=_likeness)
    pumped = [
        name for name in options if name != best and _PUMPED.search(name.lower()) and _likeness(name) > 0
    ]
    chosen = (
        [best, *pumped]
        if _SEWER.search(f"{found.file.stem} {best}".lower()) or "gravity" in best.lower()
        else [best]
    )
    others = listing((name for name in options if name not in chosen), 12)
    evidence = f"By name. The other layers of lines are {others}." if others else "No other layer has lines."
    found.use("layer", chosen if len(chosen) > 1 else best, evidence)


def _likeness(layer: str) -> float:
    name = layer.lower()
    return (
        bool(_MAINS.search(name))
        + ("main" in name)
        - 3 * bool(_NOT_MAINS.search(name))
        - 0.5 * bool(_PUMPED.search(name))
    )


def guess_table(found: Guesses) -> PipeSource:
    """Gives the rows that are in use, as the guesses read them."""
    source = open_pipes(found.file, found.settings(), "", found.settings().layer, "layer")
    _guess_rows(found, source.table)
    source = source.rows(rows.reasons_to_leave_out(source.table, found.settings()) == "")
    table = names.without_empty_columns(source.table, found.settings())
    if not is_seismopi(table):
        table = _guess_columns(found, _guess_ids(found, table), is_drawn=source.lines is not None)
        with suppress(InputError):  # reading the network reports a column that is at fault
            _guess_units(found, table, is_measured=source.lines is not None and source.crs is not None)
    with suppress(InputError):
        _guess_use(found, table)
        _guess_materials(found, table)
    _guess_unreadable_years(found, table)
    return PipeSource(table, source.lines, source.crs)


def _guess_rows(found: Guesses, table: Table) -> None:
    for header in rows.status_columns(table, found.settings()):
        dead, unknown = rows.read_status(table, header)
        values = [value for value in table.written(header).unique() if value]
        if dead.counts and sum(dead.counts.values()) < len(table):
            found.use(
                "where", {header: {"not": list(dead.counts)}}, f"Rows whose {dead.words} are not in use."
            )
        elif values and not unknown.counts:
            found.facts.append(f"Every row is in use: {header} is {listing(values)}.")
        if unknown.counts:
            found.facts.append(f"Rows whose {unknown.words} are kept, though that status is not understood.")
    for what, marked in rows.not_mains(table):
        found.facts.append(
            f"Rows whose {marked.words} look like {what}. To leave them out, add {marked.setting} to `where`."
        )


def _guess_ids(found: Guesses, table: Table) -> Table:
    usual = names.id_candidates(table)
    unique = [header for header in usual if names.is_unique(table, header)]
    lasting = [
        header
        for header in (*unique, *table.frame.columns)
        if (header in unique or column_key(header).endswith("id"))
        and not re.search("|".join([*_ROW_NUMBERS, "guid", "globalid"]), column_key(header))
        and names.is_unique(table, header)
    ]
    chosen = next(iter(lasting + unique), "")
    if chosen != next(iter(usual), ""):
        others = (
            f", where {usual[0]} {'is only a row number' if usual[0] in unique else 'does not'}"
            if usual
            else ""
        )
        reason = (
            f"{chosen} tells every row apart{others}."
            if chosen
            else "No id tells every row apart, so rows are numbered."
        )
        found.use("columns", {"pipe": chosen}, reason)
    return table.using(pipe=chosen or None)


def _guess_columns(found: Guesses, table: Table, is_drawn: bool) -> Table:
    likes = {}
    written = table.candidates("material")[:1]
    if not (written and lookalikes.material_share(table, written[0])):
        likes["material"] = lookalikes.material(table)
    finders = {"diameter": lookalikes.diameter, "year": lookalikes.year, "depth": lookalikes.depth}
    finders |= {} if is_drawn else {"length": lookalikes.length}
    likes |= {field: find(table) for field, find in finders.items() if not table.candidates(field)}
    if (
        table.candidates("year")
        and table.vocabulary["year"] != names.pipe_vocabulary(found.settings())["year"]
    ):
        likes["year"] = lookalikes.year(table)
    if not (table.candidates("start_node") or table.candidates("end_node")) and (
        ends := lookalikes.ends(table)
    ):
        likes["start_node"], likes["end_node"] = ends
    chosen = {field: like for field, like in likes.items() if like}
    for field, like in chosen.items():
        found.use(
            "columns",
            {field: like.header},
            f"{like.header} is the {field.replace('_', ' ')}: {like.evidence}.",
        )
    return table.using(**{field: like.header for field, like in chosen.items()})


def _guess_unreadable_years(found: Guesses, table: Table) -> None:
    try:
        if table.has("year"):
            table.years("year")
    except InputError as error:
        found.use("columns", {"year": ""}, f"Years are not read, because of this: {error}")


def _lacks_unit(table: Table, field: str) -> bool:
    return table.has(field) and table.unit_factor(field, LENGTH_M, None) is None


def _guess_units(found: Guesses, table: Table, is_measured: bool) -> None:
    """Lengths and depths are taken to be in feet where diameters are in inches."""
    is_american = False
    if table.has("diameter"):
        plain, own_m = sizes.written_diameters(table)
        values = plain.numbers("diameter", blanks=True)
        likely = sizes.likely_unit(values) or sizes.likely_unit(own_m / LENGTH_M["in"])
        is_american = bool(likely and likely.unit in ("in", "ft"))
        if likely and (values > 0).any() and _lacks_unit(table, "diameter"):
            common = listing(f"{size:g}" for size in pd.Series(values[values > 0]).value_counts().index[:3])
            name = _UNIT_NAMES.get(likely.unit, likely.unit)
            reason = (
                f"In {name}, {likely.nominal_share:.0%} of the diameters ({common}, …) are sizes that are "
                "sold."
            )
            found.use("units", {"diameter": likely.unit}, reason)
    unit = "ft" if is_american else "m"
    for field in ("depth",) if is_measured else ("length", "depth"):
        if _lacks_unit(table, field) and (values := table.numbers(field, blanks=True))[values > 0].size:
            why = "the diameters are" + ("" if is_american else " not") + " in inches"
            median = f"The median is {np.median(values[values > 0]):.3g}. Check it."
            found.use(
                "units",
                {field: unit},
                f"{table.header(field)} is in {_UNIT_NAMES[unit]}, only because {why}. {median}",
            )


def _guess_use(found: Guesses, table: Table) -> None:
    title = f"{found.file.stem} {found.settings().layer or ''}"
    title = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower()
    written = table.written(table.header("material")).value_counts() if table.has("material") else pd.Series()
    of_sewers, of_mains = (
        sum(
            count
            for name, count in written.items()
            if materials.recognise(str(name))[0] in group and not materials.is_plain_concrete(str(name))
        )
        for group in (SEWER_MATERIALS, PRESSURE_MATERIALS)
    )
    has_inverts = any(table.candidates(end) for end in ("upstream_invert", "start_invert"))
    if _SEWER.search(title):
        found.carries, evidence = "sewage", "its name"
    elif _GAS.search(title):
        found.carries, evidence = "gas", "its name"
    elif "water" in title or 2 * of_mains > len(table):
        return
    elif 2 * of_sewers > len(table) or has_inverts or "gravity" in title:
        found.carries, evidence = (
            "sewage",
            "its materials" if of_sewers else "its inverts" if has_inverts else "its name",
        )
    else:
        return
    found.remarks.append(f"It carries {found.carries}, by {evidence}.")


def _guess_materials(found: Guesses, table: Table) -> None:
    counts = (
        table.written(table.header("material")).value_counts().drop("", errors="ignore")
        if table.has("material")
        else {}
    )
    known, unknown = [], {}
    for name, count in counts.items():
        material, rows_of = materials.recognise(str(name))[0], f"{name} ({count:,} rows)"
        if materials.is_plain_concrete(str(name)):
            meant = "CSP" if found.carries == "sewage" else "PCCP"
            found.use(
                "materials",
                {name: meant},
                f"{rows_of} is {materials.MATERIALS[meant]}, in a network of {found.carries}.",
            )
        elif material:
            known.append(str(name) if name == material else f"{name} = {material}")
        elif meanings := materials.meanings(str(name)):
            meant = next(
                (m for m in meanings if (m in SEWER_MATERIALS) == (found.carries == "sewage")), meanings[0]
            )
            found.use(
                "materials",
                {name: meant},
                f"{rows_of} could be {' or '.join(meanings)}. {meant} is the more usual here.",
            )
        else:
            unknown[name] = rows_of
    if known:
        found.facts.append(f"Materials that are understood: {listing(known, 40)}.")
    if unknown:
        reason = f"These names are not understood, and count as blanks: {listing(unknown.values(), 12)}."
        found.use("materials", dict.fromkeys(unknown, "unknown"), reason)
