"""Does the choice of scheme hold if the shaking is weaker or stronger? A sweep on WNTR's Net3."""

import sys

import pandas as pd
from matplotlib import pyplot

import netres

network = netres.read_network("wntr:Net3", default_material="CI")  # the material is invented
figure, axes = pyplot.subplots(1, 3, figsize=(13, 4), sharey=True, layout="constrained")
removed = {}
for ax, pgv_cm_s in zip(axes, (20, 40, 80), strict=True):
    results = netres.run(
        {
            "network": {"file": network},
            "hazard": {"kind": "uniform", "pgv_cm_s": pgv_cm_s},
            "retrofit": {"budget_fraction": 0.2, "schemes": ["optimised", "combined", "diameter"]},
        }
    )
    removed[f"{pgv_cm_s} cm/s"] = results.schemes["risk_reduction"]
    results.plot_frontier(ax=ax).set_title(f"{pgv_cm_s} cm/s", y=1.1)
print("Share of the risk removed")
print(pd.DataFrame(removed).drop("base").round(2))
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "sweep.png")
