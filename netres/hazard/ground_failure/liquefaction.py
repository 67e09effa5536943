"""Liquefaction by the Hazus method, from a susceptibility layer and each map's PGA."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from netres.core import notes
from netres.core.arrays import Index, Matrix, Vector
from netres.core.errors import InputError, listing
from netres.hazard.maps import Catalogue, GroundFailure, Hazard, MapSet, Sites
from netres.hazard.settings import LiquefactionSettings
from netres.hazard.sites import Segments, numbered
from netres.io import geodata, layers
from netres.io.table_files import column_key
from netres.io.tables import from_frame
from netres.io.units import FOOT_M

_CLASSES = {  # slope, offset, share of the map unit, threshold in g, settlement in inches
    "none": (0.0, 1.0, 0.0, np.inf, 0.0),
    "very low": (4.16, 1.08, 0.02, 0.26, 0.0),
    "low": (5.57, 1.18, 0.05, 0.21, 1.0),
    "moderate": (6.67, 1.00, 0.10, 0.15, 2.0),
    "high": (7.67, 0.92, 0.20, 0.12, 6.0),
    "very high": (9.09, 0.82, 0.25, 0.09, 12.0),
}
_SPREAD_CURVE = ([1, 2, 3, 4], [0, 12, 30, 100])  # PGA over its threshold, and lateral spread in inches
_SPREAD_SLOPE_IN = 70  # of the curve's last part, which OpenQuake and SimCenter carry on
_INCH_CM = 2.54
_LEVELS = {column_key(name): level for level, name in enumerate(_CLASSES)}
_LEVELS |= {"n": 0, "vl": 1, "l": 2, "m": 3, "medium": 3, "h": 4, "vh": 5}
_KEY = "hazard.liquefaction.crs"


def hazus_liquefaction(
    pga_g: Matrix, magnitude: Vector, level: Index, water_depth_m: float, cap_spread: bool = True
) -> GroundFailure:
    """The liquefaction model of the Hazus Earthquake Model Technical Manual, chapter 4.

    `level` runs from 0 (none) to 5 (very high). PGD is the larger of lateral spread and settlement.
    `cap_spread` holds the spread at the end of its curve, before the factor for magnitude.
    """
    slope, offset, share, threshold_g, settlement_in = np.array(list(_CLASSES.values()))[level].T
    m = magnitude[:, None]
    k_magnitude = 0.0027 * m**3 - 0.0267 * m**2 - 0.2055 * m + 2.9188
    k_water = 0.022 * water_depth_m / FOOT_M + 0.93
    k_spread = np.maximum(0.0086 * m**3 - 0.0914 * m**2 + 0.4698 * m - 0.9835, 0)
    probability = np.clip(slope * pga_g - offset, 0, 1) * share / (k_magnitude * k_water)
    ratio = pga_g / threshold_g
    spread_in = np.interp(ratio, *_SPREAD_CURVE)
    if not cap_spread:
        spread_in += _SPREAD_SLOPE_IN * np.maximum(ratio - _SPREAD_CURVE[0][-1], 0)
    pgd_cm = _INCH_CM * np.maximum(spread_in * k_spread, settlement_in)
    return GroundFailure(pgd_cm.astype(np.float32), probability.astype(np.float32))


@dataclass(frozen=True)
class LiquefiedHazard(Hazard):
    """A hazard with liquefaction added.

    Each of its sites is one class of ground within a site of `beneath`.
    """

    sites: Sites
    catalogue: Catalogue
    beneath: Hazard
    parent: Index  # per site: its site in `beneath`
    level: Index  # per site: its susceptibility
    water_depth_m: float
    cap_spread: bool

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
        magnitude = self.catalogue.events["magnitude"].to_numpy()[event]
        failure = hazus_liquefaction(maps.pga_g, magnitude, self.level, self.water_depth_m, self.cap_spread)
        return replace(maps, ground=maps.ground | {"liquefaction": failure})

    def median_pgv_cm_s(self) -> Vector | None:
        median = self.beneath.median_pgv_cm_s()
        return None if median is None else median[self.parent]


def with_liquefaction(
    hazard: Hazard, segments: Segments, site: Index, settings: LiquefactionSettings
) -> LiquefiedHazard:
    catalogue = hazard.catalogue
    if "liquefaction" in catalogue.ground:
        raise InputError(
            "hazard.liquefaction: the hazard already has liquefaction PGD. Give one or the other."
        )
    if not catalogue.has_pga or catalogue.events["magnitude"].isna().any():
        raise InputError(
            "hazard.liquefaction: it needs PGA and `magnitude`, and the hazard lacks one. Add it."
        )
    if not settings.given("water_depth_m"):
        notes.assume("The water table is 1.5 m (5 ft) down, as Hazus assumes.")
    if settings.cap_spread:
        notes.assume(
            "Lateral spread stops at 100 in (2.54 m) times the factor for magnitude, where Hazus's curve "
            "ends. Set `cap_spread = false` to extrapolate, as OpenQuake and SimCenter do."
        )
    is_layer = settings.file.suffix.lower() in layers.LAYER_SUFFIXES
    level = (_polygon_levels if is_layer else _raster_levels)(settings, segments)
    own_site = numbered(site, level)
    first = np.unique(own_site, return_index=True)[1]
    catalogue = replace(catalogue, ground=(*catalogue.ground, "liquefaction"))
    return LiquefiedHazard(
        segments.gathered(own_site),
        catalogue,
        hazard,
        site[first],
        level[first],
        settings.water_depth_m,
        settings.cap_spread,
    )


def _levels(names: Vector, settings: LiquefactionSettings) -> Index:
    known = _LEVELS | {
        column_key(name): _LEVELS[column_key(meant)] for name, meant in settings.classes.items()
    }
    return np.array([known.get(column_key(name), -1) for name in names], dtype=int)


def _unknown(names: Vector, settings: LiquefactionSettings) -> InputError:
    return InputError(
        f"{settings.file}: the classes {listing(repr(name) for name in pd.unique(names))} are unknown. "
        f'Say what each is, as in classes = {{ "{names[0]}" = "high" }}, choosing from {listing(_CLASSES)}.'
    )


def _raster_levels(settings: LiquefactionSettings, segments: Segments) -> Index:
    codes = geodata.sample_raster(settings.file, segments.lon, segments.lat, settings.crs, _KEY)
    distinct, place = np.unique(codes, return_inverse=True)
    names = np.array([f"{code:g}" for code in distinct], dtype=object)
    if ((level := _levels(names, settings)) < 0).any():
        raise _unknown(names[level < 0], settings)
    return level[place]


def _polygon_levels(settings: LiquefactionSettings, segments: Segments) -> Index:
    layer = layers.read_layer(settings.file, settings.layer, settings.crs, _KEY)
    table = from_frame(pd.DataFrame(layer.drop(columns="geometry")), {}, str(settings.file), "feature")
    table.refuse(
        ~layer.geom_type.isin(["Polygon", "MultiPolygon"]).to_numpy(), None, "not a polygon", "Give zones."
    )
    columns = [settings.column] if settings.column else list(table.frame.columns)
    fitting = [
        name for name in columns if len(columns) == 1 or (_levels(table.raw(name), settings) >= 0).all()
    ]
    if len(fitting) != 1:
        raise InputError(
            f"{settings.file}: name the susceptibility field with `column`. It has {listing(columns, 20)}."
        )
    names = table.raw(fitting[0])
    if ((zone_level := _levels(names, settings)) < 0).any():
        raise _unknown(names[zone_level < 0], settings)
    written = set(map(column_key, names))
    unmatched = [f"classes.{name}" for name in settings.classes if column_key(name) not in written]
    settings.warn_idle("no zone has that class", *unmatched)
    points = shapely.points(*geodata.transform(segments.lon, segments.lat, geodata.WGS84, layer.crs))
    zone, inside = shapely.STRtree(points).query(layer.geometry.to_numpy(), "intersects")
    if not len(inside):
        raise InputError(
            f"{settings.file}: all {geodata.places(segments.lon, segments.lat, segments.length_km > 0)} "
            "lie outside its zones. Check both CRSs, or remove [hazard.liquefaction]."
        )
    level = np.full(len(points), -1)
    np.maximum.at(level, inside, zone_level[zone])
    if (level < 0).any():
        notes.assume(
            f"{segments.length_km[level < 0].sum():,.1f} km of pipe outside the zones cannot liquefy."
        )
    return np.maximum(level, 0)
