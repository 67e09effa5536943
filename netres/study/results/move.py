"""Moving a set of new files into a results folder: all of them, or none.

Whatever is replaced or removed is kept until the move is over. A journal lists the changes, and its name
says which way the move is going. Each step can be repeated, so a move that is cut short in either direction
is finished by running it again. summary.json is the first file to go and the last to come, so a folder that
has one is whole.
"""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from netres.io.text import read_json
from netres.study.results.storage import SUMMARY, write_json

_FORWARD, _BACK = "forward.journal", "back.journal"
_KEPT_PREFIX = "earlier-"
_IN_USE = (errno.EACCES, errno.EPERM, errno.EBUSY)  # what Windows and its shared drives say of an open file


class _Changes(NamedTuple):
    """The journal. The lists hold names within the results folder."""

    kept: str  # the folder that holds the earlier files
    removed: list[str]
    replaced: list[str]
    added: list[str]


@contextmanager
def changing(path: Path) -> Iterator[None]:
    """Within the block, a failure names this file, and says to close it if it may be open."""
    try:
        yield
    except OSError as error:
        message = f"{path}: cannot be replaced or removed ({error.strerror or error})."
        if error.errno in _IN_USE:
            message += " Close it in any program that has it open, such as Excel, or check its permissions."
        raise type(error)(message) from error


class Move:
    """Into `folder`. Only the holder of the folder's lock may begin or finish one."""

    def __init__(self, folder: Path, work: Path) -> None:
        self._folder, self._work, self._ready = folder, work, work / "ready"

    @property
    def unfinished(self) -> bool:
        return (self._ready / _FORWARD).exists() or (self._ready / _BACK).exists()

    def begin(self, staging: Path, obsolete: list[str]) -> None:
        """Take over the files in `staging`. The folder does not change until `finish`."""
        # A new name each time, since Windows will not delete a link to a file that is still open.
        kept = Path(tempfile.mkdtemp(prefix=_KEPT_PREFIX, dir=self._work))
        names = sorted({path.relative_to(staging).as_posix() for path in staging.rglob("*.*")} - {SUMMARY})
        replaced = [name for name in names if os.path.lexists(self._folder / name)]
        added = [name for name in names if name not in replaced]
        for name in [*names, *obsolete]:
            (kept / name).parent.mkdir(parents=True, exist_ok=True)
        for name in replaced:
            with changing(self._folder / name):
                _keep(self._folder / name, kept / name)
        write_json(staging / _FORWARD, _Changes(kept.name, [SUMMARY, *obsolete], replaced, added)._asdict())
        for path in staging.rglob("*.*"):
            _flush(path)
        staging.rename(self._ready)

    def finish(self) -> OSError | None:
        """Carry on with any move. If the new files cannot all go in, put the earlier ones back and say why.

        An error is raised only if that fails too, and the move is then still unfinished.
        """
        obstacle = None
        if (self._ready / _FORWARD).exists():
            try:
                self._forward(_Changes(**read_json(self._ready / _FORWARD)))
            except OSError as error:
                obstacle = error
                (self._ready / _FORWARD).rename(self._ready / _BACK)
        if (self._ready / _BACK).exists():
            self._back(_Changes(**read_json(self._ready / _BACK)))
        self._clear()
        return obstacle

    def _forward(self, changes: _Changes) -> None:
        if not (self._ready / SUMMARY).exists():
            return
        for name in changes.removed:
            with changing(self._folder / name), suppress(FileNotFoundError):
                (self._folder / name).replace(self._work / changes.kept / name)
        for name in [*changes.replaced, *changes.added, SUMMARY]:
            if (self._ready / name).exists():
                self._put(self._ready, name)

    def _back(self, changes: _Changes) -> None:
        """Only files that changed are touched, since the one that stopped the move may still be open."""
        kept = self._work / changes.kept
        for name in changes.added:
            if not (self._ready / name).exists():
                with changing(self._folder / name):
                    (self._folder / name).unlink(missing_ok=True)
        changed = [name for name in changes.replaced if not (self._ready / name).exists()]
        for name in [*changed, *reversed(changes.removed)]:
            if os.path.lexists(kept / name):
                self._put(kept, name)

    def _put(self, source: Path, name: str) -> None:
        with changing(self._folder / name):
            (self._folder / name).parent.mkdir(exist_ok=True)
            (source / name).replace(self._folder / name)

    def _clear(self) -> None:
        """The journal goes first, since it is read together with what is left beside it."""
        for journal in (_FORWARD, _BACK):
            if (self._ready / journal).exists():
                (self._ready / journal).unlink()
        for leftover in [self._ready, *self._work.glob(f"{_KEPT_PREFIX}*")]:
            shutil.rmtree(leftover, ignore_errors=True)


def _keep(path: Path, copy: Path) -> None:
    try:
        os.link(path, copy)
    except OSError:  # FAT and many shared drives have no hard links
        shutil.copyfile(path, copy)
        _flush(copy)


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())
