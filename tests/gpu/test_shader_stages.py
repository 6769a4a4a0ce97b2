"""The vertex stage, the scene's textures, effects, render state, and a shader's properties."""

from contextlib import nullcontext

import numpy as np
import pytest
from helpers import (
    BLUE,
    GREEN,
    MIRROR,
    RED,
    SUN_OVERHEAD,
    WHITE,
    assert_close,
    at,
    build,
    encoded,
    floor,
    matte,
    slab,
    write_scene,
)
from PIL import Image

from renderer import Renderer, ShaderError, load_scene
from renderer.api.renderer import context_of
from renderer.gpu.shaders.properties import declared_in

SCENE_TEXTURES = '#include "scene_textures.glsl"\n'
LIT = '#include "lighting.glsl"\nvec4 Shade(Surface s) { return UniversalFragmentPBR(s); }\n'
SLIDES = (
    "uniform vec3 shift;\nvoid Vertex(inout VertexData v) "
    "{ v.positionOS += TransformWorldToObjectDir(shift, false); }\n"
)
PAINT = "uniform vec3 paint;\nvec4 Shade(Surface s) { return vec4(paint, 1.0); }\n"


@pytest.fixture
def shader(tmp_path):
    def shader(text):
        path = tmp_path / f"mine{len(list(tmp_path.iterdir()))}.glsl"
        path.write_text(text)
        return path.name

    return shader


@pytest.fixture(params=["software", "gpu"])
def each_profile(request, renderer, monkeypatch):
    if request.param == "software":
        yield renderer
        return
    monkeypatch.setenv("RENDERER_DRIVER_PROFILE", "gpu")
    with Renderer((100, 100)) as other:
        yield other


def glowing(color, **more):
    return {"shader": "unlit.glsl", "base_color": color, **more}


def test_a_moved_vertex_is_moved_in_every_pass(each_profile, shader, tmp_path):
    """A ball that its shader brings from outside the view looks like one that stands there."""
    name, place, away = shader(LIT + SLIDES), np.array([0.5, 1.0, 0]), np.array([-30, 0, 0])

    def frame(offset):
        ball = matte(RED, shader=name, uniforms={"shift": -offset}, bounds_padding=30)
        scene = build(
            tmp_path,
            settings={"mirrors": 1, "ssao": True, "msaa": 4, "antialiasing": "sraa"},
            environment={"color": [0.2, 0.2, 0.2]},
            materials={"ball": ball, "mirror": MIRROR},
            objects=[
                floor(),
                {"name": "ball", "mesh": "sphere", "material": "ball", "position": place + offset},
                {"mesh": "quad", "material": "mirror", "position": [0, 2, -1.5], "scale": 4},
            ],
            lights=[SUN_OVERHEAD | {"shadows": True}, {"position": [-1, 2, 1], "shadows": True}],
            reflection_probes=[{"position": [-1, 1, 0], "size": [9, 9, 9], "mode": "realtime"}],
            cameras=[{"position": [2.5, 2.5, 3], "target": [0, 1, 0]}],
        )
        result = each_profile.render(scene)
        return result.hdr, result.depth, result.normal, result.object_id

    moved, standing = frame(away), frame(0 * away)
    assert len(np.unique(standing[3])) == 4
    for ours, expected in zip(moved, standing, strict=True):
        assert (~np.isclose(ours, expected, atol=0.03)).mean() < 0.004


def test_vertex_hands_a_value_to_shade_and_each_keeps_its_own_functions(draw, shader):
    name = shader(
        "float Slope(float x) { return dFdx(x); }\n"
        "void Vertex(inout VertexData v) { v.custom.x = v.time + float(gl_VertexID < 0); }\n"
        "vec4 Shade(Surface s) { return vec4(s.custom.x, Slope(s.positionWS.x), 0.0, 1.0); }"
    )
    frame = draw(objects=[floor()], materials={"floor": {"shader": name}}, time=0.5)
    assert_close(frame.hdr, [0.5, 0.1, 0])


@pytest.mark.parametrize("view", ["tiles", "albedo"])
def test_a_debug_view_shows_the_moved_vertices(draw, shader, view):
    material = {"shader": shader(LIT + SLIDES), "uniforms": {"shift": [5, 0, 0]}}
    image = draw(objects=[floor()], materials={"floor": material}, view=view).hdr
    plain = draw(objects=[floor(position=[5, 0, 0])], materials={"floor": {}}, view=view).hdr
    assert_close(image, plain)


def test_an_older_shader_keeps_its_own_meaning_of_a_name_that_the_library_now_has(draw, shader):
    name = shader(
        '#include "lighting.glsl"\nuniform vec4 _ScreenParams = vec4(0.25);\n'
        "vec3 TransformObjectToWorld(vec3 p) { return vec3(2.0); }\n"
        "vec4 Shade(Surface s) { return TransformObjectToWorld(vec3(0)).xyzz * _ScreenParams; }"
    )
    assert_close(draw(objects=[floor()], materials={"floor": {"shader": name}}).hdr, 0.5)


def test_a_transparent_material_reads_the_opaque_scene(each_profile, shader, tmp_path):
    name = shader(
        f"{SCENE_TEXTURES}vec4 Shade(Surface s) {{ vec2 uv = s.screenUV; return vec4("
        "SampleSceneColor(uv).g, SampleSceneNormals(uv).y, "
        "LinearEyeDepth(SampleSceneDepth(uv), _ZBufferParams), 1.0); }"
    )
    scene = build(
        tmp_path,
        materials={"floor": glowing([0, 0.5, 0]), "pane": {"shader": name, "alpha_mode": "blend"}},
        objects=[
            floor(),
            slab([-4, 0, -4], [-2, 3, -2]),
            floor("pane", name="pane", position=[0, 5, 0]),
        ],
    )
    image = each_profile.render(scene).hdr
    assert_close([at(image, 0, 0), at(image, -3, -3)], [[0.5, 1, 10], [0.5, 1, 7]], 0.02)


def test_effects_run_at_their_injection_points(draw, shader):
    halves = shader(
        f"{SCENE_TEXTURES}uniform vec3 plus;\nvec4 Effect(vec2 uv) "
        "{ return vec4(0.5 * SampleSceneColor(uv) + plus * step(0.5, uv.y), 1.0); }"
    )
    points = {"after_post_processing": BLUE, "before_post_processing": GREEN}
    effects = [
        {"shader": halves, "injection_point": point, "uniforms": {"plus": np.divide(color, 2)}}
        for point, color in (points | {"before_transparents": RED}).items()
    ]
    frame = draw(
        effects=[*effects, {"shader": halves, "enabled": False}],
        materials={"floor": glowing(WHITE, alpha=0.5)},
        objects=[floor()],
    )
    assert_close(frame.hdr[:50], [0.375, 0.75, 0.25])
    assert_close(frame.hdr[50:], 0.25)
    assert_close(frame.color[:50], [120, 165, 207], 2)  # sRGB of (0.1875, 0.375, 0.625)


def test_a_hull_outlines_and_a_greater_test_shows_what_is_hidden(draw, shader):
    swells = "void Vertex(inout VertexData v) { v.positionOS *= 1.5; }\n"
    materials = {
        "floor": glowing(WHITE),
        "ball": glowing(RED),
        "hull": {"shader": shader(PAINT + swells), "uniforms": {"paint": GREEN}, "cull": "front"},
        "x-ray": glowing(BLUE, depth_test="greater"),
    }
    ball = {"mesh": "sphere", "material": "ball", "scale": 4, "extra_materials": ["hull", "x-ray"]}
    image = draw(materials=materials, objects=[ball, slab([0, 4, -5], [5, 5, 5])]).hdr
    seen = [at(image, x, 0) for x in (-4, -2.5, -1, 1, 2.5)]
    assert_close(seen, [[0, 0, 0], GREEN, RED, BLUE, WHITE])


@pytest.mark.parametrize("writes", [True, False])
def test_a_blended_material_that_writes_depth_hides_what_is_drawn_later(draw, writes):
    materials = {
        "floor": glowing(RED, alpha=0.5, depth_write=writes),
        "ramp": glowing(GREEN, alpha=0.5),
    }
    objects = [floor(), floor("ramp", name="ramp", position=[0, 1, 0], rotation=[0, 0, 30])]
    green = draw(materials=materials, objects=objects).hdr[..., 1]
    assert_close([at(green, -4, 0), at(green, 3, 0)], [0 if writes else 0.5, 0.5])


def test_each_texture_has_its_own_sampler(draw, shader, tmp_path):
    (tmp_path / "ramp.png").write_bytes(encoded([[0, 188]]))
    name = shader(
        "uniform sampler2D a, b, c;\nvec4 Shade(Surface s) { return vec4("
        "texture(a, vec2(1.25)).r, texture(b, vec2(1.25)).r, texture(c, vec2(0.55)).r, 1.0); }"
    )
    samplers = {"b": {"wrap": "clamp"}, "c": {"filter": "nearest", "color_space": "srgb"}}
    material = {"shader": name, "textures": dict.fromkeys("abc", "ramp.png"), "samplers": samplers}
    assert_close(draw(objects=[floor()], materials={"floor": material}).hdr, [0, 0.737, 0.503])


def test_a_user_s_texture_leaves_its_filter_on_no_unit_of_a_later_pass(shader, tmp_path):
    (tmp_path / "ramp.png").write_bytes(encoded([[0, 188]]))
    name = shader("uniform sampler2D a;\nvec4 Shade(Surface s) { return texture(a, s.uv); }")
    material = {"shader": name, "textures": {"a": "ramp.png"}}
    with Renderer(size=(8, 8)) as renderer:
        renderer.render(build(tmp_path, objects=[floor()], materials={"floor": material}))
        shaders = context_of(renderer).gpu.shaders
        [own] = {
            u for each in shaders._entries.values() for u in each.program.custom_units.values()
        }
        assert own not in [shaders.unit(f"pass {number}") for number in range(80)]


def test_uniforms_take_keyframes_and_are_saved(renderer, shader, tmp_path):
    def fading(name, first, last):
        return [{"time": 0, "uniforms": {name: first}}, {"time": 2, "uniforms": {name: last}}]

    scales = f"{SCENE_TEXTURES}uniform float gain;\nvec4 Effect(vec2 uv) "
    scales += "{ return vec4(SampleSceneColor(uv) * gain, 1.0); }"
    scene = build(
        tmp_path,
        objects=[floor()],
        materials={"floor": {"shader": shader(PAINT), "keyframes": fading("paint", RED, BLUE)}},
        effects=[{"shader": shader(scales), "keyframes": fading("gain", 1, 5)}],
    )
    scene.save(tmp_path / "saved.toml")
    assert_close(renderer.render(load_scene(tmp_path / "saved.toml"), time=0.5).hdr, [1.5, 0, 0.5])


def test_a_shot_script_sweeps_a_uniform(cli, shader, tmp_path):
    write_scene(tmp_path, objects=[floor()], materials={"floor": {"shader": shader(PAINT)}})
    (tmp_path / "shots.toml").write_text(
        '[[shots]]\nname = "a"\nscene = "scene.json"\nsize = [64, 64]\n'
        'sweep = { "materials.floor.uniforms.paint" = [[1, 0, 0], [0, 0, 1]] }'
    )
    assert not cli("capture", "shots.toml", "-o", "out").code
    pictures = [Image.open(path).convert("RGB") for path in (tmp_path / "out").rglob("*.png")]
    assert {(255, 0, 0), (0, 0, 255)} <= {each.getpixel((32, 32)) for each in pictures}


def test_a_scene_that_reads_no_scene_texture_makes_none(renderer, draw, shader, monkeypatch):
    gpu, names = context_of(renderer).gpu, []
    monkeypatch.setattr(gpu, "timed", lambda name: nullcontext(names.append(name)))

    def passes(text):
        names.clear()
        material = {"shader": shader(SCENE_TEXTURES + text), "alpha_mode": "blend"}
        draw(objects=[floor()], materials={"floor": material})
        return set(names)

    reads = "vec4 Shade(Surface s) { return vec4(SampleSceneDepth(s.screenUV)); }"
    assert passes(reads) - passes(PAINT) == {"scene textures"}


@pytest.mark.parametrize(
    ("line", "comment", "expected"),
    [
        ("uniform float burntAway = .5f;", "", ((0.5,), None, False, "Burnt away", "")),
        (
            "uniform int n;",
            ' [Range(1, 8)] "Bands" How many.',
            ((0,), (1, 8), False, "Bands", "How many."),
        ),
        ("uniform vec3 _Tint = vec3(1);", "", ((1, 1, 1), None, True, "Tint", "")),
        ("uniform vec4 a = vec4(1, 0, 0, 1);", "[HDR]", ((1, 0, 0, 1), None, True, "A", "")),
        ("uniform bool on = true;", "[Range(2, 1)]", ((1,), None, False, "On", "[Range(2, 1)]")),
        ("uniform float x = 2.0 * PI;", "", (None, None, False, "X", "")),
    ],
)
def test_a_uniform_and_its_comment_make_a_property(line, comment, expected):
    assert [each[2:] for each in declared_in(line, comment)] == [expected]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("vec3 Effect(vec2 uv) { return vec3(1); }", "another signature; define `vec4 Effect"),
        (PAINT, "use it as it is meant: a material's `shader`"),
        ("vec4 Effect(vec2 uv) { return vec4(SampleSceneDepth(uv)); }", 'add #include "scene_t'),
        ('#include "Packages/Core.hlsl"', "Unity's Core.hlsl is not here"),
    ],
)
def test_a_mistake_in_an_effect_has_a_remedy(draw, shader, text, expected):
    with pytest.raises(ShaderError, match=expected):
        draw(effects=[{"shader": shader(text)}])


@pytest.mark.parametrize(
    "stage",
    [
        "void Vertex(VertexData v) {}",
        "void Vertx(inout VertexData v) {}",
        "struct VertexData { vec3 p; };\nvoid Vertex(inout VertexData v) {}",
    ],
)
def test_a_stage_that_does_not_fit_compiles_with_a_warning(draw, shader, caplog, stage):
    material = {"shader": shader(PAINT + stage), "uniforms": {"paint": RED}}
    assert_close(draw(objects=[floor()], materials={"floor": material}).hdr, RED)
    assert "looks like a stage, but is never called" in caplog.text


def test_particles_with_an_opaque_material_are_still_particles(draw):
    sparks = {"particles": {"size": 0.3, "spread": 2, "alpha_mode": "blend"}, "material": "floor"}
    opaque, blended = (
        draw(objects=[sparks], materials={"floor": glowing(RED, **keys)}, time=1).hdr
        for keys in ({}, {"alpha_mode": "blend"})
    )
    assert blended.any()
    assert_close(opaque, blended)


def test_check_compiles_every_shader_and_warns_of_a_stage_that_is_never_called(
    cli, shader, tmp_path
):
    materials = {
        "floor": {"shader": shader(PAINT + "void vert(inout vec3 p) {}")},
        "unused": {"shader": (broken := shader("vec4 Shade(Surface s) {\nreturn nope; }"))},
    }
    effect = {"shader": (unfit := shader(PAINT)), "enabled": False}
    write_scene(tmp_path, objects=[floor()], materials=materials, effects=[effect])
    plain = cli("check", "scene.json")
    assert not plain.code
    assert "mine0.glsl:3: vert looks like a stage" in plain.err
    compiled = cli("check", "scene.json", "--shaders")
    assert compiled.code
    assert f"{broken}:2:" in compiled.err
    assert f"{unfit}:1:" in compiled.err
