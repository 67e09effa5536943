"""Whole runs: the example, then with ten times the states and ten times the pipes; and a large report."""

import shutil
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

import netres
from benchmarks.common import DATA, alone, seconds, show
from benchmarks.schemes import EXAMPLE, SCHEMES
from benchmarks.synthetic import town
from netres.core.runner import Runner
from tests.builders import FAULTS, ROOT, SAN_JOSE, quick, uniform

HAZARD = {"file": FAULTS, "float_step_km": 0.77}


def whole_run(study: Any) -> dict[str, Any]:
    """RAW and the optimiser solve a state for every pipe, so they are timed apart."""
    real, spent = Runner.gather, Counter()

    def timed(runner: Runner, task: Any, items: Any, label: str = "", add: Any = ()) -> Any:
        start, found = time.perf_counter(), real(runner, task, items, label, add)
        spent[label.split(":")[0]] += time.perf_counter() - start
        return found

    Runner.gather = timed
    with tempfile.TemporaryDirectory() as out:
        total = seconds(netres.run, study, out, 2)
    return {
        "seconds": total,
        "RAW": spent["RAW"],
        "optimiser": spent["Optimiser"],
        "the rest": total - spent["RAW"] - spent["Optimiser"],
    }


def report(folder: Path) -> dict[str, Any]:
    from playwright.sync_api import sync_playwright

    network = {"file": DATA / "epanet" / "bwsn2.inp", "centre": SAN_JOSE, "tags": False}
    page = (
        netres.run(
            quick(network, uniform(), retrofit={"effort": 0.02}, performance={"method": "connectivity"}),
            folder,
        ).folder
        / "report.html"
    )
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        ).new_page()
        opening = seconds(
            lambda: (tab.goto(page.as_uri()), tab.wait_for_selector("#marker"), tab.screenshot())
        )
        sliding = seconds(
            tab.evaluate,
            "budget.value /= 2; budget.dispatchEvent(new Event('input')); canvas.toDataURL().length",
        )
    return {
        "MB": page.stat().st_size / 1e6,
        "seconds to open": opening,
        "seconds to move the slider": sliding,
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        example = {"network": EXAMPLE, "hazard": HAZARD, "retrofit": {}}
        towns = {n: {"file": town(Path(scratch, f"{n}.inp"), n), "centre": SAN_JOSE} for n in (3_900, 39_000)}
        cases = {
            "example": ROOT / "studies" / "bay-area",
            "wu-baker": ROOT / "studies" / "wu-baker",
            "example, published schemes": example
            | {"retrofit": {"schemes": ["combined", "tppf", "raw", "betweenness", "random"]}},
            "example, all schemes": example | {"retrofit": {"schemes": [*SCHEMES, "renewal"]}},
            "10 × states": example | {"damage": {"samples_per_map": 200, "check_states": 20_000}},
            "town of 3,900 pipes": example | {"network": towns[3_900], "retrofit": {"effort": 0.1}},
            "10 × pipes": example | {"network": towns[39_000], "retrofit": {"effort": 0.1}},
        }
        for name in sys.argv[1:] or cases:
            show("On two cores", {name: alone(whole_run, cases[name])})
        if not sys.argv[1:]:
            show("The report", {"14,822 pipes": report(Path(scratch, "report"))})
