"""The data behind the report's map, slider and pipe list."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from netres.report import wording
from netres.report.content import Content
from netres.report.maps import paths

_SCORES = ("optimised", "combined", "tppf", "raw", "betweenness", "risk", "diameter", "renewal", "random")
_GRID = 2**18  # steps across the network, to which coordinates are rounded


def _short(values: Any) -> list[float | None]:
    return [
        float(f"{value:.5g}") if np.isfinite(value) else None for value in np.asarray(values, dtype=float)
    ]


def _columns(content: Content) -> list[dict[str, Any]]:
    """`kind` says how a value is shown, and `colours` whether the map can be coloured by it."""
    pipes, per = content.tables["pipes"], " per year" * content.annual

    def column(
        key: str, label: str, kind: str, values: Any, listed: bool = True, colours: bool = False
    ) -> dict[str, Any]:
        values = list(values) if kind == "text" else _short(values)
        return {
            "key": key,
            "label": label,
            "kind": kind,
            "values": values,
            "listed": listed,
            "colours": colours,
        }

    found = [column("pipe", "Pipe", "text", pipes["pipe"])]
    if "programme" in content.tables:
        rank = content.tables["programme"].set_index("pipe")["rank"].reindex(pipes["pipe"])
        found.append(
            column("rank", "Rank", "whole", [])
            | {"values": [None if pd.isna(place) else int(place) for place in rank]}
        )
    found += [
        column("material", "Material", "text", pipes["material"]),
        column("diameter_m", "Diameter", "diameter", pipes["diameter_m"]),
        column("length_m", "Length", "length", pipes["length_m"]),
    ]
    found += [column("year", "Laid", "whole", pipes["year"])] if "year" in pipes else []
    found += [
        column(
            "damage_rate",
            f"Repairs{per}",
            "per_length",
            1000 * pipes["expected_repairs"] / pipes["length_m"],
            colours=True,
        ),
        column("cost", f"Replacement ({content.summary['currency']})", "money", pipes["replacement_cost"]),
    ]
    found += (
        [column("pgv", "Median PGV", "speed", pipes["pgv_median_cm_s"], colours=True)]
        if "pgv_median_cm_s" in pipes
        else []
    )
    found += [
        column(name, f"Score: {wording.scheme_name(name)}", "number", pipes[name], name == "raw", True)
        for name in _SCORES
        if name in pipes
    ]
    for name in content.retrofit.get("order", ()):
        found.append(
            column(
                f"in_{name}", f"Scheme: {wording.scheme_name(name)}", "flag", pipes[f"in_{name}"], False, True
            )
        )
    return found


def _geometry(content: Content) -> dict[str, Any] | None:
    """In Web Mercator where the network is located, so that a background map lines up."""
    if content.lines is None:
        return None
    lines, pipe = paths(content, 3857)
    points = np.vstack(lines)
    corner, step = points.min(axis=0), max(np.ptp(points, axis=0).max(), 1e-9) / _GRID

    def rounded(xy: Any) -> list[int]:
        return list(np.round((xy - corner) / step).astype(int).ravel().tolist())

    if len(points) > 300_000:
        lines = [
            shapely.get_coordinates(shapely.simplify(shapely.linestrings(line), 8 * step)) for line in lines
        ]
    nodes = content.layer("nodes")
    nodes = nodes[(nodes["outage_rate"] > 0) & nodes.geometry.notna()]
    at = shapely.get_coordinates((nodes.to_crs(3857) if nodes.crs else nodes).geometry.to_numpy())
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
    spent = table.groupby("rank")[
        "cumulative_cost" if content.budget_in_money else "cumulative_length_m"
    ].transform("max")
    curve = frontier[frontier["scheme"] == name]
    return {
        "name": wording.scheme_name(name),
        "money": content.budget_in_money,
        "budget": content.retrofit["budget"],
        "needs": [
            None if pd.isna(value) else value
            for value in spent.set_axis(table["pipe"]).reindex(content.tables["pipes"]["pipe"])
        ],
        "curve": {"budget": curve["budget"].tolist()}
        | {side or "mid": _short(curve[f"risk_reduction{side}"].fillna(0)) for side in ("", "_low", "_high")},
    }


def page_data(content: Content) -> dict[str, Any]:
    return {
        "columns": _columns(content),
        "map": _geometry(content),
        "programme": _programme(content),
        "currency": content.summary["currency"],
        "outage": "Outages per year" if content.annual else "Chance of outage",
    }
