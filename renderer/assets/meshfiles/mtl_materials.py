"""From MTL's Phong values, and the PBR extension's, to a metallic-roughness material."""

import math
from typing import Any

from renderer.assets.material import AlphaMode, Rgb, SurfaceMaterial
from renderer.assets.material_parameters import MAX_IOR, reflectance_of
from renderer.assets.meshfiles.texture_maps import PackedMaps
from renderer.support.errors import Warnings

NUMERIC = (
    *("ka", "kd", "ks", "ke", "ns", "ni", "d", "tr", "tf", "kt", "illum"),
    *("pr", "pm", "pc", "pcr", "ps", "aniso", "anisor"),
)
"""The statements that hold numbers, in lower case."""

_MIRRORS, _GLASSES = (3, 5, 8), (4, 6, 7, 9)  # illumination models
_REFRACTING = (6, 7)
_BLACK: Rgb = (0.0, 0.0, 0.0)
_WHITE: Rgb = (1.0, 1.0, 1.0)


class _Values:
    """A material's numeric statements, read with defaults and clamped to their ranges."""

    def __init__(self, numbers: dict[str, list[float]]) -> None:
        self.given = numbers

    def number(self, key: str, default: float) -> float:
        return max(self.given.get(key, [default])[0], 0.0)

    def fraction(self, key: str, default: float) -> float:
        return min(self.number(key, default), 1.0)

    def color(self, key: str, default: float) -> Rgb:
        red, green, blue = (max(value, 0.0) for value in (self.given.get(key, [default]) * 3)[:3])
        return red, green, blue


def surface_material(
    name: str,
    numbers: dict[str, list[float]],
    maps: PackedMaps,
    from_blender: bool,
    warnings: Warnings,
) -> SurfaceMaterial:
    """Return the nearest material of ours. `numbers` holds the values after each keyword."""
    values = _Values(numbers)
    diffuse, emission = values.color("kd", 0.6), values.color("ke", 0)
    # A map is multiplied by its value, but Maya and 3ds Max write 0 where a map replaces it.
    if "base_color" in maps.roles and not any(values.color("kd", 0)):
        diffuse = _WHITE
    if "emission" in maps.roles and not any(emission):
        emission = _WHITE
    alpha = _alpha(values) or float("opacity" in maps.roles)
    convert = _from_blender if from_blender else _from_phong
    base_color, metallic, roughness = convert(values, diffuse)

    glass = _glass(values, diffuse, from_blender) if alpha == 1 else {}
    if alpha == 1 and not glass and values.color("tf", 1) not in (_BLACK, _WHITE):
        warnings.add(
            "the Tf of {} is left out, as its illum is not of glass; give it illum 7", f"'{name}'"
        )
    masked: AlphaMode = "mask" if "opacity" in maps.roles else "opaque"
    material = SurfaceMaterial(
        name=name,
        base_color=base_color,
        alpha=alpha,
        metallic=1.0 if "metallic" in maps.roles else values.fraction("pm", metallic),
        smoothness=0.0 if "roughness" in maps.roles else 1 - values.fraction("pr", roughness),
        # Blender's Ks is its specular level, of which 0.5 reflects the usual 4%.
        reflectance=0.08 * (values.fraction("ks", 0.5) if from_blender else 0.5),
        emission=emission,
        # Blender writes four times its coat's weight.
        clear_coat=min(values.number("pc", 0) / (4 if from_blender else 1), 1.0),
        clear_coat_smoothness=1 - values.fraction("pcr", 0),
        sheen_color=(values.fraction("ps", 0),) * 3,
        anisotropy_strength=values.fraction("aniso", 0),
        anisotropy_rotation=360 * numbers.get("anisor", [0])[0],
        normal_scale=maps.normal_scale,
        alpha_mode="blend" if alpha < 1 else masked,
        double_sided=True,
        textures=maps.textures,
    )
    return material.changed(**glass)


def _from_phong(values: _Values, diffuse: Rgb) -> tuple[Rgb, float, float]:
    """Return the base colour, metallic and roughness that are nearest to a Phong material."""
    specular = values.color("ks", 0)
    is_mirror = values.number("illum", 2) in _MIRRORS and max(specular) > max(diffuse)
    is_metal = is_mirror and "pm" not in values.given
    # Blinn-Phong's exponent as a GGX width.
    # Walter et al., "Microfacet Models for Refraction through Rough Surfaces", 2007.
    roughness = (2 / (values.number("ns", 10) + 2)) ** 0.25 if any(specular) else 1.0
    return specular if is_metal else diffuse, float(is_metal), roughness


def _from_blender(values: _Values, diffuse: Rgb) -> tuple[Rgb, float, float]:
    """As `_from_phong`, for a file from Blender.

    Blender writes Ns = 1000 (1 - roughness)², and with illum 3 or 6, Ka = metallic.
    """
    metallic = values.fraction("ka", 1) if values.number("illum", 2) in (3, 6) else 0.0
    return diffuse, metallic, 1 - math.sqrt(min(values.number("ns", 250) / 1000, 1))


def _alpha(values: _Values) -> float:
    if "d" in values.given:
        return values.fraction("d", 1)
    # Some exporters write Tr for opacity; nobody means a wholly invisible material.
    transparency = values.fraction("tr", 0)
    return 1 - transparency if transparency < 1 else 1.0


def _glass(values: _Values, diffuse: Rgb, from_blender: bool) -> dict[str, Any]:
    """Return the keys that make a material glass, or no keys if it is not.

    Solid glass gets a thickness of 1, which obj.py replaces by one measured from the mesh.
    """
    model, filtered = values.number("illum", 2), values.color("tf", 1)
    # Maya writes illum 4 and Ni 1 for any material, with 1 minus its transparency as Tf.
    is_maya = model == 4 and "tf" in values.given and values.number("ni", 1) == 1
    is_black, tint = max(diffuse) < 0.05, diffuse
    if from_blender:
        transmission = max(values.color("tf", 0))
    elif "kt" in values.given:
        transmission, tint = max(values.color("kt", 0)), _hue(values.color("kt", 0))
    elif is_maya:
        transmission, tint = 1 - min(filtered), _WHITE if is_black else diffuse
    else:
        has_filter = model in _REFRACTING and "tf" in values.given
        # Programs disagree on whether Tf is what passes or what is lost, so only its hue counts.
        transmission, tint = float(model in _GLASSES and (is_black or has_filter)), _hue(filtered)
    if transmission <= 0:
        return {}
    keys: dict[str, Any] = {"base_color": tint}
    # A Phong material with no highlight is taken as rough, but glass with none is clear.
    if not from_blender and not ("ns" in values.given and any(values.color("ks", 0))):
        keys["smoothness"] = 1 - values.fraction("pr", 0)
    ior = min(values.number("ni", 1), MAX_IOR)
    keys |= {"ior": ior, "reflectance": reflectance_of(ior)} if ior > 1 else {}
    is_solid = ior > 1 and (from_blender or model in _REFRACTING)
    return {**keys, "transmission": min(transmission, 1.0), "thickness": float(is_solid)}


def _hue(color: Rgb) -> Rgb:
    """Return the colour scaled so that its largest channel is 1. Black gives white."""
    red, green, blue = (each / max(color) for each in color) if any(color) else _WHITE
    return red, green, blue
