"""Our keys as Unity's fields: the reverse of scene_files/unity's converters.

Each function returns, for every key that Unity can hold, the fields that it decides.
"""

import math
from typing import Any

import numpy as np

from renderer.evaluation.flatten import layer_mask
from renderer.evaluation.lights import casts_shadows
from renderer.scene import schema
from renderer.scene.schema.lights import LIGHT_TYPES, area_size
from renderer.scene_files.unity.pipeline import RenderPipeline
from renderer.scene_files.unity.report import Report
from renderer.scene_files.unity.serialization import MIRROR_QUATERNION, MIRROR_Z, Fields
from renderer.support import geometry
from renderer.support.color import black_body, srgb_from_linear
from renderer.support.geometry import Floats

ByKey = dict[str, dict[str, Any]]

_LIGHT_TYPES = {"spot": 0, "directional": 1, "point": 2, "rectangle": 3, "disc": 4}
_LIGHT_MODES = {"mixed": 1, "baked": 2, "realtime": 4}
_BOUNDS_MODES = "automatic_local", "automatic_world", "custom"
_FOG_MODES = {"linear": 1, "exponential": 2, "exponential_squared": 3}
_SOFT_SHADOWS, _EVERY_FRAME = 2, 1
_UPRIGHT = math.cos(math.radians(2))  # a box whose axes are this near the world's is not turned


def merged(by_key: ByKey, keys: Any = None) -> dict[str, Any]:
    """Return the fields that some keys decide, or all of them."""
    return {
        path: value
        for key in by_key
        if keys is None or key in keys
        for path, value in by_key[key].items()
    }


def vector(values: Any, axes: str = "xyzw") -> dict[str, float]:
    return dict(zip(axes, map(float, values), strict=False))


def point(values: Any) -> dict[str, float]:
    return vector(np.multiply(values, MIRROR_Z))


def _srgb(linear: Any) -> Floats:
    """Encode as Unity decodes, with a plain power above 1."""
    linear = np.asarray(linear, float)
    return np.where(linear > 1, linear ** (1 / 2.2), srgb_from_linear(linear))


def color(linear: Any) -> dict[str, float]:
    return vector([*_srgb(linear), 1], "rgba")


def transform(
    position: Any = None, rotation: Floats | None = None, scale: Any = None
) -> dict[str, Any]:
    """Return a Transform's fields for those of a position, a (3, 3) rotation and a scale."""
    fields: dict[str, Any] = {}
    if position is not None:
        fields["m_LocalPosition"] = point(position)
    if rotation is not None:
        quaternion = geometry.quaternion_from_rotation(rotation) * MIRROR_QUATERNION
        fields["m_LocalRotation"] = vector(quaternion * (1 if quaternion[3] >= 0 else -1))
        fields["m_LocalEulerAnglesHint"] = vector(
            -geometry.euler_from_rotation(rotation).round(3) * MIRROR_Z
        )
    if scale is not None:
        fields["m_LocalScale"] = vector(scale)
    return fields


def light(entry: schema.Light, pipeline: RenderPipeline, old: Fields) -> ByKey:
    """`old` is the component as it is in Unity, or empty."""
    tint, intensity, shape = np.array(entry.color, float), entry.intensity, dict[str, Any]()
    if LIGHT_TYPES[entry.type].area:
        # Unity's intensity is then a radiance, and a disc has a radius.
        size, is_disc = np.array(area_size(entry)), entry.type == "disc"
        intensity /= size.prod() / (4 if is_disc else math.pi)
        shape = {"m_AreaSize": vector(size / 2 if is_disc else size)}
    is_linear = not pipeline.is_built_in or pipeline.graphics["m_LightsUseLinearIntensity"].flag()
    is_linear &= not pipeline.is_gamma
    warmth: dict[str, Any] = {"m_UseColorTemperature": 0}
    if entry.temperature is not None and is_linear and not pipeline.is_built_in:
        warmth = {"m_UseColorTemperature": 1, "m_ColorTemperature": float(entry.temperature)}
    elif entry.temperature is not None:
        tint *= black_body(entry.temperature)
    if is_linear:
        excess = max(tint.max(), 1)
        strength = {"m_Intensity": float(intensity)}
        whole = {
            "m_Color": color(tint / excess),
            "m_Intensity": float(intensity * excess),
            **warmth,
        }
    else:  # the intensity multiplies the sRGB colour
        product = _srgb(tint * intensity)
        hue = vector([*product / product.max(), 1], "rgba") if product.any() else color(tint)
        strength = whole = {"m_Color": hue, "m_Intensity": float(product.max()), **warmth}
    inner = 0.8 * entry.outer_angle if entry.inner_angle is None else entry.inner_angle
    cone = {"m_SpotAngle": float(entry.outer_angle), "m_InnerSpotAngle": float(inner)}
    shadows = {
        "m_Shadows.m_Type": casts_shadows(entry)
        * (old["m_Shadows"]["m_Type"].integer() or _SOFT_SHADOWS)
    }
    radius = {
        "m_ShapeRadius" if old["m_ShapeRadius"] else "m_ShadowRadius": float(entry.radius or 0)
    }
    return {
        "type": {
            "m_Type": _LIGHT_TYPES[entry.type],
            **shape,
            **strength,
            **(cone if entry.type == "spot" else {}),
        },
        "size": shape | strength,
        "radius": shape | strength if shape else radius,
        "intensity": strength,
        "color": whole,
        "temperature": whole,
        "enabled": {"m_Enabled": entry.enabled},
        "range": {"m_Range": float(entry.range)},
        "inner_angle": cone,
        "outer_angle": cone,
        "angular_diameter": {"m_ShadowAngle": float(entry.angular_diameter or 0)},
        "mode": {"m_Lightmapping": _LIGHT_MODES["baked" if shape else entry.mode]},
        "shadows": shadows,
        "shadow_strength": {"m_Shadows.m_Strength": float(entry.shadow_strength)},
        "indirect_multiplier": {"m_BounceIntensity": float(entry.indirect_multiplier)},
    }


def probe_rotation(probe: schema.ReflectionProbe, pipeline: RenderPipeline) -> Floats | None:
    return geometry.rotation_from_euler(probe.rotation) if pipeline.rotates_probes else None


def reflection_probe(
    probe: schema.ReflectionProbe, pipeline: RenderPipeline, raised_by: int, report: Report
) -> ByKey:
    """Unity's importances start at 0, so `raised_by` is added to ours."""
    # A probe fades outside its box in the built-in pipeline, and inside it in URP.
    size = np.maximum(
        np.subtract(probe.size, 2 * probe.blend_distance * pipeline.is_built_in), 1e-3
    )
    offset, name = np.array(probe.offset, float), probe.name or ""
    if not pipeline.rotates_probes:
        turn = geometry.rotation_from_euler(probe.rotation)
        size, offset = np.abs(turn) @ size, turn @ offset
        if np.abs(turn).max(axis=0).min() < _UPRIGHT:
            report.approximate("turned reflection probe, given the upright box around it", name)
    if probe.padding and probe.box_projection and not pipeline.is_built_in:
        report.approximate("reflection probe with padding, which URP projects too", name)
    if probe.importance + raised_by < 0:
        report.approximate("reflection probe with an importance below 0, given 0", name)
    box = {
        "m_BoxSize": vector(size),
        "m_BoxOffset": point(offset),
        "m_BlendDistance": float(probe.blend_distance),
    }
    seen, is_realtime = probe.culling_mask, probe.mode == "realtime"
    mask = 0xFFFF_FFFF * seen if isinstance(seen, bool) else layer_mask(seen)
    background = {"m_BackGroundColor": color(probe.background)} if probe.background else {}
    return {
        **dict.fromkeys(("size", "offset", "blend_distance", "padding", "rotation"), box),
        "importance": {"m_Importance": max(probe.importance + raised_by, 0)},
        "box_projection": {"m_BoxProjection": probe.box_projection},
        "intensity": {"m_IntensityMultiplier": float(probe.intensity)},
        "resolution": {"m_Resolution": probe.resolution},
        "mode": {"m_Mode": is_realtime, "m_RefreshMode": _EVERY_FRAME * is_realtime},
        "near": {"m_NearClip": float(probe.near or 0.02)},
        "far": {"m_FarClip": float(probe.far or 1000)},
        "culling_mask": {"m_CullingMask.m_Bits": mask},
        "background": {"m_ClearFlags": 1 + bool(background), **background},
    }


def light_probes(positions: Floats, world_from_group: Floats) -> ByKey:
    local = geometry.transform_points(np.linalg.pinv(world_from_group), positions)
    points = {"m_SourcePositions": [*map(point, local.round(6))]}
    return {"positions": points, "grid": points}


def proxy_volume(volume: schema.ProxyVolume) -> dict[str, Any]:
    fields: dict[str, Any] = {"m_BoundingBoxMode": _BOUNDS_MODES.index(volume.bounds_mode)}
    if volume.bounds_mode == "custom":
        fields |= {
            "m_BoundingBoxSize": vector(volume.size),
            "m_BoundingBoxOrigin": point(volume.origin),
        }
    if isinstance(volume.resolution, str):
        fields |= {"m_ResolutionMode": 0, "m_ResolutionProbesPerUnit": float(volume.density)}
    else:
        fields |= {
            f"m_Resolution{axis}": count
            for axis, count in zip("XYZ", volume.resolution, strict=True)
        }
        fields["m_ResolutionMode"] = 1
    fields["m_ProbePositionMode"] = volume.probe_position == "cell_center"
    return fields | {"m_DataFormat": volume.data_format == "float"}


def probe_volume(volume: schema.ProbeVolume) -> ByKey:
    box = {"mode": 2, "size": vector(volume.size)} if volume.size and volume.center else {"mode": 0}
    return {"center": box, "size": box}


def camera(entry: schema.Camera) -> ByKey:
    lens: dict[str, Any] = {"orthographic": 0, "field of view": float(entry.fov)}
    if entry.ortho_height:
        lens = {"orthographic": 1, "orthographic size": entry.ortho_height / 2}
    planes = {key: {f"{key} clip plane": float(getattr(entry, key))} for key in ("near", "far")}
    return {"fov": lens, "ortho_height": lens, **planes}


def render_settings(environment: schema.Environment) -> ByKey:
    ambient: dict[str, Any] = {"m_AmbientMode": 0}
    if gradient := environment.ambient_gradient:
        colors = {"Sky": gradient.sky, "Equator": gradient.horizon, "Ground": gradient.ground}
        ambient = {
            "m_AmbientMode": 1,
            **{f"m_Ambient{key}Color": color(each) for key, each in colors.items()},
        }
    elif environment.ambient_color is not None:
        ambient = {"m_AmbientMode": 3, "m_AmbientSkyColor": color(environment.ambient_color)}
    haze: dict[str, Any] = {"m_Fog": 0}
    if fog := environment.fog:
        haze = {"m_Fog": 1, "m_FogMode": _FOG_MODES[fog.mode], "m_FogColor": color(fog.color)}
        if fog.mode == "linear":
            haze |= {"m_LinearFogStart": float(fog.start), "m_LinearFogEnd": float(fog.end)}
        else:
            haze["m_FogDensity"] = float(fog.density)
    return {
        "ambient_color": ambient,
        "ambient_gradient": ambient,
        "ambient_intensity": {"m_AmbientIntensity": float(environment.ambient_intensity)},
        "reflection_intensity": {"m_ReflectionIntensity": float(environment.reflection_intensity)},
        "fog": haze,
    }


def lightmap_settings(settings: schema.Settings) -> ByKey:
    return {
        "albedo_boost": {"m_GISettings.m_AlbedoBoost": float(settings.albedo_boost)},
        "indirect_intensity": {
            "m_GISettings.m_IndirectOutputScale": float(settings.indirect_intensity)
        },
    }
