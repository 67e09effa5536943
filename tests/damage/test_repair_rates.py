import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import netres
from netres.damage.corrosion import corrosion_factor
from netres.damage.published import PUBLISHED
from netres.network.materials import MATERIALS
from tests.builders import grid_network, quick, uniform, write_raster


def per_km(rate, material, hazard=None, diameter_m=0.15, **columns):
    pipes = pd.DataFrame(
        {"pipe": ["a"], "length_m": 2500, "diameter_m": diameter_m, "material": material, **columns}
    )
    results = netres.run(
        quick(pipes, hazard or uniform(50), damage={"repair_rate": rate, "check_states": 20})
    )
    return results.pipes["expected_repairs"].item() / 2.5


@pytest.mark.parametrize(
    ("rate", "material", "expected"),
    [
        ("ala-2001", "CI", 0.002416 * 50),
        ("ala-2001", "PVC", 0.5 * 0.002416 * 50),
        ("bes-2018", "PVC", 0.6 * 0.002415 * 50),
        ("wu-baker-2017", "CI", 0.0011 * 50**1.12),
        ("wu-baker-2017", "DI", 0.000083 * 50**1.84),
        ("jeon-orourke-2005", "CI", np.exp(-6.81) * 50**1.21),
        ("hazus", "AC", 0.0001 * 50**2.25),
        ("orourke-ayala-1993", "DI", 0.3 * 0.0001 * 50**2.25),
        ("eidinger-1995", "CI", 0.8 * 0.0001658 * 50**1.98),
        ("isoyama-2000", "PVC", 0.00311 * 35**1.3),
        ("isoyama-2000", "STEEL", 0.3 * 0.00311 * 35**1.3),
        ("maruyama-2011", "PVC", 2.42 * norm.cdf((np.log(50) - 4.58) / 0.723)),
        ("maruyama-2011", "DI", 0.76 * norm.cdf((np.log(50) - 4.27) / 0.468)),
        ("gehl-2020", "PVC", 2.759e-4 * 50**1.607),
        ({"ala-2001": 0.25, "hazus": 0.75}, "CI", 0.25 * 0.1208 + 0.75 * 0.0001 * 50**2.25),
        (lambda pgv, material, diameter_m: pgv * diameter_m * (material == "DI"), "DI", 7.5),
    ],
)
def test_expected_repairs_are_rate_times_length(rate, material, expected):
    assert per_km(rate, material) == pytest.approx(expected, rel=1e-12)


def test_published_check_values():
    assert per_km("jeon-orourke-2005", "CI") == pytest.approx(
        0.1254, abs=1e-4
    )  # as Wang & Au (2009) quote it
    assert per_km("isoyama-2000", "CI", uniform(14)) == 0
    assert per_km("ala-2001", "CI", uniform(2.54)) == pytest.approx(
        0.00187 / 0.3048, rel=1e-3
    )  # per 1,000 ft at 1 in/s


def test_ground_failure(tmp_path):
    spread = uniform(0, pgd_cm=30)
    assert per_km("ala-2001", "PVC", spread) == pytest.approx(0.8 * 2.5758 * 30**0.319)
    assert per_km("bes-2018", "CI", spread, 0.02) == pytest.approx(
        0.88 * 2.6611 / (1 + 7.408 * np.exp(-0.6886 * 2)) * 30**0.319
    )
    rasters = {
        name: write_raster(tmp_path / f"{name}.tif", np.full((20, 20), 30))
        for name in ("pgv", "landslide_pgd")
    }
    study = quick(
        grid_network(2, depth_m=4),
        {"kind": "rasters", "units": {"pgv": "cm/s", "pgd": "cm"}, **rasters},
        damage={"repair_rate": "bes-2018"},
    )
    slide = netres.run(study).breakdown.set_index("group").loc["ground failure"]
    assert 1000 * slide["expected_repairs"] / slide["length_m"] == pytest.approx(
        0.88 * 3.5962 / (1 + np.exp(-0.94621 + 0.40804)) * 30**0.319
    )


@pytest.mark.parametrize("name", PUBLISHED)
def test_every_function_gives_every_material_one_rate(name):
    pipes = pd.DataFrame({"material": list(MATERIALS), "diameter_m": 0.2, "year": np.nan})
    assert (sum(term.factor > 0 for term in PUBLISHED[name](pipes, ())) == 1).all()


def test_a_table_of_ones_own(tmp_path):
    (tmp_path / "rr.csv").write_text(
        "material,pgv_cm_s,repairs_per_km\ncast iron,40,0.2\ncast iron,80,1\n,20,0.01\n"
    )
    assert per_km(tmp_path / "rr.csv", "CI") == pytest.approx(0.4)
    assert per_km(tmp_path / "rr.csv", "PVC") == pytest.approx(0.025)
    with pytest.raises(netres.InputError, match="non-negative"):
        per_km(lambda pgv, material, diameter_m: -pgv, "CI")


def test_corrosion():
    rows = [
        ("CI", "H", 1900),
        ("CI", "high", 1940),
        ("CI", "M", 1930),
        ("CI", "H", 1975),
        ("CI", "L", 1900),
        ("DI", "", np.nan),
        ("PVC", "H", 1900),
    ]
    pipes = pd.DataFrame(rows, columns=["material", "soil", "year"])
    assert list(corrosion_factor(pipes)) == [3, 2, 1.75, 1, 1, 1.5, 1]
    study = quick(pipes.assign(length_m=1000, diameter_m=0.2), uniform(50), damage={"corrosion": True})
    assert netres.run(study).pipes["expected_repairs"].iloc[0] == pytest.approx(3 * 0.1208)
