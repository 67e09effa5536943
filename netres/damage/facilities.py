"""The failure of tanks and pumps, lognormal in PGA."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from netres.core import notes, streams
from netres.core.arrays import Index, Mask, Matrix, Vector
from netres.core.errors import InputError, listing, suggest
from netres.damage.arrivals import Arrivals
from netres.damage.settings import FacilitySettings
from netres.hazard.maps import Hazard, MapSet
from netres.io.geodata import space_km
from netres.network.facilities import list_facilities
from netres.network.model import Network

# Hazus's median in g and beta for extensive damage, from which a facility is out of service.
# The tanks' figures match an independent copy, except the beta of elevated steel: that copy has 0.1 for
# every state of damage, which it also uses as a placeholder. So this 0.60 is unconfirmed.
_EXTENSIVE = {
    "steel-anchored": (1.25, 0.65),
    "steel-unanchored": (0.68, 0.75),
    "concrete-anchored": (0.95, 0.60),
    "concrete-unanchored": (0.70, 0.55),
    "elevated-steel": (1.15, 0.60),
    "pumping-plant": (0.77, 0.65),
    "none": (np.inf, 1.0),
}
_ANCHORED = {"steel-unanchored": "steel-anchored", "concrete-unanchored": "concrete-anchored"}
_LEAST_PGA_G, _NEARLY_CERTAIN = 1e-9, 1 - 1e-12  # these keep logarithms finite


@dataclass(frozen=True)
class Fragility:
    """One entry for each of the network's facilities."""

    classes: Vector
    median_g: Vector
    beta: Vector
    site: Index
    plant: Index  # pumps that draw from one node are one plant, and fail together
    plant_keys: Index  # per plant

    def chance(self, maps: MapSet) -> Matrix:
        assert maps.pga_g is not None
        return ndtr(
            (np.log(np.maximum(maps.pga_g[:, self.site], _LEAST_PGA_G)) - np.log(self.median_g)) / self.beta
        )

    def _means(self, maps: MapSet) -> Matrix:
        """A facility fails at the first event of a Poisson process. This mean gives that its chance."""
        return -np.log1p(-np.minimum(self.chance(maps), _NEARLY_CERTAIN))

    def plant_means(self, maps: MapSet) -> Matrix:
        """Maps × plants: the mean of each plant's weakest member."""
        means = np.zeros((len(self.plant_keys), len(maps.ids)))
        np.maximum.at(means, self.plant, self._means(maps).T)
        return means.T

    def strengthened(self, pump_factor: float) -> "Fragility":
        """With each unanchored tank anchored, and each pumping plant's median raised by this factor."""
        classes = np.array([_ANCHORED.get(name, name) for name in self.classes])
        median_g, beta = np.array([_EXTENSIVE[name] for name in classes]).T
        median_g *= np.where(classes == "pumping-plant", pump_factor, 1.0)
        return replace(self, classes=classes, median_g=median_g, beta=beta)

    def failed(self, maps: MapSet, on_plants: Arrivals, built_as: "Fragility | None" = None) -> Mask:
        """Maps × facilities. A stronger member of a plant fails at only its share of the plant's events.

        So does a facility that is `built_as` something stronger.
        """
        worst = np.ones((len(maps.ids), len(self.plant_keys)))
        np.minimum.at(worst, (on_plants.state, on_plants.unit), on_plants.uniform("member"))
        return (worst * self.plant_means(maps))[:, self.plant] < np.minimum(
            self._means(maps), (built_as or self)._means(maps)
        )


def fragility(settings: FacilitySettings, network: Network, hazard: Hazard) -> Fragility:
    from scipy.spatial import KDTree

    table, where = list_facilities(network), "damage.facilities"
    if table.empty:
        raise InputError(
            f"{where}: {network.name} has no tanks or pumps. Mark their nodes' `kind`, or remove this table."
        )
    if not hazard.catalogue.has_pga:
        raise InputError(
            f"{where}: fragility needs PGA, and the hazard has none. Add it, or remove this table."
        )
    if unknown := [name for name in settings.classes if name not in table.index]:
        raise InputError(
            f"{where}.classes: {listing(unknown)} is no tank or pump. {suggest(unknown[0], table.index)}"
        )
    in_table = network.nodes["fragility"].dropna().to_dict() if "fragility" in network.nodes else {}
    classes = []
    for name, kind, node in zip(table.index, table["kind"], table["node"], strict=True):
        own = settings.classes.get(name) or (in_table.get(name, "").lower() if node >= 0 else "")
        if own and own not in _EXTENSIVE:
            raise InputError(
                f"network.nodes: the fragility '{own}' of node {name} is unknown. {suggest(own, _EXTENSIVE)}"
            )
        classes.append(own or getattr(settings, f"{kind}s"))
        if not own and not settings.given(f"{kind}s"):
            notes.assume(f"A {kind} with no class of its own is taken as {classes[-1]}.")
    site = np.zeros(len(table), dtype=int)
    if len(hazard.sites) > 1:
        at = network.nodes.iloc[table["at"]]
        site = KDTree(space_km(hazard.sites.lon, hazard.sites.lat)).query(
            space_km(*network.lon_lat(at["x"], at["y"]))
        )[1]
    median_g, beta = np.array([_EXTENSIVE[name] for name in classes]).T
    keys = streams.text_keys(
        f"{kind} {network.nodes.index[at]}" for kind, at in zip(table["kind"], table["at"], strict=True)
    )
    plant_keys, plant = np.unique(keys, return_inverse=True)
    return Fragility(np.array(classes), median_g, beta, site, plant, plant_keys)
