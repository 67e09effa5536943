"""`netres init`: a study to start from."""

import json
import os
import re
from pathlib import Path

import netres
from netres.core.errors import InputError, listing
from netres.io.text import require

_EXAMPLE_INPUTS = (
    "hazards/bay-area-faults.geojson",
    "networks/net6/pipes.csv",
    "networks/net6/liquefaction.geojson",
)
_OWN = """\
# Paths are relative to this file. `netres check` says what is missing and what is assumed.
seed = 1

[network]
file = {file}
# Where it lies, for any hazard but a uniform one. Give one of:
# crs = "EPSG:2227"            # if its coordinates are real and the file does not say
# centre = [-121.90, 37.32]    # if they are only a drawing: longitude, latitude
# attributes = "pipes.csv"     # columns pipe, material, year, and others
# default_material = "CI"      # for pipes with none
# units = {{ diameter = "mm" }}  # for columns whose names do not say
# sources = ["node id"]        # or outfalls = [...], if there is no hydraulic model

[hazard]
kind = "uniform"               # a first look: the same shaking everywhere
pgv_cm_s = 40
# For annual risk, put these in place of the two lines above:
# kind = "faults"
# file = "faults.geojson"
# model = "BA08"
# vs30 = 400

[damage]
repair_rate = "ala-2001"

[retrofit]
budget_fraction = 0.25         # of the network's length; or budget = an amount of money

# For days without service, and whether a retrofit pays, add:
# [recovery]
# population = 50_000
# [economics]
"""


def _shipped(name: str) -> Path:
    """In the wheel, or else in the checkout that netres runs from."""
    package = Path(netres.__file__).parent
    return (package / "_examples" if (package / "_examples").is_dir() else package.parent) / name


def start_study(folder: Path, network: Path | None) -> Path:
    if network is None:
        study = re.sub(r'"\.\./\.\./[^"]*/', '"', _shipped("studies/bay-area/study.toml").read_text("utf-8"))
        files = {Path(name).name: _shipped(name).read_bytes() for name in _EXAMPLE_INPUTS}
    else:
        source = require(network).resolve()
        try:
            where = Path(os.path.relpath(source, folder.resolve()))
        except ValueError:  # another drive
            where = source
        study, files = _OWN.format(file=json.dumps(where.as_posix(), ensure_ascii=False)), {}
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
    return folder / "study.toml"
