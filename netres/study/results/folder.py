"""A results folder that is never left half written, mixed or taken from its owner.

New files are made in .netres/staging, and then moved into place together: see move.py. Whoever next opens
the folder finishes a move that was cut short.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from netres.core import notes
from netres.core.errors import InputError, listing
from netres.study.execution.fingerprint import file_hash
from netres.study.results.move import Move, changing
from netres.study.results.storage import SUMMARY, read_summary

_MOVE_S = 60  # how long a reader waits for another process to finish its move


class Folder:
    def __init__(self, path: Path) -> None:
        self.path, self.work = path, path / ".netres"
        self.staging, self._move = self.work / "staging", Move(path, self.work)
        self._committed = False

    @contextmanager
    def held(self, wait_s: float = 0) -> Iterator[None]:
        """Keep other runs out. The lock goes with the process, so a killed run leaves none behind.

        A failure of the machine within the block gains a note that says what the folder then holds.
        """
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
            try:
                if obstacle := self._move.finish():
                    notes.warn(f"A stopped run's results were dropped, and the earlier ones kept. {obstacle}")
                shutil.rmtree(self.staging, ignore_errors=True)
                yield
            except (OSError, MemoryError) as error:
                if state := self._state():
                    error.add_note(state)
                raise
            finally:
                shutil.rmtree(self.staging, ignore_errors=True)

    def _state(self) -> str | None:
        if self._move.unfinished:
            return (
                f"{self.path} may hold both old and new files until netres next opens it. "
                "No results are lost."
            )
        if self._committed:
            return "The new results are in place."
        return "Earlier results are intact." if (self.path / SUMMARY).exists() else None

    def settle(self) -> None:
        """Finish any move that is under way or was cut short."""
        if self._move.unfinished:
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
            name for name in here if name not in known or self._hash(name) != known[name]["sha256"]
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

    def _hash(self, name: str) -> str:
        with changing(self.path / name):
            return file_hash(self.path / name)

    def commit(self, obsolete: list[str]) -> None:
        """Put the staged files in place and remove the `obsolete` ones, or else fail and change nothing."""
        self._move.begin(self.staging, obsolete)
        if obstacle := self._move.finish():
            raise obstacle
        self._committed = True
