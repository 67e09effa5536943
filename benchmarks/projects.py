"""What gathering pipes into projects gives up on the example, against a free choice of pipes.

No pipe pays there, so each choice spends the example's budget against outage days. Facilities cannot fail.
"""

from dataclasses import replace

from benchmarks.common import show
from netres.core.runner import Runner
from netres.performance.metrics import OUTAGE_DAYS
from netres.retrofit.measures import NO_RETROFIT, scheme_of
from netres.retrofit.settings import FacilityOptions, ProjectSettings
from netres.study.choosing import prepare
from netres.study.inputs import load_inputs
from netres.study.pipeline import retrofit_problem, simulate
from netres.study.recovery import Following
from netres.study.settings import Study, read_study
from tests.builders import ROOT

CHOICES = {
    "free": None,
    "projects, no fixed cost": ProjectSettings(fixed_cost=0),
    "projects": ProjectSettings(),
}


def pipes_only(study: Study) -> Study:
    changes = {
        "damage": {"facilities": None},
        "recovery": {"power_outage_hours": 0.0},
        "retrofit": {"objective": "outage_days", "facilities": FacilityOptions()},
    }
    return study.model_copy(
        update={name: getattr(study, name).model_copy(update=new) for name, new in changes.items()}
    )


if __name__ == "__main__":
    inputs, runner = load_inputs(pipes_only(read_study(ROOT / "studies" / "bay-area"))), Runner()
    simulation = simulate(inputs, runner)
    following = Following(inputs, simulation.survey, simulation.check, runner)
    problem = retrofit_problem(simulation, following)
    today, rows = following.of(NO_RETROFIT), {}
    for name, projects in CHOICES.items():
        settings = inputs.retrofit.settings.model_copy(update={"projects": projects})
        own = replace(inputs, retrofit=replace(inputs.retrofit, settings=settings))
        portfolio = prepare(own, replace(problem, settings=settings)).problem.portfolio
        scheme = scheme_of(name, portfolio.bought(portfolio.budget))
        after = following.follow(scheme, following.thinned, name, today=today)
        days = (found.assessment.metrics[OUTAGE_DAYS] for found in (today, after))
        rows[name] = {"projects": portfolio.chosen, "km": scheme.length_m / 1000}
        rows[name] |= following.thinned.sampling.reduction(*days).columns("removed")
        rows[name]["of the free choice"] = rows[name]["removed"] / rows["free"]["removed"]
    show("The share of outage days removed", rows)
