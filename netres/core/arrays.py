"""Array type names, and the few array idioms that several stages use."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[Any]
Matrix = NDArray[Any]
Index = NDArray[Any]
Mask = NDArray[Any]
Arrays = dict[str, NDArray[Any]]

_COARSE_BITS = 20
GOLDEN_STEP = 0.618034  # multiples of this, less their whole part, fill 0 to 1 evenly and never repeat


def offsets(counts: Index) -> Index:
    """Where each run starts, and the last ends, when runs of these lengths are laid end to end."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def spans(starts: Index, counts: Index) -> Index:
    """The concatenation of range(start, start + count) for each pair."""
    laid = offsets(counts)
    return np.repeat(starts - laid[:-1], counts) + np.arange(laid[-1])


def blocks(items: Index, size: int) -> list[Index]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def adjacency(tail: Index, head: Index, nodes: int) -> tuple[Index, Index, Index]:
    """Arcs grouped by tail: each node's offset, each arc's head, and each arc's place in the input."""
    order = np.argsort(tail, kind="stable")
    return offsets(np.bincount(tail, minlength=nodes)), head[order].astype(np.int32), order.astype(np.int32)


def stratified(weight: Vector, count: int, rng: np.random.Generator) -> Index:
    """Draw indices in proportion to weight, one from each of `count` equal slices of the running total."""
    total = np.cumsum(weight)
    points = (np.arange(count) + rng.random(count)) / count * total[-1]
    return np.minimum(np.searchsorted(total, points, side="right"), np.flatnonzero(weight)[-1])


def weighted_quantile(values: Vector, weight: Vector, levels: Any) -> Vector:
    return np.quantile(values, levels, weights=weight, method="inverted_cdf")


def coarse(values: Vector) -> Vector:
    """Values to about six digits, so that those which differ only by the order of a sum are equal."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.round(np.ldexp(mantissa, _COARSE_BITS)), exponent - _COARSE_BITS)
