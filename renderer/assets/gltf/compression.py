"""KHR_draco_mesh_compression, and KHR_ and EXT_meshopt_compression, through their libraries."""

from importlib.util import find_spec

import numpy as np

from renderer.assets.gltf.container import Json
from renderer.assets.gltf.document import extension
from renderer.support.geometry import Array, Ints

DRACO = "KHR_draco_mesh_compression"
MESHOPT = ("KHR_meshopt_compression", "EXT_meshopt_compression")
LIBRARIES = {DRACO: "DracoPy", **dict.fromkeys(MESHOPT, "meshopt")}
"""The package that decodes each extension. A few platforms have no wheel for it."""

# At best, meshopt spends two bits on a byte of each of 256 vertices.
_BEST_MESHOPT_RATIO = 1024


def is_installed(name: str) -> bool:
    return find_spec(LIBRARIES[name]) is not None


def packing(item: Json, *names: str) -> Json | None:
    """Return an item's compression extension, or None if it has none that we can decode."""
    usable = (used for name in names if (used := extension(item, name)) and is_installed(name))
    return next(usable, None)


def decode_draco(data: memoryview, ids: dict[str, int]) -> tuple[dict[str, Array], Ints | None]:
    """Return attributes by their glTF names, and flat triangle indices unless it is points."""
    import DracoPy

    try:
        mesh = DracoPy.decode(bytes(data))
    except Exception as error:  # DracoPy's errors share no narrower base
        raise ValueError(f"its Draco data is damaged ({error})") from None
    by_id = {attribute["unique_id"]: attribute["data"] for attribute in mesh.attributes}
    if missing := [name for name, unique in ids.items() if unique not in by_id]:
        raise ValueError(f"its Draco data has no {missing[0]}")
    faces = np.ravel(getattr(mesh, "faces", ()))
    return {name: by_id[unique] for name, unique in ids.items()}, faces if faces.size else None


def decode_meshopt(data: memoryview, packed: Json) -> memoryview:
    """Return the bytes of a buffer view, in any mode and with its filter undone."""
    import meshopt

    count, stride = packed["count"], packed["byteStride"]
    if not 0 < count * stride <= _BEST_MESHOPT_RATIO * len(data):
        raise ValueError(f"{len(data)} bytes of meshopt data cannot hold {count} × {stride} bytes")
    try:
        values = meshopt.decode_gltf_buffer(
            bytes(data), count, stride, packed["mode"], packed.get("filter")
        )
    except (RuntimeError, ValueError) as error:
        raise ValueError(f"its meshopt data does not decode ({error})") from None
    return values.reshape(-1).view(np.uint8).data
