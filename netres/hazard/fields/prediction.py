"""Ground-motion models at work: the median and scatter that a rupture gives at sites."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from netres.core.arrays import Matrix
from netres.core.errors import InputError
from netres.hazard.gmm.base import Context, Model

_LARGEST_LN_MEDIAN = 12  # past this, a model has returned the value and not its logarithm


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
class Predictor:
    """Runs models, with the settings that complete those that lack a tau and phi."""

    between_event_share: float
    sigma: float
    scatter: bool

    def __call__(self, model: Model, measure: str, at: Context) -> Matrix:
        """ln median, tau and phi, as 3 × ruptures × sites."""
        values = np.empty((3, *at.rjb_km.shape))
        if model.takes_arrays:
            values[0], values[1], values[2] = self._completed(model, measure, at)
        else:
            for row, one in enumerate(at.each()):
                values[0, row], values[1, row], values[2, row] = self._completed(model, measure, one)
        possible = (
            (values[0] < _LARGEST_LN_MEDIAN) & (values[1:] >= 0).all(axis=0) & np.isfinite(values).all(axis=0)
        )
        if not possible.all():
            row, site = np.argwhere(~possible)[0]
            raise InputError(
                f"The model '{model.name}' gives an impossible value for M {at.magnitude[row, 0]:g} at "
                f"{at.rrup_km[row, site]:.0f} km. It must return the natural log of PGV in cm/s or PGA in g, "
                "then tau and phi."
            )
        values[1:] *= self.scatter
        return values

    def moments(self, model: Model, at: Context, pga: bool) -> Matrix:
        """3 × measures × ruptures × sites."""
        return np.stack([self(model, measure, at) for measure in ("PGV", "PGA")[: 1 + pga]], axis=1)

    def _completed(self, model: Model, measure: str, context: Context) -> tuple[Any, ...]:
        """A total sigma is split by `between_event_share` of its variance."""
        answer = model.predict(measure, context)
        if not isinstance(answer, tuple | list) or len(answer) != 1 + model.sigmas:
            raise InputError(f"The model '{model.name}' must return (ln_median, tau, phi). Correct it.")
        if model.sigmas == 2:
            return tuple(answer)
        total, share = answer[1] if model.sigmas else self.sigma, self.between_event_share
        return answer[0], total * np.sqrt(share), total * np.sqrt(1 - share)
