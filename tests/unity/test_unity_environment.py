"""Unity's skyboxes, ambient light, fog and volumes."""

import numpy as np
import pytest
from helpers import assert_close, encoded
from unity_files import NOTHING, built_in, rgb, script, xyz

from renderer.api.scene import unwrap
from renderer.scene_files.unity.cameras import URP_CAMERA_DATA
from renderer.scene_files.unity.volumes import POST_PROCESS_LAYER, POST_PROCESS_VOLUME, URP_VOLUME
from renderer.support.geometry import normalize
from renderer.validation.table import plain

AXES = np.array([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1]])
COLORS = np.array([[1, 0, 0], [0, 1, 1], [0, 1, 0], [1, 0, 1], [0, 0, 1], [1, 1, 0]])
FACES = 255 * COLORS[:, None, None].repeat(16, 1).repeat(16, 2)
FACES[:, :4, :4] = 0  # each top left corner


def sky_towards(project, directions, material=None):
    """The radiance of a skybox, in directions in Unity's axes."""
    project.scene.add("RenderSettings", m_SkyboxMaterial=material or built_in(10304))
    pixels = unwrap(project.open()).snapshot(0.0).skies.background.pixels
    (height, width, _), (x, y, z) = pixels.shape, normalize(np.array(directions, float)).T
    rows, columns = np.arccos(y) / np.pi * height, (np.arctan2(x, z) / (2 * np.pi) + 0.5) * width
    return pixels[rows.astype(int).clip(max=height - 1), columns.astype(int).clip(max=width - 1)]


def laid_out(rows):
    by_name = {
        **dict(zip("XxYyZz", FACES, strict=True)),
        ".": FACES[0] * 0,
        "s": FACES[5, ::-1, ::-1],
    }
    return np.vstack([np.hstack([by_name[name] for name in row]) for row in rows.split()])


@pytest.mark.parametrize(
    "layout", ["XxYyZz", "X x Y y Z z", ".Y.. xZXz .y..", ".Y. xZX .y. .s.", "six"]
)
def test_cube_and_six_sided_skyboxes(project, layout):
    if layout == "six":
        names = ("_LeftTex", "_RightTex", "_UpTex", "_DownTex", "_FrontTex", "_BackTex")
        sides = {
            n: project.write(f"{n}.png", encoded(f)) for n, f in zip(names, FACES, strict=True)
        }
        material = project.material("Sky", built_in(104), **sides)
    else:
        material = project.material(
            "Sky", built_in(103), _Tex=project.write("Sky.png", encoded(laid_out(layout)))
        )
    corners = [[1, 0.8, 0.8], [-0.8, 0.8, 1], [0.8, 0.8, -1], [-0.8, 1, -0.8], [-0.8, -1, 0.8]]
    assert_close(sky_towards(project, [*AXES, *corners], material), [*COLORS, *np.zeros((5, 3))])


@pytest.mark.parametrize(
    ("shader", "rotation", "middle"),
    [(108, 0, (1, 0, 0)), (108, 90, (0, 0, 1)), (103, 0, (0, 0, 1))],
)
def test_a_panorama_is_turned_tinted_and_exposed(project, shader, rotation, middle):
    pixels = np.zeros((8, 16, 3))
    pixels[:, 7:9] = 255
    image = project.write("Sky.png", encoded(pixels))
    given = {"_Tint": rgb(0.5, 0.5, 0), "_Exposure": 2, "_Rotation": rotation}
    material = project.material("Sky", built_in(shader), _MainTex=image, _Tex=image, **given)
    seen = sky_towards(project, [middle, np.negative(middle)], material)
    assert_close(seen, [[2**2.2, 2**2.2, 0], [0, 0, 0]])


def test_the_default_sky_has_unity_s_zenith_and_ground_and_follows_the_sun(project):
    project.scene.thing("Sun", turn=(50, 0, 0)).add("Light", m_Type=1)
    to_sun = 0, np.sin(np.radians(50)), -np.cos(np.radians(50))
    zenith, ground, sun = sky_towards(project, [[0, 1, 0], [0, -1, 0], to_sun])
    assert_close([zenith, ground], [[0.084, 0.138, 0.263], [0.138, 0.119, 0.105]], 0.004)
    assert sun.min() > 5


@pytest.mark.parametrize(
    ("fields", "wanted"),
    [
        (
            {"m_AmbientIntensity": 2, "m_ReflectionIntensity": 0.5},
            {"ambient_intensity": 2, "reflection_intensity": 0.5},
        ),
        (
            {"m_AmbientMode": 3, "m_AmbientSkyColor": rgb(1, 0, 0), "m_AmbientIntensity": 2},
            {"ambient_color": [1, 0, 0]},
        ),
        (
            {
                "m_AmbientMode": 1,
                "m_AmbientSkyColor": rgb(1),
                "m_AmbientEquatorColor": rgb(1, 0, 0),
                "m_AmbientGroundColor": rgb(0),
            },
            {"ambient_gradient": {"sky": [1, 1, 1], "horizon": [1, 0, 0], "ground": [0, 0, 0]}},
        ),
        (
            {"m_DefaultReflectionMode": 1, "m_CustomReflection": NOTHING},
            {"reflection_intensity": 0},
        ),
        (
            {
                "m_Fog": 1,
                "m_FogMode": 1,
                "m_FogColor": rgb(1),
                "m_LinearFogStart": 2,
                "m_LinearFogEnd": 9,
            },
            {
                "fog": {
                    "distance": "depth",
                    "mode": "linear",
                    "color": [1, 1, 1],
                    "start": 2,
                    "end": 9,
                }
            },
        ),
        (
            {"m_Fog": 1, "m_FogMode": 2, "m_FogColor": rgb(0), "m_FogDensity": 0.1},
            {
                "fog": {
                    "distance": "depth",
                    "mode": "exponential",
                    "color": [0, 0, 0],
                    "density": 0.1,
                }
            },
        ),
    ],
)
def test_ambient_light_the_default_reflection_and_fog(project, fields, wanted):
    project.scene.add("RenderSettings", **fields)
    assert plain(project.open().environment) == {"atmosphere": {}, **wanted}


def test_a_camera_that_clears_to_a_colour_hides_the_sky(project):
    project.top_down(m_ClearFlags=2, m_BackGroundColor=rgb(0, 0, 1))
    assert plain(project.open().environment) == {"atmosphere": {}, "background": [0, 0, 1]}


def profile(project, name, keys=("m_OverrideState", "m_Value", "components"), **effects):
    state, value, listed = keys
    file = project.file(f"{name}.asset")
    stale = {"postExposure": {state: 0, value: 9}}
    references = [
        file.add(
            "MonoBehaviour",
            m_Name=effect,
            **{**stale, **{k: {state: 1, value: v} for k, v in given.items()}},
        )
        for effect, given in effects.items()
    ]
    file.add("MonoBehaviour", 11400000, **{listed: references})
    return file.save(11400000)


def volume(project, shared, guid=URP_VOLUME, at=(0, 0, 0), **fields):
    thing = project.scene.thing("Volume", at=at)
    thing.add("MonoBehaviour", **script(guid), sharedProfile=shared, **fields)
    return thing


def post_settings(project):
    return {
        k: v for k, v in plain(project.open().settings).items() if k not in ("msaa", "bake_quality")
    }


def test_a_volume_profile_becomes_settings(project, caplog):
    effects = {
        "Tonemapping": {"mode": 2},
        "ColorAdjustments": {"postExposure": 1, "contrast": 10, "saturation": -20, "hueShift": 5},
        "WhiteBalance": {"temperature": 30, "tint": -5},
        "Bloom": {"intensity": 2, "threshold": 1},
        "Vignette": {"intensity": 0.3, "center": xyz(0.2, 0.5)},
        "FilmGrain": {"intensity": 1},
    }
    volume(project, profile(project, "Look", **effects))
    assert post_settings(project) == {
        **{"tonemap": "urp_aces", "exposure": 1, "contrast": 10, "saturation": -20},
        **{"temperature": 30, "tint": -5, "vignette": 0.3, "vignette_center": [0.2, 0.5]},
        **{"bloom": True, "bloom_intensity": 0.5, "bloom_threshold": 2},
    }
    assert "1 × post-processing effect: FilmGrain" in caplog.text
    assert "ColorAdjustments (hueShift)" in caplog.text
    project.top_down().add("MonoBehaviour", **script(URP_CAMERA_DATA), m_RenderPostProcessing=0)
    assert post_settings(project) == {"tonemap": "none"}


def test_volumes_blend_by_priority_weight_and_distance(project):
    def exposing(stops):
        return profile(project, f"Stops {stops}", ColorAdjustments={"postExposure": stops})

    project.top_down()
    volume(project, exposing(4), priority=1, weight=0.5)
    volume(project, exposing(2))
    near = volume(project, exposing(7), at=(0, 8.5, 0), m_IsGlobal=0, priority=2, blendDistance=2)
    near.add("BoxCollider", m_Size=xyz(1, 1, 1))
    volume(project, exposing(-9), m_IsGlobal=0, priority=3).add("SphereCollider", m_Radius=3)
    assert project.open().settings.exposure == pytest.approx(3 + 0.75 * (7 - 3))


def test_the_built_in_pipeline_s_post_processing(project):
    project.settings("GraphicsSettings", m_CustomRenderPipeline=NOTHING)
    grading = {"tonemapper": 1, "postExposure": 1, "temperature": 5}
    shared = profile(project, "Look", ("overrideState", "value", "settings"), ColorGrading=grading)
    volume(project, shared, POST_PROCESS_VOLUME)
    project.top_down().add("MonoBehaviour", **script(POST_PROCESS_LAYER))
    wanted = {
        "tonemap": "urp_neutral",
        "exposure": 1,
        "temperature": 5,
        "light_falloff": "built_in",
    }
    assert post_settings(project) == wanted


def test_the_default_profile_lies_under_the_scene_s_volumes(project, caplog):
    default = profile(project, "Default", Tonemapping={"mode": 1}, FilmGrain={"intensity": 0})
    listed = [{"data": {"m_Version": 0, "m_VolumeProfile": default}, "rid": 1}]
    by_pipeline = {
        "UnityEngine.Rendering.Universal.UniversalRenderPipeline": project.asset(
            "Global.asset", references={"RefIds": listed}
        )
    }
    project.settings("GraphicsSettings", m_RenderPipelineGlobalSettingsMap=by_pipeline)
    volume(project, profile(project, "Look", ColorAdjustments={"contrast": 5}))
    assert post_settings(project) == {"tonemap": "urp_neutral", "contrast": 5}
    assert not caplog.text
