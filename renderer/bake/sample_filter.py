"""Takes the noise out of surface samples, by letting their light diffuse between neighbours.

Light spreads only between samples that face the same way and see each other, and only over a part
of their harmonic mean distance (Ward et al., 1988), so the shade in a corner stays. After the first
passes it also stops at differences that are larger than the noise, as in Schied et al.,
"Spatiotemporal Variance-Guided Filtering", 2017.
"""

from typing import NamedTuple

import numpy as np

from renderer.bake.surface_samples import SurfaceSamples
from renderer.bake.tracer import Tracer
from renderer.support.geometry import Array, distinct, length, luminance

_NEIGHBOURS = 8
_VARIANCE_LEFT = 0.02  # of a sample's own, in the difference of neighbours after the first passes


class FilterWidths(NamedTuple):
    radius: float
    """Of the harmonic mean distance, for one pass."""
    min_radius: float
    """In cells, which cannot hold finer detail."""
    normals: float
    """Radians."""
    passes: tuple[int, int]
    """By geometry alone, and then by the light as well."""


def filter_samples(
    samples: SurfaceSamples, tracer: Tracer, widths: FilterWidths
) -> tuple[Array, Array]:
    """Return the samples' (n, 3) light and gradients, with less noise."""
    from scipy.sparse import csr_array
    from scipy.spatial import cKDTree

    count = len(samples.light)
    if count <= _NEIGHBOURS:
        return samples.light, samples.gradients
    positions, normals = samples.positions, samples.normals
    # With the normals, so that the other side of a sheet is not among the nearest.
    keys = np.hstack([positions, np.median(samples.cell_sizes) / widths.normals * normals])
    nearest = cKDTree(keys, balanced_tree=False).query(keys, _NEIGHBOURS + 1, workers=-1)[1]
    pairs = np.sort(np.column_stack([np.arange(count).repeat(_NEIGHBOURS), nearest[:, 1:].ravel()]))
    first, second = np.divmod(distinct(pairs @ [count, 1]), count)
    gaps = length(positions[first] - positions[second])
    bends = length(normals[first] - normals[second])
    radii = np.maximum(widths.radius * samples.distances, widths.min_radius * samples.cell_sizes)
    radii = np.minimum(radii[first], radii[second])
    weights = np.exp(-((gaps / radii) ** 2) - (bends / widths.normals) ** 2)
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

    values = np.column_stack([samples.light, samples.gradients, samples.variance])
    values = diffuse(values, weights, widths.passes[0])
    brightness, variance = luminance(values[:, :3]), values[:, 6]
    noise = (variance[first] + variance[second]) * _VARIANCE_LEFT
    agreement = noise / (noise + (brightness[first] - brightness[second]) ** 2 + 1e-30)
    values = diffuse(values[:, :6], weights * agreement, widths.passes[1])
    return values[:, :3], values[:, 3:]
