"""Turns the samples' light into texels, and makes the charts agree along their seams.

Each texel is the mean of the samples around it. Only the direct light is then sharpened, since
that would bring back the noise of the rest.

Points on the seams then pull both charts towards their mean, as in Iwanicki, "Lighting Technology
of The Last of Us", 2013. Each texel is held to its own first value; holding the samples instead
would ring. The updates are multiplicative (Richardson, 1972), and so cannot make light negative.
"""

from typing import Any, NamedTuple

import numpy as np

from renderer.bake.surfaces.charts import Seams
from renderer.bake.surfaces.quadtree import Quadtrees
from renderer.probes.lightmap import MAX_GRADIENT, CellTree, response
from renderer.support.geometry import Array, dot, length, luminance, normalize, ranges

_DILATIONS = 4
_SEAM_ROUNDS = 20
_SEAM_POINTS, _MAX_SEAM_POINTS = 3, 1024  # along one cell, and along one seam
_SHARPENING = 1.5  # an unsharp mask on the direct light; more would ring at the edges of shadows
_MAX_UNDERSHOOT = 0.1  # of a texel's light, by that mask; more shows as dark spots on curves
_SEAM_WEIGHT = 20.0  # of a seam that is one cell long, against a sample's 1
_WALL_STEP = 8.0  # a larger ratio of light across a seam is a wall along it
_MAX_CORRECTION = 3.0  # the factor by which the fit may change a texel
_MAX_DARKENING = 0.5  # of a texel's light, by its gradient, anywhere on its cells


class LightmapSamples(NamedTuple):
    """The light at the surfels. Their fields are as in SURFEL and SurfelLight."""

    cells: Array
    """(n,): the leaf, or the part of one, that each is in."""
    positions: Array
    sides: Array
    anchors: Array
    normals: Array
    light: Array
    direct: Array
    gradients: Array
    weights: Array
    """(n,): its attention times its share of the cell, or 0 if it is inside something."""


class _Lookups(NamedTuple):
    """Points at which the lightmap is read: (n, 4) texels and weights, and (n, 3) normals."""

    texels: Array
    weights: Array
    normals: Array


def fit_texels(quadtrees: Quadtrees, samples: LightmapSamples, seams: Seams) -> tuple[Array, Array]:
    """Return the texels' colours and gradients, as in Lightmap."""
    tree, count, hanging = quadtrees[:3]
    constraints = _constraints(hanging[:, :3], count)
    sides, positions, normals, lengths = _seam_points(tree, seams)
    lookups = [
        _Lookups(*tree.interpolate(samples.sides, samples.positions), samples.normals),
        *(_Lookups(*tree.interpolate(each, positions), normals) for each in sides.T),
    ]
    means, known = _texel_means(tree, count, lookups[0], samples)
    colors, gradients, direct = np.hsplit(constraints @ means, 3)
    gradients = constraints @ _relative_gradients(gradients, colors, lookups)

    def shading(points: _Lookups) -> Any:
        factors = response(gradients.take(points.texels, axis=0), points.normals[:, None])
        return _interpolation(points.texels, points.weights * factors, count) @ constraints

    at_samples, first, second = map(shading, lookups)
    is_known = np.minimum(first @ known.astype("f4"), second @ known.astype("f4")) > 0.5
    dimmer, brighter = np.sort([luminance(each @ colors) for each in (first, second)], axis=0)
    is_open = brighter < _WALL_STEP * dimmer
    stitching = (_SEAM_WEIGHT * lengths * is_known * is_open).astype(np.float32)
    masses = (at_samples.T @ samples.weights)[:, None] + np.float32(1e-6)

    blur = at_samples.T @ (samples.weights[:, None] * (samples.direct - at_samples @ direct))
    colors = anchors = colors + np.maximum(_SHARPENING * blur / masses, -_MAX_UNDERSHOOT * colors)
    totals = masses + (first.T @ stitching + second.T @ stitching)[:, None]
    limits = anchors / _MAX_CORRECTION, anchors * _MAX_CORRECTION
    for _ in range(_SEAM_ROUNDS):
        one, other = first @ colors, second @ colors
        gains = masses * (anchors - colors) / np.maximum(colors, 1e-20)
        gains += _gains(first, stitching, (one + other) / 2, one)
        gains += _gains(second, stitching, (one + other) / 2, other)
        colors = (colors * (1 + gains / totals)).clip(*limits)
    return (constraints @ colors).astype(np.float32), gradients.astype(np.float32)


def _texel_means(
    tree: CellTree, count: int, at: _Lookups, samples: LightmapSamples
) -> tuple[Array, Array]:
    """Return (count, 9) light, gradients and direct light, and the texels near a visible sample."""
    # The small weight makes a sample on a cell's edge count for all four texels.
    blend = _interpolation(at.texels, at.weights + 1e-3, count)
    values = np.hstack([samples.light, samples.gradients, samples.direct])
    means, known = _dilate(tree, *_means(blend, values, samples.weights))
    means[~known] = _means(blend, values, np.ones_like(samples.weights))[0][~known]
    return means, known


def _relative_gradients(gradients: Array, colors: Array, lookups: list[_Lookups]) -> Array:
    """Return the gradients over the light, limited so that no part of a curved cell goes black."""
    gradients = gradients / np.maximum(luminance(colors), 1e-20)[:, None]
    excess = length(gradients) / (0.99 * MAX_GRADIENT)
    for texels, _, normals in lookups:
        darkening = -dot(gradients.take(texels, axis=0), normals[:, None]) / _MAX_DARKENING
        np.maximum.at(excess, texels.ravel(), darkening.ravel().astype(excess.dtype))
    return gradients / np.maximum(excess, 1)[:, None]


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
    counts = np.ceil(_SEAM_POINTS * cells).clip(1, _MAX_SEAM_POINTS).astype(int)
    seam, place = ranges(counts)
    along = ((place + 0.5) / counts[seam]).astype(np.float32)[:, None]
    positions, normals = (each[seam, 0] * (1 - along) + each[seam, 1] * along for each in seams[1:])
    return seams.sides[seam], positions, normalize(normals), (cells / counts)[seam]
