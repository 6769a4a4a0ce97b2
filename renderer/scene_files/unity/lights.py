"""Lights of every type and mode."""

import math
from typing import Any

from renderer.scene.schema.lights import AREA_SIDES
from renderer.scene_files.unity.context import Context
from renderer.scene_files.unity.hierarchy import GameObject
from renderer.scene_files.unity.serialization import Fields, linear_color, listed
from renderer.support import limits
from renderer.support.color import black_body
from renderer.support.geometry import Floats

_TYPES = {0: "spot", 1: "directional", 2: "point", 3: "rectangle", 4: "disc"}
_MODES = {1: "mixed", 2: "baked"}
_INNER_CONE = 46 / 64  # a spot's default inner radius, as a share of its outer radius
_SOFT_SHADOWS = 2


def convert_lights(
    context: Context, layers: list[int], sun: GameObject | None
) -> tuple[list[dict[str, Any]], str | None]:
    """Return the lights, and the name of the one that a procedural sky follows.

    `layers` has the layer of each renderer, and `sun` is the scene's own choice, if it made one.
    """
    found = [
        (keys, light)
        for node, light in context.hierarchy.shown("Light")
        if (keys := _light(context, node, light))
    ]
    lights = [keys for keys, _ in found]
    suns = [each for each in lights if each["type"] == "directional"]
    chosen = sun.name if sun else None
    suns.sort(key=lambda each: (each["name"] != chosen, -each["intensity"] * max(each["color"])))
    for keys, light in found:
        if not _is_used(context, keys["name"], light, layers):
            keys.update(intensity=0.0, shadows=False)
    for extra in suns[limits.DIRECTIONAL_LIGHTS.maximum :]:
        context.report.omit("directional light over the limit", extra["name"])
        lights.remove(extra)
    if not context.pipeline.is_built_in:  # in URP, only the main directional light has shadows
        for other in [each for each in suns if each["mode"] != "baked"][1:]:
            other["shadows"] = False
    return lights, suns[0]["name"] if suns else None


def _is_used(context: Context, name: str, light: Fields, layers: list[int]) -> bool:
    """Return whether a light's culling mask includes at least half of the renderers.

    Our lights have no mask, so each must light everything or nothing.
    """
    mask = light["m_CullingMask"].mask()
    lit = sum(mask >> layer & 1 for layer in layers) if mask != 0xFFFF_FFFF else len(layers)
    if 2 * lit < len(layers):
        context.report.omit("light whose culling mask excludes most objects", name)
    elif lit < len(layers):
        context.report.approximate("light with a culling mask, which lights everything", name)
    return 2 * lit >= len(layers)


def _light(context: Context, node: GameObject, light: Fields) -> dict[str, Any] | None:
    report, kind = context.report, _TYPES.get(light["m_Type"].integer(2))
    is_area = kind in ("rectangle", "disc")
    mode = _mode(context, light, is_area)
    if kind is None or (is_area and mode != "baked"):
        what = "area light, since baked lighting is off" if kind else "light of another type"
        report.omit(what, node.name)
        return None
    asset = context.pipeline.asset
    is_additional = kind != "directional" and mode != "baked"
    if is_additional and not asset["m_AdditionalLightsRenderingMode"].flag(True):
        report.omit("light, since the pipeline's additional lights are off", node.name)
        return None
    if asset["m_SupportsLightLayers"].flag() and light["m_RenderingLayerMask"].integer(1) != 1:
        report.approximate("light with rendering layers, which lights everything", node.name)
    if light["m_Cookie"].reference().file_id:
        report.omit("light's cookie", node.name)
    if mode != "realtime" and light["m_BounceIntensity"].number(1) != 1:
        report.omit("light's indirect multiplier", node.name)

    keys = {**node.unscaled_keys(), "type": kind, "mode": mode}
    color, intensity = _color(context, light)
    if kind != "directional":
        keys["range"] = listed(light["m_Range"].number(10, 1e-3))
    if kind == "spot":
        outer = light["m_SpotAngle"].number(30, 0.1, 179)
        inner = 2 * math.degrees(math.atan(_INNER_CONE * math.tan(math.radians(outer) / 2)))
        if not context.pipeline.is_built_in:
            inner = light["m_InnerSpotAngle"].number(inner, 0, outer)
        keys.update(inner_angle=listed(inner), outer_angle=listed(outer))
    if is_area:
        size = light["m_AreaSize"].vector(1, 1)
        size = (size if kind == "rectangle" else 2 * size[[0, 0]]).clip(*AREA_SIDES)
        keys["size"] = listed(size)
        # Unity's intensity is a radiance. Ours is that of the point light it resembles from afar.
        intensity *= size.prod() / (math.pi if kind == "rectangle" else 4)
    keys.update(color=listed(color), intensity=listed(min(intensity, 1e9)))
    if "parent" in keys:
        keys["static"] = True  # or it would inherit its parent's
    return keys | _shadows(context, light, kind, mode)


def _mode(context: Context, light: Fields, is_area: bool) -> str:
    lighting = context.lighting
    mode = "baked" if is_area else _MODES.get(light["m_Lightmapping"].integer(4))
    if mode == "baked" and lighting.is_baked:
        return mode
    bounces = (mode and lighting.is_baked) or lighting.is_realtime
    return "mixed" if bounces and light["m_BounceIntensity"].number(1) > 0 else "realtime"


def _color(context: Context, light: Fields) -> tuple[Floats, float]:
    """Return the linear colour and the intensity."""
    pipeline = context.pipeline
    color, intensity = light["m_Color"].rgb(1, 1, 1), light["m_Intensity"].number(1, 0, 1e6)
    is_linear = pipeline.graphics["m_LightsUseLinearIntensity"].flag(not pipeline.is_built_in)
    if pipeline.is_gamma or not is_linear:
        product = linear_color(color * intensity)
        return product / (product.max() or 1), float(product.max())
    color = linear_color(color)
    has_temperatures = pipeline.graphics["m_LightsUseColorTemperature"].flag(True)
    if has_temperatures and light["m_UseColorTemperature"].flag():
        color *= black_body(light["m_ColorTemperature"].number(6570, 1000, 20_000))
    return color, intensity


def _shadows(context: Context, light: Fields, kind: str, mode: str) -> dict[str, Any]:
    shadows, pipeline = light["m_Shadows"], context.pipeline
    if pipeline.is_built_in:
        is_allowed = pipeline.quality["shadows"].flag(True)
    else:
        which = "Main" if kind == "directional" else "Additional"
        is_allowed = pipeline.asset[f"m_{which}LightShadowsSupported"].flag(True)
    keys: dict[str, Any] = {"shadows": shadows["m_Type"].flag() and (is_allowed or mode == "baked")}
    if not keys["shadows"]:
        return keys
    if mode != "baked":
        if (strength := shadows["m_Strength"].number(1, 0, 1)) < 1:
            keys["shadow_strength"] = listed(strength)
    elif shadows["m_Type"].integer() == _SOFT_SHADOWS and kind == "directional":
        keys["angular_diameter"] = listed(light["m_ShadowAngle"].number(0, 0, 90))
    elif shadows["m_Type"].integer() == _SOFT_SHADOWS and kind in ("point", "spot"):
        keys["radius"] = listed(light["m_ShadowRadius"].number(0, 0, 1000))
    return keys
