"""Light that comes through glass into a bake."""

import numpy as np
import pytest
from helpers import BLACK, SUN_OVERHEAD, WHITE, assert_close, build, floor, matte, room, slab

from renderer.api.scene import unwrap
from renderer.bake.scene.static import BakeScene
from renderer.bake.scheduler import BakeScheduler

AMBER = np.array([1, 0.5, 0.2])
# With no reflection, it passes the same at every angle.
PANE = {"base_color": AMBER, "transmission": 1, "specular": 0}
SKYLIGHT = floor("pane", name="pane", position=[0, 2, 0], scale=2.4)
WELL = [side for number, side in enumerate(room([-1, 0, -1], [1, 2, 1])) if number != 3]
SUNNY = np.zeros((32, 64, 3), np.float32)
SUNNY[2, 9] = 1e4


def mean_light(objects, pane=PANE, albedo=0.5, **tables):
    glow = matte(BLACK, emission=WHITE)
    materials = {"floor": matte([albedo] * 3), "pane": pane, "glow": glow}
    scene = build(
        objects=objects,
        materials=materials,
        light_probe_groups=[{"positions": [[0, 1, 0]]}],
        **tables,
    )
    baked = BakeScheduler().lighting_for(unwrap(scene).snapshot(0))
    return baked.probes.sample(np.array([[0.0, 1, 0]]))[0, 0]


@pytest.mark.parametrize(
    "outside, tables",
    [
        ([], {"environment": {"color": WHITE}}),
        ([], {"environment": {"hdri": SUNNY}}),
        ([], {"lights": [SUN_OVERHEAD]}),
        ([], {"lights": [{"position": [0, 3, 0], "mode": "baked", "shadows": True}]}),
        ([slab([-2, 3, -2], [2, 3.1, 2], "glow")], {}),
    ],
    ids=["sky", "panorama's sun", "sun", "baked lamp", "emitter"],
)
def test_stained_glass_colours_every_kind_of_light(outside, tables):
    bare, glazed = (mean_light([*WELL, *outside, *more], **tables) for more in ([], [SKYLIGHT]))
    assert_close(glazed / bare, AMBER, 0.03)


def test_bounced_light_is_tinted_on_its_way_too():
    lit_from_below = {"lights": [{"position": [0, 2.5, 0], "shadows": True}]}
    hood = [slab([-3, 3, -3], [3, 3.1, 3]), slab([-0.3, 2.3, -0.3], [0.3, 2.35, 0.3])]
    bare, glazed = (
        mean_light([*WELL, *hood, *more], albedo=0.2, **lit_from_below) for more in ([], [SKYLIGHT])
    )
    assert_close(glazed / bare, AMBER, 0.04)


HALF_GLAZED = np.array([[[255] * 3, [0] * 3]], np.uint8).repeat(64, axis=1)


@pytest.mark.parametrize(
    "roof, keys, passed",
    [
        (
            slab([-2, 2, -2], [2, 2.2, 2], "pane"),
            {
                "base_color": WHITE,
                "thickness": 1,
                "attenuation_color": AMBER,
                "attenuation_distance": 0.1,
            },
            AMBER**2,
        ),
        (SKYLIGHT, {"specular": 1, "ior": 3}, 0.75 * AMBER),
        (
            SKYLIGHT,
            {"transmission_texture": HALF_GLAZED, "base_color_texture": HALF_GLAZED},
            0.5 * AMBER,
        ),
        (SKYLIGHT, {"transmission": 0, "alpha": 0.3}, 1),
        ({**SKYLIGHT, "cast_shadows": False}, {}, 1),
    ],
    ids=["solid", "fresnel", "half glazed", "blended", "no shadows"],
)
def test_how_much_sun_a_skylight_passes(roof, keys, passed):
    tables = {"lights": [SUN_OVERHEAD], "albedo": 0.05, "pane": {**PANE, **keys}}
    assert_close(mean_light([*WELL, roof], **tables) / mean_light(WELL, **tables), passed, 0.04)


def test_glowing_glass_lights_a_room_as_any_emitter_does():
    lid = {**SKYLIGHT, "scale": 1, "rotation": [180, 0, 0]}
    opaque, glass = (
        mean_light(
            [*WELL, lid],
            {**PANE, "base_color": BLACK, "emission": WHITE, "transmission": each},
            settings={"bake_quality": 0.3},
        )
        for each in (0, 1)
    )
    assert_close(glass / opaque, 1, 0.05)


def test_a_specular_workflow_s_colour_and_sheen_bounce_too():
    def bounced(keys):
        return mean_light([floor("pane", scale=100)], keys, lights=[SUN_OVERHEAD])

    white = bounced(matte())
    assert_close(
        bounced({"base_color": BLACK, "reflectance": 1, "specular_color": AMBER}) / white, AMBER
    )
    assert_close(
        bounced(matte(BLACK, sheen_color=AMBER, sheen_smoothness=0)) / white, 0.3 * AMBER, 0.02
    )


@pytest.mark.parametrize("key", ["transmission", "thickness", "attenuation_distance", "specular"])
def test_an_edit_of_glass_needs_a_new_bake(key):
    scenes = (
        build(objects=[SKYLIGHT], materials={"pane": {**PANE, key: each}}) for each in (0.5, 1)
    )
    assert len({BakeScene(unwrap(each).snapshot(0)).key for each in scenes}) == 2
