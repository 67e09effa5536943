"""Importing OpenQuake, and wording its errors."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from netres.core.errors import InputError


def module(name: str, needed_for: str = "this hazard") -> Any:
    """One of OpenQuake's, such as "hazardlib.valid"."""
    os.environ.setdefault("OQ_DISTRIBUTE", "no")  # or reading a model would start a pool of processes
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return import_module(f"openquake.{name}")
    except ImportError as error:
        raise InputError(
            f"{needed_for} needs OpenQuake, which cannot be imported ({error}). Install it, from netres's "
            "folder, "
            'with pip install ".[openquake]".'
        ) from None


@contextmanager
def reporting(where: object, remedy: str) -> Iterator[None]:
    """OpenQuake raises errors of any class for bad input."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{where}: OpenQuake says {type(error).__name__}: {error!s:.600}. {remedy}"
        ) from None
