"""Models and distance limits by tectonic region, and the warnings for sources that a model does not suit."""

import numpy as np
import pytest

import netres
from netres.core import notes
from tests.builders import grid_network, quick, scenario, site, write_faults

NEAR, FAR = [[-122.0, 37.0], [-122.0, 37.3]], [[-125.0, 36.0], [-125.0, 39.0]]
CRUSTAL = (NEAR, {"tectonic_region": "Active Shallow Crust"})
MEGATHRUST = (FAR, {"tectonic_region": "Subduction Interface", "dip": 30, "rake": 90, "magnitudes": [8.8]})


def curve(file, **keys):
    with notes.collect() as noted:
        rates = netres.hazard_curves(site(-121.9, 37.1), [5, 20], file=file, **keys)["annual_rate"].to_numpy()
    return rates, " ".join(noted.warnings), " ".join(noted.assumptions)


def test_each_region_takes_its_own_models_and_limit(tmp_path):
    both, crust, thrust = (
        write_faults(tmp_path / f"{k}.json", *faults)
        for k, faults in enumerate([(CRUSTAL, MEGATHRUST), (CRUSTAL,), (MEGATHRUST,)])
    )
    of_crust = curve(crust, model="CY14")[0]
    each = [curve(thrust, model=f"{name}-interface")[0] for name in ("Parker20", "Kuehn20")]
    rates, warned, assumed = curve(both, model={"active": "CY14"})
    np.testing.assert_allclose(rates, of_crust + np.mean(each, axis=0))
    assert not warned and "Parker20-interface and Kuehn20-interface, equally weighted" in assumed
    by_name = {
        "active shallow crust": "CY14",
        "interface": {"Parker20-interface": 0.25, "Kuehn20-interface": 0.75},
    }
    np.testing.assert_allclose(curve(both, model=by_name)[0], of_crust + 0.25 * each[0] + 0.75 * each[1])
    np.testing.assert_allclose(
        curve(both, model={"active": "CY14"}, max_distance_km={"interface": 200})[0], of_crust
    )
    assert "hazard.model.slab has no effect" in curve(both, model={"slab": "SM99-slab"})[1]
    with pytest.raises(
        netres.InputError, match=r"'interfase' is not a tectonic region\. Did you mean 'interface'"
    ):
        curve(both, model={"interfase": "CY14"})


@pytest.mark.parametrize(
    ("region", "model"),
    [
        *((name, "BA08") for name in ("Craton", "Shield", "SSC", "Deep Seismicity", "Volcanic", "Intraslab")),
        ("Subduction Interface", "SM99-slab"),
    ],
)
def test_a_model_in_the_wrong_region_is_warned_of(tmp_path, region, model):
    file = write_faults(tmp_path / "f.json", (NEAR, {"tectonic_region": region}))
    assert f"{model} was not made for sources in the region '{region}'" in curve(file, model=model)[1]


def test_a_crustal_model_at_depth_is_warned_of(tmp_path):
    assert (
        "down to 60 km"
        in curve(write_faults(tmp_path / "f.json", (NEAR, {"top_km": 50, "bottom_km": 70})))[1]
    )
    study = quick(grid_network(3), scenario(depth_km=90, maps=10), performance={"method": "none"})
    assert "down to 90 km" in " ".join(netres.run(study, workers=1).summary["warnings"])


def test_a_file_listed_twice_counts_once(tmp_path):
    file, copy = (write_faults(tmp_path / name, CRUSTAL) for name in ("f.json", "f (1).json"))
    rates, warned, _ = curve([file, copy, tmp_path / "." / "f.json"])
    np.testing.assert_array_equal(rates, curve(file)[0])
    assert "f (1).json repeats f.json" in warned
