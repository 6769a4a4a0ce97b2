"""The baker's samples of lights that have a size."""

import numpy as np
import pytest
from helpers import POINTS, assert_close, build, floor, slab

from renderer.api.scene import unwrap
from renderer.bake.direct_light import incident_lights
from renderer.bake.scene.static import BakeScene
from renderer.bake.analysis.tracer import Tracer

DOWN = {"direction": [0, -1, 0], "shadows": True}
LAMP = {**DOWN, "position": [0, 20, 0], "range": 1000}


def yields(light, points, objects=(), **options):
    scene = BakeScene(unwrap(build(lights=[light], objects=list(objects))).snapshot(0))
    points = np.array(points, np.float32)
    normals = np.tile(np.float32([0, 1, 0]), (len(points), 1))
    return list(
        incident_lights(Tracer(scene.triangles()), scene.lights, points, normals, **options)
    )


def on_floor(light, points, objects=(), **options):
    total = np.zeros(len(points))
    for rows, toward, color in yields(light, points, objects, **options):
        total[rows] += color[:, 0] * toward[:, 1]
    return total


@pytest.mark.parametrize("kind", ["rectangle", "disc"])
@pytest.mark.parametrize("size", [[3, 1], [0.5, 4]])
def test_an_area_light_bakes_as_it_is_drawn(draw, kind, size):
    light = {"type": kind, "size": size, "position": [0, 0.8, 0], "rotation": [-50, 20, 30]}
    live = draw(objects=[floor()], lights=[{**light, "range": 4}]).hdr[::5, ::5, 0].ravel()
    baked = on_floor({**light, "range": 4}, POINTS[::5, ::5].reshape(-1, 3), samples=256)
    assert_close(baked, live, 0.03 * live.max())
    assert baked.sum() == pytest.approx(live.sum(), rel=0.01)


@pytest.mark.parametrize(
    "light",
    [
        {**DOWN, "type": "sun", "angular_diameter": 2 * np.degrees(np.arctan(0.05))},
        {**LAMP, "radius": 1},
        {**LAMP, "type": "disc", "radius": 1},
    ],
    ids=["sun", "ball", "disc"],
)
def test_one_sample_at_each_of_many_points_gives_a_circle_s_segment(light):
    edges = np.linspace(-0.9, 0.9, 7)
    radius = 0.5 if light.get("type") == "sun" else 1
    points = np.repeat(np.outer(edges * radius, [1, 0, 0]), 128, axis=0)
    roof = floor(position=[-5, 10, 0])
    shadowed, clear = (
        on_floor(light, points, each, samples=1).reshape(7, -1).mean(axis=1)
        for each in ([roof], [])
    )
    segment = 0.5 + (np.arcsin(edges) + edges * np.sqrt(1 - edges**2)) / np.pi
    assert_close(shadowed / clear, segment, 0.03)
    assert_close(clear * (1 if light.get("type") == "sun" else 400), 1, 0.01)


def test_only_a_light_with_a_size_is_yielded_more_than_once():
    counts = [len(yields({**LAMP, "radius": each}, [[0, 0, 0]], samples=5)) for each in (0, 1)]
    assert counts == [1, 5]


def test_a_ball_that_pokes_through_a_wall_does_not_light_the_next_room():
    lamp = {**LAMP, "position": [-0.05, 2, 0], "radius": 0.3}
    wall = [slab([0, -1, -9], [0.02, 9, 9])]
    before, behind = on_floor(lamp, [[-0.3, 0, 0], [0.3, 0, 0]], wall)
    assert behind == 0
    assert before == pytest.approx(0.245, rel=0.02)
