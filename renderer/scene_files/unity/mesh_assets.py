"""The meshes that are not from models: Unity's built-in ones, and those it has saved as text."""

from functools import cache

import numpy as np

from renderer.assets import primitives
from renderer.assets.mesh import Mesh
from renderer.assets.meshfiles.primitives import flip_v
from renderer.scene_files.unity.model_meshes import UnityMesh, transformed
from renderer.scene_files.unity.serialization import MIRROR_Z, Fields
from renderer.support.errors import InputError
from renderer.support.geometry import Array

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
    """Return one of those that differ from our primitives in their size or their UVs."""
    if file_id == _CUBE:
        return UnityMesh.of("cube", {"cube": primitives.squares(_CUBE_FACES, 0.5)})
    if file_id not in _RESIZED:
        return None
    name, scale = _RESIZED[file_id]
    return UnityMesh.of(
        name, {name: transformed(primitives.PRIMITIVES[name](), np.diag([*scale, 1]))}
    )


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
            used, local = np.unique(corners + each["baseVertex"].integer(), return_inverse=True)
            own = {key: values[used] for key, values in attributes.items()}
            triangles = local.reshape(-1, 3)[:, ::-1]  # mirroring turns them over
            submeshes[str(number)] = Mesh.build(name, own, triangles) if count else None
    except (ValueError, LookupError, TypeError, OverflowError) as error:
        cause = "it is compressed" if mesh["m_MeshCompression"].flag() else error
        raise InputError(f"{name} ({cause})") from None
    return UnityMesh.of(name, submeshes)


def _attributes(vertices: Fields) -> dict[str, Array]:
    """Return the positions, normals and first UVs, from streams of interleaved channels."""
    count, data = (
        vertices["m_VertexCount"].integer(),
        bytes.fromhex(vertices["_typelessdata"].text()),
    )
    keys = "stream", "offset", "format", "dimension"
    channels = [[each[key].integer() for key in keys] for each in vertices["m_Channels"].items()]
    strides = [0] * 4
    for stream, offset, form, dimension in channels:
        end = offset + np.dtype(_FORMATS[form]).itemsize * (dimension & 15)
        strides[stream] = max(strides[stream], end if dimension else 0)
    starts = np.cumsum([0, *(-(-stride * count // 16) * 16 for stride in strides)]).tolist()

    def read(channel: int, width: int) -> Array | None:
        stream, offset, form, dimension = channels[channel]
        if dimension & 15 < width:
            return None
        dtype = np.dtype(_FORMATS[form])
        steps = strides[stream], dtype.itemsize
        values: Array = np.ndarray((count, width), dtype, data, starts[stream] + offset, steps)
        return values / (np.iinfo(dtype).max if form in _NORMALIZED else np.float32(1))

    found = {"position": read(0, 3), "normal": read(1, 3), "uv0": read(3 + (len(channels) > 8), 2)}
    return {
        name: flip_v(values) if name == "uv0" else values * MIRROR_Z
        for name, values in found.items()
        if values is not None
    }
