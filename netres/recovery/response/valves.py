"""Where the isolation valves are.

Each function gives 2 × links: a valve at a link's start, and at its end.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from netres.core import notes
from netres.core.arrays import Index, Mask, Vector
from netres.core.errors import InputError, listing
from netres.io import geodata, layers
from netres.io.tables import Table, read_table
from netres.network.model import Graph, Network
from netres.recovery.response.feeding import Feeding
from netres.recovery.settings import RecoverySettings

_FIELDS = {"link": ["link", "link_id", "pipe", "pipe_id"], "node": ["node", "node_id", "junction"]}
_FEW_VALVES = 0.02  # for each pipe


def place_valves(
    settings: RecoverySettings, network: Network, use: Vector, roots: Index, feeding: Feeding
) -> Mask:
    graph, given = network.graph, settings.valves
    assert graph
    ends = np.array([graph.start, graph.end])
    if given is None:
        notes.assume(
            "No valves are given, so each junction is taken to have one on every pipe but that which feeds "
            "it. Real networks often have fewer, and then more people are cut off for each repair."
        )
        valved = _all_but_one(graph, use, feeding)
    elif isinstance(given, str):
        valved = np.ones(ends.shape, dtype=bool) if given == "all" else _of_model(network)
    elif isinstance(given, Path) and given.suffix.lower() in layers.LAYER_SUFFIXES:
        layer = layers.read_layer(
            given, settings.valve_layer, None, "the layer's own CRS", "Point", "valve_layer"
        )
        valved = _from_points(layer, str(given), network, settings.valve_snap_m)
    elif hasattr(given, "crs") and "link" not in given:
        valved = _from_points(given, "recovery.valves", network, settings.valve_snap_m)
    else:
        valved = _from_table(read_table(given, _FIELDS, "recovery.valves"), network)
    if given is not None and valved.sum() < _FEW_VALVES * len(network.pipes):
        notes.warn(
            f"There are only {valved.sum():,} isolation valves for {len(network.pipes):,} pipes, so each "
            "break shuts off much of the network. If some are missing, leave `recovery.valves` out."
        )
    at_source = np.isin(ends, roots)
    if given is not None and (lacking := int(np.sum(at_source & ~valved))):
        notes.assume(
            f"Every source and tank can be shut off, which takes {lacking:,} valves beyond those given."
        )
    return valved | at_source


def _all_but_one(graph: Graph, use: Vector, feeding: Feeding) -> Mask:
    """A node with two links and no demand is only a point on a pipe, and has no valve."""
    ends = np.array([graph.start, graph.end])
    degree = np.bincount(ends.ravel(), minlength=len(use))
    is_junction = (degree > 2) | ((degree == 2) & (use > 0))
    return is_junction[ends] & (feeding.link[ends] != np.arange(len(graph.start)))


def _of_model(network: Network) -> Mask:
    assert network.graph
    is_valve = network.graph.link_kind == "valve"
    if not is_valve.any():
        raise InputError(
            f"recovery.valves: {network.name} has no valves of its own. Give a file, or leave it out."
        )
    return np.array([is_valve, np.zeros_like(is_valve)])


def _from_table(table: Table, network: Network) -> Mask:
    graph = network.graph
    assert graph
    table.require_rows()
    link = table.locate("link", graph.link_ids, "link", unique=False)
    node = table.locate("node", network.nodes.index, "node", unique=False)
    at_start, at_end = graph.start[link] == node, graph.end[link] == node
    table.refuse(
        ~at_start & ~at_end, "node", "not an end of that link", "Give the node that the valve is beside."
    )
    valved = np.zeros((2, len(graph.start)), dtype=bool)
    valved[at_end.astype(int), link] = True
    return valved


def _from_points(layer: Any, name: str, network: Network, snap_m: float) -> Mask:
    """A valve goes to the nearer end of the nearest pipe.

    One on a node that joins two pipes goes on either.
    """
    network.require_location()
    graph, crs = network.graph, network.crs
    assert graph and crs and network.lines is not None
    layer = layer.explode(ignore_index=True)
    if layer.crs is None or not (layer.geom_type == "Point").all():
        raise InputError(f"{name}: valves must be points with a CRS. Give the layer of valves.")
    local = geodata.local_crs(*geodata.middle(*network.midpoints()))
    lines = shapely.transform(network.lines, lambda xy: geodata.transform_points(xy, crs, local))
    points = layer.to_crs(local).geometry.to_numpy()
    valve, pipe = shapely.STRtree(lines).query_nearest(points, max_distance=snap_m)
    far = np.setdiff1d(np.arange(len(points)), valve)
    if len(far) == len(points):
        raise InputError(
            f"{name}: no valve is within {snap_m:g} m of a pipe. Check the layer's CRS, or raise "
            "`valve_snap_m`."
        )
    if len(far):
        notes.warn(
            f"{name}: {len(far):,} of {len(points):,} valves (features {listing(far + 1)}) are over "
            f"{snap_m:g} m from any pipe, and are left out. Raise `recovery.valve_snap_m` if they belong."
        )
    found = pd.DataFrame({"valve": valve, "pipe": pipe, "id": network.pipes.index[pipe]}).sort_values("id")
    found["side"] = (
        shapely.line_locate_point(lines[found["pipe"]], points[found["valve"]], normalized=True) > 0.5
    )
    if crowded := int(np.sum(np.bincount(valve) > 2)):
        notes.warn(
            f"{name}: {crowded:,} valves lie on junctions of three or more pipes. Each is put on one pipe."
        )
    found = found.drop_duplicates("valve")
    valved = np.zeros((2, len(graph.start)), dtype=bool)
    valved[found["side"].astype(int), found["pipe"]] = True
    notes.assume(f"{name}: each valve is moved to the nearer end of its pipe.")
    return valved
