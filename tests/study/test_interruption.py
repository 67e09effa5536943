import errno
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import pytest

import netres
from netres.study.execution.blocks import BlockStore
from netres.study.results.folder import Folder
from tests.builders import NET3_STUDY, ROOT, grid_network, quick, uniform
from tests.study.test_cli import cli

LONG_STUDY = NET3_STUDY.replace("check_states = 400", "check_states = 6000")
LONG_STUDY += "[recovery]\nhistories = 400\naudit_histories = 1\n"


def tables(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.csv")}


def visible(folder):
    return {
        path: path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file() and ".netres" not in path.parts
    }


def start(*words):
    return subprocess.Popen(
        [sys.executable, "-m", *map(str, words)], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    )


def wait_for_blocks(process, out, count):
    deadline = time.monotonic() + 200
    while len(list(out.glob(".netres/run/*.npz"))) < count:
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """A study, and its results when nothing interrupts it."""
    study = tmp_path_factory.mktemp("whole") / "study.toml"
    study.write_text(LONG_STUDY)
    return study, tables(netres.run(study).folder)


@pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
@pytest.mark.parametrize(("name", "status"), [("SIGKILL", -9), ("SIGINT", 130)])
def test_a_stopped_run_resumes_to_the_same_bytes(whole, tmp_path, name, status):
    study, expected = whole
    with start("netres", "run", study, "--out", tmp_path) as process:
        wait_for_blocks(process, tmp_path, 200)
        with pytest.raises(netres.InputError, match="another run is writing here"), Folder(tmp_path).held():
            pass
        process.send_signal(getattr(signal, name))
        assert "Traceback" not in process.communicate()[1] and process.returncode == status
    assert not visible(tmp_path)
    next(tmp_path.glob(".netres/run/*.npz")).write_bytes(b"PK cut short")
    blocks = netres.run(study, out=tmp_path).summary["blocks"].values()
    assert sum(count["reused"] for count in blocks) >= 199 and tables(tmp_path) == expected
    assert all(
        name.endswith(".npy")
        for path in tmp_path.glob(".netres/run/*")
        for name in zipfile.ZipFile(path).namelist()
    )


def test_a_cluster_that_loses_a_worker_gives_the_same_bytes(whole, tmp_path):
    distributed = pytest.importorskip("distributed")
    study, expected = whole
    local = {
        "host": "127.0.0.1",
        "scheduler_port": 0,
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with distributed.LocalCluster(n_workers=0, **local) as cluster, distributed.Client(cluster) as client:
        options = [
            "--nthreads",
            1,
            "--no-nanny",
            "--no-dashboard",
            "--host",
            "127.0.0.1",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        workers = [
            start("distributed.cli.dask_worker", cluster.scheduler_address, *options) for _ in range(2)
        ]
        try:
            client.wait_for_workers(2, timeout=60)
            with start(
                "netres", "run", study, "--out", tmp_path, "--scheduler", cluster.scheduler_address
            ) as process:
                wait_for_blocks(process, tmp_path, 200)
                assert min(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0
                workers[0].kill()
                assert process.poll() is None
                errors = process.communicate(timeout=300)[1]
            assert process.returncode == 0, errors
        finally:
            for worker in workers:
                worker.kill()
                worker.communicate()
    assert tables(tmp_path) == expected


def test_only_what_is_unchanged_is_reused(tmp_path):
    study, out = tmp_path / "study.toml", tmp_path / "results"
    (tmp_path / "a.csv").write_text("pipe,material\n101,DI\n")
    text = NET3_STUDY.replace("[hazard]", 'attributes = "a.csv"\n[hazard]').replace('"optimised", ', "")
    study.write_text(text)
    netres.run(study)
    study.write_text(text + "budget_fraction = 0.1\n")
    blocks = netres.run(study).summary["blocks"]
    assert all(blocks[stage]["computed"] == 0 for stage in blocks if stage != "Comparing schemes")
    assert blocks["Ground-motion maps"]["reused"] and blocks["Comparing schemes"]["computed"]
    (tmp_path / "a.csv").write_text("pipe,material\n101,AC\n329,PVC\n")
    netres.run(study)
    assert tables(out) == tables(netres.run(study, out=tmp_path / "fresh").folder)


def test_a_python_function_is_never_taken_for_an_earlier_one(tmp_path):
    scale = [1.0]
    study = quick(
        grid_network(2),
        uniform(),
        damage={"repair_rate": lambda pgv, material, diameter_m: scale[0] + 0 * pgv},
    )
    first = netres.run(study, out=tmp_path).pipes["expected_repairs"].sum()
    scale[0] = 2.0
    assert netres.run(study, out=tmp_path).pipes["expected_repairs"].sum() == pytest.approx(2 * first)


@pytest.fixture
def earlier(tmp_path):
    """A folder of results with a file of the user's in it, and a study that would replace them."""
    study = tmp_path / "study.toml"
    study.write_text(
        '[network]\nfile = "wntr:Net1"\n[hazard]\nkind = "uniform"\npgv_cm_s = 40\n[retrofit]\nschemes '
        '= ["raw"]'
    )
    out = netres.run(study).folder
    (out / "notes.txt").write_text("mine")
    study.write_text(study.read_text().replace("40", "80").split("[retrofit]")[0])
    return study, out


@pytest.mark.parametrize(
    ("owner", "name"), [(BlockStore, "write"), (Path, "write_bytes"), (Path, "write_text")]
)
def test_a_full_disk_leaves_earlier_results_whole(earlier, monkeypatch, owner, name):
    study, out = earlier
    before, real = visible(out), getattr(owner, name)

    def full(target, *arguments, **keywords):
        if owner is BlockStore or out in target.parents:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(target, *arguments, **keywords)

    monkeypatch.setattr(owner, name, full)
    done = cli("run", study)
    assert done.exit_code == 1 and "No space left" in done.stderr and visible(out) == before


def test_a_move_that_is_cut_short_is_finished_by_the_next_reader(earlier, monkeypatch):
    study, out = earlier
    real = Path.replace

    def dies(source, target):
        if Path(target).name == "pipes.csv":
            raise KeyboardInterrupt
        return real(source, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", dies)
        netres.run(study)
    assert not (out / "summary.json").exists()
    results = netres.load_results(out)
    assert results.pipes["pgv_median_cm_s"].max() == 80 and "schemes" not in results.tables
    assert not (out / "schemes.csv").exists() and (out / "notes.txt").read_text() == "mine"


def test_nothing_is_overwritten_that_netres_did_not_write(earlier, tmp_path):
    study, out = earlier
    (out / "pipes.csv").write_text("my edits")
    (tmp_path / "nodes.csv").write_text("my input")
    for folder, name in ((out, "pipes.csv"), (tmp_path, "nodes.csv")):
        before = visible(folder)
        with pytest.raises(netres.InputError, match=f"did not write {name}"):
            netres.run(study, out=folder)
        assert visible(folder) == before


def test_commands_share_a_folder_without_disturbing_each_other(earlier):
    study, out = earlier
    netres.calibrate(ROOT / "studies" / "kumamoto", out=out)
    fitted = (out / "repair_rate.json").read_bytes()
    results = netres.run(study)
    assert {"calibration", "pipes"} <= set(results.tables) and (
        out / "repair_rate.json"
    ).read_bytes() == fitted
    assert "Repair rates learnt" in (out / "report.html").read_text("utf-8")
