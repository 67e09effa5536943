"""The tables and summary of `netres link`."""

from typing import Any

import numpy as np
import pandas as pd

from netres.hazard.fields.conditioning import Variogram
from netres.report.content import Content, rate_unit
from netres.study.link import Link
from netres.study.results.run_summary import records_summary


def link_content(link: Link) -> Content:
    return Content(_summary(link), _tables(link))


def _tables(link: Link) -> dict[str, pd.DataFrame]:
    segments, rates, count = link.inputs.segments, link.rates, len(link.levels)
    whole = pd.DataFrame(
        {
            "rate_fully_correlated": rates.fully_correlated,
            "rate_correlated": rates.correlated,
            "rate_independent": rates.independent,
        }
    )
    points = pd.DataFrame(
        {
            "point": np.arange(len(segments.pipe)),
            "pipe": link.inputs.network.pipes.index[segments.pipe],
            "distance_km": np.cumsum(segments.length_km) - segments.length_km / 2,
            "lon": segments.lon,
            "lat": segments.lat,
        }
    )
    points, levels = points.loc[points.index.repeat(count)], np.tile(link.levels, len(segments.pipe))
    tables = {
        "link": whole[:count].assign(pgv_cm_s=link.levels)[["pgv_cm_s", *whole.columns]],
        "link_points": points.assign(pgv_cm_s=levels, rate=rates.points.ravel()),
        "link_conditional": points.assign(main_pgv_cm_s=levels, pgv_cm_s=rates.conditional_pgv_cm_s.ravel()),
    }
    if len(link.strains):
        by_strain = whole[count:].assign(strain=link.strains).sort_values("strain")
        tables["link_strain"] = by_strain[["strain", *whole.columns]]
    if link.record_fit and link.record_fit.variogram:
        tables["variogram"] = _variogram_table(link.record_fit.variogram)
    return tables


def _variogram_table(fit: Variogram) -> pd.DataFrame:
    fitted = fit.sill * (1 - np.exp(-fit.distance_km / fit.length_km))
    return pd.DataFrame(
        {
            "distance_km": fit.distance_km,
            "pairs": fit.pairs,
            "semivariance": fit.semivariance,
            "fitted": fitted,
        }
    )


def _summary(link: Link) -> dict[str, Any]:
    line, annual = link.inputs, link.inputs.hazard.catalogue.annual
    summary: dict[str, Any] = {
        "rate_unit": rate_unit(annual),
        "length_km": float(line.segments.length_km.sum()),
        "segments": len(line.segments.pipe),
        "main_point": line.main,
        "correlation_length_km": line.hazard.site_shaking.correlation.length_km,
    }
    if len(link.strains):
        rate = float(link.rates.correlated[-1])
        chance = {"annual_probability": -np.expm1(-rate), "probability_in_50_years": -np.expm1(-50 * rate)}
        summary["strain"] = {"limit": link.strains[-1], "rate": rate} | (chance if annual else {})
    return summary | ({"records": records_summary(link.record_fit)} if link.record_fit else {})
