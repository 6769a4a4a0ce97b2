"""What the menus and panels do to a scene, tried with no window."""

import numpy as np
import pytest
from helpers import GREEN, assert_close, encoded, floor, matte, write_scene
from PIL import Image

from renderer import InputError, Renderer
from renderer.api.renderer import context_of
from renderer.assets.primitives import PRIMITIVES
from renderer.evaluation.view import View, look_along
from renderer.scene import schema
from renderer.scene.schema.lights import LIGHT_TYPES
from renderer.viewer.adding import add_effect, add_shader, add_template
from renderer.viewer.editor import Editor
from renderer.viewer.model.session import EditSession
from renderer.viewer.model.templates import TEMPLATES
from renderer.viewer.overlays import sun_dial
from renderer.viewer.panels import key_groups
from renderer.viewer.panels.file_browser import folder_listing
from renderer.viewer.panels.scenario_slider import scenario_at
from renderer.viewer.render import compile_budget, viewport_image
from renderer.viewer.shots import save_screenshot


@pytest.fixture
def editor(renderer, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    glowing = {"floor": matte(emission=[0.2, 0.2, 0.2])}
    session = EditSession(write_scene(tmp_path, objects=[floor()], materials=glowing), {})
    gpu = context_of(renderer).gpu
    with gpu.current():
        editor = Editor(session, gpu, None, 0.0, "lit")
        editor.refresh((100, 100))
        yield editor
        editor.close()


def finish(editor):
    """Return how many frames it took."""
    frames = 0
    while not frames or any(image.has_work for image in editor.images):
        editor.refresh((100, 100))
        editor.update_images(in_motion=False)
        frames += 1
    return frames


def test_add_has_every_kind_of_entry(editor):
    for name in TEMPLATES:
        add_template(editor, name)
    add_effect(editor)
    scene = editor.session.scene
    assert all(len(getattr(scene, title)) for title in schema.COLLECTIONS)
    assert {each.type for each in scene.lights} == set(LIGHT_TYPES)
    assert {each.mesh for each in scene.objects} == {*PRIMITIVES, None}
    assert any(each.particles for each in scene.objects)


@pytest.mark.parametrize("table", key_groups._GROUPS, ids=lambda table: table.__name__)
def test_the_groups_hold_each_key_once_and_name_no_other(table):
    keys = [key for group in key_groups.key_groups(table).values() for key in group]
    assert sorted(keys) == sorted(table.model_fields)
    words = " ".join(key_groups._GROUPS[table].values()).split()
    assert [
        word for word in words if not any(key.startswith(word.strip("*")) for key in keys)
    ] == []


def test_a_dropped_file_is_a_panorama_or_a_scene_or_refused(editor, tmp_path):
    (tmp_path / "sky.png").write_bytes(encoded([[GREEN] * 2]))
    (tmp_path / "tile.png").write_bytes(encoded([[GREEN]]))
    (tmp_path / "notes.txt").write_text("hello")
    for name in ("tile.png", "notes.txt", "gone.glb"):
        with pytest.raises(InputError, match=name):
            editor.open(tmp_path / name)
    editor.open(tmp_path / "scene.json")
    assert (editor.wanted, editor.question) == (tmp_path / "scene.json", None)
    editor.open(tmp_path / "sky.png")
    assert editor.session.scene.environment.hdri == "sky.png"
    editor.open(tmp_path / "scene.json")
    assert editor.question == "replace"


def test_a_split_view_follows_edits_and_goes_into_a_screenshot_of_any_size(editor, tmp_path):
    scene = editor.session.scene
    editor.compare_with_now()
    editor.session.change(scene.settings, exposure=1)
    editor.session.change(scene.materials["floor"], emission=[0.1, 0.1, 0.1])
    finish(editor)
    assert editor.comparison.captions() == ("exposure = 0", "exposure = 1.0")
    save_screenshot(editor, (600, 200))
    row = np.asarray(Image.open(tmp_path / "screenshots/scene.png"))[100, :, 0]
    assert_close(row[[100, 299, 300, 301, 500]], [0, 89, 255, 124, 0], 1)
    save_screenshot(editor, (50, 150))
    column = np.asarray(Image.open(tmp_path / "screenshots/scene-2.png"))[:, 0, 0]
    assert np.count_nonzero(column) == 50


def test_slow_moving_frames_become_drafts_and_a_still_one_never_is(editor, monkeypatch):
    drawn, draw = [], editor.pipeline.draw

    def noted(snapshot, view, mode, is_draft):
        drawn.append((view.size[0], is_draft))
        return draw(snapshot, view, mode, is_draft)

    def after_moving(frames, allowed_seconds):
        monkeypatch.setattr(viewport_image, "_LIVE_SECONDS", allowed_seconds)
        for _ in range(frames):
            editor.navigation.steer(0, (5, 0), 0, False, 100)
            editor.refresh((100, 100))
            editor.update_images(in_motion=True)
        return drawn[-1]

    monkeypatch.setattr(compile_budget, "_SECONDS", 1e9)
    monkeypatch.setattr(editor.pipeline, "draw", noted)
    finish(editor)
    assert after_moving(2, 1e-9) == (25, True)
    finish(editor)
    assert drawn[-1] == (100, False)
    assert after_moving(6, 1e9) == (100, False)


def test_a_stand_in_is_shown_first_and_never_again(editor, monkeypatch):
    drawn, draw = [], editor.pipeline.draw

    def noted(snapshot, view, mode, is_draft):
        output = draw(snapshot, view, mode, is_draft)
        drawn.append(mode.is_stand_in)
        return output

    monkeypatch.setattr(editor.pipeline, "draw", noted)
    monkeypatch.setattr(compile_budget, "_SECONDS", 1e9)
    monkeypatch.setattr(compile_budget, "_SECONDS_AT_FIRST", 1e9)
    for _ in range(3):  # the view never repeats, as when an animation plays
        editor.navigation.steer(0, (5, 0), 0, False, 100)
        editor.refresh((100, 100))
        editor.update_images(in_motion=True)
    assert drawn == [True, False, False]


def test_undo_and_redo_outlive_a_save_in_another_folder(tmp_path, monkeypatch):
    for name in ("models/a.obj", "models/b.obj", "other/c.obj", "work/unused.obj"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    monkeypatch.chdir(tmp_path / "work")
    session = EditSession(tmp_path / "models/a.obj", {})
    for edit in (
        lambda: session.change(session.scene.objects[0], mesh="b.obj"),
        lambda: session.add(schema.Object, "c", mesh=session.name_for(tmp_path / "other/c.obj")),
        session.delete,
        lambda: session.change(session.scene.settings, exposure=2),
    ):
        edit()
        session.history.end_step()
    session.step(forward=False)
    assert session.save() == tmp_path / "work/a.toml"
    assert not session.history.unsaved

    def meshes_after(forward):
        assert session.step(forward)
        return [each.mesh for each in session.scene.objects]

    assert meshes_after(True) == meshes_after(False) == ["../models/b.obj"]
    assert not session.history.unsaved
    assert meshes_after(False) == ["../models/b.obj", "../other/c.obj"]
    assert meshes_after(False) == ["../models/b.obj"]
    assert meshes_after(False) == ["../models/a.obj"]
    assert not session.step(forward=False)
    assert 'mesh = "../models/a.obj"' in session.save().read_text()


def test_undo_after_saving_a_copy_finds_a_renamed_material(tmp_path):
    (tmp_path / "a.toml").write_text("[materials.one]\nmetallic = 1\n[materials.two]\n")
    session = EditSession(tmp_path / "a.toml", {})
    session.change(session.scene.materials["one"], name="zinc")
    session.save(as_copy=True)
    assert session.step(forward=False)
    assert {each.name: each.metallic for each in session.scene.materials} == {"one": 1, "two": 0}


def test_the_warnings_of_opening_are_shown_and_a_save_is_not_taken_for_a_change(tmp_path):
    path = tmp_path / "a.toml"
    path.touch()
    session = EditSession(path, {})
    (warning,) = session.warnings(session.scene.snapshot(0))[session.scene.settings]
    assert "the file is empty" in warning
    session.change(session.scene.settings, exposure=1)
    assert session.is_own_save({session.save()})
    path.write_text("[settings]\nexposure = 2")
    assert not session.is_own_save({path})
    session.files_changed({path})
    assert session.warnings(session.scene.snapshot(0)) == {}


def test_the_file_browser_lists_folders_and_then_what_opens(tmp_path):
    for name in ("b.GLB", "A.glb", "notes.txt", ".hidden.glb"):
        (tmp_path / name).touch()
    (tmp_path / "rooms.glb").mkdir()
    assert folder_listing(tmp_path, {".glb"}) == ["../", "rooms.glb/", "A.glb", "b.GLB"]
    assert folder_listing(tmp_path / "half typ", {".glb"}) == ["../"]


def test_a_frame_that_compiles_in_slices_is_the_same_picture(tmp_path, monkeypatch):
    for name in ("_SECONDS", "_SECONDS_AT_FIRST", "_REPEATED"):
        monkeypatch.setattr(compile_budget, name, 0)
    sun = {"type": "directional", "direction": [1, -1, 0]}
    objects = [floor(), {"mesh": "cube", "position": [0, 1, 0]}]
    session = EditSession(write_scene(tmp_path, objects=objects, lights=[sun]), {})
    with Renderer() as fresh, (gpu := context_of(fresh).gpu).current():
        sliced, whole = (Editor(session, gpu, None, 0.0, "lit") for _ in range(2))
        sliced.refresh((100, 100))
        sliced.update_images(in_motion=False)
        assert sliced.progress.label.startswith("Compiling shaders")
        assert finish(sliced) > 3
        finish(whole)
        assert sliced.image.texture.read() == whole.image.texture.read()


def test_the_sun_s_dial_is_a_map_with_the_view_s_heading_at_its_top():
    view = View.perspective(look_along([0, 0, 0], [1, -0.3, 0]), 60, 0.1, 10, (4, 4))
    ahead = sun_dial.direction_at(np.array([0, -0.4]), view)
    assert_close(ahead, [0.7071, 0.7071, 0], 1e-3)
    assert_close(sun_dial.direction_at(np.array([9.0, 0]), view), [0, -0.383, 0.924], 1e-3)  # night
    assert_close(sun_dial.place_of(ahead, view), [0, -0.4], 1e-3)


def test_a_lamp_that_is_added_casts_shadows_under_realistic(editor):
    add_template(editor, "point light")
    editor.session.change(editor.session.scene.settings, preset="realistic")
    editor.refresh((100, 100))
    add_template(editor, "point light")
    assert [each.shadows for each in editor.session.scene.lights] == [None, True]


def test_the_scenario_slider_blends_each_with_the_next():
    found = [scenario_at([None, "dusk", "night"], place) for place in (0, 0.25, 1, 1.5, 2)]
    assert found == [None, {"dusk": 0.25}, "dusk", {"dusk": 0.5, "night": 0.5}, "night"]


@pytest.mark.parametrize("material", ["floor", None])
def test_a_new_shader_goes_to_the_clicked_material_and_overwrites_nothing(editor, material):
    session = editor.session
    with pytest.raises(InputError, match="Select a material"):
        add_shader(editor)
    session.selected = entry = session.scene.objects[0]
    session.change(entry, material=material)
    for _ in range(2):
        editor.refresh((100, 100))
        add_shader(editor)
    add_effect(editor)
    finish(editor)
    assert not editor.errors
    assert len(list(session.path.parent.glob("*.glsl"))) == 3
    assert editor.snapshot.drawables.items[0].material.shader.name.endswith("-2.glsl")
    assert editor.duration > 0


def test_a_shader_s_error_shows_only_while_the_scene_uses_that_shader(editor, tmp_path):
    (tmp_path / "bad.glsl").write_text("vec4 Shade(Surface s) { return BLUE; }")
    for shader in ("bad.glsl", "lit.glsl", "bad.glsl"):
        editor.session.change(editor.session.scene.materials["floor"], shader=shader)
        finish(editor)
        assert ("BLUE" in "".join(editor.errors)) == (shader == "bad.glsl")


def test_a_renamed_material_is_renamed_among_the_extra_ones(editor):
    scene = editor.session.scene
    editor.session.change(scene.objects[0], extra_materials=["floor"])
    editor.session.change(scene.materials["floor"], name="ground")
    assert list(scene.objects[0].extra_materials) == ["ground"]


def test_the_path_tracer_converges_beside_the_frame_and_starts_again_after_an_edit(editor):
    def run_until(samples):
        while editor.reference.samples < samples:
            finish(editor)
            assert not editor.errors
        return np.frombuffer(editor.reference.texture.read(), np.uint8).mean()

    editor.compare_with_reference(shows_error=False)
    before = run_until(8)
    editor.point_at((50, 50))
    assert editor.report()["reference"]["parts"]["emission"] == pytest.approx([0.2] * 3)
    editor.session.change(editor.session.scene.materials["floor"], emission=[0.8] * 3)
    finish(editor)
    assert editor.reference.samples == 0
    assert run_until(8) > before + 30
    editor.compare_with_reference(shows_error=True)
    finish(editor)
    assert editor.reference.texture.components == 3
    editor.compare_with_reference(shows_error=True)
    assert editor.reference is None
