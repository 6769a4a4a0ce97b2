"""Flat mirrors, against the same scene with its image modelled behind the glass."""

import numpy as np
import pytest
from helpers import BLACK, BLUE, GREEN, MIRROR, RED, WHITE, assert_close, build, matte, slab

from renderer.api.explain import explain_pixel, sections
from renderer.api.renderer import context_of
from renderer.api.scene import unwrap
from renderer.evaluation.mirrors import find_mirrors
from renderer.passes.view_modes import VIEWS

ON = {"mirrors": 2}
GLOWS = {
    name: matte(BLACK, emission=color)
    for name, color in zip("rgb", (RED, GREEN, BLUE), strict=True)
}
MATERIALS = {"mirror": MIRROR, **GLOWS}
GLASS = {"mesh": "quad", "scale": 3, "material": "mirror"}
EYE = {"position": [0.5, 0.3, 3], "target": [0, 0, 0], "fov": 30}


def ball(position, material="r", **more):
    return {"mesh": "sphere", "scale": 0.8, "position": position, "material": material, **more}


@pytest.mark.parametrize(
    "lens", [{}, {"fov": None, "ortho_height": 2.0}], ids=["perspective", "ortho"]
)
@pytest.mark.parametrize("fog", [None, {"density": 0.2, "mode": "exponential_squared"}])
def test_it_shows_what_is_behind_the_camera_and_not_what_is_behind_itself(draw, lens, fog):
    camera = {key: value for key, value in {**EYE, **lens}.items() if value is not None}
    world = {
        "cameras": [camera],
        "materials": MATERIALS,
        "environment": {"color": BLACK, "fog": fog},
    }
    things = [GLASS, ball([-0.6, -0.4, 4]), ball([0, 0, -1], "g"), ball([0, 0, -0.41], "b")]
    image = draw(settings=ON, objects=things, **world).hdr
    wanted = draw(objects=[ball([-0.6, -0.4, -4])], **world).hdr
    is_ball = wanted[..., 0] > wanted[..., 1] + 0.01
    assert is_ball.mean() > 0.03
    assert (np.abs(image - wanted).max(axis=2)[is_ball] > 0.02).mean() < 0.02
    assert (image[..., 1:] <= image[..., :1] + 1e-3).all()


def test_it_follows_what_moves_and_no_frame_depends_on_the_last(renderer):
    scene = build(
        settings=ON,
        cameras=[EYE],
        materials=MATERIALS,
        objects=[GLASS, ball([-0.6, 0, 4], static=False)],
    )
    first = renderer.render(scene).hdr
    scene.objects[1].position = 0, 0, 4
    assert np.abs(renderer.render(scene).hdr - first).mean() > 0.01
    scene.objects[1].position = -0.6, 0, 4
    assert np.array_equal(renderer.render(scene).hdr, first)


def test_a_draft_shows_the_probes_alone_and_compiles_nothing(renderer):
    things = [GLASS, ball([-0.6, 0, 4]), ball([0.5, 0, 0.5], "g")]
    world = {"cameras": [EYE], "materials": MATERIALS, "objects": things}
    plain = renderer.render(build(**world)).hdr[::-1]
    scene = unwrap(build(settings={**ON, "screen_reflections": True}, **world))
    snapshot = scene.snapshot(0)
    view = scene.view(None, renderer.size, snapshot)
    with context_of(renderer).current() as pipeline:
        pipeline.prepare(snapshot)
        whole = pipeline.draw(snapshot, view, VIEWS["lit"]).radiance.read(3, "f4")
        variants = set(pipeline.gpu.shaders._entries)
        draft = pipeline.draw(snapshot, view, VIEWS["lit"], is_draft=True).radiance.read(3, "f4")
        assert set(pipeline.gpu.shaders._entries) == variants
    assert np.count_nonzero(whole[..., 0] > plain[..., 0] + 0.5) > 50  # the red ball
    assert_close(draft, plain, 2e-3)


def test_the_budget_goes_to_what_is_seen_and_tiles_count_as_one(draw, renderer):
    tiles = [{**GLASS, "scale": 0.5, "position": [x, 0, 0]} for x in (-0.25, 0.25)]
    hidden = {**GLASS, "scale": 9, "position": [0, 0, -2]}
    wall, behind = slab([-9, -9, -1], [9, 9, -0.9], "g"), slab([-9, -9, 5], [9, 9, 6], "r")
    image = draw(
        settings={"mirrors": 1},
        cameras=[EYE],
        materials=MATERIALS,
        objects=[*tiles, hidden, wall, behind],
    ).hdr
    assert_close(image[45:55, 30:70], RED)
    assert context_of(renderer).gpu.statistics["mirrors drawn"] == 1


def test_mirrors_that_are_turned_apart_each_get_a_picture(draw):
    pair = [
        {**GLASS, "scale": 0.5, "position": [x, 0, 0], "rotation": [0, -20 * x, 0]}
        for x in (-0.4, 0.4)
    ]
    image = draw(
        settings={"mirrors": 2},
        cameras=[{**EYE, "position": [0, 0, 3]}],
        materials=MATERIALS,
        objects=[*pair, slab([-9, -9, 5], [9, 9, 6], "r")],
    ).hdr
    assert_close(image[50, [25, 75]], RED)


def test_it_shows_the_sky_over_a_transparent_background(draw):
    frame = draw(
        settings={**ON, "transparent_background": True},
        environment={"color": BLUE, "background": WHITE},
        cameras=[EYE],
        materials=MATERIALS,
        objects=[GLASS],
    )
    assert_close(frame.hdr, BLUE)
    assert_close(frame.alpha, 1)


def test_a_custom_shader_gets_it_and_explain_says_so(renderer, tmp_path):
    (tmp_path / "chrome.glsl").write_text(
        '#include "global_illumination.glsl"\n'
        "vec4 Shade(Surface s) { vec3 r = reflect(-s.viewDirWS, s.normalWS);\n"
        "return vec4(GlossyEnvironmentReflection(r, s.positionWS, 0.0, 0.5, s.screenUV), 1.0); }"
    )
    materials = {**GLOWS, "mirror": {"smoothness": 1, "shader": "chrome.glsl"}}
    things = [GLASS, slab([-9, -9, 5], [9, 9, 6], "r")]
    scene = unwrap(
        public := build(tmp_path, settings=ON, cameras=[EYE], materials=materials, objects=things)
    )
    assert_close(renderer.render(public).hdr, [0.5, 0, 0])
    snapshot = scene.snapshot(0)
    with context_of(renderer).current() as pipeline:
        report = explain_pixel(pipeline, snapshot, scene.view(None, (20, 20), snapshot), (9, 9))
    assert_close(report["parts"]["indirect_specular"], [0.5, 0, 0])
    assert dict(sections(report))["Reflections"][0][0] == "mirror or screen"


@pytest.mark.parametrize(
    "mesh, material, count",
    [
        ("cube", MIRROR, 6),
        ("sphere", MIRROR, 0),
        ("cylinder", MIRROR, 2),
        ("quad", {**MIRROR, "double_sided": True}, 2),
        ("quad", {**MIRROR, "smoothness": 0.8}, 0),
        ("quad", {"smoothness": 0.2, "clear_coat": 1, "clear_coat_smoothness": 1}, 1),
    ],
)
def test_only_flat_polished_faces_are_mirrors(mesh, material, count):
    thing = {"mesh": mesh, "material": "m", "scale": [-2, 1, 3], "rotation": [10, 20, 30]}
    mirrors = find_mirrors(unwrap(build(materials={"m": material}, objects=[thing])).snapshot(0))
    assert len(mirrors.planes) == count
    assert mesh == "quad" or (mirrors.planes[:, 3] < 0).all()  # they face away from the middle


@pytest.mark.parametrize("edges", ["msaa", "sraa"])
def test_the_sky_does_not_show_in_a_floor_under_the_foot_of_a_thin_wall(draw, edges):
    wall = {"mesh": "quad", "scale": 20, "position": [0, 10, 0], "rotation": [0, 8, 0]}
    image = draw(
        settings={**ON, "antialiasing": edges},
        environment={"color": [50, 50, 50]},
        cameras=[{"position": [0, 1, 3], "target": [0, 0, 0], "fov": 30}],
        materials={"mirror": MIRROR, "black": matte(BLACK)},
        objects=[
            {"mesh": "plane", "scale": 20, "material": "mirror"},
            {**wall, "material": "black"},
        ],
    ).hdr
    assert image.max() < 0.01
