"""Published repair-rate functions. To add one, write its function and list it in PUBLISHED.

Each takes the pipe table and the kinds of ground failure in the hazard, and returns terms.
Rates are per km, with PGV in cm/s and permanent ground deformation (PGD) in cm.
CI is cast iron, and DI is ductile iron.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.arrays import Mask, Vector
from netres.core.errors import InputError, listing
from netres.damage.curves import GROUND, Deformation, Lognormal, Power, Term

Function = Callable[[pd.DataFrame, tuple[str, ...]], list[Term]]


class _Factors(NamedTuple):
    """A material's multipliers of the repair rate: k1 for shaking, and k2 for ground failure."""

    ala_k1: float
    ala_k2: float
    bes_k1: float
    bes_k2: float


# Alam et al. (2023) table 1.
_FACTORS = {
    "HDPE": _Factors(0.15, 0.15, 0.15, 0.15),
    "DI": _Factors(0.5, 0.5, 0.5, 0.43),
    "STEEL": _Factors(0.15, 0.15, 0.15, 0.62),
    "STEEL_GASKET": _Factors(0.5, 0.5, 0.5, 0.5),
    "RCP": _Factors(0.8, 0.8, 0.8, 0.75),
    "MONO": _Factors(0.8, 0.8, 0.8, 0.75),
    "CSP": _Factors(0.8, 0.8, 0.8, 0.8),
    "PVC": _Factors(0.5, 0.8, 0.6, 0.9),
    "CMP": _Factors(0.3, 0.3, 0.3, 0.83),
    "AC_GASKET": _Factors(0.5, 0.8, 0.6, 0.9),
    "AC": _Factors(1.0, 1.0, 1.0, 1.0),
    "CI": _Factors(1.0, 1.0, 1.0, 0.88),
    "NCP": _Factors(1.3, 1.3, 1.3, 0.92),
    "WOOD": _Factors(0.7, 0.7, 0.7, 0.92),
    "VCP_GASKET": _Factors(0.7, 0.7, 0.7, 0.94),
    "VCP": _Factors(1.3, 1.3, 1.3, 1.3),
    "BRICK": _Factors(0.7, 1.3, 0.7, 0.95),
}
# For materials that the table lacks, netres's own choice of the nearest row.
_BORROWED_ROW = {
    "ERDI": "HDPE",
    "COPPER": "DI",
    "STEEL_RIVETED": "VCP",
    "STEEL_SCREWED": "VCP",
    "PCCP": "RCP",
}
# ALA's own factors, where that table differs or has none. They were checked against OpenSRA's code.
_ALA_OWN = {
    "ala_k1": {"STEEL_GASKET": 0.7, "STEEL_RIVETED": 1.3, "STEEL_SCREWED": 1.3},
    "ala_k2": {"STEEL_GASKET": 0.7},
}
_ALA_SMALL_WELDED_K1 = 0.6
_ALA_LEAST_LARGE_DIAMETER_M = 0.39  # 16 in, with room for a nominal 400 mm
_DUCTILE = ("HDPE", "DI", "ERDI", "STEEL", "STEEL_GASKET", "PVC", "CMP", "COPPER")
_FIRST_DUCTILE_STEEL_YEAR = 1935  # in Hazus
# What other authors mean by steel. Screwed steel is far weaker, so it counts as a material that they lack.
_STEELS = ("STEEL", "STEEL_GASKET", "STEEL_RIVETED")

# Gehl et al. (2020) table 3. Counting ERDI as DI is netres's own choice.
_EIDINGER_FACTORS = {"CI": 0.8, "PVC": 0.5, "DI": 0.3, "ERDI": 0.3} | dict.fromkeys(_STEELS, 0.5)

_CM_PER_INCH = 2.54
_GEHL_GREATEST_DIAMETER_M = 0.11  # a nominal 100 mm, with room for 4 in


def _factor(pipes: pd.DataFrame, name: str) -> Vector:
    """One field of _Factors for each pipe, or ALA's own figure in its place."""
    own = _ALA_OWN.get(name, {})
    factors = dict(own)
    for material in sorted(set(pipes["material"]) - set(own)):
        row = _BORROWED_ROW.get(material, material)
        if row != material:
            notes.assume(f"{material} is not in Alam's table 1, and takes the factors of {row}.")
        factors[material] = getattr(_FACTORS[row], name)
    return np.array([factors[material] for material in pipes["material"]])


def _made_of(pipes: pd.DataFrame, materials: tuple[str, ...]) -> Mask:
    return pipes["material"].isin(materials).to_numpy()


def _is_small_welded_steel(pipes: pd.DataFrame) -> Mask:
    return _made_of(pipes, ("STEEL",)) & (pipes["diameter_m"].to_numpy() < _ALA_LEAST_LARGE_DIAMETER_M)


def _is_ductile_in_hazus(pipes: pd.DataFrame) -> Mask:
    steel, year = _made_of(pipes, ("STEEL", "STEEL_GASKET")), pipes["year"].to_numpy(dtype=float)
    if undated := np.sum(steel & np.isnan(year)):
        notes.assume(
            f"{undated:,} steel pipes have no year, and are taken as ductile. "
            f"Steel laid before {_FIRST_DUCTILE_STEEL_YEAR} would be brittle."
        )
    if _made_of(pipes, ("STEEL_SCREWED",)).any():
        notes.assume("STEEL_SCREWED is taken as brittle, whatever its year.")
    return _made_of(pipes, _DUCTILE) & ~(steel & (year < _FIRST_DUCTILE_STEEL_YEAR))


def _takes_ductile_curve(
    pipes: pd.DataFrame,
    name: str,
    with_cast_iron: tuple[str, ...] = (),
    with_ductile_iron: tuple[str, ...] = (),
) -> Mask:
    """For a function that has one curve for CI and one for DI: which pipes take DI's.

    The last two arguments are the materials that its authors group with each. netres sorts the rest
    by whether they are ductile.
    """
    if others := sorted(set(pipes["material"]) - {"CI", "DI", *with_cast_iron, *with_ductile_iron}):
        notes.assume(
            f"{name} has no curve for {listing(others, 30)}: ductile ones take DI's, and brittle ones CI's."
        )
    return _made_of(pipes, _DUCTILE + with_ductile_iron) & ~_made_of(pipes, with_cast_iron)


def ala_ground(pipes: pd.DataFrame, ground: tuple[str, ...]) -> list[Term]:
    """The ground-failure terms of ALA (2001): Alam et al. (2023) eq. 2b."""
    if ground and _is_small_welded_steel(pipes).any():
        notes.assume("In failing ground, welded steel under 16 in takes ALA's factor for large pipes.")
    return [
        Term(_factor(pipes, "ala_k2"), Deformation(kind, scale=2.5758, exponent=0.319), GROUND)
        for kind in ground
    ]


def ala_2001(pipes: pd.DataFrame, ground: tuple[str, ...]) -> list[Term]:
    """American Lifelines Alliance (2001), with shaking as in Gehl et al. (2020) table 3."""
    k1 = np.where(_is_small_welded_steel(pipes), _ALA_SMALL_WELDED_K1, _factor(pipes, "ala_k1"))
    shaking = Term(k1, Power(scale=0.002416, exponent=1.0))
    return [shaking, *ala_ground(pipes, ground)]


def bes_2018(pipes: pd.DataFrame, ground: tuple[str, ...]) -> list[Term]:
    """Portland's Bureau of Environmental Services (2018), for sewers: Alam et al. (2023) eq. 4a to 4c."""
    terms = [Term(_factor(pipes, "bes_k1"), Power(scale=0.002415, exponent=1.0))]
    k2 = _factor(pipes, "bes_k2")
    if "liquefaction" in ground:
        terms.append(_bes_liquefaction(pipes, k2))
    if "landslide" in ground:
        terms.append(_bes_landslide(pipes, k2))
    return terms


def _bes_liquefaction(pipes: pd.DataFrame, k2: Vector) -> Term:
    """Alam et al. (2023) eq. 4b."""
    notes.assume(
        "bes-2018 takes the diameter in cm, as printed, which makes its size term nearly 1 for any real pipe."
    )
    size = 1 + 7.408 * np.exp(-0.6886 * 100 * pipes["diameter_m"].to_numpy())
    return Term(k2 / size, Deformation("liquefaction", scale=2.6611, exponent=0.319), GROUND)


def _bes_landslide(pipes: pd.DataFrame, k2: Vector) -> Term:
    """Alam et al. (2023) eq. 4c."""
    if (unknown := pipes["depth_m"].isna()).any():
        raise InputError(
            f"bes-2018 needs depths for landslides, and pipes {listing(pipes.index[unknown])} have none. "
            "Add them."
        )
    cover = 1 + np.exp(-0.94621 + 0.10201 * pipes["depth_m"].to_numpy())
    return Term(k2 / cover, Deformation("landslide", scale=3.5962, exponent=0.319), GROUND)


def wu_baker_2017(pipes: pd.DataFrame, ground: tuple[str, ...]) -> list[Term]:
    """Jeon & O'Rourke's curves from the Northridge earthquake, as Wu & Baker (2017) eq. 2 prints them."""
    return _northridge(pipes, "wu-baker-2017", cast_iron=Power(scale=0.0011, exponent=1.12))


def jeon_orourke_2005(pipes: pd.DataFrame, ground: tuple[str, ...]) -> list[Term]:
    """The same, with the exponent for CI that Wu & Baker's 1.12 probably transposes.

    It agrees with a value that Wang & Au (2009) quote, but was not checked against the original paper.
    """
    return _northridge(pipes, "jeon-orourke-2005", cast_iron=Power(scale=float(np.exp(-6.81)), exponent=1.21))


def _northridge(pipes: pd.DataFrame, name: str, cast_iron: Power) -> list[Term]:
    ductile = _takes_ductile_curve(pipes, name)
    return [Term(1.0 * ~ductile, cast_iron), Term(1.0 * ductile, Power(scale=0.000083, exponent=1.84))]


def orourke_ayala_1993(pipes: pd.DataFrame, ground: tuple[str, ...]) -> list[Term]:
    """As in Gehl et al. (2020) table 3, with Hazus's rule that old steel is brittle."""
    return [Term(np.where(_is_ductile_in_hazus(pipes), 0.3, 1.0), Power(scale=0.0001, exponent=2.25))]


def hazus(pipes: pd.DataFrame, ground: tuple[str, ...]) -> list[Term]:
    """FEMA's Hazus: O'Rourke & Ayala for shaking, and (PGD in inches)^0.56 for ground failure."""
    (shaking,) = orourke_ayala_1993(pipes, ground)
    failures = [Deformation(kind, scale=_CM_PER_INCH**-0.56, exponent=0.56) for kind in ground]
    return [shaking, *(Term(shaking.factor, curve, GROUND) for curve in failures)]


def eidinger_1995(pipes: pd.DataFrame, ground: tuple[str, ...]) -> list[Term]:
    """As in Gehl et al. (2020) table 3."""
    if others := sorted(set(pipes["material"]) - set(_EIDINGER_FACTORS)):
        notes.assume(
            f"eidinger-1995 has no factor for {listing(others, 30)}; "
            "that for an unknown material, 1, is used."
        )
    factor = np.array([_EIDINGER_FACTORS.get(material, 1.0) for material in pipes["material"]])
    return [Term(factor, Power(scale=0.0001658, exponent=1.98))]


def isoyama_2000(pipes: pd.DataFrame, ground: tuple[str, ...]) -> list[Term]:
    """As in Gehl et al. (2020) table 3.

    Its sizes are 75 mm, 100 to 150 mm and 200 to 400 mm. netres divides the gaps between them at the middle.
    """
    ductile = _takes_ductile_curve(pipes, "isoyama-2000", with_cast_iron=("PVC",), with_ductile_iron=_STEELS)
    material = np.where(ductile, 0.3, 1.0)
    diameter_m = pipes["diameter_m"].to_numpy()
    if (diameter_m > 0.45).any():
        notes.assume("isoyama-2000 takes its factor for 200 to 400 mm for larger pipes too.")
    size = np.select([diameter_m < 0.0875, diameter_m < 0.175], [1.6, 1.0], default=0.8)
    return [Term(material * size, Power(scale=0.00311, exponent=1.3, threshold_cm_s=15.0))]


def maruyama_2011(pipes: pd.DataFrame, ground: tuple[str, ...]) -> list[Term]:
    """As in Gehl et al. (2020) table 3."""
    ductile = _takes_ductile_curve(pipes, "maruyama-2011", with_cast_iron=("PVC",))
    return [
        Term(1.0 * ~ductile, Lognormal(ceiling=2.42, ln_median=4.58, beta=0.723)),
        Term(1.0 * ductile, Lognormal(ceiling=0.76, ln_median=4.27, beta=0.468)),
    ]


def gehl_2020(pipes: pd.DataFrame, ground: tuple[str, ...]) -> list[Term]:
    """The median of Gehl et al. (2020) table 5."""
    notes.assume("gehl-2020 was fitted from 25 to 75 cm/s, and is carried on outside that range.")
    outside = ~_made_of(pipes, _DUCTILE) | (pipes["diameter_m"].to_numpy() > _GEHL_GREATEST_DIAMETER_M)
    if outside.any():
        notes.warn(f"gehl-2020 is for ductile pipes up to 100 mm, and {outside.sum():,} pipes are not.")
    return [Term(np.ones(len(pipes)), Power(scale=2.759e-4, exponent=1.607))]


PUBLISHED: dict[str, Function] = {
    "ala-2001": ala_2001,
    "bes-2018": bes_2018,
    "wu-baker-2017": wu_baker_2017,
    "jeon-orourke-2005": jeon_orourke_2005,
    "hazus": hazus,
    "orourke-ayala-1993": orourke_ayala_1993,
    "eidinger-1995": eidinger_1995,
    "isoyama-2000": isoyama_2000,
    "maruyama-2011": maruyama_2011,
    "gehl-2020": gehl_2020,
}
