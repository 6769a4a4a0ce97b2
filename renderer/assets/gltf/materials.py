"""glTF's metallic-roughness materials, in URP Lit's terms."""

import math
from pathlib import Path

from renderer.assets.gltf.accessors import Accessors
from renderer.assets.gltf.document import Document, Json, extension, name_of, number, numbers
from renderer.assets.images import Image
from renderer.assets.material import AlphaMode, Sampler, SurfaceMaterial, Texture, Wrap, stand_in

_WRAPS: dict[int, Wrap] = {10497: "repeat", 33071: "clamp", 33648: "mirror"}
_ALPHA_MODES: dict[str, AlphaMode] = {"OPAQUE": "opaque", "MASK": "mask", "BLEND": "blend"}
_MAGNIFY = 9728, 9729
_MINIFY = 9728, 9729, 9984, 9985, 9986, 9987


class Materials:
    def __init__(self, document: Document, accessors: Accessors) -> None:
        self._document = document
        self._accessors = accessors
        self._materials: dict[int | None, SurfaceMaterial] = {}
        self._images: dict[int, Image | None] = {}

    def get(self, index: int | None) -> SurfaceMaterial:
        if index not in self._materials:
            source = {} if index is None else self._document.item("materials", index)
            with self._document.reading(f"materials[{index}]"):
                name = "default" if index is None else f"material{index}"
                self._materials[index] = self._material(source, name_of(source, name))
        return self._materials[index]

    def _material(self, source: Json, name: str) -> SurfaceMaterial:
        pbr = source.get("pbrMetallicRoughness", {})
        coat = extension(source, "KHR_materials_clearcoat") or {}
        glow = extension(source, "KHR_materials_emissive_strength") or {}
        slots = {
            "base_color": pbr.get("baseColorTexture"),
            "metallic_roughness": pbr.get("metallicRoughnessTexture"),
            "normal": source.get("normalTexture"),
            "occlusion": source.get("occlusionTexture"),
            "emission": source.get("emissiveTexture"),
            "clear_coat": coat.get("clearcoatTexture"),
            "clear_coat_roughness": coat.get("clearcoatRoughnessTexture"),
            "clear_coat_normal": coat.get("clearcoatNormalTexture"),
        }
        *color, alpha = numbers(pbr, "baseColorFactor", [1, 1, 1, 1]).tolist()
        strength = number(glow, "emissiveStrength", 1)
        emission = strength * numbers(source, "emissiveFactor", [0, 0, 0])
        mode = source.get("alphaMode", "OPAQUE")
        if mode not in _ALPHA_MODES:
            raise ValueError(f"{mode} is not an alpha mode")
        unlit = extension(source, "KHR_materials_unlit") is not None
        return SurfaceMaterial(
            name=name,
            base_color=tuple(color),
            alpha=alpha,
            metallic=number(pbr, "metallicFactor", 1),
            smoothness=1 - number(pbr, "roughnessFactor", 1),
            emission=(0, 0, 0) if unlit else tuple(emission.tolist()),
            clear_coat=number(coat, "clearcoatFactor", 0),
            clear_coat_smoothness=1 - number(coat, "clearcoatRoughnessFactor", 0),
            normal_scale=number(slots["normal"] or {}, "scale", 1),
            clear_coat_normal_scale=number(slots["clear_coat_normal"] or {}, "scale", 1),
            occlusion_strength=number(slots["occlusion"] or {}, "strength", 1),
            alpha_mode=_ALPHA_MODES[mode],
            alpha_cutoff=number(source, "alphaCutoff", 0.5),
            double_sided=bool(source.get("doubleSided")),
            shader="unlit.glsl" if unlit else "lit.glsl",
            textures={slot: self._texture(use, slot) for slot, use in slots.items() if use},
        )

    def _texture(self, use: Json, slot: str) -> Texture:
        texture = self._document.item("textures", use["index"])
        source = (extension(texture, "EXT_texture_webp") or texture).get("source")
        if source is None:
            self._document.warn(f"textures[{use['index']}] has no image; a plain one stands in")
        image = None if source is None else self._image(source)

        placement = extension(use, "KHR_texture_transform") or {}
        x, y = numbers(placement, "offset", [0, 0])
        u, v = numbers(placement, "scale", [1, 1])
        angle = number(placement, "rotation", 0)
        cos, sin = math.cos(angle), math.sin(angle)
        uv_set = placement.get("texCoord", use.get("texCoord", 0))
        if uv_set not in (0, 1):
            self._document.warn(f"UV set {uv_set} is not supported; set 0 is used instead")
        return Texture(
            image or stand_in(slot),
            self._sampler(texture.get("sampler")),
            int(uv_set == 1),
            tuple(map(float, (cos * u, sin * v, x, -sin * u, cos * v, y))),
        )

    def _sampler(self, index: int | None) -> Sampler:
        source = {} if index is None else self._document.item("samplers", index)
        wraps = source.get("wrapS", 10497), source.get("wrapT", 10497)
        magnify = source.get("magFilter", 9729)
        minify = source.get("minFilter", 9987)
        if not set(wraps) <= set(_WRAPS) or magnify not in _MAGNIFY or minify not in _MINIFY:
            raise ValueError(f"samplers[{index}] has an unknown wrap mode or filter")
        return Sampler(_WRAPS[wraps[0]], _WRAPS[wraps[1]], int(magnify), int(minify))

    def _image(self, index: int) -> Image | None:
        source = self._document.item("images", index)
        if index not in self._images:
            self._images[index] = self._load(source, f"{self._document.path}: images[{index}]")
        return self._images[index]

    def _load(self, source: Json, name: str) -> Image | None:
        if "uri" not in source:
            return Image(name, bytes(self._accessors.view(source["bufferView"])))
        found = self._document.resolve(source["uri"])
        if not isinstance(found, Path):
            return Image(name, found)
        if found.is_file():
            return Image.open(found)
        self._document.warn(f"its texture {source['uri']} is missing; a plain one stands in")
        return None
