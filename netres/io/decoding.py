"""Turning a file's bytes into text, by finding or guessing their encoding."""

import codecs
import re
from pathlib import Path

from netres.core import notes
from netres.core.errors import InputError

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INSPECTED_BYTES = 400
_UTF16_LEAST_ZERO_SHARE = 0.25  # plain ASCII text saved as UTF-16 is half zeros
# Python's "surrogateescape" keeps a byte that it cannot decode as U+DC00 plus that byte (PEP 383).
_ESCAPE_OFFSET = 0xDC00
_ESCAPED_BYTE = "[\udc80-\udcff]"
_ESCAPED_TO_CP1252 = {
    _ESCAPE_OFFSET + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


def decode(raw: bytes, path: Path, code_page: str | None) -> str:
    """The text of the file at `path`. `code_page` is used only if the file does not show its encoding."""
    encoding = _evident_encoding(raw)
    if encoding is None:
        try:
            return raw.decode("utf-8")
        except UnicodeDecodeError:
            declared = re.match(rb"<\?xml[^>]*encoding=[\"']([\w-]+)", raw)
            encoding = declared[1].decode() if declared else code_page
    if encoding is None:
        return _best_guess(raw, path)
    try:
        return raw.decode(encoding)
    except (UnicodeError, LookupError) as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{path}, line {line}: the text is not valid {encoding}. Save it as UTF-8, or set `encoding`."
        ) from None


def _evident_encoding(raw: bytes) -> str | None:
    """The encoding that a byte order mark shows, or the zero bytes of UTF-16 that has no mark."""
    start = raw[:_INSPECTED_BYTES].rstrip(b"\x00")
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    if start.count(0) > _UTF16_LEAST_ZERO_SHARE * len(start):
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def _best_guess(raw: bytes, path: Path) -> str:
    """Read the bytes as UTF-8 with a few strays, or else all as Windows-1252.

    Every byte is kept, so distinct ids stay distinct.
    """
    text = raw.decode("utf-8", "surrogateescape")
    strays = len(re.findall(_ESCAPED_BYTE, text))
    valid_non_ascii = len(re.findall("[^\x00-\x7f]", text)) - strays
    if strays > valid_non_ascii:
        text = raw.decode("ascii", "surrogateescape")
    message = f"{path.name} is not Unicode, and was read as Windows-1252. Set `encoding` if that is wrong."
    notes.assume(message)
    if re.search(_ESCAPED_BYTE + "{4}", text):  # no western language has such a run of accents
        notes.warn(message)
    return text.translate(_ESCAPED_TO_CP1252)
