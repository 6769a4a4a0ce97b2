"""Draco and meshopt, each through a library that an extra installs."""

from importlib.util import find_spec

import numpy as np

from renderer.assets.gltf.document import Json
from renderer.support import limits
from renderer.support.geometry import Array

DRACO = "KHR_draco_mesh_compression"
MESHOPT = "EXT_meshopt_compression"
EXTRAS = {DRACO: "draco", MESHOPT: "meshopt"}
_MODULES = {DRACO: "DracoPy", MESHOPT: "meshoptimizer"}


def is_installed(extension: str) -> bool:
    return find_spec(_MODULES[extension]) is not None


def decode_draco(data: memoryview, ids: dict[str, int]) -> tuple[dict[str, Array], Array]:
    """Attributes by their glTF names, and triangle indices."""
    import DracoPy

    try:
        mesh = DracoPy.decode(bytes(data))
    except Exception as error:  # DracoPy's errors share no narrower base
        raise ValueError(f"its Draco data is damaged ({error})") from None
    by_id = {attribute["unique_id"]: attribute["data"] for attribute in mesh.attributes}
    return {name: by_id[unique] for name, unique in ids.items()}, np.ravel(mesh.faces)


def decode_meshopt(data: memoryview, view: Json) -> memoryview:
    import meshoptimizer

    count = view["count"]
    stride = view["byteStride"]
    packed = bytes(data)
    limits.FILE_BYTES.check(count * stride, "a meshopt buffer view")
    filters = {
        "NONE": None,
        "OCTAHEDRAL": (meshoptimizer.decode_filter_oct, stride in (4, 8)),
        "QUATERNION": (meshoptimizer.decode_filter_quat, stride == 8),
        "EXPONENTIAL": (meshoptimizer.decode_filter_exp, True),
    }
    # The library asserts on these in C, which would end the process.
    try:
        if view["mode"] == "ATTRIBUTES" and stride % 4 == 0 and 0 < stride <= 256:
            vertex = np.dtype(f"V{stride}")
            values = meshoptimizer.decode_vertex_buffer(count, stride, packed, vertex).view("u1")
            if chosen := filters[view.get("filter", "NONE")]:
                undo_filter, fits = chosen
                if not fits:
                    raise ValueError(f"its meshopt filter does not suit a stride of {stride}")
                values = undo_filter(values, count, stride)
        elif view["mode"] == "TRIANGLES" and stride in (2, 4) and count % 3 == 0:
            values = meshoptimizer.decode_index_buffer(count, 4, packed).astype(f"<u{stride}")
        elif view["mode"] == "INDICES" and stride in (2, 4):
            values = meshoptimizer.decode_index_sequence(count, 4, packed).astype(f"<u{stride}")
        else:
            raise ValueError(f"meshopt mode {view['mode']} does not suit its count and stride")
    except RuntimeError as error:
        raise ValueError(f"its meshopt data is damaged ({error})") from None
    return memoryview(values.tobytes())
