"""Slow stages of loading whose results a study may keep between runs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from netres.core.arrays import Arrays

Memory = Callable[[str, Any, Callable[[], Arrays]], Arrays]
_memory: ContextVar[Memory | None] = ContextVar("memory", default=None)


def remembered(label: str, inputs: Any, work: Callable[[], Arrays]) -> Arrays:
    """What `work` gives. That may depend only on `inputs`, and on files whose reading it notes."""
    memory = _memory.get()
    return memory(label, inputs, work) if memory else work()


@contextmanager
def remembering(memory: Memory) -> Iterator[None]:
    token = _memory.set(memory)
    try:
        yield
    finally:
        _memory.reset(token)
