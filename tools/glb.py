"""The glTF writer with materials, lights and clips, for bundled models, benchmarks and tests."""

from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from renderer.assets.gltf.writer import GlbWriter


class Glb(GlbWriter):
    def use(self, extension: str) -> None:
        self.root["extensionsUsed"] = sorted({*self.root.get("extensionsUsed", ()), extension})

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
        tracks: dict[Any, Any],
        interpolation: str = "LINEAR",
    ) -> None:
        """`tracks` has the values for each (node, path), or for each JSON pointer."""
        clock = self.accessor(times)
        self.add(
            "animations",
            name=name,
            samplers=[
                {"input": clock, "output": self.accessor(v), "interpolation": interpolation}
                for v in tracks.values()
            ],
            channels=[
                {"sampler": i, "target": self._target(each)} for i, each in enumerate(tracks)
            ],
        )

    def _target(self, driven: tuple[int, str] | str) -> dict[str, Any]:
        if not isinstance(driven, str):
            return {"node": driven[0], "path": driven[1]}
        self.use("KHR_animation_pointer")
        return {"path": "pointer", "extensions": {"KHR_animation_pointer": {"pointer": driven}}}

    def save(self, path: Path) -> Path:
        path.write_bytes(self.to_bytes())
        return path
