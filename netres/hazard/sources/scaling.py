"""Magnitude scaling relations: the area that an earthquake ruptures."""

from typing import Any, NamedTuple

import numpy as np


class Relation(NamedTuple):
    """(a, b) in log10(area in km²) = a + b·M, for each style of faulting."""

    strike_slip: tuple[float, float]
    reverse: tuple[float, float]
    normal: tuple[float, float]

    def for_rake(self, rake: float) -> tuple[float, float]:
        if abs(rake) <= 45 or abs(rake) >= 135:
            return self.strike_slip
        return self.reverse if rake > 0 else self.normal


# By the names that NRML files use. The figures match OpenQuake's code.
RELATIONS = {
    # Wells & Coppersmith (1994)
    "WC1994": Relation((-3.42, 0.90), (-3.99, 0.98), (-2.87, 0.82)),
    # Leonard (2014), for plate boundaries and for stable continental regions
    "Leonard2014_Interplate": Relation((-3.99, 1.0), (-4.0, 1.0), (-4.0, 1.0)),
    "Leonard2014_SCR": Relation((-4.18, 1.0), (-4.19, 1.0), (-4.19, 1.0)),
    # The relation of PEER's verification tests
    "PeerMSR": Relation((-4.0, 1.0), (-4.0, 1.0), (-4.0, 1.0)),
    # The same tiny area at every magnitude, to stand for a point
    "PointMSR": Relation((-4.0, 0.0), (-4.0, 0.0), (-4.0, 0.0)),
}


def rupture_area_km2(relation: str | None, magnitude: Any, rake: float) -> Any:
    """The median area by one of RELATIONS.

    None gives that of GeoJSON fault files: Ellsworth's relation B from M 6.9, and below that
    Wells & Coppersmith's (1994) regression of magnitude on area for all styles, solved for area.
    """
    if relation is not None:
        a, b = RELATIONS[relation].for_rake(rake)
        return 10 ** (a + b * magnitude)
    return 10 ** np.where(magnitude >= 6.9, magnitude - 4.2, (magnitude - 4.07) / 0.98)


def rupture_length_km(magnitude: Any) -> Any:
    """Wells & Coppersmith's (1994) length at the surface, for all styles of faulting."""
    return 10 ** (-3.22 + 0.69 * magnitude)
