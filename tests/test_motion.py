"""Keyframes and particles are a pure function of time."""

import numpy as np
import pytest
from helpers import BLUE, RED, X, Z, assert_close, at, build, floor

RISING = [{"time": 0, "position": [0, 0, 0]}, {"time": 2, "position": [0, 4, 0]}]
FOUNTAIN = {
    "rate": 50,
    "lifetime": [1, 2],
    "shape": "sphere",
    "velocity": [2, 0, 0],
    "spread": 1,
    "acceleration": [0, 0, 1],
    "drift": 0.2,
    "size": [0.2, 0.6],
    "color": [RED, BLUE],
}


@pytest.mark.parametrize(
    "keys, time, height",
    [
        ({}, 0.5, 1),
        ({}, 2.5, 1),
        ({"loop": False}, 2.5, 4),
        ({"interpolation": "step"}, 1.9, 0),
        ({"interpolation": "smooth"}, 0.5, 0.625),
    ],
)
def test_keyframes_move_an_object_and_its_children(draw, keys, time, height):
    objects = [{"name": "lift", "keyframes": RISING, **keys}, floor(parent="lift")]
    assert_close(draw(objects=objects, time=time).depth, 10 - height)


def test_rotation_is_about_z_then_x_then_y():
    scene = build(objects=[{"rotation": [90, 90, 90]}])
    assert_close(
        scene._snapshot(0).placement.world_from_object[0, :3, :3] @ [1, 2, 3], [1, -3, 2], 1e-9
    )


def test_lights_are_keyframed_and_follow_their_parents(draw):
    keyframes = [{"time": 0, "intensity": 0, "color": RED}, {"time": 4, "intensity": 36}]
    lamp = {"parent": "lift", "position": [0.05, 1, 0.05], "range": 100, "keyframes": keyframes}
    image = draw(
        objects=[floor(), {"name": "lift", "keyframes": RISING}], lights=[lamp], time=1
    ).hdr
    assert_close(at(image, 0, 0), RED)


def test_what_is_animated_is_not_static():
    scene = build(
        objects=[
            {"name": "lift", "keyframes": RISING},
            floor(parent="lift"),
            {"mesh": "cube"},
            {"particles": {}},
        ]
    )
    assert scene._snapshot(0).inventory["static"].tolist() == [False, True, False]


def test_the_picture_at_a_time_does_not_depend_on_what_came_before(renderer):
    def scene(seed=0):
        return build(objects=[{"particles": {**FOUNTAIN, "seed": seed}, "keyframes": RISING}])

    played = scene()
    for time in (0.1, 7, 2.4):
        renderer.render(played, time=time)
    image = renderer.render(played, time=2.5).hdr
    assert image.max() > 0.5
    assert np.array_equal(image, renderer.render(scene(), time=2.5).hdr)
    assert not np.array_equal(image, renderer.render(scene(1), time=2.5).hdr)


@pytest.mark.parametrize("shape", ["point", "sphere", "box", "disc"])
def test_an_emitter_keeps_its_rate_and_stays_in_its_bounds(shape):
    emitter = (
        build(objects=[{"particles": {**FOUNTAIN, "shape": shape}}])._snapshot(0).drawable(0).mesh
    )
    center, extent = emitter.bounds
    for time in (0, 1.3, 1000.7):
        cloud = emitter.cloud(time)
        assert len(cloud.positions) == pytest.approx(75, abs=10)
        assert (np.abs(cloud.positions - center) + cloud.sizes[:, None] / 2 <= extent).all()


def test_a_particle_has_its_size_colour_and_tint_at_its_age(draw):
    one = {
        "rate": 0.1,
        "lifetime": 2,
        "velocity": [2, 0, 0],
        "spread": 0,
        "size": [1, 3],
        "color": [RED, BLUE],
        "alpha": 0.5,
        "tint": [2, 1, 1],
        "prewarm": False,
        "texture": np.full((1, 1, 4), 255, np.uint8),
    }
    image = draw(objects=[{"particles": one}], time=1).hdr
    assert_close(image, ((abs(X - 2) < 1) & (abs(Z) < 1))[..., None] * np.array([0.5, 0, 0.25]))
    assert not draw(objects=[{"particles": one}], time=3).hdr.any()
