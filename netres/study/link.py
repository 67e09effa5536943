"""`netres link`: hazard along a line, as tables."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from netres.core import limits, notes
from netres.core.arrays import Matrix, Vector, blocks
from netres.core.errors import InputError
from netres.core.runner import Runner
from netres.hazard.line import LineBlock, LinkSettings, draws_per_event
from netres.hazard.loading import simulated
from netres.hazard.maps import Sites
from netres.hazard.records import record_fit
from netres.hazard.settings import RandomHazard
from netres.hazard.simulation import SimulatedHazard
from netres.hazard.sites import Segments, cut
from netres.hazard.stations import read_stations
from netres.hazard.strain import StrainSettings, pgv_for_strain, pipe_strain
from netres.io.geodata import space_km
from netres.network.model import Network
from netres.network.reading import load_network
from netres.report.content import Content
from netres.study.settings import Study

_BOUNDS = ("fully_correlated", "correlated", "independent")


@dataclass(frozen=True)
class Line:
    settings: LinkSettings
    network: Network
    segments: Segments
    hazard: SimulatedHazard
    recorded: SimulatedHazard | None
    main: int


def load_line(study: Study) -> Line:
    settings, network, kind = study.link, load_network(study.need("network")), study.need("hazard")
    if not isinstance(kind, RandomHazard):
        raise InputError(
            f"hazard.kind: `netres link` needs medians and scatter, and '{kind.kind}' has none. "
            "Use faults, scenario or shakemap."
        )
    segments = cut(network, 1000 * settings.segment_km)
    limits.enforce(
        len(segments.pipe), limits.LINE_SEGMENTS, "segments of the line", "Raise `link.segment_km`."
    )
    hazard = simulated(study.need("hazard"), segments.gathered(np.arange(len(segments.pipe))), study.seed)
    recorded = hazard if hazard.stations is not None else None
    if settings.records is not None:
        if settings.records.stations is None:
            raise InputError("link.records: it needs the `stations` of the recorded earthquake. Add them.")
        at = read_stations(settings.records.stations)
        recorded = simulated(settings.records, Sites(at.lon, at.lat, csr_array((0, len(at.lon)))), study.seed)
    if settings.main_site is None:
        notes.assume("The main site is the middle of the line.")
        main = int(np.searchsorted(np.cumsum(segments.length_km), segments.length_km.sum() / 2))
    else:
        distance = np.linalg.norm(
            space_km(segments.lon, segments.lat) - space_km(*np.array(settings.main_site)), axis=1
        )
        if distance.min() > max(5, settings.segment_km):
            raise InputError(
                f"link.main_site: it is {distance.min():,.0f} km from the line. Give a [lon, lat] on it."
            )
        main = int(distance.argmin())
    if settings.strain:
        _check_strain(settings.strain, network)
    return Line(settings, network, segments, hazard, recorded, main)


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


def _strain_cases(line: Line) -> tuple[Vector, Matrix]:
    """Strains up to the most that the soil can pass on, with the limit last; and the PGV that gives each."""
    strain, diameter = line.settings.strain, line.network.column("diameter_m")[line.segments.pipe]
    if strain is None:
        return np.empty(0), np.empty((0, len(diameter)))
    shown = pipe_strain(np.array(line.settings.pgv_cm_s), diameter.max(), strain)
    strains = np.append(np.unique(shown), strain.limit)
    pgv = np.array([pgv_for_strain(value, diameter, strain) for value in strains])
    if np.isinf(pgv[-1]).all():
        most = pipe_strain(np.array(1e6), diameter, strain).max()
        notes.warn(
            f"The soil slips before the pipe's strain passes {most:.2g}, so waves alone never reach the "
            f"limit of {strain.limit:g}."
        )
    return strains, np.minimum(pgv, 1e30)


def run_link(line: Line, runner: Runner) -> Content:
    hazard, segments, levels = line.hazard, line.segments, np.unique(line.settings.pgv_cm_s)
    strains, strain_pgv = _strain_cases(line)
    cases = np.vstack([np.repeat(levels[:, None], len(segments.pipe), axis=1), strain_pgv])
    task = LineBlock(hazard, levels, cases, line.main, draws_per_event(len(hazard.events)))
    names = ("points", "density", "conditional", *_BOUNDS)
    found = runner.gather(task, blocks(np.arange(len(hazard.events)), 50), "Hazard along the line", add=names)
    # Positive correlation puts the true value between the bounds; simulation error must not take it outside.
    found["correlated"] = np.clip(found["correlated"], found["fully_correlated"], found["independent"])
    whole = pd.DataFrame({f"rate_{name}": found[name] for name in _BOUNDS})
    points = pd.DataFrame(
        {"point": np.arange(len(segments.pipe)), "pipe": line.network.pipes.index[segments.pipe]}
    )
    points = points.assign(
        distance_km=np.cumsum(segments.length_km) - segments.length_km / 2, lon=segments.lon, lat=segments.lat
    )
    points = points.loc[points.index.repeat(len(levels))]
    conditional = found["conditional"] / np.where(found["density"] > 0, found["density"], np.nan)
    tables = {
        "link": pd.concat([pd.DataFrame({"pgv_cm_s": levels}), whole[: len(levels)]], axis=1),
        "link_points": points.assign(
            pgv_cm_s=np.tile(levels, len(segments.pipe)), rate=found["points"].ravel()
        ),
        "link_conditional": points.assign(
            main_pgv_cm_s=np.tile(levels, len(segments.pipe)), pgv_cm_s=conditional.ravel()
        ),
    }
    summary: dict[str, Any] = {
        "rate_unit": "per year" if hazard.catalogue.annual else "probability given the event",
        "length_km": float(segments.length_km.sum()),
        "segments": len(segments.pipe),
        "main_point": line.main,
        "correlation_length_km": hazard.ground.correlation.length_km,
    }
    if line.settings.strain:
        tables["link_strain"] = (
            whole[len(levels) :].assign(strain=strains).sort_values("strain")[["strain", *whole.columns]]
        )
        rate = float(found["correlated"][-1])
        chance = {"annual_probability": -np.expm1(-rate), "probability_in_50_years": -np.expm1(-50 * rate)}
        summary["strain"] = {"limit": strains[-1], "rate": rate} | (chance if hazard.catalogue.annual else {})
    if line.recorded is not None:
        summary["records"], variogram = record_fit(line.recorded)
        if variogram is None:
            notes.warn("The stations are too few or too far apart to show a correlation length.")
        else:
            tables["variogram"] = variogram
    return Content(summary, tables)
