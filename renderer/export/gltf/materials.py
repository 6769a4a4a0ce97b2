"""Materials and textures as glTF's. It reverses the reader, by the same table of parameters."""

import io
import math
from pathlib import Path
from typing import Any

import numpy as np
import PIL.Image

from renderer.assets.gltf.materials import LIGHTMAP
from renderer.assets.gltf.writer import GlbWriter
from renderer.assets.images import Image
from renderer.assets.material import NO_UV_TRANSFORM, SurfaceMaterial, Texture
from renderer.assets.material_parameters import (
    DEFAULT_VALUES,
    GLTF_SOURCES,
    TEXTURE_SLOTS,
    reflectance_of,
)
from renderer.scene_files.unity.report import Report
from renderer.support.color import srgb_from_linear
from renderer.support.files import as_utf8
from renderer.support.geometry import Floats, Ints

Json = dict[str, Any]

_WRAPS = {"repeat": 10497, "clamp": 33071, "mirror": 33648}
_SIGNATURES = {b"\x89PNG": "image/png", b"\xff\xd8\xff": "image/jpeg"}
_PBR, _UNLIT, _STRENGTH = (
    "pbrMetallicRoughness",
    "KHR_materials_unlit",
    "KHR_materials_emissive_strength",
)
_UNIT_COLORS = "base_color", "sheen_color", "attenuation_color"
_OURS_ALONE = "alpha_clip", "preserve_specular", "specular_highlights", "environment_reflections"


def srgb_bytes(linear: Floats) -> Ints:
    return np.round(srgb_from_linear(linear.clip(0, 1)) * 255).astype(np.uint8)


def as_png(pixels: Ints) -> bytes:
    PIL.Image.fromarray(pixels).save(buffer := io.BytesIO(), "PNG", compress_level=4)
    return buffer.getvalue()


class MaterialWriter:
    def __init__(self, glb: GlbWriter, report: Report) -> None:
        self._glb, self._report = glb, report
        self._written: dict[object, int] = {}

    def _once(self, key: object, table: str, make: Any) -> int:
        if key not in self._written:
            self._written[key] = self._glb.add(table, **make())
        return self._written[key]

    def index(self, material: SurfaceMaterial, lightmap: Texture | None, intensity: float) -> int:
        """With a lightmap, which takes TEXCOORD_1, the material's own second set is TEXCOORD_2."""
        key = material, lightmap, intensity
        return self._once(key, "materials", lambda: self._material(material, lightmap, intensity))

    def _material(
        self, material: SurfaceMaterial, lightmap: Texture | None, intensity: float
    ) -> Json:
        material, name = self._in_gltf_terms(material), as_utf8(material.name)
        result: Json = {"name": name}
        uses = {
            slot: self._use(each, slot, 2 if lightmap else 1)
            for slot, each in material.textures.items()
            if slot in TEXTURE_SLOTS
        }
        for slot, use in uses.items():
            _put(result, GLTF_SOURCES[f"{slot}_texture"].path, use)
        for key, place in GLTF_SOURCES.items():
            if key in DEFAULT_VALUES and _is_wanted(material, key):
                _put(result, place.path, _value(material, key))
        result.setdefault(_PBR, {})["baseColorFactor"] = [
            *_value(material, "base_color"),
            float(material.alpha),
        ]
        if (strength := max(material.emission)) > 1:
            _put(result, f"{_STRENGTH}.emissiveStrength", float(strength))
        if material.shader == "unlit.glsl":
            result = {
                key: value
                for key, value in result.items()
                if key in ("name", _PBR, "alphaMode", "alphaCutoff", "doubleSided")
            }
            result["extensions"] = {_UNLIT: {}}
        elif lightmap:  # in three.js it is irradiance, which is π times our light
            use = {**self._use(lightmap, "base_color", 1), "intensity": intensity * math.pi}
            result.setdefault("extensions", {})[LIGHTMAP] = use
        return result

    def _in_gltf_terms(self, material: SurfaceMaterial) -> SurfaceMaterial:
        report, name, values = self._report, material.name, dict[str, Any]()
        if isinstance(material.shader, Path):
            report.approximate("custom shader, replaced by its material's keys", name)
        for key in _OURS_ALONE:
            if getattr(material, key) != DEFAULT_VALUES[key]:
                report.omit(f"`{key}` of a material", name)
        if material.alpha_mode == "additive":
            report.approximate("additive material, which is blended", name)
            values["alpha_mode"] = "blend"
        if material.shader == "unlit.glsl":
            values["base_color"] = tuple(np.add(material.base_color, material.emission))
        if not material.reflectance:
            values["specular"] = 0.0
        elif reflectance_of(material.ior):
            ratio = material.reflectance / reflectance_of(material.ior)
            values["specular_color"] = tuple(
                round(each * ratio, 6) for each in material.specular_color
            )
        if "smoothness" in material.textures:
            textures = {**material.textures, "metallic_roughness": _with_roughness(material)}
            del textures["smoothness"]
            values |= {"textures": textures, "smoothness": 0.0}
        return material.changed(**values)

    def _use(self, texture: Texture, slot: str, second_set: int) -> Json:
        glb, sampler, is_srgb = self._glb, texture.sampler, TEXTURE_SLOTS[slot].srgb
        wraps = {"wrapS": _WRAPS[sampler.wrap_u], "wrapT": _WRAPS[sampler.wrap_v]}
        filters = {"magFilter": sampler.magnify, "minFilter": sampler.minify}

        def image() -> Json:
            data = _as_file(texture.image, is_srgb)
            kind = next(kind for start, kind in _SIGNATURES.items() if data.startswith(start))
            return {"bufferView": glb.view(data), "mimeType": kind}

        parts = {
            "source": self._once((texture.image.digest, is_srgb), "images", image),
            "sampler": self._once(sampler, "samplers", lambda: wraps | filters),
        }
        use: Json = {"index": self._once(tuple(parts.values()), "textures", lambda: parts)}
        if texture.uv_set:
            use["texCoord"] = second_set
        if tuple(texture.transform) != NO_UV_TRANSFORM:
            a, b, x, c, d, y = map(float, texture.transform)
            angle = math.atan2(-c, a)
            scale = [math.hypot(a, c), b * math.sin(angle) + d * math.cos(angle)]
            use["extensions"] = {
                "KHR_texture_transform": {"offset": [x, y], "rotation": angle, "scale": scale}
            }
        return use


def _is_wanted(material: SurfaceMaterial, key: str) -> bool:
    """Return whether to write a value: it is not glTF's default, and has something to act on."""
    place = GLTF_SOURCES[key]
    if key == "alpha" or _value(material, key) == np.asarray(place.default).tolist():
        return False
    needs = {
        "alpha_cutoff": material.alpha_mode == "mask",
        "sheen_smoothness": any(material.sheen_color),
        **dict.fromkeys(
            ("attenuation_distance", "attenuation_color", "thickness"), material.is_thick_glass
        ),
        **{
            f"{slot}_{what}": slot in material.textures
            for slot, what in (
                ("normal", "scale"),
                ("occlusion", "strength"),
                ("clear_coat_normal", "scale"),
            )
        },
    }
    return needs.get(key, True)


def _value(material: SurfaceMaterial, key: str) -> Any:
    place, value = GLTF_SOURCES[key], getattr(material, key)
    if isinstance(place.default, bool | str):
        return value.upper() if isinstance(value, str) else bool(value)
    value = np.asarray(value, float)
    if place.times:  # the excess goes in a strength of its own
        value = value / max(value.max(), 1)
    elif key in _UNIT_COLORS:
        value = value.clip(0, 1)
    return (1 - value if place.inverted else np.radians(value) if place.radians else value).tolist()


def _put(material: Json, path: str, value: Any) -> None:
    *parents, key = path.split(".")
    for name in parents:
        holder = material.setdefault("extensions", {}) if name.startswith("KHR_") else material
        material = holder.setdefault(name, {})
    material[key] = value


def as_bytes(image: Image, is_srgb: bool) -> Ints:
    """Return an image's (H, W, 4) uint8 pixels."""
    if (pixels := image.pixels()).dtype == np.uint8:
        return pixels
    pixels = pixels.clip(0, 1)
    if is_srgb:
        pixels[..., :3] = srgb_from_linear(pixels[..., :3])
    return np.round(pixels * 255).astype(np.uint8)


def _as_file(image: Image, is_srgb: bool) -> bytes:
    source = image.source
    if (
        isinstance(source, bytes)
        and source.startswith(tuple(_SIGNATURES))
        and not image.edits
        and (image.stand_in is None or image.pixels().size > image.stand_in.size)  # it decodes
    ):
        return source
    pixels = as_bytes(image, is_srgb)
    return as_png(pixels[..., :3] if pixels[..., 3].min() == 255 else pixels)


def _with_roughness(material: SurfaceMaterial) -> Texture:
    """Return a metallic-roughness texture that also holds the material's smoothness texture."""
    glossy, packed = material.textures["smoothness"], material.textures.get("metallic_roughness")
    smoothness = as_bytes(glossy.image, False)[..., 3]
    pixels = np.full((*smoothness.shape, 3), 255, np.uint8)
    if packed:
        pixels[:] = np.asarray(
            PIL.Image.fromarray(as_bytes(packed.image, False)[..., :3]).resize(
                smoothness.shape[::-1]
            )
        )
    own = 1 - (1 - material.smoothness) * pixels[..., 1] / 255
    pixels[..., 1] = np.round(255 - own * smoothness)
    return Texture(
        Image(glossy.image.name, pixels), glossy.sampler, glossy.uv_set, glossy.transform
    )
