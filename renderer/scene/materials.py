"""The scene file's materials, and its changes to a model's, as materials that can be drawn."""

from dataclasses import replace
from typing import Any

from renderer.assets.material import TEXTURE_SLOTS, SurfaceMaterial, Texture
from renderer.assets.model import DEFAULT_MATERIAL
from renderer.scene import schema
from renderer.scene.contents import Contents

# A texture multiplies its value, so it makes that value's default the neutral one.
_NEUTRAL: dict[str, dict[str, Any]] = {
    "base_color": {"base_color": (1.0, 1.0, 1.0)},
    "emission": {"emission": (1.0, 1.0, 1.0)},
    "metallic_roughness": {"metallic": 1.0, "smoothness": 0.0},
}


def resolve_material(
    scene: Contents, entry: schema.Material, base: SurfaceMaterial | None = None
) -> SurfaceMaterial:
    """`entry` by itself, or the keys that it gives laid over `base`."""
    keys = entry._given()
    textures = dict(base.textures) if base else {}
    for slot in TEXTURE_SLOTS:
        if (source := keys.pop(f"{slot}_texture", None)) is not None:
            keys = keys if slot in textures else {**_NEUTRAL.get(slot, {}), **keys}
            textures[slot] = Texture(scene._image(source))
    if (keys.pop("tiling", None), keys.pop("offset", None)) != (None, None):
        (u, v), (x, y) = entry.tiling, entry.offset
        textures = {s: replace(each, transform=(u, 0, x, 0, v, y)) for s, each in textures.items()}
    for name, source in keys.pop("textures", {}).items():
        textures[f"custom.{name}"] = Texture(scene._image(source))
    if "shader" in keys:
        keys["shader"] = scene._shader(keys["shader"])
    if "uniforms" in keys:
        keys["uniforms"] = dict(keys["uniforms"])
    if entry.alpha < 1:
        keys.setdefault("alpha_mode", "blend")
    return replace(base or DEFAULT_MATERIAL, textures=textures, **keys)
