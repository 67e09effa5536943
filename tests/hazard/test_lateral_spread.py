import json

import numpy as np
import pytest

import netres
from tests.builders import grid_network, quick, uniform

K_SPREAD, CHANCE = 1.026875, 0.25 / (1.0147375 * 1.04)  # at M 7.5, in ground of very high susceptibility


@pytest.mark.parametrize(
    ("pga_g", "keys", "spread_in"),
    [
        (0.54, {}, 100),
        (0.54, {"cap_spread": True}, 100),
        (0.54, {"cap_spread": False}, 70 * 6 - 180),
        (0.315, {"cap_spread": False}, 70 * 3.5 - 180),
        (0.225, {"cap_spread": False}, 18 * 2.5 - 24),
    ],
)
def test_spread_is_capped_unless_the_study_says_not(tmp_path, pga_g, keys, spread_in):
    zone = {"type": "Polygon", "coordinates": [[[-123, 37], [-121, 37], [-121, 38], [-123, 38], [-123, 37]]]}
    path = tmp_path / "zones.geojson"
    path.write_text(json.dumps({"features": [{"properties": {"class": "very high"}, "geometry": zone}]}))
    hazard = uniform(0, pga_g=pga_g, magnitude=7.5, liquefaction={"file": path, **keys})
    results = netres.run(quick(grid_network(side=2), hazard, damage={"repair_rate": "hazus"}))
    per_km = 1000 * results.pipes["expected_repairs"] / results.pipes["length_m"]
    np.testing.assert_allclose(per_km, CHANCE * (spread_in * K_SPREAD) ** 0.56, rtol=1e-5)
    listed = any("100 in" in line and "cap_spread" in line for line in results.summary["assumptions"])
    assert listed == keys.get("cap_spread", True)
