"""Duplicates a cell corner's texel for each side of a wall, so that light does not leak.

The leaves and parts around a corner share its texel if their samples see each other, directly or
through the others. Only geometry decides: fit.py merges the copies where their light is alike.
"""

from dataclasses import replace

import numpy as np

from renderer.bake.analysis.tracer import Tracer
from renderer.bake.lightmap.samples import LightmapSamples
from renderer.bake.lightmap.walls import Walls, without_needless_walls
from renderer.bake.surfaces.quadtree import Quadtrees
from renderer.bake.surfaces.surfels import Surfels
from renderer.indirect.lightmap import CellTree
from renderer.support.geometry import Bools, Floats, Ints, dot, normalize
from renderer.support.graphs import component_labels, equal_pairs

_COVERED_WEIGHT = 2e-4  # a sample with less weight is under another surface, and is ignored here
_UNDER = 0.6  # a sample is under another if the sine of its angle below that one's plane is larger
_MAX_AROUND = 10  # samples at one corner that are compared with each other


def divided_texels(surfels: Surfels, weights: Floats, tracer: Tracer) -> Bools:
    """Return (texels,) bool: whether a wall divides the surfels around it."""
    shown = np.flatnonzero(weights > _COVERED_WEIGHT)
    texels = surfels.quadtrees.tree.cells[surfels.cells[shown]].ravel()
    order = np.argsort(texels, kind="stable")
    texels, test_points = texels[order], surfels.records["test_point"][shown[order // 4]]
    # Most corners are in the open, and a ray from each surfel to the next shows it.
    rows = np.flatnonzero(texels[1:] == texels[:-1])
    is_divided = np.zeros(surfels.quadtrees.texel_count, bool)
    is_clear = tracer.mutually_visible(test_points[rows], test_points[rows + 1])
    is_divided[texels[rows[~is_clear]]] = True
    rows = np.flatnonzero(is_divided[texels])
    is_divided[:] = False
    is_divided[texels[rows[_sides_of_walls(texels[rows], test_points[rows], tracer)[1]]]] = True
    return is_divided


def separate_texels(
    quadtrees: Quadtrees, walls: Walls, samples: LightmapSamples, is_divided: Bools, tracer: Tracer
) -> tuple[CellTree, Ints]:
    """Return the tree with the new texels, and (texels,): the old texel at each one's corner.

    An old texel is left to the leaves and parts that have no sample.
    """
    cells, count = walls.tree.cells.copy(), quadtrees.texel_count
    visible = np.flatnonzero(samples.weights > _COVERED_WEIGHT)
    visible = visible[np.argsort(-samples.weights[visible], kind="stable")]
    leaves, first = np.unique(samples.cells[visible], return_index=True)
    # A slot is one corner of one leaf, and takes the leaf's sample of greatest weight.
    texels = cells[leaves].ravel()
    slots = np.flatnonzero(is_divided[texels])
    slots = slots[np.argsort(texels[slots], kind="stable")]
    texels = texels[slots]
    groups, is_divided = _sides_of_walls(
        texels, samples.test_points[visible[first[slots // 4]]], tracer
    )
    slots, texels = slots[is_divided], texels[is_divided]
    _, firsts, numbers = np.unique(groups[is_divided], return_index=True, return_inverse=True)
    cells[leaves[slots // 4], slots % 4] = count + numbers
    tree = without_needless_walls(replace(walls.tree, cells=cells), walls.parents)
    return tree, np.append(np.arange(count), texels[firsts]).astype(np.int32)


def hidden_pairs(samples: LightmapSamples, tracer: Tracer) -> Ints:
    """Return (n, 2) samples that share a leaf or a part, with a wall between that no ray found.

    Each pair is given in both orders.
    """
    visible = np.flatnonzero(samples.weights > _COVERED_WEIGHT)
    visible = visible[np.argsort(samples.cells[visible], kind="stable")]
    pairs = visible[equal_pairs(samples.cells[visible], _MAX_AROUND)]
    pairs = pairs[~tracer.mutually_visible(*samples.test_points[pairs.T])]
    first, second = np.vstack([pairs, pairs[:, ::-1]]).T
    # A sample under another is in a fold, as of a thick curtain, and not behind a wall.
    toward = normalize(samples.positions[second] - samples.positions[first])
    return np.column_stack([first, second])[dot(toward, samples.normals[first]) > -_UNDER]


def _sides_of_walls(texels: Ints, test_points: Floats, tracer: Tracer) -> tuple[Ints, Bools]:
    """Return a group for each of (n, 3) test points, and whether its texel has several groups.

    `texels` is (n,), and sorted.
    """
    pairs = equal_pairs(texels, _MAX_AROUND)
    groups = component_labels(pairs[tracer.mutually_visible(*test_points[pairs.T])], len(texels))
    return groups, np.isin(texels, texels[groups != groups[np.searchsorted(texels, texels)]])
