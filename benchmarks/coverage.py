"""How often the 95 % intervals hold the truth, over 200 seeds.

The truth is a closed form where there is one, and otherwise a far larger run.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import netres
from benchmarks.common import show
from tests.builders import FAULTS, SAN_JOSE, pipe_table, scenario, uniform, write_faults

SEEDS = 200
DU = "demand_unsatisfaction"
NET3 = {"file": "wntr:Net3", "centre": SAN_JOSE, "default_material": "CI"}
Figures = dict[str, tuple[float, float, float]]


def figures(study: dict[str, Any], levels: dict[str, list[float]], seed: int) -> Figures:
    """Each figure of one run, with its interval."""
    results, found = netres.run(study | {"seed": seed}, workers=1), {}
    losses, curves = results.losses.set_index("metric"), results.exceedance.query("set == 'check'")

    def add(name: str, row: pd.Series, column: str) -> None:
        found[name] = (row[column], row[f"{column}_low"], row[f"{column}_high"])

    for metric, wanted in levels.items():
        add(f"{metric}: mean", losses.loc[metric], "mean")
        add(f"{metric}: reduction", results.schemes.loc["plan"], f"{metric}_reduction")
        curve = curves.query("scheme == 'base' and metric == @metric")
        for level in wanted:  # a curve ends past its largest value, with the band for any level beyond
            add(
                f"{metric}: rate of {level:g}",
                curve.iloc[min(np.sum(curve["level"] < level), len(curve) - 1)],
                "rate",
            )
        for years in (
            (100, 500, 2500) if metric in (DU, "outage_days") and "once_in_100_years" in losses else ()
        ):
            add(f"{metric}: {years} years", losses.loc[metric], f"once_in_{years}_years")
    return found


def with_plan(
    network: dict[str, Any], hazard: dict[str, Any], pipes: list[str], **more: Any
) -> dict[str, Any]:
    retrofit = {"schemes": [], "own": {"plan": pipes}, "budget_fraction": 1}
    return {
        "network": network,
        "hazard": hazard,
        "damage": {"samples_per_map": 1},
        "retrofit": retrofit,
    } | more


def three_pipes(pgv_cm_s: float) -> tuple[dict[str, Any], dict[str, list[float]], dict[str, float]]:
    """100 m each, in a row. The plan replaces the first."""
    pipes = pipe_table([("s", "a"), ("a", "b"), ("b", "c")], 100.0)
    whole = np.exp(-0.2 * 0.002416 * pgv_cm_s * 0.1)
    today, left = (np.mean(1 - whole ** np.array(exposed)) for exposed in ([1, 2, 3], [0, 1, 2]))
    truth = {
        "mean": today,
        "reduction": 1 - left / today,
        "rate of 0.5": 1 - whole**2,
        "rate of 1": 1 - whole,
    }
    study = with_plan({"file": pipes, "sources": ["s"]}, uniform(pgv_cm_s), ["p0"])
    return study, {DU: [0.5, 1]}, {f"{DU}: {name}": value for name, value in truth.items()}


def on_net3(hazard: dict[str, Any], larger: dict[str, Any], repairs: list[float]) -> tuple[Any, ...]:
    levels = {DU: [0.01, 0.1, 0.4, 0.7], "repairs": repairs}
    study = with_plan(
        NET3, hazard | {"subset": 5}, ["329", "60", "123", "125"], performance={"audit_states": 1}
    )
    large = study | {
        "hazard": study["hazard"] | larger,
        "damage": {"samples_per_map": 1, "check_states": 400_000},
    }
    return study, levels, {name: value for name, (value, _, _) in figures(large, levels, SEEDS).items()}


def with_recovery(hazard: dict[str, Any]) -> tuple[Any, ...]:
    """A tenth of the check states are followed. In the far larger run, all of them are."""
    levels = {"outage_days": [0.01, 0.1, 1], "days_to_90_percent": [1]}
    study = with_plan(
        NET3, hazard | {"subset": 5}, ["329", "60", "123", "125"], performance={"audit_states": 1}
    )
    study["damage"] |= {"check_states": 2000}
    study["recovery"] = {"histories": 200, "audit_histories": 1}
    large = study | {
        "hazard": study["hazard"] | {"maps_per_rupture": 100_000},
        "damage": {"samples_per_map": 1, "check_states": 40_000},
        "recovery": {"histories": 40_000, "audit_histories": 1},
    }
    return study, levels, {name: value for name, (value, _, _) in figures(large, levels, SEEDS).items()}


def cases(folder: Path) -> dict[str, Any]:
    fault = write_faults(folder / "one.geojson", ([[-121.8, 37.1], [-121.8, 37.6]], {"annual_rates": [0.02]}))
    quake = {key: value for key, value in scenario().items() if key != "maps"}
    return {
        "rare loss": partial(three_pipes, 5),
        "rare loss on a real network": partial(on_net3, uniform(1), {}, [1, 2]),
        "one fault": partial(on_net3, {"file": fault}, {"maps_per_rupture": 400_000}, [5, 10, 15, 20]),
        "catalogue": partial(
            on_net3, {"file": FAULTS, "float_step_km": 30}, {"maps_per_rupture": 4000}, [1, 5, 10, 15]
        ),
        "recovery": partial(with_recovery, {"file": fault}),
        "scenario": partial(on_net3, quake, {"maps": 400_000}, [1, 5, 10, 20]),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        every = cases(Path(scratch))
        for title in sys.argv[1:] or every:
            study, levels, truth = every[title]()
            with ProcessPoolExecutor() as pool:
                runs = list(pool.map(partial(figures, study, levels), range(SEEDS)))
            rows = {}
            for name, true in truth.items():
                value, low, high = np.array([run[name] for run in runs]).T
                rows[name] = {
                    "truth": true,
                    "mean estimate": value.mean(),
                    "covered %": 100 * np.mean((low <= true * (1 + 1e-9)) & (true * (1 - 1e-9) <= high)),
                    "half-width / scatter": np.mean(high - low) / 2 / max(value.std(), 1e-300),
                }
            show(title, rows)
