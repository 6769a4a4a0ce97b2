"""Splits the cells that another surface stands on or passes through, so that no light leaks.

Rays run just above a cell: between its corners, and between the points on it, which follow a
curved surface better. The planes of what they hit make a small BSP.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from renderer.bake.tracer import Tracer, turning_points
from renderer.probes.lightmap import WALL, CellTree, heights, project
from renderer.support.geometry import Array, dot, length, normalize

_CORNERS = np.array([[0, 0], [1, 0], [0, 1], [1, 1]], "f4")
_PAIRS = np.array([(start, end) for start in range(4) for end in range(4) if start != end]).T
_MARGIN = 0.01  # of a cell: a wall along the chart's own border has nothing behind it
_HEIGHT = 0.05  # of a cell: the corners' rays pass over a rug's edge, and find a wall that hovers
_PARALLEL = 0.9  # the cosine above which what they hit lies on the surface, and is no wall
_STEEPEST = 0.2  # the least cosine between a surface and its chart that is counted
_MAX_WALLS = 4


class Walls(NamedTuple):
    tree: CellTree
    """The parts of a leaf all have its texels."""
    parents: Array
    """(cells,): the leaf that each part was cut from. Other cells have their own index."""
    sources: Array
    """For each part that a ray crossed, one of the given points of its cell."""
    inside: Array
    """(sources, 3): a world position in that part."""


class _WallHits(NamedTuple):
    sources: Array
    """(n,): one of the given points of the ray's cell."""
    origins: Array
    ends: Array
    planes: Array


def split_at_walls(
    tree: CellTree, tracer: Tracer, sides: Array, positions: Array, normals: Array
) -> Walls:
    """Split the cells that hold some points: (n, 3) just above the surface, and its normals."""
    located = tree.locate(sides, positions)
    _, first, number = np.unique(located.cells, return_index=True, return_inverse=True)
    sizes = tree.cell_sizes(sides[first], located.levels[first])
    corners = _corners(tree, *(each[first] for each in (sides, *located[1:], positions, normals)))
    corners += (_HEIGHT * sizes[:, None] * normals[first])[:, None]
    starts, ends = (corners[:, each].reshape(-1, 3) for each in _PAIRS)
    around = _trace(tracer, first.repeat(_PAIRS.shape[1]), starts, ends)
    is_upright = np.abs(dot(around.planes[:, :3], normals[around.sources])) < _PARALLEL

    points, leaders = np.arange(len(sides)), positions[first[number]]
    turns, curved = turning_points(positions, leaders, normals, normals[first[number]])
    found = (
        _trace(tracer, points, positions, turns),
        _trace(tracer, curved, leaders[curved], turns[curved]),
        _WallHits(*(each[is_upright] for each in around)),
    )
    hits = _WallHits(*map(np.concatenate, zip(*found, strict=True)))
    tolerances = _MARGIN * sizes[number[hits.sources]] + tracer.ray_epsilon
    tree, parents = _partition(tree, located.cells[hits.sources], hits, tolerances)
    middles = (hits.origins + hits.ends) / 2
    kept = np.unique(tree.locate(sides[hits.sources], middles).cells, return_index=True)[1]
    return Walls(tree, parents, hits.sources[kept], middles[kept])


def _trace(tracer: Tracer, sources: Array, starts: Array, ends: Array) -> _WallHits:
    directions = normalize(ends - starts + np.float32(1e-15))
    hits = tracer.trace(starts, directions, length(ends - starts))
    rays = np.flatnonzero(hits.triangle >= 0)
    faces = tracer.triangles.normals[hits.triangle[rays]]
    ends = starts[rays] + directions[rays] * hits.distance[rays, None]
    return _WallHits(sources[rays], starts[rays], ends, np.column_stack([faces, -dot(faces, ends)]))


def _partition(
    tree: CellTree, part: Array, hits: _WallHits, tolerances: Array
) -> tuple[CellTree, Array]:
    """Split each hit's leaf `part` by its plane. Return the tree, and Walls.parents."""
    cells, parents, planes = tree.cells.copy(), np.arange(len(tree.cells)), tree.planes
    for _ in range(_MAX_WALLS):
        parts, chosen, number = np.unique(part, return_index=True, return_inverse=True)
        halves, count = cells[parts].repeat(2, axis=0), np.arange(len(parts))
        cells[parts, 0] = WALL
        cells[parts, 1] = len(cells) + 2 * count
        cells[parts, 2] = len(planes) + count
        # A ray that ended short of this plane hit another wall, and is kept for the next round.
        start, end = (
            heights(hits.planes[chosen[number]], each) for each in (hits.origins, hits.ends)
        )
        left = np.flatnonzero(np.sign(start) * end > tolerances)
        part, tolerances = (cells[part, 1] + (start > 0))[left], tolerances[left]
        cells, planes = np.vstack([cells, halves]), np.vstack([planes, hits.planes[chosen]])
        parents = np.append(parents, parents[parts].repeat(2))
        hits = _WallHits(*(each[left] for each in hits))
    return replace(tree, cells=cells, planes=planes), parents


def _corners(
    tree: CellTree, sides: Array, within: Array, levels: Array, positions: Array, normals: Array
) -> Array:
    """Return the (n, 4, 3) corners of cells in world space, on the plane of a point in each."""
    frames = tree.frames[sides >> 1, :, :3].astype(float)
    duals = np.stack([np.cross(frames[:, 1], normals), np.cross(normals, frames[:, 0])], axis=1)
    volumes = dot(frames[:, 0], duals[:, 0])
    # Where the surface is steep to its chart, the corners would be far away.
    volumes = np.copysign(
        np.maximum(np.abs(volumes), _STEEPEST * length(frames).prod(axis=1)), volumes
    )
    step = (0.5 ** levels[:, None] / tree.roots[sides, :2])[:, None]
    point = project(tree.frames, sides >> 1, positions)[:, None]
    corners = (point + (_CORNERS - within[:, None]) * step).clip(_MARGIN * step, 1 - _MARGIN * step)
    return (positions[:, None] + (corners - point) @ (duals / volumes[:, None, None])).astype("f4")


def without_needless_walls(tree: CellTree, parents: Array) -> CellTree:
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
