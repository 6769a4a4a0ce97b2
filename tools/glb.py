"""A small glTF writer, for the bundled models, the benchmarks and the tests."""

import json
import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

_COMPONENTS = {"i1": 5120, "u1": 5121, "i2": 5122, "u2": 5123, "u4": 5125, "f4": 5126}
_TYPES = {1: "SCALAR", 2: "VEC2", 3: "VEC3", 4: "VEC4", 16: "MAT4"}


class Glb:
    def __init__(self) -> None:
        self.root: dict[str, Any] = {"asset": {"version": "2.0"}}
        self.binary = bytearray()

    def add(self, table: str, **item: Any) -> int:
        self.root.setdefault(table, []).append(item)
        return len(self.root[table]) - 1

    def use(self, extension: str) -> None:
        self.root["extensionsUsed"] = sorted({*self.root.get("extensionsUsed", ()), extension})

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

    def material(
        self,
        name: str,
        color: Any = (1, 1, 1),
        metallic: float = 0,
        roughness: float = 0.5,
        **more: Any,
    ) -> int:
        pbr = {
            "baseColorFactor": [*color, 1][:4],
            "metallicFactor": metallic,
            "roughnessFactor": roughness,
        }
        return self.add(
            "materials", name=name, pbrMetallicRoughness=pbr | more.pop("pbr", {}), **more
        )

    def texture(self, encoded: bytes, mime: str = "image/png", **more: Any) -> dict[str, int]:
        image = self.add("images", bufferView=self.view(encoded), mimeType=mime)
        return {"index": self.add("textures", source=image, **more)}

    def primitive(self, indices: ArrayLike | None, **given: Any) -> dict[str, Any]:
        """Upper-case keys are attributes: arrays of floats, or the numbers of accessors."""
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

    def light(self, **keys: Any) -> dict[str, Any]:
        """Returns the `extensions` of a node that carries it."""
        name = "KHR_lights_punctual"
        self.use(name)
        lights = self.root.setdefault("extensions", {}).setdefault(name, {"lights": []})["lights"]
        lights.append(keys)
        return {name: {"light": len(lights) - 1}}

    def clip(
        self,
        name: str,
        times: ArrayLike,
        tracks: dict[tuple[int, str], Any],
        interpolation: str = "LINEAR",
    ) -> None:
        clock = self.accessor(times)
        self.add(
            "animations",
            name=name,
            samplers=[
                {"input": clock, "output": self.accessor(v), "interpolation": interpolation}
                for v in tracks.values()
            ],
            channels=[
                {"sampler": i, "target": {"node": node, "path": path}}
                for i, (node, path) in enumerate(tracks)
            ],
        )

    def to_bytes(self) -> bytes:
        nodes = self.root.get("nodes", [])
        children = {child for node in nodes for child in node.get("children", ())}
        scene = {"nodes": [index for index in range(len(nodes)) if index not in children]}
        root = {
            "scene": 0,
            "scenes": [scene],
            "buffers": [{"byteLength": len(self.binary)}],
            **self.root,
        }
        text = json.dumps(root, separators=(",", ":")).encode()
        text += b" " * (-len(text) % 4)
        chunks = struct.pack("<I4s", len(text), b"JSON") + text
        chunks += struct.pack("<I4s", len(self.binary), b"BIN") + self.binary
        return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks

    def save(self, path: Path) -> Path:
        path.write_bytes(self.to_bytes())
        return path
