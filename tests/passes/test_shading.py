"""URP Lit, the environment, transparency, fog and the steps after lighting, against formulas."""

import numpy as np
import pytest
import trimesh
from helpers import (
    BLACK,
    BLUE,
    GREEN,
    MIRROR,
    POINTS,
    RED,
    SUN_OVERHEAD,
    WHITE,
    assert_close,
    at,
    floor,
    matte,
    rays,
    slab,
)
from sample_files import write_hdr

from renderer import load_scene
from renderer.api import image_files
from renderer.evaluation.sky import Sky
from renderer.indirect import harmonics
from renderer.support.geometry import panorama_directions

CAMERA = {"position": [0, 3, 4], "target": [0, 0, 0], "fov": 30}


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def lit(view, light, sky, base_color, metallic, smoothness, reflectance):
    """A floor under a sun and a uniform sky, with URP's formulas written out plainly."""
    share = (1 - reflectance) * (1 - metallic)
    diffuse = np.multiply(base_color, share)
    f0 = reflectance * (1 - metallic) + np.multiply(base_color, metallic)
    alpha, half = max((1 - smoothness) ** 2, 2**-7), unit(view + light)
    d = half[..., 1:2] ** 2 * (alpha**2 - 1) + 1.00001
    spec = alpha**2 / (d**2 * np.maximum(0.1, (half @ light)[..., None] ** 2) * (4 * alpha + 2))
    fresnel = (1 - view[..., 1:2]) ** 4
    mirrored = (f0 + (min(smoothness + 1 - share, 1) - f0) * fresnel) / (alpha**2 + 1)
    return (diffuse + f0 * spec) * light[1] + sky * (diffuse + mirrored)


@pytest.mark.parametrize(
    "metallic, smoothness, reflectance, coat",
    [(0, 0.5, 0.04, 0), (1, 0.8, 0.04, 0), (0.3, 0.1, 0.2, 0), (0, 0.3, 0.04, 0.7)],
)
def test_lit_follows_its_formulas(draw, metallic, smoothness, reflectance, coat):
    keys = {
        "base_color": [0.8, 0.4, 0.1],
        "metallic": metallic,
        "smoothness": smoothness,
        "reflectance": reflectance,
    }
    light = unit(np.array([0.1, 0.7, -1]))
    view = -unit(rays(CAMERA, 100, 100))
    image = draw(
        cameras=[CAMERA],
        environment={"color": [0.3] * 3},
        materials={"floor": {**keys, "clear_coat": coat, "clear_coat_smoothness": 0.7}},
        objects=[floor()],
        lights=[{"type": "directional", "direction": -light}],
    ).hdr
    through = 1 - coat * (0.04 + 0.96 * (1 - view[..., 1:2]) ** 4)
    varnish = lit(view, light, 0.3, BLACK, 0, 0.7, 0.04)
    expected = lit(view, light, 0.3, **keys) * through + coat * varnish
    assert_close(image / expected, 1, 0.005)


def test_a_spot_light_fades_between_its_angles(draw):
    spot = {
        "type": "spot",
        "position": [0, 3, 0],
        "direction": [0, -1, 0],
        "inner_angle": 40,
        "outer_angle": 100,
        "range": 8,
        "intensity": 9,
    }
    distance = np.linalg.norm(POINTS - spot["position"], axis=2, keepdims=True)
    inner, outer = np.cos(np.radians([20, 50]))
    cone = np.clip((3 / distance - outer) / (inner - outer), 0, 1) ** 2
    window = np.clip(1 - (distance / 8) ** 4, 0, 1) ** 2
    assert_close(
        draw(objects=[floor()], lights=[spot]).hdr, 27 / distance**3 * cone * window, 0.002
    )


def test_every_directional_light_counts(draw):
    suns = [{**SUN_OVERHEAD, "color": color, "intensity": 0.5} for color in (RED, GREEN, BLUE, RED)]
    assert_close(draw(objects=[floor()], lights=suns).hdr, [1, 0.5, 0.5])


@pytest.mark.parametrize("material", [matte(), MIRROR])
def test_a_white_ball_vanishes_in_a_white_furnace(draw, material):
    white = np.ones((16, 32, 3), np.float32)
    ball = {"mesh": "sphere", "scale": 8, "material": "floor"}
    assert_close(
        draw(environment={"hdri": white}, materials={"floor": material}, objects=[ball]).hdr, 1
    )


@pytest.mark.parametrize("name, write", [("sky.hdr", write_hdr), ("sky.exr", image_files.write)])
def test_a_panorama_is_the_sky_the_ambient_light_and_the_reflection(draw, tmp_path, name, write):
    write(tmp_path / name, (2 + panorama_directions(60, 120)[0]).astype(np.float32))
    ray = unit(rays(CAMERA, 100, 100))
    tables = {"cameras": [CAMERA], "environment": {"hdri": name}}
    assert_close(draw(**tables).hdr, 2 + ray, 0.03)
    assert_close(draw(**tables, objects=[floor()]).hdr, [2, 2 + 2 / 3, 2], 0.03)
    mirrored = draw(**tables, materials={"floor": MIRROR}, objects=[floor()]).hdr
    assert_close(mirrored, 2 + ray * [1, -1, 1], 0.04)


def sunny_panorama():
    pixels = np.full((256, 512, 3), 0.1, np.float32)
    pixels[60:62, 100:102] = 30_000
    return pixels


def test_a_strong_sun_is_deringed_and_keeps_its_energy():
    pixels = sunny_panorama()
    ambient = harmonics.ambient_probe(Sky(pixels))
    assert harmonics.evaluate(ambient, harmonics.fibonacci_sphere(5000)).min() > -1e-3
    mean = np.average(pixels[..., 0], weights=panorama_directions(256, 512)[1])
    assert ambient[0, 0] == pytest.approx(mean, rel=1e-3)


@pytest.mark.parametrize("smoothness", [0.0, 0.3, 0.5])
def test_a_rough_reflection_of_a_sun_has_no_fireflies_or_seams(draw, smoothness):
    frame = draw(
        size=(200, 200),
        environment={"hdri": sunny_panorama()},
        materials={"floor": {**MIRROR, "smoothness": smoothness}},
        objects=[{"mesh": "sphere", "scale": 9, "material": "floor"}],
    )
    image, inside = frame.hdr[..., 0], frame.normal[1:-1, 1:-1, 1] > 0.4
    around = (image[:-2, 1:-1] + image[2:, 1:-1] + image[1:-1, :-2] + image[1:-1, 2:]) / 4
    assert np.abs(image[1:-1, 1:-1] - around)[inside].max() < 0.02 * image[1:-1, 1:-1][inside].max()


def test_the_procedural_sky_is_blue_and_brightest_towards_the_sun(draw):
    sun = {"type": "directional", "direction": [-1, -0.5, 0]}
    toward, away = (
        draw(
            environment={"sky": True}, lights=[sun], cameras=[{"target": [x, 0.8, 0], "fov": 20}]
        ).hdr.mean((0, 1))
        for x in (1, -1)
    )
    assert away[2] > away[1] > away[0]
    assert (toward > 1.3 * away).all()


def test_transparent_surfaces_are_sorted_and_lit_by_the_tiles(draw):
    layers = {"red": (RED, 1), "green": (GREEN, 3), "blue": (BLUE, 2)}
    image = draw(
        materials={name: matte(color, alpha=0.5) for name, (color, _) in layers.items()},
        objects=[floor(name, name=name, position=[0, y, 0]) for name, (_, y) in layers.items()],
        lights=[{"position": [0.05, 4, 0.05], "range": 100}],
    ).hdr
    assert_close(at(image, 0, 0), [0.125 / 9, 0.5, 0.25 / 4], 0.002)


@pytest.mark.parametrize(
    "mode, clarity",
    [("exponential", np.exp(-0.6)), ("exponential_squared", np.exp(-0.36)), ("linear", 0.625)],
)
def test_fog_tints_surfaces_and_only_fades_additive_ones(draw, mode, clarity):
    image = draw(
        environment={
            "color": BLACK,
            "fog": {"mode": mode, "color": BLUE, "density": 0.1, "start": 4, "end": 20},
        },
        materials={
            "floor": matte(BLACK, emission=RED),
            "glow": matte(BLACK, emission=GREEN, alpha_mode="additive"),
        },
        objects=[floor(), floor("glow", name="glow", position=[0, 0.001, 0])],
    ).hdr
    assert_close(image, [clarity, clarity, 1 - clarity])


def test_ssao_darkens_indirect_light_only(draw):
    tables = {
        "objects": [floor(), slab([-1, 0, -1], [1, 0.4, 1])],
        "settings": {"ssao": True, "ssao_radius": 1.0},
    }
    ambient = draw(**tables, environment={"color": WHITE}).hdr
    assert at(ambient, 1.05, 0).max() < 0.9
    assert at(ambient, 4, 4).min() > 0.99
    assert_close(draw(**tables, lights=[{**SUN_OVERHEAD, "shadows": False}]).hdr, 1)


def test_bloom_spreads_in_the_picture_and_not_in_the_radiance(draw):
    tables = {"materials": {"floor": matte(emission=[20] * 3)}, "objects": [floor(scale=1)]}
    plain, bloomed = (draw(**tables, settings={"bloom": bloom}) for bloom in (False, True))
    assert not at(plain.color, 1, 0).any()
    assert at(bloomed.color, 1, 0).min() > 20
    assert np.array_equal(plain.hdr, bloomed.hdr)


def test_a_colour_comes_out_with_the_code_that_it_went_in_with(draw):
    assert (draw(environment={"color": "#3080c8"}).color == [0x30, 0x80, 0xC8]).all()
    exposed = draw(environment={"color": [0.05] * 3}, settings={"exposure": 2})
    assert exposed.color.mean() == pytest.approx(123.6, abs=0.2)


@pytest.mark.parametrize("antialiasing", ["msaa", "sraa"])
def test_msaa_gives_edges_their_coverage(draw, antialiasing):
    image = draw(
        settings={"msaa": 4, "antialiasing": antialiasing},
        materials={"floor": matte(emission=WHITE)},
        objects=[floor(scale=5, rotation=[0, 30, 0])],
    ).hdr
    assert set(np.unique(image)) == {0, 0.25, 0.5, 0.75, 1}
    assert image.mean() == pytest.approx(0.25, abs=0.002)


def test_a_lightmap_is_the_diffuse_light_and_takes_live_shadows_subtractively(draw):
    tables = {
        "objects": [
            floor(lightmap=np.full((2, 2, 3), 0.9, np.float32)),
            slab([-3, 2, -1], [-1, 2.1, 1], static=False),
        ],
        "lights": [{"type": "directional", "direction": [1, -1, 0], "intensity": 0.5 * 2**0.5}],
    }
    added = draw(**tables).hdr
    assert_close([at(added, 0, 0), at(added, 3, 3)], [[0.9], [1.4]])
    taken = draw(
        **tables,
        settings={"mixed_lighting": "subtractive", "subtractive_shadow_color": [0, 0, 0.6]},
    ).hdr
    assert_close([at(taken, 0, 0), at(taken, 3, 3)], [[0.4, 0.4, 0.6], [0.9] * 3])


@pytest.mark.parametrize("size", [1e-3, 1, 5e3])
def test_a_bare_model_is_framed_and_lit_the_same_at_any_size(renderer, tmp_path, size):
    pictures = []
    for scale in (size, 2):
        trimesh.creation.torus(1, 0.4).apply_scale(scale).export(tmp_path / f"{scale}.stl")
        pictures.append(renderer.render(load_scene(tmp_path / f"{scale}.stl")))
    covered = pictures[0].depth > 0
    assert covered.mean() > 0.2
    assert not (covered[[0, -1]].any() or covered[:, [0, -1]].any())
    assert 80 < pictures[0].color[covered].mean() < 220
    assert np.abs(pictures[0].hdr - pictures[1].hdr).mean() < 0.002


def test_a_panorama_turns_about_y_as_an_object_does(draw):
    panorama = (2 + panorama_directions(60, 120)[0]).astype(np.float32)
    image = draw(cameras=[CAMERA], environment={"hdri": panorama, "rotation": 90}).hdr
    assert_close(image, 2 + unit(rays(CAMERA, 100, 100))[..., ::-1] * [-1, 1, 1], 0.03)


def test_a_blended_ball_s_far_side_goes_under_its_near_side(draw):
    veil = matte(alpha=0.5, double_sided=True)
    ball = {"mesh": "sphere", "scale": 8, "material": "floor"}
    lamp = {"position": [0, 2, 0], "intensity": 36, "range": 1000}  # inside: it lights the far side
    assert_close(at(draw(materials={"floor": veil}, objects=[ball], lights=[lamp]).hdr, 0, 0), 0.25)


def test_the_bloom_threshold_is_of_the_exposed_picture(draw):
    def picture(radiance, exposure):
        settings, glow = {"bloom": True, "exposure": exposure}, matte(emission=[radiance] * 3)
        return draw(materials={"floor": glow}, objects=[floor(scale=2)], settings=settings).color

    assert_close(picture(0.25, 4).astype(int), picture(4, 0), 1)


def test_occlusion_and_a_lightmap_are_scaled_by_their_strengths(draw):
    occluded = matte(occlusion_texture=np.full((1, 1, 3), 51, np.uint8), occlusion_strength=0.5)
    sky = {"color": WHITE}
    assert_close(draw(materials={"floor": occluded}, objects=[floor()], environment=sky).hdr, 0.6)
    mapped = floor(lightmap=np.full((2, 2, 3), 0.4, np.float32), lightmap_intensity=2)
    assert_close(draw(objects=[mapped]).hdr, 0.8)


def test_fog_by_depth_is_even_on_a_wall_that_faces_the_camera(draw):
    camera = {"position": [0, 4, 0], "target": [0, 0, 0], "up": [0, 0, -1], "fov": 90}
    fog = {"mode": "linear", "color": [1, 1, 1], "end": 8, "distance": "depth"}
    world = {"color": [0, 0, 0], "fog": fog}
    assert_close(draw(cameras=[camera], environment=world, objects=[floor()]).hdr, 0.5)
