"""The tanks and pumps of a network."""

import numpy as np
import pandas as pd

from netres.network.model import Network

_LIFT_STATION = r"lift[ _-]?(station|stn|sta)|wet[ _-]?well"


def list_facilities(network: Network) -> pd.DataFrame:
    """The network's tanks and pumps, by id.

    `kind` is "tank" or "pump". A facility is either a `node` or a `link`: that column holds its position,
    and the other holds -1. `at` is the position of the node where it stands, which for a link is its start.
    Any other node that is given a `fragility` counts as a tank. A lift station is a pump.
    """
    if network.graph is None:
        return pd.DataFrame({"kind": [], **{name: np.empty(0, dtype=int) for name in ("node", "link", "at")}})
    kind = (
        network.nodes["kind"]
        .str.replace(_LIFT_STATION, "pump", regex=True)
        .str.extract("(tank|pump)", expand=False)
    )
    if "fragility" in network.nodes:
        has_fragility = network.nodes["fragility"].fillna("") != ""
        kind = kind.mask(kind.isna() & has_fragility, "tank")
    node = np.flatnonzero(kind.notna())
    link = np.flatnonzero(network.graph.link_kind == "pump")
    return pd.DataFrame(
        {
            "kind": [*kind.iloc[node], *["pump"] * len(link)],
            "node": np.append(node, np.full(len(link), -1)),
            "link": np.append(np.full(len(node), -1), link),
            "at": np.append(node, network.graph.start[link]),
        },
        index=network.nodes.index[node].append(network.graph.link_ids[link]).rename("facility"),
    )
