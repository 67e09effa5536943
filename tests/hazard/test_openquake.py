"""OpenQuake's jobs and models, against OpenQuake's own answers."""

import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest

import netres
from netres.core import notes
from netres.hazard.gmm import model_for
from netres.hazard.gmm.base import Context
from netres.hazard.openquake import library
from tests.builders import grid_network, level_at, quick, scenario, site, write_faults

needs_extra = pytest.mark.skipif(not find_spec("openquake"), reason="the extra `openquake` is not installed")


@pytest.fixture(scope="module", autouse=True)
def compiling_only_what_is_called():
    """A fresh hazardlib compiles all its kernels as it is imported, which takes minutes."""
    with pytest.MonkeyPatch.context() as patch:
        if find_spec("openquake"):
            lazily = numba.njit(error_model="numpy")
            patch.setattr(library.module("baselib.performance"), "compile", lambda signature: lazily)
        yield


def compared(job, expected, vs30, years=1, measure="pga_g", levels=slice(None)):
    """The levels, then our rates and OpenQuake's, as sites × levels."""
    table = pd.read_csv(job.parent / "expected" / expected, comment="#")
    chances = table.filter(like="poe-").iloc[:, levels]
    levels = chances.columns.str.removeprefix("poe-").astype(float)
    ours = netres.hazard_curves(site(table["lon"], table["lat"], vs30), **{measure: levels}, file=job)
    return (
        levels,
        ours["annual_rate"].to_numpy().reshape(len(table), -1),
        -np.log1p(-chances.to_numpy()) / years,
    )


@needs_extra
def test_calabria_and_the_kermadecs(data):
    for name, expected, years in (
        ("share-calabria", "hazard_curve-mean_PGA.csv", 50),
        ("pacific-kermadec", "hazard_curve-PGA.csv", 1),
    ):
        _, ours, theirs = compared(data / "national" / name / "job.ini", expected, 800, years)
        np.testing.assert_allclose(ours[theirs > 1e-4], theirs[theirs > 1e-4], rtol=0.05)
        # The Kermadec job's `pointsource_distance`, a shortcut of OpenQuake's, lowers the tail at one site.
        np.testing.assert_allclose(ours[theirs > 2e-6], theirs[theirs > 2e-6], rtol=0.06)


@needs_extra
@pytest.mark.parametrize(
    ("case", "expected"),
    [
        pytest.param("classical/case_35", "hazard_curve-rlz-000-PGA.csv", id="a cluster"),
        pytest.param("classical/case_80", "hazard_curve-mean-PGA.csv", id="a cluster of alternatives"),
        pytest.param("classical/case_75", "hcurve-mean.csv", id="a fault system"),
        pytest.param("logictree/case_07", "hazard_curve-mean-PGA.csv", id="faults that reach the site"),
        pytest.param("logictree/case_20", "hazard_curve-mean-PGA.csv", id="branches that change faults"),
    ],
)
def test_jobs_that_come_with_openquake(case, expected):
    job = Path(find_spec("openquake.qa_tests_data").origin).parent / case / "job.ini"
    # The fault system's site is beside a rupture of several sections, whose Rx decides the curve's tail.
    _, ours, theirs = compared(job, expected, 800, levels=slice(9 if "75" in case else None))
    np.testing.assert_allclose(ours[theirs > 1e-5], theirs[theirs > 1e-5], rtol=0.03)


@needs_extra
def test_vancouver(data):
    job = data / "national" / "canada-shm6-west" / "job.ini"
    levels, ours, theirs = compared(
        job, "hazard_curve-mean-PGV.csv", 450, measure="pgv_cm_s", levels=slice(10, 14)
    )
    np.testing.assert_allclose(
        *(level_at(levels, rates[0], [475, 2475]) for rates in (ours, theirs)), rtol=0.04
    )


@needs_extra
def test_a_job_runs_end_to_end_and_says_how_it_got_pgv(data, tmp_path):
    hazard = {"file": data / "national" / "share-calabria" / "job.ini", "maps": 400, "subset": 10}
    study = quick(grid_network(3, corner=(16.26, 39.3)), hazard, performance={"method": "none"})
    first, second = (netres.run(study, out=tmp_path, workers=2).summary for _ in range(2))
    assert any("has no PGV. It is estimated from SA(1.0)" in note for note in first["assumptions"])
    assert any(name.endswith("simple_area_source_model.xml") for name in second["input_hashes"])
    assert second["blocks"]["Earthquakes"]["reused"] == 1
    assert second["blocks"]["Ground-motion maps"]["computed"] == 0


@needs_extra
@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("AbrahamsonEtAl2014", "ASK14"),
        ("CampbellBozorgnia2014", "CB14"),
        ("ChiouYoungs2014", "CY14"),
        ('[KuehnEtAl2020SInter]\nregion = "CAS"', "Kuehn20-interface-Cascadia"),
        ('[KuehnEtAl2020SSlab]\nregion = "JPN"', "Kuehn20-slab-Japan"),
        ('[KuehnEtAl2020SSlab]\nregion = "NZL"', "Kuehn20-slab-NewZealand"),
    ],
)
def test_hazardlibs_models_can_be_named_and_agree_with_ours_in_a_basin(tmp_path, theirs, ours):
    given = {
        "dip": 40,
        "rake": 90,
        "top_km": 2,
        "floating": True,
        "magnitudes": [6.3, 7],
        "annual_rates": [0.1, 0.01],
    }
    file = write_faults(tmp_path / "f.json", ([[-122.0, 37.0], [-122.0, 37.4]], given))
    sites = site(
        [-122.1, -121.9, -121.9],
        [37.1, 37.1, 37.45],
        [250, 400, 900],
        z1_m=[800, 30, 200],
        z2p5_km=[6, 0.5, 2],
    )
    rates = [
        netres.hazard_curves(sites, [10, 60], file=file, model=name)["annual_rate"] for name in (theirs, ours)
    ]
    np.testing.assert_allclose(*rates, rtol=0.005)
    assert not np.allclose(
        rates[1], netres.hazard_curves(sites.iloc[:, :4], [10, 60], file=file, model=ours)["annual_rate"]
    )


@needs_extra
def test_pgv_from_sa1_has_hazuss_ratio_and_the_scatter_of_sa1():
    """Sadigh et al. (1997) for rock at 1 s, M 7 and 10 km, from the paper's tables 2 and 3."""
    ln_sa1 = -2.355 + 1.1 * 7 - 0.055 * 1.5**2.5 - 1.8 * np.log(10 + np.exp(-0.48451 + 0.524 * 7))
    km, model = np.array([10.0]), model_for("SadighEtAl1997")
    ln_pgv, sigma = model.predict("PGV", Context(7.0, 0.0, 90.0, 0.0, 5.0, km, km, km, km, np.array([800.0])))
    np.testing.assert_allclose([np.exp(ln_pgv - ln_sa1)[0], sigma[0]], [94.6, 1.53 - 0.14 * 7], rtol=1e-3)
    with notes.collect() as noted:
        netres.run(
            quick(grid_network(3), scenario(model="SadighEtAl1997", maps=20), performance={"method": "none"})
        )
    assert any("SadighEtAl1997 has no PGV" in note for note in noted.assumptions)


@needs_extra
def test_a_broken_job_and_an_unknown_model_are_bad_input(data, tmp_path):
    folder = shutil.copytree(
        data / "national" / "share-calabria", tmp_path / "job", copy_function=shutil.copyfile
    )
    (folder / "gmpe_logic_tree.xml").write_text("<nrml>")
    with pytest.raises(netres.InputError, match=r"job.ini: OpenQuake says"):
        netres.hazard_curves(site(16.26, 39.3), [10], file=folder / "job.ini")
    with pytest.raises(netres.InputError, match="NobodyEtAl2099"):
        netres.hazard_curves(site(16.26, 39.3), [10], file=folder / "job.ini", model="NobodyEtAl2099")


def test_without_the_extra_the_message_says_what_to_install(monkeypatch, tmp_path):
    def absent(name):
        raise ModuleNotFoundError(f"No module named '{name}'")

    monkeypatch.setattr(library, "import_module", absent)
    (job := tmp_path / "job.ini").write_text("[general]")
    for keys in ({}, {"model": "AkkarEtAlRepi2014"}):
        with pytest.raises(netres.InputError, match=r'pip install ".\[openquake\]"'):
            netres.hazard_curves(site(16.26, 39.3), [10], file=job, **keys)


def test_the_core_never_imports_it():
    code = (
        "import sys, netres.cli, netres.study.commands, netres.hazard.curves; sys.exit('openquake' in "
        "sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
