"""Gehl et al.'s (2020) cases 1 and 2 on an invented network: what records and observed repairs add."""

import os
import sys
import tomllib
from pathlib import Path

import pandas as pd

import netres

out = Path(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).with_name("results")).resolve()
os.chdir(Path(__file__).parent)  # paths in a dict are relative to the working folder
netres.calibrate("study.toml", out=out)
before = tomllib.loads(Path("before.toml").read_text("utf-8"))
after = before | {
    "hazard": before["hazard"] | {"stations": "../../networks/uki/stations.csv"},
    "damage": {"repair_rate": out / "repair_rate.json"},
}
cases = {
    name: netres.sensitivity(study, out=out / name) for name, study in (("before", before), ("after", after))
}
print("Repairs")
print(
    pd.DataFrame(
        {name: case.summary["sensitivity"]["metrics"]["repairs"] for name, case in cases.items()}
    ).round()
)
print("\nTotal Sobol' indices")
totals = {name: case.sensitivity.set_index(["metric", "factor"])["total"] for name, case in cases.items()}
print(pd.DataFrame(totals).round(2).to_string())
