"""Unity's meshes, each of which has a submesh for each material, made from a model's parts."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from renderer.assets.mesh import Mesh
from renderer.assets.meshfiles.triangulation import area_vectors
from renderer.assets.meshfiles.welding import distinct_rows
from renderer.assets.model import DEFAULT_MATERIAL, Model, Nodes, Part
from renderer.scene_files.unity.serialization import Fields
from renderer.support import geometry
from renderer.support.geometry import Floats

_MAX_FACES_AT_A_POINT = 64


@dataclass(frozen=True, eq=False)
class UnityMesh:
    name: str
    model: Model
    """A node for each submesh, which has a part if it has any triangles."""

    @classmethod
    def of(cls, name: str, submeshes: dict[str, Mesh | None]) -> "UnityMesh":
        meshes = enumerate(submeshes.values())
        parts = [Part(node, mesh, DEFAULT_MATERIAL) for node, mesh in meshes if mesh]
        return cls(name, Model(Nodes.flat(list(submeshes)), parts))


class MeshOptions(NamedTuple):
    """A model's import settings."""

    matrix: Floats
    """(3, 3): its scale and its change of axes."""
    swaps_uvs: bool
    smoothing_angle: float | None
    """Degrees, if its normals are to be calculated."""

    @classmethod
    def of(cls, importer: Fields, matrix: Floats) -> "MeshOptions":
        normals = importer["tangentSpace"]
        angle = normals["normalSmoothAngle"].number(60, 0, 180)
        smoothing_angle = angle if normals["normalImportMode"].integer() == 1 else None
        return cls(matrix, importer["meshes"]["swapUVChannels"].flag(), smoothing_angle)


def mesh_of_parts(name: str, parts: list[Part], options: MeshOptions) -> UnityMesh:
    """Return a submesh for each material. Vertex colours are dropped: Lit does not use them."""
    pieces: dict[str, list[Mesh]] = {each.material.name: [] for each in parts}
    for part in (each for each in parts if each.mesh.topology == "triangles"):
        for copy in np.eye(4)[None] if part.copies is None else part.copies:
            matrix = geometry.compose((0, 0, 0), options.matrix, (1, 1, 1)) @ copy
            pieces[part.material.name].append(transformed(part.mesh, matrix, options.swaps_uvs))
    submeshes = {key or "default": _joined(each) for key, each in pieces.items()}
    if (angle := options.smoothing_angle) is not None:
        submeshes = {key: each and _smoothed(each, angle) for key, each in submeshes.items()}
    return UnityMesh.of(name, submeshes)


def transformed(mesh: Mesh, matrix: Floats, swaps_uvs: bool = False) -> Mesh:
    """Return a mesh's positions, normals and one set of UVs, moved by a (4, 4) matrix."""
    given = mesh.attributes
    attributes = {"position": geometry.transform_points(matrix, mesh.positions)}
    if "normal" in given:
        attributes["normal"] = given["normal"] @ np.linalg.pinv(matrix[:3, :3])
    if (uv := "uv1" if swaps_uvs and "uv1" in given else "uv0") in given:
        attributes["uv0"] = given[uv].copy()
    result = Mesh.build("a mesh", attributes, mesh.indices)
    return result.rewound() if geometry.determinant(matrix) < 0 else result


def _joined(meshes: list[Mesh]) -> Mesh | None:
    if len(meshes) < 2:
        return next(iter(meshes), None)
    shared = [name for name in meshes[0].attributes if all(name in m.attributes for m in meshes)]
    starts = np.cumsum([0, *(len(each.positions) for each in meshes[:-1])]).tolist()
    return Mesh(
        {name: np.concatenate([each.attributes[name] for each in meshes]) for name in shared},
        np.concatenate([each.indices + start for each, start in zip(meshes, starts, strict=True)]),
    )


def _smoothed(mesh: Mesh, angle: float) -> Mesh:
    """Give each corner the mean normal of the faces at its point that are within an angle of it."""
    points = distinct_rows(list(mesh.positions.T))[1][mesh.indices]
    order = np.argsort(points, kind="stable")
    points, areas = points[order], area_vectors(mesh.positions, mesh.triangles)[order // 3]
    faces, sums, least = geometry.normalize(areas), areas.copy(), np.cos(np.radians(angle)) - 1e-6
    for step in range(1, _MAX_FACES_AT_A_POINT):
        first = np.flatnonzero(points[:-step] == points[step:])
        if not len(first):
            break
        first = first[geometry.dot(faces[first], faces[first + step]) >= least]
        sums[first] += areas[first + step]
        sums[first + step] += areas[first]
    normals = geometry.normalize(sums).round(4)[np.argsort(order)]
    kept, indices = distinct_rows([mesh.indices, *normals.T])
    attributes = {name: values[mesh.indices[kept]] for name, values in mesh.attributes.items()}
    return Mesh.build("a mesh", {**attributes, "normal": normals[kept]}, indices)
