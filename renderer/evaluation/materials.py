"""Resolves a scene's materials, and its overrides of a model's, into SurfaceMaterials."""

from dataclasses import replace
from typing import Any

from renderer.assets.material import Sampler, SurfaceMaterial, Texture
from renderer.assets.material_parameters import TEXTURE_SLOTS, reflectance_of
from renderer.assets.model import DEFAULT_MATERIAL
from renderer.scene import schema
from renderer.scene.data import SceneData
from renderer.scene.schema.common import animates
from renderer.validation.table import given_keys

_FILTERS: dict[str | None, dict[str, Any]] = {
    None: {},
    "linear": {"magnify": Sampler.magnify, "minify": Sampler.minify},
    "nearest": {"magnify": 9728, "minify": 9986},  # GL_NEAREST, GL_NEAREST_MIPMAP_LINEAR
}


def resolve_material(
    scene: SceneData, entry: schema.Material, base: SurfaceMaterial | None = None
) -> SurfaceMaterial:
    """Return `base`, or the default material, with the keys that `entry` gives."""
    keys = given_keys(entry)
    for key in ("keyframes", "interpolation", "loop"):
        keys.pop(key, None)
    if animates(entry, "emission") or {entry.name, base and base.name} & scene.may_glow:
        keys["may_glow"] = True
    textures = dict(base.textures) if base else {}
    for slot, usage in TEXTURE_SLOTS.items():
        if (source := keys.pop(f"{slot}_texture", None)) is not None:
            keys = keys if slot in textures else {**usage.neutral, **keys}
            textures[slot] = Texture(scene.assets.image(source))
    if (keys.pop("tiling", None), keys.pop("offset", None)) != (None, None):
        (u, v), (x, y) = entry.tiling, entry.offset
        textures = {s: replace(each, transform=(u, 0, x, 0, v, y)) for s, each in textures.items()}
    sampler = _FILTERS[keys.pop("filter", None)]
    if wrap := keys.pop("wrap", None):
        sampler = {**sampler, "wrap_u": wrap, "wrap_v": wrap}
    if sampler:
        textures = {
            s: replace(t, sampler=replace(t.sampler, **sampler)) for s, t in textures.items()
        }
    for name, source in keys.pop("textures", {}).items():
        textures[f"custom.{name}"] = Texture(scene.assets.image(source))
    if "shader" in keys:
        keys["shader"] = scene.assets.shader(keys["shader"])
    if "uniforms" in keys:
        keys["uniforms"] = dict(keys["uniforms"])
    if "ior" in keys:
        keys.setdefault("reflectance", reflectance_of(entry.ior))
    if entry.alpha < 1 or animates(entry, "alpha"):
        keys.setdefault("alpha_mode", "blend")
    return (base or DEFAULT_MATERIAL).changed(textures=textures, **keys)
