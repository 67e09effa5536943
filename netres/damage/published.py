"""Published repair-rate functions. To add one, write its function and list it in PUBLISHED.

Each takes the pipe table and the kinds of ground failure in the hazard, and returns terms.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.arrays import Mask, Vector
from netres.core.errors import InputError, listing
from netres.damage.curves import GROUND, Deformation, Lognormal, Power, Term

Function = Callable[[pd.DataFrame, tuple[str, ...]], list[Term]]

# Alam et al. (2023) table 1: k1 and k2 of ALA (2001), then of BES (2018).
_K = {
    "HDPE": (0.15, 0.15, 0.15, 0.15),
    "DI": (0.5, 0.5, 0.5, 0.43),
    "STEEL": (0.15, 0.15, 0.15, 0.62),
    "STEEL_GASKET": (0.5, 0.5, 0.5, 0.5),
    "RCP": (0.8, 0.8, 0.8, 0.75),
    "MONO": (0.8, 0.8, 0.8, 0.75),
    "CSP": (0.8, 0.8, 0.8, 0.8),
    "PVC": (0.5, 0.8, 0.6, 0.9),
    "CMP": (0.3, 0.3, 0.3, 0.83),
    "AC_GASKET": (0.5, 0.8, 0.6, 0.9),
    "AC": (1.0, 1.0, 1.0, 1.0),
    "CI": (1.0, 1.0, 1.0, 0.88),
    "NCP": (1.3, 1.3, 1.3, 0.92),
    "WOOD": (0.7, 0.7, 0.7, 0.92),
    "VCP_GASKET": (0.7, 0.7, 0.7, 0.94),
    "VCP": (1.3, 1.3, 1.3, 1.3),
    "BRICK": (0.7, 1.3, 0.7, 0.95),
}
_BORROWED_ROW = {"ERDI": "HDPE", "COPPER": "DI", "STEEL_RIVETED": "VCP", "PCCP": "RCP"}
_DUCTILE = ("HDPE", "DI", "ERDI", "STEEL", "STEEL_GASKET", "PVC", "CMP", "COPPER")
_STEELS = ("STEEL", "STEEL_GASKET", "STEEL_RIVETED")


def _k(pipes: pd.DataFrame, column: int) -> Vector:
    for material in sorted(set(pipes["material"]) & set(_BORROWED_ROW)):
        notes.assume(
            f"{material} is not in Alam's table 1, and takes the factors of {_BORROWED_ROW[material]}."
        )
    return np.array([_K[_BORROWED_ROW.get(material, material)][column] for material in pipes["material"]])


def _ductile(pipes: pd.DataFrame) -> Mask:
    return pipes["material"].isin(_DUCTILE).to_numpy()


def _as_ductile_iron(
    pipes: pd.DataFrame, name: str, as_cast_iron: tuple[str, ...] = (), own: tuple[str, ...] = ()
) -> Mask:
    """For a function that has curves for few materials: which pipes take ductile iron's."""
    if others := sorted(set(pipes["material"]) - {"CI", "DI", *as_cast_iron, *own}):
        notes.assume(
            f"{name} has no curve for {listing(others, 30)}: ductile ones take DI's, and brittle ones CI's."
        )
    return (_ductile(pipes) | pipes["material"].isin(own).to_numpy()) & ~pipes["material"].isin(
        as_cast_iron
    ).to_numpy()


def ala_ground(pipes: pd.DataFrame, ground: tuple[str, ...]) -> list[Term]:
    return [Term(_k(pipes, 1), Deformation(kind, 2.5758, 0.319), GROUND) for kind in ground]


def ala_2001(pipes: pd.DataFrame, ground: tuple[str, ...]) -> list[Term]:
    return [Term(_k(pipes, 0), Power(0.002416, 1.0)), *ala_ground(pipes, ground)]


def bes_2018(pipes: pd.DataFrame, ground: tuple[str, ...]) -> list[Term]:
    """Alam et al. (2023) eq. 4."""
    terms, k2 = [Term(_k(pipes, 2), Power(0.002415, 1.0))], _k(pipes, 3)
    if "liquefaction" in ground:
        notes.assume(
            "bes-2018 takes the diameter in cm, as printed, which makes its size term nearly 1 for any "
            "real pipe."
        )
        size = 1 + 7.408 * np.exp(-0.6886 * 100 * pipes["diameter_m"].to_numpy())
        terms.append(Term(k2 / size, Deformation("liquefaction", 2.6611, 0.319), GROUND))
    if "landslide" in ground:
        if (unknown := pipes["depth_m"].isna()).any():
            raise InputError(
                f"bes-2018 needs depths for landslides, and pipes {listing(pipes.index[unknown])} have "
                "none. Add them."
            )
        cover = 1 + np.exp(-0.94621 + 0.10201 * pipes["depth_m"].to_numpy())
        terms.append(Term(k2 / cover, Deformation("landslide", 3.5962, 0.319), GROUND))
    return terms


def _northridge(name: str, cast_iron: Power, pipes: pd.DataFrame, ground: tuple[str, ...]) -> list[Term]:
    ductile = _as_ductile_iron(pipes, name)
    return [Term(1.0 * ~ductile, cast_iron), Term(1.0 * ductile, Power(0.000083, 1.84))]


def orourke_ayala_1993(pipes: pd.DataFrame, ground: tuple[str, ...]) -> list[Term]:
    return [Term(np.where(_ductile(pipes), 0.3, 1.0), Power(0.0001, 2.25))]


def hazus(pipes: pd.DataFrame, ground: tuple[str, ...]) -> list[Term]:
    (shaking,) = orourke_ayala_1993(pipes, ground)
    return [shaking, *(Term(shaking.factor, Deformation(kind, 2.54**-0.56, 0.56), GROUND) for kind in ground)]


def eidinger_1995(pipes: pd.DataFrame, ground: tuple[str, ...]) -> list[Term]:
    """Gehl et al. (2020) table 3, as are the next two."""
    known = {"CI": 0.8, "PVC": 0.5, "DI": 0.3, "ERDI": 0.3} | dict.fromkeys(_STEELS, 0.5)
    if others := sorted(set(pipes["material"]) - set(known)):
        notes.assume(
            f"eidinger-1995 has no factor for {listing(others, 30)}; "
            "that for an unknown material, 1, is used."
        )
    return [
        Term(np.array([known.get(material, 1.0) for material in pipes["material"]]), Power(0.0001658, 1.98))
    ]


def isoyama_2000(pipes: pd.DataFrame, ground: tuple[str, ...]) -> list[Term]:
    material = np.where(_as_ductile_iron(pipes, "isoyama-2000", ("PVC",), _STEELS), 0.3, 1.0)
    diameter_m = pipes["diameter_m"].to_numpy()
    if (diameter_m > 0.45).any():
        notes.assume("isoyama-2000 takes its factor for 200 to 400 mm for larger pipes too.")
    size = np.select([diameter_m < 0.0875, diameter_m < 0.175], [1.6, 1.0], 0.8)
    return [Term(material * size, Power(0.00311, 1.3, threshold_cm_s=15.0))]


def maruyama_2011(pipes: pd.DataFrame, ground: tuple[str, ...]) -> list[Term]:
    ductile = _as_ductile_iron(pipes, "maruyama-2011", ("PVC",))
    return [
        Term(1.0 * ~ductile, Lognormal(2.42, 4.58, 0.723)),
        Term(1.0 * ductile, Lognormal(0.76, 4.27, 0.468)),
    ]


def gehl_2020(pipes: pd.DataFrame, ground: tuple[str, ...]) -> list[Term]:
    """The median of Gehl et al. (2020) table 5."""
    notes.assume("gehl-2020 was fitted from 25 to 75 cm/s, and is carried on outside that range.")
    if (outside := ~_ductile(pipes) | (pipes["diameter_m"].to_numpy() > 0.11)).any():
        notes.warn(f"gehl-2020 is for ductile pipes up to 100 mm, and {outside.sum():,} pipes are not.")
    return [Term(np.ones(len(pipes)), Power(2.759e-4, 1.607))]


PUBLISHED: dict[str, Function] = {
    "ala-2001": ala_2001,
    "bes-2018": bes_2018,
    "wu-baker-2017": partial(_northridge, "wu-baker-2017", Power(0.0011, 1.12)),
    "jeon-orourke-2005": partial(_northridge, "jeon-orourke-2005", Power(float(np.exp(-6.81)), 1.21)),
    "hazus": hazus,
    "orourke-ayala-1993": orourke_ayala_1993,
    "eidinger-1995": eidinger_1995,
    "isoyama-2000": isoyama_2000,
    "maruyama-2011": maruyama_2011,
    "gehl-2020": gehl_2020,
}
