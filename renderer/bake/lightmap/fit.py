"""Turns the samples' light into texels, and makes the charts agree along their seams.

Each texel is the mean of the samples around it. Only the `baked` lights are then fitted more
closely, since that would bring back the noise of the rest.

Points on the seams then pull both charts towards their mean, as in Iwanicki, "Lighting Technology
of The Last of Us", 2013, while the samples hold the rest in place. The updates are multiplicative
(Richardson, 1972; Lucy, 1974), and so cannot make light negative.
"""

from typing import Any

import numpy as np

from renderer.bake.lightmap.charts import Seams
from renderer.bake.lightmap.connectivity import LEAK
from renderer.bake.lightmap.quadtree import Quadtrees
from renderer.bake.lightmap.samples import LightmapSamples
from renderer.probes.lightmap import MAX_GRADIENT, CellTree, response
from renderer.support.geometry import Array, length, luminance, normalize, ranges

_DILATIONS = 4
_SEAM_ROUNDS = 12
_SHARPENING = 0.8  # of the blur in the `baked` lights; more would ring at the edges of shadows
_SEAM_WEIGHT = 8.0  # of a seam that is one cell long, against a sample's 1
_MAX_CORRECTION = 3.0


def fit_texels(quadtrees: Quadtrees, samples: LightmapSamples, seams: Seams) -> tuple[Array, Array]:
    """Return the texels' colours and gradients, as in Lightmap."""
    tree, count, hanging = quadtrees
    constraints = _constraints(hanging[:, :3], count)
    texels, weights = tree.interpolate(samples.sides, samples.positions)
    blend = _interpolation(texels, weights + 1e-3, count)  # a sample on an edge counts for all four
    strength = samples.weights
    values = np.hstack([samples.light, samples.gradients, samples.direct])
    means, known = _means(blend, values, strength)
    means, known = _dilate(tree, means, known)
    means[~known] = _means(blend, values, np.ones_like(strength))[0][~known]
    means = constraints @ means
    colors, gradients = (
        means[:, :3],
        means[:, 3:6] / np.maximum(luminance(means[:, :3]), 1e-20)[:, None],
    )
    gradients *= np.minimum(1, 0.99 * MAX_GRADIENT / np.maximum(length(gradients), 1e-9))[:, None]

    def shading(texels: Array, weights: Array, normals: Array) -> Any:
        weights = weights * response(gradients.take(texels, axis=0), normals[:, None])
        return _interpolation(texels, weights, count) @ constraints

    sides, positions, normals, lengths = _seam_points(tree, seams)
    first, second = (shading(*tree.interpolate(each, positions), normals) for each in sides.T)
    is_known = np.minimum(first @ known.astype("f4"), second @ known.astype("f4")) > 0.5
    dimmer, brighter = np.sort([luminance(each @ colors) for each in (first, second)], axis=0)
    # A larger step than this is a wall along the seam.
    seam_strength = (_SEAM_WEIGHT * lengths * is_known * (brighter < 2 * LEAK * dimmer)).astype(
        "f4"
    )
    at_samples = shading(texels, weights, samples.normals)
    totals = at_samples.T @ strength + first.T @ seam_strength + second.T @ seam_strength
    limits, wanted = (colors / _MAX_CORRECTION, colors * _MAX_CORRECTION), at_samples @ colors
    blurred = samples.direct - at_samples @ means[:, 6:]
    wanted += np.maximum(_SHARPENING * blurred, -0.5 * wanted)
    for _ in range(_SEAM_ROUNDS):
        one, other = first @ colors, second @ colors
        gains = _gains(at_samples, strength, wanted, at_samples @ colors)
        gains += _gains(first, seam_strength, (one + other) / 2, one)
        gains += _gains(second, seam_strength, (one + other) / 2, other)
        colors = (colors * (1 + gains / np.maximum(totals, 1e-6)[:, None])).clip(*limits)
    return (constraints @ colors).astype(np.float32), gradients.astype(np.float32)


def _gains(shading: Any, strength: Array, wanted: Array, shown: Array) -> Array:
    """Return (texels, 3): the relative errors of the points that each one lights, summed."""
    errors = np.minimum((wanted - shown) / np.maximum(shown, 1e-20), _MAX_CORRECTION)
    return shading.T @ (strength[:, None] * errors)


def _interpolation(texels: Array, weights: Array, count: int) -> Any:
    """Return sparse (points, texels) weights, from (points, 4) texels and their weights."""
    from scipy.sparse import csr_array

    starts = np.arange(0, texels.size + 1, 4)
    return csr_array((weights.ravel().astype("f4"), texels.ravel(), starts), (len(texels), count))


def _means(blend: Any, values: Array, strength: Array) -> tuple[Array, Array]:
    """Return the texels' weighted means of the samples' values, and which texels have any."""
    totals = blend.T @ strength
    return (blend.T @ (values * strength[:, None])) / np.maximum(totals, 1e-30)[:, None], totals > 0


def _dilate(tree: CellTree, values: Array, known: Array) -> tuple[Array, Array]:
    """Give the texels that have no sample the values of those that share a leaf with them."""
    leaves = tree.cells[tree.cells[:, 0] >= 0]
    leaves = leaves[~known[leaves].all(axis=1)]
    members = _interpolation(leaves, np.ones(leaves.shape), len(values))
    neighbours = members.T @ members
    for _ in range(_DILATIONS):
        means, reached = _means(neighbours, values, known.astype(np.float32))
        values, known = np.where(known[:, None], values, means), known | reached
    return values, known


def _constraints(hanging: Array, count: int) -> Any:
    """Return sparse (texels, texels): each texel as a blend of those that do not hang."""
    from scipy.sparse import csr_array

    sources = np.arange(count).repeat(2).reshape(-1, 2)
    sources[hanging[:, 0]] = hanging[:, 1:]
    halves = np.full(sources.size, 0.5, np.float32)
    matrix = csr_array((halves, sources.ravel(), np.arange(0, sources.size + 1, 2)), (count, count))
    matrix.sum_duplicates()
    return matrix


def _seam_points(tree: CellTree, seams: Seams) -> tuple[Array, Array, Array, Array]:
    """Return points along the seams: two sides, a position, a normal and a length in cells."""
    seams = Seams(*(each[tree.roots[seams.sides, 2].all(axis=1)] for each in seams))
    middles, lengths = seams.ends.mean(axis=1), length(seams.ends[:, 1] - seams.ends[:, 0])
    sizes = [tree.cell_sizes(each, tree.locate(each, middles).levels) for each in seams.sides.T]
    cells = lengths / np.minimum(*sizes)
    counts = np.ceil(3 * cells).clip(1, 1024).astype(int)
    seam, place = ranges(counts)
    along = ((place + 0.5) / counts[seam]).astype(np.float32)[:, None]
    positions, normals = (each[seam, 0] * (1 - along) + each[seam, 1] * along for each in seams[1:])
    return seams.sides[seam], positions, normalize(normals), (cells / counts)[seam]
