"""Ground-motion models. Each module here that defines MODEL, or a list of MODELS, offers them."""

from itertools import chain
from typing import Any

from netres.core.errors import suggest
from netres.core.registry import by_name, offered
from netres.hazard.gmm.base import Model

MODELS: dict[str, Model] = by_name(chain(offered(__name__, "MODEL"), *offered(__name__, "MODELS")))


def model_for(choice: Any) -> Model:
    """The model with this name, or the user's own function as a model."""
    if callable(choice):
        return Model(getattr(choice, "__name__", "own model"), choice, region="any")
    by_lower = {name.lower(): model for name, model in MODELS.items()}
    if str(choice).lower() not in by_lower:
        raise ValueError(f"'{choice}' is not a ground-motion model. {suggest(str(choice), MODELS)}")
    return by_lower[str(choice).lower()]
