"""The meshes that are not from models: Unity's built-in ones, and those it has saved as text.

Mirroring Z turns triangles over, so their corners are reversed.
"""

from collections import defaultdict
from functools import cache

import numpy as np

from renderer.assets import primitives
from renderer.assets.mesh import Mesh
from renderer.assets.meshfiles.primitives import flip_v
from renderer.assets.meshfiles.triangulation import area_vectors
from renderer.assets.meshfiles.welding import distinct_rows
from renderer.scene_files.unity.model_meshes import UnityMesh, transformed
from renderer.scene_files.unity.serialization import MIRROR_Z, Fields
from renderer.support.errors import InputError
from renderer.support.geometry import Floats, Ints, group_sums

PROBUILDER = "8233d90336aea43098adf6dbabd606a2"
SAME_AS_OURS = {10207: "sphere", 10210: "quad"}
_RESIZED = {
    10206: ("cylinder", (1, 2, 1)),
    10208: ("capsule", (2, 2, 2)),
    10209: ("plane", (-10, 1, -10)),  # its UVs start from the far corner
}
_CUBE = 10202
# Each face's normal, and which way is up in its texture. The back's is upside down.
_CUBE_FACES = [
    ([x, 0, z], [0, -1 if z > 0 else 1, 0]) for x, z in ((1, 0), (-1, 0), (0, 1), (0, -1))
]
_CUBE_FACES += [([0, 1, 0], [0, 0, 1]), ([0, -1, 0], [0, 0, -1])]

_FORMATS = ("<f4", "<f2", "u1", "i1", "<u2", "<i2", "u1", "i1", "<u2", "<i2", "<u4", "<i4")
_NORMALIZED = range(2, 6)


@cache
def built_in_mesh(file_id: int) -> UnityMesh | None:
    """Return a built-in mesh that differs from our primitive in its size or UVs, or else None."""
    if file_id == _CUBE:
        return UnityMesh.of("cube", {"cube": primitives.squares(_CUBE_FACES, 0.5)})
    if file_id not in _RESIZED:
        return None
    name, scale = _RESIZED[file_id]
    mesh = transformed(primitives.PRIMITIVES[name](), np.diag([*scale, 1]))
    return UnityMesh.of(name, {name: mesh})


def serialized_mesh(mesh: Fields) -> UnityMesh:
    """Return a Mesh object, such as ProBuilder keeps in a scene."""
    name = mesh["m_Name"].text("Mesh")
    try:
        attributes = _attributes(mesh["m_VertexData"])
        indices = bytes.fromhex(mesh["m_IndexBuffer"].text())
        index_type = "<u4" if mesh["m_IndexFormat"].flag() else "<u2"
        submeshes: dict[str, Mesh | None] = {}
        for number, each in enumerate(mesh["m_SubMeshes"].items()):
            count, start = each["indexCount"].integer(), each["firstByte"].integer()
            corners = np.frombuffer(indices, index_type, count, start).astype(np.int64)
            if each["topology"].integer() == 2:  # quads
                corners = corners.reshape(-1, 4)[:, [0, 1, 2, 0, 2, 3]]
            elif each["topology"].integer():
                raise ValueError("it has lines or points")
            triangles = corners.reshape(-1, 3)[:, ::-1] + each["baseVertex"].integer()
            submeshes[str(number)] = _submesh(name, attributes, triangles)
    except (ValueError, LookupError, TypeError, OverflowError) as error:
        cause = "it is compressed" if mesh["m_MeshCompression"].flag() else error
        raise InputError(f"{name} ({cause})") from None
    return UnityMesh.of(name, submeshes)


def probuilder_mesh(name: str, script: Fields) -> UnityMesh:
    """Return the faces of a ProBuilderMesh. Each has vertices of its own, and a smoothing group."""
    try:
        positions = np.array([each.point() for each in script["m_Positions"].items()], np.float32)
        uvs = np.array([each.vector(0, 0) for each in script["m_Textures0"].items()])
        groups, by_submesh = -1 - np.arange(len(positions)), defaultdict[int, list[Ints]](list)
        for face in script["m_Faces"].items():
            corners = np.frombuffer(bytes.fromhex(face["m_Indexes"].text()), "<i4")
            by_submesh[face["m_SubmeshIndex"].integer()].append(corners.reshape(-1, 3)[:, ::-1])
            if (group := face["m_SmoothingGroup"].integer()) > 0:
                groups[corners] = group
        triangles = {number: np.vstack(faces) for number, faces in by_submesh.items()}
        joined = np.vstack(list(triangles.values()))
        points = distinct_rows([*positions.T, groups])[1]
        areas = area_vectors(positions, joined).repeat(3, axis=0)
        normals = group_sums(points[joined.ravel()], areas, len(points))[points]
        attributes = {"position": positions, "normal": normals}
        attributes |= {"uv0": flip_v(uvs)} if len(uvs) == len(positions) else {}
        submeshes: dict[str, Mesh | None] = dict.fromkeys(map(str, range(min(max(triangles), 99))))
        for number, each in triangles.items():
            submeshes[str(number)] = _submesh(name, attributes, each)
    except (ValueError, LookupError) as error:
        raise InputError(f"{name} ({error})") from None
    return UnityMesh.of(name, submeshes)


def _submesh(name: str, attributes: dict[str, Floats], triangles: Ints) -> Mesh | None:
    """Return a mesh of only the vertices that some (n, 3) triangles use."""
    used, local = np.unique(triangles, return_inverse=True)
    own = {key: values[used] for key, values in attributes.items()}
    return Mesh.build(name, own, local) if len(used) else None


def _attributes(vertices: Fields) -> dict[str, Floats]:
    """Return the positions, normals and first UVs, from streams of interleaved channels."""
    count = vertices["m_VertexCount"].integer()
    data = bytes.fromhex(vertices["_typelessdata"].text())
    keys = "stream", "offset", "format", "dimension"
    channels = [[each[key].integer() for key in keys] for each in vertices["m_Channels"].items()]
    strides = [0] * 4
    for stream, offset, form, dimension in channels:
        end = offset + np.dtype(_FORMATS[form]).itemsize * (dimension & 15)
        strides[stream] = max(strides[stream], end if dimension else 0)
    starts = np.cumsum([0, *(-(-stride * count // 16) * 16 for stride in strides)]).tolist()

    def read(channel: int, width: int) -> Floats | None:
        stream, offset, form, dimension = channels[channel]
        if dimension & 15 < width:
            return None
        dtype = np.dtype(_FORMATS[form])
        steps = strides[stream], dtype.itemsize
        values: Floats = np.ndarray((count, width), dtype, data, starts[stream] + offset, steps)
        return values / (np.iinfo(dtype).max if form in _NORMALIZED else np.float32(1))

    first_uvs = 4 if len(channels) > 8 else 3  # Unity 2018 moved the tangents in front of them
    found = {"position": read(0, 3), "normal": read(1, 3), "uv0": read(first_uvs, 2)}
    return {
        name: flip_v(values) if name == "uv0" else values * MIRROR_Z
        for name, values in found.items()
        if values is not None
    }
