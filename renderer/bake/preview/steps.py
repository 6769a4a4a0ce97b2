"""The preview's light, as a coarse lightmap and a light probe for each thing that has none."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from renderer.assets.mesh import Mesh
from renderer.bake.direct_light import direct_light
from renderer.bake.geometry import BakeGeometry
from renderer.bake.light_sampling import SkySampler
from renderer.bake.lightmap.charts import Charts
from renderer.bake.lightmap.segmentation import Segmentation
from renderer.bake.preview.solver import PointCloud
from renderer.bake.sampling import sphere_directions
from renderer.bake.scene import BakeScene
from renderer.evaluation.lights import BAKED
from renderer.probes import harmonics
from renderer.probes.assignment import BakedLighting, sample_points
from renderer.probes.lightmap import CellTree, Lightmap
from renderer.probes.tetrahedra import LightProbeMesh
from renderer.support.geometry import Array, ranges
from renderer.support.memo import Memo, digest

_ROUNDS = 24, 192  # rays from each point
_SLABS = 12  # along a mesh's longest side
_MAX_CELLS = 24  # along a chart's side
_BLENDED = 6  # points, for a texel
_MAX_PROBES, _PROBE_RAYS = 64, 256


def previews(scene: BakeScene, kept: Memo["Preview"]) -> Iterator[BakedLighting]:
    """Yield better and better light. `kept` carries the work on the geometry to the next call."""
    chosen = scene.snapshot.lightmappable[scene.rows]
    if chosen.any():
        preview = kept.get(digest(scene.geometry_key, chosen), lambda: Preview(scene))
        yield from preview.light(scene)


class Preview:
    def __init__(self, scene: BakeScene) -> None:
        self._geometry = geometry = BakeGeometry(scene)
        self._charts = Charts(scene, geometry.triangles, scene.snapshot.lightmappable, _slabs)
        self._cloud = cloud = PointCloud(geometry.solid)
        self._tree, positions, normals = _grids(self._charts, 1.5 * cloud.spacing)
        distances, self._nearest = cloud.nearest(positions, normals, _BLENDED)
        weights = np.exp((distances[:, :1] - distances) / cloud.spacing)
        self._weights = (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)

    def light(self, scene: BakeScene) -> Iterator[BakedLighting]:
        cloud, sky = self._cloud, SkySampler(scene.sky)
        self._geometry.recolor(scene)
        lights = scene.lights[scene.lights["mode"] == BAKED]
        baked = direct_light(cloud.tracer, lights, cloud.positions, cloud.normals, 1)
        for count in _ROUNDS:
            rays = self._geometry.keep(
                f"{count} rays", None, partial(cloud.trace_from_points, count)
            )
            indirect = cloud.solve(rays, scene.lights, sky)
            # A geometric mean, or a point outside a wall would outshine those inside it.
            levels = np.log(indirect + baked + 1e-3 * np.median(indirect) + 1e-12).astype(
                np.float32
            )
            colors = np.exp(
                np.einsum("nk,nkc->nc", self._weights, levels.take(self._nearest, axis=0))
            )
            lightmap = Lightmap(self._charts.numbers, self._tree, colors, 0 * colors, np.zeros(()))
            probes = self._probes(scene, sky, indirect)
            yield BakedLighting(
                probes, lightmap=lightmap, key=digest("preview", scene.key, count), is_preview=True
            )

    def _probes(self, scene: BakeScene, sky: SkySampler, indirect: Array) -> LightProbeMesh | None:
        snapshot = scene.snapshot
        points = sample_points(snapshot.transforms)[
            snapshot.instances["visible"] & ~snapshot.lightmappable
        ]
        if not len(points):
            return None
        points = points[:: -(-len(points) // _MAX_PROBES)].astype(np.float32)
        directions = sphere_directions(np.random.default_rng(10), len(points), _PROBE_RAYS)
        rays = self._cloud.trace(points, directions)
        radiance, albedo = self._cloud.shade(rays, scene.lights, sky)
        radiance[rays.hits] += albedo * indirect[rays.nearest]
        flux = radiance.reshape(directions.shape) * (4 * np.pi / _PROBE_RAYS)
        return LightProbeMesh(points, harmonics.dering(harmonics.project(directions, flux)))


def _slabs(mesh: Mesh) -> Segmentation:
    """Return charts that are quick to find: the triangles that face along one axis, in slabs."""
    a, b, c = (mesh.positions.take(corner, axis=0) for corner in mesh.triangles.T)
    faces, rows, (center, extent) = np.cross(b - a, c - a), np.arange(len(a)), mesh.bounds
    axes = np.abs(faces).argmax(axis=1)
    heights = (a[rows, axes] - (center - extent)[axes]) / max(2 * extent.max(), 1e-30)
    keys = (heights * _SLABS).astype(int).clip(0) * 6 + 2 * axes + (faces[rows, axes] < 0)
    numbers = np.cumsum(np.bincount(keys) > 0, dtype=np.int32) - 1
    return Segmentation(numbers[keys], np.zeros((len(a), 3), bool))


def _grids(charts: Charts, spacing: float) -> tuple[CellTree, Array, Array]:
    """Return an even grid on each side of each chart, and its texels' positions and normals."""
    sizes = np.ceil(charts.sizes / spacing).clip(1, _MAX_CELLS).astype(np.int32).repeat(2, axis=0)
    texel_counts, cell_counts = (sizes + 1).prod(axis=1), sizes.prod(axis=1)
    side, place = ranges(cell_counts)
    width = sizes[side, 0] + 1
    low = (np.cumsum(texel_counts) - texel_counts)[side] + place + place // sizes[side, 0]
    cells = np.column_stack([low, low + 1, low + width, low + width + 1]).astype(np.int32)
    roots = np.column_stack([sizes, np.cumsum(cell_counts) - cell_counts]).astype(np.int32)

    side, place = ranges(texel_counts)
    uv = np.column_stack(np.divmod(place, sizes[side, 0] + 1)[::-1]) / sizes[side]
    rectangles = charts.rectangles[side >> 1]
    positions = rectangles[:, 0] + np.einsum("nk,nkc->nc", uv, rectangles[:, 1:3])
    tree = CellTree(charts.frames, roots, cells, np.empty((0, 4), np.float32))
    return tree, positions, rectangles[:, 3] * (1 - 2 * (side & 1))[:, None]
