"""FBX materials as ours. ufbx has already unified Phong and each program's PBR."""

from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from renderer.assets.fbx.extract import Data
from renderer.assets.images import Image
from renderer.assets.material import Sampler, SurfaceMaterial, Texture
from renderer.assets.meshfiles.assembly import plain_material
from renderer.assets.meshfiles.linked_files import LinkedFiles
from renderer.assets.meshfiles.texture_maps import MISSING_TEXTURE, MapPacker, TextureMap
from renderer.support.errors import Warnings
from renderer.support.files import decode_text
from renderer.support.geometry import Floats

_ROLES = {
    "base_color": "base_color",
    "emission_color": "emission",
    "opacity": "opacity",
    "transmission_color": "opacity",
    "transmission_factor": "opacity",
    "roughness": "roughness",
    "metalness": "metallic",
    "normal_map": "normal",
    "bump": "bump",
}
_FLIP_V = np.array([[1, 0, 0], [0, -1, 1], [0, 0, 1]])


class FbxMaterials:
    """Converts each of a file's materials when it is first used."""

    def __init__(self, sources: list[Data], files: LinkedFiles, warnings: Warnings) -> None:
        self._sources, self._files, self._warnings = sources, files, warnings
        self._packer = MapPacker(warnings)
        self._images: dict[bytes | Path, Image] = {}
        self._made: dict[str, SurfaceMaterial] = {}

    def get(self, number: str, has_colors: bool) -> SurfaceMaterial:
        """Return a material by its number in the file, or a plain one for no number."""
        if not number:
            return plain_material(number, has_colors)
        if number not in self._made:
            self._made[number] = self._material(self._sources[int(number)], f"material{number}")
        return self._made[number]

    def _material(self, source: Data, unnamed: str) -> SurfaceMaterial:
        maps = {}
        for name, texture in source["textures"].items():
            is_glass = source["is_pbr"] and name.startswith("transmission")
            if texture and name in _ROLES and not is_glass:
                maps[_ROLES[name]] = self._map(_ROLES[name], texture)
            elif texture:
                self._warnings.add("{} textures are not used; convert to glTF to keep them", name)
        packed = self._packer.pack(maps)

        def value(name: str, default: float, role: str = "") -> Floats:
            """Return (3,). In FBX a texture replaces its value, where ours multiplies it."""
            given = (1,) * 3 if role in packed.roles else source["values"].get(name, (default,) * 3)
            return np.clip(np.nan_to_num(given[:3]), 0, 1e6)

        def fraction(name: str, default: float, role: str = "") -> float:
            return min(float(value(name, default, role)[0]), 1.0)

        passed = min(fraction("transmission_factor", 0) * value("transmission_color", 1).mean(), 1)
        keys: dict[str, Any] = {"alpha": fraction("opacity", 1, "opacity")}
        if source["is_pbr"]:
            keys["transmission"] = fraction("transmission_factor", 0)
        elif "opacity" not in {*packed.roles, *source["values"]}:
            # Exporters disagree about the transparent colour, but not about Opacity if it is there.
            opacity = 1 - passed if source["opacity"] is None else source["opacity"]
            keys["alpha"] = float(min(opacity, 1)) or 1.0  # an opacity of 0 is read as opaque
        if keys["alpha"] < 1 or "opacity" in packed.roles:
            keys["alpha_mode"] = "blend" if keys["alpha"] < 1 else "mask"
        color = value("base_color", 0.8, "base_color") * fraction("base_factor", 1, "base_color")
        emission = value("emission_color", 0, "emission") * value("emission_factor", 1)[0]
        return SurfaceMaterial(
            name=source["name"] or unnamed,
            base_color=tuple(color.clip(0, 1).tolist()),
            emission=tuple(emission.tolist()),
            metallic=fraction("metalness", 0, "metallic"),
            smoothness=1 - fraction("roughness", 0.8, "roughness"),
            textures=packed.textures,
            **keys,
        )

    def _map(self, role: str, texture: Data) -> TextureMap:
        name = PureWindowsPath(decode_text(texture["name"])).name
        source = texture["content"] or (name and self._files.find(texture["name"]))
        if not source:
            self._warnings.add(MISSING_TEXTURE, name or "one with no name")
            return TextureMap.missing(role)
        if texture["layers"] > 1:
            self._warnings.add("of a layered texture, only the first layer is used: {}", name)
        if source not in self._images:
            image = Image(name, source) if isinstance(source, bytes) else Image.open(source)
            self._images[source] = image
        u, v, _, offset = np.nan_to_num(texture["uv_transform"])[:, :2]
        transform = _FLIP_V @ np.vstack([np.column_stack([u, v, offset]), (0, 0, 1)]) @ _FLIP_V
        sampler = Sampler(*("clamp" if each else "repeat" for each in texture["clamps"]))  # type: ignore[arg-type]
        rows = tuple(transform[:2].ravel().tolist())
        return TextureMap(Texture(self._images[source], sampler, transform=rows))
