import numpy as np
import pandas as pd
import pytest

from netres.hazard.gmm import MODELS
from netres.hazard.gmm.base import Context

PREFIXES = {
    "ba08": "BA08",
    "bssa14": "BSSA14",
    "cy08": "CY08",
    "kanno06": "Kanno06",
    "sm99_crustal": "SM99",
    "sm99_interface": "SM99-interface",
    "sm99_slab": "SM99-slab",
}


def context(row):
    def site(name, default=0.0):
        return np.array([float(row.get(name, default))])

    rupture = (row["rup_mag"], row.get("rup_rake", 0), row.get("rup_dip", 90), row.get("rup_ztor", 0))
    distances = (site("dist_rjb"), site("dist_rrup"), site("dist_rx"), site("dist_rjb"))
    ground = (site("site_vs30", 400), bool(row.get("site_vs30measured")), site("site_z1pt0"))
    return Context(*rupture, row.get("rup_hypo_depth", 0), *distances, *ground)


def predicted(model, measure, row):
    ln_median, *sigmas = (float(np.ravel(value)[0]) for value in model.predict(measure, context(row)))
    kinds = {
        "MEAN": np.exp(ln_median),
        "INTER": sigmas[0],
        "INTRA": sigmas[-1],
        "TOTAL": np.linalg.norm(sigmas),
    }
    return kinds[row["result_type"].split("_")[0]]


@pytest.mark.parametrize("prefix", PREFIXES)
def test_every_verification_table_is_met(data, prefix):
    paths = sorted((data / "gmm" / "tables").glob(f"{prefix}*.csv"))
    assert len(paths) >= 2
    for path in paths:
        table = pd.read_csv(path)
        for measure in {"pga", "pgv"} & set(table):
            ours = [
                predicted(MODELS[PREFIXES[prefix]], measure.upper(), row) for row in table.to_dict("records")
            ]
            np.testing.assert_allclose(ours, table[measure], rtol=0.006, err_msg=f"{path.name} {measure}")


def test_seismopi_follows_the_poster_with_its_sign_corrected():
    at = context({"rup_mag": 7.0, "dist_rjb": 13.0})
    assert np.exp(MODELS["SeismoPi"].predict("PGV", at)[0]) == pytest.approx(10**4.577 / 30**1.834)
    assert np.exp(MODELS["SeismoPi"].predict("PGA", at)[0]) == pytest.approx(
        403.8 * 10**1.855 / 43**1.218 / 980.665
    )
