"""Which ground-motion models serve each tectonic region, and what the user is told of that choice."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from netres.core import notes
from netres.core.arrays import Vector
from netres.core.errors import InputError, listing, suggest
from netres.hazard.fields import idle
from netres.hazard.fields.prediction import Predictor
from netres.hazard.fields.vs30 import DEEPEST, read_depth, read_vs30
from netres.hazard.gmm.base import PGV_PER_SA1, Context, Model
from netres.hazard.gmm.regions import DEEPEST_CRUSTAL_KM, SETTINGS, setting_of, suits
from netres.hazard.settings import ModelledHazard, branches_of, is_by_region
from netres.hazard.sites import Soil
from netres.hazard.sources.source_model import Branches, Region

_SHALLOWEST_SLAB_KM = 20.0
_SUBDUCTION = ("interface", "slab")


def for_region(table: dict[str, Any], region: str) -> Any:
    """The entry under the region's own name, or else under its setting, or else None."""
    by_lower = {str(key).lower(): value for key, value in table.items()}
    return by_lower.get(region.lower(), by_lower.get(setting_of(region)))


def check_region_keys(settings: ModelledHazard, key: str, regions: list[Region]) -> None:
    known = [*SETTINGS, *(region.name for region in regions if region.name)]
    for name in map(str, getattr(settings, key)):
        if name.lower() not in map(str.lower, known):
            raise InputError(f"hazard.{key}: '{name}' is not a tectonic region. {suggest(name, known)}")
        if not any(for_region({name: True}, region.name) for region in regions):
            settings.warn_idle("no source is in that region", f"{key}.{name}")


def with_models(settings: ModelledHazard, regions: list[Region]) -> list[Region]:
    """Each region with the models that the study names for it, or else its own, or else the default."""
    if is_by_region(settings.model):
        check_region_keys(settings, "model", regions)
    chosen = [_with_models(settings, region) for region in regions]
    if settings.given("model") and chosen == regions and not is_by_region(settings.model):
        raise InputError(
            "hazard.model: it was made for none of the source model's regions. Name it under a region, as in "
            'model = { active = "…" }, or leave it out to use the source model\'s own.'
        )
    idle.warn_for_models(settings, [model for region in chosen for model, _ in region.models])
    return chosen


def _with_models(settings: ModelledHazard, region: Region) -> Region:
    choice = settings.model if settings.given("model") else None
    if is_by_region(choice):
        choice = for_region(settings.model, region.name)
    elif choice is not None and region.models and not _all_suit(branches_of(choice), region):
        notes.assume(f"The region '{region.name}' keeps the source model's own ground-motion models.")
        choice = None
    if choice is not None:
        return replace(
            region, models=branches_of(choice), pga_weights=(), remark="", lacking="", official=False
        )
    if region.models or region.lacking:
        return region
    if (setting := setting_of(region.name)) in _SUBDUCTION:
        remark = (
            f"The region '{region.name}' takes Parker20-{setting} and Kuehn20-{setting}, equally weighted."
        )
        return replace(
            region, models=branches_of({f"Parker20-{setting}": 0.5, f"Kuehn20-{setting}": 0.5}), remark=remark
        )
    remark = "The ground-motion model is BA08, made for shallow earthquakes in active regions."
    return replace(region, models=branches_of("BA08"), remark=remark)


def _all_suit(branches: Branches, region: Region) -> bool:
    return all(suits(model.region, region.name) for model, _ in branches)


def predictor_for(settings: ModelledHazard) -> Predictor:
    return Predictor(settings.between_event_share, settings.sigma, settings.scatter)


def note_models(settings: ModelledHazard, region: Region, measure: str = "PGV") -> None:
    """For a region that has ruptures within reach."""
    if region.lacking:
        raise InputError(region.lacking)
    if region.remark:
        notes.assume(region.remark)
    models = [model for model, _ in region.branches(measure)]
    unfit = _names(models, "region", *(m.region for m in models if not suits(m.region, region.name)))
    if unfit and region.name and not region.official:
        notes.warn(
            f"{unfit} was not made for sources in the region '{region.name}', but is used for them. "
            f'Name a model for it, as in model = {{ {setting_of(region.name)} = "…" }}.'
        )
    if measure == "PGV" and (estimated := _names(models, "pgv_from_sa1", True)):
        notes.assume(
            f"{estimated} has no PGV. It is estimated from SA(1.0), at {PGV_PER_SA1:.1f} cm/s for each g, "
            "with that scatter."
        )
    for component in sorted({model.component for model in models} - {Model.component}):
        notes.assume(
            f"{_names(models, 'component', component)} predicts {component}; it is not converted to the "
            "geometric mean."
        )
    if (bare := _names(models, "sigmas", 0)) and not settings.given("sigma"):
        notes.assume(f"{bare} gives medians with no scatter. Set `sigma` to add some.")
    if total := _names([m for m in models if m.sigmas == 1 or settings.given("sigma")], "sigmas", 0, 1):
        notes.assume(
            f"{total} gives only a total variance, and {settings.between_event_share:.0%} is taken as "
            "between events."
        )
    for assumed in sorted({model.assumes for model in models} - {""}):
        notes.assume(f"{_names(models, 'assumes', assumed)} {assumed}.")


def _names(models: list[Model], fact: str, *values: Any) -> str:
    """Those for which the fact has one of the values, as the subject of a sentence in the singular."""
    names = list(dict.fromkeys(model.name for model in models if getattr(model, fact) in values))
    return f"Each of {listing(names)}" if len(names) > 1 else "".join(names)


class RangeCheck:
    """Gathers how a region's models are used, to warn of any use outside what they were fitted to."""

    def __init__(self, region: Region) -> None:
        self._region = region
        self._magnitudes: list[float] = []
        self._furthest_km = self._deepest_km = 0.0

    @property
    def is_used(self) -> bool:
        return bool(self._magnitudes)

    def add(self, at: Context) -> None:
        self._magnitudes += [at.magnitude.min(), at.magnitude.max()]
        self._furthest_km = max(self._furthest_km, at.rjb_km.min(axis=1).max())
        self._deepest_km = max(self._deepest_km, at.hypocentre_depth_km.max())

    def warn(self, vs30: Vector) -> None:
        """How far a national model stretches its own models over its sources is its authors' choice."""
        for model, _ in self._region.models:
            ranges = [("Vs30 in m/s", (vs30.min(), vs30.max()), model.vs30)]
            if not self._region.official:
                ranges += [
                    ("magnitudes", (min(self._magnitudes), max(self._magnitudes)), model.magnitudes),
                    ("distances in km", (0, round(self._furthest_km)), (0, model.max_distance_km)),
                ]
                if model.region in ("active", "stable") and self._deepest_km > DEEPEST_CRUSTAL_KM:
                    notes.warn(
                        f"{model.name} was made for earthquakes in the crust, but is used for hypocentres "
                        f"down to {self._deepest_km:.0f} km. Choose a model for deep ones, such as "
                        "Parker20-slab."
                    )
                if model.region == "slab" and self._deepest_km < _SHALLOWEST_SLAB_KM:
                    notes.warn(
                        f"{model.name} was made for earthquakes deep in a slab, but no hypocentre is below "
                        f"{self._deepest_km:.0f} km."
                    )
            for what, used, (low, high) in ranges:
                if used[0] < low or used[1] > high:
                    span = f"{used[0]:.4g} to {used[1]:.4g}" if used[0] < used[1] else f"{used[0]:.4g}"
                    notes.warn(
                        f"{model.name} is used outside its range of {what} ({low:g} to {high:g}): {span}."
                    )


def site_vs30(settings: ModelledHazard, lon: Vector, lat: Vector) -> Vector:
    if isinstance(settings.vs30, Path):
        return read_vs30(settings.vs30, settings.vs30_crs, lon, lat)
    if not settings.given("vs30"):
        notes.assume(f"Vs30 is {settings.vs30:g} m/s everywhere.")
    return np.full(len(lon), settings.vs30)


def site_soil(settings: ModelledHazard, lon: Vector, lat: Vector, vs30: Vector | None = None) -> Soil:
    """`vs30` is given if the sites have their own."""
    depths = {
        key: read_depth(key, given, lon, lat) if isinstance(given, Path) else np.full(len(lon), float(given))
        for key in DEEPEST
        if (given := getattr(settings, key)) is not None
    }
    return Soil(site_vs30(settings, lon, lat) if vs30 is None else vs30, **depths)
