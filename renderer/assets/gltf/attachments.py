"""glTF's cameras and punctual lights, in the scene file's terms."""

import math

from renderer.assets.gltf.document import Json, number, numbers

_FAINT = 0.002  # a light with no range is cut off where it has fallen to this


def camera_keys(camera: Json, name: str) -> Json:
    lens = camera[camera["type"]]
    near = number(lens, "znear", 0.05)
    endless = max(near * 1e5, 1e5)
    keys = {"name": name, "near": max(near, 1e-6), "far": number(lens, "zfar", endless)}
    if camera["type"] == "orthographic":
        return {**keys, "ortho_height": 2 * abs(number(lens, "ymag", 1))}
    return {**keys, "fov": math.degrees(number(lens, "yfov", 1))}


def light_keys(light: Json, name: str) -> Json:
    intensity = number(light, "intensity", 1) / math.pi
    color = numbers(light, "color", [1, 1, 1]).tolist()
    keys = {"name": name, "type": light["type"], "color": color, "intensity": intensity}
    if light["type"] != "directional":
        keys["range"] = number(light, "range", 0) or max(math.sqrt(intensity / _FAINT), 1.0)
    if light["type"] == "spot":
        cone = light.get("spot", {})
        halves = number(cone, "innerConeAngle", 0), number(cone, "outerConeAngle", math.pi / 4)
        keys["inner_angle"], keys["outer_angle"] = (min(2 * math.degrees(a), 179) for a in halves)
    return keys
