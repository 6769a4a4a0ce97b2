"""Custom shaders, the library that they include, their errors, and reloading."""

import numpy as np
import pytest
from helpers import (
    BLUE,
    GREEN,
    POINTS,
    RED,
    ROOT,
    SUN_OVERHEAD,
    X,
    assert_close,
    build,
    floor,
    matte,
    probe,
    slab,
)

from renderer import InputError, Renderer, ShaderError
from renderer.api.renderer import context_of

PROBE = probe(RED, [0, 0, 0], [20, 4, 20], 4)
GREEN_PROBES = [{"positions": [[0, 1, 0]], "colors": [GREEN]}]
BRDF = "BRDFData b; InitializeBRDFData(WHITE, 0.0, vec3(0), 0.0, 1.0, b)"


@pytest.fixture
def shaded(draw, tmp_path, request):
    def shaded(
        body, include="global_illumination.glsl", head="", material=None, subject=None, **tables
    ):
        name = f"mine{len(list(tmp_path.iterdir()))}.glsl"
        (tmp_path / name).write_text(
            f'#include "{include}"\n#define WHITE vec3(1.0)\n{head}\nvec4 Shade(Surface s) '
            f"{{ vec3 c, N = s.normalWS, P = s.positionWS; {body}; return vec4(c, 1.0); }}"
        )
        tables = {"environment": {"color": BLUE}, "objects": [floor(**subject or {})], **tables}
        return draw(materials={"floor": matte(shader=name, **material or {})}, **tables).hdr

    return shaded


# Programs are written against these: a call that is here must always compile and mean the same.
CALLS = {
    "c = GlossyEnvironmentReflection(N, P, 0.5, 0.5, s.screenUV)": [0.25, 0, 0.25],
    "c = GlossyEnvironmentReflection(N, 1.0, 0.25)": [0.25, 0, 0],
    "c = CalculateIrradianceFromReflectionProbes(N, P, 0.2, s.screenUV)": [0.5, 0, 0.5],
    "c = vec3(CalculateProbeWeight(vec3(0.5), vec4(0), vec4(9, 9, 9, 2)))": 0.25,
    "c = GlossyEnvironmentReflection(N, P, 0.5, 0.5)": [0.25, 0, 0.25],
    "vec4 o; c = SampleProbeVolumeVertex(P, N, N) + SampleProbeSHVertex(P, N, N)"
    "+ SampleProbeSHVertex(P, N, N, o); c += SampleProbeVolumePixel(c, P, N, N, s.positionSS,"
    "o, o); c += o.x + SampleLightmap(s.uv, s.uv, N)": [1, 1, 2],
    "vec4 o; c = SAMPLE_GI(s.uv, vec3(0), N) + SAMPLE_GI(s.uv, s.uv, vec3(0), N)"
    "+ SAMPLE_GI(vec3(0), P, N, N, s.uv) + SAMPLE_GI(vec3(0), P, N, N, s.uv, o, o)": [0, 4, 0],
    "c = EvaluateAmbientProbeSRGB(N) + EvaluateAmbientProbeL0() + EvaluateAmbientProbeL1(N)": [
        0,
        3,
        0,
    ],
    "c = BoxProjectedCubemapDirection(N, vec3(1), vec4(0, 0, 0, 1), vec4(-2), vec4(2))": [1, 2, 1],
    "c = SampleSH(N) + EvaluateAmbientProbe(N)": [0, 2, 0],
    "c = SampleSHPixel(SampleSHVertex(N), N)": GREEN,
    "c = ShadeSHPerPixel(N, vec3(0.25, 0, 0), P)": [0.25, 1, 0],
    "c = SampleBakedGI(s) + SampleLightmap(s.lightmapUV, N)": GREEN,
    "c = SampleProbeVolumePixel(vec3(0), P, N, s.viewDirWS, s.positionSS)": BLUE,
    "EvaluateAdaptiveProbeVolume(P, N, s.viewDirWS, s.positionSS, 1u, c)": BLUE,
    f"{BRDF}; c = GlobalIllumination(b, WHITE, 0.5, P, N, N)": [0.485, 0.48, 0.485],
    f"{BRDF}; c = GlobalIllumination(b, WHITE, 0.5, P, N, N, s.screenUV)": [0.485, 0.48, 0.485],
    f"{BRDF}; c = GlobalIllumination(b, WHITE, 0.5, N, N)": [0.49, 0.48, 0.48],
    f"{BRDF}; BRDFData coat = CreateClearCoatBRDFData(1.0);"
    "c = GlobalIllumination(b, coat, 1.0, WHITE, 1.0, P, N, N, s.screenUV)": [0.951, 0.922, 0.951],
    f"{BRDF}; BRDFData coat = CreateClearCoatBRDFData(1.0);"
    "c = GlobalIllumination(b, coat, 1.0, WHITE, 1.0, P, N, N)": [0.951, 0.922, 0.951],
    f"{BRDF}; BRDFData coat = CreateClearCoatBRDFData(1.0);"
    "c = GlobalIllumination(b, coat, 1.0, WHITE, 1.0, N, N)": [0.98, 0.922, 0.922],
    "Light l = GetMainLight(); c = WHITE; MixRealtimeAndBakedGI(l, N, c, vec4(1));"
    "c *= l.color": 0.5,
    "Light l = GetMainLight(); c = WHITE; MixRealtimeAndBakedGI(l, N, c);"
    "c *= l.color * l.direction.y": 0.5,
    "Light l = GetMainLight(P); l.shadowAttenuation = 0.0;"
    "c = SubtractDirectMainLightFromLightmap(l, N, WHITE)": 0.5,
    "c = LightingPhysicallyBased(CreateBRDFData(s), GetMainLight(), N, s.viewDirWS)": 0.5,
    "c = LightingLambert(WHITE, N, N)": 1,
    "c = UniversalFragmentPBR(s).rgb": [0.5, 1.5, 0.5],
}


@pytest.mark.parametrize("body", CALLS)
def test_the_library(shaded, body):
    image = shaded(
        body,
        "lighting.glsl",
        reflection_probes=[PROBE],
        light_probe_groups=GREEN_PROBES,
        lights=[{**SUN_OVERHEAD, "intensity": 0.5}],
    )
    assert_close(image, CALLS[body], 0.003)


# The floor is at y = 1, scaled by (10, 1, 10) and turned 90 degrees about Y.
TURN = "vec4(0, sqrt(0.5), 0, sqrt(0.5))"
FORMULAS = {
    "TransformObjectToWorld(vec3(0.1, 1, 0))": [0, 2, -1],
    "TransformWorldToObject(vec3(0, 2, -1))": [0.1, 1, 0],
    "TransformObjectToWorldDir(vec3(1, 0, 0))": [0, 0, -1],
    "TransformWorldToObjectDir(vec3(0, 0, -1), false)": [0.1, 0, 0],
    "TransformObjectToWorldNormal(vec3(40, 3, 0))": [0, 0.6, -0.8],
    "TransformWorldToObjectNormal(vec3(0, 3, -0.4))": [0.8, 0.6, 0],
    "TransformWorldToView(vec3(1, 2, 3))": [1, -3, -8],
    "TransformViewToWorld(vec3(1, -3, -8))": [1, 2, 3],
    "TransformWorldToViewDir(N) + 2.0 * TransformViewToWorldDir(vec3(0, 0, 1))": [0, 2, 1],
    "TransformObjectToHClip(vec3(0.1, 0, 0.2)).xyw": [0.4, 0.2, 1],
    "ComputeScreenPos(UNITY_MATRIX_P * vec4(5, 0, -1, 1)).xyw": [1, 0.5, 1],
    "TransformTangentToWorld(vec3(1, 2, 3), s.tangentToWorld)": [-2, 3, -1],
    "TransformWorldToTangent(N, CreateTangentToWorld(N, vec3(1, 0, 0), 1.0))": [0, 0, 1],
    "TransformObjectToWorld(s.positionOS) - P + vec3(s.uv2 - s.uv, 0)": 0,
    "GetWorldSpaceNormalizeViewDir(P) + GetCameraPositionWS()": [0, 11, 0],
    "_ScreenParams.xyz / vec3(100, 100, 1) + unity_OrthoParams.xyw": [6, 6, 2.01],
    "vec3(LinearEyeDepth(1.0, _ZBufferParams) / _ProjectionParams.y, "
    "Linear01Depth(0.0, _ZBufferParams), LinearEyeDepth(P, UNITY_MATRIX_V))": [1, 1, 9],
    "vec3(CalculateProbeVolumeSqrMagnitude(vec4(-1), vec4(0, 1, 1, 7)))": 9,
    "GetReflectionProbeCenter(vec4(-1), vec4(3))": 1,
    f"GetRotatedPoint(vec3(1), {TURN}, vec3(2, 1, 1))": [1, 1, 0],
    f"BoxProjectedCubemapDirection({TURN}, N, vec3(1), vec4(0, 0, 0, 1), vec4(-2), vec4(2))": [
        -1,
        2,
        1,
    ],
    "Sharpened()": [1.125, 1.6, 0.8],
}
SHARPENED = """vec3 Sharpened() {
    vec4 sh[7] = vec4[](vec4(1), vec4(1), vec4(1), vec4(1), vec4(1), vec4(1), vec4(1));
    ReconvolveAmbientProbeWithPower(1.0, sh);
    return vec3(sh[0].x, sh[6].x, sh[0].w);
}"""


def test_the_transforms_and_other_formulas(shaded):
    body = "".join(
        f"if (int(s.positionSS.x) == {column}) c = 10.0 + {call};"
        for column, call in enumerate(FORMULAS)
    )
    head, placed = f'#include "scene_textures.glsl"\n{SHARPENED}', {"rotation": [0, 90, 0]}
    image = shaded(body, head=head, subject={**placed, "position": [0, 1, 0]})
    for column, (call, expected) in enumerate(FORMULAS.items()):
        assert image[50, column] - 10 == pytest.approx(np.broadcast_to(expected, 3), abs=0.02), call


@pytest.mark.parametrize("include", sorted(path.name for path in (ROOT / "glsl/lib").iterdir()))
def test_each_include_stands_alone(shaded, include):
    assert_close(shaded("c = s.positionWS", include), POINTS)


def test_the_light_loop_gives_what_lit_uses(shaded, draw):
    random = np.random.default_rng(1)
    lights = [
        {"position": random.uniform([-5, 0.5, -5], [5, 1, 5]), "range": 2, "shadows": number < 3}
        for number in range(250)
    ]
    lights += [{**SUN_OVERHEAD, "color": color} for color in (RED, GREEN)]
    body = """c = GetMainLight().color;
        LIGHT_LOOP_BEGIN(GetAdditionalLightsCount())
            Light l = GetAdditionalLight(lightIndex, s.positionWS);
            c += l.color * l.distanceAttenuation * l.shadowAttenuation * l.direction.y;
        LIGHT_LOOP_END"""
    built_in = draw(objects=[floor()], lights=lights).hdr.clip(1e-3)
    assert_close(shaded(body, "realtime_lights.glsl", lights=lights) / built_in, 1)


def test_uniforms_textures_and_time(shaded):
    head = """uniform float a; uniform vec3 tint; uniform int n; uniform bool on; uniform mat2 m;
        uniform float left = 2.0; uniform sampler2D map;"""
    material = {
        "uniforms": {"a": 0.5, "tint": "#ff0000", "n": 3, "on": True, "m": [[0, 1], [0, 0]]},
        "textures": {"map": np.array([[[0, 51, 0]]], np.uint8)},
    }
    body = """c = tint * a * float(n) * (m * vec2(0, 1)).x + texture(map, s.uv).rgb * left
        + vec3(0, 0, on ? s.time + _Time.y : 0.0)"""
    assert_close(shaded(body, head=head, material=material, time=1.5), [1.5, 0.4, 3])


def test_materials_that_share_a_shader_keep_their_own_values(draw, tmp_path):
    (tmp_path / "mine.glsl").write_text(
        "uniform float v = 0.25; vec4 Shade(Surface s) { return vec4(v); }"
    )
    materials = {
        "given": {"shader": "mine.glsl", "uniforms": {"v": 2}},
        "floor": {"shader": "mine.glsl"},
    }
    image = draw(materials=materials, objects=[slab([-5, 0, -5], [0, 1, 5], "given"), floor()]).hdr
    assert_close(image[..., 0], np.where(X < 0, 2, 0.25))


def test_a_uniform_that_does_not_fit_is_reported(shaded, caplog):
    shaded("c = tint", head="uniform vec3 tint;", material={"uniforms": {"tnit": 1}})
    assert "does not use a uniform 'tnit'; did you mean 'tint'?" in caplog.text
    with pytest.raises(InputError, match=r"'tint' .* takes 3 number"):
        shaded("c = tint", head="uniform vec3 tint;", material={"uniforms": {"tint": 1}})


def test_a_shaders_alpha_cuts_out_the_depth_too(draw, tmp_path):
    (tmp_path / "mine.glsl").write_text(
        "vec4 Shade(Surface s) { return vec4(1, 1, 1, s.positionWS.x + 0.5); }"
    )
    frame = draw(
        materials={"floor": {"shader": "mine.glsl", "alpha_mode": "mask"}}, objects=[floor()]
    )
    assert np.array_equal(frame.depth > 0, X > 0)
    assert np.array_equal(frame.hdr[..., 0] > 0, X > 0)


def test_includes_may_form_a_cycle_or_first_appear_under_an_if(shaded, tmp_path):
    (tmp_path / "a.glsl").write_text('#include "b.glsl"\nconst float A = B; // é\n')
    (tmp_path / "b.glsl").write_text(
        '#include "a.glsl"\nconst float B = 0.5;\n/* #include "gone.glsl" */', "utf-16"
    )
    assert_close(
        shaded("c = vec3(A)", head='#ifdef NEVER\n#include "a.glsl"\n#endif\n#include "a.glsl"'),
        0.5,
    )


@pytest.mark.parametrize(
    "text, message",
    [
        (
            '#include "lighting.glsl"\nvec4 Shade(Surface s) {\n    return vec4(nope);\n}',
            r"mine\.glsl:3: .*nope.*\n +return vec4\(nope\);",
        ),
        ("/* one\ntwo */\nvec4 Shade(Surface s) { return vec4(1) }", r"mine\.glsl:3: .*syntax"),
        ('#include "part.glsl"\nvec4 Shade(Surface s) { return vec4(1); }', r"part\.glsl:2: "),
        ("vec4 Shade(Surface s) {\n    return vec4(1);\n", r"mine\.glsl:3: "),
        ('\n#include "lightning.glsl"', r"mine\.glsl:2: .*did you mean 'lighting\.glsl'"),
        ("#version 330\n", r"mine\.glsl:1: remove the #version"),
        ("", r"mine\.glsl:1: it has no Shade function"),
    ],
)
def test_an_error_names_the_users_file_and_line(draw, tmp_path, text, message):
    (tmp_path / "mine.glsl").write_text(text)
    (tmp_path / "part.glsl").write_text("\nfloat x = vec3(1);")
    with pytest.raises(ShaderError, match=message):
        draw(materials={"floor": {"shader": "mine.glsl"}}, objects=[floor()])


def test_a_copy_of_the_glsl_can_be_edited_and_only_what_uses_a_file_is_rebuilt(cli, tmp_path):
    assert cli("copy-glsl", "mine").code == 0
    assert cli("copy-glsl", "mine").code == 2
    scene = build(objects=[floor()], environment={"color": BLUE})
    lit = tmp_path / "mine/materials/lit.glsl"
    with Renderer((10, 10), glsl=tmp_path / "mine") as renderer:
        assert_close(renderer.render(scene).hdr, BLUE)
        shaders = context_of(renderer).gpu.shaders
        before = {variant: entry.program for variant, entry in shaders._entries.items()}
        lit.write_text("vec4 Shade(Surface s) { return vec4(1, 0, 0, 1); }")
        shaders.reload([lit])
        assert_close(renderer.render(scene).hdr, RED)
        rebuilt = [each for each in before if shaders._entries[each].program is not before[each]]
        assert [variant.fragment for variant in rebuilt] == ["opaque/shading.frag"]
