"""Each node's steady load: its dry-weather flow, and the steady part of its direct inflow."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from statistics import fmean

from netres.core import notes
from netres.core.errors import InputError, listing
from netres.network.readers.inp_text import Line, Sections, keyword, number_at, word_at

_CONSTITUENT = 1  # positions on a line of [DWF] or [INFLOWS]
_AVERAGE, _FIRST_PATTERN = 2, 3
_SERIES, _SCALE, _BASELINE, _BASELINE_PATTERN = 2, 5, 6, 7
_FACTORS = {"MONTHLY": 12, "DAILY": 7, "HOURLY": 24, "WEEKEND": 24}  # those that are not listed are 1
_WEEKEND_SHARE = 2 / 7
_ROUNDING = 0.02  # a pattern is meant to average 1, and within this it is taken to

_Patterns = dict[str, tuple[str, float]]  # the kind and the mean, by upper-case name


def steady_loads(sections: Sections, node_of: Callable[[Line], str], name: str) -> dict[str, float]:
    """In the file's unit of flow. As in SWMM, a node's last line in each section stands."""
    patterns = _patterns(sections["PATTERN"], name)
    loads: dict[str, float] = defaultdict(float)
    pollutants = {line.words[0].upper() for line in sections["POLLUT"]}
    dry, direct = (
        {node_of(line): line for line in _of_flow(sections[s], pollutants)} for s in ("DWF", "INFLOW")
    )
    for node, line in dry.items():
        loads[node] += number_at(line, _AVERAGE, name) * _mean_factor(
            line.words[_FIRST_PATTERN:], patterns, name
        )
    least, varying = _series(
        sections["TIMESERIES"], name, {word_at(line, _SERIES).upper() for line in direct.values()}
    )
    for node, line in direct.items():
        factor = _mean_factor([word_at(line, _BASELINE_PATTERN)], patterns, name)
        steady = least.get(word_at(line, _SERIES).upper(), 0) * number_at(line, _SCALE, name, 1)
        loads[node] += number_at(line, _BASELINE, name, 0) * factor + steady
    if unsteady := [node for node, line in direct.items() if word_at(line, _SERIES).upper() in varying]:
        notes.assume(
            f"The inflows at {listing(unsteady)} follow time series. Only the least value of each counts as "
            "a load, and nothing if the series is in another file."
        )
    if any(keyword(word_at(line, 1), ["INFLOWS"]) for line in sections["FILE"]):
        notes.assume(f"{name}: the inflows in its interface file are not read.")
    if taking := [node for node, load in loads.items() if load < 0]:
        notes.assume(f"The negative loads at {listing(taking)} are taken as none.")
    return {node: max(load, 0.0) for node, load in loads.items()}


def _of_flow(lines: list[Line], pollutants: set[str]) -> Iterable[Line]:
    for line in lines:
        constituent = word_at(line, _CONSTITUENT)
        if constituent.upper() not in pollutants and keyword(constituent, ["FLOW"]):
            yield line


def _patterns(lines: list[Line], name: str) -> _Patterns:
    kinds: dict[str, str] = {}
    factors: dict[str, list[float]] = defaultdict(list)
    for line in lines:
        key, first = line.words[0].upper(), 1
        if key not in kinds:
            kinds[key], first = keyword(word_at(line, 1), _FACTORS) or "HOURLY", 2
        factors[key] += [number_at(line, position, name) for position in range(first, len(line.words))]
    means = {
        key: fmean([*factors[key], *[1.0] * _FACTORS[kind]][: _FACTORS[kind]]) for key, kind in kinds.items()
    }
    return {key: (kinds[key], 1.0 if abs(mean - 1) <= _ROUNDING else mean) for key, mean in means.items()}


def _mean_factor(names: list[str], patterns: _Patterns, name: str) -> float:
    """Patterns of different kinds multiply, but at weekends a weekend's replaces the hourly one."""
    if unknown := [word for word in names if word and word.upper() not in patterns]:
        notes.warn(
            f"{name}: there is no pattern '{unknown[0]}', so loads that follow it are taken as they are "
            "given."
        )
    mean = dict(patterns[word.upper()] for word in names if word.upper() in patterns)
    hourly = mean.pop("HOURLY", 1.0)
    weekend = mean.pop("WEEKEND", hourly)
    return math.prod(mean.values()) * (hourly + _WEEKEND_SHARE * (weekend - hourly))


def _series(lines: list[Line], name: str, wanted: set[str]) -> tuple[dict[str, float], set[str]]:
    """The least value of each wanted time series, and the names of those that are not constant."""
    values: dict[str, list[float]] = defaultdict(list)
    in_files = set()
    for line in lines:
        if (key := line.words[0].upper()) not in wanted:
            continue
        if word_at(line, 1).upper() == "FILE":
            in_files.add(key)
            continue
        undated = [place for place, word in enumerate(line.words) if place and not _is_date(word)]
        values[key] += [number_at(line, place, name) for place in undated[1::2]]  # each follows its time
    if missing := sorted(wanted - {"", *values, *in_files}):
        raise InputError(f"{name}: there is no time series '{missing[0]}'. Add it, or correct [INFLOWS].")
    varying = {key for key, found in values.items() if len(set(found)) > 1}
    return {key: min(found, default=0.0) for key, found in values.items()}, varying | in_files


def _is_date(word: str) -> bool:
    return word.count("/") + word.count("-") == 2 and "e-" not in word.lower()
