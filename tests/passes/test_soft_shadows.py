"""Penumbras against the share of the light that an edge leaves in sight."""

import numpy as np
import pytest
from helpers import X, assert_close, build, floor, matte, slab

from renderer.api.scene import unwrap

SOFT = {"soft_shadows": True}
DOWN = {"direction": [0, -1, 0], "shadows": True}
LAMP = {**DOWN, "position": [0, 6, 0], "range": 30}
LIGHTS = {
    "sun": {**DOWN, "type": "sun", "angular_diameter": 10, "shadow_resolution": 512},
    "point": {**LAMP, "radius": 0.4},
    "spot": {**LAMP, "type": "spot", "outer_angle": 60, "radius": 0.4, "shadow_resolution": 512},
    "disc": {**LAMP, "type": "disc", "size": [0.8, 0.1]},
}
UNDER_THE_ROOF = {"position": [0, 0.1, 0], "target": [0, 0, 0], "up": [0, 0, -1], "ortho_height": 2}


def visibility(draw, light, **tables):
    shadowed, clear = (
        draw(settings=SOFT, lights=[{**light, "shadow_strength": each}], **tables).hdr[..., 0]
        for each in (1, 1e-6)  # as good as none, with no other shader to compile
    )
    return (shadowed + 1e-7) / (clear + 1e-7), clear


@pytest.mark.parametrize("light", LIGHTS.values(), ids=LIGHTS)
@pytest.mark.parametrize("height", [1.5, 3])
def test_a_penumbra_is_a_circle_s_segment_and_grows_with_distance(draw, light, height):
    roof = floor(name="roof", position=[-2, height, 0], scale=4)
    seen, _ = visibility(draw, light, objects=[floor(), roof], cameras=[UNDER_THE_ROOF])
    is_sun = light.get("type") == "sun"
    radius = height * np.tan(np.radians(5)) if is_sun else 0.4 * height / (6 - height)
    edge = np.clip(X / 5 / radius, -1, 1)
    assert_close(seen, 0.5 + (np.arcsin(edge) + edge * np.sqrt(1 - edge**2)) / np.pi, 0.06)
    assert np.diff(seen, axis=1).min() > -0.003  # it has no noise


@pytest.mark.parametrize("light", LIGHTS.values(), ids=LIGHTS)
def test_nothing_shadows_itself_and_no_light_passes_under_a_sheet(draw, light):
    light = {**light, "position": [-4, 4, 0], "direction": [1, -1, 0]}
    eye = {"position": [-3, 2.5, 6], "target": [0, 0, 0]}
    for shape in floor(rotation=[0, 0, -25]), {"mesh": "sphere", "scale": 3, "material": "floor"}:
        seen, clear = visibility(draw, light, objects=[shape], cameras=[eye])
        assert ((1 - seen) * clear).max() < 0.06 * clear.max()
    wall = floor(name="wall", scale=[12, 1, 18], rotation=[0, 0, 90])
    behind = {"position": [1.5, 0.6, 2], "target": [0, 0, 0], "fov": 25}
    tables = {"objects": [floor(scale=20), wall], "cameras": [behind], "lights": [light]}
    sheet = {"floor": matte(double_sided=True)}
    assert draw(settings=SOFT, materials=sheet, **tables).hdr.max() < 1e-4


def test_a_thin_pole_s_shadow_is_dark_at_its_foot_and_fades(draw):
    sun = {**LIGHTS["sun"], "direction": [1, -1, 0]}
    pole = slab([-4.1, 0, 0], [-4, 5, 0.1])
    seen, _ = visibility(draw, sun, objects=[floor(), pole])
    distance = 3.05 * 2**0.5
    share = 0.1 * 2 / (np.pi * distance * np.tan(np.radians(5)))
    assert seen[50, 11] < 0.1
    assert_close(seen[50, 40], 1 - share, 0.06)


def test_the_preset_gives_lights_their_sizes_and_can_be_switched(renderer):
    sun = {"type": "sun", "direction": [1, -0.2, 0], "shadow_resolution": 1024}
    objects = [floor(), slab([-4.1, 0, -2], [-4, 1.5, 2])]
    scene = build(settings={"lightmaps": False}, objects=objects, lights=[sun, {"intensity": 0}])

    def extents():
        return unwrap(scene).snapshot(0).lights.rows["extent"][:, 0]

    hard = renderer.render(scene).hdr
    assert not extents().any()
    scene.settings.preset = "realistic"
    assert_close(extents(), [np.tan(np.radians(0.53 / 2)), 0.025], 1e-7)
    soft = renderer.render(scene).hdr
    assert np.abs(soft - hard).max() > 0.01
    assert soft.sum() == pytest.approx(hard.sum(), rel=0.005)
    scene.settings.soft_shadows = False
    assert np.array_equal(renderer.render(scene).hdr, hard)
