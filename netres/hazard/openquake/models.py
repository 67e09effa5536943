"""hazardlib's ground-motion models, as netres's own."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from netres.core.arrays import Matrix
from netres.core.errors import InputError, listing
from netres.hazard.gmm.base import PGV_PER_SA1, Context, Model
from netres.hazard.gmm.regions import setting_of
from netres.hazard.gmm.soil import usual_z1_m, usual_z2p5_km
from netres.hazard.openquake.library import module, reporting

_FROM_CONTEXT = {
    "mag": "magnitude",
    "rake": "rake",
    "dip": "dip",
    "ztor": "ztor_km",
    "width": "width_km",
    "hypo_depth": "hypocentre_depth_km",
    "hypo_lon": "hypocentre_lon",
    "hypo_lat": "hypocentre_lat",
    "rjb": "rjb_km",
    "rrup": "rrup_km",
    "rx": "rx_km",
    "repi": "repi_km",
    "vs30": "vs30",
}
_DERIVED = ("in_cshm", "rhypo", "ry0", "zbot", "z1pt0", "z2pt5")
# Where the job says nothing: a site in the forearc with an inferred Vs30, no volcano on the path, no
# directivity.
_NEUTRAL = {"vs30measured": False, "backarc": 0, "rvolc": 0.0, "rcdpp": 0.0}
_LIKE_THE_MEAN = ("GEOMETRIC_MEAN", "GMRotI50", "GMRotD50", "RotD50", "RANDOM_HORIZONTAL", "HORIZONTAL")
_ONE_AT_A_TIME = threading.Lock()  # some models keep state during a call


def _required(gsim: Any) -> set[str]:
    return {
        "mag",
        "rrup",
        *gsim.REQUIRES_RUPTURE_PARAMETERS,
        *gsim.REQUIRES_DISTANCES,
        *gsim.REQUIRES_SITES_PARAMETERS,
    }


@dataclass(frozen=True)
class Gsim:
    """A model's `predict`."""

    definition: str  # with OpenQuake's version
    site: tuple[tuple[str, Any], ...]  # parameters that are the same at every site
    imts: tuple[tuple[str, str], ...]  # what is asked of it for each of netres's measures
    has_tau: bool
    gsim: Any = field(compare=False)

    def reads(self) -> set[str]:
        """The fields of Context that it depends on."""
        derived = {"z1pt0": ["z1_m"], "z2pt5": ["z2p5_km"], "rhypo": ["repi_km", "hypocentre_depth_km"]}
        names = _required(self.gsim)
        return {fact for name in names for fact in derived.get(name, [_FROM_CONTEXT.get(name, name)])}

    def _value(self, name: str, at: Context) -> Any:
        site = dict(self.site)
        if name == "z1pt0":
            return site.get(name, usual_z1_m(at.vs30)) if at.z1_m is None else at.z1_m
        if name == "z2pt5":
            return site.get(name, usual_z2p5_km(at.vs30)) if at.z2p5_km is None else at.z2p5_km
        if name == "rhypo":
            return np.hypot(at.repi_km, at.hypocentre_depth_km)
        if name == "ry0":
            return np.nan_to_num(at.ry0_km)
        if name == "zbot":
            return at.ztor_km + at.width_km * np.sin(np.radians(at.dip))
        return getattr(at, _FROM_CONTEXT[name]) if name in _FROM_CONTEXT else site[name]

    def __call__(self, measure: str, at: Context) -> tuple[Matrix, ...]:
        if (imt := dict(self.imts).get(measure)) is None:
            raise InputError(f"The model {self.definition} has no {measure}. Name another under `model`.")
        shape, names = np.shape(at.rrup_km), sorted(_required(self.gsim) - {"in_cshm"})
        columns = {name: np.broadcast_to(self._value(name, at), shape).ravel() for name in names}
        columns |= {"sids": np.arange(count := len(columns["mag"])), "in_cshm": np.zeros(count, dtype=bool)}
        rows = np.recarray(count, [(name, column.dtype) for name, column in columns.items()])
        for name, column in columns.items():
            rows[name] = column
        found, wanted = np.zeros((4, len(rows))), [module("hazardlib.imt").from_string(imt)]
        with (
            _ONE_AT_A_TIME,
            reporting(f"The model {self.definition}", "Name another under `model`."),
            np.errstate(all="ignore"),
        ):
            for own in self._calls(rows.mag):
                part = np.zeros((4, 1, len(own)))
                self.gsim.compute(rows[own], wanted, *part)
                found[:, own] = part[:, 0]
        ln_median, sigma, tau, phi = found.reshape(4, *shape)
        ln_median = ln_median + (np.log(PGV_PER_SA1) if imt != measure else 0.0)
        if not self.has_tau:
            return ln_median, sigma
        # A job may change the total alone, and it is the total that OpenQuake's curves use.
        parts = np.hypot(tau, phi)
        tau = np.where(parts > 0, sigma * np.abs(tau) / np.maximum(parts, 1e-12), 0.0)
        return ln_median, tau, np.sqrt(np.maximum(sigma**2 - tau**2, 0))

    def _calls(self, magnitude: Matrix) -> list[Matrix]:
        """hazardlib's models may take it that all the rows of a call have one magnitude."""
        order = np.argsort(magnitude, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(magnitude[order])) + 1)


def as_model(gsim: Any, site: Mapping[str, Any], where: str) -> Model:
    """`site` has the parameters that a job gives for the place."""
    name, required = " ".join(str(gsim).split()).removeprefix("[").replace("]", "", 1), _required(gsim)
    given = {key: value for key, value in site.items() if key in required and key not in _FROM_CONTEXT}
    neutral = {key: value for key, value in _NEUTRAL.items() if key in required and key not in given}
    if lacking := required - {*_FROM_CONTEXT, *_DERIVED, *given, *neutral}:
        raise InputError(
            f"{where}: the model {name:.80} needs {listing(sorted(lacking))}, which netres cannot give it. "
            "Put site parameters in the job's site model, or name another model under `model`."
        )
    has = {kind.__name__ for kind in gsim.DEFINED_FOR_INTENSITY_MEASURE_TYPES}
    imts = {"PGV": "SA(1.0)"} if "SA" in has else {}
    imts |= {
        measure: measure for measure in ("PGV", "PGA") if measure in has and _has_coefficients(gsim, measure)
    }
    has_tau = "Inter event" in {
        getattr(kind, "value", kind) for kind in gsim.DEFINED_FOR_STANDARD_DEVIATION_TYPES
    }
    version = module("baselib").__version__
    predict = Gsim(
        f"{name} (OpenQuake {version})",
        tuple(sorted((given | neutral).items())),
        tuple(imts.items()),
        has_tau,
        gsim,
    )
    component, made_for = (
        getattr(gsim, key, None)
        for key in ("DEFINED_FOR_INTENSITY_MEASURE_COMPONENT", "DEFINED_FOR_TECTONIC_REGION_TYPE")
    )
    is_mean = not hasattr(component, "name") or component.name in _LIKE_THE_MEAN  # type: ignore[union-attr]
    depths = [f"{key} from Vs30" for key in ("z1pt0", "z2pt5") if key in required - set(given)]
    stated = [*(f"{key} = {value}" for key, value in predict.site), *depths]
    return Model(
        f"{name:.80}",
        predict,
        component=Model.component if is_mean else f"the component '{getattr(component, 'value', '')}'",
        sigmas=1 + has_tau,
        region=setting_of(str(getattr(made_for, "value", made_for))) if made_for else "any",
        assumes=f"takes {', '.join(stated)}, unless the study says otherwise" if stated else "",
        takes_arrays=True,
        pgv_from_sa1=imts.get("PGV") == "SA(1.0)",
    )


def _has_coefficients(gsim: Any, measure: str) -> bool:
    """A model that wraps another, or reads tables, may claim a measure that it then lacks."""
    tables = getattr(gsim, "imls", None)
    return not isinstance(tables, dict) or measure in tables


@cache
def named_model(name: str) -> Model:
    valid = module(
        "hazardlib.valid", f"'{name:.60}' is not one of netres's own models. As one of hazardlib's, it"
    )
    with reporting(f"'{name:.60}'", "Name one of netres's models, or a class of hazardlib's."):
        return as_model(valid.gsim(name), {}, "hazard.model")
