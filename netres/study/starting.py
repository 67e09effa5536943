"""`netres init`: a study to start from."""

import re
from pathlib import Path

import netres
from netres.core.errors import InputError, listing
from netres.io.text import require
from netres.network.guessing.guesses import Guesses
from netres.network.guessing.proposal import propose
from netres.study.drafting import study_text

_EXAMPLE_INPUTS = (
    "hazards/bay-area-faults.geojson",
    "networks/net6/pipes.csv",
    "networks/net6/liquefaction.geojson",
)


def _shipped(name: str) -> Path:
    """In the wheel, or else in the checkout that netres runs from."""
    package = Path(netres.__file__).parent
    return (package / "_examples" if (package / "_examples").is_dir() else package.parent) / name


def start_study(folder: Path, network: Path | None) -> list[str]:
    """Write the study, and give the lines that say so."""
    found = None if network is None else propose(require(network))
    if found is None:
        study = re.sub(r'"\.\./\.\./[^"]*/', '"', _shipped("studies/bay-area/study.toml").read_text("utf-8"))
        files = {Path(name).name: _shipped(name).read_bytes() for name in _EXAMPLE_INPUTS}
    else:
        study, files = study_text(found, folder), {}
    files["study.toml"] = study.encode()
    if taken := [name for name in files if (folder / name).exists()]:
        raise InputError(
            f"{folder}: it already has {listing(taken)}, which netres will not overwrite. "
            "Choose another folder."
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (folder / name).write_bytes(content)
    except OSError as error:
        raise InputError(
            f"{folder}: the study cannot be written here ({error.strerror}). Choose another folder."
        ) from None
    return [
        *(_summary(found) if found else ()),
        f"Wrote {folder / 'study.toml'}. Next: netres check, then netres run, on that file.",
    ]


def _summary(found: Guesses) -> list[str]:
    lines = [f"Found: {fact}" for fact in found.facts] + [f"Guessed: {text}" for text in found.remarks]
    for key, guess in found.keys.items():
        lines += [f"{'Guessed' if guess.is_used else 'Not set:'} `{key}`. {text}" for text in guess.evidence]
    return [*lines, *(f"To mend: {fault}" for fault in found.faults), ""]
