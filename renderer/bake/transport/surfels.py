"""Surfels: the pieces of a cell that have light of their own.

Most cells are one surfel. A cell is several if it bends, or if a wall or a rug parts its points.
Each has a test point for visibility, a little above it, which all its points see. Whatever sees the
test point is on the same side of every wall, so one ray tells whether light may be shared.
"""

from typing import Annotated, NamedTuple

import numpy as np

from renderer.bake.transport.cells import CELL_POINTS, INNER_POINTS, Cells, find_cell
from renderer.bake.transport.compiler import (
    Float32Rows,
    Float32s,
    Int32s,
    function,
    inlined,
    kernel,
    local,
)
from renderer.bake.transport.materials import (
    NO_FACE,
    POINT,
    Geometry,
    Points,
    barycentrics,
    face_normal,
    shading_normal,
)
from renderer.bake.transport.rays import HIT, sees, trace
from renderer.bake.transport.vectors import Vec3, dot, normalize, store, vector
from renderer.support.geometry import Bools, Ints, Records

SURFEL = np.dtype(
    [
        ("normal", "f4", 3),  # as it is shaded
        ("test_point", "f4", 3),
        ("position", "f4", 3),  # the mean of its origins
        ("share", "f4"),  # of its cell
    ],
    align=True,
)
ORIGINS = 4
"""The points of a surfel at which its rays start."""
TEST_HEIGHT = 0.5
"""A test point's height, in cell sizes. It clears a curve between neighbours, and most rugs."""
EDGE_HEIGHT = 0.05
"""The height of the rays along a cell's edges, in cell sizes. They find walls that hover lower."""
UNLIT, UNSEEN = -1, -2
"""In place of a surfel: a side that has no cells, and a crevice that sees no test point."""

_ALIKE = 0.85  # the cosine between the faces of one surfel: 32°, which its gradient can follow
_FLAT = 0.999  # the cosine between faces that lie in one plane
_CORNER_SHARE = 0.25  # a corner point's weight over an inner point's: four cells meet at a corner

Leaders = Annotated[Ints, "i1", 2]


class SurfelIndex(NamedTuple):
    tree: Cells
    """A leaf holds its first surfel, their number, and whether anything parts it."""
    surfels: Annotated[Records, SURFEL, 1]


@function
def _has_wall_on_an_edge(scene: Geometry, points: Points, cell: int, size: float) -> bool:
    """Return whether a flat cell's edge is crossed, as by a room's corner that holds no point."""
    for index in range(4):
        start = points[cell, INNER_POINTS + index]
        end = points[cell, INNER_POINTS + (index + 1) % 4]
        normal = face_normal(scene, start.face)
        if dot(normal, face_normal(scene, end.face)) > _FLAT:
            lift = normal * (EDGE_HEIGHT * size)
            if not sees(scene, start.position + lift, end.position + lift):
                return True
    return False


@kernel
def group_points(
    start: int,
    stop: int,
    scene: Geometry,
    points: Points,
    sizes: Float32s,
    leaders: Leaders,
    heights: Float32Rows,
    is_parted: Annotated[Bools, "?", 1],
) -> None:
    """Give each point of a cell the leader of its surfel, and each leader its test height.

    `leaders` starts at -1. Points in the open lead first. Covered ones get lower test points.
    """
    hit = local(HIT)
    for cell in range(start, stop):
        if points[cell, 0].face == NO_FACE:
            continue
        for attempt in range(2 * CELL_POINTS):
            leader, may_be_covered = attempt % CELL_POINTS, attempt >= CELL_POINTS
            if leaders[cell, leader] >= 0:
                continue
            position = vector(points[cell, leader].position)
            normal, height = face_normal(scene, points[cell, leader].face), heights[cell, leader]
            if not may_be_covered:
                height = TEST_HEIGHT * sizes[cell]
                is_covered = trace(scene, hit, position, normal, height)
                heights[cell, leader] = hit.distance / 2 if is_covered else height
                if is_covered:
                    is_parted[cell] = True
                    continue
            leaders[cell, leader] = leader
            for index in range(CELL_POINTS):
                point = points[cell, index]
                if (
                    leaders[cell, index] < 0
                    and dot(normal, face_normal(scene, point.face)) > _ALIKE
                ):
                    if sees(scene, point.position, position + normal * height):
                        leaders[cell, index] = leader
                    else:
                        is_parted[cell] = True
        is_parted[cell] = is_parted[cell] or _has_wall_on_an_edge(scene, points, cell, sizes[cell])


@kernel
def make_surfels(
    start: int,
    stop: int,
    scene: Geometry,
    points: Points,
    leaders: Leaders,
    heights: Float32Rows,
    slots: Int32s,
    surfels: Annotated[Records, SURFEL, 1],
    origins: Points,
) -> None:
    """Describe each surfel, given the slot of its leader among all cells' points."""
    for row in range(start, stop):
        (cell, leader), surfel = divmod(slots[row], CELL_POINTS), surfels[row]
        count, share = 0, 0.0
        for index in range(CELL_POINTS):
            if leaders[cell, index] == leader:
                share += 1 if index < INNER_POINTS else _CORNER_SHARE
                if count < ORIGINS and (
                    index < INNER_POINTS or leader >= INNER_POINTS or not count
                ):
                    origins[row, count] = points[cell, index]
                    count += 1
        position, normal, first = vector(0), vector(0), points[cell, leader]
        for index in range(ORIGINS):
            origin = origins[row, index] = origins[row, index % count]
            weights = barycentrics(scene, origin.face >> 1, origin.position)
            position += vector(origin.position) / ORIGINS
            normal += shading_normal(scene, origin.face, weights)
        up = face_normal(scene, first.face)
        store(surfel.position, position)
        store(surfel.normal, normalize(normal + up * 1e-6))
        store(surfel.test_point, first.position + up * heights[cell, leader])
        surfel.share = share / (INNER_POINTS * (1 + _CORNER_SHARE))


@inlined
def find_surfel(scene: Geometry, index: SurfelIndex, face: int, position: Vec3) -> int:
    """Return the surfel of a point just above a face, or UNLIT or UNSEEN."""
    cell = find_cell(index.tree, 2 * scene.triangles[face >> 1].chart + (face & 1), position)
    leaf = index.tree.cells[cell]
    first, count, is_parted = leaf[0], leaf[1], leaf[2]
    if count == 1 and not is_parted:
        return first
    # Try the one that faces most nearly the same way, and then any other.
    normal, best = face_normal(scene, face), first
    for row in range(first + 1, first + count):
        if dot(normal, index.surfels[row].normal) > dot(normal, index.surfels[best].normal):
            best = row
    for turn in range(count):
        row = first + (best - first + turn) % count
        if sees(scene, position, index.surfels[row].test_point):
            return row
    return UNSEEN if cell else UNLIT


@kernel
def find_surfels(
    start: int,
    stop: int,
    scene: Geometry,
    index: SurfelIndex,
    points: Annotated[Records, POINT, 1],
    found: Int32s,
) -> None:
    for row in range(start, stop):
        found[row] = find_surfel(scene, index, points[row].face, points[row].position)
