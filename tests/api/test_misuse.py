"""What a program is told when it calls the API wrongly, or gives it HLSL."""

import re

import numpy as np
import pytest
from helpers import floor

from renderer import (
    Camera,
    InputError,
    Light,
    Material,
    Object,
    Scene,
    ShaderError,
    load_scene,
    mesh_from_arrays,
)
from renderer.gpu.shaders.hlsl import glsl_spellings

TRIANGLE = np.eye(3), [[0, 1, 2]]
MISTAKES = {
    "such as Object(mesh='cube')": lambda _: Object("cube"),
    "such as Light(type='spot')": lambda _: Light("spot"),
    "such as Material(name='gold')": lambda _: Material("gold"),
    "such as Camera(position=(0, 1, 2))": lambda _: Camera((0, 1, 2)),
    "got an array of shape (4, 5)": lambda _: Object(instances=np.zeros((4, 5))),
    "vertices must be N×3, not of shape (3, 2)": lambda _: mesh_from_arrays(np.zeros((3, 2))),
    "colors must be 3×3 or 3×4": lambda _: mesh_from_arrays(*TRIANGLE, colors=np.ones((2, 3))),
    "vertex 3, but there are 3; count them from 0": lambda _: mesh_from_arrays(
        np.eye(3), [[1, 2, 3]]
    ),
    "not the class Object": lambda _: Scene().add(Object),
    "load_scene takes a path, not NoneType": lambda _: load_scene(None),
    "camera takes a name or a Camera": lambda renderer: renderer.render(Scene(), (0, 1, 2)),
    "time takes a number of seconds": lambda renderer: renderer.render(Scene(), time="1"),
    "save takes a path, not int": lambda renderer: renderer.render(Scene()).save(3),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_it_says_what_was_expected(renderer, message):
    with pytest.raises(InputError, match=re.escape(message)):
        MISTAKES[message](renderer)


def test_a_wrong_type_is_still_a_type_error():
    with pytest.raises(TypeError):
        Object("cube")


def test_a_file_given_to_scene_points_to_load_scene(caplog):
    Scene(__file__)
    assert "use load_scene" in caplog.text


def test_an_error_gives_the_glsl_for_all_of_a_file_s_hlsl(draw, tmp_path):
    (tmp_path / "mine.glsl").write_text(
        "uniform sampler2D map;\n"
        "vec4 Shade(Surface s) {\n"
        "    float3 a = lerp(s.baseColor, tex2D(map, s.uv).rgb, frac(_Time.y));  // not mul(a, b)\n"
        "    return half4(a, 1);\n"
        "}\n"
    )
    with pytest.raises(ShaderError) as error:
        draw(materials={"floor": {"shader": "mine.glsl"}}, objects=[floor()])
    assert "mine.glsl:3: " in str(error.value)
    assert re.findall(r"(\w+) -> ([\w.]+)", str(error.value)) == [
        ("float3", "vec3"),
        ("lerp", "mix"),
        ("tex2D", "texture"),
        ("frac", "fract"),
        ("half4", "vec4"),
    ]


@pytest.mark.parametrize(
    "text, expected",
    [
        ("float3x4 m; int2 i;", {"float3x4": "mat4x3", "int2": "ivec2"}),
        ("float frac = 0.5, real = frac * s.PI;", {}),
        ("#define lerp mix\nfloat a = lerp(0.0, 1.0, 0.5);", {}),
        ("float rcp(float x) { return 1.0 / x; } float a = rcp(2.0);", {}),
        ("const float PI = 3.14; float a = PI;", {}),
        ("float f() { return rcp(2.0); }", {"rcp": "1.0 / x"}),
    ],
)
def test_only_words_that_are_used_as_hlsl_are_named(text, expected):
    assert glsl_spellings(text, text) == expected
