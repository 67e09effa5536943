"""The decorators for compiled kernels."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

# No fast maths. With it, rounding depends on which form of a loop runs: a kernel just compiled can differ
# from its cached copy, and so can one call from the next, by where the arrays lie in memory.
_njit: Any = numba.njit
_OPTIONS: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy"}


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
