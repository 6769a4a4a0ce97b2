"""The shadow on the unseen floor, against the sky that a disc hides."""

import numpy as np
from helpers import WHITE, assert_close, build

from renderer import Camera, Light, Material

ENVIRONMENT = {"color": WHITE, "ground_shadow": 1}
BELOW_THE_DISC = Camera(position=[0, 0.5, 0], target=[0, 0, 0], up=[0, 0, -1], ortho_height=10)


def disc_over_the_floor():
    """A disc of radius 1 at a height of 1. A speck beside it marks the floor's height."""
    disc = {"name": "disc", "mesh": "cylinder", "scale": [2, 0.002, 2], "position": [0, 1, 0]}
    speck = {"mesh": "cube", "scale": 0.002, "position": [0.9, 0.001, 0.9]}
    return build(environment=ENVIRONMENT, objects=[disc, speck])


def hidden_share(offset):
    """The form factor from a point of the floor to that disc."""
    return (1 - offset**2 / np.sqrt((2 + offset**2) ** 2 - 4 * offset**2)) / 2


def test_the_floor_loses_the_sky_that_is_hidden_from_it(renderer):
    scene = disc_over_the_floor()
    offsets = np.abs((np.arange(100) + 0.5) / 10 - 5)
    row = renderer.render(scene, BELOW_THE_DISC).hdr[50, :, 0]
    assert_close(row, 1 - hidden_share(offsets), 0.04)
    scene.objects["disc"].position = 0, 1.5, 0
    assert_close(renderer.render(scene, BELOW_THE_DISC).hdr[50, 50], 1 - 1 / (1 + 1.5**2), 0.04)


def test_the_sun_s_shadow_falls_away_from_it(renderer):
    scene = disc_over_the_floor()
    scene.add(Light(type="directional", direction=[1, -1, 1]))
    image = renderer.render(scene, BELOW_THE_DISC).hdr[..., 0]
    assert image[60, 60] < min(image[39, 39], image[39, 60], image[60, 39]) - 0.25


def test_it_follows_a_shader_whose_holes_change_with_time(renderer, tmp_path):
    shader = tmp_path / "gone.glsl"
    shader.write_text("vec4 Shade(Surface s) { return vec4(1.0 - s.time); }")
    scene = disc_over_the_floor()
    scene.add(Material(name="gone", shader=shader, alpha_mode="mask"))
    scene.objects["disc"].material = "gone"
    shown = [renderer.render(scene, BELOW_THE_DISC, time).hdr[50, 50, 0] for time in (0, 2)]
    assert_close(shown, [0.5, 1], 0.04)


def test_it_is_not_seen_from_below_or_on_a_transparent_background(renderer):
    scene = disc_over_the_floor()
    below = renderer.render(scene, Camera(position=[0, -1, 6], target=[0, 0, 0], fov=20))
    assert_close(np.median(below.hdr[45:60, 45:55]), 1, 0.02)
    scene.settings.transparent_background = True
    assert renderer.render(scene, BELOW_THE_DISC).alpha[40:55, 40:55].max() == 0
