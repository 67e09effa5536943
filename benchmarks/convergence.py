"""The native engine on 1,000 random states of each reference network, judged by the independent
residual test.
"""

import numpy as np

import netres
from benchmarks.common import DATA, show
from benchmarks.hydraulics import model_of
from netres.performance.damage_table import read_damage
from netres.performance.hydraulics.cut_network import cut_network
from tests.builders import REFERENCE_NETWORKS, random_states, reference_network, reference_states
from tests.performance.residuals import device_error_m, worst_residual


def epanet_pump_error_m(network: netres.Network, state: object) -> float:
    """How far EPANET's own answer is from the law of any pump that has water to draw on."""
    engine, period = model_of(network, "epanet").engine, network.hydraulics.start
    session = engine.session
    solved = engine.settle(session, state)[2]
    head, flow = solved.head_m, solved.flow_m3_s
    live = cut_network(period, state).live(session.node_kept, session.link_kept)
    pumps = np.flatnonzero((period.link_type == 2) & period.is_open & live[period.start])
    return max(
        device_error_m(period, k, flow[k], head[period.start[k]], head[period.end[k]], 1e-7) for k in pumps
    )


if __name__ == "__main__":
    rows, misses = {}, {}
    for name in REFERENCE_NETWORKS:
        network = reference_network(DATA, name)
        engine, period = model_of(network).engine, network.hydraulics.start
        table, expected = reference_states(DATA, name)
        given, random = read_damage(table, network)[1], random_states(network, 1000, placed=True)
        worst = [
            np.array([worst_residual(engine, period, d.take(np.array([k]))) for k in range(len(d))])
            for d in (given, random)
        ]
        row = {
            "random states passing": np.sum(worst[1] <= 1),
            "mean steps": engine.run(random)[0].steps.mean(),
        }
        row["blanks passing"] = np.sum((worst[0] <= 1) & expected["demand_unsatisfaction"].isna())
        for which in ("epanet", "native"):
            found = netres.evaluate(
                network, table, engine=which, required_pressure_m=14, minimum_pressure_m=0
            )
            gap = (found - expected)["demand_unsatisfaction"].dropna()
            row |= {"answers": len(gap), f"{which} within 0.005": np.sum(gap.abs() <= 0.005)}
        rows[name] = row
        for state in gap.index[gap.abs() > 0.005]:
            error = epanet_pump_error_m(network, given.take(np.array([state])))
            misses[f"{name} {state}"] = {
                "DU gap": gap[state],
                "native residual / tolerance": worst[0][state],
                "EPANET pump error m": error,
            }
    rows["all"] = {key: sum(row[key] for row in rows.values()) for key in row if key != "mean steps"}
    show(
        "Convergence, and agreement with the reference",
        {name: {k: float(v) for k, v in r.items()} for name, r in rows.items()},
    )
    show("Each native disagreement", misses)
