"""Saying which column fed each field, which went unused, and which of those look useful."""

import json

from netres.core import notes
from netres.core.errors import listing
from netres.io.tables import Table
from netres.network.fields import lookalikes, rows
from netres.network.fields.names import stated_columns
from netres.network.model import ColumnUse, Draft
from netres.network.settings import NetworkSettings

_FINDERS = {"material": lookalikes.material, "diameter": lookalikes.diameter, "year": lookalikes.year}
_COLUMNS_SHOWN = 40


def column_uses(draft: Draft, settings: NetworkSettings) -> tuple[ColumnUse, ...]:
    uses = [_use(table, _filters(table, settings)) for table in draft.tables]
    uses += [_use(draft.node_table, {})] if draft.node_table is not None else []
    for use in uses:
        if use.unused:
            notes.assume(f"{use.table}: these columns feed no field: {listing(use.unused, _COLUMNS_SHOWN)}.")
    return tuple(uses)


def _filters(table: Table, settings: NetworkSettings) -> dict[str, list[str]]:
    where = list(rows.filtered_columns(table, settings).values())
    return {
        "status": [name for name in rows.status_columns(table, settings) if name not in where],
        "where": where,
    }


def _use(table: Table, filters: dict[str, list[str]]) -> ColumnUse:
    fed = {field: table.candidates(field)[:1] for field in table.vocabulary} | filters
    used = {header for headers in fed.values() for header in headers}
    unused = [header for header in table.frame.columns if header and header not in used]
    return ColumnUse(
        table.name, {field: ", ".join(headers) for field, headers in fed.items() if headers}, unused
    )


def warn_of_missed(draft: Draft, settings: NetworkSettings) -> None:
    """Point out columns that look like a field which no column feeds, or feeds well."""
    stated = stated_columns(settings)
    for table in draft.tables:
        wanted = [
            field
            for field in _FINDERS
            if field not in stated
            and not (field == "diameter" and draft.is_model)
            and not any(_feeds(each, field, settings) for each in draft.tables)
        ]
        if found := {field: like for field in wanted if (like := _FINDERS[field](table))}:
            looks = listing(f"'{like.header}' looks like the {field}" for field, like in found.items())
            entries = ", ".join(
                f"{field} = {json.dumps(like.header, ensure_ascii=False)}" for field, like in found.items()
            )
            notes.warn(
                f"{table.name}: of the unused columns, {looks}. If so, put columns = {{ {entries} }} under "
                "[network]."
            )


def _feeds(table: Table, field: str, settings: NetworkSettings) -> bool:
    headers = table.candidates(field)
    if field == "material" and headers and not settings.materials:
        return lookalikes.material_share(table, headers[0]) > 0
    return bool(headers)
