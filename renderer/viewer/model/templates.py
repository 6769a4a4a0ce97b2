"""What the Add menu makes, and fitting it to the view."""

from typing import Any, NamedTuple

import numpy as np

from renderer.assets.primitives import PRIMITIVES
from renderer.scene import schema
from renderer.scene.schema.lights import AREA_SIDES
from renderer.support.digits import shortened
from renderer.support.geometry import Floats

_DISTANCE = 4.0  # metres from the camera, at which the sizes below look right
_DOWN = {"direction": [0, -1, 0], "intensity": 4.0, "range": 10.0, "shadows": True}
_SPARKS = {"rate": 60, "color": ["#ffe0a0", "#ff4000"], "size": 0.05, "spread": 0.4}


class Template(NamedTuple):
    menu: str
    kind: type[schema.Entry]
    keys: dict[str, Any]


TEMPLATES = {
    "sun": Template(
        "Light", schema.Light, {"type": "directional", "direction": [0.4, -1, -0.3], "intensity": 2}
    ),
    "point light": Template("Light", schema.Light, {"intensity": 2.0, "range": 6.0}),
    "spot light": Template("Light", schema.Light, {"type": "spot", **_DOWN, "intensity": 8.0}),
    "rectangle light": Template(
        "Light", schema.Light, {"type": "rectangle", "size": [1, 0.5], **_DOWN}
    ),
    "disc light": Template("Light", schema.Light, {"type": "disc", "size": [0.5, 0.5], **_DOWN}),
    "light array": Template("Light", schema.LightArray, {"intensities": 0.3, "ranges": 3}),
    **{name: Template("Object", schema.Object, {"mesh": name}) for name in PRIMITIVES},
    "particles": Template("Object", schema.Object, {"particles": _SPARKS}),
    "empty": Template("Object", schema.Object, {}),
    "reflection probe": Template("Probe", schema.ReflectionProbe, {"size": [6, 4, 6]}),
    "light probes": Template("Probe", schema.LightProbeGroup, {}),
    "probe volume": Template("Probe", schema.ProbeVolume, {}),
    "material": Template("", schema.Material, {}),
    "camera": Template("", schema.Camera, {}),
}


def placed_keys(template: Template, place: Floats, distance: float) -> dict[str, Any]:
    """Return a template's keys at a (3,) world point, which is so many metres from the camera."""
    _, kind, keys = template
    scale = float(f"{distance / _DISTANCE:.2g}")
    if 0.5 < scale < 4:  # the view is about the size of a room
        scale = 1
    if kind is schema.LightProbeGroup:
        size = [shortened(side * scale) for side in (4, 2, 4)]
        return {"grid": {"center": place.tolist(), "size": size, "counts": [3, 2, 3]}}
    if kind is schema.LightArray:
        row = place + np.outer(np.linspace(-1, 1, 5), [scale, 0, 0])
        return {
            "positions": row.round(3).tolist(),
            "intensities": shortened(keys["intensities"] * scale**2),
            "ranges": shortened(keys["ranges"] * scale),
        }
    if scale != 1:
        keys = _scaled(kind, keys, scale)
    return {**keys, "position": place.tolist()} if "position" in kind.model_fields else keys


def _scaled(kind: type[schema.Entry], keys: dict[str, Any], scale: float) -> dict[str, Any]:
    if kind is schema.Light and "range" in keys:
        if "size" in keys:
            keys = {**keys, "size": np.multiply(keys["size"], scale).clip(*AREA_SIDES).tolist()}
        intensity, reach = shortened(keys["intensity"] * scale**2), shortened(keys["range"] * scale)
        return {**keys, "intensity": intensity, "range": reach}
    if kind is schema.ReflectionProbe:
        return {"size": [shortened(side * scale) for side in keys["size"]], "blend_distance": scale}
    return {**keys, "scale": scale} if kind is schema.Object else keys
