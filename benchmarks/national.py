"""Net6's hazard stage on two national models, beside OpenQuake's event-based run on Canada's."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import netres
from benchmarks.common import DATA, alone, seconds, show
from netres.core.arrays import blocks
from netres.core.memo import remembering
from netres.core.runner import Runner
from netres.damage.sampling import block_size
from netres.hazard.loading import load_hazard
from netres.hazard.maps import Hazard
from netres.study.execution.blocks import BlockStore
from netres.study.execution.stages import Stages
from netres.study.settings import read_study

CANADA = DATA / "national" / "canada-shm6-west"
CITIES = {
    "Seattle": (DATA / "national" / "usgs-2018-west.zip", (-122.30, 47.60)),
    "Vancouver": (CANADA / "job.ini", (-123.12, 49.25)),
}
YEARS = 10_000  # of OpenQuake's catalogue
RARE = 1 / 2475


def hazard_of(city: str) -> Hazard:
    file, centre = CITIES[city]
    network = netres.read_network("wntr:Net6", centre=centre, default_material="CI")
    return load_hazard(read_study({"hazard": {"file": file, "vs30": 450}}).hazard, network, seed=1)


def ours(city: str) -> dict[str, Any]:
    """From the model's files to the last map; and then the loading alone, as a rerun does it."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        with remembering(stages := Stages(Path(folder))):
            hazard = hazard_of(city)
        rate = hazard.catalogue.rate
        ids = blocks(np.arange(len(rate)), block_size(len(hazard.sites)))
        pgv = Runner(2).gather(lambda block: {"pgv": hazard.maps(block).pgv_cm_s[:, 0].copy()}, ids)["pgv"]
        row = {
            "seconds": time.perf_counter() - start,
            "sites": str(len(hazard.sites)),
            "maps": str(len(rate)),
        }
        stages.keep(BlockStore(Path(folder)))
        with remembering(Stages(Path(folder))):
            row["loading again, s"] = seconds(hazard_of, city)
    strongest = rate[np.argsort(-pgv)]
    beyond = strongest[np.cumsum(strongest) <= RARE]
    return row | {"error of the 2,475-year rate": np.sqrt(np.sum(beyond**2)) / beyond.sum()}


def theirs() -> dict[str, Any]:
    """Fields of PGV at the same sites, with no spatial correlation. Their error is a Poisson count's."""
    sites = hazard_of("Vancouver").sites
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree(CANADA, Path(scratch, "job"), copy_function=shutil.copyfile)
        table = pd.read_csv(folder / "sites_pgv.csv").iloc[[0] * len(sites)]
        table.assign(lon=sites.lon.round(5), lat=sites.lat.round(5)).to_csv(
            folder / "sites_pgv.csv", index=False
        )
        dropped = ("calculation_mode", "intensity_measure", "number_of_logic_tree", "hazard_maps", "poes")
        lines = [
            line for line in (folder / "job.ini").read_text().splitlines() if not line.startswith(dropped)
        ]
        lines += [
            "calculation_mode = event_based",
            "intensity_measure_types = PGV",
            "minimum_intensity = 0.1",
            "number_of_logic_tree_samples = 10",
            f"ses_per_logic_tree_path = {YEARS // 10}",
        ]
        (folder / "job.ini").write_text("\n".join(lines))
        command = [str(Path(sys.executable).with_name("oq")), "run", "job.ini"]
        environment = os.environ | {"HOME": scratch, "OQ_DISTRIBUTE": "processpool"}
        start = time.perf_counter()
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(done.stderr[-2000:])
    return {
        "seconds": time.perf_counter() - start,
        "sites": str(len(sites)),
        "error of the 2,475-year rate": (YEARS * RARE) ** -0.5,
    }


if __name__ == "__main__":
    rows = {f"netres, {city}": alone(ours, city) for city in CITIES}
    rows["OpenQuake, Vancouver"] = theirs()
    show("The hazard stage on two cores", rows)
    print(
        "OpenQuake takes "
        f"{rows['OpenQuake, Vancouver']['seconds'] / rows['netres, Vancouver']['seconds']:.1f} times as "
        "long."
    )
