"""Materials and their textures as tables, which transport/materials.py reads."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from renderer.assets.images import Image
from renderer.assets.material import SurfaceMaterial, Texture
from renderer.assets.material_parameters import TEXTURE_SLOTS
from renderer.support.geometry import Array, Floats, Ints, Records
from renderer.support.memo import digest
from renderer.support.threads import map_chunks

_BAKED_SLOTS = (
    *("base_color", "emission", "metallic_roughness", "specular", "specular_color"),
    *("sheen_color", "transmission", "thickness"),
)
BASE_COLOR, EMISSION, METALLIC_ROUGHNESS, SPECULAR, SPECULAR_COLOR = range(5)
SHEEN_COLOR, TRANSMISSION, THICKNESS = range(5, 8)
REPEAT, MIRROR, CLAMP = range(3)
LEAST_TRANSMISSION = 0.05
"""Glass that lets less through is taken as opaque, and so reflects."""

MATERIAL = np.dtype(
    [
        *[(name, "f4", 3) for name in ("base_color", "emission", "f0", "sheen", "extinction")],
        *[(name, "f4") for name in ("metallic", "roughness", "specular", "alpha", "alpha_cutoff")],
        *[(name, "f4") for name in ("transmission", "thickness", "f90")],
        *[(name, "?") for name in ("is_blended", "is_unlit", "is_physical", "double_sided")],
        *[(name, "?") for name in ("casts_shadows", "glows", "filters_light", "has_holes")],
        ("stops_rays", "?"),  # false for clear glass and for a blended alpha below 1
        ("textures", "i4", len(_BAKED_SLOTS)),  # -1 for none
    ],
    align=True,
)
TEXTURE = np.dtype(
    [
        *[(name, "i4") for name in ("first", "width", "height", "uv_set", "wrap_u", "wrap_v")],
        ("transform", "f4", (2, 3)),
        *[(name, "u1") for name in ("is_nearest", "is_float", "is_srgb")],
    ],
    align=True,
)

_TEXTURE_BYTES = 256 << 20  # for all images; larger ones keep every second texel, or fewer
_GL_NEAREST = 9728
_MEAN_SHEEN = 0.31  # over all directions, of the fit in sheen.glsl at its roughest
_F90_OVER_F0 = 50  # as in brdf.glsl, so that a reflectance of 0 is Lambert
_GLASS_KEYS = (
    *("transmission", "thickness", "attenuation_color", "attenuation_distance"),
    *("alpha_mode", "base_color", "metallic", "smoothness", "reflectance"),
    *("specular", "specular_color", "alpha_clip"),
)

SlotTexture = tuple[Texture, bool]
"""A texture, and whether its slot holds sRGB colours."""


def material_table(
    materials: list[tuple[SurfaceMaterial, bool]], is_physical: bool, cookies: Iterable[Texture]
) -> tuple[Records, list[SlotTexture]]:
    """Return (materials,) of MATERIAL and their textures, given each and its `cast_shadows`.

    The textures start with the lights' `cookies`.
    """
    table, textures = np.zeros(len(materials), MATERIAL), [(each, True) for each in cookies]
    table["is_physical"], table["textures"] = is_physical, -1
    for record, (material, casts_shadows) in zip(table, materials, strict=True):
        for name, value in {**_values(material), "casts_shadows": casts_shadows}.items():
            record[name] = value
        for column, slot in enumerate(_BAKED_SLOTS):
            if slot in material.textures:
                record["textures"][column] = len(textures)
                textures.append((material.textures[slot], TEXTURE_SLOTS[slot].srgb))
    return table, textures


def _values(material: SurfaceMaterial) -> dict[str, Any]:
    is_unlit = material.shader == "unlit.glsl"
    transmission = material.transmission * material.is_glass
    is_blended, is_textured = material.alpha_mode == "blend", "transmission" in material.textures
    is_clear = not is_textured and transmission * (1 - material.metallic) >= LEAST_TRANSMISSION
    is_cut = material.alpha_mode == "mask" or (is_blended and material.alpha_clip)
    absorbed = -np.log(np.maximum(material.attenuation_color, 1e-30))
    copied = "base_color", "emission", "metallic", "specular", "alpha", "thickness", "double_sided"
    return {name: getattr(material, name) for name in (*copied, "filters_light")} | {
        "f0": np.multiply(material.specular_color, material.reflectance),
        "f90": min(_F90_OVER_F0 * material.reflectance, 1),
        "sheen": np.multiply(material.sheen_color, _MEAN_SHEEN * (1 - material.sheen_smoothness)),
        "extinction": absorbed / material.attenuation_distance,
        "roughness": 1 - material.smoothness,
        "alpha_cutoff": material.alpha_cutoff * is_cut,
        "transmission": transmission,
        "is_blended": is_blended,
        "is_unlit": is_unlit,
        "glows": _glows(material),
        "has_holes": _has_holes(material),
        "stops_rays": not is_clear and not (is_blended and material.alpha < 1),
    }


def unit_emissions(table: Records) -> tuple[Records, Floats]:
    """Return MATERIALs that emit 1 if they may glow, and the (materials, 3) factors to undo that.

    An unlit material emits its base colour plus its emission. With both, it is left as it is.
    """
    unit, factors = table.copy(), table["emission"].copy()
    is_unlit, is_plain = table["is_unlit"], table["is_unlit"] & ~factors.any(axis=1)
    unit["emission"][~is_unlit], unit["base_color"][is_plain] = table["glows"][~is_unlit, None], 1
    factors[is_unlit] = 1
    factors[is_plain] = table["base_color"][is_plain]
    return unit, factors


def texture_table(textures: list[SlotTexture]) -> tuple[Records, Ints, Floats]:
    """Return (textures,) of TEXTURE, and (texels, 4) of the 8-bit images and of the others."""
    images = list(dict.fromkeys(texture.image for texture, _ in textures))
    decoded = map_chunks(_decode, [(each, _TEXTURE_BYTES / len(images)) for each in images])
    pools: list[list[Array]] = [[np.empty((0, 4), kind)] for kind in (np.uint8, np.float32)]
    places = {}
    for image, pixels in zip(images, decoded, strict=True):
        is_float = pixels.dtype != np.uint8
        places[image] = (sum(map(len, pools[is_float])), *pixels.shape[1::-1]), is_float
        pools[is_float].append(pixels.reshape(-1, 4))
    records = []
    for texture, is_srgb in textures:
        place, is_float = places[texture.image]
        sampler = texture.sampler
        wraps = map(("repeat", "mirror", "clamp").index, (sampler.wrap_u, sampler.wrap_v))
        flags = sampler.magnify == _GL_NEAREST, is_float, is_srgb
        records.append(
            (*place, texture.uv_set, *wraps, np.reshape(texture.transform, (2, 3)), *flags)
        )
    table = np.array(records, TEXTURE)
    return table, np.concatenate(pools[0]), np.concatenate(pools[1], dtype="f4")


def _decode(image: Image, most_bytes: float) -> Array:
    """Return (H, W, 4) bytes or floats."""
    pixels = image.pixels()
    step = math.ceil(math.sqrt(pixels.nbytes / most_bytes))  # a mean would mix a palette's colours
    return np.ascontiguousarray(pixels[::step, ::step])


def _glows(material: SurfaceMaterial) -> bool:
    return material.shader == "unlit.glsl" or material.may_glow or any(material.emission)


def _has_holes(material: SurfaceMaterial) -> bool:
    return material.alpha_mode == "mask" or material.filters_light


class Digests(NamedTuple):
    """Digests of what the baker reads of a material, so that other edits cause no bake.

    Each includes those before it.
    """

    shape: str
    """Visibility: sidedness, cut-outs, and the tint of glass."""
    finish: str
    """What steers a path or emits along it: metalness, roughness, specular and emission maps."""
    colors: str


_digests = WeakKeyDictionary[SurfaceMaterial, dict[bool, Digests]]()


def digests_of(material: SurfaceMaterial, is_physical: bool) -> Digests:
    if is_physical not in (known := _digests.setdefault(material, {})):
        shape = _shape_digest(material, is_physical)
        finish = digest(shape, _finish_digest(material, is_physical))
        colors = material.base_color, material.emission, material.sheen_color
        textures = _texture_digests(material, "base_color", "sheen_color")
        whole = digest(finish, colors, material.sheen_smoothness, textures)
        known[is_physical] = Digests(shape, finish, whole)
    return known[is_physical]


def _finish_digest(material: SurfaceMaterial, is_physical: bool) -> str:
    is_unlit = material.shader == "unlit.glsl"
    is_glossy = is_physical or material.metallic or material.is_glass
    return digest(
        [is_physical, material.metallic, material.smoothness if is_glossy else None],
        [material.reflectance, material.specular, material.specular_color, _glows(material)],
        _texture_digests(material, "emission", "metallic_roughness", "specular", "specular_color"),
        is_unlit and any(material.emission) and [material.base_color, material.emission],
        is_unlit and _texture_digests(material, "base_color"),
    )


def _shape_digest(material: SurfaceMaterial, is_physical: bool) -> str:
    parts = list[object]()
    if _has_holes(material):
        parts += material.alpha, material.alpha_cutoff, _texture_digests(material, "base_color")
    if material.filters_light:
        parts += is_physical, _texture_digests(material, *_BAKED_SLOTS)
        parts += [getattr(material, key) for key in _GLASS_KEYS]
    return digest(material.double_sided, parts)


def _texture_digests(material: SurfaceMaterial, *slots: str) -> list[object]:
    return [slot in material.textures and material.textures[slot].digest for slot in slots]
