"""Takes the noise out of surface samples, by letting their light diffuse between neighbours.

Light spreads only between samples that face the same way and see each other, and only over a part
of their harmonic mean distance (Ward et al., 1988), so the shade in a corner stays. After the first
passes it also stops at differences that are larger than the noise, as in Schied et al.,
"Spatiotemporal Variance-Guided Filtering", 2017.
"""

import numpy as np

from renderer.bake.surface_samples import SurfaceSamples
from renderer.bake.tracer import Tracer
from renderer.support.geometry import Array, distinct, length, luminance

_NEIGHBOURS = 8
_PASSES = 4, 16  # by geometry alone, and then by the light as well
_RADIUS = 0.15  # of the harmonic mean distance, for one pass
_MIN_RADIUS = 0.6  # cells: the probes cannot hold finer detail
_VARIANCE_LEFT = 0.02  # of a sample's own, in the difference of neighbours after the first passes
_NORMAL_SPREAD = 0.2  # radians


def nearest_pairs(keys: Array) -> tuple[Array, Array]:
    """Return each pair of (n, k) points, once, in which one is among the nearest to the other."""
    from scipy.spatial import cKDTree

    count, neighbours = len(keys), min(_NEIGHBOURS, len(keys) - 1)
    if neighbours < 1:
        return np.empty(0, int), np.empty(0, int)
    tree = cKDTree(keys, balanced_tree=False)
    nearest = tree.query(keys, neighbours + 1, eps=0.1, workers=-1)[1][:, 1:].ravel()
    own = np.arange(count).repeat(neighbours)
    return np.divmod(distinct(np.minimum(own, nearest) * count + np.maximum(own, nearest)), count)


def filter_samples(samples: SurfaceSamples, tracer: Tracer) -> Array:
    """Return the samples' (n, 3) light, with less noise."""
    from scipy.sparse import csr_array

    count = len(samples.light)
    if count <= _NEIGHBOURS:
        return samples.light.copy()
    positions, normals = samples.positions, samples.normals
    # Lifted, so that the other side of a sheet is not among the nearest.
    first, second = nearest_pairs(positions + 0.5 * samples.cell_sizes.min() * normals)
    gaps = length(positions[first] - positions[second])
    bends = length(normals[first] - normals[second])
    radii = np.maximum(_RADIUS * samples.distances, _MIN_RADIUS * samples.cell_sizes)
    radii = np.minimum(radii[first], radii[second])
    weights = np.exp(-((gaps / radii) ** 2) - (bends / _NORMAL_SPREAD) ** 2)
    near = np.flatnonzero(weights > 0.02)
    near = near[tracer.visible_along_surface(positions, normals, first[near], second[near])]
    first, second, weights = first[near], second[near], weights[near]

    def diffuse(values: Array, weights: Array, passes: int) -> Array:
        """Each pair trades equal amounts (Metropolis weights), so the total is kept."""
        totals = np.bincount(first, weights, count) + np.bincount(second, weights, count)
        shares = (weights / (1 + np.maximum(totals[first], totals[second]))).astype(np.float32)
        flows = csr_array((shares, (first, second)), (count, count))
        flows = flows + flows.T
        kept = (1 - flows.sum(axis=1))[:, None]
        for _ in range(passes):
            values = kept * values + flows @ values
        return values

    light, variance = np.hsplit(
        diffuse(np.column_stack([samples.light, samples.variance]), weights, _PASSES[0]), [3]
    )
    brightness = luminance(light)
    noise = (variance[first, 0] + variance[second, 0]) * _VARIANCE_LEFT
    agreement = noise / (noise + (brightness[first] - brightness[second]) ** 2 + 1e-30)
    return diffuse(light, weights * agreement, _PASSES[1])
