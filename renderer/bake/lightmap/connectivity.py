"""Gives a corner a texel for each side of a wall, where the light on the two sides differs.

The leaves and parts around a corner share its texel if their samples see each other. They also do
if their light is alike, or if one is inside something: a smooth blend then looks better than the
few planes that follow a round foot.
"""

from dataclasses import replace

import numpy as np

from renderer.bake.analysis.tracer import Tracer
from renderer.bake.lightmap.fit import LightmapSamples
from renderer.bake.lightmap.walls import Walls, without_needless_walls
from renderer.bake.surfaces.quadtree import Quadtrees
from renderer.probes.lightmap import WALL
from renderer.support.geometry import Array, dot, extremes, luminance, normalize
from renderer.support.graphs import component_labels

LEAK = 2.0
"""The ratio of light from which two sides are kept apart."""
_COVERED_WEIGHT = 2e-4  # a sample with less is under another surface, and overrules none
_UNDER = 0.6  # the sine of the angle below a sample's plane
_MAX_AROUND = 10  # leaves and parts at one corner that are compared with each other


def on_darker_side(samples: LightmapSamples, tracer: Tracer) -> LightmapSamples:
    """Return the samples, with no weight on the bright side of a wall that no ray found."""
    visible = np.flatnonzero(samples.weights > _COVERED_WEIGHT)
    brightness = luminance(samples.light)
    visible = visible[np.lexsort((brightness[visible], samples.cells[visible]))]
    darkest = visible[np.searchsorted(samples.cells[visible], samples.cells[visible])]
    bright = np.flatnonzero(brightness[visible] > 2 * LEAK * brightness[darkest])
    # A dark sample under the bright one is in a fold, as of a thick curtain, and not behind a wall.
    toward = normalize(samples.positions[darkest[bright]] - samples.positions[visible[bright]])
    bright = bright[dot(toward, samples.normals[visible[bright]]) > -_UNDER]
    seen = tracer.mutually_visible(
        samples.anchors[visible[bright]], samples.anchors[darkest[bright]]
    )
    weights = samples.weights.copy()
    weights[visible[bright[~seen]]] = 0
    return samples._replace(weights=weights)


def separate_texels(
    quadtrees: Quadtrees, walls: Walls, samples: LightmapSamples, tracer: Tracer
) -> Quadtrees:
    """Return the trees with the new texels, and without the walls that separate none."""
    cells, count = walls.tree.cells.copy(), quadtrees.texel_count
    visible = np.flatnonzero(samples.weights > _COVERED_WEIGHT)
    visible = visible[np.argsort(-samples.weights[visible], kind="stable")]
    leaves, first = np.unique(samples.cells[visible], return_index=True)
    # A slot is one corner of one leaf, and takes the leaf's sample of greatest weight.
    texels, sample = cells[leaves].ravel(), visible[first].repeat(4)
    brightness = luminance(samples.light)[sample]
    low, high = extremes(texels, brightness, count)
    slots = np.flatnonzero((high > LEAK * low)[texels])
    slots = slots[np.lexsort((brightness[slots], texels[slots]))]
    texels, sample, brightness = texels[slots], sample[slots], brightness[slots]

    pairs = _pairs_within_runs(texels)
    joined = brightness[pairs[:, 1]] <= LEAK * brightness[pairs[:, 0]]
    joined[~joined] = tracer.mutually_visible(*samples.anchors[sample[pairs[~joined]].T])
    groups = component_labels(pairs[joined], len(slots))
    # The darkest group keeps the old texel, which the leaves with no sample have too.
    is_new = groups != groups[np.searchsorted(texels, texels)]
    new, numbers = np.unique(groups[is_new], return_inverse=True)
    cells[leaves[slots[is_new] // 4], slots[is_new] % 4] = count + numbers

    tree = without_needless_walls(replace(walls.tree, cells=cells), walls.parents)
    hanging = quadtrees.hanging
    is_cut = np.isin(hanging[:, :3], texels[is_new]).any(axis=1) | (
        tree.cells[hanging[:, 3], 0] == WALL
    )
    return quadtrees._replace(tree=tree, texel_count=count + len(new), hanging=hanging[~is_cut])


def _pairs_within_runs(values: Array) -> Array:
    """Return (n, 2) indices of equal values, the lower first. `values` is sorted."""
    pairs = []
    for gap in range(1, _MAX_AROUND):
        equal = np.flatnonzero(values[gap:] == values[:-gap])
        pairs.append(np.column_stack([equal, equal + gap]))
    return np.vstack(pairs)
