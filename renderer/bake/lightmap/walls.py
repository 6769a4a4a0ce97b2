"""Splits the cells that another surface stands on or passes through, so that no light leaks.

Rays run along a cell's edges and diagonals, just above it. The planes of what they hit make a small
BSP, and each of its leaves keeps the corners on its own side.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from renderer.bake.tracer import Tracer
from renderer.probes.lightmap import NO_TEXEL, WALL, CellTree, heights, project
from renderer.support.geometry import Array, dot, length, normalize

_CORNERS = np.array([[0, 0], [1, 0], [0, 1], [1, 1]], "f4")
_PAIRS = np.array([(start, end) for start in range(4) for end in range(4) if start != end]).T
_MARGIN = 0.03  # of a cell: both cells find a wall that runs along the edge between them
_HEIGHT = 0.05  # of a cell: the rays pass over a rug's edge, and find a wall that hovers
_PARALLEL = 0.9  # the cosine above which what is hit lies on the surface, and is no wall
_MAX_WALLS = 4


class Walls(NamedTuple):
    tree: CellTree
    texel_count: int
    """A part that has none of its cell's corners gets a texel of its own."""
    parents: Array
    """(cells,): for each part the leaf that it was cut from, and for other cells their own index."""


def split_at_walls(
    tree: CellTree,
    texel_count: int,
    tracer: Tracer,
    sides: Array,
    positions: Array,
    normals: Array,
) -> Walls:
    """Split the cells that hold some points, given as (n, 3) world positions and face normals."""
    located = tree.locate(sides, positions)
    leaves, first = np.unique(located.cells, return_index=True)
    sides, normals, levels = sides[first], normals[first], located.levels[first]
    sizes = tree.cell_sizes(sides, levels).max(axis=1)
    corners, outer = _corners(tree, sides, levels, located.within[first], positions[first], normals)
    outer += ((_HEIGHT * sizes + tracer.ray_epsilon)[:, None] * normals)[:, None]
    tolerances = 0.2 * _MARGIN * sizes + tracer.ray_epsilon

    origins = outer[:, _PAIRS[0]].reshape(-1, 3)
    spans = outer[:, _PAIRS[1]].reshape(-1, 3) - origins
    hits = tracer.trace(origins, normalize(spans + 1e-30), length(spans))
    rays = np.flatnonzero(hits.triangle >= 0)
    owner, triangle = rays // _PAIRS.shape[1], hits.triangle[rays]
    is_wall = np.abs(dot(tracer.triangles.normals[triangle], normals[owner])) < _PARALLEL
    rays, owner, triangle = rays[is_wall], owner[is_wall], triangle[is_wall]
    origins, ends = (
        origins[rays],
        origins[rays] + normalize(spans[rays]) * hits.distance[rays, None],
    )
    faces = tracer.triangles.normals[triangle]
    planes = np.column_stack([faces, -dot(faces, tracer.triangles.positions[triangle, 0])])

    cells, parents, used = tree.cells.copy(), np.arange(len(tree.cells)), tree.planes
    part = leaves[owner]
    for _ in range(_MAX_WALLS):
        parts, chosen, number = np.unique(part, return_index=True, return_inverse=True)
        plane, count = planes[chosen], np.arange(len(parts))
        above = heights(plane[:, None], corners[owner[chosen]]) / tolerances[owner[chosen], None]
        halves = np.where(np.stack([above < -1, above > 1], 1), cells[parts, None], NO_TEXEL)
        children = len(cells) + 2 * count
        cells[parts] = np.column_stack([0 * count + WALL, children, len(used) + count, 0 * count])
        cells, used = np.vstack([cells, halves.reshape(-1, 4)]), np.vstack([used, plane])
        parents = np.append(parents, parents[parts].repeat(2))
        # A ray still tells of a wall if it ended short of this one.
        start, end = heights(plane[number], origins), heights(plane[number], ends)
        left = np.flatnonzero(np.sign(start) * end > tolerances[owner])
        part = (children[number] + (start > 0))[left]
        owner, origins, ends, planes = owner[left], origins[left], ends[left], planes[left]

    bare = np.flatnonzero(~cells.any(axis=1))
    cells[bare] = texel_count + np.arange(len(bare))[:, None]
    return Walls(replace(tree, cells=cells, planes=used), texel_count + len(bare), parents)


def _corners(
    tree: CellTree, sides: Array, levels: Array, within: Array, positions: Array, normals: Array
) -> tuple[Array, Array]:
    """Return the (n, 4, 3) corners of cells, on the plane of a point in each; and with margins."""
    frames = tree.frames[sides >> 1, :, :3].astype(float)
    duals = np.stack([np.cross(frames[:, 1], normals), np.cross(normals, frames[:, 0])], axis=1)
    # Where the surface is steep to its chart, the corners would be far away.
    volumes = np.maximum(np.abs(dot(frames[:, 0], duals[:, 0])), 0.2 * length(frames).prod(axis=1))
    world_from_chart = duals / np.copysign(volumes, dot(frames[:, 0], duals[:, 0]))[:, None, None]
    step = (0.5 ** levels[:, None] / tree.roots[sides, :2])[:, None]
    point = project(tree.frames, sides >> 1, positions)[:, None]
    corners = point + (_CORNERS - within[:, None]) * step
    # A wall at the chart's own border has nothing behind it.
    outer = (corners + (2 * _CORNERS - 1) * _MARGIN * step).clip(_MARGIN * step, 1 - _MARGIN * step)
    in_world = (positions[:, None] + (each - point) @ world_from_chart for each in (corners, outer))
    corners, outer = (each.astype(np.float32) for each in in_world)
    return corners, outer


def without_walls(walls: Walls, whole: CellTree, leaves: Array) -> CellTree:
    """Return the tree with some leaves as they are in `whole`, before they were split."""
    cells, kept = walls.tree.cells.copy(), ~np.isin(walls.parents, leaves)
    cells[leaves], kept[leaves] = whole.cells[leaves], True
    cells, numbers = cells[kept], np.cumsum(kept) - 1
    splits = np.flatnonzero(cells[:, 0] == WALL)
    planes = walls.tree.planes[cells[splits, 2]]
    cells[splits, 1], cells[splits, 2] = numbers[cells[splits, 1]], np.arange(len(splits))
    return replace(whole, cells=cells, planes=planes)
