"""Finds the cell of a chart that holds a point, and spreads points over the triangles in each cell.

indirect/lightmap.py describes the charts' quadtrees.
"""

import math
from typing import NamedTuple

import numpy as np

from renderer.bake.transport.compiler import (
    Float32Rows,
    Int32Rows,
    Int32s,
    VectorRows,
    function,
    inlined,
    kernel,
    local,
)
from renderer.bake.transport.materials import Geometry, Points, corners, face_normal
from renderer.bake.transport.rays import LIFT
from renderer.bake.transport.vectors import Vec3, cross, dot, length, saturate, store, vec3, vector
from renderer.indirect.lightmap import QUAD

INNER_POINTS = 4
"""Of a cell's points, these come first. The other four are at its corners, in order round it."""
_INSET = 0.003  # the share of a cell between its points and its edges, where a wall often stands
# The inner ones are a rotated grid, off the round fractions at which modellers put walls.
TARGETS = np.array(
    [
        *[(0.373, 0.127), (0.873, 0.371), (0.629, 0.871), (0.127, 0.627)],
        *[(_INSET, _INSET), (1 - _INSET, _INSET), (1 - _INSET, 1 - _INSET), (_INSET, 1 - _INSET)],
    ],
    np.float32,
)
CELL_POINTS = len(TARGETS)

# A triangle that is clipped by a square has seven corners at most. Each is (u, v) in the cell.
_POLYGON = np.dtype([("corners", "f4", (2, 8, 3))])
_STACK = np.dtype([("cell", "i4", 64), ("square", "f4", (64, 3))])


class Cells(NamedTuple):
    """The fields of a CellTree that has no walls."""

    frames: VectorRows
    roots: Int32Rows
    cells: Int32Rows


@function
def _in_grid(tree: Cells, side: int, position: Vec3) -> Vec3:
    """Return a point's column and row among the roots of a side of a chart."""
    frame, grid = tree.frames[side >> 1], tree.roots[side]
    u, v = dot(frame[0], position) + frame[0, 3], dot(frame[1], position) + frame[1, 3]
    return vec3(saturate(u) * grid[0], saturate(v) * grid[1], 0)


@inlined
def find_cell(tree: Cells, side: int, position: Vec3) -> int:
    point, grid = _in_grid(tree, side, position), tree.roots[side]
    column, row = min(int(point.x), grid[0] - 1), min(int(point.y), grid[1] - 1)
    cell, u, v = grid[2] + column + grid[0] * row, point.x - column, point.y - row
    while tree.cells[cell, 0] == QUAD:
        right, up = int(u >= 0.5), int(v >= 0.5)
        cell, u, v = tree.cells[cell, 1] + right + 2 * up, 2 * u - right, 2 * v - up
    return cell


@function
def _clip(source: Float32Rows, count: int, edge: Vec3, target: Float32Rows) -> int:
    """Keep the part of a polygon where edge·(u, v, 1) > 0 (Sutherland and Hodgman, 1974)."""
    kept, previous = 0, vector(source[max(count - 1, 0)])
    for index in range(count):
        current = vector(source[index])
        before, after = dot(previous, edge), dot(current, edge)
        if (before > 0) != (after > 0) and kept < len(target):
            store(target[kept], previous + (current - previous) * (before / (before - after)))
            kept += 1
        if after > 0 and kept < len(target):
            store(target[kept], current)
            kept += 1
        previous = current
    return kept


@function
def _nearest_in_polygon(polygon: Float32Rows, count: int, target: Vec3) -> Vec3:
    """The polygon is convex, and may wind either way."""
    nearest, least, sides = target, math.inf, 0
    start = vector(polygon[count - 1])
    for index in range(count):
        edge, offset = polygon[index] - start, target - start
        sides |= 1 if cross(edge, offset).z > 0 else 2
        point = start + edge * saturate(dot(offset, edge) / dot(edge, edge))
        squared = dot(point - target, point - target)
        if squared < least:
            nearest, least = point, squared
        start = vector(polygon[index])
    return nearest if sides == 3 else target


@function
def _offer_triangle(
    scene: Geometry,
    face: int,
    a: Vec3,
    b: Vec3,
    c: Vec3,
    points: Points,
    gaps: Float32Rows,
    cell: int,
) -> None:
    """Move each of a cell's points onto a triangle, if that brings it nearer to its target.

    The corners are (u, v, 1), with the cell from 0 to 1.
    """
    polygons, count = local(_POLYGON).corners, 3
    for index, corner in enumerate((a, b, c)):
        store(polygons[0, index], corner)
    if min(a.x, b.x, c.x, a.y, b.y, c.y) < 0 or max(a.x, b.x, c.x, a.y, b.y, c.y) > 1:
        for index, edge in enumerate(
            (vec3(1, 0, 0), vec3(-1, 0, 1), vec3(0, 1, 0), vec3(0, -1, 1))
        ):
            count = _clip(polygons[index & 1], count, edge, polygons[~index & 1])
    area = cross(b - a, c - a).z
    if count < 3 or not area:
        return
    center = (a + b + c) / 3
    radius = max(length(a - center), length(b - center), length(c - center))
    for index in range(CELL_POINTS):
        target = vec3(TARGETS[index, 0], TARGETS[index, 1], 1)
        if not gaps[cell, index] or length(target - center) - radius > gaps[cell, index]:
            continue
        nearest = _nearest_in_polygon(polygons[0], count, target)
        gap = length(nearest - target)
        if gap >= gaps[cell, index]:
            continue
        # The point keeps off the triangle's edges too, by a tenth of its height at most.
        margin = _INSET / abs(area)
        u = max(cross(nearest - a, c - a).z / area, min(margin * length(c - a), 0.1))
        v = max(cross(b - a, nearest - a).z / area, min(margin * length(b - a), 0.1))
        w = max(cross(b - nearest, c - nearest).z / area, min(margin * length(c - b), 0.1))
        first, second, third = corners(scene, face >> 1)
        position = first + ((second - first) * u + (third - first) * v) / (u + v + w)
        point, gaps[cell, index] = points[cell, index], gap
        store(point.position, position + face_normal(scene, face) * (LIFT * scene.epsilon))
        point.face = face


@function
def _rasterize(scene: Geometry, tree: Cells, face: int, points: Points, gaps: Float32Rows) -> None:
    """Offer a face to each leaf that its bounds touch."""
    side = 2 * scene.triangles[face >> 1].chart + (face & 1)
    a, b, c = corners(scene, face >> 1)
    a, b, c = _in_grid(tree, side, a), _in_grid(tree, side, b), _in_grid(tree, side, c)
    left, right = min(a.x, b.x, c.x), max(a.x, b.x, c.x)
    bottom, top = min(a.y, b.y, c.y), max(a.y, b.y, c.y)
    grid, stack = tree.roots[side], local(_STACK)
    for row in range(int(bottom), min(int(top) + 1, grid[1])):
        for column in range(int(left), min(int(right) + 1, grid[0])):
            stack.cell[0], depth = grid[2] + column + grid[0] * row, 1
            store(stack.square[0], vec3(column, row, 1))
            while depth:
                depth -= 1
                cell, square = stack.cell[depth], vector(stack.square[depth])
                x, y, size = square.x, square.y, square.z
                if x > right or y > top or x + size < left or y + size < bottom:
                    continue
                if tree.cells[cell, 0] != QUAD:
                    low = vec3(x, y, -size)
                    inside = (a - low) / size, (b - low) / size, (c - low) / size
                    _offer_triangle(
                        scene, face, inside[0], inside[1], inside[2], points, gaps, cell
                    )
                    continue
                for child in range(4):
                    stack.cell[depth] = tree.cells[cell, 1] + child
                    step = vec3(child & 1, child >> 1, 1) * (size / 2)
                    store(stack.square[depth], vec3(x, y, 0) + step)
                    depth += 1


@kernel
def spread_points(
    start: int,
    stop: int,
    scene: Geometry,
    tree: Cells,
    triangles: Int32s,
    firsts: Int32s,
    points: Points,
    gaps: Float32Rows,
) -> None:
    """Give each leaf of some sides of charts its (cells, CELL_POINTS) points.

    `triangles` is in order of chart, and `firsts` is where each chart starts in it. `gaps` starts
    infinite, and gets each point's distance from its target, in cells.
    """
    for side in range(start, stop):
        if tree.roots[side, 2]:
            for index in range(firsts[side >> 1], firsts[(side >> 1) + 1]):
                _rasterize(scene, tree, 2 * triangles[index] + (side & 1), points, gaps)
