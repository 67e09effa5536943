"""Running a study's blocks: with progress bars, stored for a restart, and on a cluster if asked."""

import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from rich.progress import Progress, TaskID

from netres.core.arrays import Arrays
from netres.core.runner import Runner, Task
from netres.study.execution.fingerprint import Opaque, code_hash, fingerprint

_KEY_LENGTH = 40  # hexadecimal digits


class BlockStore:
    """Finished blocks, each named by the hash of its task and its input."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.wanted: set[str] = set()
        folder.mkdir(parents=True, exist_ok=True)

    def read(self, key: str) -> Arrays | None:
        try:
            with np.load(self.folder / f"{key}.npz", allow_pickle=False) as stored:
                return dict(stored)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):  # absent, or cut short by a power failure
            return None

    def has(self, key: str) -> bool:
        self.wanted.add(key)
        return (self.folder / f"{key}.npz").exists()

    def write(self, key: str, arrays: Arrays) -> None:
        partial = self.folder / f"{key}.part"
        # As np.savez writes it, which cannot be told to refuse objects in every version of NumPy.
        with zipfile.ZipFile(partial, "w") as archive:
            for name, array in arrays.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.save(member, array, allow_pickle=False)
        partial.replace(self.folder / f"{key}.npz")

    def prune(self) -> None:
        """Delete blocks that this run did not use. One that another program holds waits for the next run."""
        for path in self.folder.iterdir():
            if path.suffix == ".part" or (path.suffix == ".npz" and path.stem not in self.wanted):
                with suppress(OSError):
                    path.unlink()


class _Picked(Sequence[Any]):
    def __init__(self, items: Sequence[Any], places: list[int]) -> None:
        self._items, self._places = items, places

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, place: Any) -> Any:
        return self._items[self._places[place]]


class StudyRunner(Runner):
    def __init__(self, inner: Runner, store: BlockStore | None, progress: Progress | None) -> None:
        super().__init__(inner.workers)
        self._inner, self._store, self._progress = inner, store, progress
        self._bars: dict[str, tuple[TaskID, int]] = {}
        self.blocks: dict[str, dict[str, int]] = {}

    def map(self, task: Task, items: Sequence[Any], label: str = "") -> Iterator[Arrays]:
        keys = self._keys(task, items)
        store = self._store if keys else None
        stored = [store.has(key) for key in keys] if store else [False] * len(items)
        computed = self._inner.map(
            task, _Picked(items, [place for place, done in enumerate(stored) if not done])
        )
        counts = self.blocks.setdefault(label, {"computed": 0, "reused": 0})
        bar = self._bar(label, len(items))
        try:
            for place, done in enumerate(stored):
                result = store.read(keys[place]) if store and done else None
                counts["computed" if result is None else "reused"] += 1
                if result is None:
                    result = task(items[place]) if done else next(computed)
                    if store:
                        store.write(keys[place], result)
                if self._progress and bar is not None:
                    self._progress.advance(bar)
                yield result
        finally:
            getattr(computed, "close", lambda: None)()

    def _keys(self, task: Task, items: Sequence[Any]) -> list[str]:
        with suppress(Opaque):
            if self._store:
                of_task = fingerprint([code_hash(), task])
                return [fingerprint([of_task, item])[:_KEY_LENGTH] for item in items]
        return []

    def _bar(self, label: str, more: int) -> TaskID | None:
        """One bar for each label, which grows if the label comes again."""
        if self._progress is None or not label:
            return None
        if label not in self._bars and not self._progress.console.is_terminal:
            self._progress.console.print(f"{label} ...")
        bar, total = self._bars.get(label) or (self._progress.add_task(label), 0)
        self._bars[label] = (bar, total + more)
        self._progress.update(bar, total=total + more)
        return bar
