"""The charts of all lightmapped instances: the rectangle around each, and the seams between."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from renderer.assets.mesh import Mesh
from renderer.bake.lightmap.segmentation import SMOOTH, Segmentation, segment, shared_edges
from renderer.bake.scene import CORNER_FLOATS, BakeScene, Triangles
from renderer.bake.texels import Texels
from renderer.evaluation.snapshot import Snapshot
from renderer.probes.lightmap import ChartNumbers, instance_keys
from renderer.support.geometry import (
    Array,
    determinant,
    dot,
    extremes,
    group_sums,
    hash_rows,
    length,
    normalize,
    perpendiculars,
)
from renderer.support.threads import map_chunks


class Seams(NamedTuple):
    """Edges at which two charts meet, with the same shading normals."""

    sides: Array
    """(n, 2): the sides of the two charts."""
    ends: Array
    """(n, 2, 3) in world space."""
    normals: Array
    """(n, 2, 3): at each end."""


class Charts:
    def __init__(
        self,
        scene: BakeScene,
        triangles: Triangles,
        chosen: Array,
        cut: Callable[[Mesh], Segmentation] = segment,
    ) -> None:
        """Make charts for the instances in the mask `chosen`. `cut` is called once a mesh."""
        # `of_triangle` is indexed by Triangles.numbers, and is -1 where there is no lightmap.
        self.numbers, self.of_triangle, borders = _number_charts(
            scene.snapshot, scene.rows, chosen, cut
        )
        self.count = int(self.of_triangle.max(initial=-1)) + 1
        rows = np.flatnonzero(self.of_triangle[triangles.numbers] >= 0)
        charts = self.of_triangle[triangles.numbers[rows]]
        border_rows, corners = np.nonzero(borders[triangles.numbers[rows]])
        self._triangles, self._border_triangles = triangles, rows[border_rows]
        self._border_charts = charts[border_rows]
        ends = 3 * rows[border_rows, None] + (corners[:, None] + np.arange(2)) % 3
        self._borders = (
            triangles.corners.reshape(-1, CORNER_FLOATS).take(ends, axis=0)[..., :6].copy()
        )
        """(edges, 2, 6): the position and normal at both ends."""

        vector_areas = triangles.normals[rows] * triangles.areas[rows, None]
        normals = normalize(group_sums(charts, vector_areas, self.count) + 1e-20)
        axes = self._axes(normals)
        flat = triangles.positions[rows] @ axes.astype(np.float32)[charts].transpose(0, 2, 1)
        spans = [extremes(charts.repeat(3), flat[..., k].ravel(), self.count) for k in (0, 1)]
        low, high = np.nan_to_num(np.transpose(spans, (1, 2, 0)), posinf=0, neginf=0)
        self.sizes = np.maximum(high - low, 1e-6 * np.abs(high) + 1e-12)
        """(charts, 2): the sides of each rectangle, in metres."""
        self.frames = (np.dstack([axes, -low]) / self.sizes[..., None]).astype(np.float32)
        tilts = np.einsum("nkc,nc->kn", axes.astype(np.float32)[charts], triangles.normals[rows])
        least, most = np.transpose(
            [extremes(charts, each, self.count) for each in tilts], (1, 2, 0)
        )
        self.bends = np.maximum(most - least, 0)
        """(charts, 2): about how far the faces turn along each side, in radians."""
        areas = triangles.areas[rows]
        moments = np.bincount(
            charts, dot(triangles.positions[rows, 0], normals[charts]) * areas, self.count
        )
        heights = moments / np.maximum(np.bincount(charts, areas, self.count), 1e-30)
        corners = np.einsum("nk,nkc->nc", low, axes) + heights[:, None] * normals
        self.rectangles = np.hstack(
            [corners[:, None], axes * self.sizes[..., None], normals[:, None]]
        )
        """(charts, 4, 3) in world space: a corner at its mean height, two sides, and the normal."""

    def sides_of(self, texels: Texels, rows: Array) -> Array:
        """Return the side that each of some of the radiosity's texels is on; negative for none."""
        charts = self.of_triangle[texels.tracer.triangles.numbers[texels.triangle[rows]]]
        return 2 * charts + texels.is_back[rows]

    def _axes(self, normals: Array) -> Array:
        """Return (charts, 2, 3) unit axes across the normals, turned to follow the borders."""
        u, v = perpendiculars(normals)
        charts, edges = self._border_charts, self._borders[:, 1, :3] - self._borders[:, 0, :3]
        flat = dot(edges, u[charts]) + 1j * dot(edges, v[charts])
        # Four times an edge's angle is the same for all the sides of a rectangle.
        turns = flat**4 / np.maximum(np.abs(flat) ** 2, 1e-60)
        real, imaginary = group_sums(
            charts, np.column_stack([turns.real, turns.imag]), self.count
        ).T
        angle = np.arctan2(imaginary, real)[:, None] / 4
        cosine, sine = np.cos(angle), np.sin(angle)
        return np.stack([cosine * u + sine * v, cosine * v - sine * u], axis=1)

    @cached_property
    def seams(self) -> Seams:
        """They join separate instances too, such as the tiles of a floor."""
        triangles, charts = self._triangles, self._border_charts
        ends, normals = self._borders[..., :3], self._borders[..., 3:]
        faces = triangles.normals[self._border_triangles]
        normals = np.where(length(normals)[..., None] > 0, normals, faces[:, None])
        step = 1e-5 * np.abs(ends).max(initial=1e-9)  # more than rounding and `back_to_back` move
        welded = hash_rows(np.round(ends.reshape(-1, 3) / step)).reshape(-1, 2)
        first, second = shared_edges(*welded.T)
        is_smooth = dot(normals[first], normals[second, ::-1]).min(axis=1) > SMOOTH
        kept = is_smooth & (charts[first] != charts[second])
        first, second = first[kept], second[kept]
        sides = 2 * np.column_stack([charts[first], charts[second]])
        has_back = triangles.double_sided[self._border_triangles]
        backs = has_back[first] & has_back[second]
        return Seams(
            np.vstack([sides, sides[backs] + 1]),
            np.vstack([ends[first], ends[first[backs]]]),
            np.vstack([normals[first], -normals[first[backs]]]),
        )


def _number_charts(
    snapshot: Snapshot, rows: Array, chosen: Array, cut: Callable[[Mesh], Segmentation]
) -> tuple[ChartNumbers, Array, Array]:
    """Return the numbering, and the chart and borders of every triangle of some instances."""
    meshes = {each.mesh.digest: each.mesh for each in map(snapshot.drawable, rows[chosen[rows]])}
    by_mesh = dict(zip(meshes, map_chunks(cut, [(each,) for each in meshes.values()]), strict=True))
    charts: list[Array] = [np.empty(0, np.int32)]
    borders: list[Array] = [np.empty((0, 3), bool)]
    firsts = [0]
    mirrored = determinant(snapshot.transforms.world_from_instance) < 0
    for row in rows:
        mesh = snapshot.drawable(row).mesh
        if not chosen[row]:
            charts.append(np.full(len(mesh.triangles), -1, np.int32))
            borders.append(np.zeros(mesh.triangles.shape, bool))
            continue
        own = by_mesh[mesh.digest]
        charts.append(own.charts + firsts[-1])
        borders.append(own.borders[:, [1, 0, 2]] if mirrored[row] else own.borders)
        firsts.append(int(charts[-1].max()) + 1)
    in_mesh = [each.charts for each in by_mesh.values()]
    numbers = ChartNumbers(
        instance_keys(snapshot, rows[chosen[rows]]),
        np.array(firsts[:-1], int),
        np.array(list(by_mesh), str),
        np.cumsum([len(each) for each in in_mesh], dtype=int),
        np.concatenate([charts[0], *in_mesh]),
    )
    return numbers, np.concatenate(charts), np.concatenate(borders)
