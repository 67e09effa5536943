"""The keys of [retrofit] that have no effect, and when."""

from netres.core import notes
from netres.retrofit.inputs import RetrofitInputs
from netres.retrofit.rankings import RANKINGS


def warn_for_retrofit(inputs: RetrofitInputs, design_maps: int) -> None:
    settings, candidates = inputs.settings, inputs.candidates
    read = {key for ranking in inputs.needed for key in ranking.keys}
    for ranking in RANKINGS.values():
        unread = [key for key in ranking.keys if key not in read]
        settings.warn_idle(f"the scheme '{ranking.name}' is not used", *unread)
    if not settings.by_worth:
        settings.warn_idle(
            "only the objectives 'outage_days' and 'net_benefit' choose among measures", "facilities"
        )
        if len(settings.options) > 1:
            notes.warn(
                "Only the first of `retrofit.options` is used, unless the objective is 'outage_days' or "
                "'net_benefit'."
            )
    elif not settings.facilities.pump_strengthening_cost:
        settings.warn_idle("there is no `pump_strengthening_cost`", "facilities.pump_strength_factor")
    if not settings.renewal_plan:
        settings.warn_idle("there is no `renewal_plan`", "renewal_material")
    if inputs.objective.metric.of_damage:
        settings.warn_idle(f"{inputs.objective.metric.name} needs no trial solves", "effort")
    if design_maps == 1:
        settings.warn_idle("all the design states are on one map", "tppf_threshold")
    if not inputs.rankings:
        settings.warn_idle(
            "your own schemes are compared as they stand", "include", "exclude", "groups", "frontier"
        )
    elif len(candidates.price) == len(candidates.measures):
        settings.warn_idle("no two pipes are in one group", "groups")
