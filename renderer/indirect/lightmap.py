"""A baked lightmap: diffuse light on the static surfaces, with no UV atlas.

A chart is a piece of a mesh that projects onto a plane without overlap. Each side of a chart is
covered by a grid of quadtrees, whose leaves are the texels' cells. A leaf names the texels at its
four corners. Where a wall crosses a cell, the wall's plane splits it, and each part has texels of
its own. bake/lightmap/ makes one, and glsl/lib/lightmap.glsl reads it as this file does.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from renderer.evaluation.snapshot import Snapshot
from renderer.support.geometry import Floats, Ints, Records, dot, hash_rows
from renderer.support.threads import by_rows

QUAD, WALL = -1, -2
"""In the first column of `cells`: one with four children, and one with two."""
BLACK_TEXEL = 0
"""For surfaces that are shut in."""
MAX_GRADIENT = 4.0
"""The greatest length of a texel's gradient."""
MIN_RESPONSE = 0.05
"""The least factor that a gradient may put on a texel's colour."""
PLACEMENT = np.dtype([("mesh", "i4"), ("matrix", "f4", (4, 4))])
"""A hash of an instance's mesh, and its world matrix. They identify it across edits."""


class CellLocations(NamedTuple):
    cells: Ints
    """(n,): the leaf that holds each point."""
    within: Floats
    """(n, 2): the point in its cell, from 0 to 1."""
    levels: Ints
    """(n,): how many times the root was halved."""


@dataclass(frozen=True, eq=False)
class CellTree:
    """Side 2c is the front of chart c, and side 2c + 1 its back."""

    frames: Floats
    """(charts, 2, 4): from world space to the chart's rectangle, 0 to 1."""
    roots: Ints
    """(sides, 3) int32: the columns and rows of its grid, and its first cell."""
    cells: Ints
    """(cells, 4) int32. A leaf holds the texels at its (u, v) corners: 00, 10, 01 and 11.

    The others are QUAD and the first child, or WALL, the first child and a plane.
    """
    planes: Floats
    """(walls, 4) in world space. The second child is on the positive side."""

    def locate(self, sides: Ints, positions: Floats) -> CellLocations:
        """Return where (n, 3) world positions are, each on its own side of a chart."""
        return by_rows(self._locate, sides, positions)

    def _locate(self, sides: Ints, positions: Floats) -> CellLocations:
        roots = self.roots.take(sides, axis=0)
        in_grid = project(self.frames, sides >> 1, positions).clip(0, 1) * roots[:, :2].astype("f4")
        root = np.minimum(in_grid.astype(np.int32), roots[:, :2] - 1)
        within = in_grid - root.astype(np.float32)
        cells, levels = roots[:, 2] + root[:, 0] + roots[:, 0] * root[:, 1], np.zeros_like(sides)
        rows = np.arange(len(sides))
        while len(rows := rows[self.cells[cells[rows], 0] == QUAD]):
            point = within.take(rows, axis=0)
            half = point >= 0.5
            within[rows] = 2 * point - half
            cells[rows] = self.cells[cells[rows], 1] + half[:, 0] + 2 * half[:, 1]
            levels[rows] += 1
        rows = np.arange(len(sides))
        while len(rows := rows[self.cells[cells[rows], 0] == WALL]):
            _, child, plane, _ = self.cells[cells[rows]].T
            cells[rows] = child + (heights(self.planes[plane], positions[rows]) > 0)
        return CellLocations(cells, within, levels)

    def interpolate(self, sides: Ints, positions: Floats) -> tuple[Ints, Floats]:
        """Return the (n, 4) texels around each point, and their weights, which sum to 1."""
        cells, within, _ = self.locate(sides, positions)
        u, v = within.T
        weights = np.column_stack([(1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v])
        return self.cells.take(cells, axis=0), weights

    def cell_sizes(self, sides: Ints, levels: Ints) -> Floats:
        """Return the (n,) longer edges of cells, in metres."""
        per_metre = np.linalg.norm(self.frames[..., :3], axis=2).repeat(2, 0) * self.roots[:, :2]
        return np.ldexp((1 / per_metre.min(axis=1)).astype(np.float32)[sides], -levels)


def project(frames: Floats, charts: Ints, positions: Floats) -> Floats:
    """Return (n, 2): (n, 3) world positions, each through the (2, 4) frame of its chart."""
    rows = frames.take(charts, axis=0)
    return np.column_stack([heights(rows[:, axis], positions) for axis in (0, 1)])


def heights(planes: Floats, points: Floats) -> Floats:
    return dot(planes[..., :3], points) + planes[..., 3]


def response(gradients: Floats, normals: Floats) -> Floats:
    """Return the factor on a texel's colour, for a surface with that normal."""
    return np.maximum(1 + dot(gradients, normals), MIN_RESPONSE)


@dataclass(frozen=True, eq=False)
class ChartNumbers:
    """A triangle's chart is its instance's first, plus its own number in its mesh."""

    placements: Records
    """(instances,) of PLACEMENT."""
    first_charts: Ints
    """(instances,)."""
    mesh_digests: NDArray[np.str_]
    """(meshes,)."""
    mesh_ends: Ints
    """(meshes,): where each one's triangles end in `in_mesh`."""
    in_mesh: Ints
    """(the triangles of all meshes,)."""

    @cached_property
    def by_mesh(self) -> dict[str, Ints]:
        """By a mesh's digest, its (triangles,) chart numbers."""
        parts = np.split(self.in_mesh, self.mesh_ends)
        return dict(zip(self.mesh_digests.tolist(), parts, strict=False))

    def of_instances(self, snapshot: Snapshot) -> Ints:
        """Return each instance's first chart, or -1 if it was not there when this was baked."""
        result = np.full(len(snapshot.instances), -1)
        rows = np.flatnonzero(snapshot.lightmappable)
        if len(own := instance_keys(self.placements)):
            keys, order = instance_keys(placements(snapshot.rest, rows)), np.argsort(own)
            found = order.take(np.searchsorted(own[order], keys), mode="clip")
            result[rows] = np.where(own[found] == keys, self.first_charts[found], -1)
        return result


def placements(snapshot: Snapshot, rows: Ints) -> Records:
    """Return a PLACEMENT for each of some instances."""
    meshes = np.array([int(each.mesh.digest[:7], 16) for each in snapshot.drawables.items], "i4")
    found = np.empty(len(rows), PLACEMENT)
    found["mesh"] = meshes[snapshot.instances["drawable"][rows]]
    found["matrix"] = snapshot.transforms.world_from_instance[rows] + 0.0  # which has no -0
    return found


def instance_keys(placed: Records) -> Ints:
    return hash_rows(placed.view(np.int32).reshape(-1, PLACEMENT.itemsize // 4))


@dataclass(frozen=True, eq=False)
class Lightmap:
    numbers: ChartNumbers
    tree: CellTree
    colors: Floats
    """(texels, 3): the light, as a white matte surface would show it."""
    gradients: Floats
    """(texels, 3) in world space: how the light changes with the normal. See `response`."""
    view_bias: float
    """Metres: the step towards the eye that puts a point surely on its own side of a wall."""

    def sample(self, sides: Ints, positions: Floats, normals: Floats) -> Floats:
        """Return the (n, 3) light at world positions on some sides of charts."""
        texels, weights = self.tree.interpolate(sides, positions)
        weights *= response(self.gradients.take(texels, axis=0), normals[:, None])
        return np.einsum("nk,nkc->nc", weights, self.colors.take(texels, axis=0))
