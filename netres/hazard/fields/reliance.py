"""Which facts about the earthquake and the site a model relies on."""

from collections.abc import Iterable
from dataclasses import fields
from typing import Any

import numpy as np

from netres.hazard.gmm import MODELS
from netres.hazard.gmm.base import Context, Model


def relied_on(models: Iterable[Model]) -> set[str]:
    """The fields of Context that any of these reads. The user's own function is taken to read them all."""
    read: set[str] = set()

    class Watched(Context):
        def __getattribute__(self, name: str) -> Any:
            read.add(name)
            return super().__getattribute__(name)

    km = np.array([10.0])
    example = Watched(7.0, 90.0, 45.0, 2.0, 10.0, km, km, km, km, np.array([400.0]))
    for model in models:
        if says := getattr(model.predict, "reads", None):
            read |= says()
            continue
        if MODELS.get(model.name) is not model:
            return {field.name for field in fields(Context)}
        for measure in ("PGV", "PGA"):
            model.predict(measure, example)
    return read
