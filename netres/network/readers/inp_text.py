"""The sectioned text layout that EPANET and SWMM files share."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from netres.core.errors import InputError

Point = tuple[float, float]
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')
_ABSURD_NUMBER = 1e30


class Line(NamedTuple):
    """A line of data. Its first word is usually the id of what it describes."""

    number: int
    words: list[str]


Sections = dict[str, list[Line]]


def keyword(word: str, known: Iterable[str]) -> str | None:
    """The first of these that the word starts with, in any letter case. That is how both programs read."""
    return next((name for name in known if word.upper().startswith(name)), None)


def sections(text: str, known: Iterable[str]) -> Sections:
    """The data lines, without comments, of the sections whose names start in these ways."""
    found: Sections = defaultdict(list)
    lines: list[Line] = []
    for number, line in enumerate(text.split("\n"), 1):
        line = line.partition(";")[0].strip(" \t")
        if line.startswith("["):
            lines = found[keyword(line.lstrip("[ \t"), known) or ""]
        elif line:
            lines.append(Line(number, [quoted or bare for quoted, bare in _WORD.findall(line)]))
    return found


def word_at(line: Line, position: int) -> str:
    return line.words[position] if position < len(line.words) else ""


def number_at(line: Line, position: int, name: str, default: float | None = None) -> float:
    """The line's word at this position, counted from 0, as a number. `name` is the file's, for messages.

    With a `default`, the word may be absent, or a '*'.
    """
    if default is not None and word_at(line, position) in ("", "*"):
        return default
    try:
        value = float(line.words[position])
        if abs(value) < _ABSURD_NUMBER:
            return value
    except (ValueError, IndexError):
        pass
    raise InputError(
        f"{name}, line {line.number}: item {position + 1} of '{' '.join(line.words):.100}' "
        "should be a number. Correct it."
    )


def points(lines: list[Line], name: str) -> dict[str, list[Point]]:
    """The points listed for each id under [COORDINATES] or [VERTICES]."""
    found = defaultdict(list)
    for line in lines:
        found[line.words[0]].append((number_at(line, 1, name), number_at(line, 2, name)))
    return dict(found)


def link_tags(lines: list[Line]) -> dict[str, str]:
    """Each link's tag, from lines of the form 'LINK id tag' under [TAGS]."""
    return {
        words[1]: " ".join(words[2:]) for _, words in lines if len(words) > 2 and words[0].upper() == "LINK"
    }
