"""Whole runs: the examples, and generated towns of up to 100,000 pipes; and a large report."""

import shutil
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

import netres
from benchmarks.common import DATA, alone, seconds, show
from benchmarks.planning import EXAMPLE
from benchmarks.synthetic import town
from netres.retrofit.rankings import optimised, raw
from netres.study import choosing
from netres.study.recovery import Following
from tests.builders import FAULTS, ROOT, SAN_JOSE, quick, uniform

HAZARD = {"file": FAULTS, "float_step_km": 0.77}
SCHEMES = ["optimised", "combined"]
AT_FIRST = {"retrofit": {"schemes": SCHEMES}}
IN_TIME = {
    "recovery": {},
    "retrofit": {"schemes": SCHEMES, "objective": "outage_days", "budget_fraction": 0.1},
}


def whole_run(study: Any) -> dict[str, Any]:
    """With the seconds that its main parts take."""
    spent: Counter[str] = Counter()

    def timed(owner: Any, name: str, label: str) -> None:
        real = getattr(owner, name)

        def call(*arguments: Any, **keys: Any) -> Any:
            start, found = time.perf_counter(), real(*arguments, **keys)
            spent[label] += time.perf_counter() - start
            return found

        setattr(owner, name, call)

    timed(raw, "_by_district", "RAW by districts")
    timed(optimised, "optimise", "optimiser")
    timed(choosing, "optimise", "optimiser")
    timed(Following, "follow", "histories")
    with tempfile.TemporaryDirectory() as out:
        return {"seconds": seconds(netres.run, study, out, 2), "CPU s": time.process_time(), **spent}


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
        cases = {
            "example": ROOT / "studies" / "bay-area",
            "wu-baker": ROOT / "studies" / "wu-baker",
            "10 × states": example | {"damage": {"samples_per_map": 200, "check_states": 20_000}},
        }
        for pipes in (4_000, 10_000, 40_000, 100_000):
            if any(name.startswith(f"{pipes}") for name in sys.argv[1:]) or not sys.argv[1:]:
                network = {"file": town(Path(scratch, f"{pipes}.inp"), pipes), "centre": SAN_JOSE}
                cases[f"{pipes}"] = {
                    "network": network,
                    "hazard": {"file": FAULTS, "float_step_km": 3},
                } | AT_FIRST
                cases[f"{pipes}-outage"] = cases[f"{pipes}"] | IN_TIME
        for name in sys.argv[1:] or cases:
            show("On two cores", {name: alone(whole_run, cases[name])})
        if not sys.argv[1:]:
            show("The report", {"14,822 pipes": report(Path(scratch, "report"))})
