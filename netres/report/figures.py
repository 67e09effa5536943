"""Which figures a set of results has, and saving them."""

import base64
import io
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from netres.performance.metrics import DU, METRICS
from netres.report import analysis_charts, business, charts, findings, maps, recovery, style
from netres.report.content import Content

_CHART_INCHES, _MAP_INCHES = (5.0, 3.5), (5.0, 5.0)
_DOTS_PER_INCH = 200
_SAFE_FILE_NAME = r"[A-Za-z0-9_-]{1,60}"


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


def _curve_drawings(content: Content) -> Iterator[Drawing]:
    """The main metric comes first. Other metrics' variants are only in the tables."""
    plain = sorted((m for m in content.metrics if m.name in METRICS), key=lambda metric: metric != DU)
    caption = "How often each level is reached or passed. Shading is the 95 % interval."
    for metric in dict.fromkeys([content.main_metric, *plain]):
        section = "losses" if metric.of_damage else "durations" if metric.from_histories else "curves"
        yield Drawing(
            f"exceedance_{metric.name}", section, caption, partial(charts.exceedance, metric=metric)
        )


def _recovery_drawings(content: Content) -> Iterator[Drawing]:
    of_what = "the few histories whose outage is nearest to that level" if content.annual else "all histories"
    yield Drawing(
        "recovery", "recovery", f"Service against time. Each line is the mean of {of_what}.", recovery.service
    )
    if content.lines is not None and (mapped := recovery.mapped_column(content)):
        caption = f"Days without service at each node, {mapped[1]}, with no retrofit."
        yield Drawing(
            "outage_days", "recovery", caption, partial(maps.outage_map, column=mapped[0]), is_map=True
        )


def _business_drawings(content: Content) -> Iterator[Drawing]:
    if content.project_shapes is not None:
        yield Drawing(
            "projects",
            "business",
            "The scheme's projects. The first are numbered by rank.",
            maps.projects,
            is_map=True,
        )
    if "robustness" in content.tables:
        caption = "The benefit-cost ratio when one assumption at a time is changed. Above 1, the scheme pays."
        yield Drawing("tornado", "business", caption, business.tornado)


def _scheme_drawings(content: Content) -> Iterator[Drawing]:
    caption = "Risk against budget, with 95 % intervals. The upright line is the study's budget."
    yield Drawing("frontier", "schemes", caption, charts.frontier)
    yield Drawing("schemes", "schemes", "The risk that each scheme removes at that budget.", charts.schemes)
    for place, scheme in enumerate(content.retrofit["order"] if content.lines is not None else ()):
        name = scheme if re.fullmatch(_SAFE_FILE_NAME, scheme) else f"own.{place + 1}"
        yield Drawing(f"scheme_{name}", None, "", partial(maps.pipe_map, column=f"in_{scheme}"), is_map=True)


def _hazard_drawings(content: Content) -> Iterator[Drawing]:
    for by, rows in content.tables["sources"].groupby("by", sort=False):
        if len(rows) > 1 and rows[f"{content.first_metric.name}_share"].notna().all():
            yield Drawing(
                f"risk_by_{by}", "sources", f"The risk today, by {by}.", partial(charts.sources, by=by)
            )
    if content.summary["hazard"]["subset_error"]:
        caption = "The subset of maps that the schemes were designed on, against all maps"
        shaking, damage = (partial(charts.hazard_fit, proxy=proxy) for proxy in (False, True))
        yield Drawing("hazard_fit", "trust", f"{caption}: shaking.", shaking, has_units=True)
        yield Drawing("hazard_fit_proxy", "trust", f"{caption}: damage.", damage)
    if "example_map" in content.tables:
        caption = "One of the ground-motion maps."
        yield Drawing("ground_motion", "sources", caption, maps.ground_motion, has_units=True, is_map=True)


def _calibration_drawings() -> Iterator[Drawing]:
    caption = "The repair rate before and after the data."
    yield Drawing("calibration", "calibration", caption, analysis_charts.calibration, has_units=True)
    caption = "The parameters of RR = a·PGV^b, per km with PGV in cm/s."
    yield Drawing("calibration_parameters", "calibration", caption, analysis_charts.calibration_parameters)
    caption = "Predicted against observed repairs."
    yield Drawing("calibration_fit", "calibration", caption, analysis_charts.calibration_fit, has_units=True)


def _link_drawings(content: Content) -> Iterator[Drawing]:
    caption = "The whole line, between its two bounds."
    yield Drawing("link", "link", caption, analysis_charts.link, has_units=True)
    caption = "Shaking along the line, given that at the main site."
    yield Drawing("link_conditional", "link", caption, analysis_charts.link_conditional, has_units=True)
    if "link_strain" in content.tables:
        yield Drawing("link_strain", "link", "Strain from passing waves.", analysis_charts.link_strain)
    if "variogram" in content.tables:
        caption = "The correlation length that the records show."
        yield Drawing("variogram", "link", caption, analysis_charts.variogram, has_units=True)


def _sensitivity_drawings(content: Content) -> Iterator[Drawing]:
    caption = "Each factor's share of the variance, alone and with its interactions."
    for name in content.tables["sensitivity"]["metric"].unique():
        yield Drawing(
            f"sensitivity_{name}", "sensitivity", caption, partial(analysis_charts.sensitivity, metric=name)
        )


def drawings(content: Content) -> Iterator[Drawing]:
    if "expected" in content.summary:
        yield from _curve_drawings(content)
        yield from _recovery_drawings(content) if "recovery" in content.tables else ()
        yield from _business_drawings(content)
        yield from _scheme_drawings(content) if content.retrofit else ()
        yield from _hazard_drawings(content)
        if "findings" in content.layers:
            yield Drawing("findings", "trust", findings.CAPTION, findings.network_map, is_map=True)
    if "calibration" in content.tables:
        yield from _calibration_drawings()
    if "link" in content.tables:
        yield from _link_drawings(content)
    if "sensitivity" in content.tables:
        yield from _sensitivity_drawings(content)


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
            dpi=_DOTS_PER_INCH,
            metadata=metadata,
            bbox_inches="tight" if drawing.is_map else None,
        )
        figure.set_layout_engine(None)  # keep the first layout
        found[kind] = buffer.getvalue()
    return found


def picture(content: Content, draw_map: Callable[..., Any]) -> bytes:
    """One map, as a PNG."""
    with matplotlib.rc_context(style.RC):
        return _render(content, Drawing("", None, "", draw_map, is_map=True), ["png"])["png"]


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
