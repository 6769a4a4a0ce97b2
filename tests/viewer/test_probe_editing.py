"""Selecting, dragging and placing probes and other entries, tried with no window."""

import tomllib

import numpy as np
import pytest
from helpers import BLACK, BLUE, RED, assert_close, matte, write_scene
from viewer_driver import until

from renderer import InputError, load_scene
from renderer.api.renderer import context_of
from renderer.bake.probe_placement import fewest_probes
from renderer.indirect import harmonics
from renderer.indirect.tetrahedra import LightProbeMesh, group_positions, unit_grid
from renderer.lint.lighting import lint_lighting
from renderer.scene_files.saving import data_of
from renderer.support.geometry import compose, rotation_from_euler
from renderer.viewer import entry_actions, picking, probe_actions, shots
from renderer.viewer.adding import add_template
from renderer.viewer.editor import Editor
from renderer.viewer.model.boxes import FACES, FaceDrag
from renderer.viewer.model.keying import for_all_alike
from renderer.viewer.model.session import EditSession
from renderer.viewer.model.transform_drag import TransformDrag
from renderer.viewer.render.probe_previews import LightProbeBalls, ReflectionBall

SIZE = 200, 200
AHEAD = {"position": [0, 0, 10], "target": [0, 0, 0]}
INDOORS = {"position": [0, 1.5, 1.5], "target": [0, 1.5, 0], "fov": 120}
ROOM = {
    "name": "room",
    "mesh": "cube",
    "scale": [6, 3, 4],
    "position": [0, 1.5, 0],
    "material": "wall",
}
WALL = {"wall": matte([0.5, 0.5, 0.5], double_sided=True)}
GRID = {"grid": {"size": [4, 0, 0], "counts": [3, 1, 1]}, "colors": [RED, BLACK, BLUE]}


@pytest.fixture
def edit(renderer, tmp_path, monkeypatch):
    """Opens a scene of some tables. At the end, undoing all must give that scene back."""
    monkeypatch.chdir(tmp_path)
    gpu, opened = context_of(renderer).gpu, []

    def edit(camera=AHEAD, **tables):
        session = EditSession(write_scene(tmp_path, cameras=[camera], **tables), {})
        opened.append((editor := Editor(session, gpu, None, 0.0, "lit"), data_of(session.scene)))
        editor.refresh(SIZE)
        return editor

    with gpu.current():
        yield edit
        for editor, data in opened:
            editor.close()
            editor.session.scene.save(tmp_path / "edited.toml")
            load_scene(tmp_path / "edited.toml")
            while editor.session.step(forward=False):
                pass
            assert data_of(editor.session.scene) == data


def pixel(editor, point):
    return editor.view.project(np.array(point, float))[1][0]


def drag_gizmo(editor, tool="Move", position=(0, 0, 0), rotation=(0, 0, 0), scale=(1, 1, 1)):
    """In two frames, as one step of the history."""
    editor.refresh(SIZE)
    drag = TransformDrag(editor.session, editor.snapshot, editor.pipeline.baked)
    for share in (0.5, 1):
        matrix = drag.matrix @ np.diag([*np.power(scale, share), 1])
        matrix[:3, :3] = rotation_from_euler(np.multiply(rotation, share)) @ matrix[:3, :3]
        matrix[:3, 3] += np.multiply(position, share)
        editor.change(drag.edits(tool, matrix))
        editor.refresh(SIZE)
    editor.session.history.end_step()


def drag_face(editor, handle, metres, to_grid=False):
    editor.refresh(SIZE)
    box, table = editor.selected_box(), editor.session.selected
    start = box.handles[handle]
    axis = box.world_from_box[:3, :3] @ FACES[handle % 6]
    drag = FaceDrag(table, box, handle, editor.view, pixel(editor, start), editor.walls)
    end = pixel(editor, start + metres * axis / np.linalg.norm(axis))
    editor.act(lambda: editor.change({table: drag.edits(end, to_grid)}))


def test_a_face_moves_alone_and_the_capture_point_stays(edit):
    editor = edit(reflection_probes=[{"position": [1, 0, 0], "size": 2, "rotation": [0, 0, 90]}])
    editor.session.selected = probe = editor.session.scene.reflection_probes[0]
    drag_face(editor, 3, 1.0)
    assert_close([probe.position, probe.size, probe.offset], [[1, 0, 0], [3, 2, 2], [0.5, 0, 0]])
    drag_face(editor, 1, 0.6, to_grid=True)
    assert_close([probe.size, probe.offset], [[3, 2.5, 2], [0.5, -0.25, 0]], 1e-6)
    drag_face(editor, 9, 0.4)
    assert probe.blend_distance == pytest.approx(0.6, abs=0.01)
    drag_face(editor, 3, -4)
    assert 0 < probe.size[0] < 0.1


def test_a_face_that_is_seen_head_on_goes_away_as_the_pointer_goes_up(edit):
    editor = edit(reflection_probes=[{"size": 2}])
    editor.session.selected = probe = editor.session.scene.reflection_probes[0]
    for face in (2, 5):
        drag = FaceDrag(
            probe, editor.selected_box(), face, editor.view, np.full(2, 100), editor.walls
        )
        assert drag.edits(np.array([100, 95]), False)["offset"][2] < -0.1


@pytest.mark.parametrize("padding", [0, 0.2])
def test_a_face_snaps_to_a_wall(edit, padding):
    probes = [{"position": [0, 1.5, -0.5], "size": 2, "padding": padding}]
    editor = edit(INDOORS, objects=[ROOM], materials=WALL, reflection_probes=probes)
    editor.session.selected = probe = editor.session.scene.reflection_probes[0]
    drag_face(editor, 3, 1.9 + padding)
    assert probe.offset[0] + probe.size[0] / 2 == pytest.approx(3 + padding, abs=2e-3)


def test_a_new_reflection_probe_fits_its_room_past_the_furniture(edit):
    wardrobe = {"mesh": "cube", "position": [2.5, 1, 0], "scale": [0.6, 2, 1]}
    editor = edit(INDOORS, objects=[ROOM, wardrobe], materials=WALL)
    add_template(editor, "reflection probe")
    probe = editor.session.selected
    assert_close(np.subtract(probe.size, 2 * probe.padding), [6, 3, 4])
    assert_close(np.add(probe.position, probe.offset), [0, 1.5, 0])
    editor.session.change(probe, position=[0, 9, 0])
    with pytest.raises(InputError, match="No room"):
        probe_actions.fit_to_room(editor)


def test_the_faces_of_volumes(edit):
    beam = {"mesh": "cube", "scale": [2.4, 0.3, 0.3], "position": [1, 0, 0]}
    editor = edit(
        objects=[beam], light_probe_groups=[GRID], probe_volumes=[{"size": 4, "center": [0, 0, 0]}]
    )
    session = editor.session
    session.selected = volume = session.scene.probe_volumes[0]
    drag_face(editor, 4, 1)
    assert_close([volume.center, volume.size], [[0, 0.5, 0], [4, 5, 4]])
    session.selected = entry = session.scene.objects[0]
    editor.act(lambda: probe_actions.give_proxy_volume(editor))
    assert (entry.light_probes, entry.proxy_volume.resolution) == ("proxy_volume", (8, 2, 2))
    drag_face(editor, 3, 1.2)
    assert entry.proxy_volume.bounds_mode == "custom"
    assert_close([entry.proxy_volume.origin, entry.proxy_volume.size], [[0.25, 0, 0], [1.5, 1, 1]])


@pytest.mark.parametrize(
    ("volume", "warns"), [({}, True), ({"density": 2}, False), ({"resolution": [1, 1, 1]}, False)]
)
def test_check_warns_of_a_density_that_gives_one_probe(edit, volume, warns):
    beam = {
        "mesh": "cube",
        "scale": [2.4, 0.3, 0.3],
        "light_probes": "proxy_volume",
        "proxy_volume": volume,
    }
    snapshot = edit(objects=[beam], light_probe_groups=[GRID]).snapshot
    assert any("has one probe" in each.message for each in lint_lighting(snapshot)) == warns


def test_single_light_probes_are_picked_moved_copied_and_deleted(edit):
    editor = edit(light_probe_groups=[GRID])
    session, group = editor.session, editor.session.scene.light_probe_groups[0]
    picking.click(editor, pixel(editor, [2, 0, 0]) + 3, 9, toggles=False)
    assert session.selected is None  # they are not shown
    editor.toggle("gizmos")
    picking.click(editor, pixel(editor, [2, 0, 0]) + 3, 9, toggles=False)
    picking.click(editor, pixel(editor, [-2, 0, 0]), 9, toggles=True)
    assert (session.selected, session.selected_probes) == (group, [0, 2])
    drag_gizmo(editor, position=[0, 1, 0])
    assert group.positions.tolist() == [[-2, 1, 0], [0, 0, 0], [2, 1, 0]]

    picking.box_select(
        editor, np.array([pixel(editor, [3, -1, 0]), pixel(editor, [1, 2, 0])]), False
    )
    editor.act(session.duplicate)
    drag_gizmo(editor, position=[0, 1, 0])
    assert (group.positions[3].tolist(), list(group.colors[3])) == ([2, 2, 0], list(BLUE))
    session.select_probes(group, [0, 1])
    editor.act(session.delete)
    assert len(group.positions) == len(group.colors) == 2
    session.step(forward=False)
    assert session.selected_probes == [0, 1]
    session.select_probes(group, range(4))
    editor.act(session.delete)
    assert not session.scene.light_probe_groups


def test_a_grid_becomes_the_same_probes(edit):
    editor = edit(light_probe_groups=[GRID])
    editor.session.selected = group = editor.session.scene.light_probe_groups[0]
    before = group_positions(group)
    entry_actions.own_actions(editor)["Turn the grid into probes"]()
    assert group.grid is None
    assert_close(group.positions, before)


def test_previews_show_each_probe_s_own_light(edit):
    sky = {"gradient": {"sky": RED, "horizon": BLACK, "ground": BLUE}}
    editor = edit(
        environment=sky, settings={"tonemap": "none"}, reflection_probes=[{"resolution": 16}]
    )
    editor.pipeline.reflections.time_budget = None
    editor.pipeline.prepare(editor.snapshot)

    def read(texture):
        return np.frombuffer(texture.read(), np.uint8).reshape(texture.height, -1, 4).astype(int)

    ball = ReflectionBall(editor.pipeline)
    sharp = read(ball.texture(0, editor.snapshot, editor.view))
    ball.roughness = 1
    rough = read(ball.texture(0, editor.snapshot, editor.view))
    assert_close(
        [sharp[28, 96], sharp[163, 96], sharp[0, 0]],
        [[255, 0, 0, 255], [0, 0, 255, 255], [0] * 4],
        12,
    )
    assert rough[96, 96, 0] > sharp[96, 96, 0] + 40

    places = np.array([[-1.0, 0, 0], [1, 0, 0]])
    probes = LightProbeMesh(places, harmonics.uniform(np.array([RED, BLUE])))
    texture, columns = LightProbeBalls(editor.pipeline.gpu).texture(
        probes, places, editor.snapshot, editor.view
    )
    assert columns == 2
    assert_close(read(texture)[8, [8, 24], :3], [[255, 0, 0], [0, 0, 255]], 2)


def test_placed_probes_crowd_where_the_light_changes():
    points = unit_grid((24, 6, 6)) * [8, 2, 2]
    brightness = 1 + np.sin(5 * points[:, :1].clip(4)) ** 2 * np.full(3, 4)
    chosen = points[fewest_probes(points, harmonics.uniform(brightness))]
    assert np.count_nonzero(chosen[:, 0] > 4) > 3 * np.count_nonzero(chosen[:, 0] < 3.5)


def test_a_proxy_volume_brings_light_probes_that_are_in_the_room_and_in_no_solid(edit):
    block = {"mesh": "cube", "scale": [2, 2, 2], "position": [1.5, 1, 0], "material": "wall"}
    beam = {"mesh": "cube", "scale": [2, 0.2, 0.2], "position": [-1, 1, 0], "static": False}
    lamp = {"position": [-2, 2.5, 0], "mode": "baked", "shadows": True}
    editor = edit(INDOORS, objects=[ROOM, block, beam], materials=WALL, lights=[lamp])
    editor.session.selected = editor.session.scene.objects[2]
    probe_actions.give_proxy_volume(editor)
    assert editor.progress.label == "Placing light probes"
    until(editor.task.result.done, 120)
    editor.refresh(SIZE)
    positions = editor.session.scene.light_probe_groups[0].positions
    assert len(positions) > 12
    assert (np.abs(positions - [0, 1.5, 0]) < [3, 1.5, 2]).all()
    assert (np.abs(positions - [1.5, 1, 0]) > 1).any(axis=1).all()


FAMILY = {
    "objects": [
        {"name": "table", "position": [1, 0, 0]},
        {"name": "cup", "mesh": "cube", "parent": "table", "anchor": "table", "material": "china"},
        {"name": "chair", "mesh": "cube", "position": [-2, 0, 0], "anchor": "cup"},
    ],
    "lights": [{"name": "candle", "parent": "cup"}],
    "materials": {"china": matte()},
}


def test_a_copy_of_a_parent_has_its_own_children(edit):
    session = edit(**FAMILY).session
    objects = session.scene.objects
    session.selected = objects["table"]
    session.duplicate()
    assert session.selection == [objects["table 2"]]
    assert (objects["cup 2"].parent, objects["cup 2"].anchor) == ("table 2", "table 2")
    assert [each.parent for each in session.scene.lights] == ["cup", "cup 2"]


def test_a_parent_is_deleted_with_its_children_and_undo_selects_it(edit):
    session = edit(**FAMILY).session
    session.selected = table = session.scene.objects["table"]
    session.delete()
    assert [(each.name, each.anchor) for each in session.scene.objects] == [("chair", None)]
    assert not session.scene.lights
    session.step(forward=False)
    assert session.selection == [table]
    session.selected = session.scene.materials["china"]
    session.delete()
    assert session.scene.objects["cup"].material is None


def test_several_entries_are_picked_and_move_turn_and_change_together(edit):
    editor = edit(**FAMILY)
    session, (table, cup, chair) = editor.session, editor.session.scene.objects
    picking.box_select(
        editor, np.array([pixel(editor, [-3, 1, 0]), pixel(editor, [1, -1, 0])]), False
    )
    assert session.selection == [chair]  # the cup is only half inside
    picking.click(editor, pixel(editor, [1, 0, 0]), 9, toggles=True)
    session.toggle(table)
    assert session.selection == [chair, cup, table]
    drag_gizmo(editor, position=[0, 1, 0])
    assert_close([table.position, cup.position, chair.position], [[1, 1, 0], [0, 0, 0], [-2, 1, 0]])
    drag_gizmo(editor, "Rotate", rotation=[0, 90, 0])
    assert_close([chair.position, chair.rotation], [[1, 1, 3], [0, 90, 0]])
    drag_gizmo(editor, "Resize", scale=[2, 1, 1])
    assert_close([chair.position, chair.scale], [[1, 1, 3], [2, 1, 1]])
    editor.change(
        for_all_alike(session.selection, table, {"position": [1, 5, 0], "name": "desk"}, 0)
    )
    assert (chair.name, chair.position, cup.parent) == ("chair", (1, 5, 3), "desk")


def test_an_area_light_s_gizmo_keeps_its_roll_and_resizes_its_sides(edit):
    editor = edit(lights=[{"type": "disc", "radius": 1, "rotation": [10, 50, -30], "range": 7}])
    editor.session.selected = light = editor.session.scene.lights[0]
    drag_gizmo(editor, "Rotate", rotation=[0, 20, 0])
    assert_close(light.rotation, [10, 70, -30])
    drag_gizmo(editor, "Resize", scale=[1.5, 1, 1])
    assert_close([*light.size, light.range], [3, 2, 7])


def test_an_animated_object_s_gizmo_is_on_it_and_sets_the_present_key(edit):
    editor = edit(objects=[{"mesh": "cube", "position": [1, 0, 0], "rotation": [0, 170, 0]}])
    editor.session.selected = entry = editor.session.scene.objects[0]
    editor.act(lambda: entry_actions.animate(editor))
    drag_gizmo(editor, position=[0, 2, 0])
    drag_gizmo(editor, "Rotate", rotation=[0, 20, 0])
    drag = TransformDrag(editor.session, editor.snapshot, editor.pipeline.baked)
    assert_close(drag.matrix, compose([1, 2, 0], rotation_from_euler([0, 190, 0]), [1, 1, 1]))
    assert entry.keyframes[1].rotation[1] == pytest.approx(190)
    editor.time = 8.0  # the start of a later loop
    drag_gizmo(editor, position=[0, 0, 1])
    keys = [(each.time, *each.position) for each in entry.keyframes]
    assert (keys, entry.position) == ([(0, 1, 0, 1), (2, 1, 2, 0), (4, 1, 0, 1)], (1, 0, 0))


def is_in_room(editor):
    editor.refresh(SIZE)
    return (np.abs(editor.view.position - [0, 1.5, 0]) < [3, 1.5, 2]).all()


def test_framing_and_orbiting_stay_indoors(edit):
    sofa = {"mesh": "cube", "scale": [3, 1, 0.8], "position": [0, 0.5, 1.2]}
    editor = edit({**INDOORS, "fov": 50}, objects=[ROOM, sofa], materials=WALL)
    editor.session.selected = editor.session.scene.objects[1]
    editor.frame_selection()
    assert is_in_room(editor)
    assert_close(editor.navigation.pivot, [0, 0.5, 1.2])
    first = editor.view.forward
    for _ in range(18):
        editor.navigation.orbit((40, 6))
        assert is_in_room(editor)
    assert editor.view.forward @ first < 0
    editor.session.selected = None
    editor.frame_selection()
    assert not is_in_room(editor)


def test_a_view_through_an_opening_steps_in_and_does_not_orbit_out_of_it(edit):
    roof = {"mesh": "cube", "scale": [6, 0.1, 4], "position": [0, 3, 0]}
    editor = edit({"position": [0, 1.5, 6], "target": [0, 1.5, 0]}, objects=[roof])
    editor.navigation.step_indoors()
    for drag in (0, *[60] * 12):
        editor.navigation.orbit((drag, 0))
        assert is_in_room(editor)


def test_a_box_leaves_out_the_probes_behind_a_wall_unless_they_are_all(edit):
    groups = [{"positions": [[0, 1.5, 0], [1, 1.5, -3]]}]
    editor = edit(INDOORS, objects=[ROOM], materials=WALL, light_probe_groups=groups)
    editor.session.selected = editor.session.scene.light_probe_groups[0]
    assert editor.walls.is_indoors(editor.view.position)
    for left, rows in ((0, [0]), (105, [1])):
        picking.box_select(editor, np.array([[left, 0], SIZE]), adds=False)
        assert editor.session.selected_probes == rows


def test_the_top_view_of_a_room_is_its_plan(edit):
    editor = edit(INDOORS, objects=[ROOM], materials=WALL)
    before = editor.view
    editor.navigation.look_along_axis("Top")
    editor.navigation.steer(0, (5, 0), 0, False, 200)
    editor.refresh(SIZE)
    assert editor.view.orthographic
    assert_close(editor.view.forward, [0, -1, 0])
    assert_close(editor.image.geometry(editor.snapshot, editor.view).depth[100, 100], 1.5)
    lines = editor.walls.section(editor.view.position, editor.view.forward)
    assert np.linalg.norm(lines[:, 0] - lines[:, 1], axis=1).sum() == pytest.approx(20)
    editor.navigation.look_along_axis(None)
    editor.refresh(SIZE)
    assert_close(editor.view.clip_from_world, before.clip_from_world)


def test_the_wireframe_shows_hidden_edges_and_no_faces(draw):
    tables = {"objects": [{"mesh": "cube", "scale": 4}], "cameras": [{**AHEAD, "fov": 40}]}
    lines = draw(view="wireframe", **tables).depth
    faces = draw(view="depth", **tables).depth
    assert 0.02 < np.count_nonzero(lines) / np.count_nonzero(faces) < 0.3
    assert lines.max() == pytest.approx(12, abs=0.2)


def test_views_become_a_path_and_a_script_that_flies_it(edit, cli, tmp_path):
    editor, places = edit(objects=[{"mesh": "cube"}]), []
    with pytest.raises(InputError, match="There is no path"):
        shots.save_path(editor)
    for _ in range(3):
        editor.navigation.orbit((100, 0))
        editor.refresh(SIZE)
        editor.act(lambda: shots.add_view_to_path(editor))
        places.append(editor.view.position)
    shots.save_path(editor)
    script = tmp_path / "scene-path.toml"
    keys = tomllib.loads(script.read_text())["shots"][0]["path"]
    assert_close([each["position"] for each in keys], places)
    script.write_text(script.read_text().replace("[640, 360]", "[16, 9]\nfps = 1"))
    assert cli("capture", script).code == 0
    assert (tmp_path / "shots/path.gif").is_file()
