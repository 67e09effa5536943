"""The tanks and pumps of a network."""

import numpy as np
import pandas as pd

from netres.network.model import Network


def list_facilities(network: Network) -> pd.DataFrame:
    """By id: `kind`, and the position of its `node` or its `link` (-1 for the other), and the
    node it stands `at`.
    """
    if network.graph is None:
        return pd.DataFrame({"kind": [], **{name: np.empty(0, dtype=int) for name in ("node", "link", "at")}})
    kind = network.nodes["kind"].str.extract("(tank|pump)", expand=False)
    if "fragility" in network.nodes:
        kind = kind.where(kind.notna() | (network.nodes["fragility"].fillna("") == ""), "tank")
    node, link = np.flatnonzero(kind.notna()), np.flatnonzero(network.graph.link_kind == "pump")
    return pd.DataFrame(
        {
            "kind": [*kind.iloc[node], *["pump"] * len(link)],
            "node": np.append(node, np.full(len(link), -1)),
            "link": np.append(np.full(len(node), -1), link),
            "at": np.append(node, network.graph.start[link]),
        },
        index=network.nodes.index[node].append(network.graph.link_ids[link]).rename("facility"),
    )
