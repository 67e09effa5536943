"""Which rows of a table are mains in use: by their status, and by the `where` setting."""

import json
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netres.core import notes
from netres.core.arrays import Mask, Vector
from netres.core.errors import listing
from netres.io import cells
from netres.io.table_files import column_key
from netres.io.tables import Table
from netres.network.settings import NetworkSettings

# Headers are matched by their keys, which a shapefile cuts to ten letters.
_OF_THE_PIPE = (
    r"(asset|pipe|main|line|feature|op|ops|oper|operational|operating|operation|service|serv|use|current"
    r"|initial|wm|water|sewer|gas|facility|network)?"
)
_STATUS = re.compile(
    rf"{_OF_THE_PIPE}(stat|statu|status|state|lifecyc.*)(code|cd|desc|type|\d)?|operationa|statut|estado|betriebs.*|[eé]tat"
)
_ANY_STATUS = re.compile(r".*(status|stat)")  # such as that of a repair, which may or may not be the pipe's
_IN_USE_FLAG = re.compile(r"(is)?(active|inservice|inuse)(flag|ind|yn)?")
_DISUSED_FLAG = re.compile(r"(is)?(abandon(ed)?|retired|proposed)(flag|ind|yn)?")
_DISUSED_DATE = re.compile(
    r"(date|year|yr)(of)?(aband|retire|remov|decom).*|(aband|retire|remov|decom).*(da?te?|year|yr)"
)
_DISUSED = re.compile(
    r"ab[dn]d?|aip|ret|prop|planning|in design|design(ed)?|oos|replaced|dead|capped|plugged|projet"
    r"|(.* )?(aband\w*|retired?|removed|proposed|planned|future|under construction|(in|not) ?active"
    r"|to be (built|constructed|installed|laid)|not (built|constructed)|decommission\w*|disused|demolished"
    r"|(out of|not in) (service|use)|deleted|grouted|slurried|hors service|détruit|stillgelegt"
    r"|ausser betrieb|geplant|fuera de servicio|proyectad[oa])( .*)?"
)
_DISUSED_KIND = re.compile(r"(.* )?(aband\w*|retired|proposed)( .*)?")
_NOT_YET_DISUSED = re.compile(
    r"(.* )?(to be|proposed|planned|pending|future)( for| to be)? (aband|retire|remov|replac|decomm).*"
)
_FOR_A_TIME = re.compile(r"(.* )?temp.*")
_IN_USE = re.compile(
    r"|active.*|act|a|in (service|use|operation).*|inservice|operat.*|exist.*|open|closed|cv|live|as ?built"
    r"|built|constructed|installed|commissioned|current|ok|good|new|accepted|adopted|en service|in betrieb"
)
_OWNER = re.compile(r".*(own|maintby|maintainedby|juris|respons).*")
_PRIVATE = re.compile(r"priv(ate)?\b.*|pvt|privately .*|customer.*|privé|privat")
_PURPOSE = re.compile(r".*(type|class|categ|function|use|assetgroup|purpose|subtype|kind).*")
_SERVICE_LINE = re.compile(
    r"((water|domestic|fire|house|gas|sewer|sanitary) )?(service( (line|pipe|connection|lateral))?|lateral.*"
    r"|connection)s?|hydrant( (lead|lateral|leg|branch|line))?|fire ?line|comm(unication)? pipe"
)
_FORCE_MAIN = re.compile(
    r"(.* )?(forced?|rising|pressure|pressuri[sz]ed|pumped) ?(main|sewer)s?( .*)?"
    r"|force|fm|pumped|rising|pressure|pressuri[sz]ed"
)
_MOST_VALUES = 20  # a column with more, such as one of dates, marks the rows in which it is filled


class Marked(NamedTuple):
    """The rows that one column marks."""

    header: str
    counts: dict[str, int]  # by the value as it is written

    @property
    def words(self) -> str:
        return f"{self.header} is {listing(f'{value!r} ({count:,})' for value, count in self.counts.items())}"

    @property
    def setting(self) -> str:
        """The entry of `where` that leaves them out."""
        if len(self.counts) > _MOST_VALUES:
            return f'{json.dumps(self.header, ensure_ascii=False)} = [""]'
        header, values = (json.dumps(each, ensure_ascii=False) for each in (self.header, list(self.counts)))
        return f"{header} = {{ not = {values} }}"


def _words(cell: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).casefold()))


def _counts(table: Table, header: str) -> dict[str, int]:
    return {str(value): int(count) for value, count in table.written(header).value_counts().items()}


def _marked(table: Table, headers: re.Pattern[str], values: re.Pattern[str]) -> Iterator[Marked]:
    for header in dict.fromkeys(table.frame.columns):
        if headers.fullmatch(column_key(header)):
            counts = {v: count for v, count in _counts(table, header).items() if values.fullmatch(_words(v))}
            if counts:
                yield Marked(header, counts)


def status_columns(table: Table, settings: NetworkSettings) -> list[str]:
    if "status" in settings.columns:
        return table.candidates("status")
    keys = {header: column_key(header) for header in table.frame.columns}
    named = [
        h for h, key in keys.items() if any(p.fullmatch(key) for p in (_STATUS, _IN_USE_FLAG, _DISUSED_FLAG))
    ]
    return named + [
        marked.header for marked in _marked(table, _PURPOSE, _DISUSED_KIND) if marked.header not in named
    ]


def _is_in_use(value: str, key: str) -> bool | None:
    """None if it is not understood."""
    words, is_flag = _words(value), _IN_USE_FLAG.fullmatch(key) or _DISUSED_FLAG.fullmatch(key)
    if is_flag and value.lower() in cells.TRUE | cells.FALSE:
        return (value.lower() in cells.TRUE) == bool(_IN_USE_FLAG.fullmatch(key))
    if _NOT_YET_DISUSED.fullmatch(words):
        return True
    if _PURPOSE.fullmatch(key) and not is_flag and not _STATUS.fullmatch(key):
        return not _DISUSED_KIND.fullmatch(words)
    if _DISUSED.fullmatch(words):
        return None if _FOR_A_TIME.fullmatch(words) else False
    return True if _IN_USE.fullmatch(words) else None


def read_status(table: Table, header: str) -> tuple[Marked, Marked]:
    """The values of a status column that mean "not in use", and those that are not understood."""
    counts, key = _counts(table, header), column_key(header)
    in_use = {value: _is_in_use(value, key) for value in counts}
    dead, unknown = ({v: count for v, count in counts.items() if in_use[v] is each} for each in (False, None))
    is_a_place = key == "state" and not any(
        value and verdict is not None for value, verdict in in_use.items()
    )
    return Marked(header, dead), Marked(header, {} if is_a_place else unknown)


def not_mains(table: Table) -> Iterator[tuple[str, Marked]]:
    """Lines that a utility may not want in its plan, and what they look like."""
    yield from (("private lines", marked) for marked in _marked(table, _OWNER, _PRIVATE))
    yield from (("private lines", marked) for marked in _marked(table, _PURPOSE, _PRIVATE))
    yield from (("service lines", marked) for marked in _marked(table, _PURPOSE, _SERVICE_LINE))
    other_statuses = (
        m for m in _marked(table, _ANY_STATUS, _DISUSED_KIND) if not _STATUS.fullmatch(column_key(m.header))
    )
    for marked in (
        *other_statuses,
        *_marked(table, _DISUSED_DATE, re.compile(r"(?!9999|1899|0+$).*\d{4}.*")),
    ):
        yield "lines that are not in use", marked


def force_mains(table: Table) -> Mask:
    forced = np.zeros(len(table), dtype=bool)
    for marked in _marked(table, _PURPOSE, _FORCE_MAIN):
        forced |= table.written(marked.header).isin(marked.counts).to_numpy()
    return forced


def filtered_columns(table: Table, settings: NetworkSettings) -> dict[str, str]:
    """The table's header for each key of `where` that it has."""
    headers = {column_key(header): header for header in table.frame.columns}
    found = {name: name if name in table.frame else headers.get(column_key(name)) for name in settings.where}
    return {name: header for name, header in found.items() if header}


def reasons_to_leave_out(table: Table, settings: NetworkSettings) -> Vector:
    """For each row, why it is not part of the study; or nothing."""
    reasons, filtered = np.full(len(table), "", dtype=object), filtered_columns(table, settings)
    dropped = [_apply_where(table, header, name, settings) for name, header in filtered.items()]
    for header in status_columns(table, settings):
        if not any(
            each == header and isinstance(settings.where[name], list) for name, each in filtered.items()
        ):
            listed = [m.counts for m in dropped if m.header == header]
            dropped.append(
                _apply_status(
                    table.rows(~table.written(header).isin(listed[0] if listed else ()).to_numpy()), header
                )
            )
    for marked in dropped:
        written = table.written(marked.header)
        fresh = written.isin(marked.counts).to_numpy() & (reasons == "")
        reasons[fresh] = [f"{marked.header} is {value or 'blank'}" for value in written[fresh]]
    for what, marked in not_mains(table.rows(reasons == "")):
        if marked.header not in filtered.values():
            notes.warn(
                f"{table.name}: {sum(marked.counts.values()):,} rows look like {what}"
                f", since {marked.words}. They are counted and ranked. To leave them out, put "
                f"where = {{ {marked.setting} }} under [network]."
            )
    return reasons


def _plain(value: str) -> str:
    """As `where` compares values: in any letter case, with 6.0 as 6, and any placeholder as a blank."""
    value = value.strip().casefold()
    return "" if value in cells.PLACEHOLDERS else re.sub(r"^(-?\d+)[.,]0+$", r"\1", value)


def _apply_where(table: Table, header: str, name: str, settings: NetworkSettings) -> Marked:
    given, counts = settings.where[name], _counts(table, header)
    values, keeps = (given, True) if isinstance(given, list) else (given.get("not", []), False)
    present, listed = set(map(_plain, counts)), set(map(_plain, values))
    if absent := [repr(value) for value in values if _plain(value) not in present]:
        has = listing(map(repr, counts), 12)
        notes.warn(f"network.where.{name}: no row of {table.name} has {listing(absent)}. It has {has}.")
    marked = Marked(header, {v: count for v, count in counts.items() if (_plain(v) in listed) != keeps})
    if marked.counts:
        notes.assume(f"{table.name}: `where` leaves out the rows whose {marked.words}.")
    return marked


def _apply_status(table: Table, header: str) -> Marked:
    dead, unknown = read_status(table, header)
    if dead.counts:
        message = f"{table.name}: the rows whose {dead.words} are not in use, and are left out."
        notes.assume(message)
        notes.warn(f'{message} To choose for yourself, give where = {{ "{header}" = […] }} under [network].')
    if unknown.counts:
        notes.warn(
            f"{table.name}: the rows whose {unknown.words} are taken to be in use, though that status is not "
            f'understood. List the values to keep as where = {{ "{header}" = […] }} under [network].'
        )
    return dead
