"""A file that another program holds open, as Excel does on Windows, where it cannot be moved or deleted."""

import errno
import itertools
import os
import shutil
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

import netres
from netres.study import commands
from netres.study.results.folder import Folder
from tests.study.test_cli import cli
from tests.study.test_interruption import visible

STUDY = '[network]\nfile = "wntr:Net1"\n[hazard]\nkind = "uniform"\npgv_cm_s = {}\n'
INTACT = "Earlier results are intact"
OLD = {"a.csv": "old", "figures/b.svg": "old", "gone.csv": "old", "z.csv": "old", "summary.json": "old"}
NEW = {"a.csv": "new", "added.csv": "new", "figures/b.svg": "new", "z.csv": "new", "summary.json": "new"}


class Killed(BaseException):
    pass


@contextmanager
def watching(before):
    """Call `before` with the paths of each change to a folder, ahead of the change."""

    def watched(real):
        def change(*arguments, **keywords):
            before([Path(path) for path in arguments if isinstance(path, str | Path)])
            return real(*arguments, **keywords)

        return change

    with pytest.MonkeyPatch.context() as patch:
        for name in ("replace", "rename", "unlink", "rmdir"):
            patch.setattr(os, name, watched(getattr(os, name)))
        yield


def locked(*files):
    def refuse(paths):
        if held := [path for path in paths if path in files and path.exists()]:
            raise PermissionError(errno.EACCES, "Access is denied", str(held[0]))

    return watching(refuse)


@contextmanager
def killed_after(changes):
    """Past that many changes nothing more reaches the disk, not even from a `finally`."""
    made = itertools.count()

    def die(paths):
        if next(made) >= changes:
            raise Killed

    outcome = []
    with watching(die), suppress(Killed):
        with suppress(PermissionError):
            yield outcome
        outcome.append("lived")


def write(folder, files):
    (folder / "figures").mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text)


def read(folder):
    return {path.relative_to(folder).as_posix(): text.decode() for path, text in visible(folder).items()}


def replace_results(path):
    with (folder := Folder(path)).held():
        write(folder.staging, NEW)
        folder.commit(["gone.csv"])


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    study = tmp_path_factory.mktemp("first") / "study.toml"
    study.write_text(STUDY.format(40) + '[retrofit]\nschemes = ["raw"]')
    return netres.run(study).folder


@pytest.fixture
def earlier(first_run, tmp_path):
    """A study, and a folder of results that it would replace."""
    (tmp_path / "study.toml").write_text(STUDY.format(80))
    return tmp_path / "study.toml", shutil.copytree(first_run, tmp_path / "results")


@pytest.mark.parametrize(
    "pattern", ["pipes.csv", "figures/exceed*", "summary.json", "report.html", "schemes.csv"]
)
def test_a_run_names_the_file_to_close_and_leaves_earlier_results_whole(earlier, pattern):
    study, out = earlier
    before, file = visible(out), next(out.glob(pattern))
    with locked(file):
        done = cli("run", study)
        assert visible(out) == before
        assert done.exit_code == 1 and f"{file}: " in done.stderr
        assert "Close it" in done.stderr and INTACT in done.stderr
        assert netres.load_results(out).pipes["pgv_median_cm_s"].max() == 40


def test_so_does_the_report_command_which_works_once_the_file_is_closed(earlier):
    _, out = earlier
    before = visible(out)
    with locked(out / "report.html"):
        done = cli("report", out, "--units", "US")
    assert visible(out) == before and done.exit_code == 1 and "report.html: " in done.stderr
    assert cli("report", out, "--units", "US").exit_code == 0 and visible(out) != before


def test_a_locked_block_does_not_fail_a_finished_run(earlier):
    study, out = earlier
    held, free = out / ".netres/run/held.npz", out / ".netres/run/free.npz"
    held.touch()
    free.touch()
    with locked(held):
        assert cli("run", study).exit_code == 0
    assert held.exists() and not free.exists()


def test_a_failure_after_the_move_does_not_call_earlier_results_intact(earlier, monkeypatch):
    def exhausted(path):
        raise MemoryError

    monkeypatch.setattr(commands, "load_results", exhausted)
    done = cli("run", earlier[0])
    assert done.exit_code == 1 and "out of memory" in done.stderr
    assert INTACT not in done.stderr and "new results are in place" in done.stderr


def test_a_file_that_cannot_even_be_read_is_named(tmp_path, monkeypatch):
    def refused(path):
        raise PermissionError(errno.EACCES, "Permission denied")

    write(tmp_path, OLD)
    monkeypatch.setattr("netres.study.results.folder.file_hash", refused)
    with pytest.raises(PermissionError, match=r"a\.csv: .*Close it"):
        Folder(tmp_path).require_ours(["a.csv"], {"a.csv": {"sha256": ""}})


def test_a_disk_without_hard_links(tmp_path, monkeypatch):
    def unsupported(source, target):
        raise OSError(errno.EPERM, "Operation not permitted")

    write(tmp_path, OLD)
    monkeypatch.setattr(os, "link", unsupported)
    with locked(tmp_path / "z.csv"), pytest.raises(PermissionError):
        replace_results(tmp_path)
    assert read(tmp_path) == OLD
    replace_results(tmp_path)
    assert read(tmp_path) == NEW


def test_a_roll_back_that_is_blocked_says_so_and_is_finished_later(tmp_path):
    def refuse(paths):
        opened_since = tmp_path / "a.csv" in paths and (tmp_path / "a.csv").read_text() == "new"
        if tmp_path / "z.csv" in paths or opened_since:
            raise PermissionError(errno.EACCES, "Access is denied")

    write(tmp_path, OLD)
    with watching(refuse), pytest.raises(PermissionError, match=r"(?s)a\.csv: .*old and new") as caught:
        replace_results(tmp_path)
    assert INTACT not in str(caught.value.__notes__) and "summary.json" not in read(tmp_path)
    Folder(tmp_path).settle()
    assert read(tmp_path) == OLD


@pytest.mark.parametrize("name", [None, *OLD])
@pytest.mark.parametrize("still_locked", [False, True])
def test_a_kill_at_any_moment_settles_to_all_old_or_all_new(tmp_path, name, still_locked):
    for changes in itertools.count():
        out = tmp_path / str(changes)
        held = [out / name] if name else []
        write(out, OLD)
        with locked(*held), killed_after(changes) as outcome:
            replace_results(out)
        assert "summary.json" not in read(out) or read(out) in (OLD, NEW)
        with locked(*held if still_locked else []):
            with killed_after(2):
                Folder(out).settle()
            Folder(out).settle()
        assert read(out) in (OLD, NEW)
        if outcome:
            assert read(out) == (OLD if name else NEW)
        replace_results(out)
        assert read(out) == NEW and not [path for path in (out / ".netres").iterdir() if path.is_dir()]
        if outcome:
            break
