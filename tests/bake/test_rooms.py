"""Reflection probes that place themselves."""

import json
import sys
import tomllib

import numpy as np
import pytest
from helpers import (
    BLACK,
    BLUE,
    GREEN,
    MIRROR,
    RED,
    WHITE,
    assert_close,
    build,
    floor,
    matte,
    probe,
    room,
    slab,
    write_scene,
)

from renderer import InputError
from renderer.api.scene import unwrap
from renderer.bake.analysis import cover
from renderer.bake.analysis.boxes import contains
from renderer.bake.analysis.cover import rooms_of
from renderer.bake.analysis.interior import find_interior, inside_camera
from renderer.indirect.placement import KINDS, placed_probes
from renderer.viewer.model.session import EditSession

ON = {"auto_reflection_probes": True}
GLOWS = {"red": matte(BLACK, emission=RED), "green": matte(BLACK, emission=GREEN), "mirror": MIRROR}


def found(objects, yaw=0, scale=1):
    house = {"name": "house", "rotation": [0, yaw, 0], "scale": scale}
    parts = [{**each, "parent": "house"} for each in objects]
    return rooms_of(unwrap(build(objects=[house, *parts])).snapshot(0))


def sides(rooms):
    return rooms["high"] - rooms["low"]


def two_rooms(left="floor", right="floor"):
    """4 m square each, with a doorway in the 10 cm wall at x = 0."""
    halves = (
        room([-4, 0, -2], [-0.05, 3, 2], [left] * 6, 0.05),
        room([0.05, 0, -2], [4, 3, 2], [right] * 6, 0.05),
    )
    walls = [
        each
        for half, open_side in zip(halves, (1, 0), strict=True)
        for side, each in enumerate(half)
        if side != open_side
    ]
    for x, material in ((-0.05, left), (0, right)):
        walls += [slab([x, 0, z], [x + 0.05, 3, z + 1.5], material) for z in (-2, 0.5)]
        walls.append(slab([x, 2, -0.5], [x + 0.05, 3, 0.5], material))
    return walls


@pytest.mark.parametrize("yaw, scale", [(0, 1), (25, 0.01), (-38, 100)])
def test_a_furnished_room_gets_one_box_that_is_turned_to_its_walls(yaw, scale):
    table = slab([-0.8, 0, -0.5], [0.8, 1.1, 0.5], rotation=[0, 20, 0])
    cupboards = slab([-3, 0, -2], [1, 2, -1.4])
    (only,) = found([*room([-3, 0, -2], [3, 2.8, 2]), table, cupboards], yaw, scale)
    assert_close(only["yaw"], yaw, 0.2)
    assert_close(sides(only) / scale, [6, 2.8, 4], 0.05)
    assert 1.15 < only["position"][1] / scale < 2.3


def test_rooms_with_a_doorway_between_them_get_one_each():
    rooms = found(two_rooms())
    assert_close(np.sort(rooms["position"][:, 0]), [-2, 2], 0.3)
    assert_close(sides(rooms), [3.95, 3, 4], 0.05)


def test_an_l_shaped_room_gets_a_box_for_each_arm():
    rooms = found([*room([0, 0, 0], [8, 3, 8]), slab([3, 0, 3], [8.05, 3, 8.05])])
    assert sorted(sides(rooms).round().tolist()) == [[3, 3, 8], [8, 3, 3]]


def test_an_alcove_gets_a_small_box():
    walls = [
        slab([-4, 0, -4], [-0.7, 3, -3]),
        slab([0.7, 0, -4], [4, 3, -3]),
        slab([-0.7, 2, -4], [0.7, 3, -3]),
    ]
    rooms = found([*room([-4, 0, -4], [4, 3, 2]), *walls])
    (alcove,) = rooms[rooms["kind"] == KINDS.index("alcove")]
    assert_close(sides(alcove)[:2], [1.4, 2], 0.05)
    assert_close(sides(rooms[0]), [8, 3, 5], 0.05)


def test_a_room_on_wide_ground_gets_a_box_and_so_does_the_ground():
    rooms = found([*room([-2, 0.1, -2], [2, 3, 2]), floor(scale=300)])
    assert [KINDS[kind] for kind in rooms["kind"]] == ["room", "open ground"]
    assert rooms[1]["position"][1] > 3.1 and contains(rooms, np.array([[140, 0, -140]]))[1, 0]


@pytest.mark.parametrize("mesh", ["sphere", "cube", "quad"])
def test_a_lone_object_gets_none(mesh):
    assert not len(found([{"mesh": mesh}]))


def test_each_room_reflects_itself_up_to_the_wall_and_blends_across_the_doorway(draw):
    """The far side of a thin wall lies in the next room's box too."""
    glaze = {"material": "mirror", "static": False}
    plates = [floor(scale=[7.8, 1, 0.6], position=[0, 0.01, 0], **glaze)]
    for x in (-0.06, 0.06):
        plates.append(
            {"mesh": "quad", "position": [x, 1, 1.2], "rotation": [0, 1500 * x, 0], **glaze}
        )
    world = {
        "settings": ON,
        "environment": {"color": BLUE},
        "materials": GLOWS,
        "objects": [*two_rooms("red", "green"), *plates],
    }
    for x, color in ((-2, RED), (2, GREEN)):
        eye = {"position": [x, 1, 1.2], "target": [0, 1, 1.2], "fov": 10}
        assert_close(draw(cameras=[eye], **world).hdr, color, 0.02)
    above = {"position": [0, 1.5, 0], "target": [0, 0, 0], "up": [0, 0, -1], "ortho_height": 2.0}
    weights = draw(cameras=[above], view="probe_weights", **world).hdr[50]
    steps = np.abs(np.diff(weights, axis=0)).max(axis=1)
    assert steps.sum() > 0.5 and steps.max() < 0.15


def explained(cli, tmp_path, *probes):
    eye = {"position": [-2, 1, 1], "target": [-2, 0, 0]}
    write_scene(tmp_path, settings=ON, cameras=[eye], objects=two_rooms(), reflection_probes=probes)
    report = json.loads(
        cli("explain", "scene.json", "--size", "9x9", "--pixel", "4,4", "--json").out
    )
    return {each["name"]: each["weight"] for each in report["reflection_probes"]}


def test_explain_names_them_and_a_probe_of_the_scene_s_own_wins(cli, tmp_path):
    assert sorted(explained(cli, tmp_path).values()) == [0, 1]
    small = probe(WHITE, [-2, 0, 0], 1, 0, importance=-5, name="mine")
    assert explained(cli, tmp_path, small) == {"mine": 1, "auto room 1": 0, "auto room 2": 0}
    whole = probe(WHITE, [-2, 1.5, 0], [4, 3.2, 4], 0, name="mine")
    assert explained(cli, tmp_path, whole) == {"mine": 1, "auto room 1": 0}


ROOM_FILE = """\
# Mine.
[settings]
msaa = 1

[[cameras]]
position = [0, 0, 1.5]

[materials.steel]
metallic = 1
smoothness = 0.9

[materials.wall]
emission = [0.2, 0.1, 0]
double_sided = true

[[objects]]
mesh = "cube"
scale = 4   # walls
material = "wall"

[[objects]]
name = "tap"
mesh = "sphere"
scale = 0.5
position = [0, -0.7, 0]
material = "steel"
"""


def test_check_asks_for_probes_and_the_command_writes_those_that_were_drawn(cli, tmp_path):
    (path := tmp_path / "room.toml").write_text(ROOM_FILE)
    warning = cli("check", "room.toml").err
    assert "room.toml:23" in warning and "'tap'" in warning and "place-probes" in warning
    assert "warning" not in cli("check", "room.toml", "--set", "settings.preset=realistic").err
    shot = "shot", "room.toml", "--size", "40x40", "-o"
    cli(*shot, "placed.npy", "--set", "settings.auto_reflection_probes=true")

    assert "wrote auto room 1" in cli("place-probes", "room.toml").out
    assert (
        "# walls" in path.read_text()
        and len(tomllib.loads(path.read_text())["reflection_probes"]) == 1
    )
    cli(*shot, "written.npy")
    assert np.array_equal(np.load(tmp_path / "written.npy"), np.load(tmp_path / "placed.npy"))
    assert "0 warnings" in cli("check", "room.toml").out
    assert "every room has a probe" in cli("place-probes", "room.toml").out


def test_check_lets_shiny_things_outdoors_be(cli, tmp_path):
    write_scene(
        tmp_path, materials=GLOWS, objects=[floor(), {"mesh": "sphere", "material": "mirror"}]
    )
    assert "0 warnings" in cli("check", "scene.json").out


def test_the_command_overwrites_nothing_but_the_scene(cli, tmp_path):
    (tmp_path / "taken.toml").write_text("# Mine.")
    for words, remedy in (([], "with -o"), (["-o", "taken.toml"], "another name")):
        done = cli("place-probes", "gallery", *words)
        assert done.code == 2 and remedy in done.err
    assert cli("place-probes", "adaptive_volumes", "-o", "new.toml").code == 0
    assert cli("check", "new.toml").code == 0


def test_more_rooms_than_the_limit_are_reported(caplog, monkeypatch):
    cells = [each for x in range(8) for each in room([4 * x, 0, 0], [4 * x + 3, 3, 3])]
    monkeypatch.setattr(cover, "_MOST_ROOMS", 5)
    assert np.count_nonzero(found(cells)["kind"]) == 5
    assert "only the 5 largest rooms" in caplog.text


def test_the_shade_under_a_ball_is_no_room():
    rooms = found([floor(), {"mesh": "sphere", "position": [0, 0.5, 0]}])
    assert [KINDS[each] for each in rooms["kind"]] == ["open ground"]


def test_a_hollow_under_the_ground_claims_nothing_that_stands_on_it():
    """The hill is a sheet over a plane, and rises from 1 to 5 m."""
    sheet = {"sheet": matte(double_sided=True)}
    hill = floor("sheet", name="hill", scale=30, position=[0, 3, 0], rotation=[0, 0, 8])
    sides = [slab([-15, 0, z], [15, 1, z + 0.1]) for z in (-15, 15)]
    scene = build(materials=sheet, objects=[floor(scale=30), hill, *sides])
    rooms = rooms_of(unwrap(scene).snapshot(0))
    on_hill = np.array([[x, 3.35 + x * np.tan(np.radians(8)), 0] for x in (-8, -4, 0)])
    assert not contains(rooms[rooms["kind"] > 0], on_hill).any()


def test_the_viewer_adds_them_in_one_step_of_its_history(tmp_path):
    session = EditSession(write_scene(tmp_path, settings=ON, objects=two_rooms()), {})
    scene, snapshot = session.scene, session.scene.snapshot(0)
    probes = placed_probes(rooms_of(snapshot), snapshot.reflection_probes)
    session.add_all(probes, {"auto_reflection_probes": False})
    assert len(scene.reflection_probes) == 2 and not scene.settings.auto_reflection_probes
    session.step(forward=False)
    assert len(scene.reflection_probes) == 0 and scene.settings.auto_reflection_probes


def test_check_says_so_if_it_cannot_look_for_rooms(cli, tmp_path, monkeypatch):
    (tmp_path / "room.toml").write_text(ROOM_FILE)
    monkeypatch.setitem(sys.modules, "embreex.rtcore_scene", None)
    done = cli("check", "room.toml")
    assert done.code == 0 and "were not checked" in done.err and "embreex" in done.err


def test_a_model_with_no_area_is_not_a_room(tmp_path):
    (tmp_path / "sliver.obj").write_text("v 0 0 0\nv 1 0 0\nv 2 0 0\nf 1 2 3\n")
    scene = unwrap(build(tmp_path, objects=[{"mesh": "sliver.obj"}]))
    assert find_interior(scene.snapshot(0)) is None


def test_the_space_under_a_wide_roof_with_no_walls_is_not_a_room():
    sheets = [slab([-30, y, -30], [30, y + 0.1, 30]) for y in (0, 4)]
    assert find_interior(unwrap(build(objects=sheets)).snapshot(0)) is None


@pytest.mark.parametrize("upstairs, is_inside", [(0.1, False), (4, True)])
def test_the_camera_stands_before_an_open_box_but_inside_a_house(upstairs, is_inside):
    walls = room([0, 0, 0], [5, 3, 5])[:5]
    chairs = [{"mesh": "sphere", "position": [x, 0.5, z]} for x in (1.5, 3.5) for z in (1.5, 3.5)]
    house = build(objects=[*walls, *chairs, slab([0, 3.1, 0], [5, 3.1 + upstairs, 5])])
    assert (inside_camera(unwrap(house).snapshot(0)).position[2] < 5) == is_inside


def test_the_inside_camera_says_so_if_it_cannot_look_for_a_room(monkeypatch):
    snapshot = unwrap(build(objects=room([0, 0, 0], [5, 3, 4]))).snapshot(0)
    assert find_interior(snapshot) is not None
    monkeypatch.setitem(sys.modules, "embreex", None)
    with pytest.raises(InputError, match="needs the embreex package"):
        inside_camera(snapshot)
