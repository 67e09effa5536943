"""What the benchmarks share. Run each from the project's root, as `python -m benchmarks.NAME`."""

import multiprocessing
import resource
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from tests.builders import ROOT

DATA = ROOT.parent / "shared" / "data"
warnings.simplefilter("ignore")
threadpool_limits(1)


def seconds(work: Callable[..., Any], *arguments: Any, repeats: int = 1) -> float:
    """The best of some repeats."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work(*arguments)
        times.append(time.perf_counter() - start)
    return min(times)


def _with_peak(work: Callable[..., dict[str, Any]], arguments: tuple[Any, ...]) -> dict[str, Any]:
    return work(*arguments) | {"peak GB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6}


def alone(work: Callable[..., dict[str, Any]], *arguments: Any) -> dict[str, Any]:
    """A row from a process of its own, with that process's peak memory (as Linux reports it)."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_with_peak, work, arguments).result()


def show(title: str, rows: dict[Any, dict[str, Any]]) -> None:
    table = pd.DataFrame(rows.values(), index=list(rows))
    print(f"\n{title}\n{table.to_string(float_format=lambda value: f'{value:.4g}', na_rep='')}", flush=True)
