"""Keyframes and particles are a pure function of time."""

import numpy as np
import pytest
from helpers import BLUE, RED, X, Z, assert_close, at, build, floor, square_glb, write_scene

from renderer import InputError, load_scene
from renderer.api.scene import unwrap
from tools.glb import Glb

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
        unwrap(scene).snapshot(0).transforms.world_from_object[0, :3, :3] @ [1, 2, 3],
        [1, -3, 2],
        1e-9,
    )


def test_lights_are_keyframed_and_follow_their_parents(draw):
    keyframes = [{"time": 0, "intensity": 0, "color": RED}, {"time": 4, "intensity": 36}]
    lamp = {"parent": "lift", "position": [0.05, 1, 0.05], "range": 100, "keyframes": keyframes}
    image = draw(
        objects=[floor(), {"name": "lift", "keyframes": RISING}], lights=[lamp], time=1
    ).hdr
    assert_close(at(image, 0, 0), RED)


@pytest.mark.parametrize(
    ("title", "fixed", "animated"),
    [
        ("lights", {"rotation": [90, 0, 0]}, {"direction": [1, 0, 0]}),
        ("cameras", {"ortho_height": 2}, {"fov": 30}),
        ("cameras", {"pose": np.eye(4).tolist()}, {"position": [1, 0, 0]}),
    ],
)
def test_keyframes_that_a_key_overrides_are_warned_of(tmp_path, caplog, title, fixed, animated):
    keyframes = {"keyframes": [{"time": 0, **animated}]}
    load_scene(write_scene(tmp_path, **{title: [keyframes]}))
    assert not caplog.text
    load_scene(write_scene(tmp_path, **{title: [fixed | keyframes]}))
    assert f"{title}[0].{next(iter(fixed))}: it overrides the keyframes'" in caplog.text


def test_what_is_animated_is_not_static():
    scene = build(
        objects=[
            {"name": "lift", "keyframes": RISING},
            floor(parent="lift"),
            {"mesh": "cube"},
            {"particles": {}},
        ]
    )
    assert unwrap(scene).snapshot(0).instances["static"].tolist() == [False, True, False]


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
        unwrap(build(objects=[{"particles": {**FOUNTAIN, "shape": shape}}]))
        .snapshot(0)
        .drawable(0)
        .mesh
    )
    center, extent = emitter.bounds
    for time in (0, 1.3, 1000.7):
        cloud = emitter.live(time)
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


def rising(glb, name, *nodes, seconds=2, speed=1):
    track = [[0, 0, 0], [0, speed * seconds, 0]]
    glb.clip(name, [0, seconds], {(node, "translation"): track for node in nodes})


def squares(count):
    glb = Glb()
    for _ in range(count):
        square_glb(glb)
    return glb


def scene_of(glb, folder, **keys):
    return build(objects=[{"name": "a", "mesh": glb.save(folder / "model.glb"), **keys}])


def heights(scene, time):
    return unwrap(scene).snapshot(time).transforms.posed[0].pose.model_from_node[:, 1, 3].tolist()


def test_a_clip_for_each_object_moves_them_all_and_each_loops_by_itself(tmp_path):
    glb = squares(3)
    rising(glb, "short", 0, seconds=1)
    rising(glb, "long", 1, seconds=4)
    rising(glb, "still", 2, speed=0)
    scene = scene_of(glb, tmp_path)
    assert heights(scene, 1.5) == [0.5, 1.5, 0]
    assert unwrap(scene).snapshot(0).instances["static"].tolist() == [False, False, True]


@pytest.mark.parametrize(
    "clips, joints, expected",
    [
        ([[0, 1], [1, 2]], None, [1, 1, 0]),
        ([[0], [2], [0, 2]], None, [1, 0, 0]),
        ([[0], [0], [1], [1]], None, [1, 3, 0]),
        ([[0], [1], [2]], [1, 0], [1, 0, 3]),
    ],
    ids=["overlapping", "linked by a third", "two characters", "limbs of one skeleton"],
)
def test_of_alternative_clips_the_first_plays(tmp_path, clips, joints, expected):
    glb = squares(3)
    if joints:
        node = {"skin": glb.add("skins", joints=joints)}
        square_glb(glb, node, JOINTS_0=np.zeros((4, 4)), WEIGHTS_0=np.eye(4))
    for index, nodes in enumerate(clips):
        rising(glb, f"clip {index}", *nodes, speed=index + 1)
    assert heights(scene_of(glb, tmp_path), 1)[:3] == expected


def test_an_objects_shape_keys_play_beside_its_motion(tmp_path):
    glb = square_glb(targets=[{"POSITION": 0}])
    rising(glb, "rise", 0)
    glb.clip("swell", [0, 2], {(0, "weights"): [0, 1]})
    assert unwrap(scene_of(glb, tmp_path)).snapshot(1).pose_rows(0)[0, 0] == 0.5


def test_clip_takes_a_list_in_which_the_later_wins(tmp_path):
    glb = squares(3)
    rising(glb, "all", 0, 1, 2)
    rising(glb, "two", 0, 1, speed=2)
    rising(glb, "one", 1, speed=3)
    scene = scene_of(glb, tmp_path, clip=["two", "one"])
    assert heights(scene, 1) == [2, 3, 0]
    scene.save(tmp_path / "scene.toml")
    assert 'clip = ["two", "one"]' in (tmp_path / "scene.toml").read_text()
    with pytest.raises(InputError, match=r"clip\[1\]: there is no clip 'onw'; did you mean 'one'"):
        scene_of(glb, tmp_path, clip=["two", "onw"])


def test_a_models_lights_follow_its_instances_but_its_sun_stays_single(tmp_path, caplog):
    glb = square_glb()
    lamp = glb.add("nodes", name="lamp", extensions=glb.light(type="spot"))
    glb.add("nodes", name="sun", extensions=glb.light(type="directional"))
    rising(glb, "rise", lamp)
    scene = scene_of(glb, tmp_path, position=[0, 0, 7], instances=[[1, 0, 0], [5, 0, 0]])
    lights = unwrap(scene).snapshot(1).lights
    assert [lights.describe(row) for row in range(3)] == ["a/sun", "a/lamp[0]", "a/lamp[1]"]
    assert lights.rows["position"][1:].tolist() == [[1, 1, 7], [5, 1, 7]]
    scene.objects[0].instances = [np.eye(4), np.diag([1, -1, -1, 1])]
    rows = unwrap(scene).snapshot(1).lights.rows
    assert rows["position"][1:].tolist() == [[0, 1, 7], [0, -1, 7]]
    assert rows["direction"][1:].tolist() == [[0, 0, -1], [0, 0, 1]]
    scene.objects[0].instances = []
    assert len(unwrap(scene).snapshot(1).lights.rows) == 0
    scene.objects[0].instances = np.zeros((50_001, 3))
    assert len(unwrap(scene).snapshot(0).lights.rows) == 2
    assert "50,001 times, which passes the limit" in caplog.text


def test_a_skeleton_in_map_coordinates_keeps_its_precision(tmp_path):
    glb, far = Glb(), [431_250.123, 0, -5_270_400.456]
    node = {"skin": glb.add("skins", joints=[glb.add("nodes", translation=far)])}
    square_glb(glb, node, JOINTS_0=np.zeros((4, 4)), WEIGHTS_0=np.eye(4))
    snapshot = unwrap(scene_of(glb, tmp_path, position=np.negative(far))).snapshot(0)
    assert_close(snapshot.world_triangles(0)[0, 0], [-5, 0, 5], 1e-6)


def test_hiding_an_object_hides_its_children(draw):
    assert not draw(objects=[{"name": "lift", "visible": False}, floor(parent="lift")]).depth.any()


def test_a_clip_plays_at_its_speed(draw, tmp_path):
    glb = square_glb()
    glb.clip("rise", [0, 4], {(0, "translation"): [[0, 0, 0], [0, 4, 0]]})
    lift = {"mesh": glb.save(tmp_path / "lift.glb"), "clip_speed": 3}
    assert_close(draw(objects=[lift], time=1).depth, 7)
