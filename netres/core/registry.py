"""Folders in which each module offers one thing, so that adding a file adds the thing."""

from collections.abc import Iterable
from importlib import import_module
from pkgutil import iter_modules
from typing import Any


def offered(package: str, attribute: str) -> list[Any]:
    """The value of `attribute` in each module of the package that has one, in order of file name."""
    found = iter_modules(import_module(package).__path__, f"{package}.")
    modules = [import_module(module.name) for module in found]
    return [getattr(module, attribute) for module in modules if hasattr(module, attribute)]


def by_name(things: Iterable[Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for thing in things:
        if found.setdefault(thing.name, thing) is not thing:
            raise ValueError(f"two {type(thing).__name__}s are named '{thing.name}'")
    return found
