"""What a run assumed, warned of and read. Any stage may add to the innermost open collection."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from netres.core.errors import NetresWarning


@dataclass
class Notes:
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)


_open: ContextVar[tuple[Notes, ...]] = ContextVar("notes", default=())
_show: ContextVar[Callable[[str], None] | None] = ContextVar("show_warning", default=None)


@contextmanager
def collect(notes: Notes | None = None) -> Iterator[Notes]:
    """Gather the notes made inside the block. Enclosing collections get them too."""
    notes = notes or Notes()
    token = _open.set((*_open.get(), notes))
    try:
        yield notes
    finally:
        _open.reset(token)


@contextmanager
def showing(show: Callable[[str], None]) -> Iterator[None]:
    """Send warnings to `show` in place of Python's warning system."""
    token = _show.set(show)
    try:
        yield
    finally:
        _show.reset(token)


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Notes made inside the block concern a side calculation.

    New ones are recorded as assumptions about it.
    """
    with muted() as own:
        yield
    known = {text for notes in _open.get() for text in notes.assumptions + notes.warnings}
    for text in own.warnings + own.assumptions:
        if text not in known:
            assume(f"{subject}: {text}")


def assume(message: str) -> None:
    """Record a default that stands in for missing data."""
    for notes in _open.get():
        if message not in notes.assumptions:
            notes.assumptions.append(message)


def warn(message: str) -> None:
    """Record and show a warning, once per collection."""
    seen = any(message in notes.warnings for notes in _open.get())
    for notes in _open.get():
        if message not in notes.warnings:
            notes.warnings.append(message)
    if seen:
        return
    if show := _show.get():
        show(message)
    else:
        warnings.warn(message, NetresWarning, stacklevel=2)


def has_warned(start: str) -> bool:
    """Whether the innermost collection has a warning that starts with these words."""
    return any(message.startswith(start) for notes in _open.get()[-1:] for message in notes.warnings)


@contextmanager
def not_inputs(scratch: bool = True) -> Iterator[None]:
    """Files first read inside the block are `scratch` copies, and are not recorded."""
    counts = [(notes, len(notes.files)) for notes in _open.get()]
    try:
        yield
    finally:
        for notes, count in counts if scratch else ():
            del notes.files[count:]


@contextmanager
def muted() -> Iterator[Notes]:
    """Notes made inside the block go only to the collection that it gives."""
    own = Notes()
    token = _open.set((own,))
    try:
        with showing(lambda message: None):
            yield own
    finally:
        _open.reset(token)


def used(path: Path) -> None:
    """Record an input file, so that its hash goes into the results."""
    for notes in _open.get():
        if path not in notes.files:
            notes.files.append(path)
