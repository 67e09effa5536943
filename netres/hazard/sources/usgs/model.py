"""A whole model: its folders, the ground-motion models of each, and the reader for each file."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar
from xml.etree.ElementTree import Element

from netres.core import notes
from netres.core.errors import InputError, listing
from netres.hazard.fields.truncation import Truncation
from netres.hazard.settings import branches_of
from netres.hazard.sources.floating import Step
from netres.hazard.sources.frames import Reach
from netres.hazard.sources.ruptures import Ruptures, batched
from netres.hazard.sources.source_model import Batch, DistanceLimit, MedianSpread, Region
from netres.hazard.sources.usgs import system
from netres.hazard.sources.usgs.faults import FaultSet
from netres.hazard.sources.usgs.files import ModelFiles, numbers
from netres.hazard.sources.usgs.grids import Background
from netres.io.text import child, expecting

_GMM = "gmm.xml"
_OURS = {
    "ASK_14": "ASK14",
    "BSSA_14": "BSSA14",
    "CB_14": "CB14",
    "CY_14": "CY14",
    "BA_08": "BA08",
    "CY_08": "CY08",
}
_SUBDUCTION_FOLDERS = {"Interface": "interface", "Slab": "slab"}
_WEST, _EAST = "Western US", re.compile(r"(^|/)Central\W+(and\W+)?Eastern\W+US/")
_EASTERN_SOURCES_MATTER = -110.0  # east of this longitude
_LAYOUT = "a file of the USGS's 2018 model, as nshmp-haz reads it"


class UsgsModel:
    takes_step: ClassVar[bool] = True

    def __init__(self, path: Path) -> None:
        notes.used(path)
        self._files = files = ModelFiles(path)
        self.regions: list[Region] = []
        self._sources: list[list[str]] = []  # the files of each region
        of_gmm: dict[str, Region] = {}
        self._is_western = any(_WEST in name for name in files.names) or path.name == _WEST
        for name in files.names:
            is_source = name.endswith(".xml") and not name.endswith((_GMM, system.SECTIONS))
            if _EAST.search(f"{path.name}/{name}"):
                continue
            if is_source and (gmm := files.upward(name, _GMM)):
                if gmm[-1] not in of_gmm:
                    with expecting(files.where(gmm[-1]), _LAYOUT):
                        of_gmm[gmm[-1]] = _region(files, gmm[-1])
                if (region := of_gmm[gmm[-1]]) not in self.regions:
                    self.regions.append(region)
                    self._sources.append([])
                self._sources[self.regions.index(region)].append(name)
            elif is_source and of_gmm and files.upward(name, "config.json"):
                raise InputError(f"{files.where(name)}: its folder has no {_GMM}. Download the model again.")
        if not self.regions:
            raise InputError(
                f"{path}: it holds no USGS model of the western states in the XML format of 2018, whose "
                f"folders each have a {_GMM}. The eastern model and the JSON format of 2023 cannot be read. "
                'For an OpenQuake model, name its job.ini, unzipped. For a ShakeMap, set kind = "shakemap".'
            )

    def batches(self, reach: Reach, limits_km: list[float], step: Step) -> Iterator[Batch]:
        if self._is_western:
            lon = reach.frame.lon_lat(reach.sites)[0].max()
            (notes.warn if lon > _EASTERN_SOURCES_MATTER else notes.assume)(
                "Only the USGS's western sources count. Its central and eastern ones add to the hazard from "
                "about the Rocky Mountains eastward."
            )
        for number, names in enumerate(self._sources):
            clusters: list[Batch] = []
            for ruptures in batched(self._ruptures(number, names, reach, limits_km[number], step, clusters)):
                yield Batch(number, ruptures.take(ruptures.rate.nonzero()[0]))
            yield from clusters

    def _ruptures(
        self, region: int, names: list[str], reach: Reach, limit_km: float, step: Step, clusters: list[Batch]
    ) -> Iterator[Ruptures]:
        """Of one region. Any clusters are added to their list instead."""
        files, is_slab = self._files, self.regions[region].name == "slab"
        background = Background(
            reach, limit_km, step, "Deep slab (gridded)" if is_slab else "Background (gridded)"
        )
        for name in names:
            with expecting(files.where(name), _LAYOUT):
                if name.endswith(system.RUPTURES):
                    yield from system.system_ruptures(files, name, reach, limit_km)
                    continue
                root, config = files.xml(name), files.config(name)
                faults = FaultSet(root, config, reach, limit_km, step, files.where(name))
                if root.tag == "GridSourceSet":
                    background.add_grid(root, config, files, name)
                elif root.tag == "AreaSourceSet":
                    for source in root.iter("Source"):
                        background.add_area(root, source, config, files.where(name))
                elif root.tag == "ClusterSourceSet":
                    clusters += [
                        Batch(region, *found) for found in map(faults.cluster, root.iter("Cluster")) if found
                    ]
                elif root.tag in ("FaultSourceSet", "SubductionSourceSet"):
                    for source in root.iter("Source"):
                        yield from faults.ruptures(source)
                else:
                    raise ValueError(f"<{root.tag}> is not a known set of sources")
        if self._is_western and not is_slab and len(bare := background.sites_beyond_its_edge()):
            lon, lat = reach.frame.lon_lat(bare[0])
            raise InputError(
                f"{files.path}: lon {lon:.3f}, lat {lat:.3f} lies outside the western model, which has next "
                "to no earthquakes there. Check the position, or use a model of that region."
            )
        yield from background.ruptures()


def _region(files: ModelFiles, name: str) -> Region:
    """The models of one gmm.xml."""
    root, config = files.xml(name), files.config(name)
    sets = list(root.iter("ModelSet"))
    limit = DistanceLimit.of(max(float(each.attrib["maxDistance"]) for each in sets))
    theirs = {each.attrib["id"]: float(each.attrib["weight"]) for each in sets[0].iter("Model")}
    shared: dict[str, Any] = {
        "limit": limit,
        "truncation": _truncation(config),
        "spread": _spread(root, config),
    }
    for folder, setting in _SUBDUCTION_FOLDERS.items():
        if folder in name.split("/"):
            ours = {f"{model}-{setting}-Cascadia": 0.5 for model in ("Parker20", "Kuehn20")}
            remark = (
                f"The USGS's models for the {setting} ({listing(theirs)}) have no PGV. {' and '.join(ours)}, "
                "equally weighted, stand in for them, for PGA too."
            )
            return Region(setting, branches_of(ours), official=True, remark=remark, **shared)
    ours = {_OURS.get(re.sub("_BASIN$", "", model), model): weight for model, weight in theirs.items()}
    if len(sets) > 1 or set(ours) - set(_OURS.values()):
        lacking = (
            f"{files.where(name)}: netres lacks its ground-motion models ({listing(theirs)}). Name others, "
            "as in "
            'model = { active = "…" }.'
        )
        return Region("active", lacking=lacking, **shared)
    return Region("active", branches_of(ours), official=True, **shared)


def _truncation(config: dict[str, Any]) -> Truncation:
    level = float(config.get("truncationLevel", 3))
    return {
        "NONE": Truncation(0.0, 0.0),
        "TRUNCATION_OFF": Truncation(),
        "TRUNCATION_UPPER_ONLY": Truncation(high=level),
        "TRUNCATION_LOWER_UPPER": Truncation(-level, level),
        "TRUNCATION_3SIGMA_UPPER": Truncation(high=3.0),
        "NSHM_CEUS_MAX_INTENSITY": Truncation(high=3.0),
    }[config.get("exceedanceModel", "TRUNCATION_UPPER_ONLY")]


def _spread(root: Element, config: dict[str, Any]) -> MedianSpread:
    if not config.get("gmmUncertainty") or root.find(".//Uncertainty") is None:
        return MedianSpread()
    sizes, weights = (
        numbers(child(root, "Uncertainty").attrib[key]).tolist() for key in ("values", "weights")
    )
    return MedianSpread(tuple(sizes * 9 if len(sizes) == 1 else sizes), (-1.0, 0.0, 1.0), tuple(weights))
