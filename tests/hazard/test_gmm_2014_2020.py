"""The NGA-West2 and NGA-Subduction models, against their authors' tables and OpenQuake's."""

import re

import numpy as np
import pandas as pd
import pytest

from netres.hazard.gmm import MODELS
from netres.hazard.gmm.base import Context
from netres.hazard.gmm.regions import setting_of, suits

REGIONS = {
    "GLO": "",
    "": "",
    "CAS": "-Cascadia",
    "Cascadia": "-Cascadia",
    "AK": "-Alaska",
    "JPN": "-Japan",
    "NZL": "-NewZealand",
    "SAM": "-SouthAmerica",
    "JP_Pac": "-Japan-Pacific",
    "JP_Phi": "-Japan-Philippine",
    "SA_N": "-SouthAmerica-North",
    "SA_S": "-SouthAmerica-South",
}


def predicted(name, rows, measure, measured=False):
    def column(key, default=np.nan):
        return rows[key].to_numpy(float) if key in rows else default

    context = Context(
        *map(column, ("rup_mag", "rup_rake", "rup_dip", "rup_ztor", "rup_hypo_depth")),
        *map(column, ("dist_rjb", "dist_rrup", "dist_rx", "dist_repi", "site_vs30")),
        measured,
        column("site_z1pt0", None),
        column("site_z2pt5", None),
        column("rup_width"),
        column("dist_ry0"),
    )
    ln_median, tau, phi = np.broadcast_arrays(*MODELS[name].predict(measure.upper(), context))
    return np.exp(ln_median), tau, phi


def by_measured(table):
    return (
        table.groupby(table["site_vs30measured"].astype(bool))
        if "site_vs30measured" in table
        else [(False, table)]
    )


@pytest.mark.parametrize("measure", ["pga", "pgv"])
@pytest.mark.parametrize("name", ["ASK14", "CB14"])
def test_crustal_models_match_their_authors_tables(data, name, measure):
    table = pd.read_csv(data / "gmm-2014-2020" / f"{name.lower()}.csv")
    assert table["result_type"].nunique() > 1
    for measured, part in by_measured(table):
        for kind, rows in part.groupby("result_type"):
            median, tau, phi = predicted(name, rows, measure, measured)
            ours = {"MEAN": median, "TOTAL": np.hypot(tau, phi), "INTER": tau, "INTRA": phi}[kind[:5]]
            np.testing.assert_allclose(ours, rows[measure], rtol=0.01, err_msg=kind)


@pytest.mark.parametrize("measure", ["pga", "pgv"])
@pytest.mark.parametrize("file", ["cy14_pgv", "parker20", "kuehn20"])
def test_models_match_openquake(data, file, measure):
    for theirs, table in pd.read_csv(data / "gmm-2014-2020" / f"{file}_openquake.csv").groupby("model"):
        region = REGIONS[["", *re.findall('"(.*?)"', theirs)][-1]]
        setting = "slab" if "Slab" in theirs else "interface"
        name = "CY14" if file == "cy14_pgv" else f"{file.title()}-{setting}{region}"
        for measured, rows in by_measured(table):
            wanted = rows[[measure, f"tau_{measure}", f"phi_{measure}"]].to_numpy().T
            np.testing.assert_allclose(
                predicted(name, rows, measure, measured), wanted, rtol=0.002, err_msg=name
            )


def test_parkers_basin_term_runs_between_its_bounds():
    """At 200 m/s Cascadia's usual depth is 10^3.52 m. The term is 0.068 ln(z / usual), from 0 to 0.115."""
    depths = 10**0.52 * np.array([0.1, 1, np.e, 100])
    rows = pd.DataFrame({"rup_mag": 9, "dist_rrup": 100, "site_vs30": 200, "site_z2pt5": depths})
    name = "Parker20-interface-Cascadia"
    ratio = predicted(name, rows, "pgv")[0] / predicted(name, rows.drop(columns="site_z2pt5"), "pgv")[0]
    np.testing.assert_allclose(np.log(ratio), [0, 0, 0.068, 0.115], atol=1e-9)


@pytest.mark.parametrize("name", [name for name, model in MODELS.items() if model.takes_arrays])
def test_many_ruptures_at_once_give_what_each_gives_alone(name):
    rng = np.random.default_rng(1)
    magnitude, rake, dip, top, width = rng.uniform([4.2, -180, 20, 0, 2], [8.4, 180, 90, 12, 25], (30, 5)).T[
        ..., None
    ]
    rx, vs30 = rng.uniform(-40, 60, (30, 4)), np.array([180.0, 350, 760, 1400])
    rjb = np.abs(rx) * 0.7
    many = Context(
        *(magnitude, rake, dip, top, top + 4, rjb, np.hypot(rjb, top), rx, rjb + 3, vs30),
        *(False, vs30 * 0 + 300, vs30 * 0 + 4, width, rjb / 3, top, top),
    )
    for measure in ("PGA", "PGV"):
        together = np.broadcast_arrays(*MODELS[name].predict(measure, many))
        alone = [np.broadcast_arrays(*MODELS[name].predict(measure, one)) for one in many.each()]
        np.testing.assert_allclose(np.swapaxes(together, 0, 1), alone, rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize(
    ("setting", "names"),
    [
        ("active", ["", "Active Shallow Crust", "Shallow Default", "active_shallow"]),
        ("stable", ["Craton", "Shield", "SSC", "Stable Continental Crust", "Non-cratonic Stable", "SCR"]),
        ("deep", ["Deep Seismicity", "Non-Subduction Deep", "Vrancea"]),
        ("volcanic", ["Volcanic"]),
        ("slab", ["Intraslab", "Subduction IntraSlab55", "Subduction Inslab", "Subduction_Intra-slab"]),
        ("interface", ["Subduction Interface", "subduction_interface"]),
    ],
)
def test_regions_are_known_by_their_usual_names(setting, names):
    assert {setting_of(name) for name in names} == {setting}
    assert all(suits("active", name) == (setting == "active") for name in names)
    assert all(suits("slab", name) == (setting == "slab") for name in names)
