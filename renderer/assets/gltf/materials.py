"""glTF's materials and their extensions, in URP Lit's terms."""

import math
import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from renderer.assets.gltf import pointers
from renderer.assets.gltf.accessors import Accessors
from renderer.assets.gltf.container import Json
from renderer.assets.gltf.document import GltfFile, extension, name_of, number, numbers
from renderer.assets.images import Image
from renderer.assets.material import Sampler, SurfaceMaterial, Texture, Wrap, fallback_image
from renderer.assets.material_parameters import (
    GLTF_SOURCES,
    MAX_IOR,
    TEXTURE_SLOTS,
    VALUE_TYPES,
    Gltf,
    reflectance_of,
)
from renderer.assets.model import Values
from renderer.validation.values import Number

_GL_REPEAT = 10497
_WRAPS: dict[int, Wrap] = {_GL_REPEAT: "repeat", 33071: "clamp", 33648: "mirror"}
# OpenGL's texture filters, each with its form without mipmaps, which magnification needs.
_FILTERS = {9728: 9728, 9729: 9729, 9984: 9728, 9985: 9729, 9986: 9728, 9987: 9729}
_PATHS = " ".join(f"{each.path} {each.times}" for each in GLTF_SOURCES.values())
_GLOSSY = "KHR_materials_pbrSpecularGlossiness"
_GLOSSY_SOURCES = {
    "base_color": Gltf(f"{_GLOSSY}.diffuseFactor", (1, 1, 1)),
    "alpha": Gltf(f"{_GLOSSY}.diffuseFactor", (1, 1, 1, 1), channel=3),
    "base_color_texture": Gltf(f"{_GLOSSY}.diffuseTexture"),
    "specular_color": Gltf(f"{_GLOSSY}.specularFactor", (1, 1, 1)),
    "specular_color_texture": Gltf(f"{_GLOSSY}.specularGlossinessTexture"),
    "smoothness": Gltf(f"{_GLOSSY}.glossinessFactor", 1),
    "smoothness_texture": Gltf(f"{_GLOSSY}.specularGlossinessTexture"),
}
"""These replace the metallic-roughness values, which such a material has only as a fallback."""
_ZERO_IS_INFINITE = {"ior": float(MAX_IOR), "attenuation_distance": 1e9}
LIGHTMAP = "MOZ_lightmap"
MATERIAL_EXTENSIONS = ("KHR_materials_unlit", LIGHTMAP, _GLOSSY, *re.findall(r"KHR_\w+", _PATHS))
IMAGE_EXTENSIONS = ("EXT_texture_webp", "EXT_texture_avif")
KTX2_EXTENSION = "KHR_texture_basisu"

UvSets = tuple[int, int]
"""The numbers of the TEXCOORD attributes that become a mesh's `uv0` and `uv1`."""


class GltfMaterials:
    def __init__(self, document: GltfFile, accessors: Accessors) -> None:
        self._document, self._accessors, self._warn = document, accessors, document.warnings.add
        self._materials: dict[int | None, tuple[SurfaceMaterial, UvSets]] = {}
        self._images: dict[int, Image | None] = {}
        self._open_image = cache(Image.open)

    def get(self, index: int | None) -> tuple[SurfaceMaterial, UvSets]:
        if index not in self._materials:
            source = {} if index is None else self._document.item("materials", index)
            with self._document.reading(f"materials[{index}]"):
                name = "default" if index is None else f"material{index}"
                self._materials[index] = self._material(source, name_of(source, name))
        return self._materials[index]

    def animated(
        self, driven: list[str]
    ) -> dict[SurfaceMaterial, Callable[[Values], SurfaceMaterial]]:
        """Return Model.animated_materials, given the pointers that clips drive."""
        return {
            material: partial(_animated, material, self._document.item("materials", index), own)
            for index, (material, _) in self._materials.items()
            if index is not None and (own := pointers.under(f"/materials/{index}", driven))
        }

    def _material(self, source: Json, name: str) -> tuple[SurfaceMaterial, UvSets]:
        places = GLTF_SOURCES
        values: dict[str, Any] = {}
        if extension(source, _GLOSSY) is not None:
            places = {key: each for key, each in places.items() if "pbrMetallic" not in each.path}
            places, values = places | _GLOSSY_SOURCES, {"metallic": 0.0, "reflectance": 1.0}
        values |= {
            key: self._parameter(source, key, places[key], name)
            for key in VALUE_TYPES
            if key in places
        }
        values.setdefault("reflectance", reflectance_of(values["ior"]))
        if values["alpha_mode"] not in ("opaque", "mask", "blend"):
            raise ValueError(f"{values['alpha_mode'].upper()} is not an alpha mode")
        lightmap = extension(source, LIGHTMAP) or {}
        lightmap = lightmap if lightmap.get("index", -1) != -1 else {}
        if extension(source, "KHR_materials_unlit") is not None:  # a lightmap multiplies it
            matte = {"metallic": 0.0, "smoothness": 0.0, "reflectance": 0.0}
            values.update(matte if lightmap else {"shader": "unlit.glsl"}, emission=(0, 0, 0))
        uses = {}
        for slot in TEXTURE_SLOTS:
            if place := places.get(f"{slot}_texture"):
                parent, key = _locate(source, place.path)
                if (use := parent.get(key)) and use.get("index", -1) != -1:
                    uses[slot] = use
        uv_sets = _choose_uv_sets([_uv_set(use) for use in uses.values()])
        if lightmap:
            uv_sets = uv_sets[0], _uv_set({"texCoord": 1, **lightmap})
            values["lightmap"] = self._texture(
                {**lightmap, "texCoord": uv_sets[1]}, "", uv_sets
            ).image
            # As three.js reads it, it holds irradiance, which is π times our light.
            values["lightmap_intensity"] = max(number(lightmap, "intensity", 1), 0) / math.pi
        textures = {slot: self._texture(use, slot, uv_sets) for slot, use in uses.items()}
        return SurfaceMaterial(name=name, textures=textures, **values), uv_sets

    def _parameter(self, source: Json, key: str, place: Gltf, name: str) -> Any:
        """Return one value. A bad one in an extension gets a warning, and is not an error."""
        if not place.path.startswith("KHR_"):
            return _value(source, place)
        if extension(source, place.path.partition(".")[0]) is None:
            return _default(place)
        try:
            given = _value(source, place)
        except (TypeError, ValueError, AttributeError, OverflowError):
            self._warn("the default stands in for {}", f"{place.path} of '{name}'")
            return _default(place)
        if given == 0 and key in _ZERO_IS_INFINITE:
            return _ZERO_IS_INFINITE[key]
        if (valid := _nearest_valid(key, given)) != given:
            self._warn("the nearest valid value stands in for {}", f"{place.path} of '{name}'")
        return valid

    def _texture(self, use: Json, slot: str, uv_sets: UvSets) -> Texture:
        texture = self._document.item("textures", use["index"])
        # KTX2 comes last: it is lossy, and needs an extra.
        candidates = [*(extension(texture, name) or {} for name in IMAGE_EXTENSIONS), texture]
        candidates.append(extension(texture, KTX2_EXTENSION) or {})
        source = next((each["source"] for each in candidates if "source" in each), None)
        if source is None:
            self._warn(
                "a plain colour stands in for textures with no image: {}",
                f"textures[{use['index']}]",
            )
        image = None if source is None else self._image(source)

        if (uv_set := _uv_set(use)) not in uv_sets:
            self._warn(
                "a material can use two UV sets, so another stands in for {}", f"TEXCOORD_{uv_set}"
            )
        return Texture(
            image or fallback_image(slot),
            self._sampler(texture.get("sampler")),
            int(uv_set == uv_sets[1]),
            _uv_transform(use),
        )

    def _sampler(self, index: int | None) -> Sampler:
        source = {} if index is None else self._document.item("samplers", index)
        wrap_u, wrap_v = source.get("wrapS", _GL_REPEAT), source.get("wrapT", _GL_REPEAT)
        magnify = source.get("magFilter", Sampler.magnify)
        minify = source.get("minFilter", Sampler.minify)
        if not ({wrap_u, wrap_v} <= set(_WRAPS) and {magnify, minify} <= set(_FILTERS)):
            self._warn(
                "the default stands in for an unknown wrap mode or filter in {}",
                f"samplers[{index}]",
            )
        return Sampler(
            _WRAPS.get(wrap_u, "repeat"),
            _WRAPS.get(wrap_v, "repeat"),
            _FILTERS.get(magnify, Sampler.magnify),
            minify if minify in _FILTERS else Sampler.minify,
        )

    def _image(self, index: int) -> Image | None:
        source = self._document.item("images", index)
        if index not in self._images:
            self._images[index] = self._load(source, f"{self._document.path}: images[{index}]")
        return self._images[index]

    def _load(self, source: Json, name: str) -> Image | None:
        if "bufferView" in source:
            return Image(name, bytes(self._accessors.view(source["bufferView"])))
        uri = source.get("uri", "")
        found = self._document.resolve(uri)
        if not isinstance(found, Path):
            return Image(name, found)
        if not os.path.isfile(found):  # noqa: PTH113, which never raises
            self._warn(
                "a plain colour stands in for each texture that is missing: {}",
                uri[:200] or "(no URI)",
            )
            return None
        return self._open_image(found)


def _animated(
    still: SurfaceMaterial, source: Json, own: list[str], values: Values
) -> SurfaceMaterial:
    """Return a material with the values that clips give its pointers."""
    now, keys, textures = pointers.with_values(source, own, values), {}, dict(still.textures)
    paths = {pointers.split(each)[2].removeprefix("extensions/").replace("/", ".") for each in own}
    for key, place in GLTF_SOURCES.items():
        if (slot := key.removesuffix("_texture")) in textures and key != slot:
            parent, name = _locate(now, place.path)
            textures[slot] = replace(
                textures[slot], transform=_uv_transform(parent.get(name) or {})
            )
        elif paths & {place.path, place.times}:
            with suppress(TypeError, ValueError):  # reported when it was first read
                keys[key] = _nearest_valid(key, _value(now, place))
    if "ior" in keys:
        keys["reflectance"] = reflectance_of(keys["ior"])
    return still.changed(textures=textures, may_glow="emission" in keys, **keys)


def _nearest_valid(key: str, given: Any) -> Any:
    bounds = kind if isinstance(kind := VALUE_TYPES[key], Number) else Number(0, math.inf)
    valid = np.clip(given, bounds.low + 1e-9 * bounds.above, bounds.high)
    return tuple(valid.tolist()) if valid.ndim else float(valid)


def _locate(material: Json, path: str) -> tuple[Json, str]:
    """Return the object that holds the last key of a path, or an empty one, and that key."""
    *parents, key = path.split(".")
    for name in parents:
        material = (extension(material, name) if "KHR_" in name else material.get(name)) or {}
    return material, key


def _value(material: Json, place: Gltf) -> Any:
    parent, key = _locate(material, place.path)
    default, given = place.default, parent.get(key, place.default)
    if isinstance(default, bool | str):
        return bool(given) if isinstance(default, bool) else (given or default).lower()
    if isinstance(default, tuple) and len(given) in (3, 4):
        given = [*given, 1][: len(default)]  # some writers give RGB for RGBA, or the reverse
    value = numbers({key: given}, key, default)
    if place.times:
        value = value * number(*_locate(material, place.times), 1)
    value = np.degrees(value) if place.radians else value
    value = value if place.channel is None else value[place.channel]
    return tuple(value.tolist()) if value.ndim else float(1 - value if place.inverted else value)


@cache
def _default(place: Gltf) -> Any:
    return _value({}, place)


def _uv_transform(use: Json) -> tuple[float, ...]:
    transform = extension(use, "KHR_texture_transform") or {}
    x, y = numbers(transform, "offset", [0, 0])
    u, v = numbers(transform, "scale", [1, 1])
    angle = number(transform, "rotation", 0)
    cos, sin = math.cos(angle), math.sin(angle)
    return tuple(map(float, (cos * u, sin * v, x, -sin * u, cos * v, y)))


def _uv_set(use: Json) -> int:
    transform = extension(use, "KHR_texture_transform") or {}
    return int({**use, **transform}.get("texCoord", 0))


def _choose_uv_sets(used: list[int]) -> UvSets:
    """Return the sets for `uv0` and `uv1`. A higher set replaces set 0 or 1 if that is unused."""
    higher = [each for each in dict.fromkeys(used) if each > 1]
    second = higher.pop(0) if higher and 1 not in used else 1
    first = higher.pop(0) if higher and 0 not in used else 0
    return first, second
