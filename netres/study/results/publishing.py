"""Putting one command's results into a folder, beside those of the others."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from netres.report import figures, page
from netres.report.content import PARTS, Content
from netres.study.execution.fingerprint import file_hash
from netres.study.results.folder import Folder
from netres.study.results.storage import (
    FORMAT_VERSION,
    SUMMARY,
    read_content,
    text_columns,
    write_content,
    write_json,
)

REPORT = "report.html"


def replaced_files(summary: dict[str, Any], part: str) -> list[str]:
    return [name for name, about in summary["files"].items() if about["part"] in (part, "report")]


def as_part(content: Content, part: str, earlier: dict[str, Any]) -> dict[str, Any]:
    """The whole summary. `netres run` fills its top level, and each other command has a key of its own."""
    head = {"format_version": FORMAT_VERSION}
    if part == "run":
        return head | content.summary | {name: earlier[name] for name in PARTS if name in earlier}
    return head | {key: value for key, value in earlier.items() if key != "files"} | {part: content.summary}


def publish(folder: Folder, part: str, fresh: Content, options: dict[str, Any]) -> None:
    """Replace this part's files, and draw the figures and the report again from all that is then here."""
    earlier, staging = folder.summary(), folder.staging
    staging.mkdir()
    write_content(fresh, staging)
    files = {
        path.name: _record(path, part)
        | ({"text": text_columns(fresh.tables[path.stem])} if path.suffix == ".csv" else {})
        for path in sorted(staging.iterdir())
    }
    kept = {name: about for name, about in earlier["files"].items() if about["part"] not in (part, "report")}
    summary = earlier if part == "report" else as_part(fresh, part, earlier)
    summary = summary | {"report": {**earlier.get("report", {}), **options}}

    # Drawn from the files as written, so that `netres report` later gives the same page.
    whole, written = read_content(folder.path, {"files": kept}), read_content(staging, {"files": files})
    geometry = written if part == "run" else whole
    whole = replace(geometry, summary=summary, tables=whole.tables | written.tables, documents={})
    drawings = figures.save_all(whole, staging / "figures")
    (staging / REPORT).write_text(page.render(whole, drawings), encoding="utf-8")
    for path in sorted([staging / REPORT, *(staging / "figures").iterdir()]):
        files[path.relative_to(staging).as_posix()] = _record(path, "report")

    folder.require_ours([*replaced_files(earlier, part), *files], earlier["files"])
    write_json(staging / SUMMARY, summary | {"files": kept | files})
    folder.commit([name for name in replaced_files(earlier, part) if name not in files])


def _record(path: Path, part: str) -> dict[str, Any]:
    return {"part": part, "sha256": file_hash(path)}
