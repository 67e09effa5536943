"""The [retrofit] table."""

from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from netres.core.errors import suggest
from netres.core.settings import WEIGHT_TOLERANCE, File, Id, NonNegative, Positive, Settings, Share
from netres.performance.metrics import METRICS, OUTAGE_DAYS
from netres.retrofit.measures import NO_RETROFIT

NET_BENEFIT = "net_benefit"
Pipes = list[Id] | File


class RenewalSettings(Settings):
    condition: Share = 0.7
    impact: Share = 0.0
    betweenness: Share = 0.3
    threshold: Share = 0.5
    year: Annotated[int, Field(ge=1900, le=2200)] | None = None

    @model_validator(mode="after")
    def _weights_add_up(self) -> Self:
        if abs(self.condition + self.impact + self.betweenness - 1) > WEIGHT_TOLERANCE:
            raise ValueError("the weights `condition`, `impact` and `betweenness` must add up to 1")
        return self


class PipeOption(Settings):
    name: Annotated[str, Field(min_length=1)]
    material: str
    cost_factor: Positive = 1.0


class FacilityOptions(Settings):
    tank_anchoring_cost: Positive | None = None
    pump_strengthening_cost: Positive | None = None
    pump_strength_factor: Annotated[float, Field(gt=1, le=10)] = 1.5
    standby_power_cost: Positive | None = None


class ProjectSettings(Settings):
    least_m: NonNegative = 200.0
    most_m: Positive = 3000.0
    fixed_cost: NonNegative = 50_000.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.least_m > self.most_m:
            raise ValueError(f"`least_m` ({self.least_m:g}) is above `most_m` ({self.most_m:g}). Correct one")
        return self


class RetrofitSettings(Settings):
    budget_fraction: Annotated[float, Field(gt=0, le=1)] | None = None
    budget: Positive | None = None
    schemes: list[str] = ["optimised", "combined", "tppf", "raw", "betweenness", "random"]
    own: dict[str, Pipes] = {}
    objective: str | None = None
    return_period: Annotated[float, Field(gt=1)] | None = None
    node_weights: dict[Id, NonNegative] | File | None = None
    include: Pipes = []
    exclude: Pipes = []
    groups: str | None = None
    new_material: str | None = None
    frontier: list[Positive] = [0.2, 0.5, 2.0]
    tppf_threshold: Share | None = None
    effort: Annotated[float, Field(ge=0.01, le=1000)] = 1.0
    renewal: RenewalSettings = RenewalSettings()
    options: list[PipeOption] = []
    facilities: FacilityOptions = FacilityOptions()
    projects: ProjectSettings | None = None
    yearly_budget: Positive | None = None
    renewal_plan: Pipes = []
    renewal_material: str = "DI"

    @field_validator("projects", mode="before")
    @classmethod
    def _switch(cls, given: Any) -> Any:
        return {} if given is True else None if given is False else given

    @property
    def by_worth(self) -> bool:
        """Whether the objective needs service through time. The optimiser then chooses among all measures."""
        return self.objective in (OUTAGE_DAYS.name, NET_BENEFIT)

    @property
    def further_budgets(self) -> list[float]:
        """Each takes a whole set of histories, so with those there is none unless it is asked for."""
        return self.frontier if self.given("frontier") or not self.by_worth else []

    @field_validator("objective")
    @classmethod
    def _known_objective(cls, name: str | None) -> str | None:
        known = [metric.name for metric in METRICS.values() if metric.can_be_objective] + [
            OUTAGE_DAYS.name,
            NET_BENEFIT,
        ]
        if name is not None and name not in known:
            raise ValueError(f"'{name}' is not an objective. {suggest(name, known)}")
        return name

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.budget is not None and self.budget_fraction is not None:
            raise ValueError("give `budget` (money) or `budget_fraction` (of length), not both")
        if self.options and self.new_material:
            raise ValueError("give `new_material` or `options`, not both")
        if len({option.name for option in self.options}) < len(self.options):
            raise ValueError("two `options` have the same name. Rename one")
        if self.renewal_plan and not (self.options and self.options[0].cost_factor > 1):
            raise ValueError(
                "`renewal_plan` offers the premium for seismic pipe, so the first of `options` must have a "
                "`cost_factor` above 1"
            )
        from netres.retrofit.rankings import RANKINGS  # here, since the rankings import these settings

        if unknown := [name for name in self.schemes if name not in RANKINGS]:
            raise ValueError(
                f"'{unknown[0]}' under `schemes` is not a scheme. {suggest(unknown[0], RANKINGS)}"
            )
        if taken := [name for name in self.own if name.lower() in (*RANKINGS, NO_RETROFIT.name, "")]:
            raise ValueError(f"'{taken[0]}' is a name that netres uses. Give your own scheme another")
        if len({name.lower() for name in self.own}) < len(self.own):
            raise ValueError("two of your own schemes have names that differ only in case. Rename one")
        if not self.schemes and not self.own:
            raise ValueError("there is no scheme. List some under `schemes`, or remove [retrofit]")
        return self
