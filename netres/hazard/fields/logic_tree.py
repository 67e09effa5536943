"""Ground-motion models at work: the median and scatter that a rupture gives at sites."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from netres.core import notes
from netres.core.arrays import Matrix, Vector
from netres.core.errors import InputError, listing
from netres.core.settings import check_weights
from netres.hazard.fields import idle
from netres.hazard.fields.vs30 import read_vs30
from netres.hazard.gmm import model_for
from netres.hazard.gmm.base import Context, Model
from netres.hazard.settings import ModelledHazard
from netres.hazard.sources.ruptures import Rupture
from netres.io.geodata import space_km

_LARGEST_LN_MEDIAN = 12  # past this, a model has returned the value and not its logarithm
_RANGE_SITES = 50  # about this many sites stand for them all in the test of a model's range of distance


@dataclass(frozen=True)
class Moments:
    """Each is measures × points, with PGV first and PGA, if wanted, second."""

    ln_median: Matrix
    tau: Matrix
    phi: Matrix

    @property
    def sigma(self) -> Matrix:
        return np.hypot(self.tau, self.phi)


@dataclass(frozen=True)
class LogicTree:
    """The logic tree of models, with the settings that complete those that lack a tau and phi."""

    models: tuple[tuple[Model, float], ...]
    between_event_share: float
    sigma: float
    scatter: bool

    def moments(
        self, model: Model, rupture: Rupture, points_km: Matrix, vs30: Vector, pga: bool = False
    ) -> Moments:
        context = Context(
            rupture.magnitude,
            rupture.rake,
            rupture.dip,
            float(rupture.quads[..., 2].min()),
            float(rupture.hypocentre[2]),
            *rupture.distances_km(points_km),
            vs30,
        )
        values = np.empty((3, 1 + pga, len(vs30)))
        for row, measure in enumerate(("PGV", "PGA")[: 1 + pga]):
            values[0, row], values[1, row], values[2, row] = self._predict(model, measure, context)
        if (
            not (values[0] < _LARGEST_LN_MEDIAN).all()
            or not (values[1:] >= 0).all()
            or not np.isfinite(values).all()
        ):
            raise InputError(
                f"The model '{model.name}' gives an impossible value for M {rupture.magnitude:g} on "
                f"'{rupture.source}'. It must return the natural log of PGV in cm/s or PGA in g, then "
                "tau and phi."
            )
        values[1:] *= self.scatter
        return Moments(*values)

    def _predict(self, model: Model, measure: str, context: Context) -> tuple[Any, ...]:
        """ln median, tau and phi. A total sigma is split by `between_event_share` of its variance."""
        answer = model.predict(measure, context)
        if not isinstance(answer, tuple | list) or len(answer) != 1 + model.sigmas:
            raise InputError(f"The model '{model.name}' must return (ln_median, tau, phi). Correct it.")
        if model.sigmas == 2:
            return tuple(answer)
        total, share = answer[1] if model.sigmas else self.sigma, self.between_event_share
        return answer[0], total * np.sqrt(share), total * np.sqrt(1 - share)

    def check_regions(self, regions: set[str]) -> None:
        """Warn of a model that is used for a tectonic region that it was not made for."""
        for region in sorted(regions - {""}):
            kind = next((word for word in ("subduction", "stable") if word in region.lower()), "active")
            if unfit := [model.name for model, _ in self.models if model.region not in (kind, "any")]:
                notes.warn(
                    f"{listing(unfit)} was not made for sources in the region '{region}', "
                    "but is used for them."
                )

    def check_ranges(self, ruptures: list[Rupture], lon: Vector, lat: Vector, vs30: Vector) -> None:
        """Warn of any use outside what a model was fitted to."""
        magnitudes = [rupture.magnitude for rupture in ruptures]
        centre = space_km(lon, lat)[:: max(1, len(lon) // _RANGE_SITES)]
        furthest = max(rupture.distances_km(centre)[0].min() for rupture in ruptures)
        for model, _ in self.models:
            for what, used, (low, high) in (
                ("magnitudes", (min(magnitudes), max(magnitudes)), model.magnitudes),
                ("Vs30 in m/s", (vs30.min(), vs30.max()), model.vs30),
                ("distances in km", (0, round(furthest)), (0, model.max_distance_km)),
            ):
                if used[0] < low or used[1] > high:
                    span = f"{used[0]:.4g} to {used[1]:.4g}" if used[0] < used[1] else f"{used[0]:.4g}"
                    notes.warn(
                        f"{model.name} is used outside its range of {what} ({low:g} to {high:g}): {span}."
                    )


def logic_tree_for(settings: ModelledHazard) -> LogicTree:
    weights = check_weights(settings.model) if isinstance(settings.model, dict) else {settings.model: 1.0}
    branches = [(model_for(choice), weight) for choice, weight in weights.items()]
    models = tuple(sorted(branches, key=lambda branch: (branch[0].name, branch[1])))
    idle.warn_for_models(settings, [model for model, _ in models])
    if not settings.given("model"):
        notes.assume("The ground-motion model is BA08, made for shallow earthquakes in active regions.")
    for model, _ in models:
        if model.component != Model.component:
            notes.assume(
                f"{model.name} predicts {model.component}; it is not converted to the geometric mean."
            )
        if model.sigmas == 0 and not settings.given("sigma"):
            notes.assume(f"{model.name} gives medians with no scatter. Set `sigma` to add some.")
        elif model.sigmas < 2:
            notes.assume(
                f"{settings.between_event_share:.0%} of {model.name}'s variance is taken as between events."
            )
        if model.assumes:
            notes.assume(f"{model.name} {model.assumes}.")
    return LogicTree(models, settings.between_event_share, settings.sigma, settings.scatter)


def site_vs30(settings: ModelledHazard, lon: Vector, lat: Vector) -> Vector:
    if isinstance(settings.vs30, Path):
        return read_vs30(settings.vs30, settings.vs30_crs, lon, lat)
    if not settings.given("vs30"):
        notes.assume(f"Vs30 is {settings.vs30:g} m/s everywhere.")
    return np.full(len(lon), settings.vs30)
