"""What `netres check` writes: the network as it was read, and its findings, as a GeoPackage and a map."""

import warnings
from pathlib import Path

import geopandas

from netres.core import notes
from netres.network.model import Network
from netres.report import findings as drawing
from netres.report.content import Content
from netres.report.figures import picture

_FOLDER, _LAYERS, _PICTURE = "check", "findings.gpkg", "findings.png"


def write_findings(network: Network, results: Path | None) -> list[str]:
    """Gives lines that count the findings. With none, the files of an earlier check are removed."""
    counts = network.findings.groupby(["state", "finding"], sort=False).size()
    lines = [
        f"{str(state).capitalize()}: {', '.join(f'{name} ({count:,})' for (_, name), count in part.items())}"
        for state, part in counts.groupby(level="state", sort=False)
    ]
    if results is None:
        return lines
    folder = results / _FOLDER
    try:
        for name in (_LAYERS, _PICTURE):
            (folder / name).unlink(missing_ok=True)
        if not lines or network.lines is None:
            return lines
        _write(network, folder)
    except (OSError, RuntimeError) as error:  # GDAL raises the second
        notes.warn(f"{folder}: the findings cannot be written ({error}). Close them if they are open.")
        return lines
    return [*lines, f"These are in {folder / _LAYERS}, and drawn in {_PICTURE}."]


def _write(network: Network, folder: Path) -> None:
    tables = {"findings": network.findings, "pipes": network.pipes.reset_index()}
    content = Content({}, tables, geopandas.GeoSeries(network.lines, crs=network.crs))
    folder.mkdir(parents=True, exist_ok=True)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        for name in tables:
            content.layer(name).to_file(folder / _LAYERS, layer=name, driver="GPKG", index=False)
    (folder / _PICTURE).write_bytes(picture(content, drawing.network_map))
