"""Splits the cells that another surface stands on or passes through, so that no light leaks.

Rays run just above a cell, between its corners and from its inner points to them. The planes of
what they hit make a small BSP.
"""

from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from renderer.bake.analysis.tracer import Tracer
from renderer.bake.surfaces.surfels import Surfels
from renderer.bake.transport.cells import CELL_POINTS, INNER_POINTS
from renderer.bake.transport.surfels import EDGE_HEIGHT
from renderer.indirect.lightmap import WALL, CellTree, heights
from renderer.support.geometry import Floats, Ints, dot, length, normalize

_RAYS = np.array([pair for pair in permutations(range(CELL_POINTS), 2) if pair[1] >= INNER_POINTS])
"""(n, 2): from each of a cell's points to each other corner."""
_MARGIN = 0.01  # planes closer together than this share of a cell's size are one wall
_PARALLEL = 0.9  # a hit is no wall if the cosine of its normal with the cell's is above this
_MAX_WALLS = 4


class Walls(NamedTuple):
    tree: CellTree
    """The parts of a leaf all have its texels."""
    parents: Ints
    """(cells,): the leaf that each part was cut from. Other cells have their own index."""
    faces: Ints
    inside: Floats
    """(n, 3): a world position in each part that a ray crossed, above one of `faces`."""


class _WallHits(NamedTuple):
    origins: Floats
    ends: Floats
    planes: Floats


def split_at_walls(surfels: Surfels, cells: Ints, tracer: Tracer) -> Walls:
    points = surfels.points[cells].ravel()
    sizes = surfels.quadtrees.sizes[cells].repeat(CELL_POINTS)
    normals = tracer.triangles.face_normals(points["face"])
    lifted = points["position"] + EDGE_HEIGHT * sizes[:, None] * normals
    starts, ends = (CELL_POINTS * np.arange(len(cells))[:, None, None] + _RAYS).reshape(-1, 2).T
    directions = normalize(lifted[ends] - lifted[starts] + np.float32(1e-15))
    triangles, distances = tracer.trace(
        lifted[starts], directions, length(lifted[ends] - lifted[starts])
    )
    walls = tracer.triangles.normals[triangles]
    rays = np.flatnonzero((triangles >= 0) & (np.abs(dot(walls, normals[starts])) < _PARALLEL))
    starts, walls = starts[rays], walls[rays]
    ends = lifted[starts] + directions[rays] * distances[rays, None]
    hits = _WallHits(lifted[starts], ends, np.column_stack([walls, -dot(walls, ends)]))

    leaves = cells[starts // CELL_POINTS]
    tolerances = _MARGIN * sizes[starts] + tracer.triangles.ray_epsilon
    tree, parents = _partition(surfels.quadtrees.tree, leaves, hits, tolerances)
    middles = (hits.origins + hits.ends) / 2
    parts = tree.locate(surfels.quadtrees.sides[leaves], middles).cells
    kept = np.unique(parts, return_index=True)[1]
    return Walls(tree, parents, points["face"][starts[kept]], middles[kept])


def _partition(
    tree: CellTree, part: Ints, hits: _WallHits, tolerances: Floats
) -> tuple[CellTree, Ints]:
    """Split each hit's leaf `part` by its plane. Return the tree, and Walls.parents."""
    cells, parents, planes = tree.cells.copy(), np.arange(len(tree.cells)), tree.planes
    for _ in range(_MAX_WALLS):
        parts, chosen, number = np.unique(part, return_index=True, return_inverse=True)
        halves, count = cells[parts].repeat(2, axis=0), np.arange(len(parts))
        cells[parts, 0] = WALL
        cells[parts, 1] = len(cells) + 2 * count
        cells[parts, 2] = len(planes) + count
        # A ray that ended short of this plane hit another wall, and is kept for the next round.
        splits = hits.planes[chosen[number]]
        start, end = heights(splits, hits.origins), heights(splits, hits.ends)
        left = np.flatnonzero(np.sign(start) * end > tolerances)
        part, tolerances = (cells[part, 1] + (start > 0))[left], tolerances[left]
        cells, planes = np.vstack([cells, halves]), np.vstack([planes, hits.planes[chosen]])
        parents = np.append(parents, parents[parts].repeat(2))
        hits = _WallHits(*(each[left] for each in hits))
    return replace(tree, cells=cells, planes=planes), parents


def without_needless_walls(tree: CellTree, parents: Ints) -> CellTree:
    """Return the tree with each split leaf whole again if all its parts have the same texels."""
    cells, is_part = tree.cells.copy(), parents != np.arange(len(parents))
    parts = np.flatnonzero(is_part & (cells[:, 0] != WALL))
    cells[parents[parts]] = cells[parts]
    needed = parents[parts[(cells[parents[parts]] != cells[parts]).any(axis=1)]]
    cells[needed] = tree.cells[needed]
    kept = ~is_part | np.isin(parents, needed)
    cells, numbers = cells[kept], np.cumsum(kept) - 1
    splits = np.flatnonzero(cells[:, 0] == WALL)
    planes = tree.planes[cells[splits, 2]]
    cells[splits, 1], cells[splits, 2] = numbers[cells[splits, 1]], np.arange(len(splits))
    return replace(tree, cells=cells, planes=planes)
