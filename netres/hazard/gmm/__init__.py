"""Ground-motion models. To add one, write its module and list it in MODELS."""

from typing import Any

from netres.core.errors import suggest
from netres.hazard.gmm import (
    boore_atkinson_2008,
    boore_et_al_2014,
    chiou_youngs_2008,
    kanno_2006,
    seismopi,
    si_midorikawa_1999,
)
from netres.hazard.gmm.base import Model

MODELS = {
    model.name: model
    for model in (
        boore_atkinson_2008.MODEL,
        chiou_youngs_2008.MODEL,
        boore_et_al_2014.MODEL,
        *si_midorikawa_1999.MODELS,
        kanno_2006.MODEL,
        seismopi.MODEL,
    )
}


def model_for(choice: Any) -> Model:
    """The model with this name, or the user's own function as a model."""
    if callable(choice):
        return Model(getattr(choice, "__name__", "own model"), choice, region="any")
    by_lower = {name.lower(): model for name, model in MODELS.items()}
    if str(choice).lower() not in by_lower:
        raise ValueError(f"'{choice}' is not a ground-motion model. {suggest(str(choice), MODELS)}")
    return by_lower[str(choice).lower()]
