"""Cookies and rendering layers, in frames, in bakes and in `explain`."""

import numpy as np
import pytest
from helpers import (
    BLUE,
    GREEN,
    POINTS,
    RED,
    SUN_OVERHEAD,
    WHITE,
    assert_close,
    at,
    baker_of,
    build,
    floor,
    slab,
)

from renderer import InputError, Light
from renderer.api.scene import unwrap
from renderer.bake.surfaces.direct import direct_moments
from renderer.bake.transport.lights import LIGHT_SUM
from renderer.bake.transport.materials import POINT
from renderer.evaluation import incidence

QUARTERS = np.kron([[RED, GREEN], [BLUE, WHITE]], np.ones((32, 32, 1)))
DOWN = {"rotation": [-90, 0, 0], "position": [0, 3, 0], "shadows": False, "range": 100}
"""Its right is +X, and its up -Z, so the default camera sees a cookie upright."""
CORNERS = [(-1, -1), (1, -1), (-1, 1), (1, 1)]


@pytest.mark.parametrize(
    ("keys", "wanted"),
    [
        ({"type": "spot", "outer_angle": 90}, [RED, GREEN, BLUE, WHITE]),
        ({"type": "point"}, [RED, GREEN, BLUE, WHITE]),
        ({"type": "directional", "cookie_size": 4}, [RED, GREEN, BLUE, WHITE]),
        (
            {"type": "directional", "cookie_size": 4, "cookie_offset": [2, 0]},
            [GREEN, RED, WHITE, BLUE],
        ),
        ({"type": "directional", "cookie_size": 4 / 3}, [WHITE, BLUE, GREEN, RED]),
        (
            {"type": "directional", "cookie_size": 4 / 3, "cookie_wrap": "clamp"},
            [RED, GREEN, BLUE, WHITE],
        ),
    ],
)
def test_a_cookie_tints_the_frame_the_bake_and_the_explanation_alike(renderer, keys, wanted):
    plain, scene = (
        build(objects=[floor()], lights=[DOWN | keys | more]) for more in ({}, {"cookie": QUARTERS})
    )
    before, after = (renderer.render(each).hdr for each in (plain, scene))
    lights, baker = unwrap(scene).snapshot(0).lights, baker_of(scene)
    for (x, z), color in zip(CORNERS, wanted, strict=True):
        assert_close(at(after, x, z), at(before, x, z) * color, 0.002)
        assert_close(incidence.filter_color(lights, 0, at(POINTS, x, z), 1), color)
        point = np.array([[(at(POINTS, x, z) + np.array([0, 1e-4, 0]), 0)]], POINT)
        baked = direct_moments(baker.geometry, baker.sources.mixed, point, 1)[0, LIGHT_SUM]
        assert_close(baked, at(after, x, z), 0.002)


def test_a_cookie_that_is_finer_than_the_pixels_gives_its_mean(draw):
    stripes = np.tile(np.array([[0, 255]], np.uint8), (64, 32))
    sun = {**SUN_OVERHEAD, "shadows": False, "cookie": stripes, "cookie_size": 0.37}
    assert_close(draw(objects=[floor()], lights=[sun]).hdr, 0.5, 0.02)


def test_an_area_light_has_no_cookie():
    with pytest.raises(InputError, match="a disc light has no cookie"):
        Light(type="disc", cookie=QUARTERS)


def test_a_light_of_any_type_lights_its_own_layers_alone(renderer):
    halves = [
        floor(name=f"{x}", scale=[5, 1, 10], position=[x, 0, 0], rendering_layers=[0, layer])
        for x, layer in ((-2.5, 3), (2.5, 31))
    ]
    kinds = [
        {"type": "directional"},
        {"type": "directional"},
        {},
        {"shadows": True},
        {"type": "disc"},
    ]
    scene = build(objects=halves, lights=[DOWN | each for each in kinds])
    whole = renderer.render(scene).hdr
    for layer, lit in ((3, np.s_[:, :50]), (31, np.s_[:, 50:])):
        for light in scene.lights:
            light.rendering_layers = layer
        wanted = np.zeros_like(whole)
        wanted[lit] = whole[lit]
        assert_close(renderer.render(scene).hdr, wanted, 0.005)
    baker = baker_of(scene)
    points = np.array([[((-1, 1e-4, 0), 0)], [((1, 1e-4, 0), 2 * len(baker.triangles) - 2)]], POINT)
    left, right = direct_moments(baker.geometry, baker.sources.mixed, points, 4)[:, LIGHT_SUM, 0]
    assert left == 0 < right


@pytest.mark.parametrize(("keys", "light"), [({}, 1), ({"shadow_layers": [2]}, 0)])
def test_only_the_layers_that_it_lights_cast_shadows_unless_it_names_others(draw, keys, light):
    roof = slab([-9, 11, -9], [9, 12, 9], rendering_layers=[2])
    sun = {**SUN_OVERHEAD, "rendering_layers": [0], **keys}
    assert_close(draw(objects=[floor(), roof], lights=[sun]).hdr[50, 50], light)
