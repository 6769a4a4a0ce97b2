"""Rectangles and discs, against closed forms and against sums of many point lights."""

import json

import numpy as np
import pytest
from helpers import MIRROR, WHITE, X, Z, assert_close, at, build, floor, matte, rays, write_scene

from renderer import InputError, Light
from renderer.api.scene import unwrap
from renderer.evaluation.view import look_along
from renderer.gpu.lighting.ltc_table import BRDFS, TABLE_FILE
from tools.fit_ltc import fit

DOWN = {"direction": [0, -1, 0], "range": 1000}
EYE = {"position": [1, 2.5, 3], "target": [0, 0, 0], "fov": 40}
LEANING = {
    "position": [-0.5, 1.6, -2],
    "direction": [0.1, -0.5, 1],
    "size": [1.5, 1],
    "range": 1000,
}


def pieces(light, count=1600):
    """Return places that cover a light evenly, and its direction."""
    if light["type"] == "disc":
        steps = np.arange(count) + 0.5
        spiral = np.sqrt(steps / count) * np.exp(1j * np.pi * (3 - 5**0.5) * steps)
        places = np.column_stack([spiral.real, spiral.imag]) / 2
    else:
        side = round(count**0.5)
        places = (np.mgrid[:side, :side].reshape(2, -1).T + 0.5) / side - 0.5
    pose = look_along(light["position"], light["direction"])
    return pose[:3, 3] + places * light["size"] @ pose[:3, :2].T, -pose[:3, 2]


def as_spots(light, count=64):
    """The same light as many spots, whose falloff of sat(cos)² is the nearest to a cosine."""
    places, direction = pieces(light, count)
    keys = {"type": "spot", "inner_angle": 0, "outer_angle": 179, "range": 1000}
    return [
        {**keys, "position": at, "direction": direction, "intensity": 1 / count} for at in places
    ]


def brute_force(light, size, smoothness=None, strength=0):
    """The floor as EYE sees it: matte, or a metal with URP's highlight, stretched along X."""
    places, direction = pieces(light)
    view = -rays(EYE, *size)[..., None, :]
    offsets = places - (EYE["position"] - view * EYE["position"][1] / view[..., 1:2])
    squared = (offsets**2).sum(axis=-1)
    toward = offsets / np.sqrt(squared)[..., None]
    light = np.maximum(-toward @ direction, 0) * np.maximum(toward[..., 1], 0) / squared
    if smoothness is not None:
        half = toward + view / np.linalg.norm(view, axis=-1, keepdims=True)
        half /= np.linalg.norm(half, axis=-1, keepdims=True)
        across = (1 - smoothness) ** 2
        along = across + (1 - across) * strength**2
        facets = 1 / (along * across * ((half / [along, 1, across]) ** 2).sum(axis=-1) ** 2)
        light *= facets / np.maximum(0.1, (toward * half).sum(axis=-1) ** 2)
        light /= 2 * (along + across) + 2
    return light.mean(axis=-1)


def on_floor(draw, lights, material, size=(24, 18)):
    tables = {"objects": [floor(scale=99)], "materials": {"floor": material}, "cameras": [EYE]}
    return draw(size=size, lights=lights, **tables).hdr[..., 0]


def relative_error(image, expected):
    return np.abs(image - expected).sum() / expected.sum()


def test_a_disc_gives_the_closed_form_of_its_form_factor(draw):
    radius, height = 1.5, 1.0
    light = {"type": "disk", "radius": radius, "position": [0, height, 0], **DOWN}
    aside = X**2 + Z**2
    total = aside + height**2 + radius**2
    form_factor = 0.5 - (total - 2 * radius**2) / (2 * np.sqrt(total**2 - 4 * aside * radius**2))
    image = draw(objects=[floor()], lights=[light]).hdr[..., 0]
    assert_close(image * radius**2 / form_factor, 1, 0.01)


def test_a_tiny_one_is_as_bright_as_a_point_light_of_the_same_intensity(draw):
    light = {"position": [0, 8, 0], "intensity": 50, "range": 12}
    tables = {"objects": [floor()], "materials": {"floor": matte()}}
    point = draw(lights=[light], **tables).hdr[..., 0]
    tiny = {**light, "type": "Area", "direction": [0, -1, 0], "size": 0.002}
    cosine = 8 / np.sqrt(64 + X**2 + Z**2)
    assert_close(draw(lights=[tiny], **tables).hdr[..., 0] / point, cosine, 0.01)


@pytest.mark.parametrize("kind", ["rectangle", "disc"])
def test_one_that_stands_in_the_floor_is_clipped_and_dark_behind(draw, kind):
    light = {**LEANING, "type": kind, "position": [0, 0.1, -0.5], "direction": [0.3, 0, 1]}
    image, expected = on_floor(draw, [light], matte()), brute_force(light, (24, 18))
    assert relative_error(image, expected) < 0.03
    assert (expected == 0).sum() > 50
    assert not image[expected == 0].any()


@pytest.mark.parametrize("kind", ["rectangle", "disc"])
@pytest.mark.parametrize(
    "smoothness, strength, error",
    [(0, 0, 0.08), (0.5, 0, 0.08), (0.8, 0, 0.025), (0.7, 0.8, 0.04)],
    ids=["rough", "satin", "glossy", "brushed"],
)
def test_a_highlight_is_the_brdf_s_integral(draw, kind, smoothness, strength, error):
    light = {**LEANING, "type": kind}
    metal = {**MIRROR, "smoothness": smoothness, "anisotropy_strength": strength}
    expected = brute_force(light, (24, 18), smoothness, strength)
    assert relative_error(on_floor(draw, [light], metal), expected) < error


def test_a_mirror_shows_a_round_disc(draw):
    light = {"type": "disc", "size": 8, "position": [0, 0.5, 0], **DOWN}
    image = draw(objects=[floor()], materials={"floor": MIRROR}, lights=[light]).hdr[..., 0]
    off_rim = np.abs(np.hypot(X, Z) - 4) > 0.03  # an octagon's is 0.1 inside and 0.2 outside
    assert np.array_equal((image > at(image, 0, 0) / 2)[off_rim], (np.hypot(X, Z) < 4)[off_rim])


@pytest.mark.parametrize(
    "material, height, error",
    [
        (matte([0.02] * 3, clear_coat=1, clear_coat_smoothness=0.7), 1, 0.08),
        (matte([0] * 3, sheen_color=WHITE, sheen_smoothness=0.3), 1, 0.15),
        ({"base_color": WHITE, "transmission": 1, "smoothness": 0.4}, -1, 0.08),
    ],
    ids=["clear coat", "sheen", "frosted glass"],
)
def test_the_other_layers_are_lit_as_by_many_small_lights(draw, material, height, error):
    place = np.array([-1.6, 4 * height, -5])
    light = {**LEANING, "type": "rectangle", "position": place, "direction": -place, "size": [2, 1]}
    area, spots = (on_floor(draw, each, material) for each in ([light], as_spots(light)))
    assert relative_error(area, spots) < error


def test_the_tile_lists_and_a_user_s_loop_hold_every_kind_of_light(draw, tmp_path):
    (tmp_path / "loop.glsl").write_text("""#include "lighting.glsl"
        vec4 Shade(Surface s) {
            vec3 sum = vec3(0.0);
            LIGHT_LOOP_BEGIN(GetAdditionalLightsCount())
                Light light = GetAdditionalLight(lightIndex, s.positionWS);
                sum += LightingLambert(light.color, light.direction, s.normalWS)
                       * light.distanceAttenuation * light.shadowAttenuation;
            LIGHT_LOOP_END
            return vec4(sum, 1.0);
        }""")
    random = np.random.default_rng(0)
    lights = [
        {
            "type": ("rectangle", "disc")[index % 2],
            "position": random.uniform([-5, 0.7, -5], [5, 0.9, 5]),
            "rotation": random.uniform([-100, 0, 0], [-60, 360, 360]),
            "size": [1.3, 0.2],
            "range": 1,
        }
        for index in range(110)
    ]
    lights += [{"position": [x, 1, 0], "range": 2, "shadows": x > 0} for x in (-2, 2)]
    tables = {"objects": [floor()], "lights": lights}
    culled = draw(**tables).hdr
    assert_close(draw(settings={"light_culling": False}, **tables).hdr, culled, 1e-3)
    assert_close(draw(materials={"floor": {"shader": "loop.glsl"}}, **tables).hdr, culled, 3e-3)


def test_range_counts_from_the_nearest_edge(draw):
    strip = {"type": "rect", "size": [8, 0.1], "position": [0, 1, 0], **DOWN, "range": 1.5}
    image = draw(objects=[floor()], lights=[strip]).hdr[..., 0]
    assert np.array_equal(image > 0, np.hypot((abs(X) - 4).clip(0), abs(Z) - 0.05) ** 2 < 1.25)


def test_it_follows_its_parent_and_its_keyframes():
    keyframes = [
        {"time": 0, "size": 1, "rotation": [0, 0, 0]},
        {"time": 2, "size": [3, 5], "rotation": [0, 0, 180]},
    ]
    scene = build(
        objects=[{"name": "arm", "rotation": [-90, 0, 0], "scale": 3}],
        lights=[{"type": "rectangle", "parent": "arm", "keyframes": keyframes}],
    )
    (light,) = unwrap(scene).snapshot(1).lights.rows
    assert_close([light["direction"], light["right"]], [[0, -1, 0], [0, 0, -1]], 1e-6)
    assert_close(light["extent"], [1, 1.5], 1e-6)


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"size": 2}, "a point light has no size; use radius"),
        ({"type": "sun", "radius": 1}, "has no radius; use angular_diameter"),
        ({"type": "rect", "keyframes": [{"time": 0, "radius": 1}]}, "has no radius; use size"),
        ({"type": "disc", "size": 1, "keyframes": [{"time": 0, "radius": 1}]}, "keep one"),
        ({"type": "disc", "size": [1, 0]}, "0.001"),
    ],
)
def test_a_wrong_size_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Light(**keys)


def test_explain_gives_its_irradiance(cli, tmp_path):
    light = {"type": "rectangle", "size": [9, 2], "position": [4, 0.3, -1], "range": 2}
    scene = write_scene(tmp_path, objects=[floor()], lights=[{**light, "direction": [0, 0, 1]}])
    report = json.loads(cli("explain", scene, "--size", "9x9", "--pixel", "4,4", "--json").out)
    assert report["color"][0] > 0.01
    assert_close(np.divide(report["lights"][0]["irradiance"], report["color"]), 1, 0.01)


def test_check_warns_of_a_size_that_softens_nothing(cli, tmp_path):
    scene = write_scene(tmp_path, objects=[floor()], lights=[{"radius": 0.2, "shadows": True}])
    assert "soft_shadows" in cli("check", scene).err
    assert "warning" not in cli("check", scene, "--set", "settings.preset=realistic").err


def test_the_table_is_what_the_tool_fits():
    for brdf, table in zip(BRDFS, np.load(TABLE_FILE), strict=True):
        assert_close(fit(brdf, 1.0, 1.55, np.zeros(4)), table[-1, -1], 0.02)
