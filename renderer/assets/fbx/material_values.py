"""From an FBX material's inputs to the values of ours."""

from typing import Any

import numpy as np

from renderer.assets.fbx.material_inputs import MAX_PHYSICAL, MaterialInputs
from renderer.assets.material_parameters import MAX_IOR, reflectance_of

Values = dict[str, Any]

UNMEASURED = -1.0
"""The thickness of solid glass until its mesh is known."""

_FULL_REFLECTANCE = 0.08  # at a specular level of 1, so that the usual 0.5 reflects 4%
_NITS_OF_WHITE = 1500  # 3ds Max's default: the luminance that an emission of 1 stands for
_DAYLIGHT_KELVIN = 6500  # the colour temperature that tints nothing
_ALPHA_MODES = {1.0: "opaque", 2.0: "mask", 3.0: "blend"}  # of 3ds Max's glTF Material
_NOT_DRAWN = {
    "subsurface_factor": "subsurface scattering",
    "diffuse_roughness": "diffuse roughness",
}
_NOT_DRAWN_IN_GLASS = {
    "transmission_dispersion": "dispersion",
    "transmission_scatter": "scattering",
}


def material_values(given: MaterialInputs, unit: float, for_unity: bool) -> Values:
    """Return the fields of a SurfaceMaterial, with colours as (3,) arrays."""
    weight = given.fraction("base_factor", 1)
    if given.is_phong and "base_color" in given.mapped and (for_unity or not weight):
        weight = 1
    values = {
        "base_color": (given.color("base_color", 0.8) * weight).clip(0, 1),
        "metallic": given.fraction("metalness", 0),
        "smoothness": 1 - given.fraction("roughness", 0.8),
        "emission": _emission(given),
        # Few of FBX's materials can say, and many models rely on both sides being drawn.
        "double_sided": given.is_on("double_sided")
        or "double_sided" not in given.source["explicit"],
        **_opacity(given),
    }
    if given.is_on("unlit"):
        return values | {"shader": "unlit.glsl", "emission": np.zeros(3)}
    if given.is_phong or given.shader == "BLENDER_PHONG":
        return values if for_unity else values | _specular_level(given)
    for key, what in _NOT_DRAWN.items():
        if given.number(key, 0) and (key != "diffuse_roughness" or given.is_on(key)):
            given.leave_out(what)
    if given.is_on("matte"):
        given.leave_out("the matte")
    values |= _specular(given) | _layers(given)
    return values | _glass(given, values, unit)


def _emission(given: MaterialInputs) -> Any:
    emission = given.color("emission_color", 0) * given.number("emission_factor", 1)
    if given.shader == MAX_PHYSICAL:
        emission *= given.number("own.emit_luminance", _NITS_OF_WHITE) / _NITS_OF_WHITE
    elif given.shader == "OPENPBR_MATERIAL" and given.has("own.emission_luminance"):
        emission /= _NITS_OF_WHITE  # ufbx has multiplied the weight by the luminance
    if emission.any() and given.number("own.emit_kelvin", _DAYLIGHT_KELVIN) != _DAYLIGHT_KELVIN:
        given.leave_out("the colour temperature")
    return emission


def _opacity(given: MaterialInputs) -> Values:
    alpha = min(float(given.color("opacity", 1).mean()), 1.0)
    if given.is_phong and not given.has("opacity"):
        # Exporters disagree about the transparent colour, but not about Opacity if it is there.
        passed = given.fraction("transmission_factor", 0) * given.color("transmission_color", 1)
        alpha = given.fraction("Opacity", max(1 - float(passed.mean()), 0)) or 1.0  # 0 is opaque
    if mode := _ALPHA_MODES.get(given.number("own.alphamode", 0)):
        alpha = 1.0 if mode == "opaque" or "opacity" in given.mapped else given.alpha()
        cutoff = given.number("own.alphacutoff", 0.5)
        return {"alpha": alpha, "alpha_mode": mode, "alpha_cutoff": cutoff}
    if given.has("own.mask_threshold"):  # this and the next are of Maya's Stingray PBS
        cutoff = given.number("own.mask_threshold", 0.5)
        return {"alpha": alpha, "alpha_mode": "mask", "alpha_cutoff": cutoff}
    if alpha < 1 or given.number("own.use_opacity_map", 0):
        return {"alpha": alpha, "alpha_mode": "blend"}
    return {"alpha_mode": "mask"} if "opacity" in given.mapped else {}


def _specular_level(given: MaterialInputs) -> Values:
    """Return the reflection of Phong and Lambert materials, and of Blender's."""
    if not given.is_phong:  # Blender writes half of its level
        level = given.number("specular_factor", 0.25) * 2
        return {"reflectance": _FULL_REFLECTANCE * min(level, 1)}
    if (given.color("reflection_color", 0) * given.number("reflection_factor", 1)).any():
        given.leave_out("the mirror reflection")
    color = given.color("specular_color", 0.5) * given.number("specular_factor", 1)
    if not (given.is_on("specular") and color.any()):
        return {"reflectance": 0.0, "smoothness": 0.0}
    level = float(color.max())
    return {"reflectance": _FULL_REFLECTANCE * min(level, 1), "specular_color": color / level}


def _specular(given: MaterialInputs) -> Values:
    if given.shader == "MAX_PBR_SPEC_GLOSS":
        return {
            "reflectance": 1.0,
            "specular_color": given.color("specular_color", 0.04).clip(0, 1),
        }
    ior = min(max(given.number("specular_ior", 1.5), 1.0), MAX_IOR)
    values = {
        "ior": ior,
        "reflectance": reflectance_of(ior),
        "specular": given.fraction("specular_factor", 1),
        "specular_color": given.color("specular_color", 1),
    }
    if not given.number("own.brdf_mode", 1):
        given.leave_out("the custom reflectance curve")
    anisotropy = given.fraction("specular_anisotropy", 0)
    if given.shader == MAX_PHYSICAL:  # it is a ratio, and none is 0 or 1 by the version
        if 0 < anisotropy < 1:
            given.leave_out("the anisotropy")
        return values
    if anisotropy and given.strength("specular_rotation", 0):
        given.leave_out("the anisotropy's rotation")
    return values | {"anisotropy_strength": anisotropy}


def _layers(given: MaterialInputs) -> Values:
    """Return the coat, the sheen and the thin film, where it has them."""
    values: Values = {}
    if coat := given.fraction("coat_factor", 0):
        smoothness = 1 - given.fraction("coat_roughness", 0)
        values |= {"clear_coat": coat, "clear_coat_smoothness": smoothness}
        if (given.color("coat_color", 1) != 1).any():
            given.leave_out("the coat's colour")
        if given.number("coat_anisotropy", 0):
            given.leave_out("the coat's anisotropy")
        if not 1.4 <= given.number("coat_ior", 1.5) <= 1.65:  # ours is 1.5, and OpenPBR's 1.6
            given.leave_out("the coat's index of refraction")
    sheen = given.color("sheen_color", 0).clip(0, 1) * given.fraction("sheen_factor", 1)
    if sheen.any():
        smoothness = 1 - given.fraction("sheen_roughness", 0.5)
        values |= {"sheen_color": sheen, "sheen_smoothness": smoothness}
    nanometres = given.number("thin_film_thickness", 0)
    nanometres *= 1000 if given.shader == "OPENPBR_MATERIAL" else 1
    if nanometres and (film := given.fraction("thin_film_factor", 1)):
        ior = min(max(given.number("thin_film_ior", 1.3), 1.0), MAX_IOR)
        values |= {"iridescence": film, "iridescence_thickness": nanometres, "iridescence_ior": ior}
    return values


def _glass(given: MaterialInputs, values: Values, unit: float) -> Values:
    """Return what transmission changes. Ours has one colour and roughness for both of its parts."""
    if not (amount := given.fraction("transmission_factor", 0)):
        return {}
    for key, what in _NOT_DRAWN_IN_GLASS.items():
        if given.color(key, 0).any():
            given.leave_out(what)
    glass: Values = {"transmission": amount}
    if given.shader == "GLTF_MATERIAL":
        if given.number("own.enablevolume", 0):
            glass["thickness"] = given.number("own.volumethickness", 0) * unit
            if distance := given.number("own.volumedistance", 0) * unit:
                color = given.color("own.volumecolor", 1).clip(0, 1)
                glass |= {"attenuation_color": color, "attenuation_distance": distance}
        return glass

    tint = given.color("transmission_color", 1).clip(0, 1)
    if not given.is_on("thin_walled"):
        glass["thickness"] = UNMEASURED
        if depth := given.number("transmission_depth", 0) * unit:
            glass |= {"attenuation_color": tint, "attenuation_distance": depth}
            tint = np.ones(3)
    smoothness = values["smoothness"] - given.strength("transmission_extra_roughness", 0)
    if given.is_on("transmission_roughness"):
        smoothness = 1 - given.fraction("transmission_roughness", 0)
    # With a map, some of it is not glass at all, and must keep its look.
    share = 0 if "transmission_factor" in given.mapped else amount * (1 - values["metallic"])
    if given.has("transmission_color"):
        glass["base_color"] = values["base_color"] + share * (tint - values["base_color"])
    if "roughness" not in given.mapped:
        change = min(max(smoothness, 0), 1) - values["smoothness"]
        glass["smoothness"] = values["smoothness"] + share * change
    return glass
