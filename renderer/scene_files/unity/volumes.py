"""Volume profiles, of URP or of the built-in pipeline's Post Processing, as our settings."""

from collections import defaultdict
from typing import Any

import numpy as np

from renderer.scene.schema import Settings
from renderer.scene_files.unity.cameras import URP_CAMERA_DATA
from renderer.scene_files.unity.context import Context
from renderer.scene_files.unity.hierarchy import GameObject
from renderer.scene_files.unity.serialization import Fields, linear_color, listed
from renderer.support import geometry
from renderer.validation.table import plain

URP_VOLUME = "172515602e62fb746b5d573b38a5fe58"
POST_PROCESS_VOLUME = "8b9a305e18de0c04dbd257a21cd47087"
POST_PROCESS_LAYER = "948f4100a11a5c24981795d21301da5c"

_EFFECTS_BY_SCRIPT = {
    "97c23e3b12dc18c42a140437e53d3951": "Tonemapping",
    "0b2db86121404754db890f4c8dfe81b2": "Bloom",
    "66f335fb1ffd8684294ad653bf1c7564": "ColorAdjustments",
    "221518ef91623a7438a71fef23660601": "WhiteBalance",
    "899c54efeace73346a0a16faa3afe726": "Vignette",
}
_IN_POST_PROCESSING = {"ColorAdjustments": "ColorGrading", "WhiteBalance": "ColorGrading"}
_TONEMAPS = {0: "none", 1: "urp_neutral", 2: "urp_aces"}
_BLOOM_GAIN = 4  # what our bloom adds for an intensity of 1, in units of URP's
_BLOOM_LEVELS = 7  # Post Processing sums this many blurs, where URP averages them


class VolumeStack:
    """The parameters that the volumes around the camera override, from the lowest priority up."""

    def __init__(self, context: Context, camera: GameObject | None) -> None:
        self._context = context
        self._overrides = defaultdict[tuple[str, str], list[tuple[float, Fields]]](list)
        self._chosen: set[tuple[str, str]] = set()
        self._read: set[tuple[str, str]] = set()
        is_built_in = context.pipeline.is_built_in
        script = POST_PROCESS_LAYER if is_built_in else URP_CAMERA_DATA
        data = camera.first(script) if camera else Fields(None, "")
        self._is_on = (
            bool(data or not camera) if is_built_in else data["m_RenderPostProcessing"].flag(True)
        )
        mask = data.first("m_VolumeLayerMask", "volumeLayer").mask()

        self._add(context.pipeline.default_profile, 1)
        self._chosen.clear()  # that profile sets every parameter, mostly to its default
        self._add(context.pipeline.asset["m_VolumeProfile"], 1)
        volumes = context.hierarchy.shown(POST_PROCESS_VOLUME if is_built_in else URP_VOLUME)
        for node, volume in sorted(volumes, key=lambda each: each[1]["priority"].number()):
            weight = volume["weight"].number(1, 0, 1) * _weight_at_camera(node, volume, camera)
            if weight and mask >> node.layer & 1:
                self._add(volume["sharedProfile"], weight)
            else:
                context.report.omit("volume that does not reach the camera", node.name)

    def _add(self, field: Fields, weight: float) -> None:
        """Put a profile's overrides on top of the stack, with a weight of 0 to 1."""
        project = self._context.project
        profile = project.asset(field, "volume profile")
        for listed_effect in profile.first("components", "settings").items():
            effect = project.asset(listed_effect, "volume effect")
            is_on = effect["active"].flag(True) and effect["enabled"]["value"].flag(True)
            if not (effect and is_on):
                continue
            script = effect["m_Script"].reference().guid
            name = _EFFECTS_BY_SCRIPT.get(script) or effect["m_Name"].text()
            for key in effect.data:
                parameter = effect[key]
                if key != "enabled" and parameter.first("m_OverrideState", "overrideState").flag():
                    self._chosen.add((name, key))
                    self._overrides[name, key].append((weight, parameter.first("m_Value", "value")))

    def options(self, effect: str) -> dict[str, Fields]:
        """Return the last override of each parameter of one effect."""
        keys = [key for key in self._chosen if key[0] == effect]
        self._read.update(keys)
        return {key[1]: self._overrides[key][-1][1] for key in keys}

    def _value(self, effect: str, key: str, default: Any, *, blends: bool = True) -> Any:
        """Return a parameter, as a number or a vector, after each override in turn.

        With `blends`, an override is mixed in by its weight. Without, the last one wins.
        """
        value = default
        for name in {effect, _IN_POST_PROCESSING.get(effect, effect)}:
            self._read.add((name, key))
            for weight, field in self._overrides.get((name, key), ()):
                axes = "rgb" if np.size(default) == 3 else "xy"
                new = field.vector(*default, axes=axes) if np.ndim(default) else field.number()
                value = value + weight * (new - value) if blends else new
        return value

    def settings(self) -> dict[str, Any]:
        """Return our post-processing settings, and report the overrides that we have none for."""
        keys = self._post_processing() if self._is_on else {"tonemap": "none"}
        unread = defaultdict[str, list[str]](list)
        for effect, key in self._chosen - self._read:
            unread[effect].append(key)
        known = {effect for effect, _ in self._read}
        report = self._context.report
        for effect, names in sorted(unread.items()):
            if not self._is_on:
                report.omit("effect, since the camera's post-processing is off", effect)
            elif effect in known:
                report.omit("option of an effect", f"{effect} ({', '.join(sorted(names))})")
            else:
                report.omit("post-processing effect", effect)
        return keys

    def _post_processing(self) -> dict[str, Any]:
        value, pipeline = self._value, self._context.pipeline
        curve = value("Tonemapping", "mode", 0, blends=False)
        curve = curve or value("ColorGrading", "tonemapper", 0, blends=False)
        if curve not in _TONEMAPS:
            self._context.report.approximate("custom tone curve, shown as Neutral", "")
        keys: dict[str, Any] = {"tonemap": _TONEMAPS.get(curve, "urp_neutral")}
        colors, white = "ColorAdjustments", "WhiteBalance"
        amounts = {
            "exposure": np.clip(value(colors, "postExposure", 0), -40, 40),
            "temperature": np.clip(value(white, "temperature", 0), -100, 100),
            "tint": np.clip(value(white, "tint", 0), -100, 100),
            "contrast": np.clip(value(colors, "contrast", 0), -100, 100),
            "saturation": np.clip(value(colors, "saturation", 0), -100, 100),
            "vignette": np.clip(value("Vignette", "intensity", 0), 0, 1),
        }
        keys |= {key: listed(amount) for key, amount in amounts.items() if amount}
        if ((color := value(colors, "colorFilter", np.ones(3))) != 1).any():
            keys["color_filter"] = listed(linear_color(color.clip(0, 1e3)))
        is_ldr = not value("ColorGrading", "gradingMode", 1, blends=False)
        if is_ldr or not pipeline.asset["m_ColorGradingMode"].flag(True):
            keys["grading"] = "ldr"

        edge_color = value("Vignette", "color", np.zeros(3))
        vignette = {
            "vignette_smoothness": listed(np.clip(value("Vignette", "smoothness", 0.2), 0.01, 1)),
            "vignette_color": listed(linear_color(edge_color.clip(0, 1))),
            "vignette_center": listed(value("Vignette", "center", np.full(2, 0.5))),
            "vignette_rounded": bool(value("Vignette", "rounded", 0, blends=False)),
        }
        bloom = min(value("Bloom", "intensity", 0), 100)
        if pipeline.is_built_in:
            bloom = _BLOOM_LEVELS * (2 ** (bloom / 10) - 1)
        threshold = value("Bloom", "threshold", 1 if pipeline.is_built_in else 0.9)
        if bloom > 0:
            exposed = linear_color(np.clip(threshold, 0, 1e3)) * 2 ** amounts["exposure"]
            keys.update(bloom=True, bloom_intensity=listed(bloom / _BLOOM_GAIN))
            keys["bloom_threshold"] = listed(min(exposed, 1e9))
        defaults = Settings()
        changed = {k: each for k, each in vignette.items() if each != plain(getattr(defaults, k))}
        return keys | changed if "vignette" in keys else keys


def _weight_at_camera(node: GameObject, volume: Fields, camera: GameObject | None) -> float:
    """Return a volume's weight at the camera, 0 to 1.

    It is 1 for a global volume or inside its collider, and fades out over its blend distance.
    """
    if volume.first("m_IsGlobal", "isGlobal").flag(True):
        return 1
    if camera is None:
        return 0
    eye, distance = camera.world[:3, 3], np.inf
    local = geometry.transform_points(np.linalg.pinv(node.world), eye)
    for box in node.enabled("BoxCollider"):
        center, half = box["m_Center"].point(), np.abs(box["m_Size"].vector(1, 1, 1)) / 2
        nearest = geometry.transform_points(node.world, local.clip(center - half, center + half))
        distance = min(distance, float(geometry.length(nearest - eye)))
    for ball in node.enabled("SphereCollider"):
        center = geometry.transform_points(node.world, ball["m_Center"].point())
        radius = ball["m_Radius"].number(0.5) * geometry.length(node.world[:3, :3].T).max()
        distance = min(distance, max(geometry.length(center - eye) - radius, 0))
    return max(1 - (distance / volume["blendDistance"].number(0, 1e-4)) ** 2, 0)
