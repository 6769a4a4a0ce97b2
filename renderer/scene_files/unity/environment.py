"""A scene's RenderSettings as our environment: its sky, ambient light, reflection and fog."""

from typing import Any

from renderer.scene_files.unity.context import Context
from renderer.scene_files.unity.serialization import Fields, listed
from renderer.scene_files.unity.skyboxes import DEFAULT_SKYBOX, panorama, skybox

_FROM_SKY, _GRADIENT = 0, 1
_FOG_MODES = {1: "linear", 2: "exponential"}
_SKYBOX_FLAG = 1


def convert_environment(
    context: Context, settings: Fields, camera: Fields, sun: str | None
) -> dict[str, Any]:
    """Return the keys of the scene's `environment`.

    `camera` is the main one, and `sun` names the light that a procedural sky follows.
    """
    sky = skybox(context, settings["m_SkyboxMaterial"] or Fields(DEFAULT_SKYBOX, ""), sun)
    keys = sky or {"color": [0.0, 0.0, 0.0]}
    if camera and (sky is None or camera["m_ClearFlags"].integer(_SKYBOX_FLAG) != _SKYBOX_FLAG):
        keys["background"] = listed(camera["m_BackGroundColor"].color(0.192, 0.302, 0.475))

    mode = settings["m_AmbientMode"].integer(_FROM_SKY)
    above = settings.first("m_AmbientSkyColor", "m_AmbientLight").color(0.212, 0.227, 0.259)
    if mode == _GRADIENT:
        keys["ambient_gradient"] = {
            "sky": listed(above),
            "horizon": listed(settings["m_AmbientEquatorColor"].color(0.114, 0.125, 0.133)),
            "ground": listed(settings["m_AmbientGroundColor"].color(0.047, 0.043, 0.035)),
        }
    elif mode != _FROM_SKY or sky is None:
        keys["ambient_color"] = listed(above)
    elif (intensity := settings["m_AmbientIntensity"].number(1, 0)) != 1:
        keys["ambient_intensity"] = listed(intensity)

    intensity = settings["m_ReflectionIntensity"].number(1, 0)
    if settings["m_DefaultReflectionMode"].flag():
        if hdri := panorama(context, settings["m_CustomReflection"]):
            keys["reflection_hdri"] = hdri
        else:
            intensity = 0
    if intensity != 1:
        keys["reflection_intensity"] = listed(intensity)
    if settings["m_Fog"].flag():
        keys["fog"] = _fog(settings)
        if "start" in keys["fog"] and settings["m_LinearFogStart"].number() < 0:
            context.report.approximate("fog that starts behind the camera, moved to 0", "")
    return keys


def _fog(settings: Fields) -> dict[str, Any]:
    mode = _FOG_MODES.get(settings["m_FogMode"].integer(), "exponential_squared")
    color = listed(settings["m_FogColor"].color(0.5, 0.5, 0.5))
    keys = {"mode": mode, "distance": "depth", "color": color}
    if mode != "linear":
        return {**keys, "density": listed(settings["m_FogDensity"].number(0.01, 0))}
    start = settings["m_LinearFogStart"].number(0, 0)
    end = settings["m_LinearFogEnd"].number(300, 1.001 * start + 0.001)
    return {**keys, "start": listed(start), "end": listed(end)}
