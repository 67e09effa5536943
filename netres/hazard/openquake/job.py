"""An OpenQuake job: its logic trees, its sources, and the settings that belong to its model."""

import logging
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from netres.core import notes
from netres.core.arrays import Vector
from netres.core.errors import InputError
from netres.hazard.fields.truncation import Truncation
from netres.hazard.openquake.library import module, reporting
from netres.hazard.openquake.models import as_branches
from netres.hazard.openquake.site_model import SiteModel, read_site_model
from netres.hazard.openquake.sources import SourceReader
from netres.hazard.openquake.surfaces import Wanted
from netres.hazard.sources.floating import Step
from netres.hazard.sources.frames import Reach
from netres.hazard.sources.ruptures import Ruptures, batched
from netres.hazard.sources.source_model import Batch, Cluster, DistanceLimit, Region
from netres.io.geodata import middle
from netres.io.text import require

_REMEDY = "Check that OpenQuake itself can run the job."
_NO_TRUNCATION = 50  # standard deviations; jobs write 99 for none
_REALISATIONS = 2**24  # a source's `trt_smrs` are the region's number times this, plus a realisation's
_SITE_INPUTS = ("sites", "site_model", "exposure", "station_data")


@dataclass(frozen=True)
class Job:
    path: Path
    options: Any  # OpenQuake's OqParam
    regions: list[Region]
    takes_step: ClassVar[bool] = False

    def batches(self, reach: Reach, limits_km: list[float], step: Step) -> Iterator[Batch]:
        """A source that several branches share is read once, with the sum of their weights."""
        with reporting(self.path, _REMEDY), _source_model(self.options) as model:
            for name in module("commonlib.readinput").get_input_files(self.options):
                notes.used(Path(name))
            weights = np.array([realisation.weight for realisation in model.full_lt.sm_rlzs], dtype=float)
            if self.options.number_of_logic_tree_samples:
                notes.assume(
                    f"{self.path.name} samples its logic trees. The sources' is sampled as it says, and the "
                    "ground-motion models keep their own weights."
                )
            named = {region.name for region in self.regions}
            if "*" not in named and (unknown := {group.trt for group in model.src_groups} - named):
                raise InputError(
                    f"{self.path}: no ground-motion model is given for {sorted(unknown)}. Add one."
                )
            for number, region in enumerate(self.regions):
                groups = [group for group in model.src_groups if region.name in (group.trt, "*")]
                assert region.limit
                reader = SourceReader(
                    Wanted(reach, limits_km[number], region.limit.magnitudes[0], self.options)
                )
                read = partial(_of_group, weights=weights / weights.sum(), reader=reader)
                for ruptures in batched(
                    part for group in groups if not group.cluster for _, part in read(group)
                ):
                    yield Batch(number, ruptures.take(ruptures.rate.nonzero()[0]))
                for group in groups:
                    if group.cluster and (parts := list(read(group))):
                        yield Batch(number, *_cluster(group, parts, weights / weights.sum()))


@contextmanager
def _source_model(options: Any) -> Iterator[Any]:
    """OpenQuake's composite model. Its multi-fault sources read a scratch file that lasts for the block."""
    disabled = logging.root.manager.disable
    with tempfile.TemporaryDirectory(prefix="netres-") as scratch:
        try:
            logging.disable(logging.WARNING)  # OpenQuake reports its progress as warnings
            with module("commonlib.datastore").DataStore(f"{scratch}/calc_1.hdf5", mode="w") as store:
                module("baselib.performance").init_performance(store.hdf5)
                trees = module("commonlib.readinput").get_full_lt(options)
                model = module("hazardlib.source_reader").get_csm(options, trees, store)
        finally:
            logging.disable(disabled)
        yield model


def _weight(source: Any, weights: Vector) -> float:
    """The sum of those of the realisations that have it."""
    return float(weights[np.unique(np.array(source.trt_smrs) % _REALISATIONS)].sum())


def _of_group(group: Any, weights: Vector, reader: SourceReader) -> Iterator[tuple[int, Ruptures]]:
    """Ruptures, with the number of their source in the group."""
    if not group.cluster and "mutex" in (group.src_interdep, group.rup_interdep):
        notes.assume(
            "The model has earthquakes that exclude each other. Each is taken on its own, at its mean rate."
        )
    for number, source in enumerate(group):
        weight = _weight(source, weights) * (getattr(group, "grp_probability", None) or 1.0)
        weight *= source.mutex_weight if group.src_interdep == "mutex" else 1.0
        for part in reader.ruptures(source, group):
            yield number, replace(part, rate=weight * part.rate)


def _cluster(group: Any, parts: list[tuple[int, Ruptures]], weights: Vector) -> tuple[Ruptures, Cluster]:
    """Ruptures that exclude each other are forms of one of its earthquakes."""
    ruptures = Ruptures.joined([part for _, part in parts])
    member = np.concatenate([np.full(len(part), number) for number, part in parts])
    if group.rup_interdep != "mutex":
        member = np.arange(len(member))
    elif group.src_interdep == "mutex":
        member[:] = 0
    return ruptures, Cluster(
        group.temporal_occurrence_model.occurrence_rate * _weight(group[0], weights), member
    )


def read_job(path: Path, lon: Vector, lat: Vector) -> Job:
    """The job's sites give way to these. Only its site parameters other than Vs30 are kept."""
    require(path)
    readinput = module("commonlib.readinput", f"{path}: an OpenQuake job")
    centre = middle(lon, lat)
    with reporting(path, _REMEDY):
        given = readinput.get_params(str(path))
        if not {"source_model_logic_tree", "source_model"} & set(given["inputs"]):
            raise InputError(
                f'{path}: the job has no source model. For one earthquake, use kind = "scenario" with its '
                "rupture file."
            )
        if "amplification" in given["inputs"]:
            notes.warn(
                f"{path.name}'s amplification functions are not applied. The soil acts through `vs30` alone."
            )
        site = read_site_model(given, lon, lat, path)
        options = readinput.get_oqparam(_at_one_site(given, centre))
        tree = readinput.get_gsim_lt(options)
        regions = [
            _region(name, tree, options, site, path) for name in dict.fromkeys(b.trt for b in tree.branches)
        ]
    return Job(path, options, regions)


def _at_one_site(given: dict[str, Any], centre: tuple[float, float]) -> dict[str, Any]:
    """A classical job with nothing that depends on the job's own sites or asks for other results."""
    dropped = (
        "region",
        "region_grid_spacing",
        "ps_grid_spacing",
        "disagg_by_src",
        "hazard_calculation_id",
        "sites_slice",
        "ground_motion_correlation_model",
        "ground_motion_correlation_params",
    )
    own = {key: value for key, value in given.items() if key not in dropped}
    inputs = {key: value for key, value in given["inputs"].items() if key not in _SITE_INPUTS}
    return own | {
        "inputs": inputs,
        "calculation_mode": "preclassical",
        "sites": f"{centre[0]:.5f} {centre[1]:.5f}",
        "reference_vs30_value": "760",  # these three only satisfy OpenQuake's checks
        "reference_depth_to_1pt0km_per_sec": "50",
        "reference_depth_to_2pt5km_per_sec": "1",
        "ps_grid_spacing": "0",
    }


def _region(name: str, tree: Any, options: Any, site: SiteModel, path: Path) -> Region:
    magnitudes, km = zip(
        *options.maximum_distance.get(name, options.maximum_distance.get("default")), strict=True
    )
    level = 99.0 if options.truncation_level is None else float(options.truncation_level)
    region = Region(
        name,
        limit=DistanceLimit(tuple(map(float, km)), tuple(map(float, magnitudes)), to_rupture=True),
        truncation=Truncation(-level, level) if level < _NO_TRUNCATION else Truncation(),
    )
    models, of_pgv, of_pga = [], [], []
    for branch in (branch for branch in tree.branches if branch.trt == name):
        try:
            forms = as_branches(branch.gsim, site, str(path), options.horiz_comp_to_geom_mean)
        except InputError as error:
            return replace(region, lacking=str(error))
        for model, share in forms:
            # One that lacks PGV has the weight of its SA(1.0), unless the tree gives a weight for PGV itself.
            imt = "SA(1.0)" if model.pgv_from_sa1 and "PGV" not in branch.weight.dic else "PGV"
            models.append(model)
            of_pgv.append(float(share * branch.weight[imt]))
            of_pga.append(float(share * branch.weight["PGA"]))
    weighted = tuple((model, weight / sum(of_pgv)) for model, weight in zip(models, of_pgv, strict=True))
    return replace(region, models=weighted, pga_weights=tuple(w / sum(of_pga) for w in of_pga), official=True)
