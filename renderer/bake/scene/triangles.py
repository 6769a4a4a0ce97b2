"""The static surfaces as one indexed mesh in world space."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from renderer.evaluation.posing import deformed_normals
from renderer.evaluation.snapshot import Snapshot
from renderer.support import limits
from renderer.support.geometry import (
    Bools,
    Floats,
    Index,
    Ints,
    Records,
    determinant,
    length,
    normalize,
    transform_points,
)
from renderer.support.threads import by_rows, map_chunks

VERTEX = np.dtype(
    [
        ("position", "f4", 3),
        ("normal", "f4", 3),  # zero where the mesh has none
        ("uv", "f4", (2, 2)),
        ("color", "f4", 4),
        ("scale", "f4"),  # the metres in one unit of the mesh, across its surface
    ],
    align=True,
)
TRIANGLE = np.dtype(
    [("indices", "i4", 3), ("material", "i4"), ("normal", "f4", 3), ("chart", "i4")], align=True
)
"""Its vertices run anticlockwise from the front."""

_ROUNDING = 5e-7  # float32's rounding error, with a margin, relative to the largest coordinate


@dataclass(frozen=True, eq=False)
class Triangles:
    vertices: Records
    """(vertices,) of VERTEX."""
    records: Records
    """(triangles,) of TRIANGLE, in the order of the instances and their meshes."""
    positions: Floats
    """(triangles, 3, 3)."""
    areas: Floats
    """(triangles,) in square metres. Some may be 0."""
    instances: Ints
    """(triangles,): each one's place among the instances that were gathered."""
    layers: Ints
    """(triangles,): bit masks of rendering layers."""
    materials: Records
    """(materials,) of MATERIAL."""

    def __len__(self) -> int:
        return len(self.records)

    @cached_property
    def normals(self) -> Floats:
        return np.ascontiguousarray(self.records["normal"])

    @cached_property
    def ray_epsilon(self) -> np.float32:
        """Metres: how far from a surface a ray must start to miss it.

        It must stay small, or the walls of a room on a wide ground would be thinner than it.
        """
        return np.float32(_ROUNDING * np.abs(self.vertices["position"]).max(initial=1e-9))

    @cached_property
    def double_sided(self) -> Bools:
        return self.having("double_sided")

    @cached_property
    def stops_rays(self) -> Bools:
        """(triangles,) bool: whether it has an area, and is not clear glass."""
        return self.having("stops_rays") & (self.areas > 0)

    def having(self, key: str) -> Bools:
        """Return (triangles,): one field of each one's material."""
        return self.materials[key][self.records["material"]]

    def face_normals(self, faces: Ints) -> Floats:
        """Face 2t is the front of triangle t, and 2t + 1 its back."""
        return self.normals[faces >> 1] * (1 - 2 * (faces[:, None] & 1)).astype(np.float32)

    def sides(self, faces: Ints) -> Ints:
        """Return the side of a chart that each face is on."""
        return 2 * self.records["chart"][faces >> 1] + (faces & 1)

    def subset(self, chosen: Bools) -> "Triangles":
        columns = "records", "positions", "areas", "instances", "layers"
        kept = {name: getattr(self, name)[chosen] for name in columns}
        return replace(self, **kept)


def gather_triangles(
    snapshot: Snapshot, rows: Ints, numbers: Ints, materials: Records
) -> Triangles:
    """Return the triangles of some instances. `numbers` is each one's row in `materials`."""
    counts = [len(snapshot.drawable(row).mesh.triangles) for row in rows]
    limits.BAKED_TRIANGLES.check(sum(counts), "the scene", "set static = false on the densest")
    meshes = map_chunks(_in_world_space, [(snapshot, row) for row in rows])
    firsts = np.cumsum([0, *(len(each) for each, _ in meshes)])
    floats = [np.empty(0, np.float32), *(each.view(np.float32) for each, _ in meshes)]
    vertices, records = np.concatenate(floats).view(VERTEX), np.zeros(sum(counts), TRIANGLE)
    instances = np.arange(len(rows), dtype=np.int32).repeat(counts)
    indices = np.vstack([np.empty((0, 3), np.int32), *(each for _, each in meshes)])
    records["indices"] = indices = indices + firsts[instances, None]
    positions = np.ascontiguousarray(vertices["position"]).take(indices, axis=0)
    crosses = by_rows(_cross_edges, positions)
    records["material"], records["normal"] = numbers[instances], normalize(crosses)
    areas = (length(crosses) / 2).astype("f4")
    layers = snapshot.instances["layers"][rows][instances]
    return Triangles(vertices, records, positions, areas, instances, layers, materials)


def _cross_edges(corners: Floats) -> Floats:
    a, b, c = corners.transpose(1, 0, 2)
    return np.cross((b - a).astype(float), (c - a).astype(float))


def _in_world_space(snapshot: Snapshot, row: Index) -> tuple[Records, Ints]:
    """Return an instance's vertices and its (triangles, 3) indices."""
    mesh, matrix = snapshot.drawable(row).mesh, snapshot.transforms.world_from_instance[row]
    vertices, posed = np.zeros(len(mesh.positions), VERTEX), snapshot.local_positions(row)
    vertices["position"] = transform_points(matrix, posed)
    if "normal" in mesh.attributes:
        normals = deformed_normals(mesh, snapshot.drawable(row).skinned, snapshot.pose_rows(row))
        vertices["normal"] = normalize(normals @ np.linalg.pinv(matrix[:3, :3]))
    if "normal" in mesh.attributes and np.array_equal(posed, mesh.positions):
        vertices["scale"] = length(vertices["normal"] @ matrix[:3, :3])
    else:
        by_joints = length(np.ptp(posed, axis=0)) / np.maximum(2 * length(mesh.bounds[1]), 1e-30)
        vertices["scale"] = by_joints * np.cbrt(abs(determinant(matrix)))
    vertices["uv"][:, 0] = mesh.attributes.get("uv0", 0)
    vertices["uv"][:, 1] = mesh.attributes.get("uv1", vertices["uv"][:, 0])
    vertices["color"] = mesh.attributes.get("color", 1)
    indices = mesh.triangles[:, ::-1] if determinant(matrix) < 0 else mesh.triangles
    if mesh.back_to_back:
        # Each side steps forward, so that a ray meets the side of the wall that faces it.
        corners, step = vertices[indices], 1.4 * _ROUNDING * np.abs(vertices["position"]).max()
        corners["position"] += step * normalize(_cross_edges(corners["position"]))[:, None]
        return corners.ravel(), np.arange(indices.size, dtype=np.int32).reshape(-1, 3)
    return vertices, indices.astype(np.int32)
