"""The data of a calibration under one candidate shake-map: exposure, repairs and uncertain PGV, by cell."""

from dataclasses import dataclass

import numpy as np

from netres.core.arrays import Index, Mask, Matrix, Vector
from netres.core.errors import InputError
from netres.hazard.fields.conditioning import Conditioning, Residuals
from netres.hazard.maps import Hazard, Sites
from netres.inference.repairs import Repairs
from netres.io.geodata import space_km

_RANK = 60  # the modes of the uncertain PGV field that are kept
_LANDMARKS = 1000  # the sites from which those modes are found
_NEGLIGIBLE = 1e-8


@dataclass(frozen=True)
class Evidence:
    """A cell is the pipes of one class at one site. Its ln PGV is ln_median + loadings·z + a little noise."""

    name: str
    prior_weight: float
    length_km: Vector
    repairs: Vector
    ln_median: Vector
    label: Index  # of its class, or -1 for none
    loadings: Matrix  # cells × latent normals
    noise_variance: Vector


def binned_evidence(pgv_cm_s: Vector, length_km: Vector, repairs: Vector) -> Evidence:
    cells = len(pgv_cm_s)
    return Evidence(
        "binned data",
        1.0,
        length_km,
        repairs,
        np.log(pgv_cm_s),
        np.full(cells, -1),
        np.zeros((cells, 0)),
        np.zeros(cells),
    )


def evidence_from(
    name: str, weight: float, hazard: Hazard, repairs: Repairs, eligible: Mask, label: Index
) -> list[Evidence]:
    """One candidate for each alternative, model or scenario of the hazard."""
    hazard = hazard.shaking
    catalogue = hazard.catalogue
    if not hazard.could_be_observed:
        raise InputError(
            f"{name}: calibration needs the shaking of the earthquake that happened. "
            "Use kind scenario, shakemap or rasters."
        )
    exposure = hazard.sites.exposure_km.tocoo()
    pipe, site, km = (
        values[eligible[exposure.row]] for values in (exposure.row, exposure.col, exposure.data)
    )
    count = _repairs_by_entry(repairs, pipe, site, km, hazard.sites)
    (site_of, label_of), cell = np.unique([site, label[pipe]], axis=1, return_inverse=True)
    length_km, count = np.bincount(cell, km), np.bincount(cell, count)
    found = []
    for number, chance in enumerate(np.bincount(catalogue.event, catalogue.rate) / catalogue.rate.sum()):
        event = hazard.event_shaking(number)
        title = name if len(catalogue.events) == 1 else f"{name}: {event.name}"
        latent = _low_rank(event.spread, site_of, length_km)
        found.append(
            Evidence(title, weight * chance, length_km, count, event.ln_median[site_of], label_of, *latent)
        )
    return found


def _repairs_by_entry(repairs: Repairs, pipe: Index, site: Index, km: Vector, sites: Sites) -> Vector:
    """A located repair goes to its pipe's nearest site. Any other is spread along its pipe."""
    count = np.zeros(len(pipe))
    for own, number, lon, lat in zip(repairs.pipe, repairs.count, repairs.lon, repairs.lat, strict=True):
        entries = np.arange(*np.searchsorted(pipe, [own, own + 1]))
        if len(entries) > 1 and np.isfinite(lon):
            apart = space_km(sites.lon[site[entries]], sites.lat[site[entries]]) - space_km(lon, lat)
            entries = entries[[np.linalg.norm(apart, axis=1).argmin()]]
        count[entries] += number * km[entries] / km[entries].sum()
    return count


def _low_rank(
    spread: Conditioning | Residuals | None, sites: Index, length_km: Vector
) -> tuple[Matrix, Vector]:
    """The leading modes of the covariance, weighted by pipe length, and the variance that they leave out."""
    if spread is None or not (variance := spread.variance(sites)).max() > _NEGLIGIBLE:
        return np.zeros((len(sites), 0)), np.zeros(len(sites))
    landmarks = np.random.default_rng(0).permutation(np.unique(sites))[:_LANDMARKS]  # Nyström's method
    values, vectors = np.linalg.eigh(spread.covariance(landmarks, landmarks))
    kept = values > _NEGLIGIBLE * values.max()
    factor = spread.covariance(sites, landmarks) @ (vectors[:, kept] / np.sqrt(values[kept]))
    loadings = factor @ np.linalg.eigh(factor.T @ (length_km[:, None] * factor))[1][:, ::-1][:, :_RANK]
    return loadings, np.maximum(variance - np.sum(loadings**2, axis=1), 0)
