"""From the values of a run to all that its results folder holds."""

from typing import Any

import geopandas
import numpy as np
import pandas as pd

from netres.network.model import Network
from netres.report.content import Content
from netres.retrofit.measures import NO_RETROFIT
from netres.risk import losses
from netres.study.pipeline import Run
from netres.study.results import risk_tables
from netres.study.results.business_tables import project_shapes, with_business
from netres.study.results.recovery_tables import with_recovery
from netres.study.results.retrofit_tables import pipe_columns, retrofit_tables
from netres.study.results.run_summary import run_summary


def run_content(run: Run) -> Content:
    tables = _tables(run)
    if run.recovery:
        tables = with_recovery(tables, run.recovery, run.simulation.inputs)
    tables, (lines, points) = with_business(tables, run), _geometry(run.simulation.inputs.network)
    shapes = None
    if "projects" in tables and lines is not None:
        shapes = geopandas.GeoSeries(project_shapes(run), crs=lines.crs)
    return Content(run_summary(run, tables["losses"]), tables, lines, points, project_shapes=shapes)


def _tables(run: Run) -> dict[str, pd.DataFrame]:
    simulation, comparison = run.simulation, run.comparison
    inputs, survey, subset, check = simulation.inputs, simulation.survey, simulation.subset, simulation.check
    sets = (simulation.design, check)
    curves = [(states, NO_RETROFIT.name, states.today) for states in sets]
    curves += [(check, r.scheme.name, r.assessment) for r in comparison.schemes] if comparison else []
    scores = pipe_columns(comparison, len(inputs.network.pipes)) if comparison else {}
    tables = {
        "states": pd.concat(risk_tables.state_table(states) for states in sets),
        "exceedance": pd.concat(risk_tables.exceedance_table(*curve) for curve in curves),
        "pipes": risk_tables.pipe_table(inputs, survey).assign(**scores),
        "nodes": risk_tables.node_table(inputs, check.today),
        "losses": risk_tables.loss_table(check),
        "breakdown": losses.pipe_breakdown(
            inputs.network.pipes, survey.expected_repairs, inputs.costs.repair
        ),
        "sources": losses.source_breakdown(check, inputs.hazard.catalogue),
        "hazard": risk_tables.hazard_table(inputs, survey, subset),
    }
    if np.isfinite(inputs.hazard.sites.lon).all():
        tables["example_map"] = risk_tables.example_map_table(inputs, survey, subset)
    if len(inputs.network.findings):
        tables["findings"] = inputs.network.findings
    if inputs.damage.fragility:
        tables["facilities"] = risk_tables.facility_table(inputs, check)
    return tables | (retrofit_tables(comparison, inputs, check) if comparison else {})


def _geometry(network: Network) -> tuple[Any, Any]:
    """The pipes' lines and the nodes' points, or None for a network with no coordinates."""
    if network.lines is None:
        return None, None
    x, y = network.nodes["x"].to_numpy(), network.nodes["y"].to_numpy()
    points = geopandas.GeoSeries.from_xy(x, y, crs=network.crs).where(~np.isnan(x))
    return geopandas.GeoSeries(network.lines, crs=network.crs), points
