"""Variants of the usual decorators, for functions that pass on very many arrays."""

from typing import Any

from netres.core.jit import F, inner, kernel


def _inner(function: F, always_merged: bool) -> F:
    compiled: Any = inner(function)
    compiled.targetoptions["forceinline"] = always_merged
    return compiled


def merged(function: F) -> F:
    """For a function that is called once for each part, cut or device.

    A real call copies the description of every array in `Model`, `Solution` and `Work`: hundreds of words.
    """
    return _inner(function, True)


def apart(function: F) -> F:
    """For a hot loop that needs the registers to itself. A `merged` caller would otherwise merge it too."""
    return _inner(function, False)


def entry_kernel(function: F) -> F:
    """A `kernel` that allocates nothing. Without reference counts, it compiles much faster."""
    compiled: Any = kernel(function)
    compiled.targetoptions.update(_nrt=False, no_cfunc_wrapper=True)
    return compiled
