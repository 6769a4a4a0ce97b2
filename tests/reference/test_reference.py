"""The path tracer: against closed forms, another path tracer, and the frame's own materials."""

import json

import numpy as np
import pytest
from helpers import (
    BLACK,
    GREEN,
    MIRROR,
    RED,
    ROOT,
    SUN_OVERHEAD,
    WHITE,
    assert_close,
    at,
    build,
    encoded,
    floor,
    matte,
    room,
    slab,
    write_scene,
)
from PIL import Image

from renderer import load_scene
from renderer.api.scene import unwrap
from renderer.reference import reference_of
from renderer.reference.error_map import error_map

PHYSICAL = {"brdf": "physical"}
SLANT = {"position": [0, 6, 6], "target": [0, 0, 0], "fov": 35}
GLASS = {"base_color": WHITE, "transmission": 1, "smoothness": 1}


def trace(scene, size=(20, 20), samples=64):
    scene = unwrap(scene)
    snapshot = scene.snapshot(0)
    return reference_of(snapshot).picture(scene.view(None, size, snapshot), samples).radiance


def blocks(image, side):
    return image.reshape(len(image) // side, side, -1, side, 3).mean(axis=(1, 3), dtype=float)


@pytest.mark.parametrize(
    "material",
    [
        matte(),
        {"base_color": WHITE, "smoothness": 0.6},
        {**MIRROR, "smoothness": 0.2},
        MIRROR,
        GLASS,
        {**GLASS, "thickness": 1},
        matte(alpha=0.5),
    ],
    ids=["matte", "plastic", "rough metal", "mirror", "pane", "solid glass", "blended"],
)
def test_a_white_ball_vanishes_under_a_white_sky(material):
    ball = {"mesh": "sphere", "scale": 12, "material": "ball", "position": [0, -3, 0]}
    image = trace(build(environment={"color": WHITE}, materials={"ball": material}, objects=[ball]))
    assert_close(blocks(image, 5), 1, 0.02)


def test_a_background_is_seen_in_place_of_the_sky_that_still_lights_the_scene():
    environment = {"color": WHITE, "background": [1, 0, 0]}
    image = trace(build(environment=environment, objects=[floor(scale=4)]))
    assert_close(image[0, 0], [1, 0, 0])
    assert_close(image[len(image) // 2, len(image) // 2], 1, 0.2)


def test_a_closed_glowing_room_has_the_light_of_all_its_bounces():
    walls = {"floor": matte([0.5, 0.8, 0], emission=[0.1] * 3)}
    image = trace(build(materials=walls, objects=room([-6, 0, -6], [6, 12, 6])))
    assert image.mean(axis=(0, 1)) == pytest.approx([0.2, 0.5, 0.1], rel=0.02)


def test_it_agrees_with_mitsuba():
    path = ROOT / "tools/truth/cornell.toml"
    truth = blocks(np.load(path.with_suffix(".npz"))["radiance"], 40).clip(0, 1)
    ours = blocks(trace(load_scene(path), (80, 60), 32), 10).clip(0, 1)
    assert abs(ours - truth).mean() < 0.02 * truth.mean()


LIGHTS = {
    "sun": {"type": "directional", "direction": [0.3, -1, 0.8]},
    "spot": {"type": "spot", "position": [0, 3, -2], "direction": [0, -1, 0.5], "intensity": 6},
    "rectangle": {
        "type": "rectangle",
        "position": [0, 2, -2],
        "direction": [0, -1, 0],
        "size": [2, 1],
    },
}
FINISHES = {
    "brushed": {**MIRROR, "smoothness": 0.6, "anisotropy_strength": 0.7, "anisotropy_rotation": 30},
    "coated": {"base_color": RED, "clear_coat": 1, "clear_coat_smoothness": 0.6},
    "cloth": {"base_color": [0.1] * 3, "smoothness": 0.1, "sheen_color": GREEN},
    "bumpy": {"smoothness": 0.5, "normal_texture": "normal.png"},
}


@pytest.mark.parametrize(
    ("light", "finish"),
    [*(("sun", each) for each in FINISHES), ("spot", "coated"), ("rectangle", "bumpy")],
)
def test_a_lone_floor_is_lit_as_the_frame_lights_it(renderer, tmp_path, light, finish):
    (tmp_path / "normal.png").write_bytes(encoded([[[170, 90, 240]]]))
    scene = build(
        tmp_path,
        settings=PHYSICAL,
        cameras=[SLANT],
        lights=[LIGHTS[light]],
        materials={"floor": FINISHES[finish]},
        objects=[floor()],
    )
    frame, traced = blocks(renderer.render(scene).hdr, 10), trace(scene, (10, 10), 512)
    assert abs(frame - traced).mean() < 0.04 * frame.mean()


def test_a_small_sun_in_a_panorama_is_sampled(tmp_path):
    from renderer.api import image_files
    from renderer.support.geometry import panorama_directions

    pixels, (directions, solid_angles) = np.zeros((64, 128, 3), "f4"), panorama_directions(64, 128)
    pixels[16, 96] = 1000  # 45 degrees up, towards +X
    image_files.write(tmp_path / "sky.exr", pixels)
    objects = [floor(), slab([2, 0, -5], [2.1, 3, 5], "black")]
    tables = {"environment": {"hdri": "sky.exr"}, "materials": {"black": matte(BLACK)}}
    image = trace(build(tmp_path, objects=objects, **tables), (100, 100), 2)
    lit = 1000 * solid_angles[16, 96] * directions[16, 96, 1] / np.pi
    assert_close([at(image, 4, 0), at(image, 1, 0)], [[lit] * 3, BLACK], 0.05 * lit)


def test_solid_glass_refracts_and_absorbs():
    glass = {**GLASS, "thickness": 1, "attenuation_color": [1, 0.5, 1], "attenuation_distance": 1}
    materials = {"glass": glass, "floor": matte(BLACK, emission=WHITE)}
    image = trace(
        build(materials=materials, objects=[floor(), slab([-6, 1, -6], [6, 3, 6], "glass")])
    )
    assert image.mean(axis=(0, 1)) == pytest.approx([0.923, 0.23, 0.923], abs=0.01)


def test_the_frame_s_camera_fog_and_hidden_objects_hold(renderer):
    scene = build(
        cameras=[SLANT],
        environment={"color": BLACK, "fog": {"density": 0.05}},
        lights=[SUN_OVERHEAD | {"shadows": True}],
        objects=[floor(scale=40), slab([-1, 2, -1], [1, 2.1, 1], "black", shadows_only=True)],
        materials={"black": matte(BLACK)},
    )
    assert_close(trace(scene, (10, 10), 256), blocks(renderer.render(scene).hdr, 10), 0.05)


def test_more_samples_continue_the_same_picture():
    scene = unwrap(build(environment={"color": WHITE}, objects=[floor(), {"mesh": "sphere"}]))
    reference = reference_of(snapshot := scene.snapshot(0))
    view = scene.view(None, (16, 16), snapshot)
    merged = reference.picture(view, 3).merged(reference.picture(view, 5, first=3))
    assert_close(merged.radiance, reference.picture(view, 8).radiance, 1e-5)


def test_the_map_is_red_where_the_frame_is_too_bright_and_blue_where_too_dark():
    true = np.ones((20, 60, 3))
    picture = error_map(true * np.repeat([2.2, 1, 0.4], 20)[:, None], true, 4096).astype(int)
    assert np.sign(picture[10, [10, 30, 50], 0] - picture[10, [10, 30, 50], 2]).tolist() == [
        1,
        0,
        -1,
    ]


def test_the_commands(cli, tmp_path):
    sparks = {"particles": {}, "position": [20, 0, 0]}
    tables = {"environment": {"color": [0.25] * 3}, "lights": [SUN_OVERHEAD | {"intensity": 0.25}]}
    write_scene(tmp_path, objects=[floor(), sparks], settings={"exposure": -1}, **tables)
    done = cli("reference", "scene.json", "-o", "a.png", "--size", "16x16", "--error", "map.png")
    assert not done.code
    assert "path-traced without particles" in done.err
    assert_close(np.mean(Image.open(tmp_path / "a.png")), 137, 1.5)  # sRGB of 0.25
    assert np.ptp(Image.open(tmp_path / "map.png"), axis=2).max() < 8
    assert not cli("reference", "scene.json", "-o", "a.npy", "--size", "16x8", "--samples", 4).code
    assert np.load(tmp_path / "a.npy").shape == (8, 16, 3)
    assert "end its name in .png" in cli("reference", "scene.json", "-o", "a.json").err
    assert "another name" in cli("reference", "scene.json", "-o", "a.png", "--error", "a.png").err

    told = cli(
        "explain", "scene.json", "--pixel", "8,8", "--size", "16x16", "--reference", "--json"
    )
    report = json.loads(told.out)
    for part in ("direct", "indirect_diffuse"):
        assert_close([report["parts"][part], report["reference"]["parts"][part]], 0.25)


@pytest.mark.parametrize("part", ["reflected", "passed"])
def test_both_faces_of_solid_glass_reflect_in_the_frame_too(renderer, part):
    """The eye looks down on a slab at a slant, and the sky is bright above it or below."""
    above, below = (WHITE, BLACK) if part == "reflected" else (BLACK, WHITE)
    scene = build(
        settings=PHYSICAL,
        environment={"gradient": {"sky": above, "horizon": [0.5] * 3, "ground": below}},
        cameras=[{"position": [0, 3, 4], "target": [0, 0, 0], "fov": 2}],
        materials={"glass": {**GLASS, "thickness": 1}},
        objects=[{"mesh": "cube", "scale": [9, 0.1, 9], "material": "glass"}],
    )
    expected = trace(scene, samples=256).mean()
    assert renderer.render(scene).hdr.mean() == pytest.approx(expected, abs=0.012)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_rough_floor_reflects_more_of_a_light_that_is_ahead_than_of_one_behind(renderer, side):
    panel = {"mesh": "cube", "scale": [8, 3, 0.1], "position": [0, 2, 3 * side], "material": "lamp"}
    scene = build(
        settings={**PHYSICAL, "lightmaps": True, "reflection_occlusion": True, "bake_quality": 0.1},
        cameras=[{"position": [0, 1.2, 2], "target": [0, 0, 0], "fov": 10}],
        materials={
            "floor": {"base_color": BLACK, "smoothness": 0.2},
            "lamp": matte(BLACK, emission=[10, 10, 10]),
        },
        objects=[floor(scale=8), panel],
    )
    assert renderer.render(scene).hdr.mean() == pytest.approx(trace(scene).mean(), rel=0.35)
