"""Reading a file as text, JSON or XML, whatever encoding it was saved in."""

import json
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import defusedxml.ElementTree
from defusedxml import DefusedXmlException

from netres.core import limits, notes
from netres.core.errors import InputError
from netres.io.cells import BYTE_ORDER_MARK
from netres.io.decoding import decode

_PADDING = "\x00\x1a"  # NUL, and the end-of-file mark of DOS
_code_page: ContextVar[str | None] = ContextVar("code_page", default=None)


@contextmanager
def code_page(encoding: str | None) -> Iterator[None]:
    """Within the block, read files that are not Unicode in this encoding."""
    try:
        b"a".decode(encoding or "ascii", "ignore")
    except (LookupError, ValueError):
        raise InputError(
            f"encoding: '{encoding}' is unknown. Give a name such as cp1252, cp1250 or cp932."
        ) from None
    token = _code_page.set(encoding or _code_page.get())
    try:
        yield
    finally:
        _code_page.reset(token)


def require(path: Path) -> Path:
    """Check that an input exists, and record it."""
    try:
        found = path.exists()
    except (OSError, ValueError):
        found = False
    if not found:
        raise InputError(f"{path}: there is no such file. Check the path; it is relative to the study file.")
    notes.used(path)
    return path


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    if not require(path).is_file():
        raise InputError(f"{path}: this is not a file. Name a file inside it.")
    limits.enforce(
        path.stat().st_size, limit, f"{path}: size in bytes", "Cut the file down to the study area."
    )
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from None


def read_text(path: Path, limit: int = limits.FILE_BYTES) -> str:
    """The file's text, in composed Unicode form with plain line ends and no trailing padding."""
    text = unicodedata.normalize("NFC", decode(read_bytes(path, limit), path, _code_page.get()))
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip(BYTE_ORDER_MARK).rstrip(_PADDING)


def check_nesting(value: Any, path: Path | str) -> None:
    """Refuse a parsed document that is nested so deeply that code which walks it could overflow the stack."""
    level = [value]
    for _ in range(limits.NESTING):
        nested = (item for item in level if isinstance(item, dict | list | Element))
        level = [child for item in nested for child in (item.values() if isinstance(item, dict) else item)]
        if not level:
            return
    raise too_deep(path)


def too_deep(path: Path | str) -> InputError:
    return InputError(
        f"{path}: nested more than {limits.NESTING} levels deep. Check that it is the right file."
    )


def read_json(path: Path) -> Any:
    text = read_text(path)
    try:
        value = json.loads(text)
    except RecursionError:
        raise too_deep(path) from None
    except ValueError as error:
        raise InputError(f"{path}: not valid JSON ({error}). Correct it, or export it again.") from None
    check_nesting(value, path)
    return value


def read_xml(path: Path) -> Element:
    return parse_xml(read_text(path), path)


def parse_xml(text: str, path: Path | str) -> Element:
    """The root element, with namespaces removed from every tag. Entities are refused, never expanded."""
    text = re.sub(r"^\s*<\?xml[^>]*\?>", "", text)
    try:
        root: Element = defusedxml.ElementTree.fromstring(text)
    except DefusedXmlException:
        raise InputError(
            f"{path}: declares XML entities, which are never expanded. Remove its DOCTYPE."
        ) from None
    except (ParseError, ValueError) as error:
        raise InputError(f"{path}: not valid XML ({error}). Correct it, or download it again.") from None
    check_nesting(root, path)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


@contextmanager
def expecting(where: object, layout: str) -> Iterator[None]:
    """Within the block, report a missing or odd part of parsed JSON or XML as bad input.

    `layout` describes what the file should have held, for the message.
    """
    try:
        yield
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{where}: {error} is missing. Expected {layout}.") from None
    except (TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
        raise InputError(f"{where}: a value cannot be read ({error}). Expected {layout}.") from None


def child(element: Element, tag: str) -> Element:
    """The first descendant with this tag. For use inside `expecting`."""
    found = element.find(f".//{tag}")
    if found is None:
        raise KeyError(f"<{tag}>")
    return found
