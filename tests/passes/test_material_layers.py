"""Specular, sheen, iridescence and anisotropy, against their specifications' formulas."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import BLACK, MIRROR, RED, SUN_OVERHEAD, WHITE, assert_close, at, build, floor, matte

from renderer import Renderer
from renderer.api.renderer import context_of
from renderer.api.scene import unwrap
from renderer.passes.view_modes import VIEWS
from renderer.support.geometry import panorama_directions

FURNACE = {"color": WHITE}


@pytest.fixture
def shade(draw):
    """The colour of the middle of a floor, seen from some degrees off its normal."""

    def shade(material, degrees=0, **tables):
        angle = np.radians(degrees)
        eye = {
            "position": [0, 9 * np.cos(angle), 9 * np.sin(angle)],
            "target": [0, 0, 0],
            "up": [0, 0, -1],
            "ortho_height": 0.1,
        }
        return at(
            draw(materials={"floor": material}, objects=[floor()], cameras=[eye], **tables).hdr,
            0,
            0,
        )

    return shade


def sun_from(direction):
    return [{**SUN_OVERHEAD, "direction": np.negative(direction), "shadows": False}]


@pytest.mark.parametrize(
    "keys, head_on, at_75_degrees",
    [
        ({"ior": 2}, 1 / 9, 0.379),
        ({"ior": 2, "reflectance": 0.04}, 0.04, 0.330),
        ({"specular": 0.5}, 0.02, 0.165),
        ({"specular_color": [50, 1, 0]}, [1, 0.04, 0], [1, 0.330, 0.302]),
    ],
)
def test_what_black_reflects(shade, keys, head_on, at_75_degrees):
    black = {"base_color": BLACK, "smoothness": 1, **keys}
    assert_close(
        [shade(black, each, environment=FURNACE) for each in (0, 75)],
        np.reshape([head_on, at_75_degrees], (2, -1)),
        0.002,
    )


def test_the_diffuse_light_is_what_the_brightest_reflection_leaves(shade):
    tinted = {"base_color": WHITE, "smoothness": 1, "reflectance": 1, "specular_color": [0.5, 0, 0]}
    assert_close(shade(tinted, environment=FURNACE), [1, 0.5, 0.5])


def sheen_brdf(to_light, to_eye, roughness):
    """KHR_materials_sheen's, times π N·L, for (..., 3) directions about +Y."""
    alpha = roughness**2
    rough, smooth = (
        [21.5473, 3.82987, 0.19823, -1.9776, -4.32054],
        [25.3245, 3.32435, 0.16801, -1.27393, -4.85967],
    )
    a, b, c, d, e = rough + (1 - alpha) ** 2 * np.subtract(smooth, rough)

    def masking(cosine):
        near, middle, far = (a / (1 + b * x**c) + d * x + e for x in (cosine, 0.5, 1 - cosine))
        return np.exp(np.where(cosine < 0.5, near, 2 * middle - far))

    half = to_light + to_eye
    sine = np.sqrt(1 - half[..., 1] ** 2 / (half**2).sum(axis=-1))
    fibres = (2 + 1 / alpha) * sine ** (1 / alpha) / 2
    return fibres / (1 + masking(to_light[..., 1]) + masking(to_eye[1])) / (4 * to_eye[1])


@pytest.mark.parametrize("roughness, degrees", [(0.3, 75), (0.5, 45), (0.9, 10)])
def test_sheen_under_a_sun_and_under_an_even_sky(shade, roughness, degrees):
    velvet = matte(BLACK, sheen_color=RED, sheen_smoothness=1 - roughness)
    to_eye = np.array([0, np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    to_light = np.array([0.48, 0.6, 0.64])
    direct = sheen_brdf(to_light, to_eye, roughness)
    assert_close(shade(velvet, degrees, lights=sun_from(to_light)), [direct, 0, 0], 0.002)
    directions, solid_angles = (each[:100] for each in panorama_directions(200, 400))
    albedo = (sheen_brdf(directions, to_eye, roughness) * solid_angles).sum() / np.pi
    assert_close(shade(velvet, degrees, environment=FURNACE), [albedo, 0, 0], 0.035)


def test_white_cloth_adds_no_energy(shade):
    assert_close(shade(matte(sheen_color=WHITE), 70, environment=FURNACE), 1)


@pytest.mark.parametrize("thickness", [0, 100, 210, 330])
@pytest.mark.parametrize("film", [1.25, 1.8])
def test_a_thin_film_reflects_as_airy_s_formula_says(shade, film, thickness):
    """Its luminance, with the eye's response as a Gaussian about 555 nm."""
    coated = {"base_color": BLACK, "smoothness": 1, "iridescence": 1, "iridescence_ior": film}
    seen = shade({**coated, "iridescence_thickness": thickness}, environment=FURNACE)
    wavelengths = np.linspace(400, 700, 100)
    top, bottom = (1 - film) / (1 + film), (film - 1.5) / (film + 1.5)
    delayed = bottom * np.exp(4j * np.pi * film * thickness / wavelengths)
    spectrum = np.abs((top + delayed) / (1 + top * delayed)) ** 2
    luminance = np.average(spectrum, weights=np.exp(-0.5 * ((wavelengths - 555) / 43) ** 2))
    assert_close(seen @ [0.2126, 0.7152, 0.0722], luminance, 0.004)


def test_a_film_s_colour_moves_to_blue_as_the_eye_goes_down(shade):
    film = {
        "base_color": BLACK,
        "smoothness": 1,
        "iridescence": 1,
        "iridescence_ior": 1.8,
        "iridescence_thickness": 265,
    }
    head_on, slanted = (shade(film, each, environment=FURNACE) for each in (0, 60))
    assert (head_on.argmax(), slanted.argmax()) == (0, 1)


@pytest.mark.parametrize(
    "keys, along",
    [
        ({}, [1, 0, 0]),
        ({"anisotropy_rotation": 45}, [0.5**0.5, 0, -(0.5**0.5)]),
        ({"anisotropy_texture": np.array([[[128, 255, 255]]], np.uint8)}, [0, 0, 1]),
    ],
)
def test_anisotropy_stretches_the_highlight_along_its_direction(shade, keys, along):
    brushed = {**MIRROR, "smoothness": 0.6, "anisotropy_strength": 0.7, **keys}
    across, long = 0.16, 0.16 + 0.84 * 0.49
    for direction, alpha in ((np.array(along), long), (np.cross(along, [0, 1, 0]), across)):
        sine, cosine = np.sin(0.2), np.cos(0.2)
        facets = 1 / (long * across * ((sine / alpha) ** 2 + cosine**2) ** 2)
        wanted = facets * np.cos(0.4) / (cosine**2 * (2 * (long + across) + 2))
        lights = sun_from(np.sin(0.4) * direction + [0, np.cos(0.4), 0])
        assert_close(shade(brushed, lights=lights) / wanted, 1, 0.02)


def test_anisotropy_stretches_reflections_too(shade):
    band = np.abs(panorama_directions(64, 128)[0][..., [0, 0, 0]]) > 0.5
    brushed, sky = {**MIRROR, "anisotropy_strength": 0.6}, {"hdri": band.astype(np.float32)}
    along, across = (
        shade({**brushed, "anisotropy_rotation": each}, environment=sky)[0] for each in (0, 90)
    )
    assert along > 0.15 > 0.05 > across


def test_textures_give_what_the_same_values_do(shade):
    def texel(channel, code):
        return np.array([[np.where(np.arange(4) == channel, code, 0)]], np.uint8)

    values = {
        "smoothness": 0.6,
        "specular": 0.4,
        "specular_color": [0.216, 0, 0],
        "sheen_color": [0, 0.216, 0],
        "sheen_smoothness": 0.4,
        "iridescence": 0.8,
        "iridescence_thickness": 160,
        "transmission": 0.2,
        "thickness": 0.4,
    }
    maps = {
        "smoothness": texel(3, 153),
        "specular": texel(3, 102),
        "specular_color": texel(0, 128),
        "sheen_color": np.array([[[0, 0.216, 0]]], np.float32),
        "sheen_roughness": texel(3, 153),
        "iridescence": texel(0, 204),
        "iridescence_thickness": texel(1, 51),
        "transmission": texel(0, 51),
        "thickness": texel(1, 102),
    }
    both = {"reflectance": 0.5, "attenuation_color": [0.1, 0.5, 0.9]}
    tables = {"environment": FURNACE, "lights": sun_from([0, 0.6, -0.8])}
    mapped = {f"{slot}_texture": each for slot, each in maps.items()}
    assert_close(
        shade({**both, **mapped, "thickness": 1}, 50, **tables),
        shade({**both, **values}, 50, **tables),
        0.004,
    )


def test_a_stand_in_draws_every_layer_with_one_small_shader():
    layers = {"coat": {"clear_coat": 1}, "cloth": {"sheen_color": [0.1] * 3}, "plain": {}}
    scene = build(
        materials={name: {"base_color": [0.5, 0.2, 0.1], **keys} for name, keys in layers.items()},
        objects=[
            {"mesh": "cube", "scale": 3, "position": [3 * at - 3, 0, 0], "material": name}
            for at, name in enumerate(layers)
        ],
        lights=[{"type": "directional", "direction": [1, -1, 0]}],
    )
    with Renderer((40, 40)) as renderer, context_of(renderer).current() as pipeline:
        pipeline.prepare(snapshot := unwrap(scene).snapshot(0))
        view, mode = unwrap(scene).view(None, (40, 40), snapshot), VIEWS["lit"]
        stand_in = pipeline.draw(snapshot, view, replace(mode, is_stand_in=True))
        cheap = stand_in.radiance.read(3, "f4")
        assert sum("shading" in each.fragment for each in pipeline.gpu.shaders._entries) == 1
        assert_close(cheap, pipeline.draw(snapshot, view, mode).radiance.read(3, "f4"), 0.05)


@pytest.mark.parametrize("brdf", ["urp", "physical"])
def test_a_black_specular_colour_reflects_only_at_a_slant(draw, brdf):
    keys = {"base_color": [0, 0, 0], "smoothness": 1, "specular_color": [0, 0, 0]}
    low = {"position": [0, 0.5, 4], "target": [0, 0, 0]}
    tables = {"settings": {"brdf": brdf}, "environment": {"color": [1, 1, 1]}, "objects": [floor()]}
    assert_close(draw(materials={"floor": keys}, **tables).hdr[50, 50], 0)
    slanted = draw(materials={"floor": keys}, cameras=[low], **tables).hdr[50, 50]
    assert_close(slanted, (1 - 0.5 / 4.03) ** (4 if brdf == "urp" else 5), 0.03)


def test_a_clear_coat_dims_emission_by_its_fresnel_term(draw):
    keys = {"base_color": [0, 0, 0], "emission": [1, 1, 1], "clear_coat": 1}
    assert_close(draw(materials={"floor": keys}, objects=[floor()]).hdr, 0.96, 0.005)
