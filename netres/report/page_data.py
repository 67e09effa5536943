"""The data behind the report's map, slider and pipe list."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import shapely

from netres.report import phrases
from netres.report.content import Content
from netres.report.maps import paths
from netres.retrofit.rankings import RANKINGS, raw

_GRID = 2**18  # steps across the network, to which coordinates are rounded
_MOST_POINTS = 300_000  # past this, lines are simplified,
_SIMPLIFY_STEPS = 8  # to within this many steps
_WEB_MERCATOR = 3857


def _short(values: Any) -> list[float | None]:
    return [
        float(f"{value:.5g}") if np.isfinite(value) else None for value in np.asarray(values, dtype=float)
    ]


def _column(
    key: str, label: str, kind: str, values: Any, listed: bool = True, colours: bool = False
) -> dict[str, Any]:
    """`kind` says how a value is shown, and `colours` whether the map can be coloured by it."""
    if kind == "whole":
        values = [None if pd.isna(value) else int(value) for value in values]
    else:
        values = list(values) if kind == "text" else _short(values)
    return {"key": key, "label": label, "kind": kind, "values": values, "listed": listed, "colours": colours}


def _columns(content: Content) -> Iterator[dict[str, Any]]:
    pipes = content.tables["pipes"]
    yield _column("pipe", "Pipe", "text", pipes["pipe"])
    if "programme" in content.tables:
        rank = (
            content.tables["programme"].query("pipe != ''").set_index("pipe")["rank"].reindex(pipes["pipe"])
        )
        yield _column("rank", "Rank", "whole", rank)
    if "project" in pipes:
        about = content.tables["projects"].set_index("project")
        yield _column("project", "Project", "text", pipes["project"])
        yield _column("measure", "Work", "text", pipes["project"].map(about["measure"]).fillna(""))
        told = (
            pipes["project"].map(about["name"] + ", " + about["extent"] + ". " + about["reason"]).fillna("")
        )
        yield _column("reason", "Why", "text", told, listed=False) | {"hover": True}
    yield _column("material", "Material", "text", pipes["material"])
    yield _column("diameter_m", "Diameter", "diameter", pipes["diameter_m"])
    yield _column("length_m", "Length", "length", pipes["length_m"])
    if "year" in pipes:
        yield _column("year", "Laid", "whole", pipes["year"])
    per_km = 1000 * pipes["expected_repairs"] / pipes["length_m"]
    yield _column(
        "damage_rate", "Repairs per year" if content.annual else "Repairs", "per_length", per_km, colours=True
    )
    label, cost = "Replacement", pipes["replacement_cost"]
    if "project" in pipes:  # the cost of the work that is chosen, with its share of any fixed cost
        listed = content.tables["programme"].query("pipe != ''").set_index("pipe")["cost"]
        label, cost = "Cost", pipes["pipe"].map(listed).fillna(cost)
    yield _column("cost", f"{label} ({content.summary['currency']})", "money", cost)
    if "pgv_median_cm_s" in pipes:
        yield _column("pgv", "Median PGV", "speed", pipes["pgv_median_cm_s"], colours=True)
    for ranking in (RANKINGS[name] for name in pipes if name in RANKINGS):
        label, listed = (
            f"Score: {ranking.label}",
            ranking is raw.RANKING,
        )  # the one score with a plain meaning
        yield _column(ranking.name, label, "number", pipes[ranking.name], listed, colours=True)
    for name in content.retrofit.get("order", ()):
        label = f"Scheme: {phrases.scheme_name(name)}"
        yield _column(f"in_{name}", label, "flag", pipes[f"in_{name}"], listed=False, colours=True)


def _geometry(content: Content) -> dict[str, Any] | None:
    """In Web Mercator where the network is located, so that a background map lines up."""
    if content.lines is None:
        return None
    lines, pipe = paths(content, _WEB_MERCATOR)
    points = np.vstack(lines)
    corner, step = points.min(axis=0), max(np.ptp(points, axis=0).max(), 1e-9) / _GRID

    def rounded(xy: Any) -> list[int]:
        return list(np.round((xy - corner) / step).astype(int).ravel().tolist())

    if len(points) > _MOST_POINTS:
        lines = [
            shapely.get_coordinates(shapely.simplify(shapely.linestrings(line), _SIMPLIFY_STEPS * step))
            for line in lines
        ]
    nodes = content.layer("nodes")
    nodes = nodes[(nodes["outage_rate"] > 0) & nodes.geometry.notna()]
    at = shapely.get_coordinates((nodes.to_crs(_WEB_MERCATOR) if nodes.crs else nodes).geometry.to_numpy())
    return {
        "lines": [rounded(line) for line in lines],
        "pipe": pipe.tolist(),
        "located": content.lines.crs is not None,
        "corner": corner.tolist(),
        "step": step,
        "nodes": {"id": list(nodes["node"]), "xy": rounded(at), "outage": _short(nodes["outage_rate"])},
    }


def _programme(content: Content) -> dict[str, Any] | None:
    if "programme" not in content.tables:
        return None
    name, table, frontier = (
        content.retrofit["programme"],
        content.tables["programme"],
        content.tables["frontier"],
    )
    running = "cumulative_cost" if content.budget_in_money else "cumulative_length_m"
    spent = table.groupby("rank")[running].transform("max")[table["pipe"] != ""]
    curve = frontier[frontier["scheme"] == name]
    if len(curve) < 2:  # the user's own scheme has one budget, and no order
        return None
    return {
        "name": phrases.scheme_name(name),
        "money": content.budget_in_money,
        "budget": content.retrofit["budget"],
        # For each project at a tank or pump station: the budget that it needs, and its cost.
        "works": table[table["pipe"] == ""]
        .groupby("rank")
        .agg({running: "max", "cost": "sum"})
        .to_numpy()
        .tolist(),
        "needs": [
            None if pd.isna(value) else value
            for value in spent.set_axis(table["pipe"][spent.index]).reindex(content.tables["pipes"]["pipe"])
        ],
        "curve": {"budget": curve["budget"].tolist()}
        | {side or "mid": _short(curve[f"risk_reduction{side}"].fillna(0)) for side in ("", "_low", "_high")},
    }


def page_data(content: Content) -> dict[str, Any]:
    return {
        "columns": list(_columns(content)),
        "map": _geometry(content),
        "programme": _programme(content),
        "currency": content.summary["currency"],
        "outage": "Outages per year" if content.annual else "Chance of outage",
    }
