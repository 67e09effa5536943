"""The answer as the terminal shows it."""

from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from netres.report import listings, phrases, wording
from netres.report.content import Content


def show(content: Content, part: str, folder: Path | None) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    rows = listings.main(content, part)
    title = (
        f"Risk is {phrases.risk_name(content)}"
        if part == "run" and content.retrofit and "economics" not in content.summary
        else None
    )
    table = Table(
        box=box.SIMPLE_HEAD, title=title, title_justify="left", pad_edge=False, collapse_padding=True
    )
    for place, name in enumerate(rows[0]):
        table.add_column(name, justify="right" if place else "left")
    for row in rows:
        table.add_row(*row.values())
    console.print()
    console.print(table)
    for line in wording.headlines(content, part):
        console.print(line)
    record = content.summary if part == "run" else content.summary[part]
    console.print()
    console.print(
        f"{len(record['assumptions'])} assumption(s) and {len(record['warnings'])} warning(s) are "
        f"listed in {Path(folder or '') / 'report.html'}",
        soft_wrap=True,
    )
