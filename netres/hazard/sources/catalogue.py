"""From the entries of `file` to source models. A hand-written one is a list of faults and areas."""

from collections.abc import Iterator
from dataclasses import dataclass
from filecmp import cmp
from pathlib import Path
from typing import ClassVar

from netres.core import notes
from netres.core.arrays import Vector
from netres.core.errors import InputError, listing
from netres.hazard.sources.fault_file import read_fault_file
from netres.hazard.sources.floating import Step
from netres.hazard.sources.frames import Reach
from netres.hazard.sources.geometry import Area, Fault
from netres.hazard.sources.nrml import read_source_model
from netres.hazard.sources.source_model import Batch, Region, SourceModel
from netres.hazard.sources.usgs.model import UsgsModel
from netres.io.geodata import middle
from netres.io.text import require


@dataclass(frozen=True)
class ListedSources:
    """Those of GeoJSON fault files and NRML source models, which name no ground-motion models."""

    sources: list[Fault | Area]
    takes_step: ClassVar[bool] = True

    @property
    def regions(self) -> list[Region]:
        return [Region(name) for name in sorted({source.region for source in self.sources})]

    def batches(self, reach: Reach, limits_km: list[float], step: Step) -> Iterator[Batch]:
        number = {region.name: place for place, region in enumerate(self.regions)}
        for source in self.sources:
            for ruptures in source.ruptures(reach, step):
                yield Batch(number[source.region], ruptures.take(ruptures.rate.nonzero()[0]))


def read_sources(path: Path) -> list[Fault | Area]:
    found = read_source_model(path) if path.suffix.lower() == ".xml" else read_fault_file(path)
    if not any(source.rates.any() for source in found):
        raise InputError(
            f"{path}: it holds no source with a rate above zero. Check that it is the right file."
        )
    return found


def read_models(paths: list[Path], lon: Vector, lat: Vector) -> list[SourceModel]:
    """Each national model, and then all the other files as one."""
    models: list[SourceModel] = []
    listed: list[Fault | Area] = []
    for path in _distinct(paths):
        if job := _job_in(path):
            from netres.hazard.openquake.job import read_job

            models.append(read_job(job, lon, lat))
        elif path.is_dir() or path.suffix.lower() == ".zip":
            models.append(UsgsModel(path))
        else:
            listed += read_sources(path)
    if len(models) + bool(listed) > 1:
        notes.warn(
            "The rates of the files under `hazard.file` are added. A fault that a national model has already "
            "then counts twice."
        )
    return [*models, ListedSources(listed)] if listed else models


def _job_in(path: Path) -> Path | None:
    """The OpenQuake job that this is, or that this folder holds."""
    if not path.is_dir():
        return path if path.suffix.lower() == ".ini" else None
    jobs = sorted(path.glob("job.ini")) or sorted(path.glob("*.ini"))
    if len(jobs) > 1:
        raise InputError(
            f"{path}: it holds the jobs {listing(job.name for job in jobs)}. Name one as `file`."
        )
    return jobs[0] if jobs else None


def _distinct(paths: list[Path]) -> list[Path]:
    kept: list[Path] = []
    for path in paths:
        if not path.exists():
            require(path)
        if same := [other for other in kept if other.samefile(path) or cmp(other, path, shallow=False)]:
            notes.warn(f"hazard.file: {path.name} repeats {same[0].name}, and is counted once.")
        else:
            kept.append(path)
    return kept


def too_far(where: str, what: str, distance_km: float, limit_km: float, lon: Vector, lat: Vector) -> str:
    centre_lon, centre_lat = middle(lon, lat)
    distance = f"{distance_km:,.0f}" if distance_km < float("inf") else f"over {limit_km:g}"
    return (
        f"{where}: the nearest {what} is {distance} km from the sites, which lie around lon "
        f"{centre_lon:.3f}, lat {centre_lat:.3f}. That is too far (the limit is {limit_km:g} km). "
        "Check `crs` or `centre`, and that lon and lat are not swapped."
    )
