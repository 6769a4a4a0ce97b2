"""Reflection probes, light probe groups, proxy volumes and adaptive probe volumes."""

from typing import Any

import numpy as np

from renderer.scene_files.unity.context import Context
from renderer.scene_files.unity.hierarchy import GameObject
from renderer.scene_files.unity.serialization import Fields, layers_in, listed
from renderer.scene_files.unity.skyboxes import panorama
from renderer.scene_files.unity.source import ORIGIN
from renderer.support import geometry, limits

PROBE_VOLUME = "cded085d155cde949b60f67a11dbc3bd"

_REALTIME, _CUSTOM = 1, 2  # a reflection probe's m_Mode
_SOLID_COLOR = 2  # its m_ClearFlags
_LOCAL = 2  # a probe volume's mode
_BOUNDS_MODES = {0: "automatic_local", 1: "automatic_world", 2: "custom"}
_MIN_SIZE = 1e-3


def _power_of_two(value: int, least: int, most: int) -> int:
    return min(max(1 << (value - 1).bit_length(), least), most)


def _box_size(size: Fields, default: float) -> geometry.Floats:
    return np.maximum(np.abs(size.vector(default, default, default)), _MIN_SIZE)


def reflection_probe(context: Context, node: GameObject, probe: Fields) -> dict[str, Any]:
    """Return a reflection probe's keys. In Unity its box ignores scale."""
    size, blend = _box_size(probe["m_BoxSize"], 10), probe["m_BlendDistance"].number(1, 0)
    keys: dict[str, Any] = {"name": node.name, "position": listed(node.world[:3, 3])}
    keys[ORIGIN] = node, probe
    if context.pipeline.rotates_probes:
        keys["rotation"] = listed(geometry.euler_from_rotation(node.world_rotation).round(4))
    # A probe fades outside its box in the built-in pipeline, and inside it in URP.
    if context.pipeline.is_built_in and blend:
        size, keys["padding"] = size + 2 * blend, listed(blend)
    keys.update(
        size=listed(size),
        offset=listed(probe["m_BoxOffset"].point()),
        importance=round(probe["m_Importance"].number(1, -1e6, 1e6)),
        blend_distance=listed(blend),
        box_projection=probe["m_BoxProjection"].flag(),
        intensity=listed(probe["m_IntensityMultiplier"].number(1, 0)),
        resolution=_power_of_two(probe["m_Resolution"].integer(128), 16, 2048),
    )
    mode = probe["m_Mode"].integer()
    if mode == _CUSTOM and (hdri := panorama(context, probe["m_CustomBakedTexture"])):
        return {**keys, "hdri": hdri}
    near = probe["m_NearClip"].number(0.3, _MIN_SIZE)
    keys.update(near=listed(near), far=listed(probe["m_FarClip"].number(1000, 1.01 * near)))
    if mode == _REALTIME or (mode == _CUSTOM and probe["m_RenderDynamicObjects"].flag()):
        keys["mode"] = "realtime"
    if len(layers := layers_in(probe["m_CullingMask"].mask())) < 32:
        keys["culling_mask"] = layers or False
    if probe["m_ClearFlags"].integer(1) == _SOLID_COLOR:
        keys["background"] = listed(probe["m_BackGroundColor"].color(0, 0, 0))
    if not probe["m_HDR"].flag(True):
        context.report.approximate("reflection probe without HDR, which has it", node.name)
    return keys


def light_probe_groups(context: Context) -> list[dict[str, Any]]:
    groups = []
    for node, group in context.hierarchy.shown("LightProbeGroup"):
        if local := [
            each.point() for each in group["m_SourcePositions"].items() if each.is_finite()
        ]:
            world = geometry.transform_points(node.world, local)
            groups.append({"name": node.name, "positions": listed(world), ORIGIN: (node, group)})
        else:
            context.report.omit("empty light probe group", node.name)
    return groups


def proxy_volume(volume: Fields) -> dict[str, Any]:
    mode = _BOUNDS_MODES.get(volume["m_BoundingBoxMode"].integer(), "automatic_local")
    keys: dict[str, Any] = {"bounds_mode": mode}
    if mode == "custom":
        keys["size"] = listed(_box_size(volume["m_BoundingBoxSize"], 1))
        keys["origin"] = listed(volume["m_BoundingBoxOrigin"].point())
    if volume["m_ResolutionMode"].flag():
        counts = (volume[f"m_Resolution{axis}"].integer(4) for axis in "XYZ")
        keys["resolution"] = [_power_of_two(each, 1, 32) for each in counts]
    else:
        keys["density"] = listed(volume["m_ResolutionProbesPerUnit"].number(1, _MIN_SIZE))
    is_centered = volume["m_ProbePositionMode"].flag()
    keys["probe_position"] = "cell_center" if is_centered else "cell_corner"
    keys["data_format"] = "float" if volume["m_DataFormat"].flag(True) else "half"
    return keys


def is_baking_set_holder(component: Any) -> bool:
    """Return whether a component is the hidden one that names the scene's baking set."""
    return component.kind == "MonoBehaviour" and bool(
        component.block.peek("serializedBakingSet").guid
    )


def probe_volumes(context: Context, options: dict[str, Fields]) -> list[dict[str, Any]]:
    """Return the keys of each adaptive probe volume.

    `options` are the overrides of a volume profile's Probe Volumes Options.
    """
    components = (each for node in context.hierarchy.objects for each in node.components)
    holder = next(filter(is_baking_set_holder, components), Fields(None, ""))
    baking_set = context.project.asset(holder["serializedBakingSet"], "baking set")
    # Unity saves the baked data of each scenario, but not the lights that it was baked with.
    for scenario in baking_set["m_LightingScenarios"].items()[1:]:
        what = "lighting scenario, whose lights Unity does not save; write it under [scenarios]"
        context.report.omit(what, scenario.text())
    volumes = []
    for node, volume in context.hierarchy.shown(PROBE_VOLUME):
        keys: dict[str, Any] = {"name": node.name, ORIGIN: (node, volume)}
        mode = volume["mode"]  # older versions have `globalVolume` instead
        if mode.integer() == _LOCAL or not (mode or volume["globalVolume"].flag()):
            size = np.abs(node.world_rotation) @ _box_size(volume["size"], 10)
            keys.update(center=listed(node.world[:3, 3]), size=listed(size))
        spacing = baking_set["minDistanceBetweenProbes"].number(1, 0.01)
        if overrides := volume["overridesSubdivLevels"].flag():
            spacing *= 3 ** round(volume["lowestSubdivLevelOverride"].number(0, 0, 7))
        if baking_set or overrides:
            keys["min_spacing"] = listed(spacing)
        in_metres = {"normalBias": "normal_bias", "viewBias": "view_bias"}
        for theirs, ours in {**in_metres, "samplingNoise": "sampling_noise"}.items():
            if theirs in options:
                keys[ours] = listed(min(options[theirs].number(low=0) / spacing, 1))
        if baking_set["useRenderingLayers"].flag():
            masks = [each["mask"].mask() for each in baking_set["renderingLayerMasks"].items()]
            if used := [layers_in(mask) for mask in masks[:4] if mask]:
                keys["layer_masks"] = used
        volumes.append(keys)
    for extra in volumes[limits.PROBE_VOLUMES.maximum :]:
        context.report.omit("adaptive probe volume over the limit", extra["name"])
    return volumes[: limits.PROBE_VOLUMES.maximum]
