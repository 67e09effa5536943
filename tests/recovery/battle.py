"""Scenario 1 of the Battle of Post-Disaster Response and Restoration, as the data's README gives it."""

import re
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import netres
from netres.damage.states import given_damage
from tests.builders import follower_of

LEVELS_M = {"T1": 5.637, "T2": 6.143, "T3": 8.001, "T4": 7.416, "T5": 6.4147}
FIRES, HOSPITALS = ["21643", "54531"], ["43816", "32955"]
LARGEST_SEVERED_M = 0.15


def battle_network(data):
    text = (data / "bpdrr" / "network.inp").read_text(encoding="latin-1")
    for tank, level in LEVELS_M.items():
        text = re.sub(rf"(?m)^( {tank}\s+[\d.]+\s+)[\d.]+(?=\s+0\s)", rf"\g<1>{level}", text, count=1)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "battle.inp")).write_text(text, encoding="utf-8")
        return netres.read_network(path, default_material="CI")


def battle(data, hours, fire=None, **keys):
    """A follower under the Battle's rules, and a function that makes its job."""
    network = battle_network(data)
    rows = pd.read_csv(data / "bpdrr" / "damage.csv", dtype={"pipe": str})
    rows = rows.assign(row=network.pipes.index.get_indexer(rows["pipe"])).sort_values("row")
    broken, diameter_m = (rows["kind"] == "break").to_numpy(), rows["diameter_mm"].to_numpy() / 1000
    state = given_damage(1, np.zeros(len(rows), int), rows["row"].to_numpy(), np.zeros(len(rows)), broken)
    rules = {
        "crews": 3,
        "travel_minutes_per_km": 0,
        "valves": data / "bpdrr" / "valves.csv",
        "critical": HOSPITALS,
    }
    rules["fires"] = [{"node": node, "flow_l_s": 35} | (fire or {"volume_m3": 756}) for node in FIRES]
    follower = follower_of(
        network, hours, {"required_pressure_m": 20, "minimum_pressure_m": 0}, **rules | keys
    )

    def job_of(follower):
        job = follower.job(state)
        area = np.where(
            broken, np.pi / 2 * np.radians(0.5) * diameter_m**2, 0.5 * np.radians(0.1) * diameter_m
        )
        job.damage.severs[:] = broken & (diameter_m <= LARGEST_SEVERED_M)
        job.damage.orifice[:] = area * np.sqrt(2 * 9.81) / (1 + job.damage.severs)  # shared by two open ends
        job.damage.work_s[:] = 3600 * rows["work_h"]
        return job

    return follower, job_of
