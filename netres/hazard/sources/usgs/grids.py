"""Gridded and area sources: earthquakes that are on no mapped fault."""

import io
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from netres.core import limits
from netres.core.arrays import Matrix, Vector
from netres.hazard.sources.checks import MAGNITUDE_RANGE, check_lon_lat, check_range
from netres.hazard.sources.floating import Step
from netres.hazard.sources.frames import Frame, Reach
from netres.hazard.sources.geometry import cells_by_distance, centroids, gathered, grid_inside
from netres.hazard.sources.ruptures import FOOT_WALL, HANGING_WALL, Ruptures
from netres.hazard.sources.surfaces import Surfaces, down_dip, heading_of, rectangles
from netres.hazard.sources.usgs.files import ModelFiles, beside, numbers, points
from netres.hazard.sources.usgs.recurrence import Defaults, of_nodes, size_km
from netres.io.text import child

_MECHANISMS = {"STRIKE_SLIP": (90.0, 0.0), "REVERSE": (50.0, 90.0), "NORMAL": (50.0, -90.0)}  # dip, rake
_PER_NODE = ("lon", "lat", "a", "rate", "rates", "focalMechMap")
_LEAST_FINITE_MAGNITUDE = 6.0  # a smaller earthquake is as near as its epicentre
# Within this distance, even quiet western towns have 10⁻⁴ gridded earthquakes a year or more, while Denver,
# Billings and Calgary have 3·10⁻⁵ or less.
_AROUND_KM, _LEAST_RATE_AROUND = 30.0, 5e-5
_SITES_TESTED = 200
_FINER = 0.5  # cells of nodes are this share of those of a hand-written area


class Form(NamedTuple):
    """All that describes a rupture but its place."""

    name: str
    magnitude: float
    mechanism: str
    top_km: float
    length_km: float
    width_km: float
    strike: float | None  # None if it is not known


class Background:
    """Gathers a region's nodes from all its files, which give the same ruptures other rates."""

    def __init__(self, reach: Reach, limit_km: float, step: Step, name: str) -> None:
        self._reach, self._limit_km, self._step_km, self._name = reach, limit_km, _FINER * step.km, name
        self._places: list[Matrix] = []
        self._totals: list[Vector] = []  # the rate of all magnitudes at each of those
        # For each form: its rates at the places of each number.
        self._rates: dict[Form, list[tuple[int, Vector]]] = defaultdict(list)

    def add_grid(self, root: Element, config: dict[str, Any], files: ModelFiles, name: str) -> None:
        nodes = _read_nodes(child(root, "Nodes"), files, name)
        places = self._reach.frame.placed(
            check_lon_lat(nodes[["lon", "lat"]].to_numpy(float), files.where(name))
        )
        near = self._reach.distance_km(places) <= self._limit_km
        nodes, places = nodes[near].reset_index(drop=True), places[near]
        properties = child(root, "SourceProperties").attrib
        shared = [key for key in nodes if key not in _PER_NODE]
        for values, own in nodes.groupby(shared, dropna=False):
            given = {key: value for key, value in zip(shared, values, strict=True) if not pd.isna(value)}
            for mfd in Defaults(root).completed(given):
                each = {
                    key: own[key].fillna(mfd.get(key, "")) for key in ("a", "rate", "rates") if key in own
                }
                magnitudes, rates = of_nodes(mfd | each)
                mechanisms = own.get("focalMechMap", pd.Series(np.nan, own.index, dtype=object))
                weight = float(root.attrib["weight"]) * float(mfd["weight"])
                shares = _shares(mechanisms.fillna(properties["focalMechMap"]))
                self._add(
                    places[own.index],
                    magnitudes,
                    weight * rates,
                    shares,
                    properties,
                    config,
                    files.where(name),
                )

    def add_area(self, root: Element, source: Element, config: dict[str, Any], where: str) -> None:
        places = _area_nodes(
            points(source, "Border", where)[:, :2], config, self._reach.frame, source.attrib["name"]
        )
        places, share = gathered(places, np.full(len(places), 1 / len(places)), self._reach, self._step_km)
        properties = (child(source, "SourceProperties")).attrib
        shares = _shares(pd.Series([properties["focalMechMap"]]))
        for magnitudes, rates, _ in Defaults(root).of_fault(source):
            weighted = float(root.attrib["weight"]) * np.outer(share, rates)
            self._add(places, magnitudes, weighted, shares, properties, config, where)

    def _add(
        self,
        places: Matrix,
        magnitudes: Vector,
        rates: Matrix,
        shares: dict[str, Vector],
        properties: dict[str, str],
        config: dict[str, Any],
        where: str,
    ) -> None:
        check_range(magnitudes, *MAGNITUDE_RANGE, "a magnitude", where)
        check_range(np.array([rates.min(), rates.max()]), 0, 1000, "an annual rate", where)
        self._places.append(places)
        self._totals.append(rates.sum(axis=1))
        strike = float(properties.get("strike", "NaN"))
        for magnitude, rate in zip(magnitudes.round(6), rates.T, strict=True):
            for top_km, weight in _depths(properties["magDepthMap"], magnitude):
                for mechanism, share in shares.items():
                    room_km = (float(properties["maxDepth"]) - top_km) / np.sin(
                        np.radians(_MECHANISMS[mechanism][0])
                    )
                    is_point = config["pointSourceType"] == "POINT"
                    size = (
                        (0.0, 0.0) if is_point else size_km(properties["ruptureScaling"], magnitude, room_km)
                    )
                    form = Form(
                        self._name, magnitude, mechanism, top_km, *size, None if np.isnan(strike) else strike
                    )
                    self._rates[form].append((len(self._places) - 1, weight * share * rate))

    def sites_beyond_its_edge(self) -> Matrix:
        """Grids run on past the region that they are for, with rates of next to nothing."""
        some = self._reach.sites[:: len(self._reach.sites) // _SITES_TESTED + 1]
        if not self._places:
            return some[:0]
        rate, near = (
            np.concatenate(self._totals),
            KDTree(np.vstack(self._places)).query_ball_point(some, _AROUND_KM),
        )
        return some[[rate[own].sum() < _LEAST_RATE_AROUND for own in near]]

    def ruptures(self) -> Iterator[Ruptures]:
        if not self._places:
            return
        everywhere = np.vstack(self._places)
        cell = cells_by_distance(everywhere, self._reach.distance_km(everywhere), self._step_km)
        cells = np.split(cell, np.cumsum([len(places) for places in self._places]))
        for form, parts in self._rates.items():
            own = [np.concatenate([of[number] for number, _ in parts]) for of in (self._places, cells)]
            yield from self._of_form(
                form, *centroids(own[0], np.concatenate([rate for _, rate in parts]), own[1])
            )

    def _of_form(self, form: Form, places: Matrix, rate: Vector) -> Iterator[Ruptures]:
        """With no strike, half of a dipping rupture's rate is for each wall.

        With one, for each way of dipping.
        """
        dip, rake = _MECHANISMS[form.mechanism]
        height_km, sides = (
            form.width_km * np.sin(np.radians(dip)),
            (FOOT_WALL, HANGING_WALL)[: 1 + (dip < 90)],
        )
        top = np.column_stack([places, np.full(len(rate), form.top_km)])
        for side in sides if len(rate) else ():
            shared = {"magnitude": form.magnitude, "rate": rate / len(sides), "rake": rake}
            if form.strike is not None:
                heading = side * heading_of(form.strike)
                quads = rectangles(top, form.length_km * heading, height_km * down_dip(heading, dip))
                yield Ruptures.of(
                    self._reach.frame,
                    Surfaces.in_turn(quads, np.ones(len(rate), dtype=int)),
                    form.name,
                    **shared,
                )
                continue
            yield Ruptures.of(
                self._reach.frame,
                Surfaces.in_turn(np.empty((0, 4, 3)), np.zeros(len(rate), dtype=int)),
                form.name,
                **shared,
                dip=dip,
                ztor_km=form.top_km,
                width_km=form.width_km,
                hypocentre=top + np.array([0, 0, height_km / 2]),
                side=np.int8(side if form.width_km else FOOT_WALL),
                length_km=form.length_km * (form.magnitude >= _LEAST_FINITE_MAGNITUDE),
            )


def _area_nodes(border: Matrix, config: dict[str, Any], frame: Frame, name: str) -> Matrix:
    """On the model's own lattice of degrees, if it names one, such as UNIFORM_0P02."""
    if named := re.fullmatch(r"UNIFORM_(\d)P(\d+)", config.get("areaGridScaling", "")):
        step = float(".".join(named.groups()))
        axes = [np.arange(np.floor(axis.min() / step), axis.max() / step + 1) * step for axis in border.T]
        limits.enforce(
            len(axes[0]) * len(axes[1]), limits.RUPTURES, f"nodes of '{name}'", "Use a coarser lattice."
        )
        lattice = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
        if (inside := shapely.intersects_xy(shapely.Polygon(border), lattice)).any():
            return frame.placed(lattice[inside])
    return grid_inside(frame, border, (), name)


def _read_nodes(nodes: Element, files: ModelFiles, name: str) -> pd.DataFrame:
    if "path" in nodes.attrib:
        text = files.text(beside(name, "sources", nodes.attrib["path"]))
        return pd.read_csv(io.StringIO(text), skipinitialspace=True)
    return pd.DataFrame(
        [node.attrib | dict(zip(("lon", "lat"), numbers(node.text or ""), strict=False)) for node in nodes]
    )


def _shares(written: pd.Series) -> dict[str, Vector]:
    """Each mechanism's share at each node, from such as "[REVERSE:0.5,NORMAL:0.5]"."""
    number, distinct = pd.factorize(written)
    parsed = [dict(pair.strip().split(":") for pair in text.strip("[] ").split(",")) for text in distinct]
    shares = {name: np.array([float(each.get(name, 0)) for each in parsed])[number] for name in _MECHANISMS}
    return {name: share for name, share in shares.items() if share.any()}


def _depths(written: str, magnitude: float) -> list[tuple[float, float]]:
    """Depths of the top and their weights. "[6.5::[5.0:1.0]; 10.0::[1.0:1.0]]" has 5 km below M 6.5."""
    for below, pairs in re.findall(r"([\d.]+)\s*::\s*\[(.*?)\]", written):
        if magnitude < float(below):
            return [(depth, weight) for depth, weight in numbers(pairs.replace(":", " ")).reshape(-1, 2)]
    raise ValueError(f"magDepthMap has no depth for M {magnitude:g}")
