"""Finding several faults in the input, and reporting them as one error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from netres.core.errors import InputError

T = TypeVar("T")
U = TypeVar("U")
_found: ContextVar[list[str] | None] = ContextVar("problems", default=None)


class ProblemsError(InputError):
    """One or more faults, each with a message of its own."""

    def __init__(self, *messages: str) -> None:
        super().__init__(*messages)
        self.messages = list(dict.fromkeys(messages))

    def __str__(self) -> str:
        if len(self.messages) == 1:
            return self.messages[0]
        numbered = (f"{number}. {text}" for number, text in enumerate(self.messages, 1))
        return "\n".join([f"there are {len(self.messages)} problems.", *numbered])


def messages_of(error: InputError) -> list[str]:
    return error.messages if isinstance(error, ProblemsError) else [str(error)]


@contextmanager
def together() -> Iterator[None]:
    """Within the block, `attempt` and `report` carry on past a fault. The outermost block then raises them.

    So nothing that rests on a stand-in value leaves it.
    """
    if _found.get() is not None:
        yield
        return
    found: list[str] = []
    token = _found.set(found)
    try:
        yield
    except InputError as error:
        found += messages_of(error)
    except Exception:
        if not found:  # otherwise it may follow from a stand-in
            raise
    finally:
        _found.reset(token)
    if found:
        raise ProblemsError(*found) from None


@contextmanager
def apart() -> Iterator[list[str]]:
    """Faults that are reported within the block go only to the list that it gives."""
    found: list[str] = []
    token = _found.set(found)
    try:
        yield found
    finally:
        _found.reset(token)


def report(*messages: str) -> None:
    """Faults that the work can go on past. Outside `together` they are raised at once."""
    if (found := _found.get()) is None:
        raise ProblemsError(*messages) from None
    found += messages


def attempt(work: Callable[[], T], stand_in: U) -> T | U:
    """The work's result, or the stand-in once its fault is reported."""
    try:
        return work()
    except InputError as error:
        report(*messages_of(error))
        return stand_in


def any_found() -> bool:
    return bool(_found.get())


def stop() -> ProblemsError:
    """The error that ends the work, when there is no stand-in for something that failed."""
    return ProblemsError()
