"""The decorators for compiled kernels."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")
_CLOSE_BYTES = 512  # eight of the widest vectors

# Fast maths without its assumption that NaN and infinity never occur, which the kernels test for.
_njit: Any = numba.njit
_OPTIONS: dict[str, Any] = {
    "cache": True,
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
}


def kernel(function: F) -> F:
    """Compile a function that Python calls. It is cached on disk and runs without the GIL."""
    return _njit(**_OPTIONS)(function)


def inner(function: F) -> F:
    """Compile a function that only kernels call. It may not allocate, so it needs no reference counting."""
    options = _OPTIONS | {"cache": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return _njit(**options)(function)


def inline(function: F) -> F:
    """Compile a small function into its callers, so that their loops can use vector instructions."""
    return _njit(**(_OPTIONS | {"cache": False}), inline="always")(function)


def source_stamp(*folders: Path) -> str:
    """A hash of the code in these folders, for a kernel to close over.

    numba's cache notices changes to a kernel's own file and closure, but not to the files that it calls.
    """
    paths = sorted(path for folder in folders for path in folder.rglob("*.py"))
    return sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


class _FirstCompile(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce, self._said = announce, False

    def on_start(self, happening: event.Event) -> None:
        if not self._said:
            self._said = True
            self._announce()

    def on_end(self, happening: event.Event) -> None:
        """Only the start is of interest."""


@contextmanager
def announcing(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once, if a kernel has to be compiled because it is not in the cache."""
    with event.install_listener("numba:compile", _FirstCompile(announce)):
        yield


def spaced(value: T) -> T:
    """Named tuples of arrays that a kernel will write, with room put around each short array.

    A compiled loop avoids vector instructions if two of its arrays start close together, and then rounds
    otherwise. Results would thus depend on where the arrays happened to be put.
    """
    if isinstance(value, tuple) and hasattr(value, "_make"):
        return value._make(map(spaced, value))
    if not isinstance(value, np.ndarray) or not 0 < value.nbytes < _CLOSE_BYTES:
        return value
    gap = _CLOSE_BYTES // value.itemsize
    found: Any = np.empty(value.size + 2 * gap, value.dtype)[gap:-gap].reshape(value.shape)
    found[...] = value
    return found
