"""The same shaking everywhere, for a first look."""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from netres.core.arrays import Index
from netres.hazard import idle
from netres.hazard.kinds.base import HazardKind, Request
from netres.hazard.maps import GroundFailure, MapSet, StoredHazard, stored_hazard
from netres.hazard.settings import AnyHazard, Magnitude
from netres.hazard.sites import Segments


class UniformHazard(AnyHazard):
    pgv_cm_s: Annotated[float, Field(ge=0, le=1000)]
    pga_g: Annotated[float, Field(ge=0, le=10)] | None = None
    pgd_cm: Annotated[float, Field(ge=0, le=10_000)] = 0.0
    magnitude: Magnitude | None = None


def load(settings: UniformHazard, segments: Segments, request: Request) -> tuple[StoredHazard, Index]:
    """One map, with one site."""
    if not settings.zones:
        settings.warn_idle("the shaking is the same everywhere", "grid_m")
    idle.warn_for_no_grid(settings)
    one = np.ones((1, 1))
    pga = None if settings.pga_g is None else settings.pga_g * one
    ground = {"liquefaction": GroundFailure(settings.pgd_cm * one, one)} if settings.pgd_cm else {}
    maps = MapSet(np.array([0]), np.array([1.0]), settings.pgv_cm_s * one, pga, ground)
    events = pd.DataFrame({"source": ["uniform"], "magnitude": [settings.magnitude or np.nan]})
    site = np.zeros(len(segments.pipe), dtype=int)
    return stored_hazard(segments.gathered(site), maps, events, annual=False, sampled=False), site


KIND = HazardKind(
    "uniform",
    UniformHazard,
    load,
    varies_by_place=False,
    pga_keys=("pga_g",),
    ground_keys=("pgd_cm", "magnitude"),
)
