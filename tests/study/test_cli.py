import json
import subprocess
import sys
from dataclasses import replace

import geopandas
import pandas as pd
import pytest
from typer.testing import CliRunner

import netres
from netres.cli import app
from netres.performance import choosing
from tests.builders import NET3_STUDY, quick, two_pipe_inp, uniform

COLUMNS = {
    "states": "set state map rate leaks breaks nodal_unsatisfaction demand_unsatisfaction",
    "exceedance": "set scheme metric level rate rate_low rate_high",
    "pipes": "pipe length_m diameter_m material expected_repairs",
    "nodes": "node demand_m3_s outage_rate",
    "schemes": "scheme length_m cost",
}


def cli(*words):
    return CliRunner().invoke(app, [str(word) for word in words])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cli")
    (folder / "study.toml").write_text(NET3_STUDY)
    done = cli("run", folder / "study.toml")
    assert (
        done.exit_code == 0
        and "Recommended: the Optimised scheme" in done.stdout
        and "Optimiser" in done.stderr
    )
    return folder


def test_the_results_folder(folder):
    for name, columns in COLUMNS.items():
        assert (
            list(pd.read_csv(folder / "results" / f"{name}.csv"))[: len(columns.split())] == columns.split()
        )
    results = netres.load_results(folder / "results")
    summary = results.summary
    assert (summary["format_version"], summary["seed"], summary["rate_unit"]) == (1, 1, "per year")
    assert (
        len(summary["input_hashes"]) == 3
        and summary["settings"]["hazard"]["vs30"] == 400
        and summary["audit"]["agreement"] == 1
    )
    assert "Vs30 is 400 m/s everywhere." in summary["assumptions"]
    assert {"tppf", "raw", "combined", "in_optimised", "in_random"} <= set(results.pipes)
    assert (
        set(results.exceedance["scheme"])
        == set(results.schemes.index)
        == {"base", "optimised", "combined", "random"}
    )
    for name in (
        "hazard_fit",
        "ground_motion",
        "exceedance_demand_unsatisfaction",
        "scheme_optimised",
        "frontier",
    ):
        assert (folder / "results" / "figures" / f"{name}.png").stat().st_size > 10_000
    for layer in ("pipes", "nodes"):
        frame = geopandas.read_file(folder / "results" / "network.gpkg", layer=layer)
        assert frame.crs.to_epsg() == 4326 and list(frame) == [*getattr(results, layer), "geometry"]
        assert frame.total_bounds[0] < -121.9 < frame.total_bounds[2]


def test_any_number_of_workers_gives_the_same_bytes(folder):
    assert cli("run", folder, "--out", folder / "three", "--workers", 3).exit_code == 0
    for path in (folder / "results").glob("*.csv"):
        assert path.read_bytes() == (folder / "three" / path.name).read_bytes(), path.name


def test_results_in_python(folder):
    from matplotlib.figure import Figure

    results = netres.load_results(folder / "results")
    assert (
        results.geo_pipes().loc["101", "length_m"] == results.pipes.loc["101", "length_m"]
        and results.geo_nodes().crs
    )
    for plot in (results.plot_exceedance, results.plot_frontier, results.plot_schemes, results.plot_map):
        ax = Figure().add_subplot()
        assert plot(ax=ax) is ax and ax.has_data()
    assert "Recommended" in repr(results) and "<td>Optimised</td>" in results._repr_html_()
    with pytest.raises(AttributeError, match="Did you mean 'schemes'"):
        _ = results.scheme


def test_init_and_check(tmp_path):
    assert cli("init", tmp_path / "demo").exit_code == 0
    checked = cli("check", tmp_path / "demo" / "study.toml")
    assert (
        checked.exit_code == 0
        and "3,829 pipes" in checked.stdout
        and "Estimated time and memory" in checked.stdout
    )
    assert not (tmp_path / "demo" / "results").exists()
    again = cli("init", tmp_path / "demo")
    assert again.exit_code == 2 and "will not overwrite" in again.stderr
    assert (
        cli(
            "init",
            tmp_path / "own",
            "--network",
            two_pipe_inp(
                tmp_path / "my model.inp", pipes=[(1, "R", "A", 9, 300, 100), (2, "A", "B", 90, 200, 100)]
            ),
        ).exit_code
        == 0
    )
    assert "2 pipes" in cli("check", tmp_path / "own").stdout


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("subset =", "subsett =", "study.toml: hazard: unknown key 'subsett'. Did you mean 'subset'?"),
        ("[damage]", "[damages]", "unknown key 'damages'. Did you mean 'damage'?"),
        ("subset = 40", 'subset = "many"', "hazard.subset: the value should be a valid integer"),
        (
            "subset = 40",
            'model = "BA8"',
            "hazard.model: 'BA8' is not a ground-motion model. Did you mean 'BA08'?",
        ),
        ("subset = 40", "model = { BA08 = 0.5, CY08 = 0.2 }", "add up to 0.7"),
        ("subset = 40", 'kind = "fault"', "Did you mean 'faults'?"),
        ("subset = 40", "subset = 40 40", "not valid TOML"),
        ("subset = 40", "maps_per_rupture = 10_000_000", "past the limit of 5,000,000"),
        ("check_states = 400", "check_states = 1_000_000_000", "damage states"),
        ('file = "wntr:Net3"', "", "network.file is required"),
        ("wntr:Net3", "city.inp", "city.inp: there is no such file"),
        ("[-121.9, 37.32]", "[121.9, 37.32]", "nearest fault is"),
        ('"CI"', '"iron ore"', "study.toml: default_material: 'iron ore' is not a material"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_writes_nothing(tmp_path, old, new, words):
    (tmp_path / "study.toml").write_text(NET3_STUDY.replace(old, new))
    done = cli("run", tmp_path / "study.toml")
    assert done.exit_code == 2 and words in done.stderr and done.stdout == ""
    assert [path.name for path in tmp_path.iterdir()] == ["study.toml"]


def test_a_wrong_engine_fails_its_audit_loudly(monkeypatch):
    real = choosing.native_engine

    def wrong(*arguments, **keywords):
        engine = real(*arguments, **keywords)
        return replace(engine, model=engine.model._replace(resistance=3 * engine.model.resistance))

    monkeypatch.setattr(choosing, "native_engine", wrong)
    with pytest.warns(netres.NetresWarning, match="POOR AUDIT"):
        assert netres.run(quick("wntr:Net3", uniform(150))).summary["audit"]["agreement"] < 0.9


def test_help_imports_nothing_heavy_and_the_public_names_exist():
    script = "import sys, json, netres.cli; print(json.dumps(list(sys.modules)))"
    loaded = set(
        json.loads(subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout)
    )
    assert not loaded & {"numpy", "numba", "pandas", "wntr"}
    assert all(getattr(netres, name).__doc__ for name in netres.__all__)
