"""The keys of [hazard] that the chosen ground-motion models have no use for."""

from pathlib import Path

from netres.hazard.fields.reliance import relied_on
from netres.hazard.fields.vs30 import DEEPEST, takes_crs
from netres.hazard.gmm.base import Model
from netres.hazard.settings import ModelledHazard


def warn_for_models(settings: ModelledHazard, models: list[Model]) -> None:
    sigmas = {model.sigmas for model in models}
    if 0 not in sigmas:
        settings.warn_idle("no model lacks a scatter of its own", "sigma")
    if sigmas == {0} and not settings.sigma:
        settings.warn_idle(
            "no model has any scatter, and `sigma` adds none", "scatter", "between_event_share"
        )
    elif not settings.scatter:
        settings.warn_idle("`scatter` is false", "sigma", "between_event_share")
    elif 1 not in sigmas and not (0 in sigmas and settings.sigma):
        settings.warn_idle("no model gives only a total variance", "between_event_share")
    relied = relied_on(models)
    settings.warn_idle("no model depends on it", *(key for key in DEEPEST if key not in relied))
    if "vs30" not in relied:
        settings.warn_idle("no model depends on Vs30", "vs30", "vs30_crs")
    elif not isinstance(settings.vs30, Path):
        settings.warn_idle("`vs30` is not a file", "vs30_crs")
    elif settings.vs30_crs and not takes_crs(settings.vs30):
        settings.warn_idle(f"{settings.vs30.name} gives `lon` and `lat`", "vs30_crs")
