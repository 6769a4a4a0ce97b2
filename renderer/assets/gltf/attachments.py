"""glTF's cameras and punctual lights, in the scene file's terms and within its ranges."""

import math

from renderer.assets.gltf.container import Json
from renderer.assets.gltf.document import number, numbers

_CUTOFF_ILLUMINANCE = 0.002  # a light with no range ends where intensity / distance² falls to this
_MAX_ANGLE = 179.0  # degrees
_MAX_NUMBER = 1e12  # the largest number in a scene


def camera_keys(camera: Json, name: str) -> Json:
    kind = camera.get("type", "orthographic" if "orthographic" in camera else "perspective")
    lens = camera.get(kind, {})
    near = max(number(lens, "znear", 0.05), 1e-6)
    far = float(lens.get("zfar", 0))
    if not near < far <= _MAX_NUMBER:  # no far plane, which writers also give as 0 or a huge number
        far = min(max(near * 1e5, 1e5), _MAX_NUMBER)
    keys = {"name": name, "near": near, "far": far}
    if kind == "orthographic":
        return {**keys, "ortho_height": 2 * abs(number(lens, "ymag", 1) or 1)}
    return {**keys, "fov": min(max(math.degrees(number(lens, "yfov", 1)), 0.01), _MAX_ANGLE)}


def light_keys(light: Json, name: str) -> Json:
    intensity = number(light, "intensity", 1) / math.pi
    color = numbers(light, "color", [1, 1, 1]).tolist()
    keys = {"name": name, "type": light["type"], "color": color, "intensity": intensity}
    if light["type"] in ("point", "spot"):
        reach = float(light.get("range", 0))
        fades_at = max(math.sqrt(intensity / _CUTOFF_ILLUMINANCE), 1.0)
        keys["range"] = reach if 0 < reach <= _MAX_NUMBER else fades_at
    if light["type"] == "spot":
        cone = light.get("spot", {})
        halves = number(cone, "innerConeAngle", 0), number(cone, "outerConeAngle", math.pi / 4)
        inner, outer = (min(max(2 * math.degrees(half), 0), _MAX_ANGLE) for half in halves)
        keys.update(inner_angle=min(inner, outer), outer_angle=outer)
    return keys


def is_supported(light: Json) -> bool:
    """Return whether a light is punctual and adds light. Blender can export negative lights."""
    adds = number(light, "intensity", 1) >= 0 and numbers(light, "color", [1, 1, 1]).min() >= 0
    return adds and light["type"] in ("directional", "point", "spot")
