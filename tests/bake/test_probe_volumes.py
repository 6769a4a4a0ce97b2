import re

import numpy as np
import pytest
from helpers import (
    BLACK,
    GREEN,
    RED,
    ROOT,
    TOP_DOWN,
    WHITE,
    assert_close,
    baker_of,
    build,
    floor,
    matte,
    room,
    slab,
)

from renderer import InputError, load_scene
from renderer.api.renderer import context_of
from renderer.bake.volume.layout import BrickPlanner

INSIDE = {"position": [2.4, 1.5, 1.6], "target": [0, 1.2, -1], "fov": 80}
SMALL = [{"max_probes": 8000}]
HOUSE = room([-3, 0, -2], [3, 3, 2])


def test_a_closed_glowing_room_is_even_on_everything_in_it(draw):
    """With no dark blotch from the probes that the block buries."""
    things = [
        slab([-1, 0, -1.5], [0.5, 1.3, 0], rotation=[0, 20, 0]),
        {"mesh": "sphere", "position": [1, 1, -1], "static": False, "material": "floor"},
        slab([1, 1.5, 0], [1.5, 2, 0.5], "veil"),
    ]
    glow = matte([0.5] * 3, emission=[0.5] * 3)
    image = draw(
        cameras=[INSIDE],
        materials={"floor": glow, "veil": {**glow, "alpha": 0.5}},
        objects=[*HOUSE, *things],
        probe_volumes=SMALL,
        settings={"bake_quality": 0.5},
    ).hdr
    assert_close(image, 1, 0.04)


@pytest.mark.parametrize("wall, turn", [(0.23, 0), (-0.31, 33)])
def test_a_wall_thinner_than_the_spacing_stops_light(renderer, wall, turn):
    objects = [
        {**each, "parent": "all"} for each in (*HOUSE, slab([wall - 0.1, 0, -2], [wall, 3, 2]))
    ]
    scene = build(
        environment={"color": [2, 2, 2]},
        cameras=[{**INSIDE, "parent": "all"}],
        materials={"floor": matte([0.7] * 3)},
        objects=[{"name": "all", "rotation": [0, turn, 0]}, *objects],
        lights=[
            {
                "position": [-1.7, 2, 0],
                "intensity": 3,
                "range": 30,
                "shadows": True,
                "parent": "all",
            },
            {"type": "directional", "direction": [0.4, -1, 0.3], "intensity": 3},
        ],
        probe_volumes=SMALL,
    )
    image = renderer.render(scene).hdr
    assert context_of(renderer).pipeline.baked.volumes[0].spacing > 0.25
    assert image.mean() < 0.001
    assert np.percentile(image, 99.9) < 0.01


def test_it_is_close_to_the_path_tracer(renderer):
    renderer.size = 320, 240
    scene = load_scene(
        ROOT / "tools/truth/cornell.toml",
        {"probe_volumes.0.max_probes": 20_000, "settings.bake_quality": 0.3},
    )
    ours = renderer.render(scene).hdr
    reference = np.load(ROOT / "tools/truth/cornell.npz")["radiance"].astype(float)
    assert ours.mean() / reference.mean() == pytest.approx(1, abs=0.02)
    assert np.abs(ours - reference).mean() < 0.03 * reference.mean()


def plan(**tables):
    scene = build(**tables)
    baker = baker_of(scene)
    return BrickPlanner(scene.probe_volumes[0], baker.scene.bounds, baker.detail).plan("the volume")


def test_a_wide_ground_leaves_a_small_room_fine_spacing():
    alone, on_ground = (
        plan(objects=objects, probe_volumes=[{}])
        for objects in (HOUSE, [*HOUSE, floor(scale=2000, position=[0, -0.1, 0])])
    )
    assert on_ground.probe_count <= 120_000
    assert len(on_ground.levels) > 5
    assert on_ground.levels[0].spacing < 2 * alone.levels[0].spacing


def test_probes_go_inside_a_room_of_sheets_and_not_around_it():
    sheets = {"floor": matte(double_sided=True)}
    objects = [slab([-3, 0, -2], [3, 3, 2]), floor(scale=200, position=[0, -0.01, 0])]
    tree = plan(materials=sheets, objects=objects, probe_volumes=[{}])
    assert tree.spacing < 0.15
    centers = tree.world_from_lattice(tree.cells.corners + tree.cells.sizes[:, None] / 2)
    in_or_on_the_room = (np.abs(centers - [0, 1.5, 0]) < [3.4, 1.9, 2.4]).all(axis=1)
    assert in_or_on_the_room.mean() > 0.6


def test_too_fine_a_volume_is_refused_with_a_spacing_that_fits():
    with pytest.raises(InputError, match="limit of 2,000,000 probes") as refusal:
        plan(objects=HOUSE, probe_volumes=[{"min_spacing": 0.001}])
    fits = float(re.search(r"use ([\d.]+) or more", str(refusal.value))[1])
    assert (
        500_000
        < plan(objects=HOUSE, probe_volumes=[{"min_spacing": fits}]).probe_count
        <= 2_000_000
    )


def over_a_glowing_patch(volumes):
    """A sheet that is not baked, under a ceiling panel, where the light changes smoothly."""
    return {
        "materials": {"glow": matte(BLACK, emission=[3] * 3)},
        "environment": {"color": [0.2] * 3},
        "cameras": [{**TOP_DOWN, "position": [0, 0.1, 0]}],
        "objects": [
            floor(static=False),
            slab([-1, 2, -1], [1, 2.1, 1], "glow"),
            slab([-0.2, -1, -0.2], [0.2, -0.1, 0.2]),
        ],
        "probe_volumes": volumes,
        "settings": {"bake_quality": 0.5},
        "size": (400, 400),
    }


@pytest.mark.parametrize(
    "volumes",
    [
        [{"center": [0, 1, 0], "size": [9, 5, 9], "min_spacing": 0.2}],
        [
            {"center": [0, 1, 0], "size": [9, 5, 9], "min_spacing": 0.7},
            {"center": [1, 0, 0], "size": [3, 2, 3], "min_spacing": 0.2},
        ],
    ],
    ids=["levels", "a finer volume in a coarser"],
)
def test_there_are_no_seams_and_the_sky_takes_over_outside(draw, volumes):
    image = draw(**over_a_glowing_patch(volumes)).hdr[..., 0]
    assert image[200, 200] > 0.6
    assert image[0, 0] == pytest.approx(0.2, abs=0.001)
    assert max(np.abs(np.diff(image, axis=axis)).max() for axis in (0, 1)) < 0.04  # a seam is 0.2


def test_the_views_show_levels_and_probes(draw):
    tables = over_a_glowing_patch([{"center": [0, 1, 0], "size": [9, 5, 9], "min_spacing": 0.2}])
    bricks = draw(**tables, view="bricks").hdr
    assert {0, 1} <= set(bricks[50:350, 50:350].argmax(axis=2).ravel())
    solid = {
        "objects": [slab([-2, -2, -2], [2, 2, 2], visible=True)],
        "cameras": [{"position": [0, 0, 1.9], "target": [0, 0, 0]}],
    }
    invalid = draw(**solid, probe_volumes=[{"min_spacing": 0.2}], view="probes").hdr
    assert (invalid == [1, 0, 1]).all(axis=2).any()


def test_a_surface_uses_only_the_probes_on_its_layers(draw):
    """An open-sided hut on layer 1, with nothing between its probes and those outside it."""
    materials = {"red": matte(BLACK, emission=RED), "green": matte(BLACK, emission=GREEN)}
    grounds = [
        slab([-40, -2, -40], [0, -1, 40], "red", rendering_layers=[1]),
        slab([0, -2, -40], [40, -1, 40], "green", rendering_layers=[2]),
    ]
    volume = {"center": [0.3, 0, 0], "size": [30, 18, 30], "min_spacing": 2}
    camera = {**TOP_DOWN, "position": [0, -0.5, 0], "target": [0, 1, 0]}
    seen = {}
    for layer in (1, 2, 3):
        sheet = floor(static=False, rotation=[180, 0, 0], rendering_layers=[layer])
        seen[layer] = draw(
            materials=materials, objects=[*grounds, sheet], probe_volumes=[volume], cameras=[camera]
        ).hdr[50, 50]
    assert seen[1][0] > seen[3][0] + 0.05 > seen[2][0] + 0.1


def test_a_proxy_volume_draws_on_the_adaptive_volume(draw):
    tables = over_a_glowing_patch([{"center": [0, 1, 0], "size": [9, 5, 9], "min_spacing": 0.2}])
    tables["settings"] = {"bake_quality": 1}
    direct = draw(**tables).hdr
    tables["objects"][0].update(
        light_probes="proxy_volume", proxy_volume={"resolution": [32, 1, 32]}
    )
    assert_close(draw(**tables).hdr, direct, 0.08)


def test_reflection_dimming_keeps_the_sky_out_of_a_cellar(draw):
    tables = {
        "cameras": [INSIDE],
        "environment": {"color": WHITE},
        "materials": {"floor": {"smoothness": 0.9}},
        "objects": HOUSE,
        "probe_volumes": SMALL,
    }
    assert draw(**tables).hdr.max() < 0.002
    assert draw(**tables, settings={"reflection_dimming": False}).hdr.min() > 0.03


def test_a_sealed_room_stays_dark_far_from_the_origin(draw):
    far = np.array([5000, 0, 5000])
    walls = [{**wall, "parent": "far"} for wall in room([-2, 0, -2], [2, 3, 2])]
    image = draw(
        view="indirect_diffuse",
        environment={"color": WHITE},
        materials={"floor": matte([0.5] * 3)},
        cameras=[{"position": far + 1, "target": far, "fov": 110}],
        objects=[{"name": "far", "position": far}, *walls],
        probe_volumes=SMALL,
        settings={"bake_quality": 0.2},
    ).hdr
    assert image.max() < 0.01
