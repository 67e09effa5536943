"""Hashes of values, of files and of netres itself.

A stored block is reused only if all that made it is the same.
"""

import dataclasses
import hashlib
from collections.abc import Callable
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import sparray

import netres

PACKAGES = ("numpy", "scipy", "pandas", "numba", "epanet-plus", "pyproj", "shapely")


class Opaque(Exception):
    """A value whose behaviour cannot be hashed, such as the user's own function."""


def versions() -> dict[str, str]:
    return {"netres": netres.__version__} | {name: version(name) for name in PACKAGES}


@cache
def code_hash() -> str:
    sources = b"".join(
        path.read_bytes().replace(b"\r", b"") for path in sorted(Path(netres.__file__).parent.rglob("*.py"))
    )
    return hashlib.sha256(sources + repr(versions()).encode()).hexdigest()


def file_hash(path: Path) -> str:
    """Of a file, or of the files in a folder such as a geodatabase."""
    if path.is_dir():
        return hashlib.sha256(
            "".join(file_hash(part) for part in sorted(path.iterdir())).encode()
        ).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def fingerprint(value: Any) -> str:
    digest = hashlib.sha256()
    _feed(value, digest.update)
    return digest.hexdigest()


def _feed(value: Any, add: Callable[[Any], None]) -> None:
    add(f"<{type(value).__name__}>".encode())
    if value is None or isinstance(value, str | bytes | int | float | np.generic):
        add(repr(value).encode("utf-8", "replace"))
    elif isinstance(value, np.ndarray) and value.dtype != object:
        add(f"{value.dtype.str}{value.shape}".encode())
        add(np.ascontiguousarray(value).data if value.size else b"")
    else:
        parts = _parts(value)
        add(str(len(parts)).encode())
        for part in parts:
            _feed(part, add)


def _parts(value: Any) -> list[Any]:
    if dataclasses.is_dataclass(value):
        return [getattr(value, field.name) for field in dataclasses.fields(value) if field.compare]
    if isinstance(value, list | tuple | np.ndarray):
        return list(value)
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, pd.DataFrame | pd.Series):
        return [value.to_csv()]
    if isinstance(value, sparray):
        entries = value.tocoo()
        return [entries.shape, entries.coords, entries.data]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if (
        callable(value)
        and str(getattr(value, "__module__", "")).startswith("netres.")
        and not value.__closure__
    ):
        return [value.__module__, value.__qualname__]
    raise Opaque
