"""What a bake sees of a scene: static lights, the sky, and the static surfaces."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from renderer.assets.material import SurfaceMaterial
from renderer.bake.materials import BakeMaterial, material_digest, shape_digest
from renderer.evaluation.lights import REALTIME
from renderer.evaluation.sky import Sky
from renderer.evaluation.snapshot import Snapshot
from renderer.support import limits
from renderer.support.geometry import Array, Index, determinant, length, normalize, transform_points
from renderer.support.memo import digest
from renderer.support.threads import map_chunks

CORNER = np.dtype(
    [
        ("position", "f4", 3),
        ("normal", "f4", 3),
        ("uv", "f4", (2, 2)),
        ("color", "f4", 4),
        ("scale", "f4"),
    ]
)
"""A vertex in world space. Its normal is zero where the mesh has none.

`scale` is the metres in one unit of the mesh, across its surface.
"""
CORNER_FLOATS = CORNER.itemsize // 4


@dataclass(frozen=True, eq=False)
class Triangles:
    corners: Array
    """(triangles, 3, CORNER_FLOATS): CORNERs, anticlockwise from the front."""
    material_index: Array
    """(triangles,): an index into `materials`."""
    layers: Array
    """(triangles,): bit masks of rendering layers."""
    numbers: Array
    """(triangles,): the one that each is part of, counting through the meshes of BakeScene.rows."""
    materials: list[BakeMaterial]
    """Every subset shares this list."""

    def __len__(self) -> int:
        return len(self.corners)

    @property
    def positions(self) -> Array:
        return self.corners[..., :3]

    @cached_property
    def _cross(self) -> Array:
        a, b, c = self.positions.transpose(1, 0, 2)
        return np.cross(b - a, c - a)

    @cached_property
    def normals(self) -> Array:
        return normalize(self._cross.astype(float)).astype(np.float32)

    @cached_property
    def areas(self) -> Array:
        return length(self._cross.astype(float)) / 2

    @cached_property
    def double_sided(self) -> Array:
        return self._having(lambda each: each.material.double_sided)

    @cached_property
    def cut_out(self) -> Array:
        return self._having(lambda each: each.has_holes)

    def only(self, test: Callable[[BakeMaterial], bool]) -> "Triangles":
        """Return those whose material passes a test."""
        chosen = self._having(test)
        return self if chosen.all() else self.subset(np.flatnonzero(chosen))

    def _having(self, test: Callable[[BakeMaterial], bool]) -> Array:
        return np.array(list(map(test, self.materials)), bool)[self.material_index]

    def subset(self, rows: Array, corners: Array | None = None) -> "Triangles":
        corners = self.corners[rows] if corners is None else corners
        columns = self.material_index[rows], self.layers[rows], self.numbers[rows]
        return Triangles(corners, *columns, self.materials)

    def at(self, triangles: Array, u: Array, v: Array) -> Array:
        """Return (n,) CORNERs, interpolated at barycentric coordinates on some triangles."""
        weights = np.stack([1 - u - v, u, v], axis=1).astype(np.float32)
        return (weights[:, None] @ self.corners.take(triangles, axis=0)).view(CORNER).ravel()

    def by_material(self, triangles: Array) -> list[tuple[BakeMaterial, Array]]:
        """Return each material among some triangles, with the indices into them that have it."""
        material_index = self.material_index[triangles]
        order = np.argsort(material_index, kind="stable")
        starts = np.flatnonzero(np.diff(material_index[order])) + 1
        groups = np.split(order, starts) if len(order) else []
        return [(self.materials[material_index[group[0]]], group) for group in groups]


class BakeScene:
    """Its `key` is cheap to compute. Its triangles are gathered only when there is a bake."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot.rest
        self.sky: Sky = snapshot.rest.skies.ambient
        self._is_physical = snapshot.settings.brdf == "physical"

    @cached_property
    def lights(self) -> Array:
        lights = self.snapshot.lights.rows
        return lights[lights["static"] & (lights["mode"] != REALTIME)]

    @cached_property
    def rows(self) -> Array:
        """The static instances that stop any light."""
        drawables, instances = self.snapshot.drawables, self.snapshot.instances
        solid = drawables.blocking(self.snapshot.settings)
        return np.flatnonzero(instances["static"] & solid[instances["drawable"]])

    @property
    def quality(self) -> float:
        return self.snapshot.settings.bake_quality

    @cached_property
    def key(self) -> str:
        lights = self.lights.copy()
        lights["shadow_bias"] = lights["shadow_resolution"] = 0
        radiosity = self.snapshot.digest_of(
            self.rows, partial(material_digest, is_physical=self._is_physical)
        )
        return digest(radiosity, lights, self.sky.digest, self.quality)

    @cached_property
    def geometry_key(self) -> str:
        """As `key`, without the lights, the sky, and the colours of what is opaque."""
        shapes = self.snapshot.digest_of(
            self.rows, partial(shape_digest, is_physical=self._is_physical)
        )
        return digest(shapes, np.array(self._material_numbers[0]), self.quality)

    @property
    def lightmap_texels(self) -> int:
        return self.snapshot.settings.lightmap_texels

    @cached_property
    def lightmap_key(self) -> str:
        """Empty if nothing is lightmapped."""
        if not self.snapshot.settings.lightmaps:
            return ""
        chosen = self.snapshot.lightmappable[self.rows]
        return digest(self.key, chosen, self.lightmap_texels) if chosen.any() else ""

    @property
    def bounds(self) -> tuple[Array, Array]:
        """The centre and half-size of the static geometry, or of everything if there is none."""
        transforms = self.snapshot.transforms
        return transforms.bounds_of(self.rows) if len(self.rows) else transforms.bounds

    @cached_property
    def _material_numbers(self) -> tuple[list[int], list[tuple[SurfaceMaterial, bool]]]:
        """Each row's material number, and each number's material and `cast_shadows`."""
        numbers: dict[tuple[SurfaceMaterial, bool], int] = {}
        keys = (
            (each.material, each.cast_shadows) for each in map(self.snapshot.drawable, self.rows)
        )
        return [numbers.setdefault(key, len(numbers)) for key in keys], list(numbers)

    def materials(self) -> list[BakeMaterial]:
        return map_chunks(
            partial(BakeMaterial.of, is_physical=self._is_physical), self._material_numbers[1]
        )

    def triangles(self) -> Triangles:
        snapshot = self.snapshot
        drawables = [snapshot.drawable(row) for row in self.rows]
        counts = [len(each.mesh.triangles) for each in drawables]
        limits.BAKED_TRIANGLES.check(sum(counts), "the scene", "set static = false on the densest")
        no_corners = np.empty((0, 3, CORNER_FLOATS), np.float32)
        triangles = Triangles(
            np.concatenate([no_corners, *map(self._corners, self.rows)]),
            np.repeat(self._material_numbers[0], counts).astype(np.int32),
            np.repeat(snapshot.instances["layers"][self.rows], counts),
            np.arange(sum(counts), dtype=np.int32),
            self.materials(),
        )
        return triangles.subset(np.flatnonzero(triangles.areas > 0))

    def _corners(self, row: Index) -> Array:
        mesh = self.snapshot.drawable(row).mesh
        matrix = self.snapshot.transforms.world_from_instance[row]
        vertices = np.zeros(len(mesh.positions), CORNER)
        posed = self.snapshot.local_positions(row)
        vertices["position"] = transform_points(matrix, posed)
        growth = length(np.ptp(posed, axis=0)) / max(2 * length(mesh.bounds[1]), 1e-30)  # by joints
        vertices["scale"] = growth * np.cbrt(abs(determinant(matrix)))
        if "normal" in mesh.attributes and np.array_equal(posed, mesh.positions):
            inverse = np.linalg.pinv(matrix[:3, :3])
            vertices["normal"] = normalize(mesh.attributes["normal"] @ inverse)
            vertices["scale"] = length(vertices["normal"] @ matrix[:3, :3])
        vertices["uv"][:, 0] = mesh.attributes.get("uv0", 0)
        vertices["uv"][:, 1] = mesh.attributes.get("uv1", vertices["uv"][:, 0])
        vertices["color"] = mesh.attributes.get("color", 1)
        indices = mesh.triangles[:, ::-1] if determinant(matrix) < 0 else mesh.triangles
        corners = vertices.view("f4").reshape(-1, CORNER_FLOATS)[indices]
        if mesh.back_to_back:
            # A few float32 steps forward, so that a ray meets the side of the wall that faces it.
            a, b, c = corners[..., :3].transpose(1, 0, 2)
            step = 7e-7 * np.abs(vertices["position"]).max()
            corners[..., :3] += step * normalize(np.cross(b - a, c - a))[:, None]
        return corners
