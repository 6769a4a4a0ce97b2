"""Writes binary glTF."""

import json
import struct
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from renderer.assets.model import Model

_ATTRIBUTES = {"position": "POSITION", "normal": "NORMAL", "uv0": "TEXCOORD_0", "uv1": "TEXCOORD_1"}
_COMPONENTS = {"i1": 5120, "u1": 5121, "i2": 5122, "u2": 5123, "u4": 5125, "f4": 5126}
_TYPES = {1: "SCALAR", 2: "VEC2", 3: "VEC3", 4: "VEC4", 16: "MAT4"}


class GlbWriter:
    """Builds a GLB with one buffer. Methods that add an item return its index."""

    def __init__(self) -> None:
        self.root: dict[str, Any] = {"asset": {"version": "2.0"}}
        self.binary = bytearray()

    def add(self, table: str, **item: Any) -> int:
        self.root.setdefault(table, []).append(item)
        return len(self.root[table]) - 1

    def view(self, data: bytes, **more: Any) -> int:
        offset = len(self.binary)
        self.binary += data + bytes(-len(data) % 4)
        return self.add("bufferViews", buffer=0, byteOffset=offset, byteLength=len(data), **more)

    def accessor(self, values: ArrayLike, dtype: str = "f4", **more: Any) -> int:
        array = np.asarray(values).astype(dtype)
        array = array.reshape(len(array), -1)
        return self.add(
            "accessors",
            bufferView=self.view(array.tobytes()),
            componentType=_COMPONENTS[dtype],
            count=len(array),
            type=_TYPES[array.shape[1]],
            min=array.min(axis=0).tolist(),
            max=array.max(axis=0).tolist(),
            **more,
        )

    def primitive(self, indices: ArrayLike | None, **given: Any) -> dict[str, Any]:
        """Return a primitive. Upper-case keys are attributes: arrays, or accessor indices."""
        attributes = {key: given.pop(key) for key in list(given) if key.isupper()}
        for key, value in attributes.items():
            if not isinstance(value, int):
                attributes[key] = self.accessor(value, "u2" if key.startswith("JOINTS") else "f4")
        if indices is not None:
            given["indices"] = self.accessor(
                np.ravel(indices), "u2" if np.max(indices) < 65535 else "u4"
            )
        return {"attributes": attributes, **given}

    def mesh(self, indices: ArrayLike | None, **given: Any) -> int:
        return self.add("meshes", primitives=[self.primitive(indices, **given)])

    def to_bytes(self) -> bytes:
        nodes = self.root.get("nodes", [])
        children = {child for node in nodes for child in node.get("children", ())}
        scene = {"nodes": [index for index in range(len(nodes)) if index not in children]}
        buffers = {"buffers": [{"byteLength": len(self.binary)}]} if self.binary else {}
        root = {"scene": 0, "scenes": [scene if nodes else {}], **buffers, **self.root}
        text = json.dumps(root, separators=(",", ":")).encode()
        text += b" " * (-len(text) % 4)
        chunks = struct.pack("<I4s", len(text), b"JSON") + text
        if self.binary:
            chunks += struct.pack("<I4s", len(self.binary), b"BIN") + self.binary
        return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks


def geometry_as_glb(model: Model) -> bytes:
    """Return a node for each part of a model of triangles, with no transforms or materials."""
    glb = GlbWriter()
    for part in model.parts:
        own = part.mesh.attributes
        attributes = {key: own[name] for name, key in _ATTRIBUTES.items() if name in own}
        mesh = glb.mesh(part.mesh.indices, **attributes)
        glb.add("nodes", name=model.nodes.names[part.node], mesh=mesh)
    return glb.to_bytes()
