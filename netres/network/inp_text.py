"""The sectioned text layout that EPANET and SWMM files share."""

import re
from collections import defaultdict

from netres.core.errors import InputError

Line = tuple[int, list[str]]  # the line number and the words
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')


def sections(text: str) -> dict[str, list[Line]]:
    """The data lines under each upper-case section name, without comments."""
    found: dict[str, list[Line]] = defaultdict(list)
    lines: list[Line] = []
    for number, line in enumerate(text.split("\n"), 1):
        line = line.partition(";")[0].strip(" \t")
        if line.startswith("["):
            lines = found[line.strip("[] \t").upper()]
        elif line:
            lines.append((number, [quoted or bare for quoted, bare in _WORD.findall(line)]))
    return found


def number_at(line: Line, place: int, name: str) -> float:
    number, words = line
    try:
        if abs(value := float(words[place])) < 1e30:
            return value
    except (ValueError, IndexError):
        pass
    raise InputError(
        f"{name}, line {number}: item {place + 1} of '{' '.join(words):.100}' should be a number. Correct it."
    )


def points(lines: list[Line], name: str) -> dict[str, list[tuple[float, float]]]:
    """The points listed for each id under [COORDINATES] or [VERTICES]."""
    found = defaultdict(list)
    for line in lines:
        found[line[1][0]].append((number_at(line, 1, name), number_at(line, 2, name)))
    return dict(found)


def link_tags(lines: list[Line]) -> dict[str, str]:
    return {
        words[1]: " ".join(words[2:]) for _, words in lines if len(words) > 2 and words[0].upper() == "LINK"
    }
