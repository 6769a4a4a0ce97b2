"""Tangents by MikkTSpace, which is what glTF specifies and what bakers of normal maps assume.

Mikkelsen, "Simulation of Wrinkled Surfaces Revisited", 2008. A corner's tangent is the mean, by
angle, of those of the triangles that share its position, normal and UV, and the handedness of
their UVs. The reference code also keeps apart fans that touch at only a vertex, which this joins.
"""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from renderer.assets.material import SurfaceMaterial
from renderer.assets.mesh import Mesh
from renderer.assets.meshfiles.welding import distinct_rows
from renderer.support.geometry import Floats, dot, group_sums, normalize, perpendiculars
from renderer.support.memo import LruCache

_TANGENT_SPACE_SLOTS = ("normal", "clear_coat_normal", "anisotropy")
_made = WeakKeyDictionary[Mesh, LruCache[Mesh]]()


def with_tangents_for(mesh: Mesh, material: SurfaceMaterial) -> Mesh:
    """Return the mesh, with tangents added if the material needs them.

    A mesh without normals is flat, and the shader derives its tangents.
    """
    used = [material.textures[slot] for slot in _TANGENT_SPACE_SLOTS if slot in material.textures]
    if not (used or material.anisotropy_strength) or "tangent" in mesh.attributes:
        return mesh
    uv_set = "uv1" if used and used[0].uv_set and "uv1" in mesh.attributes else "uv0"
    if mesh.topology != "triangles" or not {"normal", uv_set} <= mesh.attributes.keys():
        return mesh
    # The tangents follow a texture that is turned or mirrored. Its tiling makes no difference.
    turn = normalize(np.reshape(used[0].transform, (2, 3))[:, :2]) if used else np.eye(2)
    return _made.setdefault(mesh, LruCache()).get(
        (uv_set, turn.tobytes()), lambda: _with_tangents(mesh, mesh.attributes[uv_set] @ turn.T)
    )


def _with_tangents(mesh: Mesh, uv: Floats) -> Mesh:
    """Return the mesh with tangents for (vertices, 2) UVs. A vertex on a mirror seam is split."""
    corners, normals = mesh.triangles, mesh.attributes["normal"]
    weighted, handedness = _corner_tangents(mesh.positions[corners], normals[corners], uv[corners])
    welded = distinct_rows([*mesh.positions.T, *normals.T, *uv.T])[1]
    flat, handedness = corners.ravel().astype(np.int64), handedness.repeat(3)
    # Where a triangle's UVs have no area, each corner takes the commoner handedness at its vertex.
    majority = np.bincount(welded[flat], handedness)[welded[flat]]
    is_left = np.where(handedness == 0, majority, handedness) < 0
    groups = 2 * welded[flat] + is_left
    sums = group_sums(groups, weighted.reshape(-1, 3), groups.max() + 1)

    _, first, indices = np.unique(2 * flat + is_left, return_index=True, return_inverse=True)
    vertices = flat[first]
    tangents = normalize(sums[groups[first]])
    undefined = ~tangents.any(axis=1)
    tangents[undefined] = perpendiculars(normals[vertices[undefined]])[0]
    attributes = {name: values[vertices] for name, values in mesh.attributes.items()}
    attributes["tangent"] = np.column_stack([tangents, 1 - 2 * is_left[first]]).astype(np.float32)
    morphs = None if mesh.morphs is None else mesh.morphs[:, vertices]
    return replace(mesh, attributes=attributes, indices=indices.astype(np.uint32), morphs=morphs)


def _corner_tangents(positions: Floats, normals: Floats, uv: Floats) -> tuple[Floats, Floats]:
    """Return (triangles, 3, 3) tangents, weighted by corner angle, and (triangles,) handedness.

    The arguments are (triangles, 3, width), by corner. Handedness is 0 where the UVs have no area.
    """

    def in_tangent_plane(vectors: Floats) -> Floats:
        return normalize(vectors - normals * dot(normals, vectors)[..., None])

    edges, steps = positions[:, 1:] - positions[:, :1], uv[:, 1:] - uv[:, :1]
    areas = steps[:, 0, 0] * steps[:, 1, 1] - steps[:, 1, 0] * steps[:, 0, 1]
    along_u = edges[:, 0] * steps[:, 1, 1:] - edges[:, 1] * steps[:, 0, 1:]
    along_u *= np.sign(areas)[:, None]
    before, after = (in_tangent_plane(np.roll(positions, way, 1) - positions) for way in (1, -1))
    angles = np.arccos(dot(before, after).clip(-1, 1))
    # The bitangent points up the image, which is towards v = 0.
    return in_tangent_plane(along_u[:, None]) * angles[..., None], -np.sign(areas)
