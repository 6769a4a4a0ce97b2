"""Runs the final gather at many points, in groups that share a guide."""

import numpy as np

from renderer.bake.transport.gather import VIEW, LitScene, gather
from renderer.bake.transport.materials import Geometry
from renderer.support.geometry import Array

_GROUP_RAYS = 12_000  # fewer teach the guide too little, and more spread a group too widely
_MORTON_BITS = 20


def gather_moments(
    geometry: Geometry, lit: LitScene, origins: Array, normals: Array | None, rays: Array
) -> tuple[Array, Array]:
    """Return the moments and the VIEWs of (n, m) POINTs, each with so many rays.

    With (n, 3) normals the moments are those of a surface, and with none those of a probe.
    """
    moments = np.zeros((len(origins), 9 if normals is None else 3, 3), np.float32)
    normals = (
        np.zeros((len(origins), 3), "f4") if normals is None else np.ascontiguousarray(normals)
    )
    views, rays = np.zeros(len(origins), VIEW), rays.astype(np.int32)
    if rays.any():
        order = _coherent_order(origins["position"][:, 0], normals)
        marks = np.searchsorted(np.cumsum(rays[order]), np.arange(1, rays.sum(), _GROUP_RAYS))
        firsts = np.unique([0, *marks, len(order)]).astype(np.int32)
        points = origins, normals, rays, order, firsts
        groups, outputs = len(firsts) - 1, (moments, views)
        gather(groups, geometry, lit, *points, *outputs, rays=_GROUP_RAYS, is_tracked=True)
    # Nothing is known of a crevice that has no surfel, so it is left out of the mean.
    moments /= np.maximum(1 - views["unseen"], 0.5)[:, None, None]
    return moments, views


def share_out(weights: Array, total: float, least: int, most: Array | float) -> Array:
    """Return (n,) counts within limits that follow the weights, and sum to about `total`."""
    scale = total / max(float(weights.sum()), 1e-30)
    for _ in range(3):
        counts = np.clip(weights.astype(float) * scale, least, np.maximum(most, least))
        scale *= total / max(counts.sum(), 1)
    return counts.astype(np.int32)


def _coherent_order(positions: Array, normals: Array) -> Array:
    """Return an order by the axis that each faces, and then along a Morton curve."""
    low, size = positions.min(axis=0), np.ptp(positions, axis=0).max() + 1e-20
    bits = ((positions - low) * (0.999 * 2**_MORTON_BITS / size)).astype(np.int64)
    for level in reversed(range(5)):  # spread each coordinate's bits three places apart
        mask = sum(1 << (bit >> level << level) * 2 + bit for bit in range(_MORTON_BITS))
        bits = (bits | bits << (2 << level)) & mask
    facing = np.hstack([normals, -normals]).argmax(axis=1)
    keys = facing << 3 * _MORTON_BITS | bits[:, 0] | bits[:, 1] << 1 | bits[:, 2] << 2
    return np.argsort(keys, kind="stable").astype(np.int32)
