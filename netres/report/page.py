"""report.html, and the card that a notebook shows."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from netres.report import business, listings, phrases, recovery, wording
from netres.report.content import PARTS, Content
from netres.report.figures import Picture
from netres.report.page_data import page_data


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("netres.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def _records(content: Content) -> dict[str, dict[str, Any]]:
    """The summary of each command that these results hold."""
    run = {"run": content.summary} if "expected" in content.summary else {}
    return run | {part: content.summary[part] for part in PARTS if part in content.summary}


def render(content: Content, pictures: list[Picture]) -> str:
    options, records = content.summary["report"], _records(content)
    name = content.summary["network"]["name"] if "run" in records else None
    return (
        _templates()
        .get_template("report.html")
        .render(
            title=options.get("title") or (f"Earthquake risk: {name}" if name else "netres results"),
            us=options.get("units") == "US",
            basemap=bool(options.get("basemap")),
            content=content,
            summary=content.summary,
            tables=content.tables,
            records=records,
            pictures=pictures,
            data=page_data(content) if "run" in records else None,
            listings=listings,
            recovery=recovery,
            wording=wording,
            business=business,
            phrases=phrases,
        )
    )


def notebook_card(content: Content) -> str:
    rows = [listings.main(content, part) for part in _records(content)]
    return (
        _templates()
        .get_template("card.html")
        .render(lines=wording.headlines(content), listings=rows, tables=list(content.tables))
    )
