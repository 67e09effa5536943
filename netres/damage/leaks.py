"""The size of a leak, by GIRAFFE's five types."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from netres.core.arrays import Index, Matrix, Vector

# The chance of annular disengagement, a round crack, a longitudinal crack, wall loss and a tear.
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
)


@dataclass(frozen=True)
class LeakSizes:
    """Each matrix is pipes × types."""

    chance: Matrix
    area_m2: Matrix
    bore_m2: Vector

    def draw(self, pipe: Index, uniform: Vector) -> Vector:
        kind = (uniform[:, None] >= np.cumsum(self.chance[pipe], axis=1)[:, :-1].round(12)).sum(axis=1)
        return np.minimum(self.area_m2[pipe, kind], self.bore_m2[pipe])


def leak_sizes(pipes: pd.DataFrame) -> LeakSizes:
    d = pipes["diameter_m"].to_numpy()
    areas = [
        0.3 * np.pi * 0.010 * d,
        0.5 * np.pi * 0.008727 * d**2,
        13 * 0.001745 * d,
        np.pi * 0.0025 * d**2,
        0.3 * np.pi * 0.012 * d,
    ]
    chance = [
        _CHANCES.get(_BORROWED.get(material, material), _CHANCES["CI"]) for material in pipes["material"]
    ]
    return LeakSizes(np.array(chance), np.column_stack(areas), np.pi * d**2 / 4)
