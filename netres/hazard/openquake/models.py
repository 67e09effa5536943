"""hazardlib's ground-motion models, as netres's own."""

import threading
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np

from netres.core.arrays import Matrix
from netres.core.errors import InputError, listing
from netres.hazard.gmm.base import PGV_PER_SA1, Context, Model
from netres.hazard.gmm.regions import setting_of
from netres.hazard.gmm.soil import usual_z1_m, usual_z2p5_km
from netres.hazard.openquake.library import module, reporting
from netres.hazard.openquake.site_model import SiteModel
from netres.io.geodata import lon_lat_of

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
_DERIVED = ("rhypo", "ry0", "zbot", "z1pt0", "z2pt5", "lon", "lat")
# Where the job says nothing: a site in the forearc with an inferred Vs30, no volcano on the path, and no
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
class Change:
    """To a model's answer, where its logic tree or its job asks for one."""

    sign: float = 0.0  # of the USGS's added uncertainty in the median, which the model returns
    sigma_factor: float = 1.0
    to_geometric_mean: bool = False


@dataclass(frozen=True)
class Gsim:
    """A model's `predict`."""

    definition: str  # with OpenQuake's version
    site: SiteModel
    imts: tuple[tuple[str, str], ...]  # what is asked of it for each of netres's measures
    has_tau: bool
    change: Change
    gsim: Any = field(compare=False)

    def reads(self) -> set[str]:
        """The fields of Context that it depends on."""
        derived = {"z1pt0": ["z1_m"], "z2pt5": ["z2p5_km"], "rhypo": ["repi_km", "hypocentre_depth_km"]}
        names = _required(self.gsim)
        return {fact for name in names for fact in derived.get(name, [_FROM_CONTEXT.get(name, name)])}

    def _rows(self, at: Context) -> Any:
        """hazardlib's context: a record for each rupture at each site."""
        names = sorted(_required(self.gsim))
        values = _NEUTRAL | {"z1pt0": usual_z1_m(at.vs30), "z2pt5": usual_z2p5_km(at.vs30)}
        values |= self.site.values(names, at.sites_km)
        values |= {name: getattr(at, fact) for name, fact in _FROM_CONTEXT.items()}
        values |= {
            name: depth for name, depth in (("z1pt0", at.z1_m), ("z2pt5", at.z2p5_km)) if depth is not None
        }
        values |= {
            "rhypo": np.hypot(at.repi_km, at.hypocentre_depth_km),
            "ry0": np.nan_to_num(at.ry0_km),
            "zbot": at.ztor_km + at.width_km * np.sin(np.radians(at.dip)),
            "sids": np.arange(len(at.vs30)),
        }
        if at.sites_km is not None:
            values["lon"], values["lat"] = lon_lat_of(at.sites_km)
        columns = {name: np.broadcast_to(values[name], at.rrup_km.shape) for name in (*names, "sids")}
        rows = np.recarray(at.rrup_km.size, [(name, column.dtype) for name, column in columns.items()])
        for name, column in columns.items():
            rows[name] = column.ravel()
        return rows

    def _computed(self, imt: Any, rows: Any) -> Matrix:
        """ln median, sigma, tau and phi.

        A model may take it that all the rows of a call have one magnitude.
        """
        found, order = np.zeros((4, len(rows))), np.argsort(rows.mag, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(rows.mag[order])) + 1):
            part = np.zeros((4, 1, len(own)))
            spread = self.gsim.compute(rows[own], [imt], *part)
            if self.change.sign:
                part[0] += self.change.sign * spread
            found[:, own] = part[:, 0]
        if self.change.to_geometric_mean:
            ratio, added, scale = self.gsim.DEFINED_FOR_INTENSITY_MEASURE_COMPONENT.apply_conversion(imt)
            found[:2] = found[0] - np.log(ratio), np.sqrt(found[1] ** 2 - added**2) / scale
        return found

    def __call__(self, measure: str, at: Context) -> tuple[Matrix, ...]:
        if (imt := dict(self.imts).get(measure)) is None:
            raise InputError(f"The model {self.definition} has no {measure}. Name another under `model`.")
        rows, where = self._rows(at), f"The model {self.definition}"
        with _ONE_AT_A_TIME, reporting(where, "Name another under `model`."), np.errstate(all="ignore"):
            found = self._computed(module("hazardlib.imt").from_string(imt), rows)
        ln_median, sigma, tau, phi = found.reshape(4, *at.rrup_km.shape)
        ln_median = ln_median + (np.log(PGV_PER_SA1) if imt != measure else 0.0)
        sigma = sigma * self.change.sigma_factor
        if not self.has_tau:
            return ln_median, sigma
        # A job may change the total alone, and it is the total that OpenQuake's curves use.
        tau = sigma * np.abs(tau) / np.maximum(np.hypot(tau, phi), 1e-12)
        return ln_median, tau, np.sqrt(np.maximum(sigma**2 - tau**2, 0))


def as_branches(gsim: Any, site: SiteModel, where: str, convert: bool = False) -> list[tuple[Model, float]]:
    """Some of hazardlib's models are small logic trees. `convert` asks for the geometric mean component."""
    if type(gsim).__name__ == "AvgPoeGMPE":
        parts = zip(gsim.gsims, gsim.weights, strict=True)
        return [
            (model, weight * share)
            for part, weight in parts
            for model, share in as_branches(part, site, where, convert)
        ]
    forms = [(Change(), 1.0)]
    if hasattr(gsim, "weights_signs"):
        forms = [(Change(sign=sign), weight) for weight, sign in gsim.weights_signs]
    elif mixture := getattr(gsim, "mixture_model", None):
        forms = [
            (Change(sigma_factor=f), w) for f, w in zip(mixture["factors"], mixture["weights"], strict=True)
        ]
    component = getattr(gsim.DEFINED_FOR_INTENSITY_MEASURE_COMPONENT, "name", "GEOMETRIC_MEAN")
    convert = (
        convert and component != "GEOMETRIC_MEAN" and component in module("hazardlib.const").OK_COMPONENTS
    )
    return [
        (_as_model(gsim, site, replace(change, to_geometric_mean=convert), where), weight)
        for change, weight in forms
    ]


def _as_model(gsim: Any, site: SiteModel, change: Change, where: str) -> Model:
    name, required = " ".join(str(gsim).split()).removeprefix("[").replace("]", "", 1), _required(gsim)
    given = sorted(key for key in required if site.has(key))
    if lacking := required - {*_FROM_CONTEXT, *_DERIVED, *_NEUTRAL, *given}:
        raise InputError(
            f"{where}: the model {name:.80} needs {listing(sorted(lacking))}, which netres cannot give it. "
            "Put site parameters in the job's site model, or name another model under `model`."
        )
    stated = [site.described(key) for key in given]
    stated += [f"{key} = {value}" for key, value in _NEUTRAL.items() if key in required - set(given)]
    stated += [f"{key} from Vs30" for key in ("z1pt0", "z2pt5") if key in required - set(given)]
    imts = _imts(gsim)
    has_tau = "Inter event" in {
        getattr(kind, "value", kind) for kind in gsim.DEFINED_FOR_STANDARD_DEVIATION_TYPES
    }
    component, made_for = gsim.DEFINED_FOR_INTENSITY_MEASURE_COMPONENT, gsim.DEFINED_FOR_TECTONIC_REGION_TYPE
    is_mean = change.to_geometric_mean or getattr(component, "name", "GEOMETRIC_MEAN") in _LIKE_THE_MEAN
    return Model(
        f"{name:.80}",
        Gsim(
            f"{name} (OpenQuake {module('baselib').__version__})",
            site,
            tuple(imts.items()),
            has_tau,
            change,
            gsim,
        ),
        component=Model.component if is_mean else f"the component '{component.value}'",
        sigmas=1 + has_tau,
        region=setting_of(str(getattr(made_for, "value", made_for))) if made_for else "any",
        assumes=f"takes {', '.join(stated)}, unless the study says otherwise" if stated else "",
        takes_arrays=True,
        pgv_from_sa1=imts.get("PGV") == "SA(1.0)",
    )


def _imts(gsim: Any) -> dict[str, str]:
    """A model that reads tables may claim a measure that its tables lack."""
    has = {kind.__name__ for kind in gsim.DEFINED_FOR_INTENSITY_MEASURE_TYPES}
    tables = getattr(gsim, "imls", None)
    own = [
        measure
        for measure in ("PGV", "PGA")
        if measure in has and (not isinstance(tables, dict) or measure in tables)
    ]
    return ({"PGV": "SA(1.0)"} if "SA" in has else {}) | {measure: measure for measure in own}


@cache
def named_model(name: str) -> Model:
    valid = module(
        "hazardlib.valid", f"'{name:.60}' is not one of netres's own models. As one of hazardlib's, it"
    )
    with reporting(f"'{name:.60}'", "Name one of netres's models, or a class of hazardlib's."):
        (model, _), *others = as_branches(valid.gsim(name), SiteModel(), "hazard.model")
    if others:
        raise InputError(f"'{name:.60}' is a logic tree of models. Name its branches, with their weights.")
    return model
