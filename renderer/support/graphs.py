"""Graphs that are given as arrays of edges."""

import numpy as np

from renderer.support.geometry import Ints


def component_labels(pairs: Ints, count: int) -> Ints:
    """Return the connected component of each of `count` nodes, given (edges, 2) nodes."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    edges = coo_array((np.ones(len(pairs), bool), pairs.T), (count, count))
    return connected_components(edges, directed=False)[1]


def equal_pairs(values: Ints, longest_run: int) -> Ints:
    """Return (n, 2) indices of equal values, the lower first. `values` is sorted.

    In a run of more than `longest_run`, those that are farther apart are not paired.
    """
    firsts = {gap: np.flatnonzero(values[gap:] == values[:-gap]) for gap in range(1, longest_run)}
    return np.vstack([np.column_stack([each, each + gap]) for gap, each in firsts.items()])
