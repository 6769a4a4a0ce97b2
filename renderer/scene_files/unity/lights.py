"""Lights of every type and mode."""

import math
from typing import Any

from renderer.assets.cube_maps import ToPanorama
from renderer.assets.image_edits import Swizzle, TransferCurve
from renderer.scene.schema.lights import AREA_SIDES
from renderer.scene_files.unity.context import Context
from renderer.scene_files.unity.hierarchy import GameObject
from renderer.scene_files.unity.serialization import Fields, layers_in, linear_color, listed
from renderer.scene_files.unity.source import ORIGIN
from renderer.support import limits
from renderer.support.color import black_body
from renderer.support.errors import abridged
from renderer.support.geometry import Floats

URP_LIGHT_DATA = "474bcb49853aa07438625e644c072ee6"

_TYPES = {0: "spot", 1: "directional", 2: "point", 3: "rectangle", 4: "disc"}
_MODES = {1: "mixed", 2: "baked"}
_INNER_CONE = 46 / 64  # a spot's default inner radius, as a share of its outer radius
_SOFT_SHADOWS = 2
_COOKIE, _SINGLE_CHANNEL = 4, 10  # a texture's textureType
_RED = 1  # its singleChannelComponent


def convert_lights(
    context: Context, layers: list[int], sun: GameObject | None
) -> tuple[list[dict[str, Any]], str | None]:
    """Return the lights, and the name of the one that a procedural sky follows.

    `layers` has the layer of each renderer, and `sun` is the scene's own choice, if it made one.
    """
    found = [
        (keys, light)
        for node in context.hierarchy.objects
        for light in node.components
        if light.kind == "Light" and (keys := _light(context, node, light))
    ]
    lights = [keys for keys, _ in found]
    suns = [each for each in lights if each["type"] == "directional"]
    chosen = sun.name if sun else None
    suns.sort(key=lambda each: (each["name"] != chosen, -each["intensity"] * max(each["color"])))
    suns.sort(key=lambda each: "enabled" in each)
    for keys, light in found if context.pipeline.culls_lights_by_layer else ():
        if "enabled" not in keys and not _is_used(context, keys["name"], light, layers):
            keys.update(intensity=0.0, shadows=False)
    for extra in suns[limits.DIRECTIONAL_LIGHTS.maximum :]:
        context.report.omit("directional light over the limit", extra["name"])
        lights.remove(extra)
    if not context.pipeline.is_built_in:  # in URP, only the main directional light has shadows
        for other in [each for each in suns if each["mode"] != "baked"][1:]:
            other["shadows"] = False
    _explain_switched_off(context, lights)
    return lights, suns[0]["name"] if suns else None


def _explain_switched_off(context: Context, lights: list[dict[str, Any]]) -> None:
    """People bake, and then switch their lamps off. Unity goes on showing that light."""
    off = [each["name"] for each in lights if "enabled" in each and each["mode"] != "realtime"]
    if off and context.lighting.is_baked:
        context.report.note(
            f"it may be darker than in Unity. {len(off)} of its baked or mixed lights "
            f"{'is' if len(off) == 1 else 'are'} switched off ({abridged(off, 3)}). Unity still "
            "shows the light that it once baked, but here all is baked afresh. To turn them on, "
            'add --set "lights.*.enabled=true", or tick Enabled for each in the viewer',
            is_first=True,
        )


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
    is_area, is_on = kind in ("rectangle", "disc"), node.is_shown and light["m_Enabled"].flag(True)
    mode = _mode(context, light, is_area)
    is_additional, fault = kind != "directional" and mode != "baked", ""
    if kind is None or (is_area and mode != "baked"):
        fault = "area light, since baked lighting is off" if kind else "light of another type"
    elif is_additional and not context.pipeline.asset["m_AdditionalLightsRenderingMode"].flag(True):
        fault = "light, since the pipeline's additional lights are off"
    if fault and is_on:
        report.omit(fault, node.name)
    if fault or kind is None or not node.is_finite:
        return None

    keys = {**node.unscaled_keys(), "type": kind, "mode": mode, ORIGIN: (node, light)}
    if not is_on:
        keys["enabled"] = False
    if mode != "realtime" and (bounce := light["m_BounceIntensity"].number(1, 0)) != 1:
        keys["indirect_multiplier"] = listed(bounce)
    if light["m_Cookie"].reference().file_id:
        keys |= _cookie(context, node, light, kind, mode)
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
    keys |= _shadows(context, light, kind, mode)
    if mode != "baked" and context.pipeline.asset["m_SupportsLightLayers"].flag():
        keys |= _layers(light, node.first(URP_LIGHT_DATA))  # Unity's bakes ignore them
    return keys


def _layers(light: Fields, urp: Fields) -> dict[str, Any]:
    """Return the rendering layers that a light lights, and those that cast its shadows."""

    def newest(latest: str, *earlier: str) -> list[int]:
        saved = urp[latest]["m_Bits"] or urp.first(*earlier) or light["m_RenderingLayerMask"]
        return layers_in(saved.integer(1))

    if not (lit := newest("m_RenderingLayersMask", "m_RenderingLayers", "m_LightLayerMask")):
        return {"intensity": 0.0}
    keys: dict[str, Any] = {"rendering_layers": lit} if len(lit) < 32 else {}
    if urp["m_CustomShadowLayers"].flag():
        names = "m_ShadowRenderingLayersMask", "m_ShadowRenderingLayers", "m_ShadowLayerMask"
        keys |= {"shadow_layers": casters} if (casters := newest(*names)) else {"shadows": False}
    return keys


def _cookie(
    context: Context, node: GameObject, light: Fields, kind: str, mode: str
) -> dict[str, Any]:
    textures, pipeline, field = context.textures, context.pipeline, light["m_Cookie"]
    if mode != "baked" and not pipeline.asset["m_SupportsLightCookies"].flag(True):
        return {}
    if kind in ("rectangle", "disc"):
        context.report.omit("area light's cookie", node.name)
        return {}
    if textures.image(field, "color") is None:
        return {}
    # URP reads the colour, unless the texture has one channel. The built-in pipeline reads alpha.
    importer, edits = textures.importer(field), list[Any]()
    form = importer["textureType"].integer()
    if form == _SINGLE_CHANNEL and importer["singleChannelComponent"].integer() == _RED:
        edits = [Swizzle("rrr1")]
    elif form in (_COOKIE, _SINGLE_CHANNEL) or (pipeline.is_built_in and mode != "baked"):
        edits = [Swizzle("aaa1"), TransferCurve(encode=True)]
    image = textures.image(field, "color", *edits, *[ToPanorama()] * (kind == "point"))
    keys: dict[str, Any] = {"cookie": context.files.image(image)} if image else {}
    if kind == "directional":
        urp, side = node.first(URP_LIGHT_DATA), light["m_CookieSize"].number(10)
        size = light["m_CookieSize2D"].vector(side, side)
        if not pipeline.is_built_in and not light["m_CookieSize2D"]:
            size = urp["m_LightCookieSize"].vector(1, 1)
        keys["cookie_size"] = listed(abs(size).clip(1e-3))
        if (offset := urp["m_LightCookieOffset"].vector(0, 0)).any():
            keys["cookie_offset"] = listed(offset)
        if textures.sampling(field).get("wrap") == "clamp":
            keys["cookie_wrap"] = "clamp"
    return keys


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
    is_urp = not pipeline.is_built_in  # it turns both switches on, whatever is saved
    is_linear = is_urp or pipeline.graphics["m_LightsUseLinearIntensity"].flag()
    if pipeline.is_gamma or not is_linear:
        product = linear_color(color * intensity)
        return product / (product.max() or 1), float(product.max())
    color = linear_color(color)
    has_temperatures = is_urp or pipeline.graphics["m_LightsUseColorTemperature"].flag(True)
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
        keys["radius"] = listed(light.first("m_ShapeRadius", "m_ShadowRadius").number(0, 0, 1000))
    return keys
