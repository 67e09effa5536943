"""The optimised scheme against every ranking, on a check set of 8,000 states."""

import numpy as np

import netres
from benchmarks.common import DATA, show
from tests.builders import FAULTS, ROOT, SAN_JOSE

SCHEMES = ["optimised", "combined", "tppf", "raw", "risk", "diameter", "betweenness", "random"]
PLACED = {"centre": SAN_JOSE, "default_material": "CI"}
EXAMPLE = {"file": "wntr:Net6", "attributes": ROOT / "networks" / "net6" / "pipes.csv", **PLACED}
CASES = {
    **{f"example, {percent} %": (EXAMPLE, percent / 100) for percent in (5, 10, 25)},
    "ky4": ({"file": "wntr:ky4", **PLACED}, 0.25),
    "ctown": ({"file": DATA / "epanet" / "ctown.inp", **PLACED}, 0.25),
    "ky10": ({"file": DATA / "epanet" / "ky10.inp", **PLACED}, 0.25),
    "alameda": ({"file": DATA / "epanet" / "alameda_pyrecodes.inp", "crs": "EPSG:4326"}, 0.25),
}

if __name__ == "__main__":
    rows = {}
    for name, (network, fraction) in CASES.items():
        retrofit = {
            "budget_fraction": fraction,
            "schemes": SCHEMES + ["renewal"] * (network is EXAMPLE),
            "frontier": [],
        }
        study = {
            "network": network,
            "hazard": {"file": FAULTS, "float_step_km": 0.77},
            "damage": {"check_states": 8000},
        }
        results = netres.run(study | {"retrofit": retrofit})
        risk, pairs = results.schemes["risk"], results.differences.query("scheme == 'optimised'")
        rows[name] = (risk / risk["base"]).reindex(retrofit["schemes"]).to_dict() | {
            "of combined": risk["optimised"] / risk["combined"],
            "of best other": risk["optimised"] / risk.drop("optimised").min(),
            "really worse than": float((pairs["difference_low"] > 0).sum()),
        }
    rows["mean"] = {
        key: np.mean([row[key] for row in rows.values()]) for key in ("of combined", "of best other")
    }
    show("The share of the risk that is left", rows)
