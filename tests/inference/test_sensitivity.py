import numpy as np
import pytest

import netres
from tests.builders import grid_network, quick, scenario, uniform


def test_the_indices_of_a_product_of_independent_factors():
    """At one site, mean repairs are c·A·exp(tau·eta)·exp(phi·epsilon), and the count adds Poisson noise."""
    tau, phi, rates = 0.3, 0.2, np.array([1.0, 2.0])

    def model(measure, at):
        return np.log(10.0), tau, phi

    def twin(measure, at):
        return model(measure, at)

    functions = {(lambda pgv, material, diameter_m, rate=rate: rate * pgv): 0.5 for rate in rates}
    network = grid_network(side=2, step=0.0008)
    study = quick(
        network, scenario(model={model: 0.5, twin: 0.5}, grid_m=1e5), damage={"repair_rate": functions}
    )
    study["network"] = {
        "file": network.pipes[:1].reset_index().assign(length_m=500),
        "nodes": network.nodes.reset_index()[["node", "x", "y"]],
        "crs": 4326,
    }
    with pytest.warns(netres.NetresWarning, match="does not vary fault_geometry,"):
        found = netres.sensitivity(
            study | {"sensitivity": {"runs": 50_000, "metrics": ["repairs"]}}
        ).sensitivity.set_index("factor")

    mean = 5 * rates.mean() * np.exp((tau**2 + phi**2) / 2)
    spread = {
        "between_event": np.expm1(tau**2),
        "within_event": np.expm1(phi**2),
        "repair_rate_model": rates.var() / rates.mean() ** 2,
    }
    variance = mean**2 * (np.prod([1 + part for part in spread.values()]) - 1) + mean
    for factor, part in spread.items():
        assert found.loc[factor, "first_order"] == pytest.approx(mean**2 * part / variance, abs=0.03)
        assert (
            found.loc[factor, "first_order_low"]
            < found.loc[factor, "first_order"]
            < found.loc[factor, "total_high"]
        )
    assert found.loc["damage_draw", "total"] == pytest.approx(mean / variance, abs=0.02)
    assert found.loc["ground_motion_model", ["first_order", "total"]].abs().max() < 1e-9
    assert "fault_geometry" not in found.index


def test_service_metrics_with_only_the_damage_draw_varying():
    study = quick(
        grid_network(),
        uniform(300),
        performance={"sinks": ["5_5"], "leaks_sever": True},
        sensitivity={"runs": 6000},
    )
    found = netres.sensitivity(study).sensitivity
    assert set(found["metric"]) == {
        "repairs",
        "repair_cost",
        "nodal_unsatisfaction",
        "demand_unsatisfaction",
        "sources_cut_off",
    }
    np.testing.assert_allclose(found[["first_order", "total"]], 1, atol=0.2)
    with pytest.raises(netres.InputError, match="does not measure sources_cut_off"):
        netres.sensitivity(quick(grid_network(), uniform(), sensitivity={"metrics": ["sources_cut_off"]}))
