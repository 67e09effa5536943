"""Ground-motion models. Each module here that defines MODEL, or a list of MODELS, offers them."""

import re
from itertools import chain
from typing import Any

from netres.core.errors import suggest
from netres.core.registry import by_name, offered
from netres.hazard.gmm.base import Model

MODELS: dict[str, Model] = by_name(chain(offered(__name__, "MODEL"), *offered(__name__, "MODELS")))


# How hazardlib names a model: as a class, such as AkkarEtAlRjb2014, or as a TOML table with its arguments.
_HAZARDLIB_NAME = re.compile(r"\s*\[.*|[A-Z]\w*[a-z]\w*\d{4}\w*|[A-Z]\w{11,}", re.DOTALL)
_BY_LOWER = {name.lower(): model for name, model in MODELS.items()}


def model_for(choice: Any) -> Model:
    """The model with this name, here or in hazardlib, or the user's own function as a model."""
    if isinstance(choice, Model):
        return choice
    if callable(choice):
        return Model(getattr(choice, "__name__", "own model"), choice, region="any")
    name = str(choice)
    if name.lower() in _BY_LOWER:
        return _BY_LOWER[name.lower()]
    if _HAZARDLIB_NAME.fullmatch(name):
        from netres.hazard.openquake.models import named_model

        return named_model(name)
    raise ValueError(f"'{choice}' is not a ground-motion model. {suggest(name, MODELS)}")
