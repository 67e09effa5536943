"""A results folder that is never left half written, mixed or taken from its owner.

New files are made in .netres/staging. Renaming that to .netres/ready commits them; they are then moved
into place, summary.json last. Whoever next opens the folder finishes a move that was cut short.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from netres.core.errors import InputError, listing
from netres.io.text import read_json
from netres.study.execution.fingerprint import file_hash
from netres.study.results.storage import SUMMARY, read_summary, write_json

_OBSOLETE = "obsolete.json"
_MOVE_S = 60  # how long a reader waits for another process to finish its move


class Folder:
    def __init__(self, path: Path) -> None:
        self.path, self.work = path, path / ".netres"
        self.staging, self._ready = self.work / "staging", self.work / "ready"

    @contextmanager
    def held(self, wait_s: float = 0) -> Iterator[None]:
        """Keep other runs out. The lock goes with the process, so a killed run leaves none behind."""
        try:
            self.work.mkdir(parents=True, exist_ok=True)
            lock = FileLock(self.work / "lock").acquire(timeout=wait_s)
        except Timeout:
            raise InputError(
                f"{self.path}: another run is writing here. Wait for it, or choose another --out."
            ) from None
        except OSError as error:
            raise InputError(
                f"{self.path}: results cannot be written here ({error.strerror}). Choose another --out."
            ) from None
        with lock:
            self._move_in()
            try:
                shutil.rmtree(self.staging, ignore_errors=True)
                yield
            finally:
                shutil.rmtree(self.staging, ignore_errors=True)

    def settle(self) -> None:
        """Finish any move that is under way or was cut short."""
        if self._ready.exists():
            with self.held(wait_s=_MOVE_S):
                pass

    def summary(self) -> dict[str, Any]:
        """That of the results already here, if any."""
        if not (self.path / SUMMARY).exists():
            return {"files": {}}
        try:
            return read_summary(self.path)
        except InputError as error:
            raise InputError(
                f"{error} netres will not overwrite it: move it, or choose another --out."
            ) from None

    def require_ours(self, names: list[str], known: dict[str, Any]) -> None:
        """Refuse to replace a file unless it is just as netres wrote it."""
        here = [name for name in dict.fromkeys(names) if os.path.lexists(self.path / name)]
        if foreign := [
            name for name in here if name not in known or file_hash(self.path / name) != known[name]["sha256"]
        ]:
            raise InputError(
                f"{self.path}: netres did not write {listing(foreign)}, or it has been edited since, "
                "and will not overwrite it. Move or delete it, or choose another --out."
            )
        if (self.path / "figures").exists() and not (self.path / "figures").is_dir():
            raise InputError(
                f"{self.path}: `figures` is a file, where netres needs a folder. "
                "Move it, or choose another --out."
            )

    def commit(self, obsolete: list[str]) -> None:
        write_json(self.staging / _OBSOLETE, obsolete)
        (self.path / "figures").mkdir(exist_ok=True)
        for path in self.staging.rglob("*.*"):
            with path.open("rb+") as file:
                os.fsync(file.fileno())
        self.staging.rename(self._ready)
        self._move_in()

    def _move_in(self) -> None:
        if (self._ready / SUMMARY).exists():
            (self.path / SUMMARY).unlink(missing_ok=True)
            for name in read_json(self._ready / _OBSOLETE):
                (self.path / name).unlink(missing_ok=True)
            files = [path for path in self._ready.rglob("*.*") if path.name != _OBSOLETE]
            for path in sorted(files, key=lambda path: path.name == SUMMARY):
                path.replace(self.path / path.relative_to(self._ready))
        shutil.rmtree(self._ready, ignore_errors=True)
