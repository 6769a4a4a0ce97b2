"""Resolves a scene's materials, and its overrides of a model's, into SurfaceMaterials."""

from dataclasses import replace
from typing import Any, NamedTuple

from renderer.assets.material import Sampler, SurfaceMaterial, Texture
from renderer.assets.material_parameters import TEXTURE_SLOTS, reflectance_of
from renderer.assets.model import DEFAULT_MATERIAL
from renderer.evaluation.keyframes import table_at_time
from renderer.scene import schema
from renderer.scene.data import SceneData, label
from renderer.scene.schema.common import animates
from renderer.scene.schema.shaders import Sampling
from renderer.validation.table import given_keys

_FILTERS: dict[str | None, dict[str, Any]] = {
    None: {},
    "linear": {"magnify": Sampler.magnify, "minify": Sampler.minify},
    "nearest": {"magnify": 9728, "minify": 9986},  # GL_NEAREST, GL_NEAREST_MIPMAP_LINEAR
}


class ScreenEffect(NamedTuple):
    material: SurfaceMaterial
    """It holds only the shader, its uniforms and its textures."""
    injection_point: str


def resolve_material(
    scene: SceneData, entry: schema.Material, base: SurfaceMaterial | None = None
) -> SurfaceMaterial:
    """Return `base`, or the default material, with the keys that `entry` gives."""
    keys = given_keys(entry)
    for key in ("keyframes", "interpolation", "loop", "textures", "samplers", "uniforms"):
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
    shaded = _shader_keys(scene, entry)
    textures |= shaded.pop("textures")
    keys |= {key: value for key, value in shaded.items() if value}
    if cull := keys.pop("cull", None):
        keys.update(double_sided=cull != "back", culls_front=cull == "front")
    if "ior" in keys:
        keys.setdefault("reflectance", reflectance_of(entry.ior))
    if entry.alpha < 1 or animates(entry, "alpha"):
        keys.setdefault("alpha_mode", "blend")
    return (base or DEFAULT_MATERIAL).changed(textures=textures, **keys)


def resolve_effects(scene: SceneData, time: float) -> tuple[ScreenEffect, ...]:
    effects = []
    for index, entry in enumerate(scene.effects):
        if entry.enabled:
            keys = _shader_keys(scene, table_at_time(entry, time))
            material = SurfaceMaterial(name=label(scene.effects, index, "effects"), **keys)
            effects.append(ScreenEffect(material, entry.injection_point))
    return tuple(effects)


def _shader_keys(scene: SceneData, entry: schema.Material | schema.Effect) -> dict[str, Any]:
    """Return the fields of a SurfaceMaterial that hold a shader and its properties."""
    textures = {}
    for name, source in entry.textures.items():
        read = entry.samplers.get(name) or Sampling()
        sampler = Sampler(read.wrap, read.wrap, **_FILTERS[read.filter])  # type: ignore[arg-type]
        is_srgb = read.color_space == "srgb"
        textures[f"custom.{name}"] = Texture(scene.assets.image(source), sampler, is_srgb=is_srgb)
    return {
        "shader": entry.shader and scene.assets.shader(entry.shader),
        "uniforms": dict(entry.uniforms),
        "animated_uniforms": frozenset(name for each in entry.keyframes for name in each.uniforms),
        "textures": textures,
    }
