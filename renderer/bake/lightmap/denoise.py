"""Takes the noise out of the lightmap's samples, by blending each with its neighbours many times.

Neighbours are found in space, so the blur runs across charts and meshes. They must face the same
way and see each other. Each sample's width is a part of its harmonic mean distance (Ward et al.,
1988), and a difference that is larger than the noise stops it (Schied et al., "Spatiotemporal
Variance-Guided Filtering", 2017).
"""

from typing import Any

import numpy as np

from renderer.bake.sample_filter import nearest_pairs
from renderer.bake.surface_samples import SurfaceSamples
from renderer.bake.tracer import Tracer
from renderer.support.geometry import Array, dot, luminance

_WIDTH = 0.15  # the blur's standard deviation, over the harmonic mean distance
_MIN_WIDTH = 1.5  # cells
_NORMAL_SPREAD = 0.3  # radians
_DISTANCE_SPREAD = 0.25  # of its logarithm
_PASSES = 3, 7, 20  # after each group, the differences are judged again
_TOLERANCES = 9.0, 1.0, 0.3  # the squared difference that halves a weight, in variances
_MAX_BLEND = 0.85


def denoise(samples: SurfaceSamples, trust: Array, tracer: Tracer) -> tuple[Array, Array]:
    """Return the (n, 3) light and gradients. A sample counts for its neighbours as its `trust`."""
    from scipy.sparse import csr_array

    positions, normals, count = samples.positions, samples.normals, len(trust)
    if not count:
        return samples.light, samples.gradients
    scale = np.median(samples.cell_sizes) / _NORMAL_SPREAD
    first, second = nearest_pairs(np.hstack([positions, scale * normals]))
    bends = 2 - 2 * dot(normals.take(first, axis=0), normals.take(second, axis=0))
    kept = np.flatnonzero(bends < (2 * _NORMAL_SPREAD) ** 2)
    kept = kept[tracer.visible_along_surface(positions, normals, first[kept], second[kept])]
    pairs = np.append(first[kept], second[kept]), np.append(second[kept], first[kept])
    graph = csr_array((np.tile(np.exp(-bends[kept] / _NORMAL_SPREAD**2), 2), pairs), (count, count))
    own, other = np.arange(count).repeat(np.diff(graph.indptr)), graph.indices
    offsets = positions.take(own, axis=0) - positions.take(other, axis=0)
    gaps = dot(offsets, offsets)

    def blend(weights: Array, shares: Array) -> Any:
        """Return the matrix that moves each sample so far towards its neighbours' weighted mean."""
        totals = np.bincount(own, weights, count)
        scaled = weights * (shares / np.maximum(totals, 1))[own]
        matrix = csr_array((scaled.astype(np.float32), other, graph.indptr), graph.shape)
        matrix.setdiag(1 - matrix.sum(axis=1))
        return matrix

    weights = graph.data * np.minimum(trust[other] / trust[own], 1)
    steps = np.log(np.minimum(samples.distances, 1e6))
    weights *= np.exp(-(((steps[own] - steps[other]) / _DISTANCE_SPREAD) ** 2))
    # A sample's own estimates of these two are noisy, and would bias it.
    around = blend(weights, np.full(count, _MAX_BLEND))
    relative = samples.variance / np.maximum(luminance(samples.light), 1e-15) ** 2
    relative, nearness = (around @ (around @ np.column_stack([relative, 1 / samples.distances]))).T
    widths = np.maximum(_WIDTH / np.maximum(nearness, 1e-9), _MIN_WIDTH * samples.cell_sizes)
    per_pass = (
        np.bincount(own, weights * gaps, count)
        / np.maximum(np.bincount(own, weights, count), 1)
        / 2
    )
    shares = np.minimum(widths**2 / np.maximum(sum(_PASSES) * per_pass, 1e-30), _MAX_BLEND)

    values = np.hstack([samples.light, samples.gradients])
    for passes, tolerance in zip(_PASSES, _TOLERANCES, strict=True):
        brightness = luminance(values[:, :3])
        mine, theirs = brightness[own], brightness[other]
        differences = ((mine - theirs) / (np.sqrt(mine) * np.sqrt(theirs) + 1e-15)).clip(
            -1e3, 1e3
        ) ** 2
        noise = tolerance * (relative[own] + relative[other]) + 1e-6
        matrix = blend(weights * noise / (noise + differences), shares)
        for _ in range(passes):
            values = matrix @ values
    return values[:, :3], values[:, 3:]
