"""Filters over a volume's traced probes: denoising, and dilation into the invalid ones.

Two probes are neighbours if they are the ends of an edge of one region, so no filter crosses a
wall.
"""

from typing import Any

import numpy as np

from renderer.bake.surfaces.denoiser import Denoiser
from renderer.bake.volume.connectivity import ProbeGraph
from renderer.indirect.bricks import keys_of
from renderer.support.geometry import BOX_CORNERS, Bools, Floats, Ints, luminance


def denoiser_of(graph: ProbeGraph, traced: Bools) -> Denoiser:
    """Blend each traced probe with its two neighbours along an axis, where it has both.

    A blend with both keeps every linear gradient.
    """
    neighbors = np.full((len(traced), 3, 2), -1, np.int32)
    for axis in range(3):
        low, high = _edges(graph.regions.corners[graph.has_wide_portal], axis)
        lengths = graph.points[high, axis] - graph.points[low, axis]
        for end, (own, other) in enumerate([(low, high), (high, low)]):
            usable = traced[low] & traced[high] & (lengths == graph.sizes[own])
            neighbors[own[usable], axis, end] = other[usable]
    weights = (neighbors >= 0).all(axis=2).repeat(2, axis=1).astype(np.float32)
    sizes = (graph.sizes * graph.regions.tree.spacing).astype(np.float32)
    return Denoiser(neighbors.clip(0).reshape(-1, 6), weights, sizes, sizes**2)


def dilate(graph: ProbeGraph, harmonics: Floats, traced: Bools, enclosed: Bools) -> None:
    """Fill the probes that were not traced from their neighbours, so that none shows black.

    Inside a sealed solid, the fill starts from the darkest probe on the other side of its surface.
    A space that double-sided surfaces enclose really is dark, and is left so.
    """
    filled = traced.copy()
    everywhere = _neighbours(graph.regions.corners, len(filled))
    # Slivers last: one in a crack can have corners on both sides of a wall.
    open_corners = graph.regions.corners[graph.has_wide_portal]
    _flood(_neighbours(open_corners, len(filled)), harmonics, filled)
    in_open_air = np.isin(np.arange(len(filled)), open_corners)
    _flood(everywhere, harmonics, filled, allowed=~in_open_air)

    points = np.unique(keys_of(graph.points), return_inverse=True)[1]
    brightness = np.where(filled, luminance(harmonics[:, 0]), np.inf)
    by_point = np.lexsort((brightness, points))
    darkest = by_point[np.searchsorted(points[by_point], points)]
    rows = np.flatnonzero(~filled & ~enclosed & filled[darkest])
    harmonics[rows], filled[rows] = harmonics[darkest[rows]], True
    _flood(everywhere, harmonics, filled, allowed=~enclosed)


def _edges(corners: Ints, axis: int) -> tuple[Ints, Ints]:
    """Return the probes at the low and the high end of each region's four edges along an axis."""
    is_high = BOX_CORNERS[:, axis] == 1
    return corners[:, ~is_high].ravel(), corners[:, is_high].ravel()


def _neighbours(corners: Ints, count: int) -> Any:
    from scipy.sparse import csr_array

    low, high = np.hstack([_edges(corners, axis) for axis in range(3)])
    edges = csr_array((np.ones(len(low), np.float32), (low, high)), (count, count))
    return edges + edges.T


def _flood(neighbours: Any, harmonics: Floats, filled: Bools, allowed: Bools | bool = True) -> None:
    """Give each unfilled probe the mean of its filled neighbours, breadth first."""
    values = harmonics.reshape(len(harmonics), -1)
    values[~filled] = 0
    while True:
        weights = neighbours @ filled.astype(np.float32)
        rows = np.flatnonzero(~filled & allowed & (weights > 0))
        if not len(rows):
            return
        values[rows], filled[rows] = neighbours[rows] @ values / weights[rows, None], True
