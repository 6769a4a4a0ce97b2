"""Edits stay attached to a Unity scene, and go back into it."""

import difflib
import tomllib
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_close, build, floor, room
from unity_files import CUBE, NOTHING, rgb, world_points, xyz

from renderer import InputError, Light, LightProbeGroup, ReflectionProbe, load_scene
from renderer.bake.scene.static import BakeScene
from renderer.viewer.model.session import EditSession

NAMES = ['a: "b" # c', "- {x}\n--- !u!1 &5", "é😀\\ \x7f\x85", "null", " lead"]
POINTS = [[0, 1, 2], [1, 1, 2], [0, 2, 2], [0, 1, 3]]


@pytest.fixture
def game(project):
    """A room with a lamp, a probe, and a prefab that has a lamp of its own."""
    project.ambient(0.2)
    hall = project.scene.thing("Hall", at=(1, 0, 2), turn=(0, 90, 0), m_IsActive=1)
    hall.with_mesh(CUBE, project.matte())
    lamp = {"m_Enabled": 1, "m_Type": 0, "m_Color": rgb(1), "m_Intensity": 2, "m_Range": 10}
    project.scene.thing("Lamp", at=(0, 3, 1), parent=hall).add("Light", **lamp, m_SpotAngle=40)
    project.scene.thing("Probe").add("ReflectionProbe", m_BoxSize=xyz(4, 4, 4), m_Importance=1)
    prefab = project.file("Torch.prefab")
    flame = prefab.thing("Torch", at=(0, 1, 0)).add("Light", **lamp)
    project.scene.instance(prefab.save(), [(flame, "m_Range", 7)], NOTHING)
    project.scene.add("SceneRoots", m_Roots=[hall.transform])
    project.scene.save()
    project.out = project.path.with_name("Edited.unity")
    return project


def changed_lines(game):
    texts = (each.read_bytes().decode().splitlines(True) for each in (game.path, game.out))
    return [each for each in difflib.ndiff(*texts) if each[0] in "+-"]


def unity_saves(game, old, new):
    text = game.path.read_text()
    assert old in text
    game.path.write_text(text.replace(old, new))


@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_every_other_byte_stays(game, end):
    game.path.write_bytes(game.path.read_bytes().replace(b"\n", end.encode()))
    scene = load_scene(game.path)
    scene.export(game.out)
    assert game.out.read_bytes() == game.path.read_bytes()
    scene.lights["Lamp"].intensity = 3.25
    scene.export(game.out, force=True)
    assert changed_lines(game) == [f"-   m_Intensity: 2{end}", f"+   m_Intensity: 3.25{end}"]


def test_a_prefabs_edits_are_overrides(game):
    prefab = game.root / "Assets/Torch.prefab"
    scene, before = load_scene(game.path), prefab.read_bytes()
    torch = scene.lights["Torch"]
    torch.range, torch.intensity, torch.position = 9, 5, (1, 2, 3)
    scene.export(game.out)
    back = load_scene(game.out).lights["Torch"]
    assert_close([back.range, back.intensity, *back.position], [9, 5, 1, 2, 3], 1e-5)
    assert prefab.read_bytes() == before
    assert game.out.read_text().count("propertyPath: m_Range") == 1


def test_moves_settings_and_deletions_go_back(game, caplog):
    scene = load_scene(game.path)
    scene.objects["Hall"].rotation, scene.objects["Hall"].scale = (10, 20, 30), (1, 2, 3)
    scene.lights["Lamp"].position, scene.lights["Lamp"].direction = (4, 5, 6), (0.6, -0.8, 0)
    scene.reflection_probes[0].importance = 4
    scene.environment.ambient_color = (0.1, 0.2, 0.3)
    scene.materials["Matte"].base_color = (1, 0, 0)
    scene.remove(scene.lights["Torch"])
    scene.export(game.out)
    assert "`base_color` of materials: Matte" in caplog.text
    back = load_scene(game.out)
    assert_close(world_points(back, "Hall"), world_points(scene, "Hall"), 1e-4)
    lamps = [vars(each)["_scene"].snapshot(0.0).lights.rows for each in (scene, back)]
    for key in ("position", "direction"):
        assert_close(lamps[1][key][0], lamps[0][key][0], 1e-4)
    assert_close(back.environment.ambient_color, (0.1, 0.2, 0.3), 1e-4)
    assert back.reflection_probes[0].importance == 4
    assert [each.name for each in back.lights if each.enabled] == ["Lamp"]


def test_additions_keep_their_names_whatever_the_characters(game):
    scene = load_scene(game.path)
    for number, name in enumerate(NAMES):
        scene.add(Light(name=name, position=(number, 0, 0)))
    scene.add(LightProbeGroup(name="Group", positions=POINTS))
    scene.export(game.out)
    back = load_scene(game.out)
    assert [back.lights[name].position[0] for name in NAMES] == list(range(len(NAMES)))
    assert_close(back.light_probe_groups["Group"].positions, POINTS, 1e-5)
    assert game.out.read_text().partition("SceneRoots:")[2].count("fileID") == 2 + len(NAMES)


def test_a_source_that_changed_is_refused(game):
    scene = load_scene(game.path)
    unity_saves(game, "Hall", "Loft")
    with pytest.raises(InputError, match="changed since it was read"):
        scene.export(game.path, force=True)
    assert "Loft" in game.path.read_text()


def test_a_prefab_holds_lights_and_probes_and_keeps_its_guid(project):
    box = {"position": [1, 2, 3], "size": [4, 5, 6], "offset": [0, 0, 1], "importance": 7}
    spot = {"type": "spot", "position": [1, 3, -2], "intensity": 4, "outer_angle": 50}
    scene = build(
        objects=[floor(light_probes="proxy_volume", proxy_volume={"resolution": [2, 4, 8]})],
        lights=[spot],
        reflection_probes=[box],
        light_probe_groups=[{"positions": POINTS}],
    )
    scene.export(path := project.root / "Assets/Lighting.prefab")
    back, meta = load_scene(path), Path(f"{path}.meta").read_text()
    for entry, keys in ((back.reflection_probes[0], box), (back.lights[0], spot)):
        for key in keys.keys() - {"type"}:
            assert_close(getattr(entry, key), keys[key], 1e-4)
    assert_close(back.light_probe_groups[0].positions, POINTS, 1e-5)
    assert "m_ResolutionZ: 8" in path.read_text()
    scene.export(path, force=True)
    assert Path(f"{path}.meta").read_text() == meta


def test_probes_that_placed_themselves_are_in_the_prefab(tmp_path):
    scene = build(settings={"preset": "realistic"}, objects=room([-2, 0, -2], [2, 3, 2]))
    scene.export(tmp_path / "Probes.prefab")
    places = np.array(
        [each.position for each in load_scene(tmp_path / "Probes.prefab").reflection_probes]
    )
    assert (np.abs(places - (0, 1.5, 0)) < (2, 1.5, 2)).all(axis=1).any()


@pytest.fixture
def saved(game, tmp_path, monkeypatch):
    """A session that has changed a lamp, added a probe, and saved."""
    monkeypatch.chdir(tmp_path)
    session = EditSession(game.path, {})
    session.change(session.scene.lights["Lamp"], intensity=5)
    session.add(ReflectionProbe, "Mine", position=(1, 1, 1))
    session.save()
    return session


def test_save_keeps_only_the_changes_and_they_merge_with_unitys(game, saved):
    data = tomllib.loads(saved.path.read_text())
    assert data.keys() == {"version", "unity", "reflection_probes"}
    assert list(data["unity"]["changes"].values()) == [{"intensity": 5}]
    unity_saves(game, "m_Name: Lamp", "m_Name: Sconce")
    unity_saves(game, "m_Range: 10", "m_Range: 12")
    saved.files_changed({game.path})
    for scene in (saved.scene, load_scene(saved.path)):
        assert (scene.lights["Sconce"].intensity, scene.lights["Sconce"].range) == (5, 12)
        assert [each.name for each in scene.reflection_probes] == ["Probe", "Mine"]


def test_unsaved_edits_outlast_unitys_save_and_can_then_be_saved(game, saved):
    saved.path.write_text("# mine\n" + saved.path.read_text())
    saved.files_changed({saved.path})
    saved.change(saved.scene.reflection_probes["Mine"], importance=9)
    unity_saves(game, "m_Name: Hall", "m_Name: Loft")
    saved.files_changed({game.path})
    scene = load_scene(saved.save())
    assert (scene.reflection_probes["Mine"].importance, scene.objects[0].name) == (9, "Loft")
    assert saved.path.read_text().startswith("# mine")


def test_what_was_exported_is_not_there_twice(game, saved, cli):
    assert cli("export", saved.path, "-o", game.path, "--force").code == 0
    assert [each.name for each in load_scene(saved.path).reflection_probes] == ["Probe", "Mine"]
    assert load_scene(game.path).lights["Lamp"].intensity == 5


def test_a_change_to_what_unity_deleted_is_reported(game, saved, caplog):
    game.scene.blocks = [each for each in game.scene.blocks if "m_SpotAngle" not in each]
    game.scene.save()
    assert [each.name for each in load_scene(saved.path).lights] == ["Torch"]
    assert "no longer has lights/" in caplog.text


def test_neither_saving_nor_a_rename_in_unity_bakes_again(game, saved):
    def key(scene):
        return BakeScene(scene.snapshot(0.0)).key

    before = key(EditSession(game.path, {}).scene)
    unity_saves(game, "m_Name: Hall", "m_Name: Loft")
    saved.change(saved.scene.lights["Lamp"], intensity=2)
    saved.files_changed({game.path})
    assert key(saved.scene) == before


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('reset = {settings = ["nope"]}', "unity.reset.settings: it has no key 'nope'"),
        ("changes = 3", "unity.changes: expected a table"),
        ('changes = {"lights/108" = {intensty = 1}}', "lights/108.*did you mean 'intensity'"),
    ],
)
def test_a_mistake_in_the_changes_is_placed(game, tmp_path, line, words):
    (path := tmp_path / "a.toml").write_text(f"[unity]\nscene = '{game.path}'\n{line}")
    with pytest.raises(InputError, match=words):
        load_scene(path)
