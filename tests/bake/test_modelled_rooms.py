"""Probe volumes among what downloaded rooms are made of: sheets, and parts that overlap."""

import numpy as np
import pytest
from helpers import (
    BLACK,
    MIRROR,
    POINTS,
    RED,
    SUN_OVERHEAD,
    WHITE,
    assert_close,
    build,
    floor,
    matte,
    slab,
)

from renderer import mesh_from_arrays
from renderer.api.renderer import context_of
from renderer.api.scene import unwrap
from renderer.assets.primitives import PRIMITIVES
from renderer.bake.scheduler import BakeScheduler
from renderer.indirect import harmonics

SMALL = [{"max_probes": 6000}]
DAYLIGHT = {"color": [5, 5, 5]}
SUN = {"type": "directional", "direction": [0.5, -0.6, 0.4], "intensity": 5}
SHEET = {"floor": matte([0.7] * 3, double_sided=True)}
INSIDE = {"position": [1.4, 1.3, 0.9], "target": [-1, 1.2, -1], "fov": 100}
BOX = slab([-2.6, 0, -2.1], [2.7, 2.8, 1.9])
CLUTTER = [
    {"mesh": "cube", "scale": 0.05, "position": at, "material": "floor"}
    for at in np.random.default_rng(0).uniform([-1.5, 0.1, -1.2], [-0.8, 1, -0.5], (60, 3))
]
ROOMS = {
    "a box": [BOX],
    "on a wide ground": [BOX, floor(scale=200, position=[0, -0.01, 0])],
    "leaning": [{**BOX, "rotation": [7, 33, 4]}],
    "round": [{**BOX, "mesh": "cylinder"}],
    "sunk into the ground": [{**BOX, "position": [0, 1, 0]}, floor(scale=12)],
}


@pytest.mark.parametrize("walls", ROOMS.values(), ids=ROOMS)
@pytest.mark.parametrize("antialiasing", ["msaa", "sraa"])
def test_no_block_line_or_sparkle_of_daylight_gets_into_a_room_of_sheets(draw, walls, antialiasing):
    """The clutter makes the probes fine in one corner, and leaves them coarse along the walls."""
    # A shadow map cannot see a sheet that is edge-on to the sun, and a round room always has one.
    mode = "baked" if walls is ROOMS["round"] else "mixed"
    image = draw(
        size=(320, 240),
        settings={"msaa": 4, "antialiasing": antialiasing},
        environment=DAYLIGHT,
        cameras=[INSIDE],
        materials=SHEET,
        lights=[{**SUN, "mode": mode}],
        objects=[*walls, *CLUTTER],
        probe_volumes=SMALL,
    ).hdr
    assert image.max() < 0.01


def test_the_normal_bias_does_not_push_a_sample_through_the_floor(draw):
    vase = {"mesh": "sphere", "scale": [1, 0.2, 1], "position": [0, 0.06, 0], "material": "floor"}
    camera = {"position": [0, 0.04, 1.2], "target": [0, 0, 0], "fov": 20}
    tables = {"environment": DAYLIGHT, "materials": SHEET, "probe_volumes": SMALL}
    assert draw(cameras=[camera], objects=[BOX, vase], **tables).hdr.max() < 0.01


def test_each_side_of_a_sheet_has_its_own_light(draw):
    """A screen between a red and a green floor, seen from above by a sheet that is not baked."""
    materials = {"red": matte(BLACK, emission=RED), "green": matte(BLACK, emission=[0, 1, 0])}
    materials["black"] = matte(BLACK, double_sided=True)
    objects = [
        slab([-9, 1, -9], [0.3, 1.1, 9], "red"),
        slab([0.3, 1, -9], [9, 1.1, 9], "green"),
        floor("black", name="screen", scale=[2, 1, 18], position=[0.3, 0, 0], rotation=[0, 0, 90]),
        floor(static=False),
    ]
    camera = {"position": [0, 0.5, 0], "target": [0, 0, 0], "up": [0, 0, -1], "ortho_height": 10.0}
    image = draw(materials=materials, objects=objects, cameras=[camera], probe_volumes=SMALL).hdr
    left, right = image[40:60, 52], image[40:60, 53]
    assert left[:, 1].max() < 0.06 < 0.4 < left[:, 0].min()
    assert right[:, 0].max() < 0.06 < 0.4 < right[:, 1].min()


def altered(name, keep=slice(None), inside_out=False):
    mesh = PRIMITIVES[name]()
    triangles = mesh.triangles[keep]
    return mesh_from_arrays(mesh.positions, triangles[:, ::-1] if inside_out else triangles)


def draw_parts(draw, material):
    parts = [
        {"mesh": "sphere", "scale": [1.2, 0.4, 1], "position": [-1, 0.15, 0]},
        {"mesh": "sphere", "scale": [1, 0.5, 1], "position": [-0.6, 0.3, 0.1]},
        {"mesh": "cylinder", "scale": [0.08, 1.5, 0.08], "position": [-0.8, 0.5, 0.3]},
        {"mesh": altered("cube", slice(2, None)), "scale": 0.6, "position": [0.4, 0.5, 0]},
        {"mesh": altered("sphere", slice(200)), "position": [0.5, 0.2, 1]},
    ]
    return draw(
        size=(200, 150),
        environment={"color": WHITE},
        cameras=[{"position": [0.5, 1.6, 3], "target": [0, 0.2, 0]}],
        materials={"floor": material},
        objects=[floor(scale=5), *({**part, "material": "floor"} for part in parts)],
        probe_volumes=SMALL,
    ).hdr


def test_parts_that_overlap_or_are_open_have_no_blotches(draw):
    """In a white furnace, everything that can be seen is as bright as the sky."""
    errors = np.abs(draw_parts(draw, matte()) - 1)
    assert np.quantile(errors, 0.999) < 0.1 and errors.max() < 0.5


def test_the_dark_inside_of_a_double_sided_part_does_not_show_on_its_outside(draw):
    one, both = (draw_parts(draw, matte([0.7] * 3, double_sided=each)) for each in (False, True))
    cushions = np.s_[:, :95]
    assert np.quantile(np.abs(both - one)[cushions], 0.995) < 0.06


def test_a_floor_is_not_blackened_by_a_table_that_is_inside_out(draw):
    table = {"mesh": altered("cube", inside_out=True), "scale": [4, 0.1, 4], "material": "floor"}
    camera = {"position": [0, 0.3, 3], "target": [0, 0, 0], "fov": 8}
    objects = [floor(), {**table, "position": [0, 0.6, 0]}]
    tables = {"environment": {"color": WHITE}, "probe_volumes": SMALL}
    assert_close(draw(cameras=[camera], objects=objects, **tables).hdr, 1, 0.08)


@pytest.mark.parametrize("static", [True, False])
def test_a_baked_point_light_leaves_no_black_patch_on_a_ball_beside_it(draw, static):
    ball = {"mesh": "sphere", "position": [0, 0.5, 0], "material": "floor", "static": static}
    camera = {"position": [2, 1.5, 1], "target": [0, 0.5, 0], "fov": 15}
    lamp = {"position": [0.8, 0.9, 0.4], "shadows": True}
    tables = {"cameras": [camera], "objects": [floor(scale=3), ball]}
    volumes = [{"center": [0, 0.7, 0], "size": [3, 2, 3], "min_spacing": 0.15}]
    live, baked = (
        draw(lights=[{**lamp, "mode": mode}], probe_volumes=volumes, **tables).hdr[..., 0]
        for mode in ("mixed", "baked")
    )
    lit = live > 0.15 * live.max()
    assert (baked[lit] / live[lit]).min() > 0.6
    assert baked.mean() == pytest.approx(live.mean(), rel=0.15 if static else 0.25)


@pytest.mark.parametrize("static", [True, False])
def test_a_baked_sun_is_as_bright_as_a_live_one(draw, static):
    volume = {"center": [0, 0, 0], "size": [16, 6, 16], "max_probes": 3000}
    sun = {**SUN_OVERHEAD, "mode": "baked"}
    assert_close(draw(objects=[floor(static=static)], lights=[sun], probe_volumes=[volume]).hdr, 1)


def test_metal_mirrors_light_in_a_bake():
    """The sky is red on one side. A matte floor would send some of that to the other side."""
    sky = np.zeros((16, 32, 3), np.float32)
    sky[:8, :16] = RED
    scene = build(
        environment={"hdri": sky},
        materials={"floor": {**MIRROR, "base_color": [0.5] * 3}},
        objects=[floor(scale=400)],
        light_probe_groups=[{"positions": [[0, 1, 0]]}],
        settings={"bake_quality": 0.3},
    )
    (light,) = BakeScheduler().lighting_for(unwrap(scene).snapshot(0)).probes.harmonics
    dim, bright = sorted(harmonics.evaluate(light, [[1, 0, 0], [-1, 0, 0]])[:, 0])
    assert (dim, bright) == pytest.approx((0, 0.75), abs=0.04)


def test_python_samples_a_volume_as_the_shader_does(renderer):
    """With levels, walls at a slant, and layer masks."""
    materials = {"red": matte(BLACK, emission=RED), "blue": matte([0.5] * 3, emission=[0, 0, 1])}
    objects = [
        slab([-3, 0.6, -3], [-1, 0.8, 1], "red", rendering_layers=[1]),
        slab([0.5, -1, -2], [0.52, 1, 3], "blue", rendering_layers=[2], rotation=[0, 25, 0]),
        floor(static=False, rendering_layers=[2]),
    ]
    volume = {"center": [0, 0, 0], "size": [13, 5, 13], "min_spacing": 0.3, "view_bias": 0}
    camera = {"position": [0, 0.1, 0], "target": [0, 0, 0], "up": [0, 0, -1], "ortho_height": 10.0}
    scene = build(
        materials=materials,
        objects=objects,
        cameras=[{**camera, "near": 0.01}],
        environment={"color": [0.1, 0.3, 0.1]},
        probe_volumes=[volume],
    )
    image = renderer.render(scene).hdr.reshape(-1, 3)
    (baked,) = context_of(renderer).pipeline.baked.volumes
    points = np.add(POINTS.reshape(-1, 3), [0, 0.05 * baked.spacing, 0])
    on_layer, on_other = (
        harmonics.evaluate(baked.sample(points, 1 << layer), [0, 1, 0]).clip(0) for layer in (2, 1)
    )
    assert_close(image, on_layer, 0.01)
    assert np.abs(image - on_other).max() > 0.05
