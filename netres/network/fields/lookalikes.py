"""Columns that look like a field, by their header and their values, though their name is not a usual one."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.errors import InputError, listing
from netres.io.table_files import column_key
from netres.io.tables import Table
from netres.network import materials
from netres.network.fields import sizes

_MOST_MATERIAL_NAMES = 300
_LEAST_SHARE = 0.6  # of a column's filled cells, that must suit the field
_NOT_THE_PIPE = (
    r"lin(ed|ing|er)|coat|joint|fill|bed|surf|pave|casing|wrap|prev|old|orig|valve|street|road|soil"
)
_NOT_LAID = (
    rf"{_NOT_THE_PIPE}|modif|edit|updat|creat|aband|insp|replac|rehab|clean|retire|remov|survey|renew|asbuilt"
    r"|scan|draw|cost|price|project|contract|order|meter|(by|no|num|number|id|ref)$"
)
_LAYING, _WHEN = (
    r"(inst(al[a-z]*)?|laid|built|constr[a-z]*|inserv(ice)?|commission[a-z]*|pose|einbau)",
    "(year|yr|y|date|dat|da|dt|jahr)",
)
_LAID = rf"^((pipe|main)?({_LAYING}{_WHEN}|{_WHEN}(of)?{_LAYING}|laid|built|constructed|vintage|baujahr)\d?)$"
_START, _END = r"(us|up|upstream|from|fr|start|begin|beg|f)", r"(ds|dn|down|downstream|to|end|t)"
_NODE = r"(node|nod|mh|manhole|junc|junction|struct|structure|point|pt|id)(id|name|no|num|ref|na|n)?"


class Lookalike(NamedTuple):
    header: str
    evidence: str


def _headers(table: Table, wanted: str, unwanted: str = _NOT_THE_PIPE) -> Iterator[str]:
    for header in dict.fromkeys(table.frame.columns):
        key = column_key(header)
        if (re.search(wanted, key) or re.search(wanted, header.lower())) and not re.search(unwanted, key):
            yield header


def _read(table: Table, field: str, header: str, read: Callable[[Table], np.ndarray]) -> np.ndarray:
    """The column's positive values, or none if it cannot be read as the field."""
    try:
        with notes.muted():
            values = read(table.using(**{field: header}))
    except InputError:
        return np.empty(0)
    return values[values > 0]


def material_share(table: Table, header: str) -> float:
    """The share of all rows in which the column names a material."""
    counts = table.written(header).value_counts().drop("", errors="ignore")
    if not 0 < len(counts) <= _MOST_MATERIAL_NAMES:
        return 0.0
    known = counts[[materials.is_a_name(str(name)) for name in counts.index]]
    is_likely = len(known) > 1 or re.search("mat|pipe|type|werkstoff", column_key(header))
    return (
        float(known.sum() / len(table)) if is_likely and known.sum() >= _LEAST_SHARE * counts.sum() else 0.0
    )


def material(table: Table) -> Lookalike | None:
    shares = {
        header: material_share(table, header) for header in _headers(table, "", f"{_NOT_THE_PIPE}|state")
    }
    best = max(shares, key=lambda header: shares[header] * (1 + ("mat" in header.lower())), default=None)
    if best is None or not shares[best]:
        return None
    common = listing(table.written(best).value_counts().drop("", errors="ignore").index[:3])
    return Lookalike(best, f"{shares[best]:.0%} of its rows name a material, such as {common}")


def diameter_values(table: Table) -> np.ndarray:
    """As written, or in metres where a cell has a unit of its own."""
    plain, own_m = sizes.written_diameters(table)
    return np.where(own_m > 0, own_m, plain.numbers("diameter", blanks=True))


def diameter(table: Table) -> Lookalike | None:
    for header in _headers(
        table, r"dia(?!g|n)|size|^dn|calib|bore|durchm|nennw|dimen", f"{_NOT_THE_PIPE}|sized"
    ):
        values = _read(table, "diameter", header, diameter_values)
        if sizes.likely_unit(values):
            common = listing(f"{size:g}" for size in pd.Series(values).value_counts().index[:3])
            return Lookalike(header, f"its name, and sizes such as {common}")
    return None


def year(table: Table, plainly: bool = False) -> Lookalike | None:
    """With `plainly`, only a column whose name says that the year is that of laying."""
    for wanted in (_LAID,) if plainly else (_LAID, r"instal|year|yr|_y$|jahr|annee|^age$"):
        for header in _headers(table, wanted, _NOT_LAID):
            if len(values := _read(table, "year", header, lambda each: each.years("year"))):
                return Lookalike(header, f"its name, and years from {values.min():.0f} to {values.max():.0f}")
    return None


def _measure(table: Table, field: str, wanted: str) -> Lookalike | None:
    for header in _headers(table, wanted):
        if len(values := _read(table, field, header, lambda each: each.numbers(field, blanks=True))):
            return Lookalike(header, f"its name, and a median of {np.median(values):.3g}")
    return None


def length(table: Table) -> Lookalike | None:
    return _measure(table, "length", r"len(g|$|_)|stle|laenge|länge|longueur")


def depth(table: Table) -> Lookalike | None:
    return _measure(table, "depth", r"^(pipe|main|avg|mean|average)?depth")


def ends(table: Table) -> tuple[Lookalike, Lookalike] | None:
    """Two columns whose names say that they are ends, and that share their ids."""
    for start in _headers(table, rf"^({_START}{_NODE}|{_NODE}({_START}|1|a))$"):
        for end in _headers(table, rf"^({_END}{_NODE}|{_NODE}({_END}|2|b))$"):
            first, last = (table.written(header) for header in (start, end))
            shared = float((last.isin(first) & (last != "")).mean())
            if shared > 0.2 and (first != last).any():
                evidence = f"{shared:.0%} of the ids in {end} are also in {start}"
                return Lookalike(start, evidence), Lookalike(end, evidence)
    return None
