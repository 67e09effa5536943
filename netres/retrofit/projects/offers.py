"""The options for each pipe, tank and pump, and what they cost."""

from dataclasses import dataclass

import numpy as np

from netres.core import notes
from netres.core.arrays import Mask, Matrix, Vector
from netres.core.errors import InputError
from netres.damage.sampling import DamageModel
from netres.network.facilities import list_facilities
from netres.network.materials import material_named
from netres.network.model import Network
from netres.retrofit.measures import (
    Asset,
    AssetKind,
    Measure,
    Option,
    Project,
    Replacement,
    StandbyPower,
    Strengthening,
)
from netres.retrofit.settings import FacilityOptions, RetrofitSettings


@dataclass(frozen=True)
class Offers:
    options: list[Replacement]
    materials: list[str | None]  # None for a pipe that cannot be damaged
    replacement: Vector  # per pipe, at the ordinary price
    cost: Matrix  # options × pipes; inf where an option is not offered
    in_plan: Mask  # the pipes that are being renewed anyway, whose cost is only a premium
    facilities: list[Project]

    @property
    def first_cost(self) -> Vector:
        """Of the first option, which the rankings use and which is offered everywhere."""
        return self.cost[0]


def new_materials(settings: RetrofitSettings) -> list[str]:
    if settings.new_material:
        return [material_named(settings.new_material, "retrofit.new_material")]
    return [material_named(option.material, "retrofit.options") for option in settings.options]


def pump_factor(settings: RetrofitSettings) -> float | None:
    """None unless facilities can be strengthened."""
    costs = settings.facilities
    offered = settings.by_worth and (costs.tank_anchoring_cost or costs.pump_strengthening_cost)
    return costs.pump_strength_factor if offered else None


def list_offers(
    settings: RetrofitSettings,
    network: Network,
    replacement: Vector,
    in_plan: Mask,
    model: DamageModel,
    unpowered: Mask,
) -> Offers:
    """`unpowered` marks the facilities that can lose power."""
    options = [Replacement(k, option.name) for k, option in enumerate(settings.options)] or [Replacement()]
    factor = np.array([option.cost_factor for option in settings.options] or [1.0])[:, None] - in_plan
    return Offers(
        options=options,
        materials=[*new_materials(settings)] or [None],
        replacement=replacement,
        cost=np.where(factor > 0, factor * replacement, np.inf),
        in_plan=in_plan,
        facilities=_facility_projects(settings.facilities, network, model, unpowered)
        if settings.by_worth
        else [],
    )


def _facility_projects(
    costs: FacilityOptions, network: Network, model: DamageModel, unpowered: Mask
) -> list[Project]:
    """Pumps that draw from one node are one station. Each cost is for a whole tank or station."""
    table = list_facilities(network).reset_index()
    is_tank, gains = (table["kind"] == "tank").to_numpy(), np.zeros(len(table), dtype=bool)
    if model.fragility and model.strengthened:
        gains = model.strengthened.median_g > model.fragility.median_g
    if costs.pump_strengthening_cost and not costs.given("pump_strength_factor"):
        notes.assume(
            f"A strengthened pump station takes {costs.pump_strength_factor:g} times the PGA to fail, which "
            "is a placeholder. Set `retrofit.facilities.pump_strength_factor`."
        )
    kinds: list[tuple[str, Option, Mask, str]] = [
        (
            "tank_anchoring_cost",
            Strengthening("anchor"),
            gains & is_tank,
            "an unanchored tank and `damage.facilities`",
        ),
        (
            "pump_strengthening_cost",
            Strengthening("strengthen"),
            gains & ~is_tank,
            "a pump and `damage.facilities`",
        ),
        (
            "standby_power_cost",
            StandbyPower(),
            unpowered,
            "a pump that loses power for `recovery.power_outage_hours`",
        ),
    ]
    projects = []
    for key, option, offered, needs in kinds:
        if (cost := getattr(costs, key)) is None:
            continue
        if not offered.any():
            raise InputError(
                f"retrofit.facilities.{key}: this measure needs {needs}. Add that, or remove the key."
            )
        for _, station in table[offered].sort_values("facility").groupby("at", sort=False):
            assets = [Asset(AssetKind.FACILITY, row) for row in station.index]
            projects.append(Project(tuple(Measure(asset, option, cost / len(assets)) for asset in assets)))
    return projects
