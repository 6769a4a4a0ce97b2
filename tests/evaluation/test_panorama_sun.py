"""A panorama's sun as a light, and the preset that turns it on."""

import numpy as np
import pytest
from helpers import BLACK, SUN_OVERHEAD, assert_close, at, build, floor, matte, slab

from renderer import InputError
from renderer.api.scene import unwrap
from renderer.support import limits
from renderer.support.geometry import panorama_directions

REALISTIC = {"preset": "realistic"}
DIRECTIONS, SOLID_ANGLES = panorama_directions(256, 512)
SUNLIGHT = np.array([2, 1.5, 1])


def panorama(toward, degrees=1.0, sky=0.2):
    """An even sky, and a disc that is as strong as a light of SUNLIGHT."""
    disc = DIRECTIONS @ toward / np.linalg.norm(toward) > np.cos(np.radians(degrees))
    return (sky + disc[..., None] * np.pi * SUNLIGHT / SOLID_ANGLES[disc].sum()).astype("f4")


def snapshot(pixels, settings=REALISTIC, lights=(), time=0, **environment):
    scene = build(
        settings=settings, lights=list(lights), environment={"hdri": pixels, **environment}
    )
    return unwrap(scene).snapshot(time)


@pytest.mark.parametrize(
    "toward", [[0.6, 0.8, 0], [0, 1, 0], [0, 0.1, 1]], ids=["high", "zenith", "seam"]
)
def test_the_light_and_the_sky_add_up_to_the_panorama(toward):
    pixels = panorama(toward)
    split = snapshot(pixels, intensity=2)
    (light,) = split.lights.rows
    assert_close(-light["direction"], toward / np.linalg.norm(toward))
    assert_close(light["color"], 2 * SUNLIGHT)
    left, whole = (
        np.einsum("hwc,hw->c", each, SOLID_ANGLES)
        for each in (split.skies.background.pixels, pixels)
    )
    assert_close((left + np.pi * light["color"]) / (2 * whole), 1, 1e-4)
    assert_close(split.skies.background.as_seen() / pixels, 2, 1e-4)


@pytest.mark.parametrize(
    "pixels",
    [
        panorama([0, 1, 1], 5.5),
        panorama([0, 1, 1], 20),
        panorama([0, 1, 1], sky=100),
        np.zeros((8, 16, 3), "f4"),
        np.ones((1, 1, 3), "f4"),
    ],
    ids=["soft box", "window", "faint", "black", "one texel"],
)
def test_what_is_no_sun_stays_in_the_sky(pixels):
    split = snapshot(pixels)
    assert not len(split.lights.rows)
    assert np.array_equal(split.skies.background.pixels, pixels)


@pytest.mark.parametrize(
    "settings, lights",
    [
        ({}, 0),
        (REALISTIC, 1),
        ({"panorama_sun": True}, 1),
        ({**REALISTIC, "panorama_sun": False}, 0),
    ],
)
def test_a_preset_only_chooses_defaults(settings, lights):
    assert len(snapshot(panorama([0, 1, 1]), settings).lights.rows) == lights


def test_the_sun_stays_beside_animated_lights_and_counts_towards_the_limit():
    lamp = {"name": "lamp", "keyframes": [{"time": 0, "intensity": 1}, {"time": 2, "intensity": 3}]}
    later = snapshot(panorama([0, 1, 1]), lights=[lamp], time=1)
    assert later.lights.names == ["lamp", "the panorama's sun"]
    with pytest.raises(InputError, match="panorama_sun off"):
        snapshot(panorama([0, 1, 1]), lights=[SUN_OVERHEAD] * limits.DIRECTIONAL_LIGHTS.maximum)


def test_a_moving_thing_casts_its_shadow_and_the_sun_stays_in_the_picture(draw):
    environment = {"hdri": panorama([0, 1, 1]), "rotation": -90}  # which takes +Z to -X
    roof = slab([-3, 2, -1], [-1, 2.1, 1], "black", static=False)
    tables = {"environment": environment, "materials": {"black": matte(BLACK)}}
    image = draw(settings=REALISTIC, objects=[floor(), roof], **tables).hdr
    assert_close([at(image, 0, 0), at(image, 3, 3)], [[0.2] * 3, 0.2 + SUNLIGHT * 0.5**0.5], 0.02)
    cameras = [{"position": [0, 0, 0], "target": [-1, 1, 0], "fov": 10}]
    split, whole = (draw(settings=each, cameras=cameras, **tables).hdr for each in (REALISTIC, {}))
    assert_close(split / whole, 1, 0.002)


@pytest.mark.parametrize("degrees", [3, 6])
def test_the_light_is_as_wide_as_the_disc_even_inside_a_halo(degrees):
    pixels = panorama([0, 1, 1], degrees / 2) + panorama([0, 1, 1], 5, sky=0) / 50
    (light,) = snapshot(pixels).lights.rows
    assert 2 * np.degrees(np.arctan(light["extent"][0])) == pytest.approx(degrees, rel=0.07)
    assert not snapshot(pixels, {"panorama_sun": True}).lights.rows["extent"].any()
