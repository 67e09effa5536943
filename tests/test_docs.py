"""The docs' commands and snippets run, and the docs name every setting.

A block marked `sh` or `python` is run. One marked with a path, as in ```toml city/study.toml, is saved there.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from pkgutil import walk_packages

import pytest

import netres
from netres.core.settings import Settings
from netres.network.readers.epanet import library_path
from tests.builders import ROOT

PAGES = [
    ROOT / "README.md",
    *ROOT.glob("docs/*.md"),
    *ROOT.glob("[hn]*/README.md"),
    *ROOT.glob("studies/*/README.md"),
]


# Less of the same work, so that the examples fit in CI's time.
QUICKER = {
    "\n[economics]\n": "\n[economics]\nother_repair_rates = []\n",
    '["optimised", "combined", "raw"]': '["optimised"]',
    "histories = 500": "histories = 100",
    "\nbudget_fraction = 0.1\n": "\nbudget_fraction = 0.1\neffort = 0.2\n",
    '"budget_fraction": 0.2,': '"budget_fraction": 0.2, "effort": 0.2,',
    '[damage]\nrepair_rate = "ala-2001"\n\n': "[damage]\ncheck_states = 200\nsamples_per_map = 200\n\n",
}


def quicker(text):
    for slow, quick in QUICKER.items():
        text = text.replace(slow, quick)
    return text


def call(words, folder):
    program = [sys.executable] if words[0] == "python" else [sys.executable, "-m", words[0]]
    environment = os.environ | {"MPLBACKEND": "Agg", "PYTHONPATH": str(ROOT)}
    done = subprocess.run([*program, *words[1:]], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "has no effect" not in " ".join((done.stdout + done.stderr).split())
    return done.stdout


def follow(page, folder):
    printed, script = "", ""
    for kind, path, body in re.findall(r"(?ms)^```(\w*) ?(\S*)\n(.*?)^```$", page.read_text("utf-8")):
        if path:
            (folder / path).write_text(quicker(body), encoding="utf-8")
        elif kind == "sh":
            printed += "".join(call(shlex.split(line), folder) for line in body.splitlines())
        elif kind == "python":
            script += body
    return printed + call(["python", "-c", script], folder)


def test_the_readmes_first_command_outside_the_checkout(tmp_path):
    """The installed package, where there is one, must carry the example and the report's templates.

    The run is the checkout's, whose kernels are compiled already.
    """
    first = re.search(r"(?m)^python3 -m venv .*netres run .*", (ROOT / "README.md").read_text("utf-8"))[0]
    init, run = (shlex.split(command)[1:] for command in first.split(" && ")[2:])

    def as_installed(words):
        if (installed := Path(sys.executable).with_name("netres")).exists():
            subprocess.run([installed, *words], cwd=tmp_path, check=True, capture_output=True)
        else:
            call(["netres", *words], tmp_path)

    as_installed(init)
    study = tmp_path / "demo" / "study.toml"
    study.write_text(quicker(study.read_text("utf-8")), "utf-8")
    call(["netres", *run], tmp_path)
    as_installed(["report", "demo/results"])
    results = netres.load_results(tmp_path / "demo" / "results")
    assert results.summary["retrofit"]["recommended"] == "optimised" and len(results.projects)
    assert results.summary["recovery"]["audit"]["agreement"] == 1
    assert results.summary["solver"]["unsolved"] == 0 and results.summary["audit"]["agreement"] == 1


def test_the_tutorial_and_the_python_page(data, tmp_path):
    shutil.copy(data / "national" / "usgs-2018-west.zip", tmp_path / "nshm-cous-2018.zip")
    shutil.copy(library_path("Net3"), tmp_path / "city.inp")
    printed = follow(ROOT / "docs" / "tutorial.md", tmp_path)
    assert "taken as CI" in printed and "capital_plan" in printed and "within_budget" in printed
    follow(ROOT / "docs" / "python.md", tmp_path)


@pytest.mark.parametrize(
    ("study", "words"),
    [
        ("gas-line", "200 km line"),
        ("sewer", "BES, independent"),
        ("kumamoto", "Total Sobol' indices"),
        ("sweep", "80 cm/s"),
    ],
)
def test_the_example_studies(tmp_path, study, words):
    for name in ("studies", "networks", "hazards"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("results"))
    for path in [
        *(tmp_path / "studies" / study).glob("*.toml"),
        *(tmp_path / "studies" / study).glob("*.py"),
    ]:
        path.write_text(quicker(path.read_text("utf-8")), "utf-8")
    assert words in follow(ROOT / "studies" / study / "README.md", tmp_path)


def test_every_setting_is_documented():
    for module in walk_packages(netres.__path__, "netres."):
        if module.name != "netres.__main__":
            import_module(module.name)
    page, groups = (ROOT / "docs" / "study-file.md").read_text("utf-8"), [Settings]
    for group in groups:
        groups += group.__subclasses__()
        assert not [key for key in group.model_fields if not re.search(rf"[`\[.]{key}[`\]]", page)], group


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https://)([^)#]+)", page.read_text("utf-8"))
    assert not [target for target in targets if not (page.parent / target).exists()]
