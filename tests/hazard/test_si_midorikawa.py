import numpy as np
import pytest

from netres.hazard.gmm import MODELS
from tests.hazard.test_gmm import context

SOIL_PGA_G = 10 ** (3.5 + 0.043 + 0.61 - np.log10(20 + 0.0055 * 10**3.5) - 0.06) / 980.665


@pytest.mark.parametrize(
    ("vs30", "divisor"), [(150, 1), (400, 1), ((400 * 600) ** 0.5, 1.4**0.5), (600, 1.4), (1200, 1.4)]
)
def test_pga_is_for_soil_and_is_less_on_rock(vs30, divisor):
    at = context({"rup_mag": 7.0, "rup_hypo_depth": 10, "dist_rrup": 20, "site_vs30": vs30})
    ln_median, sigma = MODELS["SM99"].predict("PGA", at)
    assert np.exp(ln_median) == pytest.approx(SOIL_PGA_G / divisor)
    assert sigma == pytest.approx(0.27 * np.log(10))
