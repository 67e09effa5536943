"""The orders of work, by the mean outage that each leaves on the same random damage."""

from typing import get_args

import numpy as np

from benchmarks.common import DATA, show
from netres.core.runner import Runner
from netres.recovery.measures import Measures
from netres.recovery.outages import Outlook
from netres.recovery.settings import Order
from tests.builders import follower_of, random_states, reference_network

STATES = {"Net3": 400, "ctown": 200, "ky4": 200, "ltown": 200, "modena_MOD_nulpadded": 400, "Net6": 48}


def outage_days(name: str) -> dict[str, float]:
    network = reference_network(DATA, name)
    damage, found = random_states(network, STATES[name], 0.02, 0.3, placed=True), {}
    for order in get_args(Order):
        follower = follower_of(network, order=order)
        outlook = Outlook(follower, Measures(None, follower.plan.critical), ())
        found[order] = outlook.outages(damage, np.zeros(len(damage), dtype=bool), Runner()).low[:, 0].mean()
    return found


if __name__ == "__main__":
    show("Mean outage days, at 0.02 to 0.3 repairs per km", {name: outage_days(name) for name in STATES})
