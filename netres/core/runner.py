"""Running independent blocks of work. Stages cut the blocks, so results never depend on the runner."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from netres.core.arrays import Arrays
from netres.core.errors import InputError

Task = Callable[[Any], Arrays]
AHEAD_PER_WORKER = 4  # blocks that may be under way or waiting to be collected


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_order(submit: Callable[[Any], Any], items: Iterable[Any], ahead: int) -> Iterator[Arrays]:
    """Results in the order of the items, with at most `ahead` futures alive, which bounds memory."""
    waiting: deque[Future[Arrays]] = deque()
    try:
        for item in items:
            waiting.append(submit(item))
            if len(waiting) >= ahead:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()


class Runner:
    """Runs blocks on threads. The kernels and EPANET release the GIL, so threads use every core."""

    def __init__(self, workers: int | None = None) -> None:
        if workers is not None and (not isinstance(workers, int | np.integer) or workers < 1):
            raise InputError(
                f"workers is {workers!r}. Give a whole number from 1, or leave it out to use all cores."
            )
        self.workers = workers or cores()

    def map(self, task: Task, items: Sequence[Any], label: str = "") -> Iterator[Arrays]:
        if self.workers == 1 or len(items) <= 1:
            yield from map(task, items)
            return
        with ThreadPoolExecutor(self.workers) as pool:
            yield from in_order(lambda item: pool.submit(task, item), items, AHEAD_PER_WORKER * self.workers)

    def gather(self, task: Task, items: Sequence[Any], label: str = "", add: Sequence[str] = ()) -> Arrays:
        """Each array joined over the blocks, except those named in `add`, which are summed."""
        joined: dict[str, list[Any]] = {}
        totals: Arrays = {}
        for result in self.map(task, items, label):
            for name, array in result.items():
                if name in add:
                    totals[name] = totals.get(name, 0.0) + array
                else:
                    joined.setdefault(name, []).append(array)
        return {name: np.concatenate(parts) for name, parts in joined.items()} | totals
