"""Reading a file as text, JSON or XML, whatever encoding it was saved in."""

import codecs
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

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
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
    text = unicodedata.normalize("NFC", _decode(read_bytes(path, limit), path))
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x00\x1a")


def _decode(raw: bytes, path: Path) -> str:
    start = raw[:400].rstrip(b"\x00")
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and 4 * start.count(0) > len(start):
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if encoding is None:
        try:
            return raw.decode("utf-8")
        except UnicodeDecodeError:
            declared = re.match(rb"<\?xml[^>]*encoding=[\"']([\w-]+)", raw)
            encoding = declared[1].decode() if declared else _code_page.get()
    if encoding is None:
        return _best_guess(raw, path)
    try:
        return raw.decode(encoding)
    except (UnicodeError, LookupError) as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{path}, line {line}: the text is not valid {encoding}. Save it as UTF-8, or set `encoding`."
        ) from None


def _best_guess(raw: bytes, path: Path) -> str:
    """UTF-8 with a few stray bytes, or else Windows-1252.

    Every byte is kept, so distinct ids stay distinct.
    """
    text = raw.decode("utf-8", "surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", text))
    if len(re.findall("[^\x00-\x7f]", text)) < 2 * strays:
        text = raw.decode("ascii", "surrogateescape")
    message = f"{path.name} is not Unicode, and was read as Windows-1252. Set `encoding` if that is wrong."
    notes.assume(message)
    if re.search("[\udc80-\udcff]{4}", text):  # no western language has such a run of accents
        notes.warn(message)
    return text.translate(
        {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
    )


def check_nesting(value: Any, path: Path) -> None:
    level = [value]
    for _ in range(limits.NESTING):
        nested = (item for item in level if isinstance(item, dict | list | Element))
        level = [child for item in nested for child in (item.values() if isinstance(item, dict) else item)]
        if not level:
            return
    raise too_deep(path)


def too_deep(path: Path) -> InputError:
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
    """The root element, with namespaces removed from every tag. Entities are refused, never expanded."""
    text = re.sub(r"^\s*<\?xml[^>]*\?>", "", read_text(path))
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
    """Around code that picks values out of parsed JSON or XML: a missing or odd part is bad input."""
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
