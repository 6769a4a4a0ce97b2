"""Unity's lights, cameras and every kind of probe."""

import numpy as np
import pytest
from helpers import assert_close, encoded
from unity_files import CUBE, PLANE, QUAD, STATIC, UNLIT, built_in, over, rgb, script, xyz

from renderer import load_scene
from renderer.api.explain import explain_pixel
from renderer.api.renderer import context_of
from renderer.api.scene import unwrap
from renderer.scene_files.unity.lights import URP_LIGHT_DATA
from renderer.scene_files.unity.probes import PROBE_VOLUME
from renderer.validation.table import plain

SPOT, SUN, POINT, RECTANGLE, DISC = range(5)
MIXED, BAKED, REALTIME = 1, 2, 4
HARD = {"m_Type": 1}


def floor(project, material=None, **keys):
    project.top_down()
    return project.scene.thing("Floor", **keys).with_mesh(PLANE, material or project.matte())


def urp(project, renderer=None, **fields):
    listed = [project.asset("Renderer.asset", **(renderer or {"m_Name": "Forward"}))]
    asset = project.asset("Pipeline.asset", m_RendererDataList=listed, **fields)
    project.settings(
        "QualitySettings",
        m_CurrentQuality=1,
        m_QualitySettings=[{"name": "Low"}, {"customRenderPipeline": asset}],
    )


def built_in_pipeline(project, color_space=1):
    project.settings(
        "GraphicsSettings", m_CustomRenderPipeline={"fileID": 0}, m_LightsUseLinearIntensity=0
    )
    project.settings("ProjectSettings", m_ActiveColorSpace=color_space)


def test_a_spot_lights_where_it_points_with_urp_s_units(project, renderer):
    project.ambient()
    floor(project)
    fields = {"m_Color": rgb(1, 0.5, 0), "m_Intensity": 8, "m_Range": 100, "m_SpotAngle": 40}
    stretched = project.scene.thing("Stretched", scale=(1, 1, 5))
    project.scene.thing("Spot", at=(0, 2, 0), turn=(45, 0, 0), parent=stretched).add(
        "Light", m_Type=SPOT, **fields
    )
    picture = renderer.render(project.open()).hdr
    assert_close(over(picture, 0, 2), np.array([1, 0.214, 0]) * 0.5**0.5, 0.04)
    assert not over(picture, 0, -2).any()


@pytest.mark.parametrize(
    ("fields", "wanted"),
    [
        (
            {"m_Type": POINT, "m_Lightmapping": MIXED, "m_Shadows": {**HARD, "m_Strength": 0.5}},
            {"mode": "mixed", "shadows": True, "shadow_strength": 0.5},
        ),
        (
            {"m_Type": POINT, "m_Lightmapping": MIXED, "m_BounceIntensity": 0},
            {"mode": "realtime", "shadows": False},
        ),
        (
            {"m_Lightmapping": BAKED, "m_Shadows": {"m_Type": 2}, "m_ShapeRadius": 0.2},
            {"mode": "baked", "radius": 0.2},
        ),
        (
            {
                "m_Type": POINT,
                "m_Lightmapping": BAKED,
                "m_Shadows": {"m_Type": 2},
                "m_ShadowRadius": 0.3,
            },
            {"mode": "baked", "radius": 0.3},
        ),
        (
            {
                "m_Type": SUN,
                "m_Lightmapping": REALTIME,
                "m_UseColorTemperature": 1,
                "m_ColorTemperature": 2856,
            },
            {"type": "directional", "color": (1, 0.448, 0.126)},
        ),
        (
            {"m_Type": RECTANGLE, "m_AreaSize": xyz(2, 3)},
            {"mode": "baked", "size": (2, 3), "intensity": 6 / np.pi},
        ),
        (
            {"m_Type": DISC, "m_AreaSize": xyz(2, 3)},
            {"type": "disc", "size": (4, 4), "intensity": 4},
        ),
    ],
)
def test_each_type_and_mode_of_light(project, fields, wanted):
    project.scene.thing("Light").add("Light", **fields)
    (light,) = project.open().lights
    for key, value in wanted.items():
        assert getattr(light, key) == pytest.approx(value, abs=0.005), key


def test_with_baked_lighting_off_lights_are_live_and_nothing_is_baked(project, caplog):
    lighting = project.asset("Lighting.lighting", "LightingSettings", m_EnableBakedLightmaps=0)
    project.scene.add("LightmapSettings", m_LightingSettings=lighting)
    floor(project, m_StaticEditorFlags=STATIC).add(
        "LightProbeGroup", m_SourcePositions=[xyz(0, 1, 0)]
    )
    for kind in (POINT, RECTANGLE):
        project.scene.thing("Light").add("Light", m_Type=kind, m_Lightmapping=BAKED)
    scene = project.open()
    assert [each.mode for each in scene.lights] == ["realtime"]
    assert not scene.settings.lightmaps
    assert not scene.light_probe_groups
    assert caplog.text.count("since baked lighting is off") == 2


def test_a_light_that_its_mask_keeps_from_most_objects_is_off_but_still_the_sky_s_sun(
    project, caplog
):
    floor(project)
    project.scene.thing("Dim").add("Light", m_Type=SUN, m_Intensity=0.2, m_Shadows=HARD)
    project.scene.thing("Masked").add("Light", m_Type=SUN, m_CullingMask={"m_Bits": 256})
    scene = project.open()
    assert [(each.intensity, each.shadows) for each in scene.lights] == [(0.2, False), (0, False)]
    assert scene.environment.atmosphere.sun == "Masked"
    assert "culling mask excludes most objects: Masked" in caplog.text


@pytest.mark.parametrize("color_space", [0, 1], ids=["gamma", "linear"])
def test_the_built_in_pipeline_has_its_own_falloff_and_is_warned_of(
    project, renderer, caplog, color_space
):
    built_in_pipeline(project, color_space)
    project.ambient(0.2)
    floor(project, project.matte(color=(0.5, 0.5, 0.5)))
    project.scene.thing("Lamp", at=(0, 2, 0)).add(
        "Light", m_Type=POINT, m_Intensity=0.8, m_Range=10
    )
    frame = renderer.render(project.open())
    if color_space:
        assert_close(over(frame.hdr, 0, 0), 0.214 * (0.604 / 2 + 0.033), 0.002)
    else:
        assert_close(over(frame.color, 0, 0)[:3] / 255, 0.5 * (0.8 / 2 + 0.2), 0.005)
    assert "built-in pipeline" in caplog.text
    assert ("gamma project" in caplog.text) == (not color_space)


def test_each_way_of_casting_shadows(project, renderer):
    project.ambient()
    floor(project)
    project.scene.thing("Sun", turn=(45, 0, 0)).add("Light", m_Type=SUN, m_Shadows=HARD)
    red = project.material("Red", UNLIT, _BaseColor=rgb(1, 0, 0))
    places = {-4: (0, 90), -2: (1, 90), 0: (1, -90), 2: (2, -90), 4: (3, 90)}
    for x, (casting, turn) in places.items():
        project.scene.thing("Card", at=(x, 2, 0), turn=(turn, 0, 0)).with_mesh(
            QUAD, red, m_CastShadows=casting
        )
    picture = renderer.render(project.open()).hdr
    assert [over(picture, x, 2)[1] < 0.1 for x in places] == [False, True, False, True, True]
    assert [over(picture, x, 0)[1] < 0.1 for x in places] == [True, True, False, False, False]


def test_the_main_camera_comes_first_and_an_orthographic_one_may_see_behind_itself(project):
    project.scene.thing("Map", at=(0, 0, 1)).add(
        "Camera", orthographic=1, m_Depth=-5, **{"near clip plane": -3}
    )
    main = project.scene.thing("Main", at=(1, 2, 3), turn=(0, 90, 0), m_TagString="MainCamera")
    main.add("Camera", **{"field of view": 30, "far clip plane": "Infinity"})
    scene = project.open()
    view = unwrap(scene).view(None, (10, 10), unwrap(scene).snapshot(0.0))
    assert_close([view.position, view.forward], [[1, 2, -3], [1, 0, 0]], 1e-5)
    assert scene.cameras[0].fov == 30
    assert_close(scene.cameras["Map"].position, [0, 0, 2])


@pytest.mark.parametrize("open_side, first", [(1, "inside"), (-1, "Main")])
def test_a_camera_that_was_never_moved_gives_way_if_a_wall_hides_the_room(
    project, open_side, first
):
    walls = [((0, y, 0), (6, 0.1, 6)) for y in (0, 3)] + [
        ((x, 1.5, 0), (0.1, 3, 6)) for x in (-3, 3)
    ]
    for at, scale in [*walls, ((0, 1.5, -3 * open_side), (6, 3, 0.1))]:
        project.scene.thing("Wall", at=at, scale=scale).with_mesh(CUBE, project.matte())
    project.scene.thing("Main", at=(0, 1, -10)).add("Camera")
    assert project.open().cameras[0].name == first


def test_a_reflection_probe_s_options(project):
    thing = project.scene.thing("Probe", at=(1, 2, 3), turn=(0, 30, 0), scale=(2, 2, 2))
    box = {
        "m_BoxSize": xyz(4, 5, 6),
        "m_BoxOffset": xyz(0, 0, 1),
        "m_BoxProjection": 1,
        "m_BlendDistance": 0.5,
    }
    capture = {
        "m_Mode": 1,
        "m_Resolution": 64,
        "m_NearClip": 0.2,
        "m_FarClip": 9,
        "m_CullingMask": {"m_Bits": 5},
    }
    clear = {"m_ClearFlags": 2, "m_BackGroundColor": rgb(1, 0, 0)}
    thing.add("ReflectionProbe", m_Importance=3, m_IntensityMultiplier=2, **box, **capture, **clear)
    assert plain(project.open().reflection_probes[0]) == {
        **{"name": "Probe", "position": [1, 2, -3], "size": [4, 5, 6], "offset": [0, 0, -1]},
        **{"importance": 3, "blend_distance": 0.5, "box_projection": True, "intensity": 2},
        **{"mode": "realtime", "resolution": 64, "near": 0.2, "far": 9},
        **{"culling_mask": [0, 2], "background": [1, 0, 0]},
    }


@pytest.mark.parametrize(
    ("is_built_in", "usage", "inside", "at_the_edge"),
    [(0, 0, 0, 0), (0, 1, 1, 0.25), (0, 2, 1, 0.25), (0, 3, 1, 1), (1, 1, 1, 1)],
)
def test_each_renderer_s_use_of_a_custom_probe(
    project, renderer, is_built_in, usage, inside, at_the_edge
):
    if is_built_in:
        built_in_pipeline(project)
    project.ambient()
    project.top_down()
    mirror = project.material("Mirror", _Metallic=1, _Smoothness=1)
    project.scene.thing("Floor").with_mesh(PLANE, mirror, m_ReflectionProbeUsage=usage)
    strip = np.zeros((4, 24, 3))
    strip[:, 8:12] = 255  # its top
    texture = project.write("Cube.png", encoded(strip), 8900000)
    project.scene.thing("Probe").add(
        "ReflectionProbe", m_Mode=2, m_CustomBakedTexture=texture, m_BoxSize=xyz(6, 6, 6)
    )
    picture = renderer.render(project.open()).hdr
    assert_close([over(picture, 0, 0)[0], over(picture, 2.75, 0)[0]], [inside, at_the_edge], 0.02)


def test_the_pipeline_asset_s_switches(project):
    off = {"m_ReflectionProbeBlending": 0, "m_ReflectionProbeBoxProjection": 0}
    project.scene.thing("Lamp").add("Light", m_Shadows=HARD)
    urp(project, m_ShadowDistance=30, m_AdditionalLightShadowsSupported=0, **off)
    scene = project.open()
    settings = scene.settings
    assert (settings.probe_blending, settings.box_projection, settings.shadow_distance) == (
        False,
        False,
        30,
    )
    assert not scene.lights[0].shadows
    ssao = project.asset(
        "Ssao.asset", m_Active=1, m_Settings={"DirectLightingStrength": 0.25, "Radius": 0.3}
    )
    urp(project, {"m_RenderingMode": 2, "m_RendererFeatures": [ssao]}, **off)
    settings = project.open().settings
    assert (settings.probe_blending, settings.probe_selection) == (True, "per_pixel")
    assert (settings.ssao, settings.ssao_radius) == (True, 0.3)


@pytest.mark.parametrize("name, advised", [("ScreenSpaceReflection", True), ("Outline", False)])
def test_a_plug_in_for_reflections_is_answered_with_our_preset(project, caplog, name, advised):
    feature = project.asset("Feature.asset", m_Active=1, m_Name=name)
    urp(project, {"m_RendererFeatures": [feature]})
    project.scene.thing("Room")
    project.open()
    assert f"renderer feature: {name}" in caplog.text
    assert ("preset=realistic" in caplog.text) == advised


def sources(scene, renderer, places):
    snapshot = unwrap(scene).snapshot(0.0)
    view, pipeline = (
        unwrap(scene).view(None, renderer.size, snapshot),
        context_of(renderer).pipeline,
    )
    picture, pixels = (
        renderer.render(scene).hdr,
        [(int(50 + 10 * x), int(50 - 10 * z)) for x, z in places],
    )
    with pipeline.gpu.current():
        return picture, [
            explain_pixel(pipeline, snapshot, view, at)["diffuse_source"] for at in pixels
        ]


def test_lightmaps_light_probes_anchors_and_proxy_volumes(project, renderer):
    scene, matte = project.scene, project.matte()
    project.ambient()
    floor(project, m_StaticEditorFlags=STATIC)
    scene.thing("Lamp", at=(-4, 3, 0)).add("Light", m_Lightmapping=BAKED, m_Intensity=4, m_Range=30)
    grid = [xyz(x, y, z) for x in (-2.5, -1, 1, 2.5) for y in (0.2, 1) for z in (-5, 0, 5)]
    scene.thing("Probes", scale=(2, 1, 1)).add("LightProbeGroup", m_SourcePositions=grid)
    anchor = scene.thing("Anchor", at=(-4, 0.5, 0))

    def beam(z, flags=0, **fields):
        thing = scene.thing("Beam", at=(0, 0.5, z), scale=(9, 0.1, 0.5), m_StaticEditorFlags=flags)
        return thing.with_mesh(CUBE, matte, **fields)

    beam(-3, m_LightProbeUsage=0)
    beam(-2, STATIC, m_ReceiveGI=2)
    beam(-1, m_ProbeAnchor=anchor.transform)
    holder = beam(0, m_LightProbeUsage=2)
    custom = {
        "m_BoundingBoxMode": 2,
        "m_BoundingBoxSize": xyz(1, 1, 4),
        "m_BoundingBoxOrigin": xyz(0, 0, 1),
    }
    counts = {"m_ResolutionMode": 1, "m_ResolutionX": 8, "m_ResolutionY": 1, "m_ResolutionZ": 2}
    holder.add("LightProbeProxyVolume", **custom, **counts, m_ProbePositionMode=1, m_DataFormat=0)
    beam(1, m_LightProbeUsage=2, m_LightProbeVolumeOverride=holder.ref)
    beam(2, m_LightProbeUsage=2)

    opened = project.open(lightmap_texels=2000, bake_quality=0.01)
    picture, found = sources(opened, renderer, [(0, z) for z in (4, -3, -2, -1, 0, 1, 2)])
    kinds = [
        "baked_lightmap",
        "environment",
        *["blend_probes"] * 2,
        *["proxy_volume"] * 2,
        "blend_probes",
    ]
    assert [each["kind"] for each in found] == kinds
    assert over(picture, -4, 4)[0] == pytest.approx(4 * 3 / 5**3, rel=0.2)
    assert over(picture, 4, -1)[0] > 3 * over(picture, 4, -2)[0] > 0
    assert over(picture, -4, 1)[0] > 5 * over(picture, 4, 1)[0] > 0
    assert plain(opened.objects["Beam #4"].proxy_volume) == {
        **{
            "bounds_mode": "custom",
            "size": [1, 1, 4],
            "origin": [0, 0, -1],
            "resolution": [8, 1, 2],
        },
        **{"probe_position": "cell_center", "data_format": "half"},
    }
    assert not unwrap(opened).snapshot(0.0).probe_volumes


def test_adaptive_probe_volumes_with_their_baking_set(project, renderer, caplog):
    scene = project.scene
    urp(project, m_LightProbeSystem=1)
    project.ambient(1)
    floor(project)
    roof = scene.thing(
        "Roof", at=(-2.5, 1.2, 0), turn=(-90, 0, 0), scale=(5, 10, 1), m_StaticEditorFlags=STATIC
    )
    roof.with_mesh(QUAD, project.matte("Black", (0, 0, 0)), m_ReceiveGI=2, m_RenderingLayerMask=6)
    scene.thing("Old").add("LightProbeGroup", m_SourcePositions=[xyz(0, 1, 0)])
    volume = scene.thing("Volume", at=(0, 1, 1), turn=(0, 90, 0))
    volume.add("MonoBehaviour", **script(PROBE_VOLUME), mode=2, size=xyz(6, 3, 12))
    masks = [{"mask": {"m_Bits": bits}} for bits in (1, 6)]
    baking_set = project.asset(
        "Set.asset",
        m_LightingScenarios=["Default", "Night"],
        minDistanceBetweenProbes=0.5,
        useRenderingLayers=1,
        renderingLayerMasks=masks,
    )
    scene.thing("Data").add("MonoBehaviour", **script("ab" * 16), serializedBakingSet=baking_set)

    opened = project.open(bake_quality=0.01)
    picture, found = sources(opened, renderer, [(-2.5, 1), (4, 1), (-2.5, -4.5)])
    assert [each["kind"] for each in found] == ["adaptive_volume", "adaptive_volume", "environment"]
    assert over(picture, -2.5, 1)[0] < 0.4 < 0.8 < over(picture, 4, 1)[0]
    assert plain(opened.probe_volumes[0]) == {
        **{"name": "Volume", "center": [0, 1, -1], "size": [12, 3, 6]},
        **{"min_spacing": 0.5, "layer_masks": [[0], [1, 2]]},
    }
    assert opened.objects["Roof"].rendering_layers == (1, 2)
    assert "light probe group, since the other probe system is in use: Old" in caplog.text
    assert "write it under [scenarios]: Night" in caplog.text
    assert "script" not in caplog.text


def test_a_package_s_pipeline_is_told_by_its_materials(project):
    floor(project, project.material("Old", built_in(46)))
    assert project.open().settings.light_falloff == "built_in"
    project.scene.thing("New").with_mesh(CUBE, project.matte())
    assert project.open().settings.light_falloff == "inverse_square"


def test_urp_has_linear_intensities_and_temperatures_whatever_is_saved(project):
    urp(project)
    project.settings(
        "GraphicsSettings", m_LightsUseLinearIntensity=0, m_LightsUseColorTemperature=0
    )
    fields = {"m_Intensity": 10, "m_UseColorTemperature": 1, "m_ColorTemperature": 2700}
    project.scene.thing("Lamp").add("Light", **fields)
    (lamp,) = project.open().lights
    assert lamp.intensity == 10
    assert lamp.color[0] > 2 * lamp.color[2]


@pytest.mark.parametrize("mode", [None, 0, 2], ids=["built-in", "Forward", "Forward+"])
def test_each_pipeline_reads_only_its_own_switches(project, mode):
    built_in_pipeline(project) if mode is None else urp(project, {"m_RenderingMode": mode})
    project.scene.thing("Floor").with_mesh(PLANE, m_ReceiveShadows=0)
    project.scene.thing("Masked").add("Light", m_CullingMask={"m_Bits": 256})
    scene = project.open()
    assert scene.objects["Floor"].receive_shadows == (mode is not None)
    assert scene.lights["Masked"].intensity == (mode == 2)


@pytest.mark.parametrize("is_on", [0, 1])
def test_a_reflection_probe_turns_if_the_project_says_so(project, is_on):
    urp(project)
    groups = {"RefIds": [{"rid": 1, "data": {"useReflectionProbeRotation": is_on}}]}
    by_pipeline = {
        "UnityEngine.Rendering.Universal.UniversalRenderPipeline": project.asset(
            "Global.asset", references=groups
        )
    }
    project.settings("GraphicsSettings", m_RenderPipelineGlobalSettingsMap=by_pipeline)
    project.scene.thing("Probe", turn=(0, 30, 0)).add("ReflectionProbe")
    assert_close(project.open().reflection_probes[0].rotation, [0, -30 * is_on, 0])


def test_lamps_that_were_baked_and_switched_off_are_explained_first(project, caplog):
    built_in_pipeline(project)
    lamps = project.scene.thing("Lamps", at=(1, 0, 0), m_IsActive=0)
    project.scene.thing("A", at=(0, 2, 0), parent=lamps).add("Light", m_Lightmapping=BAKED)
    project.scene.thing("B").add("Light", m_Lightmapping=MIXED, m_Enabled=0)
    for kind in ("BoxCollider", "Rigidbody", "AudioSource", "OcclusionArea"):
        project.scene.thing("Prop").add(kind)
    assert [each.enabled for each in project.open().lights] == [False, False]
    assert "2 of its baked or mixed lights are switched off (A, B)" in caplog.messages[0]
    assert '--set "lights.*.enabled=true"' in caplog.messages[0]
    assert "left out" not in caplog.text
    rows = unwrap(load_scene(project.path, {"lights.*.enabled": True})).snapshot(0).lights.rows
    assert rows["color"].all()
    assert rows["position"][0].tolist() == [1, 2, 0]


def test_cookies_layers_and_what_scales_the_bounce(project, renderer, caplog):
    urp(project, m_SupportsLightLayers=1)
    project.ambient()
    project.top_down()
    project.scene.thing("Floor").with_mesh(PLANE, project.matte(), m_RenderingLayerMask=4)
    project.scene.add(
        "LightmapSettings", m_GISettings={"m_AlbedoBoost": 2, "m_IndirectOutputScale": 3}
    )
    pixels = np.zeros((64, 64, 4))
    pixels[:32, 32:, 3] = 128
    cookie = project.write("Cookie.png", encoded(pixels), textureType=4)
    sun = project.scene.thing("Sun", turn=(90, 0, 0))
    sun.add("Light", m_Type=SUN, m_Cookie=cookie, m_Lightmapping=MIXED, m_BounceIntensity=5)
    own = {"m_LightCookieSize": xyz(10, 10), "m_LightCookieOffset": xyz(1, 0)}
    own |= {"m_RenderingLayersMask": {"m_Bits": 6}, "m_RenderingLayers": 1}
    sun.add("MonoBehaviour", **script(URP_LIGHT_DATA), **own)
    project.scene.thing("Other", at=(0, 1, 0)).add("Light", m_RenderingLayerMask=1)
    scene = project.open()
    assert (scene.settings.albedo_boost, scene.settings.indirect_intensity) == (2, 3)
    assert (scene.lights["Sun"].indirect_multiplier, scene.lights["Sun"].rendering_layers) == (
        5,
        (1, 2),
    )
    picture = renderer.render(scene).hdr[..., 0]
    assert_close([over(picture, *each) for each in ((2, 2), (0.5, 2), (2, -2))], [0.5, 0, 0])
    assert not caplog.text
