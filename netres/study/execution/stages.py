"""Keeping the slow stages of loading in the results folder, with the notes that they made."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from netres.core import notes
from netres.core.arrays import Arrays
from netres.study.execution.blocks import BlockStore
from netres.study.execution.fingerprint import Opaque, code_hash, file_hash, fingerprint

_NOTES = "notes of the stage"


class Stages:
    """Loading comes before the folder is held, so new results wait here until `keep`."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._results: dict[str, Arrays] = {}
        self.counts: dict[str, dict[str, int]] = {}

    def __call__(self, label: str, inputs: Any, work: Callable[[], Arrays]) -> Arrays:
        try:
            key = fingerprint([code_hash(), label, inputs])[:40]
        except Opaque:
            return work()
        counts = self.counts.setdefault(label, {"computed": 0, "reused": 0})
        if result := self._results.get(key) or self._stored(key):
            _repeat_notes(result)
            counts["reused"] += 1
        else:
            with notes.collect() as noted:
                result = work()
            hashes = {str(path): file_hash(path) for path in noted.files}
            result = result | {_NOTES: np.array(json.dumps([noted.assumptions, noted.warnings, hashes]))}
            counts["computed"] += 1
        self._results[key] = result
        return result

    def _stored(self, key: str) -> Arrays | None:
        result = BlockStore(self._folder).read(key) if self._folder and self._folder.is_dir() else None
        hashes = json.loads(str(result[_NOTES]))[2] if result else {}
        same = all(Path(path).exists() and file_hash(Path(path)) == then for path, then in hashes.items())
        return result if same else None

    def keep(self, store: BlockStore) -> None:
        for key, result in self._results.items():
            store.has(key)
            store.write(key, result)


def _repeat_notes(result: Arrays) -> None:
    assumptions, warnings, hashes = json.loads(str(result[_NOTES]))
    for text in assumptions:
        notes.assume(text)
    for text in warnings:
        notes.warn(text)
    for path in hashes:
        notes.used(Path(path))
