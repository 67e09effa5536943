"""The text of a study for the user's own network, with the evidence for each guess in it."""

import json
import math
import os
import re
import textwrap
from pathlib import Path
from typing import Any

from netres.network.guessing.guesses import Guess, Guesses
from netres.network.settings import NetworkSettings

_WIDTH = 110
_USUAL_BUDGET = 0.25  # raised if it would buy no pipe
_STUDY = """\
# Paths are relative to this file. Read each guess, then run `netres check`.
seed = 1

[network]
{network}

[hazard]
kind = "uniform"               # a first look: the same shaking everywhere
pgv_cm_s = 40{pga}
# For annual risk, put these in place of the lines above:
# file = "nshm-cous-2018.zip"  # the USGS's model; or an OpenQuake job.ini, or your own faults.geojson
# vs30 = 400

[damage]
{damage}

[retrofit]
budget_fraction = {budget:<12g} # of the network's length; or budget = an amount of money

# For days without service, and whether a retrofit pays, add:
# [recovery]
# population = 50_000
# [economics]
"""
_OF_MAINS = 'repair_rate = "ala-2001"'
_OF_SEWERS = 'repair_rate = "bes-2018"       # fitted to sewers'
_OF_LIFT_STATIONS = "\nfacilities = true              # its lift stations can fail"


def study_text(found: Guesses, folder: Path) -> str:
    lines = [
        f"file = {_toml(found.file, folder)}",
        *(line for fact in found.facts for line in _comment("Found", fact)),
    ]
    lines += [line for remark in found.remarks for line in _comment("Guess", remark)]
    for key in filter(found.keys.__contains__, NetworkSettings.model_fields):
        lines += ["", *_entry(key, found.keys[key], folder)]
    lines += [line for fault in found.faults for line in ("", *_comment("To mend", fault))]
    return _STUDY.format(
        network="\n".join(lines),
        budget=min(max(_USUAL_BUDGET, math.floor(100 * found.shortest_share + 1) / 100), 1),
        pga="\npga_g = 0.35" * found.has_lift_stations,
        damage=(_OF_SEWERS if found.carries == "sewage" else _OF_MAINS)
        + _OF_LIFT_STATIONS * found.has_lift_stations,
    )


def _entry(key: str, guess: Guess, folder: Path) -> list[str]:
    comments = [
        line for text in guess.evidence for line in _comment("Guess" if guess.is_used else "Not set", text)
    ]
    return [*comments, f"{'' if guess.is_used else '# '}{key} = {_toml(guess.value, folder)}"]


def _comment(label: str, text: str) -> list[str]:
    """The text comes from the user's file, and may hold anything."""
    printable = "".join(letter if letter.isprintable() else " " for letter in f"{label}: {text}")
    return textwrap.wrap(
        printable, _WIDTH, initial_indent="# ", subsequent_indent="#   ", break_on_hyphens=False
    )


def _toml(value: Any, folder: Path) -> str:
    if isinstance(value, Path):
        value = _relative(value, folder).as_posix()
    if isinstance(value, dict):
        entries = (f"{_key(str(key), folder)} = {_toml(item, folder)}" for key, item in value.items())
        return f"{{ {', '.join(entries)} }}"
    if isinstance(value, list):
        return f"[{', '.join(_toml(item, folder) for item in value)}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: str, folder: Path) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name, folder)


def _relative(path: Path, folder: Path) -> Path:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve()))
    except ValueError:  # another drive
        return path.resolve()
