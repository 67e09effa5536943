"""Maps of the ground, as polygons or rasters, and the hazard that has their failure added to its shaking."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import pandas as pd
import shapely

from netres.core import notes
from netres.core.arrays import Index, Matrix, Vector
from netres.core.errors import InputError, listing
from netres.hazard.maps import Catalogue, GroundFailure, Hazard, MapSet, Sites
from netres.hazard.settings import ZoneSettings
from netres.hazard.sites import Segments, numbered
from netres.io import geodata, layers
from netres.io.table_files import column_key
from netres.io.tables import from_frame


@dataclass(frozen=True)
class Legend:
    """How a map's values become a susceptibility: 0 where the ground cannot fail, higher for worse."""

    kind: str  # of ground failure
    verb: str  # what such ground does
    read: Callable[[Vector], Vector]  # from text; NaN for what it does not know
    remedy: Callable[[str], str]  # for such a value
    own_names: tuple[str, ...] = ()  # that the user has explained
    noun: str = "classes"
    fault: str = "are unknown"


def class_legend(
    kind: str, verb: str, classes: list[str], spellings: dict[str, int], own: Mapping[str, str]
) -> Legend:
    """`classes` run from none to the worst. `own` says which of them the map's own names mean."""
    known = {column_key(name): level for level, name in enumerate(classes)} | spellings
    known |= {column_key(name): classes.index(meant) for name, meant in own.items()}
    return Legend(
        kind,
        verb,
        lambda names: np.array([known.get(column_key(name), np.nan) for name in names], dtype=float),
        lambda name: (
            f'Say what each is, as in classes = {{ "{name}" = "{classes[-2]}" }}, choosing from '
            f"{listing(classes, 12)}."
        ),
        tuple(own),
    )


def susceptibility(settings: ZoneSettings, legend: Legend, segments: Segments) -> Vector:
    """Of each segment."""
    if settings.file.suffix.lower() in layers.LAYER_SUFFIXES:
        return _in_polygons(settings, legend, segments)
    key = f"hazard.{legend.kind}"
    codes = geodata.sample_raster(settings.file, segments.lon, segments.lat, settings.crs, f"{key}.crs")
    distinct, place = np.unique(codes, return_inverse=True)
    return _levels(np.array([f"{code:g}" for code in distinct], dtype=object), settings, legend)[place]


def _levels(names: Vector, settings: ZoneSettings, legend: Legend) -> Vector:
    level = legend.read(names)
    if len(unknown := pd.unique(names[np.isnan(level)])):
        raise InputError(
            f"{settings.file}: the {legend.noun} {listing(map(repr, unknown))} {legend.fault}. "
            f"{legend.remedy(unknown[0])}"
        )
    return level


def _in_polygons(settings: ZoneSettings, legend: Legend, segments: Segments) -> Vector:
    """Where zones overlap, the worst counts."""
    layer = layers.read_layer(settings.file, settings.layer, settings.crs, f"hazard.{legend.kind}.crs")
    table = from_frame(pd.DataFrame(layer.drop(columns="geometry")), {}, str(settings.file), "feature")
    table.refuse(
        ~layer.geom_type.isin(["Polygon", "MultiPolygon"]).to_numpy(), None, "not a polygon", "Give zones."
    )
    columns = [settings.column] if settings.column else list(table.frame.columns)
    fitting = [
        name for name in columns if len(columns) == 1 or not np.isnan(legend.read(table.raw(name))).any()
    ]
    if len(fitting) != 1:
        raise InputError(
            f"{settings.file}: name the susceptibility field with `column`. It has {listing(columns, 20)}."
        )
    if len(columns) > 1:
        notes.assume(f"{settings.file.name}: the susceptibility is taken from the field '{fitting[0]}'.")
    names = table.raw(fitting[0])
    zone_level, written = _levels(names, settings, legend), set(map(column_key, names))
    unmatched = [f"classes.{name}" for name in legend.own_names if column_key(name) not in written]
    settings.warn_idle("no zone has that class", *unmatched)
    points = shapely.points(*geodata.transform(segments.lon, segments.lat, geodata.WGS84, layer.crs))
    zone, inside = shapely.STRtree(points).query(layer.geometry.to_numpy(), "intersects")
    if not len(inside):
        raise InputError(
            f"{settings.file}: all {geodata.places(segments.lon, segments.lat, segments.length_km > 0)} "
            f"lie outside its zones. Check both CRSs, or remove [hazard.{legend.kind}]."
        )
    level = np.full(len(points), -1.0)
    np.maximum.at(level, inside, zone_level[zone])
    if (level < 0).any():
        notes.assume(
            f"{segments.length_km[level < 0].sum():,.1f} km of pipe outside the zones cannot {legend.verb}."
        )
    return np.maximum(level, 0)


class FailureModel(Protocol):
    def __call__(self, pga_g: Matrix, magnitude: Vector, level: Vector) -> GroundFailure:
        """From maps × sites, each map's magnitude and each site's susceptibility."""


@dataclass(frozen=True)
class FailingGround(Hazard):
    """A hazard with one kind of ground failure added.

    Each site is one class of ground within one of `beneath`.
    """

    sites: Sites
    catalogue: Catalogue
    beneath: Hazard
    parent: Index  # per site: its site in `beneath`
    level: Vector  # per site: its susceptibility
    kind: str
    model: FailureModel

    def maps(self, ids: Index) -> MapSet:
        return self._add_to(self.beneath.maps(ids), self.catalogue.event[ids])

    @property
    def shaking(self) -> Hazard:
        return self.beneath.shaking

    def draw(self, event: Index, between: Index, within: Index) -> MapSet:
        return self._add_to(self.beneath.draw(event, between, within), event)

    def _add_to(self, maps: MapSet, event: Index) -> MapSet:
        maps = maps.take(sites=self.parent)
        assert maps.pga_g is not None
        failure = self.model(maps.pga_g, self.catalogue.events["magnitude"].to_numpy()[event], self.level)
        return replace(maps, ground=maps.ground | {self.kind: failure})

    def median_pgv_cm_s(self) -> Vector | None:
        median = self.beneath.median_pgv_cm_s()
        return None if median is None else median[self.parent]


def with_zones(
    hazard: Hazard,
    segments: Segments,
    site: Index,
    settings: ZoneSettings,
    legend: Legend,
    model: FailureModel,
) -> tuple[FailingGround, Index]:
    """The hazard, and the number of each segment's site in it."""
    catalogue, kind = hazard.catalogue, legend.kind
    if kind in catalogue.ground:
        raise InputError(f"hazard.{kind}: the hazard already has {kind} PGD. Give one or the other.")
    if not catalogue.has_pga or catalogue.events["magnitude"].isna().any():
        raise InputError(f"hazard.{kind}: it needs PGA and `magnitude`, and the hazard lacks one. Add it.")
    level = susceptibility(settings, legend, segments)
    own_site = numbered(site, level)
    first = np.unique(own_site, return_index=True)[1]
    catalogue = replace(catalogue, ground=(*catalogue.ground, kind))
    return FailingGround(
        segments.gathered(own_site), catalogue, hazard, site[first], level[first], kind, model
    ), own_site
