"""How a material's maps share four samplers, however many it has.

Base colour, normal and emission have one each. The rest are the layers of one array texture.
glsl/core/read_surface.glsl reads them.
"""

from dataclasses import replace
from typing import NamedTuple

from renderer.assets.material import NO_UV_TRANSFORM, Sampler, SurfaceMaterial, Texture
from renderer.assets.material_parameters import TEXTURE_SLOTS
from renderer.gpu.materials.textures import TextureSpec
from renderer.gpu.shaders.layouts import camel

_OWN_SAMPLER = {slot for slot, each in TEXTURE_SLOTS.items() if each.own_sampler}


class MaterialMaps(NamedTuple):
    textures: dict[str, tuple[TextureSpec, Sampler]]
    """By the name of the GLSL sampler."""
    coordinates: dict[str, str]
    """By slot, the GLSL for where to sample it: a vec2, or a vec3 that ends in its layer."""
    refiltered: list[str]
    """The slots that lose their own filter to the array's."""


def arrange_maps(material: SurfaceMaterial, lightmap: Texture | None) -> MaterialMaps:
    slots = {slot: material.textures[slot] for slot in TEXTURE_SLOTS if slot in material.textures}
    maps = MaterialMaps({}, {}, [])
    if lightmap is not None:
        maps.textures["lightmap"] = TextureSpec((lightmap.image,), srgb=True), lightmap.sampler
    for slot in _OWN_SAMPLER & slots.keys():
        texture, is_cut_out = slots[slot], slot == "base_color" and material.alpha_mode == "mask"
        cutoff = material.alpha_cutoff / max(material.alpha, 1e-6) if is_cut_out else None
        # A user's shader may well read the colour where alpha is 0.
        has_holes = slot == "base_color" and material.alpha_mode in ("mask", "blend")
        bleeds = has_holes and material.shader in ("lit.glsl", "unlit.glsl")
        spec = TextureSpec((texture.image,), TEXTURE_SLOTS[slot].srgb, bleeds=bleeds, cutoff=cutoff)
        maps.textures[f"{camel(slot)}Map"] = spec, texture.sampler
        maps.coordinates[slot] = _uv_expression(slot, texture)
    if data := {slot: each for slot, each in slots.items() if slot not in _OWN_SAMPLER}:
        _add_layers(maps, data)
    return maps


def _add_layers(maps: MaterialMaps, slots: dict[str, Texture]) -> None:
    """Add the data maps as one array. It repeats if any does, and the shader clamps the rest."""
    layer_of = {
        slot: (each.image, (each.sampler.wrap_u == "repeat", each.sampler.wrap_v == "repeat"))
        for slot, each in slots.items()
    }
    layers = list(dict.fromkeys(layer_of.values()))
    images, repeats = zip(*layers, strict=True)
    shared = next(iter(slots.values())).sampler
    for axis in ("wrap_u", "wrap_v"):
        if any(getattr(texture.sampler, axis) == "repeat" for texture in slots.values()):
            shared = replace(shared, **{axis: "repeat"})  # type: ignore[arg-type]
    colors = {layers.index(layer_of[slot]) for slot in slots if TEXTURE_SLOTS[slot].srgb}
    spec = TextureSpec(images, layer_repeats=repeats, srgb_layers=frozenset(colors))
    maps.textures["dataMaps"] = spec, shared
    for slot, texture in slots.items():
        own, uv = texture.sampler, _uv_expression(slot, texture)
        u = own.wrap_u != shared.wrap_u == "repeat"
        v = own.wrap_v != shared.wrap_v == "repeat"
        if u or v:
            uv = f"ClampLayerUv({uv}, bvec2({u:d}, {v:d}))"
        maps.coordinates[slot] = f"vec3({uv}, {layers.index(layer_of[slot])})"
        if own.magnify != shared.magnify:
            maps.refiltered.append(slot)


def _uv_expression(slot: str, texture: Texture) -> str:
    uv = f"vUv{texture.uv_set}"
    if texture.transform != NO_UV_TRANSFORM:
        uv = f"TransformUv({list(TEXTURE_SLOTS).index(slot)}, {uv})"
    u, v = (int(wrap == "mirror") for wrap in (texture.sampler.wrap_u, texture.sampler.wrap_v))
    return f"MirrorUv({uv}, bvec2({u}, {v}))" if u or v else uv
