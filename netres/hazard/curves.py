"""Hazard curves by exact integration over ruptures."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.errors import InputError
from netres.hazard import idle
from netres.hazard.fields.logic_tree import logic_tree_for, site_vs30
from netres.hazard.fields.simulation import chance_of_exceeding, events_of, site_shaking_at
from netres.hazard.fields.vs30 import implausible
from netres.hazard.kinds.faults import KIND, FaultHazard, fault_ruptures
from netres.io.tables import LON_LAT, read_table


@notes.collect()  # so that no warning is shown twice
def hazard_curves(sites: Any, pgv_cm_s: Any, **hazard: Any) -> pd.DataFrame:
    """The annual rate at which each PGV is exceeded at each site.

    `sites` is a DataFrame or a table file with `site`, `lon`, `lat` and `vs30`. The other arguments are
    the keys of a [hazard] table of kind "faults". The answer has `site`, `pgv_cm_s` and `annual_rate`.
    Scatter is not truncated, and a rupture counts at the sites within `max_distance_km` of it.
    """
    settings = FaultHazard.parse({"kind": KIND.name} | hazard, "hazard_curves", table="hazard")
    if settings.kind != KIND.name:
        raise InputError(
            f"hazard_curves: kind is '{settings.kind}', and curves need '{KIND.name}'. Give that."
        )
    try:
        levels = np.array(pgv_cm_s, dtype=float).ravel()
    except (TypeError, ValueError):
        levels = np.array([np.nan])
    if not len(levels) or not (np.isfinite(levels) & (levels > 0)).all():
        raise InputError(f"hazard_curves: pgv_cm_s is {pgv_cm_s!r:.80}. Give levels above zero.")
    fields = {**LON_LAT, "site": ["site", "id", "name"], "vs30": ["vs30", "vs30_m_s"]}
    table = read_table(sites if isinstance(sites, pd.DataFrame) else Path(sites), fields, "sites")
    table.require_rows()
    lon, lat = table.lon_lat()
    names = (
        sites["site"].to_numpy() if isinstance(sites, pd.DataFrame) and "site" in sites else table.ids("site")
    )
    vs30 = (
        site_vs30(settings, lon, lat)
        if settings.given("vs30") and not table.has("vs30")
        else table.numbers("vs30")
    )
    table.refuse(implausible(vs30), "vs30", "not a Vs30 in m/s", "Correct it.")

    idle.warn_for_curves(settings, table.has("vs30"))
    tree = logic_tree_for(settings)
    ruptures = fault_ruptures(settings, tree, lon, lat)
    tree.check_ranges(ruptures, lon, lat, vs30)
    shaking = site_shaking_at(lon, lat, settings, pga=False, tree=tree, vs30=vs30)
    rate, reached = np.zeros((len(lon), len(levels))), np.zeros(len(lon), dtype=bool)
    for event in events_of(ruptures, tree):
        assert event.rupture
        moments = shaking.moments(event)
        near = event.rupture.distances_km(shaking.points_km)[0] <= settings.max_distance_km
        rate += (
            event.rate * near[:, None] * chance_of_exceeding(moments.ln_median[0], moments.sigma[0], levels)
        )
        reached |= near
    cause = f"no fault is within {settings.max_distance_km:g} km"
    table.refuse(~reached, "site", cause, "Check that lon and lat are not swapped.")
    return pd.DataFrame(
        {
            "site": np.repeat(names, len(levels)),
            "pgv_cm_s": np.tile(levels, len(lon)),
            "annual_rate": rate.ravel(),
        }
    )
