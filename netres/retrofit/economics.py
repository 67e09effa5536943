"""The [economics] table, and money over time."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field, field_validator

from netres.core import notes
from netres.core.arrays import Vector
from netres.core.errors import InputError, suggest
from netres.core.settings import NonNegative, Positive, Settings
from netres.damage.published import PUBLISHED
from netres.network.materials import material_named
from netres.network.model import Network
from netres.retrofit.measures import AssetKind, Measure, Replacement

_FEMA_WATER, _FEMA_WASTEWATER = 150.0, 71.0  # US dollars of 2023, for a person-day without service
USUAL_RATE, USUAL_YEARS = 0.07, 50.0


class EconomicsSettings(Settings):
    value_per_person_day: NonNegative | None = None
    discount_rate: Annotated[float, Field(ge=0, lt=0.5)] = USUAL_RATE
    years: Annotated[float, Field(ge=1, le=500)] = USUAL_YEARS
    routine_breaks: dict[str, NonNegative] = {}
    routine_break_cost: NonNegative | None = None
    crew_cost_per_year: Positive | None = None
    other_repair_rates: list[str] | None = None

    @field_validator("other_repair_rates")
    @classmethod
    def _published(cls, names: list[str] | None) -> list[str] | None:
        if unknown := [name for name in names or () if name not in PUBLISHED]:
            raise ValueError(
                f"'{unknown[0]}' is not a repair-rate function. {suggest(unknown[0], PUBLISHED)}"
            )
        return names


def annuity(rate: float, years: float) -> float:
    """The present value of 1 a year."""
    return float(-np.expm1(-years * np.log1p(rate)) / rate) if rate else years


@dataclass(frozen=True)
class Economics:
    settings: EconomicsSettings
    value_per_person_day: float
    population: float
    annual: bool
    routine_saving: list[
        Vector
    ]  # for each new material, per pipe: the yearly cost of the routine breaks avoided

    @property
    def per_outage_day(self) -> float:
        return self.value_per_person_day * self.population

    @property
    def annuity(self) -> float:
        return annuity(self.settings.discount_rate, self.settings.years)

    @property
    def present(self) -> float:
        """From a yearly benefit to its present value.

        For a single event, a benefit is the loss avoided in it.
        """
        return self.annuity if self.annual else 1.0

    def routine(self, measures: tuple[Measure, ...]) -> float:
        return sum(
            float(self.routine_saving[m.option.material][m.asset.row])
            for m in measures
            if m.asset.kind == AssetKind.PIPE and isinstance(m.option, Replacement)
        )


def load_economics(
    settings: EconomicsSettings,
    network: Network,
    population: float | None,
    annual: bool,
    repair_cost: Vector,
    materials: list[str | None],
) -> Economics:
    if population is None:
        raise InputError(
            "economics: outages are valued by the person-day, so it needs [recovery] with a `population`. "
            "Add that."
        )
    if defaults := [
        f"{key} = {getattr(settings, key):g}" for key in ("discount_rate", "years") if not settings.given(key)
    ]:
        notes.assume(f"Benefits are discounted with {' and '.join(defaults)}.")
    if not annual:
        settings.warn_idle(
            "a single event has no yearly benefit",
            "routine_breaks",
            "routine_break_cost",
            "crew_cost_per_year",
        )
    if not settings.routine_breaks:
        settings.warn_idle("there are no `routine_breaks`", "routine_break_cost")
    saving = _routine_saving(settings, network, repair_cost, materials)
    return Economics(
        settings, _value(settings, network), population, annual, [annual * each for each in saving]
    )


def _value(settings: EconomicsSettings, network: Network) -> float:
    if settings.value_per_person_day is not None:
        return settings.value_per_person_day
    is_sewer = network.graph is not None and network.graph.drains
    if not is_sewer and network.hydraulics is None:
        raise InputError(
            f"economics.value_per_person_day: {network.name} could carry water or gas, and gas has no "
            f"standard value. Give one. FEMA's for water is {_FEMA_WATER:g} US dollars."
        )
    value, what = (_FEMA_WASTEWATER, "sewers") if is_sewer else (_FEMA_WATER, "water")
    notes.assume(
        f"A person-day without {what} is worth {value:g} US dollars of 2023, which is FEMA's standard value."
    )
    return value


def _routine_saving(
    settings: EconomicsSettings, network: Network, repair_cost: Vector, materials: list[str | None]
) -> list[Vector]:
    rates = {
        material_named(name, "economics.routine_breaks"): rate
        for name, rate in settings.routine_breaks.items()
    }
    old = network.pipes["material"].map(rates).to_numpy(dtype=float)
    if rates and (
        lacking := sorted((set(network.pipes["material"]) | set(filter(None, materials))) - set(rates))
    ):
        notes.assume(f"{', '.join(lacking)} has no rate under `routine_breaks`, and is taken to have none.")
    each = repair_cost if settings.routine_break_cost is None else settings.routine_break_cost
    km = network.column("length_m") / 1000
    return [(np.nan_to_num(old) - rates.get(material or "", 0.0)) * km * each for material in materials]
