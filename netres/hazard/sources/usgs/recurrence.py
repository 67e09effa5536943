"""How often each magnitude occurs, and how large its rupture is, by the rules of nshmp-haz."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from netres.core.arrays import Matrix, Vector
from netres.hazard.sources.scaling import rupture_length_km
from netres.hazard.sources.usgs.files import numbers

_TAPER_FROM, _UNTAPERED_CORNER = 4.0, 9.05  # magnitudes


class Recurrence(NamedTuple):
    magnitudes: Vector
    rates: Vector
    floats: bool


def _moment(magnitude: Any) -> Any:
    return 10 ** (1.5 * magnitude + 9.05)


def _with_moment(magnitudes: Vector, shape: Vector, moment_rate: float) -> Vector:
    return shape * moment_rate / (shape @ _moment(magnitudes))


def _bins(least: float, greatest: float, step: float) -> Vector:
    return least + step * np.arange(max(int((greatest - least) / step + 1.4), 0))


@dataclass(frozen=True)
class Defaults:
    """The <Settings> of a set of sources."""

    root: Element

    def completed(self, given: dict[str, str]) -> list[dict[str, str]]:
        """A distribution with what it leaves out, once for each default of its type."""
        defaults = self.root.iterfind("Settings/DefaultMfds/IncrementalMfd")
        return [each.attrib | given for each in defaults if each.get("type") == given["type"]] or [given]

    def _branches(self, reference: float) -> list[tuple[float, float]]:
        """The changes to a magnitude, and their weights. One below the cut-off has none."""
        given = self.root.find("Settings/MagUncertainty/Epistemic")
        if given is None or reference + numbers(given.attrib["deltas"])[0] < float(given.attrib["cutoff"]):
            return [(0.0, 1.0)]
        return list(zip(numbers(given.attrib["deltas"]), numbers(given.attrib["weights"]), strict=True))

    def of_fault(self, source: Element) -> Iterator[Recurrence]:
        for element in source.iterfind("IncrementalMfd"):
            for mfd in self.completed(element.attrib):
                branches = {"GR": self._gutenberg_richter, "SINGLE": self._single, "INCR": _listed}[
                    mfd["type"]
                ]
                for each in branches(mfd):
                    yield each._replace(rates=each.rates * float(mfd["weight"]))

    def _gutenberg_richter(self, mfd: dict[str, str]) -> Iterator[Recurrence]:
        """Each branch of the greatest magnitude keeps the rate of moment."""
        a, b, least, greatest, step = (float(mfd[key]) for key in ("a", "b", "mMin", "mMax", "dMag"))
        magnitudes = _bins(least, greatest, step)
        moment_rate = 10 ** (a - b * magnitudes) @ _moment(magnitudes)
        for change, weight in self._branches(greatest):
            if len(own := _bins(least, greatest + change, step)):
                yield Recurrence(own, weight * _with_moment(own, 10 ** (-b * own), moment_rate), True)

    def _single(self, mfd: dict[str, str]) -> Iterator[Recurrence]:
        magnitude, rate, floats = float(mfd["m"]), float(mfd["rate"]), mfd["floats"] == "true"
        branches = self._branches(magnitude if floats else np.inf)
        scatter = self.root.find("Settings/MagUncertainty/Aleatory")
        is_small = floats and len(branches) < len(self._branches(np.inf))
        z, sigma, balanced = np.zeros(1), 0.0, True
        if scatter is not None and not is_small and int(scatter.attrib["count"]) > 1:
            z, sigma = np.linspace(-2, 2, int(scatter.attrib["count"])), float(scatter.attrib["sigma"])
            balanced = scatter.attrib["moBalance"] == "true"
        shape = np.exp(-(z**2) / 2)
        for change, weight in branches:
            own = magnitude + change + sigma * z
            rates = (
                _with_moment(own, shape, rate * _moment(magnitude))
                if balanced
                else rate * shape / shape.sum()
            )
            yield Recurrence(own, weight * rates, floats)


def _listed(mfd: dict[str, str]) -> Iterator[Recurrence]:
    yield Recurrence(numbers(mfd["mags"]), numbers(mfd["rates"]), mfd.get("floats") == "true")


def of_nodes(mfd: dict[str, Any]) -> tuple[Vector, Matrix]:
    """Magnitudes, and rates as nodes × magnitudes. `a`, `rate` and `rates` have a value for each node."""
    if mfd["type"] == "INCR":
        return numbers(mfd["mags"]), np.array([numbers(rates) for rates in mfd["rates"]])
    if mfd["type"] == "SINGLE":
        return np.array([float(mfd["m"])]), np.array(mfd["rate"], dtype=float)[:, None]
    b, step = float(mfd["b"]), float(mfd["dMag"])
    magnitudes = _bins(float(mfd["mMin"]), float(mfd["mMax"]), step)
    shape = 10 ** (-b * magnitudes)
    if {"GR": False, "GR_TAPER": True}[mfd["type"]]:
        edges = _moment(np.append(magnitudes, magnitudes[-1] + step) - step / 2)
        tapered, plain = (
            -np.diff(
                (_moment(_TAPER_FROM) / edges) ** (b / 1.5)
                * np.exp((_moment(_TAPER_FROM) - edges) / _moment(corner))
            )
            for corner in (float(mfd["cMag"]), _UNTAPERED_CORNER)
        )
        shape = shape * tapered / plain
    return magnitudes, np.outer(np.array(mfd["a"], dtype=float), shape)


def size_km(scaling: str, magnitude: float, full_width_km: float) -> tuple[float, float]:
    """A rupture's length and width."""
    if scaling == "PEER":
        area = 10 ** (magnitude - 4)
        width = min(np.sqrt(area / 2), full_width_km)
        return area / width, width
    if scaling == "NSHM_SUB_GEOMAT_LENGTH":  # Geomatrix (1995)
        return 10 ** ((magnitude - 4.94) / 1.39), full_width_km
    length = rupture_length_km(magnitude)
    aspect = {"NSHM_FAULT_WC94_LENGTH": 1.0, "NSHM_POINT_WC94_LENGTH": 1.5}[scaling]
    return length, min(length / aspect, full_width_km)
