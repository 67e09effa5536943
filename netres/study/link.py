"""`netres link`: hazard along a line."""

from dataclasses import dataclass

import numpy as np

from netres.core import limits, notes
from netres.core.arrays import Matrix, Vector
from netres.core.errors import InputError
from netres.core.runner import Runner
from netres.hazard import idle
from netres.hazard.fields.conditioning import Conditioning
from netres.hazard.fields.records import RecordFit, record_fit
from netres.hazard.fields.simulation import SimulatedHazard
from netres.hazard.fields.stations import read_stations
from netres.hazard.kinds import KINDS, scenario
from netres.hazard.kinds.base import Request
from netres.hazard.line.exceedance import LineHazard, line_hazard
from netres.hazard.line.settings import LinkSettings, RecordSettings
from netres.hazard.line.strain import StrainSettings, pgv_for_strain, pipe_strain
from netres.hazard.maps import Sites
from netres.hazard.sites import Segments, cut
from netres.io.geodata import space_km
from netres.network.model import Network
from netres.network.reading import load_network
from netres.study.idle import warn_for_pga
from netres.study.settings import Study

_MAIN_SITE_KM = 5  # how far the main site may be from the line
_ANY_PGV_CM_S = 1e6  # enough to make any soil slip
_NEVER_CM_S = 1e30  # stands in for a PGV that is infinite


@dataclass(frozen=True)
class LinkInputs:
    settings: LinkSettings
    network: Network
    segments: Segments
    hazard: SimulatedHazard
    records: Conditioning | None
    main: int  # the segment at the main site


@dataclass(frozen=True)
class Link:
    """The whole line's rates are for each level of PGV, then for each strain."""

    inputs: LinkInputs
    levels: Vector
    strains: Vector  # the limit is last
    rates: LineHazard
    record_fit: RecordFit | None


def load_link(study: Study) -> LinkInputs:
    settings, network, given = study.link, load_network(study.need("network")), study.need("hazard")
    simulate = KINDS[given.kind].simulate
    if simulate is None:
        raise InputError(
            f"hazard.kind: `netres link` needs medians and scatter, and '{given.kind}' has none. "
            f"Use one of {', '.join(name for name, kind in KINDS.items() if kind.simulate)}."
        )
    segments = cut(network, 1000 * settings.segment_km)
    limits.enforce(
        len(segments.pipe), limits.LINE_SEGMENTS, "segments of the line", "Raise `link.segment_km`."
    )
    hazard = simulate(given, segments.gathered(np.arange(len(segments.pipe))), Request(study.seed)).by_event()
    given.warn_idle("`netres link` takes the whole of the scatter", "truncation")
    warn_for_pga(study)
    records = hazard.records if settings.records is None else _other_records(settings.records, study.seed)
    main = _main_segment(settings, segments)
    if settings.strain:
        _check_strain(settings.strain, network)
    return LinkInputs(settings, network, segments, hazard, records, main)


def _other_records(settings: RecordSettings, seed: int) -> Conditioning | None:
    if settings.stations is None:
        raise InputError("link.records: it needs the `stations` of the recorded earthquake. Add them.")
    idle.warn_for_records(settings)
    at = read_stations(settings.stations)
    return scenario.simulate(settings, Sites.without_pipes(at.lon, at.lat), Request(seed)).records


def _main_segment(settings: LinkSettings, segments: Segments) -> int:
    if settings.main_site is None:
        notes.assume("The main site is the middle of the line.")
        return int(np.searchsorted(np.cumsum(segments.length_km), segments.length_km.sum() / 2))
    apart = space_km(segments.lon, segments.lat) - space_km(*np.array(settings.main_site))
    distance_km = np.linalg.norm(apart, axis=1)
    if distance_km.min() > max(_MAIN_SITE_KM, settings.segment_km):
        raise InputError(
            f"link.main_site: it is {distance_km.min():,.0f} km from the line. Give a [lon, lat] on it."
        )
    return int(distance_km.argmin())


def _check_strain(strain: StrainSettings, network: Network) -> None:
    if (
        strain.depth_m >= strain.layer_thickness_m
        or 2 * strain.wall_thickness_m >= network.pipes["diameter_m"].min()
    ):
        raise InputError(
            "link.strain: the pipe must lie within the layer, and its wall be under half its diameter. "
            "Correct it."
        )
    if defaults := [
        f"{key} = {getattr(strain, key):g}" for key in StrainSettings.model_fields if not strain.given(key)
    ]:
        notes.assume(f"Pipe strain takes {', '.join(defaults)}.")


def _strain_cases(line: LinkInputs) -> tuple[Vector, Matrix]:
    """Strains up to the most that the soil can pass on, with the limit last; and the PGV that gives each."""
    strain, diameter = line.settings.strain, line.network.column("diameter_m")[line.segments.pipe]
    if strain is None:
        return np.empty(0), np.empty((0, len(diameter)))
    shown = pipe_strain(np.array(line.settings.pgv_cm_s), diameter.max(), strain)
    strains = np.append(np.unique(shown), strain.limit)
    pgv = np.array([pgv_for_strain(value, diameter, strain) for value in strains])
    if np.isinf(pgv[-1]).all():
        most = pipe_strain(np.array(_ANY_PGV_CM_S), diameter, strain).max()
        notes.warn(
            f"The soil slips before the pipe's strain passes {most:.2g}, so waves alone never reach the "
            f"limit of {strain.limit:g}."
        )
    return strains, np.minimum(pgv, _NEVER_CM_S)


def run_link(line: LinkInputs, runner: Runner) -> Link:
    levels, (strains, strain_pgv) = np.unique(line.settings.pgv_cm_s), _strain_cases(line)
    cases = np.vstack([np.repeat(levels[:, None], len(line.segments.pipe), axis=1), strain_pgv])
    rates = line_hazard(line.hazard, levels, cases, line.main, runner)
    fit = record_fit(line.records) if line.records else None
    if fit and fit.variogram is None:
        notes.warn("The stations are too few or too far apart to show a correlation length.")
    return Link(line, levels, strains, rates, fit)
