"""Lets static things that have been moved take their baked light along, until the next bake."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from renderer.evaluation.snapshot import Snapshot
from renderer.indirect.lightmap import QUAD, WALL, CellTree, Lightmap, instance_keys, placements
from renderer.support.geometry import Ints, determinant, normalize, ranges


def carried_along(lightmap: Lightmap, snapshot: Snapshot) -> Lightmap:
    """Return the lightmap with the charts of each moved instance in its new place."""
    numbers, tree = lightmap.numbers, lightmap.tree
    now, baked = placements(snapshot, np.flatnonzero(snapshot.lightmappable)), numbers.placements
    keys, baked_keys = instance_keys(now), instance_keys(baked)
    left = defaultdict[int, list[int]](list)
    for row in np.flatnonzero(~np.isin(baked_keys, keys))[::-1].tolist():
        left[baked["mesh"][row]].append(row)
    is_new = ~np.isin(keys, baked_keys) & (determinant(now["matrix"]) != 0)
    pairs = [
        (left[mesh].pop(), row)
        for row, mesh in zip(np.flatnonzero(is_new), now["mesh"][is_new], strict=True)
        if left[mesh]
    ]
    if not pairs:
        return lightmap
    (old, new), moved = np.array(pairs).T, baked.copy()
    moved[old] = now[new]

    old_from_new = np.tile(np.eye(4, dtype=np.float32), (len(baked), 1, 1))
    old_from_new[old] = baked["matrix"][old] @ np.linalg.inv(now["matrix"][new])
    # The charts of an instance that has no lightmap take any matrix, since they are never read.
    owners = np.searchsorted(numbers.first_charts, np.arange(len(tree.frames)), "right") - 1
    of_cells, cells = owners[_charts_of_cells(tree)], tree.cells
    walls, leaves = cells[:, 0] == WALL, cells[:, 0] >= 0
    of_planes, of_texels = np.zeros(len(tree.planes), int), np.zeros(len(lightmap.colors), int)
    of_planes[cells[walls, 2]], of_texels[cells[leaves]] = of_cells[walls], of_cells[leaves, None]

    planes = np.einsum("ni,nij->nj", tree.planes, old_from_new[of_planes])
    turns = normalize(old_from_new[:, :3, :3])[of_texels]
    return replace(
        lightmap,
        numbers=replace(numbers, placements=moved),
        tree=replace(tree, frames=tree.frames @ old_from_new[owners], planes=planes),
        gradients=np.einsum("ni,nij->nj", lightmap.gradients, turns),
    )


def _charts_of_cells(tree: CellTree) -> Ints:
    charts, used = np.zeros(len(tree.cells), int), np.flatnonzero(tree.roots[:, 2])
    side, place = ranges(tree.roots[used, 0] * tree.roots[used, 1])
    rows = tree.roots[used[side], 2] + place
    charts[rows] = used[side] >> 1
    while len(rows := rows[tree.cells[rows, 0] < 0]):
        parent, place = ranges(np.where(tree.cells[rows, 0] == QUAD, 4, 2))
        children = tree.cells[rows[parent], 1] + place
        charts[children], rows = charts[rows[parent]], children
    return charts
