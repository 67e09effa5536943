"""What each release offered still works: its program, and its stored results."""

import os
import shutil
import stat
import subprocess
import sys

from tests.builders import ROOT


def test_every_released_program_and_results_folder(data, tmp_path):
    releases = [folder for folder in (data.parent / "released").iterdir() if folder.is_dir()]
    assert releases
    environment = os.environ | {"MPLBACKEND": "Agg", "PYTHONPATH": str(ROOT)}
    for release in releases:
        copy = shutil.copytree(release, tmp_path / release.name)
        for path in (copy, *copy.rglob("*")):  # the originals are read-only
            path.chmod(path.stat().st_mode | stat.S_IWUSR)
        tables = {path: path.read_bytes() for path in copy.glob("results/*.csv")}
        for words in (["program.py"], ["-m", "netres", "report", "results"]):
            done = subprocess.run(
                [sys.executable, *words], cwd=copy, env=environment, capture_output=True, text=True
            )
            assert done.returncode == 0, f"{release.name}: {done.stderr}"
        assert "Recommended: the" in (copy / "results" / "report.html").read_text("utf-8")
        assert tables and all(path.read_bytes() == stored for path, stored in tables.items())
