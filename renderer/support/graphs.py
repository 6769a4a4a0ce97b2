"""Graphs that are given as arrays of edges."""

import numpy as np

from renderer.support.geometry import Ints


def component_labels(pairs: Ints, count: int) -> Ints:
    """Return the connected component of each of `count` nodes, given (edges, 2) nodes."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    edges = coo_array((np.ones(len(pairs), bool), pairs.T), (count, count))
    return connected_components(edges, directed=False)[1]
