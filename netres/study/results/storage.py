"""The files of a results folder: how content is written to them, and read back."""

import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netres.core.errors import InputError
from netres.io import cells
from netres.io.text import expecting, read_json, require
from netres.report.content import Content

FORMAT_VERSION = 1
SUMMARY, LAYERS = "summary.json", "network.gpkg"


def plain(value: Any) -> Any:
    """A value that JSON can hold. Objects passed from Python are only named."""
    if isinstance(value, dict):
        return {str(plain(key)): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        return plain(value.item())
    if isinstance(value, float):
        return value if np.isfinite(value) else None
    if isinstance(value, Path):
        return value.as_posix()
    if hasattr(type(value), "model_fields"):
        return plain(dict(value))
    return (
        value
        if value is None or isinstance(value, str | int)
        else f"<{getattr(value, '__name__', type(value).__name__)}>"
    )


def text_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in table.columns if not pd.api.types.is_numeric_dtype(table[name])]


def tidy(table: pd.DataFrame) -> pd.DataFrame:
    """A table as it comes back from its file: numbered rows, and no missing text."""
    table = table.reset_index(drop=True)
    return table.assign(
        **{name: table[name].astype(object).fillna("").astype(str) for name in text_columns(table)}
    )


def write_json(path: Path, value: Any) -> None:
    path.write_text(json.dumps(plain(value), indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


def write_content(content: Content, folder: Path) -> None:
    """Every file but the summary, the figures and the report."""
    for name, table in content.tables.items():
        safe = table.assign(**{column: table[column].map(cells.escape) for column in text_columns(table)})
        # Excel needs a byte-order mark to read UTF-8, and other programs can stumble on one.
        text = safe.to_csv(index=False, float_format="%.12g", lineterminator="\n")
        (folder / f"{name}.csv").write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))
    for name, document in content.documents.items():
        write_json(folder / f"{name}.json", document)
    for layer in content.layers:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            try:
                content.layer(layer).to_file(folder / LAYERS, layer=layer, driver="GPKG", index=False)
            except RuntimeError as error:  # how GDAL reports a full disk
                raise OSError(str(error)) from error


def read_summary(folder: Path) -> dict[str, Any]:
    if not (folder / SUMMARY).is_file():
        raise InputError(
            f"{folder}: there is no {SUMMARY}, so it holds no finished results. Run the study first."
        )
    summary = read_json(folder / SUMMARY)
    with expecting(folder / SUMMARY, "the summary that netres writes"):
        if summary["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{folder}: these results are in format {summary['format_version']}. "
                "Upgrade netres to read them."
            )
        for name, about in summary["files"].items():
            if (
                Path(name).is_absolute()
                or ".." in Path(name).parts
                or "\\" in name
                or not {"part", "sha256"} <= set(about)
            ):
                raise ValueError(f"'{name}' is no file of a results folder")
    return dict(summary)


def read_content(folder: Path, summary: dict[str, Any]) -> Content:
    """The files that the summary lists."""
    tables, documents, layers = {}, {}, None
    for name, about in summary["files"].items():
        path = folder / name
        if path.suffix not in (".csv", ".json", ".gpkg"):
            continue
        with expecting(require(path), "the file as netres wrote it; run the study again"):
            if path.suffix == ".csv":
                tables[path.stem] = _read_table(path, about["text"])
            elif path.suffix == ".json":
                documents[path.stem] = read_json(path)
            else:
                layers = path
    if layers is None:
        return Content(summary, tables, documents=documents)
    with expecting(layers, "the file as netres wrote it; run the study again"):
        lines, points = (_read_geometry(layers, layer) for layer in ("pipes", "nodes"))
        shapes = _read_geometry(layers, "projects") if "projects" in tables else None
    return Content(summary, tables, lines, points, documents, shapes)


def _read_geometry(path: Path, layer: str) -> Any:
    import geopandas

    try:
        return geopandas.read_file(path, layer=layer, columns=[]).geometry
    except RuntimeError as error:
        raise ValueError(error) from None


def _read_table(path: Path, text: list[str]) -> pd.DataFrame:
    table = pd.read_csv(
        path,
        dtype=dict.fromkeys(text, str),
        keep_default_na=False,
        na_values=[""],
    )
    return table.assign(**{name: table[name].fillna("").astype(str).str.removeprefix("'") for name in text})
