"""The sources of a [hazard] table of kind "faults", with the models and limits that each region takes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from netres.core import limits, notes
from netres.core.arrays import Vector
from netres.core.errors import InputError, listing
from netres.core.settings import File, Positive
from netres.hazard.fields.logic_tree import (
    RangeCheck,
    check_region_keys,
    for_region,
    note_models,
    with_models,
)
from netres.hazard.fields.truncation import Truncation
from netres.hazard.gmm.base import Context
from netres.hazard.gmm.regions import setting_of
from netres.hazard.settings import Count, ModelledHazard
from netres.hazard.sites import Soil
from netres.hazard.sources.catalogue import ListedSources, read_models, too_far
from netres.hazard.sources.floating import USUAL_STEP_KM, Step
from netres.hazard.sources.frames import Reach
from netres.hazard.sources.geometry import Area
from netres.hazard.sources.source_model import Batch, DistanceLimit, Region, SourceModel
from netres.io.geodata import space_km

_USUAL_LIMIT_KM = 200.0
_SUBDUCTION_LIMITS_KM = {"interface": 1000.0, "slab": 300.0}  # as in the USGS's model
_VALUES_AT_ONCE = 200_000  # ruptures × sites


class FaultHazard(ModelledHazard):
    file: File | Annotated[list[File], Field(min_length=1)]
    maps_per_rupture: Count = 10
    maps: Count = 20_000
    max_distance_km: Positive | dict[str, Positive] = _USUAL_LIMIT_KM
    float_step_km: Annotated[float, Field(ge=0.1)] = USUAL_STEP_KM
    truncation: Positive | None = None

    @property
    def files(self) -> list[Path]:
        return self.file if isinstance(self.file, list) else [self.file]

    @property
    def step(self) -> Step:
        return Step(self.float_step_km, finer_near_sites=not self.given("float_step_km"))


@dataclass(frozen=True)
class Seismicity:
    settings: FaultHazard
    models: list[SourceModel]
    regions: list[Region]  # of each model in turn, each with its ground-motion models and its limit

    @property
    def is_listed(self) -> bool:
        """Whether there is no national model."""
        return isinstance(self.models[0], ListedSources)

    @property
    def limits_km(self) -> list[float]:
        return [region.limit.greatest_km for region in self.regions if region.limit]

    def batches(self, reach: Reach) -> Iterator[Batch]:
        first = count = 0
        for model in self.models:
            last = first + len(model.regions)
            for batch in model.batches(reach, self.limits_km[first:last], self.settings.step):
                count += len(batch.ruptures)
                limits.enforce(
                    count, limits.RUPTURES, "ruptures", "Raise `float_step_km`, or drop far sources."
                )
                yield replace(batch, region=first + batch.region)
            first = last


class Nearby:
    """Passes over the ruptures that are within reach of some sites, and then reports on what it saw."""

    def __init__(self, seismicity: Seismicity, measure: str = "PGV") -> None:
        self._seismicity, self._measure = seismicity, measure
        self._checks = [RangeCheck(region) for region in seismicity.regions]
        self._nearest_km, self._left_out = np.inf, 0
        self.count = 0

    def ruptures(self, reach: Reach, lon: Vector, lat: Vector, soil: Soil) -> Iterator[tuple[Batch, Context]]:
        """Those that count at any of these sites, which may be a few of the `reach`, as they see them."""
        points = space_km(lon, lat)
        for batch in self._seismicity.batches(reach):
            region, check = self._seismicity.regions[batch.region], self._checks[batch.region]
            assert region.limit
            whole = batch.cluster is not None
            for block in [batch.ruptures] if whole else batch.ruptures.in_blocks(_VALUES_AT_ONCE // len(lon)):
                at = block.context(points, soil)
                near = np.flatnonzero(region.limit.reaches(at).any(axis=1))
                self._nearest_km = min(self._nearest_km, at.rjb_km.min())
                self._left_out += len(block) - len(near)
                if not len(near):
                    continue
                if len(near) < len(block) and not whole:
                    block, at = block.take(near), at.take(near)
                if not check.is_used:
                    note_models(self._seismicity.settings, region, self._measure)
                check.add(at)
                self.count += len(block)
                yield replace(batch, ruptures=block), at

    def report(self, lon: Vector, lat: Vector, vs30: Vector) -> None:
        seismicity = self._seismicity
        limits_km = sorted(set(seismicity.limits_km))
        if not self.count:
            raise InputError(
                too_far(
                    listing(seismicity.settings.files), "fault", self._nearest_km, limits_km[-1], lon, lat
                )
            )
        used = [
            region for region, check in zip(seismicity.regions, self._checks, strict=True) if check.is_used
        ]
        if all(region.official for region in used):
            seismicity.settings.warn_idle("no source in a region that it serves is within reach", "model")
        if not seismicity.is_listed or len(limits_km) > 1:
            limits = {
                f"{region.limit.greatest_km:,g} km ({region.name or 'others'})": 0
                for region in used
                if region.limit
            }
            notes.assume(f"Ruptures count within {listing(limits, 12)}.")
        elif self._left_out:
            notes.assume(f"{self._left_out:,} ruptures further than {limits_km[0]:g} km are left out.")
        for check in self._checks:
            if check.is_used:
                check.warn(vs30)


def read_seismicity(settings: FaultHazard, lon: Vector, lat: Vector) -> Seismicity:
    models = read_models(settings.files, lon, lat)
    if isinstance(listed := models[0], ListedSources):
        if not any(isinstance(source, Area) for source in listed.sources):
            notes.assume("The catalogue has no background seismicity: only earthquakes on its faults count.")
        if not any(isinstance(source, Area) or source.floating for source in listed.sources):
            settings.warn_idle("every earthquake breaks the whole of its fault", "float_step_km")
    elif not any(model.takes_step for model in models):
        settings.warn_idle("the job says how its sources are divided", "float_step_km")
    regions = with_models(settings, [region for model in models for region in model.regions])
    if isinstance(settings.max_distance_km, dict):
        check_region_keys(settings, "max_distance_km", regions)
    regions = [replace(region, limit=_limit(settings, region)) for region in regions]
    if settings.truncation:
        regions = [replace(region, truncation=Truncation(high=settings.truncation)) for region in regions]
    return Seismicity(settings, models, regions)


def _limit(settings: FaultHazard, region: Region) -> DistanceLimit:
    km = settings.max_distance_km if settings.given("max_distance_km") else None
    km = for_region(km, region.name) if isinstance(km, dict) else km
    if region.limit:
        return replace(region.limit, km=(km,) * len(region.limit.km)) if km else region.limit
    return DistanceLimit.of(km or _SUBDUCTION_LIMITS_KM.get(setting_of(region.name), _USUAL_LIMIT_KM))
