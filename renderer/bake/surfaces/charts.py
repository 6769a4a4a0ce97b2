"""The charts of all static instances: the rectangle around each, and the seams between them."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from renderer.bake.scene.static import BakeScene
from renderer.bake.scene.triangles import Triangles
from renderer.bake.surfaces.segmentation import SMOOTH, segment, shared_edges
from renderer.indirect.lightmap import ChartNumbers, placements
from renderer.support.geometry import (
    Bools,
    Floats,
    Ints,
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

    sides: Ints
    """(n, 2): the sides of the two charts."""
    ends: Floats
    """(n, 2, 3) in world space."""
    normals: Floats
    """(n, 2, 3): at each end."""


class Charts:
    def __init__(self, scene: BakeScene, triangles: Triangles) -> None:
        """Cut the scene's meshes, and write each triangle's chart into its record."""
        snapshot, self._triangles = scene.snapshot, triangles
        self._meshes = [snapshot.drawable(row).mesh.digest for row in scene.rows]
        meshes = {each.mesh.digest: (each.mesh,) for each in map(snapshot.drawable, scene.rows)}
        self._cuts = dict(zip(meshes, map_chunks(segment, [*meshes.values()]), strict=True))
        cuts = [self._cuts[each] for each in self._meshes]
        self._instance_firsts = np.cumsum([0, *(each.charts.max(initial=-1) + 1 for each in cuts)])
        self.count = int(self._instance_firsts[-1])
        charts = np.concatenate([np.empty(0, int), *(each.charts for each in cuts)])
        triangles.records["chart"] = charts = charts + self._instance_firsts[triangles.instances]
        rows = np.flatnonzero(triangles.stops_rays)
        self.triangles = rows[np.argsort(charts[rows], kind="stable")].astype(np.int32)
        """Those that stop rays, in order of chart. `firsts` is where each chart starts."""
        firsts = np.searchsorted(charts[self.triangles], np.arange(self.count + 1))
        self.firsts = firsts.astype(np.int32)

        borders = np.vstack([np.empty((0, 3), bool), *(each.borders for each in cuts)])
        mirrored = determinant(snapshot.transforms.world_from_instance[scene.rows]) < 0
        is_reversed = mirrored[triangles.instances]  # their corners are in the opposite order
        borders[is_reversed] = borders[is_reversed][:, [1, 0, 2]]
        self._border_triangles, corners = np.nonzero(borders & triangles.stops_rays[:, None])
        self._border_charts = charts[self._border_triangles]
        ends = self._border_triangles[:, None], (corners[:, None] + np.arange(2)) % 3
        self._border_vertices = triangles.records["indices"][ends]
        self._borders = triangles.positions[ends]

        vector_areas = triangles.normals * triangles.areas[:, None]
        axes = self._axes(normalize(group_sums(charts, vector_areas, self.count) + 1e-20))
        spans, bends = [], []
        for axis in axes.astype(np.float32).transpose(1, 0, 2):
            along = axis.take(charts, axis=0)
            flat = np.einsum("nkc,nc->nk", triangles.positions, along)
            spans.append(extremes(charts.repeat(3), flat.ravel(), self.count))
            tilts = extremes(charts, dot(along, triangles.normals), self.count)
            bends.append(np.ptp(tilts, axis=0))
        low, high = np.transpose(spans, (1, 2, 0))
        self.sizes = np.maximum(high - low, 1e-6 * np.abs(high) + 1e-12)
        """(charts, 2): the size of each rectangle, in metres."""
        self.frames = (np.dstack([axes, -low]) / self.sizes[..., None]).astype("f4", order="C")
        self.bends = np.transpose(bends)
        """(charts, 2): about how far the faces turn along each axis, in radians."""

    def face_normals(self, faces: Ints) -> Floats:
        return self._triangles.face_normals(faces)

    def of_instances(self, chosen: Bools) -> Bools:
        """Return (charts,) bool: whether each is of an instance in a mask over BakeScene.rows."""
        return chosen.repeat(np.diff(self._instance_firsts))

    def numbers(self, scene: BakeScene, chosen: Bools) -> ChartNumbers:
        """Return how a frame finds the charts of the instances in such a mask."""
        digests = list(dict.fromkeys(np.array(self._meshes)[chosen].tolist()))
        in_mesh = [self._cuts[each].charts for each in digests]
        return ChartNumbers(
            placements(scene.snapshot, scene.rows[chosen]),
            self._instance_firsts[:-1][chosen],
            np.array(digests, str),
            np.cumsum([len(each) for each in in_mesh], dtype=int),
            np.concatenate(in_mesh),
        )

    def _axes(self, normals: Floats) -> Floats:
        """Return (charts, 2, 3) unit axes across the normals, turned to follow the borders."""
        u, v = perpendiculars(normals)
        charts, edges = self._border_charts, self._borders[:, 1] - self._borders[:, 0]
        flat = dot(edges, u[charts]) + 1j * dot(edges, v[charts])
        # Four times an edge's angle is the same for all the edges of a rectangle.
        turns = flat**4 / np.maximum(np.abs(flat) ** 2, 1e-60)
        x, y = (np.bincount(charts, part, self.count) for part in (turns.real, turns.imag))
        angle = np.arctan2(y, x)[:, None] / 4
        cosine, sine = np.cos(angle), np.sin(angle)
        return np.stack([cosine * u + sine * v, cosine * v - sine * u], axis=1)

    @cached_property
    def seams(self) -> Seams:
        """The smooth edges between charts, even of separate instances such as a floor's tiles."""
        triangles, charts = self._triangles, self._border_charts
        ends, normals = self._borders, triangles.vertices["normal"][self._border_vertices]
        face_normals = triangles.normals[self._border_triangles]
        normals = np.where(length(normals)[..., None] > 0, normals, face_normals[:, None])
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
