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

    def save(self, path: Path) -> Path:
        path.write_bytes(self.to_bytes())
        return path
