"""A metric, a ranking, a hazard kind and a ground-motion model are each added in one place."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netres
from tests.builders import ROOT, SAN_JOSE

STUDY = f"""
[network]
file = "wntr:Net3"
centre = {SAN_JOSE}
[damage]
check_states = 200
samples_per_map = 20
[performance]
method = "connectivity"
[hazard]
"""
RAMP = """
kind = "ramp"
north_pgv_cm_s = 300
[retrofit]
schemes = ["longest", "raw"]
objective = "dry_nodes"
"""
SCENARIO = 'kind = "scenario"\nmagnitude = 7\nepicentre = [-121.8, 37.3]\nmodel = "Invented"\nmaps = 20'


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs a study on a copy of the package, to which the examples of docs/architecture.md are added."""
    folder = tmp_path_factory.mktemp("extended")
    shutil.copytree(Path(netres.__file__).parent, folder / "netres")
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    examples = re.findall(r"(?ms)^```python (\S+)\n(.*?)^```$", page)
    assert len(examples) == 4
    for path, code in examples:
        with (folder / path).open("a", encoding="utf-8") as file:
            file.write(code)

    def run_study(hazard):
        (folder / "study.toml").write_text(STUDY + hazard)
        words, environment = (
            [sys.executable, "-m", "netres", "run", "."],
            os.environ | {"PYTHONPATH": str(folder)},
        )
        done = subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        out = folder / "results"
        found = {path.stem: pd.read_csv(path) for path in out.glob("*.csv")}
        return found | {
            "report": (out / "report.html").read_text("utf-8"),
            "summary": json.loads((out / "summary.json").read_text("utf-8")),
        }

    return run_study


def test_a_new_metric_ranking_and_hazard_kind(run):
    found = run(RAMP)
    states, pipes = found["states"], found["pipes"]
    # By connectivity a node has all of its water or none, so the new metric must equal this old one.
    assert states["dry_nodes"].max() > 0.1
    np.testing.assert_allclose(states["dry_nodes"], states["nodal_unsatisfaction"])
    assert all("dry_nodes" in set(found[table]["metric"]) for table in ("exceedance", "losses"))
    assert found["schemes"]["dry_nodes"].equals(found["schemes"]["risk"])
    assert "figures/exceedance_dry_nodes.png" in found["summary"]["files"]
    assert re.search(r"<td>Nodes with no water</td><td>[\d.]+ %</td>", found["report"])

    assert 0 < states["trunk_repairs"].sum() < (states["leaks"] + states["breaks"]).sum()
    assert "<td>Trunk main repairs</td>" in found["report"]

    assert pipes["longest"].equals(pipes["length_m"]) and pipes["in_longest"][pipes["length_m"].idxmax()]
    assert all("longest" in set(found[table]["scheme"]) for table in ("schemes", "frontier", "exceedance"))
    assert "<td>Longest first</td>" in found["report"] and "Score: Longest first" in found["report"]

    assert found["summary"]["hazard"]["kind"] == "ramp" and list(found["sources"]["group"]) == ["The ramp"]
    assert found["example_map"]["pgv_cm_s"].agg(["min", "max"]).tolist() == [0, 300]
    assert "One of the ground-motion maps" in found["report"]


def test_a_new_ground_motion_model(run):
    assert "Invented is used outside its range of magnitudes (5 to 6.5): 7." in run(SCENARIO)["report"]
