"""Alam et al.'s (2023) experiments on the invented network: repair-rate model, correlation and scenario."""

import os
import tomllib
from pathlib import Path

import pandas as pd

import netres

os.chdir(Path(__file__).parent)  # paths in a dict are relative to the working folder
BASE = tomllib.loads(Path("study.toml").read_text("utf-8"))
NETWORK = {key: BASE["network"][key] for key in ("file", "nodes")}  # no service is measured, so no outfalls
CASES = {
    "ALA, independent": {"uncertainty": {}},
    "BES, independent": {"uncertainty": {}, "repair_rate": "bes-2018"},
    **{
        f"ALA, slope {slope}, materials {between}": {
            "uncertainty": {"slope_per_km": slope, "material_correlation": between}
        }
        for slope in (0.033, 0.011)
        for between in (0.3, 0.9)
    },
}
SCENARIOS = {
    "Calaveras M 6.4": {
        "file": None,
        "magnitude": 6.4,
        "epicentre": [-121.74, 37.38],
        "rake": 180,
    },
    "San Andreas M 7.9": {"file": "../../hazards/san-andreas-m7.9.json"},
}


def repairs(damage: dict, hazard: dict) -> dict:
    damage = BASE["damage"] | damage | {"combine": "max"}  # of shaking and ground failure: their eq. 11c
    study = {"network": NETWORK, "hazard": BASE["hazard"] | hazard, "damage": damage}
    return netres.run(study | {"performance": {"method": "none"}}).summary["expected"]["repairs"]


rows = {name: repairs(damage, {}) for name, damage in CASES.items()}
rows |= {name: repairs({}, hazard) for name, hazard in SCENARIOS.items()}
print("Repairs in the whole network")
print(pd.DataFrame(rows).T.round(1).to_string())
