"""Which figures a set of results has, and saving them."""

import base64
import io
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from netres.report import analysis_charts, charts, maps, style
from netres.report.content import Content

_CHART_INCHES, _MAP_INCHES = (5.0, 3.5), (5.0, 5.0)


@dataclass(frozen=True)
class Drawing:
    name: str
    section: str | None  # of the report, or None if only the folder has it
    caption: str
    draw: Callable[..., Any]
    has_units: bool = False
    is_map: bool = False


@dataclass(frozen=True)
class Picture:
    """A drawing as data addresses, in SI and, where it differs, in US units."""

    section: str | None
    caption: str
    si: str
    us: str | None


def _run_drawings(content: Content) -> list[Drawing]:
    tables, found = content.tables, []
    metrics = dict.fromkeys(
        [content.main_metric, "demand_unsatisfaction", "nodal_unsatisfaction", "repairs", "repair_cost"]
    )
    for metric in (name for name in metrics if name in content.summary["expected"]):
        section = "losses" if metric.startswith("repair") else "curves"
        caption = "How often each level is reached or passed. Shading is the 95 % interval."
        found.append(
            Drawing(f"exceedance_{metric}", section, caption, partial(charts.exceedance, metric=metric))
        )
    if content.retrofit:
        found.append(
            Drawing(
                "frontier",
                "schemes",
                "Risk against budget, with 95 % intervals. The upright line is the study's budget.",
                charts.frontier,
            )
        )
        found.append(
            Drawing("schemes", "schemes", "The risk that each scheme removes at that budget.", charts.schemes)
        )
        for place, scheme in enumerate(content.retrofit["order"] if content.lines is not None else ()):
            name = scheme if re.fullmatch(r"[A-Za-z0-9_-]{1,60}", scheme) else f"own.{place + 1}"
            found.append(
                Drawing(
                    f"scheme_{name}", None, "", partial(maps.pipe_map, column=f"in_{scheme}"), is_map=True
                )
            )
    for by, rows in tables["sources"].groupby("by", sort=False):
        if len(rows) > 1 and rows[f"{content.main_metric}_share"].notna().all():
            found.append(
                Drawing(
                    f"risk_by_{by}", "sources", f"The risk today, by {by}.", partial(charts.sources, by=by)
                )
            )
    if content.summary["hazard"]["subset_error"]:
        caption = "The subset of maps that the schemes were designed on, against all maps"
        found.append(
            Drawing(
                "hazard_fit", "trust", f"{caption}: shaking.", partial(charts.hazard_fit, proxy=False), True
            )
        )
        found.append(
            Drawing(
                "hazard_fit_proxy", "trust", f"{caption}: damage.", partial(charts.hazard_fit, proxy=True)
            )
        )
    if "example_map" in tables:
        found.append(
            Drawing(
                "ground_motion", "sources", "One of the ground-motion maps.", maps.ground_motion, True, True
            )
        )
    return found


def drawings(content: Content) -> list[Drawing]:
    tables = content.tables
    found = _run_drawings(content) if "expected" in content.summary else []
    for table, drawing in (
        (
            "calibration",
            Drawing(
                "calibration",
                "calibration",
                "The repair rate before and after the data.",
                analysis_charts.calibration,
                True,
            ),
        ),
        (
            "calibration",
            Drawing(
                "calibration_parameters",
                "calibration",
                "The parameters of RR = a·PGV^b, per km with PGV in cm/s.",
                analysis_charts.calibration_parameters,
            ),
        ),
        (
            "calibration",
            Drawing(
                "calibration_fit",
                "calibration",
                "Predicted against observed repairs.",
                analysis_charts.calibration_fit,
                True,
            ),
        ),
        (
            "link",
            Drawing("link", "link", "The whole line, between its two bounds.", analysis_charts.link, True),
        ),
        (
            "link",
            Drawing(
                "link_conditional",
                "link",
                "Shaking along the line, given that at the main site.",
                analysis_charts.link_conditional,
                True,
            ),
        ),
        (
            "link_strain",
            Drawing("link_strain", "link", "Strain from passing waves.", analysis_charts.link_strain),
        ),
        (
            "variogram",
            Drawing(
                "variogram",
                "link",
                "The correlation length that the records show.",
                analysis_charts.variogram,
                True,
            ),
        ),
    ):
        found += [drawing] * (table in tables)
    for metric in tables["sensitivity"]["metric"].unique() if "sensitivity" in tables else ():
        caption = "Each factor's share of the variance, alone and with its interactions."
        found.append(
            Drawing(
                f"sensitivity_{metric}",
                "sensitivity",
                caption,
                partial(analysis_charts.sensitivity, metric=metric),
            )
        )
    return found


def _render(content: Content, drawing: Drawing, formats: list[str], **options: bool) -> dict[str, bytes]:
    figure = Figure(
        figsize=_MAP_INCHES if drawing.is_map else _CHART_INCHES,
        layout="compressed" if drawing.is_map else "constrained",
    )
    drawing.draw(content, figure.add_subplot(), **options)
    found = {}
    for kind in formats:
        metadata = dict.fromkeys(("Date", "Creator", "Format", "Type")) if kind == "svg" else None
        figure.savefig(
            buffer := io.BytesIO(),
            format=kind,
            dpi=200,
            metadata=metadata,
            bbox_inches="tight" if drawing.is_map else None,
        )
        figure.set_layout_engine(None)  # keep the first layout
        found[kind] = buffer.getvalue()
    return found


def save_all(content: Content, folder: Path) -> list[Picture]:
    """Charts are saved as PNG and SVG, and maps as PNG."""
    folder.mkdir()
    pictures = []
    with matplotlib.rc_context(style.RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Data has no positive")
        for drawing in drawings(content):
            shown = "png" if drawing.is_map else "svg"
            files = _render(content, drawing, list(dict.fromkeys([shown, "png"])))
            for kind, data in files.items():
                (folder / f"{drawing.name}.{kind}").write_bytes(data)
            if drawing.section:
                us = (
                    _address(_render(content, drawing, [shown], us=True)[shown], shown)
                    if drawing.has_units
                    else None
                )
                pictures.append(Picture(drawing.section, drawing.caption, _address(files[shown], shown), us))
    return pictures


def _address(data: bytes, kind: str) -> str:
    return f"data:image/{'svg+xml' if kind == 'svg' else kind};base64,{base64.b64encode(data).decode()}"
