"""settings.brdf = "physical", against glTF's formulas and the conservation of energy."""

import numpy as np
import pytest
from helpers import MIRROR, SUN_OVERHEAD, WHITE, assert_close, floor, matte, rays, room, slab

from renderer.support.ggx import ggx_albedo

PHYSICAL = {"brdf": "physical"}
EYE = {"position": [0, 1, 3], "target": [0, 0, 0], "fov": 25}


def gltf_specular(view, light, alpha, f0):
    """Appendix B of the glTF specification, times π N·L, for a normal of +Y."""
    half = view + light
    half = half / np.linalg.norm(half, axis=-1, keepdims=True)
    nv, nl, a2 = view[..., 1], light[..., 1], alpha**2
    d = a2 / (half[..., 1] ** 2 * (a2 - 1) + 1) ** 2
    v = 0.5 / (nl * np.sqrt(nv**2 * (1 - a2) + a2) + nv * np.sqrt(nl**2 * (1 - a2) + a2))
    return d * v * (f0 + (1 - f0) * (1 - (half * view).sum(axis=-1)) ** 5) * nl


def to_eye(size):
    view = -rays(EYE, *size)
    return view / np.linalg.norm(view, axis=-1, keepdims=True)


@pytest.mark.parametrize("cosine, alpha", [(1.0, 1), (0.5, 0.3), (0.15, 0.5)])
def test_the_albedo_is_the_integral_of_the_lobe(cosine, alpha):
    y, turn = np.meshgrid((np.arange(400) + 0.5) / 400, np.linspace(0, 2 * np.pi, 800, False))
    lights = np.dstack([np.sqrt(1 - y * y) * np.cos(turn), y, np.sqrt(1 - y * y) * np.sin(turn)])
    view = np.array([np.sqrt(1 - cosine**2), cosine, 0])
    white, black = (2 * gltf_specular(view, lights, alpha, f0).mean() for f0 in (1, 0))
    assert_close(
        np.ravel(ggx_albedo(np.array([cosine]), np.array([alpha]))), [white, black / white], 0.005
    )


@pytest.mark.parametrize("metallic", [0, 1])
@pytest.mark.parametrize("smoothness", [0, 0.5, 0.9])
def test_a_white_ball_vanishes_in_a_white_sky(draw, metallic, smoothness):
    image = draw(
        settings=PHYSICAL,
        environment={"color": WHITE},
        materials={"ball": {**MIRROR, "metallic": metallic, "smoothness": smoothness}},
        objects=[{"mesh": "sphere", "scale": 8, "material": "ball"}],
    ).hdr
    assert_close(image, 1, 0.003)


@pytest.mark.parametrize("metallic, f0", [(0, 0.04), (1, 0.5)])
def test_a_highlight_is_gltf_s_with_what_bounces_again(draw, metallic, f0):
    light, view = np.array([0, 0.6, -0.8]), to_eye((40, 40))
    image = draw(
        size=(40, 40),
        settings=PHYSICAL,
        cameras=[EYE],
        materials={"floor": {"base_color": [0.5 * metallic] * 3, "metallic": metallic}},
        objects=[floor(scale=100)],
        lights=[{"type": "directional", "direction": -light, "shadows": False}],
    ).hdr[..., 0]
    single = ggx_albedo(view[..., 1].ravel(), np.full(1600, 0.25))[0].reshape(40, 40)
    assert_close(image / gltf_specular(view, light, 0.25, f0), 1 + f0 * (1 / single - 1), 0.015)


def test_no_reflectance_is_still_lambert(draw):
    lit = draw(settings=PHYSICAL, cameras=[EYE], objects=[floor(scale=100)], lights=[SUN_OVERHEAD])
    assert_close(lit.hdr, 1, 0.002)


def test_a_small_area_light_is_like_a_point(draw):
    def under(**light):
        return draw(
            size=(40, 40),
            settings=PHYSICAL,
            cameras=[EYE],
            materials={"floor": {**MIRROR, "smoothness": 0.4}},
            objects=[floor(scale=100)],
            lights=[{"position": [0, 15, -30], "range": 1000, "intensity": 1000, **light}],
        ).hdr

    area = under(type="rectangle", size=[1, 1], direction=[0, -1, 2])
    assert_close(area.mean() / under().mean(), 1, 0.1)


def test_a_bake_keeps_a_glossy_room_in_equilibrium(draw):
    """The walls emit 0.5, and reflect their gloss and half of the rest."""
    wall = {"base_color": [0.5] * 3, "smoothness": 0.7, "emission": [0.5] * 3}
    light = draw(
        settings=PHYSICAL,
        cameras=[{"position": [0, 1, 1], "target": [0, 1, 0], "fov": 5}],
        materials={"wall": wall},
        objects=[
            *room([-2, 0, -2], [2, 2, 2], ["wall"] * 6),
            slab([-0.1, 0.9, -0.1], [0.1, 1.1, 0.1], static=False),
        ],
        light_probe_groups=[{"positions": [[0, 1, 0]]}],
    ).hdr
    single, schlick = ggx_albedo(np.sqrt((np.arange(50) + 0.5) / 50), np.full(50, 0.09))
    gloss = ((0.04 + 0.96 * schlick) * single).mean()
    on_walls = 1 / (1 - gloss)  # the probe sees them nearly head on, where the gloss is 0.04
    assert_close(light.mean(), 0.5 + on_walls * (0.04 + 0.96 * 0.5), 0.015)


def test_a_black_floor_bounces_its_gloss_at_the_sun_s_angle(draw):
    def bounce(direction):
        return draw(
            settings=PHYSICAL,
            cameras=[{"position": [0, 0.5, 0], "target": [0, 1, 0], "fov": 5}],
            materials={"floor": {"base_color": [0, 0, 0], "smoothness": 0.8}, "white": matte()},
            objects=[
                floor(scale=200),
                slab([-0.1, 0.9, -0.1], [0.1, 1.1, 0.1], "white", static=False),
            ],
            lights=[{"type": "directional", "direction": direction, "shadows": False}],
            light_probe_groups=[{"positions": [[0, 1, 0]]}],
        ).hdr.mean()

    assert_close(bounce([0, -1, 0]), 0.04, 0.006)
    assert_close(bounce([0.98, -0.2, 0]), 0.2 * (0.04 + 0.96 * 0.8**5), 0.018)
