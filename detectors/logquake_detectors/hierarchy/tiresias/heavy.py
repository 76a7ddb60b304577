"""Succinct hierarchical heavy hitters: nodes that are heavy without the heavy hitters below them."""

import numpy as np

from logquake_detectors.arrays import Bools, Floats, Ints
from logquake_detectors.compiled import kernel


@kernel
def heavy_hitters(parent: Ints, totals: Floats, threshold: float) -> Bools:
    """The paper's Definition 2. A node's total includes all below it, and parents are numbered before children."""
    heavy = np.zeros(len(parent), np.bool_)
    taken = np.zeros(len(parent))
    for node in range(len(parent) - 1, -1, -1):
        heavy[node] = totals[node] - taken[node] >= threshold
        if parent[node] >= 0:
            taken[parent[node]] += totals[node] if heavy[node] else taken[node]
    return heavy


@kernel
def discounted(parent: Ints, totals: Floats, holders: Bools) -> Floats:
    """Each total without those of the nearest holders below it, at any depth: the paper's modified weight."""
    left = totals.copy()
    for node in range(len(parent) - 1, -1, -1):
        if parent[node] >= 0:
            left[parent[node]] -= totals[node] if holders[node] else totals[node] - left[node]
    return left
