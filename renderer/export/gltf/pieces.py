"""What one instance is drawn as, and writing that as a glTF primitive."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from renderer.assets.gltf.writer import GlbWriter
from renderer.assets.material import SurfaceMaterial, Texture
from renderer.assets.mesh import Mesh
from renderer.evaluation.posing import deformed_normals
from renderer.evaluation.snapshot import Snapshot
from renderer.support import geometry
from renderer.support.geometry import Floats, Ints, group_sums, length, normalize

_MODES = {"points": 0, "lines": 1, "triangles": 4}
_SHEET = 1e-5  # the gap between a sheet's sides, for ray tracers, as a share of its mesh's size
LIGHTMAP_UV = "lightmap_uv"
"""The attribute with the place in an atlas. Without it, a lightmap uses the second UV set."""


class Piece(NamedTuple):
    mesh: Mesh
    """In its instance's space, and already posed."""
    material: SurfaceMaterial
    lightmap: Texture | None = None
    lightmap_intensity: float = 1


def piece_of(snapshot: Snapshot, row: int) -> Piece:
    drawable = snapshot.drawable(row)
    mesh = drawable.mesh
    if drawable.skinned or mesh.morph_count:
        attributes = {name: each for name, each in mesh.attributes.items() if name != "tangent"}
        attributes["position"] = snapshot.local_positions(row)
        if "normal" in attributes:
            attributes["normal"] = deformed_normals(mesh, drawable.skinned, snapshot.pose_rows(row))
        mesh = replace(mesh, attributes=attributes, morphs=None)
    return Piece(mesh, drawable.material, drawable.lightmap, drawable.lightmap_intensity)


def with_triangles(mesh: Mesh, vertices: Ints, triangles: Ints, **more: Floats) -> Mesh:
    """Return a mesh of some of another's vertices, which may repeat, and with more attributes."""
    attributes = {name: each[vertices] for name, each in mesh.attributes.items()}
    return Mesh(attributes | more, triangles.ravel())


def transformed(mesh: Mesh, matrix: Floats) -> Mesh:
    attributes = {name: each for name, each in mesh.attributes.items() if name != "tangent"}
    attributes["position"] = geometry.transform_points(matrix, mesh.positions)
    if "normal" in attributes:
        attributes["normal"] = attributes["normal"] @ np.linalg.pinv(matrix[:3, :3])
    mesh = replace(mesh, attributes=attributes)
    return mesh.rewound() if geometry.determinant(matrix) < 0 and len(mesh.triangles) else mesh


def primitive(glb: GlbWriter, piece: Piece) -> dict[str, Any]:
    """Write a piece's vertices, with only the attributes that its material reads."""
    own, material = piece.mesh.attributes, piece.material
    attributes = {"POSITION": own["position"]}
    if "normal" in own and material.shader != "unlit.glsl":
        normals = geometry.normalize(own["normal"])
        attributes["NORMAL"] = np.where(normals.any(axis=1, keepdims=True), normals, (0, 1, 0))
        tangents = (
            geometry.normalize(own["tangent"][:, :3]) if "tangent" in own else np.zeros((1, 3))
        )
        if tangents.any(axis=1).all():
            attributes["TANGENT"] = np.column_stack(
                [tangents, np.where(own["tangent"][:, 3] < 0, -1, 1)]
            )
    first = own.get("uv0", np.zeros((len(own["position"]), 2)))
    second = own.get("uv1", first)
    sets = [first] if "uv0" in own or material.textures or piece.lightmap else []
    if piece.lightmap:
        sets.append(own.get(LIGHTMAP_UV, second))
    if any(each.uv_set for each in material.textures.values()):
        sets.append(second)
    attributes |= {f"TEXCOORD_{number}": each for number, each in enumerate(sets)}
    if "color" in own:
        attributes["COLOR_0"] = own["color"].clip(0, 1)
    return glb.primitive(piece.mesh.indices, **attributes, mode=_MODES[piece.mesh.topology])


def turned_over(mesh: Mesh, rows: Ints) -> Mesh:
    """Return a mesh in which some triangles, which share no vertex with the rest, face back."""
    triangles, attributes = mesh.triangles.copy(), dict(mesh.attributes)
    triangles[rows] = triangles[rows, ::-1]
    a, b, c = mesh.positions[triangles[rows]].transpose(1, 0, 2)
    outwards = normalize(
        group_sums(
            triangles[rows].ravel(), np.cross(b - a, c - a).repeat(3, axis=0), len(mesh.positions)
        )
    )
    attributes["position"] = mesh.positions + _SHEET * length(mesh.bounds[1]) * outwards
    for name in attributes.keys() & {"normal", "tangent"}:
        attributes[name] = np.where(outwards.any(axis=1, keepdims=True), -1, 1) * attributes[name]
    return Mesh(attributes, triangles.ravel())
