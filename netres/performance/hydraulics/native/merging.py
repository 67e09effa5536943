"""A decorator for the solver's functions that are called once for each part, cut or device."""

from typing import Any

from netres.core.jit import F, inner


def merged(function: F) -> F:
    """Like `inner`, but LLVM always merges it into its callers.

    A real call copies the description of every array in `Model`, `Solution` and `Work`: hundreds of words.
    """
    compiled: Any = inner(function)
    compiled.targetoptions["forceinline"] = True
    return compiled
