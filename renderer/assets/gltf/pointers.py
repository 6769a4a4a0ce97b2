"""KHR_animation_pointer: channels that set a value of a material, a light or a camera.

At each time the values are put into a copy of the item's JSON, which is then read as usual.
"""

import copy
import re
from collections.abc import Iterable

from renderer.assets.gltf.container import Json
from renderer.assets.material_parameters import GLTF_SOURCES
from renderer.assets.model import Values

LIGHTS = "/extensions/KHR_lights_punctual/lights"
_SIGNED = "offset", "scale", "rotation", "anisotropyRotation"  # the others are never negative


def _material_widths() -> dict[str, int]:
    widths = {}
    for key, source in GLTF_SOURCES.items():
        path, default = re.sub(r"^KHR_", "extensions/KHR_", source.path), source.default
        if key.endswith("_texture"):
            for name, width in (("offset", 2), ("scale", 2), ("rotation", 1)):
                widths[f"{path}/extensions/KHR_texture_transform/{name}"] = width
        elif not isinstance(default, bool | str):
            widths[path] = len(default) if isinstance(default, tuple) else 1
        if source.times:
            widths[f"extensions/{source.times}"] = 1
    widths["pbrMetallicRoughness.baseColorFactor"] = 4
    return {path.replace(".", "/"): width for path, width in widths.items()}


_LIGHT_NUMBERS = "intensity", "range", "spot/innerConeAngle", "spot/outerConeAngle"
_LENS_NUMBERS = "perspective/yfov", "orthographic/ymag"
_PLANES = [f"{kind}/{z}" for kind in ("perspective", "orthographic") for z in ("znear", "zfar")]
_WIDTHS = {
    "/materials": _material_widths(),
    LIGHTS: {"color": 3, **dict.fromkeys(_LIGHT_NUMBERS, 1)},
    "/cameras": dict.fromkeys([*_LENS_NUMBERS, *_PLANES], 1),
}


def split(pointer: str) -> tuple[str, int, str]:
    """Return a pointer's list, its index there, and the rest of it."""
    parts = re.fullmatch(r"(.*?)/(\d{1,9})/(.*)", pointer)
    return (parts[1], int(parts[2]), parts[3]) if parts else ("", 0, "")


def width_of(pointer: str) -> int | None:
    """Return how many numbers a pointer sets, or None if it sets nothing that we draw."""
    items, _, rest = split(pointer)
    return _WIDTHS.get(items, {}).get(rest)


def under(prefix: str, pointers: Iterable[str]) -> list[str]:
    return [each for each in pointers if each.startswith(f"{prefix}/")]


def with_values(source: Json, pointers: list[str], values: Values) -> Json:
    """Return a copy of an item, with the values of those of its pointers that have one."""
    item = copy.deepcopy(source)
    for pointer in filter(values.__contains__, pointers):
        (*parents, key), parent = split(pointer)[2].split("/"), item
        for name in parents:
            parent[name] = parent[name] if isinstance(parent.get(name), dict) else {}
            parent = parent[name]
        value = (
            values[pointer] if key in _SIGNED else values[pointer].clip(0)
        )  # a spline overshoots
        parent[key] = value.tolist() if len(value) > 1 else float(value[0])
    return item
