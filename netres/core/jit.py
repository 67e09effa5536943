"""The decorators for compiled kernels."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Fast maths without its assumption that NaN and infinity never occur, which the kernels test for.
_OPTIONS: dict[str, Any] = {
    "cache": True,
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
}


def kernel(function: F) -> F:
    """Compile a function that Python calls. It is cached on disk and runs without the GIL."""
    return numba.njit(**_OPTIONS)(function)


def inner(function: F) -> F:
    """Compile a function that only kernels call. It may not allocate, so it needs no reference counting."""
    options = _OPTIONS | {"cache": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(**options)(function)


def inline(function: F) -> F:
    """Compile a small function into its callers, so that their loops can use vector instructions."""
    return numba.njit(**(_OPTIONS | {"cache": False}), inline="always")(function)
