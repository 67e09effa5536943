"""The size of a leak, by the five types of Cornell's GIRAFFE program."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.arrays import Index, Matrix, Vector

_JOINT_SHARE = 0.3  # of a joint's circumference that opens, or of the wall's that tears
_JOINT_GAP_M = 0.010
_ROUND_CRACK_RADIANS = 0.008727  # half a degree
_LONG_CRACK_M, _LONG_CRACK_RADIANS = 13, 0.001745  # a pipe's length, and a tenth of a degree
_WALL_LOSS = 0.0025  # a hole whose sides are 5 % of the diameter and of the circumference
_TEAR_WIDTH_M = 0.012

# The chance of each type, in the order of `_areas_m2`.
_CHANCES = {
    "CI": (0.3, 0.5, 0.1, 0.1, 0.0),
    "DI": (0.8, 0.0, 0.1, 0.1, 0.0),
    "STEEL_RIVETED": (0.6, 0.0, 0.3, 0.1, 0.0),
    "STEEL": (0.0, 0.0, 0.0, 0.0, 1.0),
    "CSP": (1.0, 0.0, 0.0, 0.0, 0.0),
}
_BORROWED = (  # ours; every other material takes cast iron's
    dict.fromkeys(("PVC", "ERDI", "STEEL_GASKET", "CMP"), "DI")
    | dict.fromkeys(("HDPE", "COPPER"), "STEEL")
    | dict.fromkeys(("RCP", "MONO", "NCP", "PCCP"), "CSP")
    | {"STEEL_SCREWED": "STEEL_RIVETED"}
)


@dataclass(frozen=True)
class LeakSizes:
    """Each matrix is pipes × types."""

    chance: Matrix
    area_m2: Matrix
    bore_m2: Vector

    @property
    def mean_area_m2(self) -> Vector:
        return np.sum(self.chance * np.minimum(self.area_m2, self.bore_m2[:, None]), axis=1)

    def draw(self, pipe: Index, uniform: Vector) -> Vector:
        kind = (uniform[:, None] >= np.cumsum(self.chance[pipe], axis=1)[:, :-1].round(12)).sum(axis=1)
        return np.minimum(self.area_m2[pipe, kind], self.bore_m2[pipe])


def _areas_m2(d: Vector) -> list[Vector]:
    """GIRAFFE's area of each type of leak, in pipes of these diameters in metres."""
    return [
        _JOINT_SHARE * np.pi * _JOINT_GAP_M * d,  # annular disengagement
        0.5 * np.pi * _ROUND_CRACK_RADIANS * d**2,  # round crack
        _LONG_CRACK_M * _LONG_CRACK_RADIANS * d,  # longitudinal crack
        np.pi * _WALL_LOSS * d**2,  # loss of wall
        _JOINT_SHARE * np.pi * _TEAR_WIDTH_M * d,  # tear
    ]


def leak_sizes(pipes: pd.DataFrame) -> LeakSizes:
    d = pipes["diameter_m"].to_numpy()
    stand_in = {name: _BORROWED.get(name, "CI") for name in sorted(set(pipes["material"]) - set(_CHANCES))}
    if stand_in:
        pairs = ", ".join(f"{name} as {other}" for name, other in stand_in.items())
        notes.assume(f"Materials that GIRAFFE gives no leak sizes for leak as others do: {pairs}.")
    chance = [_CHANCES[stand_in.get(material, material)] for material in pipes["material"]]
    return LeakSizes(np.array(chance), np.column_stack(_areas_m2(d)), np.pi * d**2 / 4)
